# shellcheck shell=bash
# What the scripts in this folder share. Each works in a temporary folder, and leaves nothing behind.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# new_environment [NAME]: from $PYTHON.
new_environment() {
    "${PYTHON:-python3}" -m venv "$work/${1:-environment}"
    # shellcheck disable=SC1090
    source "$work/${1:-environment}/bin/activate"
}

# conda_python SPECIFICATION...: sets $PYTHON. Needs micromamba.
conda_python() {
    micromamba create --quiet --yes --prefix "$work/python" --channel conda-forge "$@"
    PYTHON=$work/python/bin/python
}

# So that no object file is shared with another build.
enter_a_copy() {
    mkdir "$work/source"
    git ls-files -z | xargs -0 cp --parents -t "$work/source"
    cd "$work/source"
}

# build_and_test [REQUIREMENT...]: the whole suite, less the tests of optional libraries.
build_and_test() {
    new_environment
    enter_a_copy
    pip install --quiet --only-binary numpy,scipy . pytest pytest-xdist hypothesis Cython setuptools "$@"
    ywlcg config
    pytest --quiet --numprocesses auto
}
