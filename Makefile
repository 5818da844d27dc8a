PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet
COMPOSE := docker compose --file deploy/compose.yaml

.PHONY: run install test test-quick test-lowest lint backtest generate lock up down

run: install  ## the demo, at http://127.0.0.1:8080
	$(BIN)/stackwatt demo $(ARGS)

install: .venv/run.installed

test: .venv/test.installed
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

test-quick: .venv/test.installed
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal -m "not slow" $(ARGS)

test-lowest: .venv/lint.installed  ## a built wheel with the lowest versions that pyproject.toml allows
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct --requirements pyproject.toml .
	tests/main_commands.sh .venv/lowest

lint: .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

backtest: install  ## download 2023, and replay the paper's case on it
	$(BIN)/stackwatt data fetch --year 2023 --out data/2023 $(ARGS)
	$(BIN)/stackwatt backtest --config data/2023/site.toml --out out/2023

generate: install  ## the files that are made from code
	$(BIN)/python -m service.settings.reference > docs/settings.md
	$(BIN)/python deploy/grafana/make_dashboards.py

LOCK := uv pip compile --universal --python-version 3.11 --no-header --no-annotate --quiet
lock:  ## needs uv
	$(LOCK) pyproject.toml -o requirements/run.txt
	$(LOCK) pyproject.toml --extra dask --group test -c requirements/run.txt -o requirements/test.txt
	$(LOCK) --group lint -c requirements/test.txt -o requirements/lint.txt

up: deploy/.env  ## the demo site with InfluxDB, Prometheus and Grafana
	$(COMPOSE) up --build --detach

down: deploy/.env
	$(COMPOSE) down

deploy/.env:
	$(PYTHON) deploy/make_env.py $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Stackwatt needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/run.installed: requirements/run.txt pyproject.toml | $(BIN)/python
	@echo "Installing Stackwatt into .venv, which takes a minute or two the first time"
	$(INSTALL) --requirement $<
	$(INSTALL) --no-deps --editable .
	@touch $@

.venv/test.installed: requirements/test.txt .venv/run.installed
	$(INSTALL) --requirement $<
	@touch $@

.venv/lint.installed: requirements/lint.txt .venv/test.installed
	$(INSTALL) --requirement $<
	@touch $@
