# Each target sets up .venv by itself. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# Environments of their own: the program that xiVIEW and PRIDE load mzIdentML with, and our lowest bounds.
READER := .venv/mzidentml-reader
LOWEST := .venv/lowest
# Between them, these use every library. The search's kernels take two minutes to compile, so
# after changing them or Numba's bound, run: make lowest LOWEST_TESTS=tests/search
LOWEST_TESTS := tests/test_stored.py tests/runtime/test_kernels.py tests/runtime/test_cluster.py \
	tests/rescoring/test_short_lists.py::test_many_folds_make_seeds_agree \
	tests/retention/test_network.py tests/app/test_guards.py tests/test_config.py \
	tests/formats/test_engines.py tests/formats/exports/test_workbook.py \
	tests/formats/spectra/test_peak_lists.py tests/formats/spectra/test_raw_data.py
# Makes the first command start as fast as the next. CI does without.
COMPILE ?= --compile-bytecode
# A worker for each core, each with whole files, which share their fixtures.
PYTEST := -m pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: app demo quick test lint lowest benchmarks install

quick test lowest: export OPENBLAS_NUM_THREADS = 1

app: install
	$(BIN)/xirtlike app

demo: install
	$(BIN)/xirtlike demo -o demo

quick: install
	$(BIN)/python $(PYTEST) -m "not slow"

test: install $(READER)/installed
	MZIDENTML_READER="$(CURDIR)/$(READER)/bin/python" $(BIN)/python $(PYTEST) --durations 10

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lowest: export NUMBA_CACHE_DIR = $(CURDIR)/$(LOWEST)/kernels
lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python $(PYTEST) --dist worksteal $(LOWEST_TESTS)

benchmarks: install
	$(BIN)/python -m benchmarks

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet 'uv>=0.5'
	$(BIN)/uv pip install --quiet --python .venv $(COMPILE) --editable '.[dev]'
	touch $@

$(READER)/installed: | install
	$(PYTHON) -m venv --clear --without-pip $(READER)
	$(BIN)/uv pip install --quiet --python $(READER) mzidentml-reader==0.4.24
	touch $@

$(LOWEST)/installed: pyproject.toml | install
	$(PYTHON) -m venv --clear --without-pip $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[test]'
	touch $@
