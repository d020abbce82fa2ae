# Each target installs what it needs into .venv. Pick another interpreter with PYTHON=...
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test sweeps lint docs refresh

demo: $(VENV)/.installed
	@$(BIN)/itcp-opt compare examples/valley.json --direction uplink --summary

# The first command compiles the kernels once, rather than in each test process.
test: $(VENV)/.installed-dev
	$(BIN)/itcp-opt compile
	$(BIN)/pytest -n 2 --dist worksteal -q -m 'not sweep'

# The long runs against brute force and over the whole library.
sweeps: $(VENV)/.installed-dev
	$(BIN)/itcp-opt compile
	$(BIN)/pytest -n 2 --dist worksteal -q -m sweep

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site

# Rewrites the manual's pictures and quoted code, and the lessons' outputs.
refresh: $(VENV)/.installed-dev
	$(BIN)/itcp-opt compile
	REFRESH=1 $(BIN)/pytest -n 2 -q tests/test_manual.py tests/test_notebooks.py

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "itcp-opt needs Python 3.11 to 3.14, as OR-Tools does: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable '.[dev]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --prefer-binary --editable '.[docs]'
	touch $@ $(VENV)/.installed
