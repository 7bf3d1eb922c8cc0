name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  PIP_CONSTRAINT: constraints.txt

jobs:
  test:
    name: Test on ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0  # tests/release reads the last release from history
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python -m pip install --editable .
      - name: Render a draft before any test tool is installed
        run: pop-assess render --profile draft
      - run: python -m pip install --editable ".[test]"
      - run: python -m pytest -n auto -m "not book"
      - name: Follow the tutorial, and render books that the last release wrote
        run: python -m pytest -m book tests/book/test_own_stock.py tests/release

  quarto:
    name: Render with released Quarto, ${{ matrix.sources }} the outside files
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        sources: [with, without]
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - uses: quarto-dev/quarto-actions/setup@v2
        with:
          version: release
      - run: python -m pip install --editable ".[test]"
      - name: Test the layout, and that both renderers agree on it
        run: python -m pytest tests/render
      - if: matrix.sources == 'with'
        run: pop-assess fetch
      - name: Render the book, as a draft for a pull request
        run: pop-assess render --engine quarto ${{ github.event_name == 'pull_request' && '--profile draft' || '' }}
      - uses: actions/upload-artifact@v7
        with:
          name: book-${{ matrix.sources }}-sources
          path: _book
          if-no-files-found: error
