ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: setup book draft fetch lint test test-sources test-book verify bench
# `make fetch book` must fetch first.
.NOTPARALLEL:

setup: .venv/installed-for-tests

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	$(BIN)/python -c "open('$@', 'w').close()"

.venv/installed-for-tests: .venv/installed
	$(INSTALL) ".[test]"
	$(BIN)/python -c "open('$@', 'w').close()"

book: .venv/installed
	$(BIN)/pop-assess render

draft: .venv/installed
	$(BIN)/pop-assess render --profile draft

fetch: .venv/installed
	$(BIN)/pop-assess fetch

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	$(BIN)/pytest -n auto --maxprocesses 8 -m "not book"
	$(BIN)/pytest --nbval --nbval-current-env tests/key_numbers.ipynb
	$(BIN)/pytest --nbval-lax --nbval-current-env docs/example.ipynb

test-sources: setup
	$(BIN)/pytest -n auto --maxprocesses 8 -m "sources and not book"

test-book: setup
	$(BIN)/pytest -n 2 --dist loadfile -m book

verify: .venv/installed
	$(BIN)/pop-assess verify --markdown docs/validation.md

bench: setup
	$(BIN)/python -m benchmarks
