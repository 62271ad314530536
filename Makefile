# Everything is set up in .venv on first use. Without make, install with pip as the README says.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint generated bench

demo: .venv/.installed
	@$(BIN)/ohlcfill fill sample_data/daily.csv --steps 4 --until 2024-01-04 --precision 6

test: .venv/.developing
	$(BIN)/pytest -q -n auto

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

generated: .venv/.installed
	$(BIN)/python -m scripts.signatures
	$(BIN)/python -m scripts.man_pages

bench: .venv/.developing
	$(BIN)/python -m benchmarks.speed

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q ohlcfill
	@touch $@

.venv/.developing: .venv/.installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@
