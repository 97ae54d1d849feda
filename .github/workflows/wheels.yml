name: Wheels

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    env:
      # Some tests read their own files without naming an encoding.
      PYTHONUTF8: "1"
    steps:
      - name: Keep the stored files' line ends
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Test the core
        run: cargo test --locked -p mcbs-core
      - name: Build the wheel for any Linux
        if: runner.os == 'Linux'
        run: make wheel
      - name: Build the wheel
        if: runner.os != 'Linux'
        run: python -m pip wheel --no-deps --wheel-dir dist .
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ runner.os }}
          path: dist/*.whl
      - name: Install the wheel
        run: |
          wheels=(dist/*.whl)
          python -m pip install "${wheels[0]}[dev]"
      - name: Run it as a new user would
        working-directory: ${{ runner.temp }}
        run: mcbs --version && mcbs init demo && mcbs run demo.toml
      - name: Test the wheel
        run: python -m pytest tests
