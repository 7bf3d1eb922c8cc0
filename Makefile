PYTHON ?= python3
ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
else
BIN := .venv/bin
endif
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: setup book draft fetch lint test test-sources test-book verify bench

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) ".[test]"
	$(BIN)/python -c "open('$@', 'w').close()"

book: setup
	$(BIN)/pop-assess render

draft: setup
	$(BIN)/pop-assess render --profile draft

fetch: setup
	$(BIN)/pop-assess fetch
	$(INSTALL) ".[test,quarto]"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	$(BIN)/pytest -n auto --maxprocesses 8 -m "not book"
	$(BIN)/pytest --nbval --nbval-current-env tests/key_numbers.ipynb

test-sources: setup
	$(BIN)/pytest -n auto --maxprocesses 8 -m "sources and not book"

test-book: setup
	$(BIN)/pytest -n 2 --dist loadfile -m book

verify: setup
	$(BIN)/pop-assess verify --markdown docs/validation.md

bench: setup
	$(BIN)/python -m benchmarks
