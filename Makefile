# Needs only Python 3.11 or later. Each target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
COUNT ?= 1000
FIRST ?= 0
BIN = $(VENV)/bin

.PHONY: map test soak lint wheel oldest figures benchmark

map: $(VENV)/.run
	$(BIN)/stabkit map damped-wave-sbp ratio=-6:2:512 delta=1e-3:1e2:512:log -o map.png

soak: $(VENV)/.dev
	$(BIN)/python tests/support/soak.py $(COUNT) $(FIRST)

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(VENV)/.dev
	bash .ci/install $(abspath $(BIN))/python

oldest:
	$(PYTHON) -m venv --clear build/oldest
	$(PYTHON) -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*(d.replace('>=', '==') for d in p['dependencies'] + p['optional-dependencies']['cluster']), sep='\n')" \
	> build/oldest/pins.txt
	build/oldest/bin/pip install -q -r build/oldest/pins.txt -e '.[dev]'
	build/oldest/bin/pytest -q -n auto --maxprocesses 4

figures: $(VENV)/.run
	set -e; for script in scripts/figures_*.py; do $(BIN)/python $$script; done

benchmark: $(VENV)/.bench
	set -e; for script in scripts/benchmark_*.py; do $(BIN)/python $$script; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
