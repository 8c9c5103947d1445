# Every target sets itself up in .venv; Python 3.11 or later and make are all it needs.
PYTHON ?= python3
BIN := .venv/bin
# A file's tests stay in one process, since they share fixtures. `PARALLEL=` runs one process.
PARALLEL ?= --numprocesses logical --maxprocesses 4 --dist loadfile
FLOORS := .venv/floors
# Just after Airflow 3.2.1, so that indirect dependencies are those that its constraints pin.
FLOORS_DATE := 2026-04-25
# Older releases of python-calamine leave one huge sheet to the memory limit, with another message.
FLOORS_TESTS := tests/airflow tests/ingest tests/logbook tests/quality tests/reporting \
	tests/sources/test_contract.py tests/storage tests/detectors/test_contract.py \
	tests/pipeline/nightly/test_ingest.py tests/pipeline/nightly/test_validate.py \
	tests/pipeline/delivery/test_monthly.py \
	tests/cli/test_alerts.py tests/cli/test_help.py tests/cli/test_run.py \
	tests/web/test_access.py tests/web/test_admission.py tests/web/test_months.py \
	tests/web/test_pages.py -k 'not far_off_cell'

.PHONY: help install demo up test lint test-servers test-browser test-cluster test-floors constraints

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "%-14s%s\n", $$1, $$2}'

install: .venv/.has-heliowatch ## Install heliowatch and Airflow into .venv

demo: install ## Run the DAGs on the demo fleet and print what they found
	$(BIN)/heliowatch demo .demo

up: install ## Serve the demo in Airflow's UI until Ctrl-C; it reuses what `make demo` made
	$(BIN)/heliowatch demo .demo --serve

test: .venv/.has-dev ## The tests that need only Python
	$(BIN)/pytest $(PARALLEL)

lint: .venv/.has-dev ## Formatting, lint and types
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy

test-servers: .venv/.has-dev ## The DAGs under a real scheduler, with mail, Slack and FTP servers; needs vsftpd
	$(BIN)/pytest -m servers

test-browser: .venv/.has-dev-browser ## The operator's page; needs chromium
	$(BIN)/pytest -m browser

test-cluster: .venv/.has-dev-cluster .venv/.has-dev-databases ## Celery, S3 and databases; needs the packages in .ci/run
	$(BIN)/pytest -m cluster

test-floors: $(FLOORS)/.ready ## Part of the tests, on the lowest versions that pyproject.toml allows
	$(FLOORS)/bin/pytest $(PARALLEL) $(FLOORS_TESTS)

constraints: $(BIN)/uv ## Pin what pyproject.toml newly asks for; other pins stay
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("heliowatch needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(FLOORS)/.ready: pyproject.toml Makefile | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(FLOORS)
	$(BIN)/uv pip install --quiet --python $(FLOORS) --exclude-newer $(FLOORS_DATE) \
		--resolution lowest-direct --requirement pyproject.toml \
		--extra aws --extra postgres --extra sftp
	$(BIN)/uv pip install --quiet --python $(FLOORS) --exclude-newer $(FLOORS_DATE) --editable '.[dev]'
	@touch $@

.venv/.has-heliowatch: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing heliowatch and Airflow into .venv. This takes about two minutes."
	$(BIN)/python -m pip install --constraint constraints.txt --editable .
	@touch $@

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $@ .venv/.has-heliowatch
