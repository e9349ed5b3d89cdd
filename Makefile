PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint setup compile lock lowest

demo: setup
	$(BIN)/relocd demo

# Many tests wait for servers, so three workers keep two cores busy.
test: compile
	$(BIN)/pytest -q -n 3 --dist worksteal

# The tests that need no server and no long simulation.
quick: compile
	$(BIN)/pytest -q -n 2 -m "not slow"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

setup: .venv/installed

# Fills numba's cache once, and not in every test process at the same time.
compile: setup
	$(BIN)/relocd simulate --region docs/example --days 0.5 --advice --workers 1 > /dev/null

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
