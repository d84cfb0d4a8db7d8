PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint circuits

demo: .venv/base
	$(BIN)/qrc benchmark
	$(BIN)/qrc forecast examples/sunspots.csv --column sunspots --horizon 11

test: .venv/dev
	$(BIN)/pytest -n auto

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

circuits: .venv/base
	$(BIN)/qrc circuit all --out circuits

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@ .venv/base
