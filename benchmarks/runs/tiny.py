"""The 2-variable Rosenbrock function: a compiled objective against SciPy's CG in Python."""

import timeit

import numpy as np
import scipy.optimize

import ywlcg
from benchmarks.report import describe_machine, figure, interleaved_medians, print_table

PROBLEM = ywlcg.problems.get("rosenbrock", 2)
X0 = PROBLEM.x0


def plain_python(x):
    a, b = x.tolist()
    r = b - a * a
    return 100 * r * r + (1 - a) ** 2, np.array([-400 * a * r - 2 * (1 - a), 200 * r])


def scipy_cg(fun, jac):
    return scipy.optimize.minimize(fun, X0, jac=jac, method="CG")


# 1e-5 is SciPy's default gtol.
CALLS = {
    "ywlcg, compiled": lambda: ywlcg.minimize(PROBLEM, X0, gtol=1e-5),
    "ywlcg, compiled, memory=0": lambda: ywlcg.minimize(PROBLEM, X0, gtol=1e-5, memory=0),
    "ywlcg, plain Python": lambda: ywlcg.minimize(plain_python, X0, jac=True, gtol=1e-5),
    "SciPy CG, plain Python": lambda: scipy_cg(plain_python, True),
    "SciPy CG, rosen and rosen_der": lambda: scipy_cg(
        scipy.optimize.rosen, scipy.optimize.rosen_der
    ),
}

if __name__ == "__main__":
    describe_machine()
    assert all(call().success for call in CALLS.values())
    times = interleaved_medians(
        {
            name: lambda call=call: timeit.timeit(call, number=30) / 30
            for name, call in CALLS.items()
        },
        repeats=21,
    )
    ours = times["ywlcg, compiled"]
    rows = [[name, figure(t * 1e6), f"{figure(t / ours)}x"] for name, t in times.items()]
    print_table(["Call", "Microseconds", "Relative"], rows)
