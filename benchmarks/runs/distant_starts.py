"""Whether `success` tells the truth on fits that start 1 to 10,000 times too large."""

import argparse
import multiprocessing
from collections import Counter
from functools import partial

import numpy as np
import scipy.optimize

import ywlcg
from benchmarks.charts import draw_endings
from benchmarks.problems.distant_starts import NAMES, outcome
from benchmarks.problems.grading import ENDINGS
from benchmarks.report import describe_machine, print_table

BUDGET = 20_000


def summary(solve, has_gradient, name, seed):
    ending, is_meant, result = outcome(solve, has_gradient, name, seed)
    return ending, is_meant, result.nfev


SOLVERS = {
    "ywlcg": partial(ywlcg.minimize, maxfun=BUDGET),
    **{
        f"SciPy {method}": partial(scipy.optimize.minimize, method=method)
        for method in ("BFGS", "L-BFGS-B")
    },
}


def row(pool, title, has_gradient, seeds):
    runs = [(name, seed) for name in NAMES for seed in seeds]
    endings, meant, calls = zip(
        *pool.starmap(partial(summary, SOLVERS[title], has_gradient), runs, 1), strict=True
    )
    counts = Counter(endings)
    return [title, *(counts[ending] for ending in ENDINGS), sum(meant), f"{np.median(calls):.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="for each model")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    all_seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    header = [*(ending.capitalize() for ending in ENDINGS), "At the fit meant", "Median calls"]
    describe_machine()
    panels = {}
    with multiprocessing.Pool() as workers:
        for label, is_given in (("With a gradient", True), ("Without one", False)):
            rows = [row(workers, title, is_given, all_seeds) for title in SOLVERS]
            print_table([f"{label} ({len(NAMES) * len(all_seeds)})", *header], rows)
            panels[f"Runs {label.lower()}"] = [each[1 : 1 + len(ENDINGS)] for each in rows]
    if arguments.plot:
        draw_endings(arguments.plot, ENDINGS, list(SOLVERS), panels)
