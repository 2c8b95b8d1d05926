# Every target sets up its own virtual environment first. PYTHON picks the interpreter (3.11+).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Without bytecode, each process that a test starts would first compile every module that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: docs references demo quick test platforms fuzz interop bench

demo: $(VENV)/.has-core
	$(BIN)/fieldfold demo

PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
MKDOCS := $(BIN)/mkdocs build --strict

quick: $(VENV)/.has-test
	$(PYTEST) -m "not slow"

test: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(MKDOCS)
	$(PYTEST)

# Checks the calls to the system against what Windows and macOS offer.
platforms: $(VENV)/.has-test
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin

# Builds the manual as a site that works offline: open build/site/index.html.
docs: $(VENV)/.has-docs
	$(MKDOCS)

# Damaged files for every reader. ONLY="fold ffs" picks some.
FUZZ_SECONDS ?= 120
fuzz: $(VENV)/.has-test
	OMP_NUM_THREADS=1 PYTHONPATH=tests:. $(BIN)/python -m fuzzing --seconds $(FUZZ_SECONDS) $(ONLY)

# Large programs check our output. They get an environment of their own, and need Debian.
INTEROP_VENV ?= .venv-interop
interop:
	tests/interop/install.sh
	$(MAKE) VENV=$(INTEROP_VENV) $(INTEROP_VENV)/.has-interop
	$(INTEROP_VENV)/bin/pytest tests/interop

# Rewrites docs/benchmarks.md. ONLY="transform reading" renews those sections alone.
bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.page $(ONLY)

# Rewrites the Python and the command reference in docs/reference/ from the code.
references: $(VENV)/.has-core
	$(BIN)/python -m tools.references

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[$*]'
	touch $@
