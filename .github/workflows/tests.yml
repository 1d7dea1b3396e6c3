# The README's two commands on each system, and the self-test of the compilers that it has.
name: tests
on: [push, pull_request]

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    env:
      BIN: ${{ matrix.os == 'windows-latest' && '.venv/Scripts' || '.venv/bin' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      # The Linux and Windows images have gfortran. That of macOS has it only under a versioned name.
      - name: Install gfortran
        if: runner.os == 'macOS'
        run: brew reinstall gcc
      - name: Install epiref, and test the published claims
        run: python -m venv .venv && "$BIN/pip" install -q . && "$BIN/epiref" audit
      - name: Call a known routine in each language
        if: ${{ !cancelled() }}
        run: '"$BIN/epiref" selftest'
      - name: Run the tests
        if: ${{ !cancelled() }}
        run: '"$BIN/pip" install -q tox tox-uv && "$BIN/tox"'
