"""What the automatic memory and predict come to, and the pairs of large problems."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from support import ORIGIN, advance, assert_same_run, bowl, rescaled

from benchmarks.problems.workloads import membrane
from ywlcg import Solver, minimize, problems

LARGE = 20_000  # enough for pairs in single precision


def predicts(**options):
    return "predicted" in minimize(bowl, ORIGIN, jac=True, trace=True, **options).trace["accepted"]


def test_steps_are_predicted_unless_they_were_promised_to_be_evaluated():
    assert predicts()
    assert predicts(memory=5, predict="auto")
    for promise in ({"callback": id}, {"memory": 0}, {"preset": "paper"}, {"predict": False}):
        assert not predicts(**promise)
    assert predicts(callback=id, predict=True)
    assert_same_run(advance(Solver(ORIGIN), bowl).result(), minimize(bowl, ORIGIN, jac=True))


@pytest.mark.parametrize("options", [{}, {"memory": 5}, {"memory": 5, "predict": False}])
def test_a_nearly_quadratic_problem_costs_about_what_lbfgsb_spends(options):
    fun, x0 = membrane(80)
    peer = scipy.optimize.minimize(
        fun, x0, jac=True, method="L-BFGS-B", options={"gtol": 1e-6, "ftol": 0}
    )
    result = minimize(fun, x0, jac=True, gtol=1e-6, **options)
    assert result.success
    assert result.nfev <= 1.35 * peer.nfev


def test_a_large_run_turns_to_its_pairs():
    problem = problems.get("rosenbrock", 100_000)
    result = minimize(problem, problem.x0)
    assert result.success
    assert result.memory_from is not None
    assert_allclose(result.x, 1, rtol=1e-9)


@pytest.mark.parametrize(("f_unit", "x_unit"), [(1, 1), (1e45, 1), (1e-45, 1e-45), (1e42, 1e42)])
def test_single_precision_pairs_serve_beyond_the_range_of_float32(f_unit, x_unit, backend):
    def solve(n):
        curvatures = np.resize(np.geomspace(1, 300, 50), n)

        def fun(x):
            z = x / x_unit - 1
            return curvatures @ (z * z) / 2, curvatures * z / x_unit

        return minimize(rescaled(fun, f_unit), np.full(n, 3.0 * x_unit), jac=True, memory=5)

    single, double = solve(LARGE), solve(1000)
    assert single.success
    assert single.nfev < 1.5 * double.nfev
    assert_allclose(single.x, x_unit, rtol=1e-9)


def test_single_precision_pairs_resume_bit_for_bit(tmp_path):
    problem = problems.get("wood", LARGE)
    advance(Solver(problem.x0, memory=3), problem, 12).save(tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as file:
        assert (file["memory.s"].dtype, file["memory.s"].shape) == (np.float32, (3, LARGE))
    resumed = advance(Solver.load(tmp_path / "run.npz"), problem).result()
    assert_same_run(resumed, minimize(problem, problem.x0, memory=3))


IN_LIMITED_RAM = """
import resource, numpy as np, ywlcg
problem = ywlcg.problems.get("rosenbrock", 6_000_000)
x0 = problem.x0

def vectors(field):
    status = open("/proc/self/status").read()
    return int(status.split(field + ":")[1].split()[0]) * 1024 / x0.nbytes

ywlcg.minimize(lambda x: (x @ x, 2 * x), np.ones(3000), jac=True)  # so that BLAS has its buffers
before = vectors("VmRSS")
ywlcg.minimize(problem, x0, maxiter=1)
print(vectors("VmHWM") - before)
resource.setrlimit(resource.RLIMIT_AS, (int((vectors("VmSize") + 9) * x0.nbytes), -1))
result = ywlcg.minimize(problem, x0, maxiter=8)
print(result.nit, result.memory_from)
del result
try:
    ywlcg.minimize(problem, x0, memory=5)
except MemoryError:
    print("refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_automatic_pairs_cost_nothing_until_used_and_give_way_when_ram_is_short():
    ran = subprocess.run([sys.executable, "-c", IN_LIMITED_RAM], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    touched, *rest = ran.stdout.split()
    assert float(touched) < 7.5
    assert rest == ["8", "None", "refused"]
