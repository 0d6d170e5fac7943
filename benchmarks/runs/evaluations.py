"""Evaluations needed to reach max|g| <= 1e-6, on the paper's problems and on CUTEst's."""

import argparse

import numpy as np

import ywlcg
from benchmarks.peers.referee import evaluations_to_solve, geometric_ratio
from benchmarks.peers.solvers import OURS, PEERS
from benchmarks.problems.workloads import WORKLOADS
from benchmarks.report import describe_machine, print_table

BASELINES = ["CG_DESCENT 0", "CG_DESCENT 11", "L-BFGS-B"]


def problems_of(group):
    if group == "paper":
        return [(p := ywlcg.problems.get(k, 3000), p.x0) for k in ywlcg.problems.names()]
    if group == "workloads":
        return [make() for make in WORKLOADS.values()]
    from benchmarks.problems import cutest  # only here, as it needs JAX

    return [cutest.load(name) for name in cutest.NAMES[group]]


def race(group):
    problems = problems_of(group)
    costs = {
        name: [evaluations_to_solve(solve, *problem) for problem in problems]
        for name, solve in (OURS | PEERS).items()
    }
    rows = [
        [
            name,
            np.isfinite(cost).sum(),
            *(f"{geometric_ratio(cost, costs[b]):.2f}" for b in BASELINES),
        ]
        for name, cost in costs.items()
    ]
    print_table([f"{group} ({len(problems)})", "Solved", *(f"/ {b}" for b in BASELINES)], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=["paper", "large", "small"])
    groups = parser.parse_args().groups
    describe_machine()
    for each in groups:
        race(each)
