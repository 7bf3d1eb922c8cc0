name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  quarto:
    name: Render with released Quarto, ${{ matrix.sources }} the outside files
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        sources: [with, without]
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # tests/release reads the last release from history
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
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
      - uses: actions/upload-artifact@v4
        with:
          name: book-${{ matrix.sources }}-sources
          path: _book
          if-no-files-found: error
