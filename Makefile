# Each target makes the environment it needs. PYTHON chooses the interpreter, VENV the folder.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
UV ?= .venv-uv/bin/uv
PARALLEL ?= --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: forecast test lint docs notebooks benchmark lock test-lowest default

forecast: $(VENV)/.base
	$(BIN)/bayespop forecast --seed 1

test: $(VENV)/.test
	$(BIN)/python -m pytest $(PARALLEL) $(TESTS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

notebooks: $(VENV)/.notebooks
	$(BIN)/python notebooks/run.py

benchmark: $(VENV)/.benchmark
	$(BIN)/python benchmarks/speed.py $(DATA)

# POPULATIONS are the folders of the UN's estimates and of registered counts that docs/learning.md names.
default: $(VENV)/.base
	$(BIN)/bayespop learn $(POPULATIONS) --last-year 2023 --seed 1 --out build/default.toml
	cat models/default-credit.txt build/default.toml > models/default.toml

# constraints.txt pins every package, for each Python and system. UPGRADE=1 moves the pins to the latest releases.
lock: $(UV)
	$(UV) pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 --no-annotate \
		$(if $(UPGRADE),--upgrade) --custom-compile-command "make lock" --output-file constraints.txt

# The tests with each dependency at its lower bound. PYTHON must be 3.11.
test-lowest: $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) .venv-lowest
	$(UV) pip install --quiet --python .venv-lowest --resolution lowest-direct --editable ".[dask,explore]"
	$(UV) pip install --quiet --python .venv-lowest graphviz hypothesis playwright pytest pytest-xdist
	.venv-lowest/bin/python -m pytest $(PARALLEL) $(TESTS)

.venv-uv/bin/uv:
	$(PYTHON) -m venv .venv-uv
	.venv-uv/bin/python -m pip install --quiet uv

$(VENV)/.base: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/.%: $(VENV)/.base
	$(INSTALL) ".[$*]"
	touch $@
