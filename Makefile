PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

OLDEST := .venv-oldest

.PHONY: demo test quick exhaustive lint docs oldest

demo: $(VENV)/.installed
	$(BIN)/gracefield demo -o demo

# Two processes of one thread each: the tests are too small to gain from threaded BLAS.
test: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

quick: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m 'not slow and not exhaustive'

# What CI has no time for. Run it after any change to the solver's core.
exhaustive: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m exhaustive

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-test
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs

# The lowest declared version of each library, with the newest test tools that go with them.
# pip cannot resolve downwards, so uv does.
oldest:
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/pip install --quiet uv
	$(OLDEST)/bin/uv pip compile --quiet --python $(OLDEST) --resolution lowest-direct \
		--extra cluster pyproject.toml --output-file $(OLDEST)/lowest.txt
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) --requirements $(OLDEST)/lowest.txt \
		--editable . hypothesis pyshp pyshtools pytest pytest-xdist
	NUMBA_CACHE_DIR=$(abspath $(OLDEST))/numba OPENBLAS_NUM_THREADS=1 \
		$(OLDEST)/bin/pytest -n 2 --dist worksteal $(TESTS)
	NUMBA_CACHE_DIR=$(OLDEST)/numba $(OLDEST)/bin/gracefield demo -o $(OLDEST)/demo

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ $(VENV)/.installed
