PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
RANKS ?= $(shell $(PYTHON) -c "import os; print(len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else os.cpu_count())")

.PHONY: run test test-all lint benchmark clean

# make run STUDY=scenarios/small.toml RANKS=4
run: $(VENV)/.run
	$(BIN)/mpiexec -n $(RANKS) $(BIN)/python -m phess.run $(STUDY)

test: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow"

test-all: test
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m slow
	$(BIN)/python -m benchmarks.awkward --count 300
	$(BIN)/python -m benchmarks.awkward --count 200 --first 300 --real-grids
	$(BIN)/python -m benchmarks.awkward --count 200 --first 500 --whole-system

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.dev
	$(BIN)/python -m benchmarks.speed

clean:
	rm -rf $(VENV)

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit('phess needs Python 3.11 or later: make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[mpich]"
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[mpich,networks,pglib,examples,dev]"
	@touch $@ $(VENV)/.run
