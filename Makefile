PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint benchmarks

demo: .venv/.product
	$(BIN)/python examples/quickstart.py

test: .venv/.test
	$(BIN)/python -m pytest -n auto

# The lowest versions that pyproject.toml allows, OpenTURNS 1.26 among them.
test-oldest: .venv-oldest/.test
	.venv-oldest/bin/python -m pytest -n auto $(TESTS)

.venv-oldest/.test: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > .venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/pins.txt --editable ".[test]"
	touch $@

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.benchmarks
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
