# UNTRIED: this has passed actionlint, but has never run on GitHub. docs/develop/releasing.md says what has been run.
name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

env:
  PYTHON: python

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-24.04, python: "3.11", command: .ci/run }
          - { system: ubuntu-24.04-arm, python: "3.13", command: scripts/test }
          - { system: macos-15, python: "3.13", command: scripts/test }
          - { system: windows-2022, python: "3.13", command: .\scripts\test.cmd }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install the system's libraries
        if: runner.os == 'Linux'
        run: sudo python3 -B -c "from scripts import prepare; prepare.install_packages([*prepare.QT_LIBRARIES.values(), 'ffmpeg'])"
      - run: ${{ matrix.command }}

  download:
    if: github.event_name == 'workflow_dispatch' || startsWith(github.ref, 'refs/tags/')
    needs: test
    strategy:
      fail-fast: false
      matrix:
        # A Linux download needs a C library as new as its builder's, so each is built on the oldest that the wheels allow.
        system: [ubuntu-22.04, ubuntu-24.04-arm, macos-15, windows-2022]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the system's libraries
        if: runner.os == 'Linux'
        run: sudo python3 -B -c "from scripts import prepare; prepare.install_packages(sorted(prepare.QT_LIBRARIES.values()))"
      - name: Install NSIS
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          choco install nsis --yes --no-progress
          "${env:ProgramFiles(x86)}\NSIS" >> $env:GITHUB_PATH
      - run: python -m pip install --constraint constraints.txt --editable ".[download]"
      - run: python -m scripts.download
      - uses: actions/upload-artifact@v4
        with:
          name: Reelmend-${{ matrix.system }}
          path: dist/Reelmend-*
          if-no-files-found: error
