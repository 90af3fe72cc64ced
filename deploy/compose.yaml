# Needs PRECEDENT_SECRET_KEY and POSTGRES_PASSWORD, in the environment or in deploy/.env. See docs/deployment.md.
name: precedent

x-precedent: &precedent
  build: {context: .., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  stop_grace_period: 20s
  env_file: [{path: .env, required: false}]
  environment:
    DATABASE_URL: postgres://precedent:${POSTGRES_PASSWORD:?}@postgres/precedent
    REDIS_URL: redis://redis/0
    PRECEDENT_SECRET_KEY: ${PRECEDENT_SECRET_KEY:?}
    PRECEDENT_PUBLIC_URL: ${PRECEDENT_PUBLIC_URL:-http://127.0.0.1:8888}
  # The web server migrates, so the others wait for it.
  depends_on:
    web: {condition: service_healthy}

services:
  web:
    <<: *precedent
    command: precedent serve --web-only --host 0.0.0.0 --workers 2
    ports: ["127.0.0.1:8888:8888"]
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_started}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8888/ready')"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *precedent
    command: celery --app config.celery worker --queues jobs --concurrency 2

  quick-worker:
    <<: *precedent
    command: celery --app config.celery worker --queues quick --concurrency 2

  beat:
    <<: *precedent
    command: celery --app config.celery beat

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: precedent
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, precedent]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    # Jobs are rows in the database, so Redis need keep nothing.
    command: [redis-server, --save, ""]

volumes:
  postgres:
