name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - {python: "3.11", target: test test-app} # Mesa 3.3
          - {python: "3.13", target: test test-app} # Mesa 3.5
          - {python: "3.13", target: test-install}
          - {python: "3.11", target: test-lowest}
          - {python: "3.13", target: test-mesa MESA=3.4.2}
          - {python: "3.13", target: test-mesa MESA=4.0.0a0}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      # The runner's image has the Chromium that the browser tests need.
      - run: make ${{ matrix.target }} PYTHON=python
