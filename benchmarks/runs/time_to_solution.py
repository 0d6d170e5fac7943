"""Time to max|g| <= 1e-6, with every solver calling the same Python-level objective."""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

import ywlcg
from benchmarks.charts import draw_races
from benchmarks.peers.race import race_on
from benchmarks.peers.referee import geometric_ratio
from benchmarks.peers.solvers import PEERS
from benchmarks.problems.workloads import WORKLOADS
from benchmarks.report import describe_machine, figure, print_table

ON_PAPER_PROBLEMS = ["ywlcg", "ywlcg memory=0"]
MANUAL = ["ywlcg memory=0, predict", "ywlcg memory=5", "ywlcg memory=10"]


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


def workloads(peers, plot):
    rows, ratios, races = [], [], []
    for title, make in WORKLOADS.items():
        objective, x0 = make()
        times, counts = race_on(["ywlcg", *MANUAL, *peers], objective, x0)
        races.append((counts, times))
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
    if plot:
        draw_races(plot, [f"{title} ({n})" for title, n, *_ in rows[:-1]], ["ywlcg", *peers], races)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", nargs="?", choices=["workloads", "paper"], default="workloads")
    parser.add_argument("-n", type=int, default=30_000)
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--peers", nargs="+", choices=list(PEERS), default=list(PEERS))
    arguments = parser.parse_args()
    describe_machine()
    with threadpool_limits(1):
        if arguments.group == "paper":
            paper_problems(arguments.peers, arguments.n, arguments.plot)
        else:
            workloads(arguments.peers, arguments.plot)
