PYTHON ?= python3
BIN := .venv/bin
# Modules are compiled on first use, not on installing. Without the cache, each process would take seconds to start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow bench docs

demo: .venv/.installed
	$(BIN)/twin run harbour-fleet

test: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n auto --dist worksteal

test-slow: .venv/.installed-dev
	$(BIN)/pytest -n auto -m slow

bench: .venv/.installed-dev
	$(BIN)/python -m tests.benchmarks.speed

docs: .venv/.installed-dev
	$(BIN)/python -m tests.scenario_reference
	$(BIN)/python -m tests.scenario_schema

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fleet-twin needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	@touch .venv/.installed $@
