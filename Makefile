PYTHON ?= python3
BIN := .venv/bin
NEWEST_VENV ?= .venv-newest
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: study install test lint newest bench crosscheck

study: install
	$(BIN)/ratetip run

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[test]"
	$(BIN)/python -m compileall -q ratetip
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow

# One process more than two cores, as the tests of clusters mostly wait. The threads of BLAS would spin against them.
test: lint
	$(BIN)/python -m compileall -q ratetip
	$(BIN)/python tests/compile_first.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

# A plain install as a user gets it today: the newest Python here, or NEWEST, and no constraints.
newest:
	$(or $(NEWEST),"$$(.ci/newest-python)") -m venv --clear $(NEWEST_VENV)
	$(NEWEST_VENV)/bin/python -m pip install --quiet .
	$(NEWEST_VENV)/bin/python -I tests/plain_install.py

# BENCH may name parts: see docs/performance.md.
bench: install
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	@# particles asks for NumPy 1, but the part that is timed runs on NumPy 2.
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --no-deps particles
	cd tests && python -m benchmarks $(BENCH)

# Random models, checked against each other: see docs/performance.md. CALLS ends the run after that many.
SEEDS ?= 0:199
crosscheck: install
	cd tests && python -m crosscheck $(SEEDS) $(if $(CALLS),--calls $(CALLS)) $(OPTIONS)
