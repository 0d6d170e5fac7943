"""Whether `success` tells the truth, with default options, on seeded families of hard problems."""

import argparse
import multiprocessing
from collections import Counter
from functools import partial

import numpy as np
import scipy.optimize

import ywlcg
from benchmarks.charts import draw_endings
from benchmarks.problems.families import BOXED_FAMILIES, FAMILIES, draw
from benchmarks.problems.grading import ENDINGS, SETTINGS, run
from benchmarks.report import describe_machine, print_table

BUDGET = 20_000  # calls, as an unbounded valley that curves can be followed for very long


def outcome(solve, family, has_gradient, dtype, seed):
    ending, result = run(solve, draw(family, seed, dtype == "float32"), has_gradient)
    return ending, result.nfev


def row(name, outcomes):
    counts = Counter(ending for ending, _ in outcomes)
    calls = np.median([count for _, count in outcomes])
    return [name, len(outcomes), *(counts[ending] for ending in ENDINGS), f"{calls:.0f}"]


def main(seeds, has_gradient, is_boxed, dtype, plot):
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

    header = ["Runs", *(ending.capitalize() for ending in ENDINGS), "Median evaluations"]
    rows = [row(name, gather([name], families)) for name in solvers]
    print_table(["Solver", *header], rows)
    if plot:
        draw_endings(plot, ENDINGS, list(solvers), {"Runs": [each[2:-1] for each in rows]})
    ours = [name for name in solvers if name.startswith("ywlcg")]
    print_table(["ywlcg on", *header], [row(each, gather(ours, [each])) for each in families])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="for each family")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--no-gradient", action="store_true")
    parser.add_argument("--boxed", action="store_true", help="under random bounds")
    parser.add_argument("--dtype", choices=["float64", "float32"], default="float64")
    parser.add_argument("--plot", metavar="FILE")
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
        arguments.plot,
    )
