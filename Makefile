PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint setup lock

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

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml -o requirements.lock
