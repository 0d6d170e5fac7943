"""Time to max|g| <= 1e-6, with every solver calling the same Python-level objective.

An untimed run under the referee finds the call at which each solver gets there. The timed runs
stop at that call, so that the referee's own work is in nobody's time.
"""

import argparse
import contextlib
import math
from functools import partial

import numpy as np
from referee import Referee, Whistle, geometric_ratio, within
from report import describe_machine, figure, interleaved_medians, print_table, seconds
from solvers import PEERS, SOLVERS
from threadpoolctl import threadpool_limits
from workloads import WORKLOADS

import ywlcg

ON_PAPER_PROBLEMS = ["ywlcg", "ywlcg memory=0"]
MANUAL = ["ywlcg memory=0, predict", "ywlcg memory=5", "ywlcg memory=10"]


def run_for(solve, objective, x0, limit=math.inf):
    """Return the number of calls made."""
    calls = 0

    def counted(x):
        nonlocal calls
        if calls == limit:
            raise Whistle
        calls += 1
        return objective(x)

    with contextlib.suppress(Whistle), np.errstate(all="ignore"):
        solve(counted, x0)
    return calls


def race_on(names, objective, x0, bounds=None):
    """Return each solver's seconds and evaluations, which are infinite for a failure."""
    measures, counts = {}, dict.fromkeys(names, math.inf)
    for name in names:
        referee, solve = Referee(objective, bounds), within(bounds, SOLVERS[name])
        calls = run_for(solve, referee, x0.copy())
        if referee.solved:
            counts[name] = referee.evaluations
            run = partial(run_for, solve, objective, limit=calls)
            measures[name] = lambda run=run: seconds(run, x0.copy())
    times = interleaved_medians(measures, 1)
    brief = {name: measure for name, measure in measures.items() if times[name] < 0.5}
    return dict.fromkeys(names, math.inf) | times | interleaved_medians(brief, 3), counts


def paper_problems(peers, n, plot):
    names = ON_PAPER_PROBLEMS + peers
    problems = (ywlcg.problems.get(k, n) for k in ywlcg.problems.names())
    runs = [race_on(names, problem, problem.x0)[0] for problem in problems]
    costs = {name: [run[name] for run in runs] for name in names}
    rows = [
        [
            name,
            np.isfinite(cost).sum(),
            *(f"{geometric_ratio(costs[o], cost):.2f}" for o in ON_PAPER_PROBLEMS),
        ]
        for name, cost in costs.items()
    ]
    ratios = (f"{o} / this" for o in ON_PAPER_PROBLEMS)
    print_table([f"52 problems, n = {n:,}", "Solved", *ratios], rows)
    lost = [k + 1 for k, run in enumerate(runs) if min(run[p] for p in peers) < run["ywlcg"]]
    print(f"Some peer beats the default on {len(lost)} problems: {lost}\n")
    if plot:
        title = f"Time to max|g| <= 1e-6 on 52 problems, n = {n:,}"
        ywlcg.plot_profile(ywlcg.performance_profile(costs), plot, title=title)


def workloads(peers):
    rows, ratios = [], []
    for title, make in WORKLOADS.items():
        objective, x0 = make()
        times, counts = race_on(["ywlcg", *MANUAL, *peers], objective, x0)
        fastest, manual = min(peers, key=times.get), min(MANUAL, key=times.get)
        ours, count = times["ywlcg"], counts["ywlcg"]
        ratios.append(
            [count / counts["L-BFGS-B"], *(ours / times[s] for s in ("L-BFGS-B", fastest, manual))]
        )
        cells = (f"{ratio:.2f}" if ratio else "it fails" for ratio in ratios[-1])
        rows.append([title, f"{x0.size:,}", count, figure(ours), *cells, fastest])
    means = (np.exp(np.log(column[column > 0]).mean()) for column in np.array(ratios).T)
    rows.append(["geometric mean", "", "", "", *(f"{mean:.2f}" for mean in means), ""])
    header = ["Evaluations / L-BFGS-B", "Time / L-BFGS-B", "/ fastest peer", "/ our best setting"]
    print_table(["Workload", "n", "Evaluations", "Seconds", *header, "Fastest peer"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("groups", nargs="*", default=["paper", "workloads"])
    parser.add_argument("-n", type=int, default=30_000)
    parser.add_argument("--plot", metavar="FILE", help="draw the performance profile")
    parser.add_argument("--peers", nargs="+", choices=list(PEERS), default=list(PEERS))
    arguments = parser.parse_args()
    describe_machine()
    with threadpool_limits(1):
        if "paper" in arguments.groups:
            paper_problems(arguments.peers, arguments.n, arguments.plot)
        if "workloads" in arguments.groups:
            workloads(arguments.peers)
