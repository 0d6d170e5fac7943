"""What a user meets who passes no options: each solver stops by its own rule.

The accuracy is the share of f's whole decrease that is left, to the lowest f that anyone reached.
"""

import time
import warnings
from functools import partial

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits

import ywlcg
from benchmarks.peers.solvers import cg_descent
from benchmarks.problems.workloads import WORKLOADS
from benchmarks.report import describe_machine, print_table

SOLVERS = {
    "ywlcg": partial(ywlcg.minimize, jac=True),
    "ywlcg rtol=1e-6": partial(ywlcg.minimize, jac=True, rtol=1e-6),
    "ywlcg gtol=1e-5": partial(ywlcg.minimize, jac=True, gtol=1e-5),
    "SciPy CG": partial(scipy.optimize.minimize, jac=True, method="CG"),
    "L-BFGS-B": partial(scipy.optimize.minimize, jac=True, method="L-BFGS-B"),
    "CG_DESCENT 11": partial(cg_descent, memory=11, tol=None),
}


def run(solve, objective, x0):
    calls = 0

    def counted(x):
        nonlocal calls
        calls += 1
        return objective(x)

    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        result = solve(counted, x0.copy())
    return calls, time.perf_counter() - started, objective(result.x)[0], result.success


def outcomes_on(objective, x0):
    """For each solver: evaluations, seconds, the share that is left, and success."""
    table = np.array([run(solve, objective, x0) for solve in SOLVERS.values()])
    lowest = table[:, 2].min()
    table[:, 2] = np.maximum((table[:, 2] - lowest) / (objective(x0)[0] - lowest), 1e-16)
    return table


if __name__ == "__main__":
    describe_machine()
    with threadpool_limits(1):
        outcomes = np.array([outcomes_on(*make()) for make in WORKLOADS.values()])
    rows = []
    for name, (calls, times, left, successes) in zip(
        SOLVERS, outcomes.transpose(1, 2, 0), strict=True
    ):
        means = f"{np.exp(np.log(calls).mean()):.0f}", f"{np.exp(np.log(times).mean()):.2f}"
        accuracy = f"{np.median(left):.0e}", f"{left.max():.0e}"
        rows.append([name, *means, *accuracy, int(successes.sum())])
    header = ["Evaluations", "Seconds", "Left, median", "Left, worst", "Successes"]
    print_table([f"{len(WORKLOADS)} workloads", *header], rows)
