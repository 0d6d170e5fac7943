import os
import re
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import ROOT

# That of PyPI's mpich, whose options below keep all traffic on this machine.
MPIEXEC = Path(sysconfig.get_path("scripts"), "mpiexec")

pytestmark = pytest.mark.skipif(
    not (MPIEXEC.exists() and find_spec("mpi4py")), reason="needs mpich and mpi4py"
)


def launch(ranks, script, *arguments):
    launcher = [MPIEXEC, "-launcher", "fork", "-iface", "lo", "-n", str(ranks)]
    path = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    run = subprocess.run(
        [*launcher, sys.executable, "-m", "mpi4py", script, *arguments],
        env=os.environ | {"PYTHONPATH": path, "UCX_TLS": "self,sm", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ranks_act_as_one(ranks, tmp_path):
    assert (
        launch(ranks, Path(__file__).with_name("mpi_cases.py"), tmp_path).count("passed") == ranks
    )


def test_the_membrane_example_has_one_energy_on_one_rank_and_two():
    outputs = [launch(ranks, ROOT / "examples" / "mpi_membrane.py") for ranks in (1, 2)]
    assert all(output.count("Converged") == 1 for output in outputs)
    serial, parallel = (float(re.search(r"  f +(\S+)", output)[1]) for output in outputs)
    assert parallel == pytest.approx(serial, rel=1e-10)
