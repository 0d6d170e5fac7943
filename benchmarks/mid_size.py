"""Ill-conditioned problems of 30 to 1,000 variables, beside SciPy's BFGS and L-BFGS-B."""

import argparse

import numpy as np
from mid_size_problems import PROBLEMS
from referee import geometric_ratio
from report import describe_machine, figure, print_table
from threadpoolctl import threadpool_limits
from time_to_solution import race_on

NAMES = ["ywlcg", "SciPy BFGS", "L-BFGS-B"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    describe_machine()
    rows, races = [], []
    with threadpool_limits(1):
        for title, make in PROBLEMS.items():
            objective, x0 = make(np.random.default_rng(seed))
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
