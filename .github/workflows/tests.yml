name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run

  scripts:
    strategy:
      fail-fast: false
      matrix:
        script: [newest, free-threaded, oldest, clang, aarch64, mingw, sanitize, package]
        include:
          - script: clang
            apt: clang
          - script: aarch64
            apt: qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
          - script: mingw
            apt: gcc-mingw-w64-x86-64
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v3
      - if: matrix.apt
        run: sudo apt-get update && sudo apt-get install --yes ${{ matrix.apt }}
      - run: bash .ci/${{ matrix.script }}

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: pip install ".[test]"
      - run: pytest

  clang-cl:
    runs-on: windows-latest
    steps:
      - uses: actions/checkout@v7
      - run: clang-cl -c -O2 -W3 csrc/*.c
        shell: bash
