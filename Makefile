PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint setup lock lowest

demo: setup
	$(BIN)/relocd demo

test: setup
	$(BIN)/pytest -q -n 2

# The tests that need no server and no long simulation.
quick: setup
	$(BIN)/pytest -q -n 2 -m "not slow"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

setup: .venv/installed

.venv/installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.lock -e .
	touch $@

# The tests, or those in TESTS, with the lowest versions that pyproject.toml allows. Needs uv.
lowest: export NUMBA_CACHE_DIR = $(CURDIR)/.venv-lowest/numba
lowest:
	uv venv --quiet --allow-existing --python 3.11 .venv-lowest
	uv pip compile --quiet --python-version 3.11 --resolution lowest-direct --extra dask --extra sql \
		pyproject.toml > .venv-lowest/lowest.txt
	uv pip install --quiet --python .venv-lowest -r .venv-lowest/lowest.txt -e '.[dev]'
	.venv-lowest/bin/pytest -q $(or $(TESTS),-n 2)

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml -o requirements.lock
