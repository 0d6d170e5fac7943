"""Ill-conditioned problems of 30 to 1,000 variables, beside SciPy's BFGS and L-BFGS-B."""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.charts import draw_races
from benchmarks.peers.race import race_on
from benchmarks.peers.referee import geometric_ratio
from benchmarks.problems.mid_size import PROBLEMS
from benchmarks.report import describe_machine, figure, print_table

NAMES = ["ywlcg", "SciPy BFGS", "L-BFGS-B"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    describe_machine()
    rows, races = [], []
    with threadpool_limits(1):
        for title, make in PROBLEMS.items():
            objective, x0 = make(np.random.default_rng(arguments.seed))
            times, counts = race_on(NAMES, objective, x0)
            races.append((counts, times))
            cells = (counts[name] if np.isfinite(counts[name]) else "fails" for name in NAMES)
            rows.append([title, x0.size, *cells, figure(times["ywlcg"] / times["SciPy BFGS"])])
    print_table(["Problem", "n", *NAMES, "Time / SciPy BFGS"], rows)
    for peer in NAMES[1:]:
        counts, times = (
            geometric_ratio(*([race[k][name] for race in races] for name in ("ywlcg", peer)))
            for k in range(2)
        )
        print(f"Where both solve: {counts:.2f} of {peer}'s evaluations, {times:.2f} of its time")
    if arguments.plot:
        draw_races(arguments.plot, [f"{title} ({n})" for title, n, *_ in rows], NAMES, races)
