# What each job does is in tox.ini, so that it can be run on any machine.
name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  tox:
    name: ${{ matrix.toxenv }}, Python ${{ matrix.python }}, ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    # A pre-release that breaks the tests is news, and no fault of the change.
    continue-on-error: ${{ matrix.toxenv == 'devdeps' }}
    strategy:
      fail-fast: false
      matrix:
        toxenv: [test]
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.12", "3.13", "3.14"]
        include:
          - { toxenv: oldestdeps, os: ubuntu-latest, python: "3.11" }
          - { toxenv: devdeps, os: ubuntu-latest, python: "3.14" }
          - { toxenv: codestyle, os: ubuntu-latest, python: "3.11" }
          - { toxenv: build_docs, os: ubuntu-latest, python: "3.12" }
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install tox
      - run: python -m tox -e ${{ matrix.toxenv }}
