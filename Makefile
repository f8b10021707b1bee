# Every target makes its own environment in .venv. All it needs is Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
unexport PYTHONDONTWRITEBYTECODE # the tests start hundreds of interpreters

.PHONY: demo test test-system lint bench clean

demo: $(VENV)/.has-base
	$(BIN)/discsp demo

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --dist worksteal -m "not system"
	@echo "Skipped: the tests that need a Docker engine, root or a browser. See 'make test-system'."

test-system: $(VENV)/.has-dev
	$(BIN)/pytest -q -m system

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-base
	$(BIN)/python -m benchmarks.speed $(PARTS)

clean:
	rm -rf .venv .venv-* build *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "discsp needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.has-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	@touch $@ $(VENV)/.has-base

$(VENV)/.has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.has-test $(VENV)/.has-base
