# Build from the repository's root: docker build -f deploy/Dockerfile -t precedent .
FROM python:3.12-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends git && rm -rf /var/lib/apt/lists/*
RUN python -m venv /opt/precedent
COPY requirements/base.txt /tmp/
RUN /opt/precedent/bin/pip install --no-cache-dir --requirement /tmp/base.txt
# The build stamps its version from git.
COPY . /src
RUN /opt/precedent/bin/pip install --no-cache-dir --no-deps /src

FROM python:3.12-slim
COPY --from=build /opt/precedent /opt/precedent
RUN useradd --system --create-home precedent && install -d -o precedent /data
USER precedent
ENV PATH=/opt/precedent/bin:$PATH PRECEDENT_DATA_DIR=/data PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8888
CMD ["precedent", "serve", "--host", "0.0.0.0"]
