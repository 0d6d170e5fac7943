"""Runs the installed SciPy's own tests of CG, BFGS and L-BFGS-B against ywlcg.compat.

Further arguments go to pytest.
"""

import sys
import tempfile
from pathlib import Path

import pytest
import scipy.optimize

from ywlcg import compat

FILES = ["test_optimize.py", "test_lbfgsb_hessinv.py"]
CHOSEN = "(bfgs or cg) and not newton and not ncg and not trust"


class Tally:
    def pytest_terminal_summary(self, terminalreporter):
        passed, failed = (len(terminalreporter.stats.get(k, [])) for k in ("passed", "failed"))
        terminalreporter.write_line(f"{passed} of {passed + failed} pass")


def route_to_compat():
    for name in compat.__all__:
        setattr(scipy.optimize, name, getattr(compat, name))


if __name__ == "__main__":
    route_to_compat()
    folder = Path(scipy.optimize.__file__).with_name("tests")
    with tempfile.TemporaryDirectory() as cache:
        quiet = ["-q", "--tb=line", "--disable-warnings", "-o", f"cache_dir={cache}"]
        files = [str(folder / name) for name in FILES]
        pytest.main([*files, "-k", CHOSEN, *quiet, *sys.argv[1:]], plugins=[Tally()])
