PYTHON ?= python3
JOBS ?= auto
BIN := .venv/bin
LOWEST := .venv/lowest
# The README's quick start, every docstring's example, and quick tests that reach each dependency.
FAST_TESTS := 'tests/test_docs.py::test_a_pages_code_runs_and_its_links_lead_somewhere[README.md]' \
	qrc_qiskit tests/series tests/reservoirs tests/measurement tests/estimators/test_estimators.py \
	tests/engines/test_aer.py tests/cli/test_inspect.py tests/cli/test_submit.py \
	tests/learning/test_tasks.py tests/support/test_plotting.py \
	tests/cli/test_commands.py::test_benchmark_summary \
	tests/support/test_sweeps.py::test_workers_end_with_a_killed_sweep

.PHONY: demo test lowest lint docs notebooks circuits paper

demo: .venv/base
	$(BIN)/qrc benchmark --summary
	$(BIN)/qrc forecast examples/sunspots.csv --column sunspots --horizon 11
	$(BIN)/qrc submit examples/sunspots.csv --backend fake_fez --window 9 --dry-run

test: .venv/dev
	$(BIN)/pytest -n $(JOBS)

lowest: $(LOWEST)/ready
	PYTHONDONTWRITEBYTECODE= $(LOWEST)/bin/python -m pytest -q -n $(JOBS) --disable-warnings $(FAST_TESTS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev
	$(BIN)/mkdocs build --strict --config-file docs/site/mkdocs.yml

notebooks: .venv/dev
	QRC_PROGRESS=0 $(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False examples/*.ipynb

circuits: .venv/base
	$(BIN)/qrc circuit all --out circuits

paper: .venv/base
	$(BIN)/qrc reproduce all --out results/paper
	cp results/paper/*.png docs/images/
	cp results/paper/report.md docs/claims.md

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e ".[ibm]"
	touch $@

.venv/dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@ .venv/base

# Pins that conflict or do not exist fail here. Use Python 3.11, for which they all have wheels.
# Only the modules that the tests import get compiled, when they do.
$(LOWEST)/ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --no-compile -r $(LOWEST)/pins.txt -e . pytest pytest-xdist hypothesis
	touch $@
