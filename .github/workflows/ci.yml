name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 6 1 * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  # corrcomb does not ship the Fed's files, so the tests that need them skip here.
  test:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends texlive-latex-recommended
      - run: pip install -e ".[test,lint]"
      - run: ruff check . && ruff format --check . && mypy
      - run: pytest -q -m ""

  replicate:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: pip install -e ".[test]"
      - run: corrcomb fetch --median --growth
      - run: corrcomb replicate --out rebuilt
      - run: corrcomb replicate --check
      - run: pytest -q -rs -m ""
      - if: always()
        uses: actions/upload-artifact@v7
        with:
          name: replication
          path: rebuilt
