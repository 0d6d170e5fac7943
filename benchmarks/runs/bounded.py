"""Bounds, against L-BFGS-B: evaluations on CUTEst, time on workloads, and the cost of a box."""

import argparse
from functools import partial

import numpy as np
from scipy.optimize import Bounds
from threadpoolctl import threadpool_limits

from benchmarks.peers.race import race_on
from benchmarks.peers.referee import evaluations_to_solve, geometric_ratio
from benchmarks.peers.solvers import OURS, SOLVERS
from benchmarks.problems.bounded import BOUNDED_WORKLOADS
from benchmarks.report import describe_machine, figure, interleaved_medians, print_table
from benchmarks.runs.overhead import warm_overhead


def on_cutest():
    from benchmarks.problems import cutest  # only here, as it needs JAX

    names = cutest.NAMES["bounded"]
    problems = [(*cutest.load(name), Bounds(*cutest.limits(name))) for name in names]
    costs = {
        name: [evaluations_to_solve(SOLVERS[name], *problem) for problem in problems]
        for name in (*OURS, "L-BFGS-B")
    }
    rows = [
        [name, np.isfinite(cost).sum(), f"{geometric_ratio(cost, costs['L-BFGS-B']):.2f}"]
        for name, cost in costs.items()
    ]
    print_table([f"CUTEst with bounds ({len(names)})", "Solved", "Evaluations / L-BFGS-B"], rows)


def on_workloads():
    rows, ratios = [], []
    for title, make in BOUNDED_WORKLOADS.items():
        objective, x0, bounds = make()
        times, counts = race_on(["ywlcg", "L-BFGS-B"], objective, x0, bounds)
        ratios.append([each["ywlcg"] / each["L-BFGS-B"] for each in (counts, times)])
        cells = (f"{ratio:.2f}" if ratio else "it fails" for ratio in ratios[-1])
        rows.append([title, f"{x0.size:,}", counts["ywlcg"], figure(times["ywlcg"]), *cells])
    means = (np.exp(np.log(column[column > 0]).mean()) for column in np.array(ratios).T)
    rows.append(["geometric mean", "", "", "", *(f"{mean:.2f}" for mean in means)])
    header = ["Evaluations", "Seconds", "Evaluations / L-BFGS-B", "Time / L-BFGS-B"]
    print_table(["Workload", "n", *header], rows)


def overhead_of_a_box():
    """The box is never reached, so that all runs take the same steps."""
    rows = []
    for n in (30_000, 1_000_000):
        wide = np.linspace(10, 20, n)
        boxes = [None, Bounds(-10, 10), Bounds(-wide, np.inf), Bounds(-wide, wide)]
        for name in ("ywlcg", "ywlcg memory=0"):
            measures = {
                k: partial(warm_overhead, partial(SOLVERS[name], bounds=box), n)
                for k, box in enumerate(boxes)
            }
            free, *boxed = interleaved_medians(measures, 7).values()
            rows.append([name, f"{n:,}", *(f"{each / free:.2f}" for each in boxed)])
    print("Overhead per evaluation, over that without bounds\n")
    print_table(["", "n", "Scalar limits", "One vector", "Two vectors"], rows)


if __name__ == "__main__":
    parts = {"cutest": on_cutest, "workloads": on_workloads, "overhead": overhead_of_a_box}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    chosen = parser.parse_args().parts
    describe_machine()
    with threadpool_limits(1):
        for part in chosen:
            parts[part]()
