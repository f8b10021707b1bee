# Every target makes its own environment in .venv. All it needs is Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
unexport PYTHONDONTWRITEBYTECODE # the tests start hundreds of interpreters

.PHONY: demo test test-system lint bench clean

demo: .venv/.has-base
	$(BIN)/discsp demo

test: .venv/.has-test
	$(BIN)/pytest -q -n auto -m "not system"
	@echo "Skipped: the tests that need a Docker engine, root or a browser. See 'make test-system'."

test-system: .venv/.has-dev
	$(BIN)/pytest -q -m system

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.has-base
	$(BIN)/python -m benchmarks.speed $(PARTS)

clean:
	rm -rf .venv build *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "discsp needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/.has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.has-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	@touch $@ .venv/.has-base

.venv/.has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.has-test .venv/.has-base
