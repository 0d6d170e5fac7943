"""Usage: python -m benchmarks NAME [arguments]"""

import ast
import runpy
import sys
from pathlib import Path

RUNS = {path.stem: path for path in sorted(Path(__file__).with_name("runs").glob("[!_]*.py"))}


def summary(path):
    """From the source, as importing a run needs its peers."""
    return ast.get_docstring(ast.parse(path.read_text())).partition("\n")[0]


if __name__ == "__main__":
    if len(sys.argv) > 1 and sys.argv[1] in RUNS:
        runpy.run_module(f"benchmarks.runs.{sys.argv.pop(1)}", run_name="__main__", alter_sys=True)
    else:
        print(__doc__, "", *(f"{name:18}{summary(path)}" for name, path in RUNS.items()), sep="\n")
        sys.exit(0 if sys.argv[1:] in ([], ["-h"], ["--help"]) else f"No such run: {sys.argv[1]}")
