PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint

# Installs the package with one of its extras into .venv.
.venv/%.installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

demo: .venv/plots.installed
	$(BIN)/symstop derive poisson --shape 2
	$(BIN)/symstop verify --quick

test: .venv/test.installed
	$(BIN)/pytest -q -n auto

test-slow: .venv/dev.installed
	$(BIN)/pytest -q -n auto -m slow

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
