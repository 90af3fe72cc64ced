PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PORT ?= 8888
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

# The tests start dozens of processes, each of which would compile the whole project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow bench lint format requirements

run: $(VENV)/.base  ## Serve the demo organisation
	$(BIN)/python manage.py serve --demo --port $(PORT)

test: $(VENV)/.dev  ## Run the tests: on SQLite, or on what DATABASE_URL and REDIS_URL name
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

test-slow: $(VENV)/.dev  ## Kill, restart and fuzz real processes; needs the PostgreSQL and Redis programs
	$(BIN)/pytest tests/slow $(ARGS)

bench: $(VENV)/.dev  ## Measure speed; needs wrk, and takes about 40 minutes
	$(BIN)/python -m tests.benchmarks $(ARGS)

lint: $(VENV)/.dev  ## Check style, types, layers and migrations
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python manage.py makemigrations --check --dry-run --settings tests.settings

format: $(VENV)/.dev  ## Fix what ruff can
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

requirements:  ## Pin the dependencies of pyproject.toml again; needs uv
	$(COMPILE) --output-file requirements/base.txt
	$(COMPILE) --extra dev --constraints requirements/base.txt --output-file requirements/dev.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Precedent needs Python 3.11 or later." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.%: requirements/%.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement $<
	@touch $@
