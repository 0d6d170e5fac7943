"""Meshes, graphs and latent models, shuffled: each source of a sparse Hessian, and the peers.

The excess is f less the least f found, over the whole fall from x0. ywlcg and Newton stop by their
own rules. SciPy's are off, and its runs end free of charge once the excess is below 1e-9. A product
with the Hessian counts as a call; forming the Hessian counts only in the time.
"""

import argparse
import contextlib
import math
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits

import ywlcg
from benchmarks.peers.newton import sparse_newton
from benchmarks.peers.referee import Whistle
from benchmarks.problems.sparse import PROBLEMS, UNHELPFUL, SparseProblem
from benchmarks.report import describe_machine, figure, print_table, seconds

BUDGET = 12_000
SOLVED = 1e-9
PLAIN = "off"


class Meter:
    """Wraps an objective, and ends the run at the budget or at the target."""

    def __init__(self, fun, budget, target):
        self.fun, self.budget, self.target = fun, budget, target
        self.calls, self.least = 0, math.inf

    def charge(self):
        if self.calls >= self.budget or self.least <= self.target:
            raise Whistle
        self.calls += 1

    def __call__(self, x):
        self.charge()
        f, g = self.fun(x)
        self.least = min(self.least, f)
        return f, g


class Outcome(NamedTuple):
    calls: int
    seconds: float
    f: float


def ours(meter, problem, **options):
    ywlcg.minimize(meter, problem.x0.copy(), jac=True, bounds=problem.bounds, **options)


def newton(meter, problem):
    sparse_newton(meter, problem.x0.copy(), problem.hess, problem.bounds)


def scipy_method(meter, problem, method, options, **more):
    options = options | {"gtol": 0, "maxiter": meter.budget}
    with warnings.catch_warnings(action="ignore"):
        scipy.optimize.minimize(meter, problem.x0, jac=True, method=method, options=options, **more)


def lbfgsb(meter, problem):
    options = {"ftol": 0, "maxfun": meter.budget, "maxls": 50}
    scipy_method(meter, problem, "L-BFGS-B", options, bounds=problem.bounds)


def trust_krylov(meter, problem):
    """The Hessian is formed once at each point, and the first radius grows with n."""
    point = hessian = None

    def hessp(x, v):
        nonlocal point, hessian
        meter.charge()
        if not np.array_equal(x, point):
            point, hessian = x.copy(), problem.hess(x)
        return hessian @ v

    radius = 0.1 * problem.x0.size**0.5
    options = {"initial_trust_radius": radius, "max_trust_radius": 1e4 * radius}
    scipy_method(meter, problem, "trust-krylov", options, hessp=hessp)


OWN_STOP = {
    "default": ours,
    "hess": lambda meter, problem: ours(meter, problem, hess=problem.hess),
    "pattern": lambda meter, problem: ours(meter, problem, hess_sparsity=problem.pattern),
    PLAIN: partial(ours, hess_sparsity=False),
    "newton": newton,
}
SOLVERS = OWN_STOP | {"L-BFGS-B": lbfgsb, "trust-krylov": trust_krylov}


def applies(name, problem, unhelpful):
    if name == "newton" and unhelpful:  # the random graph's factor takes gigabytes
        return False
    if name == "trust-krylov" and problem.bounds is not None:
        return False
    return problem.hess is not None or name in ("default", PLAIN, "L-BFGS-B")


def run(solve, problem, budget, target):
    meter = Meter(problem.fun, budget, target)

    def attempt():
        with contextlib.suppress(Whistle), np.errstate(all="ignore"):
            solve(meter, problem)

    elapsed = seconds(attempt)
    return Outcome(meter.calls, elapsed, meter.least)


def contest(problem, names, budget):
    """Return each solver's outcome, with its excess in place of f."""
    first, outcomes, least = problem.fun(problem.x0)[0], {}, math.inf
    for name in names:
        has_target = outcomes and name not in OWN_STOP
        target = least + SOLVED * (first - least) if has_target else -math.inf
        outcomes[name] = run(SOLVERS[name], problem, budget, target)
        least = min(least, outcomes[name].f)
    fall = first - least or 1
    return {name: o._replace(f=(o.f - least) / fall) for name, o in outcomes.items()}


def summarise(contests, names, budget):
    """A run that was cut off enters the means at what it had spent."""
    rows = []
    for name in names:
        entered = [outcomes for outcomes in contests if name in outcomes]
        if not entered:
            continue
        solved = sum(o[name].f <= SOLVED and o[name].calls < budget for o in entered)
        rows.append([name, f"{solved} of {len(entered)}"])
        if PLAIN in names:
            ratios = np.array([np.divide(o[name][:2], o[PLAIN][:2]) for o in entered])
            rows[-1] += map(figure, [*np.exp(np.log(ratios).mean(axis=0)), *ratios.max(axis=0)])
    means = [f"Calls / {PLAIN}", f"Time / {PLAIN}", "Worst calls", "Worst time"]
    print_table(["Solver", "Solved", *(means if PLAIN in names else [])], rows)


def cell(outcome):
    return f"{outcome.calls:,}; {figure(outcome.seconds)} s; {outcome.f:.0e}" if outcome else ""


def compare(problems, size, names, budget):
    contests, rows = [], []
    for title, make in problems.items():
        problem = make(size)
        entrants = [name for name in names if applies(name, problem, title in UNHELPFUL)]
        outcomes = contest(problem, entrants, budget)
        contests.append(outcomes)
        rows.append([title, f"{problem.x0.size:,}", *(cell(outcomes.get(name)) for name in names)])
    print_table(["Calls; time; excess", "n", *names], rows)
    summarise(contests, names, budget)


def cutest_problems():
    """They have their own sizes, and no Hessian."""
    from benchmarks.problems import cutest  # only here, as it needs JAX

    def make(name, size):
        return SparseProblem(*cutest.load(name))

    return {name: partial(make, name) for name in cutest.NAMES["sparse"]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=5000, help="a rough number of variables")
    parser.add_argument("--only", nargs="+", choices=PROBLEMS | UNHELPFUL, metavar="NAME")
    parser.add_argument("--unhelpful", action="store_true", help="where a factor cannot help")
    parser.add_argument("--cutest", action="store_true", help="CUTEst's large sparse problems")
    parser.add_argument("--budget", type=int, default=BUDGET)
    parser.add_argument(
        "--solvers",
        nargs="+",
        choices=SOLVERS,
        default=SOLVERS,
        help="ywlcg's are default, hess, pattern (hess_sparsity=pattern) and off (=False)",
    )
    arguments = parser.parse_args()
    titles = arguments.only or (UNHELPFUL if arguments.unhelpful else PROBLEMS)
    problems = {title: (PROBLEMS | UNHELPFUL)[title] for title in titles}
    if arguments.cutest:
        problems = cutest_problems()
    names = [name for name in SOLVERS if name in arguments.solvers]
    describe_machine()
    with threadpool_limits(1):
        compare(problems, arguments.size, names, arguments.budget)
