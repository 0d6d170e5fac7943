"""Whether `success` tells the truth, with default options, on the families of families.py."""

import argparse
import multiprocessing
import warnings
from collections import Counter
from functools import partial

import numpy as np
import scipy.optimize
from families import BOXED_FAMILIES, FAMILIES, draw
from report import describe_machine, print_table

import ywlcg

SETTINGS = [{}, {"predict": False}, {"memory": 0}, {"memory": 0, "predict": True}]
BUDGET = 20_000  # calls, as an unbounded valley that curves can be followed for very long
VERDICTS = ["solved", "admitted failure", "false success", "false failure"]


def verdict_on(case, result, has_gradient):
    """A failure is false if x is an answer, or if it blames a gradient that is right."""
    excess = case.excess(result.x) / (1 if has_gradient else case.blur)
    if result.success:
        return "solved" if excess <= case.grain else "false success"
    blames = result.status is ywlcg.Status.INCONSISTENT_GRADIENT
    if case.gradient_is_right and (excess <= 1 or blames):
        return "false failure"
    return "admitted failure"


def run(solve, case, has_gradient=True):
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if has_gradient:
            result = solve(case.fun, case.x0, jac=True, bounds=case.bounds)
        else:
            result = solve(lambda x: case.fun(x)[0], case.x0, bounds=case.bounds)
        return verdict_on(case, result, has_gradient), result


def outcome(solve, family, has_gradient, dtype, seed):
    verdict, result = run(solve, draw(family, seed, dtype == "float32"), has_gradient)
    return verdict, result.nfev


def row(name, outcomes):
    counts = Counter(verdict for verdict, _ in outcomes)
    calls = np.median([count for _, count in outcomes])
    return [name, len(outcomes), *(counts[verdict] for verdict in VERDICTS), f"{calls:.0f}"]


def main(seeds, has_gradient, is_boxed, dtype):
    left_out = ["curve fits", "distribution fits"] if has_gradient else ["wrong gradients"]
    families = [
        family
        for family in (BOXED_FAMILIES if is_boxed else FAMILIES)
        if family.removeprefix("boxed ") not in left_out
    ]
    solvers = {
        " ".join(["ywlcg", *(f"{k}={v}" for k, v in options.items())]): partial(
            ywlcg.minimize, maxfun=BUDGET, dtype=dtype, **options
        )
        for options in SETTINGS
        if has_gradient or "predict" not in options
    }
    methods = ["L-BFGS-B"] if is_boxed else ["CG", "BFGS", "L-BFGS-B"]
    for method in methods if has_gradient and dtype == "float64" else ():  # nist.py has those
        solvers[f"SciPy {method}"] = partial(scipy.optimize.minimize, method=method)
    with multiprocessing.Pool() as pool:
        outcomes = {
            (name, family): pool.map(partial(outcome, solve, family, has_gradient, dtype), seeds, 1)
            for name, solve in solvers.items()
            for family in families
        }

    def gather(names, families):
        return [each for name in names for family in families for each in outcomes[name, family]]

    header = ["Runs", *(verdict.capitalize() for verdict in VERDICTS), "Median evaluations"]
    print_table(["Solver", *header], [row(name, gather([name], families)) for name in solvers])
    ours = [name for name in solvers if name.startswith("ywlcg")]
    print_table(["ywlcg on", *header], [row(each, gather(ours, [each])) for each in families])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="for each family")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--no-gradient", action="store_true")
    parser.add_argument("--boxed", action="store_true", help="under random bounds")
    parser.add_argument("--dtype", choices=["float64", "float32"], default="float64")
    arguments = parser.parse_args()
    if arguments.no_gradient and arguments.dtype == "float32":
        parser.error("float32 needs a gradient")
    describe_machine()
    first = arguments.first_seed
    main(
        range(first, first + arguments.seeds),
        not arguments.no_gradient,
        arguments.boxed,
        arguments.dtype,
    )
