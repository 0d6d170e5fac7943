"""Calls until f has ten digits, on ordinary regressions in raw units, beside SciPy's BFGS.

ywlcg stops by its own rule. SciPy's is switched off, as it would stop short of ten digits.
A second table shows what the default pays for a measured Hessian where that cannot help.
"""

import argparse
import warnings

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits

import ywlcg
from benchmarks.peers.referee import BUDGET, geometric_ratio
from benchmarks.problems.oracle import descend
from benchmarks.problems.regressions import MODELS, WELL_SCALED
from benchmarks.report import describe_machine, print_table

TOLERANCE = 1e-10


def scipy_bfgs(fun, x0):
    """c2 = 0.99 takes 2% fewer calls than the default, and 0.5 takes 4% more."""
    options = {"gtol": 0, "c2": 0.99, "maxiter": BUDGET}
    return scipy.optimize.minimize(fun, x0, jac=True, method="BFGS", options=options)


SOLVERS = {
    "ywlcg": lambda fun, x0: ywlcg.minimize(fun, x0, jac=True, maxfun=BUDGET),
    'memory="full"': lambda fun, x0: ywlcg.minimize(
        fun, x0, jac=True, maxfun=BUDGET, memory="full"
    ),
    "SciPy BFGS": scipy_bfgs,
}


def record(solve, fun, x0):
    """Return the result, and f at each call."""
    values = []

    def recorded(x):
        f, g = fun(x)
        values.append(f)
        return f, g

    return solve(recorded, x0.copy()), np.array(values)


def calls_to_reach(least, values):
    is_there = np.abs(values - least) <= TOLERANCE * abs(least)
    return is_there.argmax() + 1 if is_there.any() else np.inf


def measure(fun, x0):
    """Return each solver's calls to ten digits, and then all of ywlcg's; and its status."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        runs = [record(solve, fun, x0) for solve in SOLVERS.values()]
        least = np.nanmin([descend(fun, result.x) for result, _ in runs])
    ours = runs[0][0]
    return [*(calls_to_reach(least, values) for _, values in runs), ours.nfev], ours.status.name


def main(seed):
    names, rows, counts = [*SOLVERS, "ywlcg to its end"], [], []
    for index, (make, sizes) in enumerate(MODELS.items()):
        for columns in sizes:
            fun, x0 = make(np.random.default_rng([seed, index, columns]), columns)
            calls, status = measure(fun, x0)
            counts.append(calls)
            cells = (count if np.isfinite(count) else "fails" for count in calls)
            rows.append([make.__name__.replace("_", " "), x0.size, *cells, status])
    print_table(["Model", "n", *names, "Status"], rows)
    by_name = dict(zip(names, np.transpose(counts), strict=True))
    peer = by_name["SciPy BFGS"]
    print_table(
        ["Solver", "Failures", "Calls / SciPy BFGS, where both solve"],
        [
            [name, np.isinf(calls).sum(), f"{geometric_ratio(calls, peer):.2f}"]
            for name, calls in by_name.items()
        ],
    )


def compare_well_scaled(seed):
    """Calls to the end of the run. memory=20 has the default's pairs, and no measured start."""
    rows = []
    for index, make in enumerate(WELL_SCALED):
        for n in (20, 35, 50):
            fun, x0 = make(np.random.default_rng([seed, index, n]), n)
            calls = [ywlcg.minimize(fun, x0, jac=True, memory=m).nfev for m in ("auto", 20)]
            rows.append([make.__name__.replace("_", " "), n, *calls])
    ratio = geometric_ratio(*np.array([row[2:] for row in rows], float).T)
    print_table(["Well scaled", "n", "ywlcg", "memory=20"], rows)
    print(f"The default takes {ratio:.2f} of the calls of memory=20.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    describe_machine()
    with threadpool_limits(1):
        main(arguments.seed)
        compare_well_scaled(arguments.seed)
