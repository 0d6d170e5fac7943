"""Fields on grids, from a flat x0: with and without the learnt preconditioner, and the peers."""

import argparse
import tracemalloc

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import ywlcg
from benchmarks.charts import save_with_legend
from benchmarks.peers.race import race_on
from benchmarks.peers.referee import BUDGET, evaluations_to_solve
from benchmarks.peers.solvers import SOLVERS
from benchmarks.problems.bounded import BOUNDED_WORKLOADS
from benchmarks.problems.grids import PROBLEMS
from benchmarks.problems.workloads import WORKLOADS
from benchmarks.report import describe_machine, figure, print_table

PLAIN = "ywlcg plain"
NAMES = ["ywlcg", PLAIN, "L-BFGS-B", "CG_DESCENT 11"]


def mean(ratios):
    ratios = np.array(ratios)
    return f"{np.exp(np.log(ratios[ratios > 0]).mean()):.3f}"


def smooth(side):
    rows, ratios = [], []
    for title, make in PROBLEMS.items():
        objective, x0, *bounds = make(side)
        times, counts = race_on(NAMES[: 3 if bounds else 4], objective, x0, *bounds)
        ratios.append(
            [counts["ywlcg"] / min(counts[PLAIN], BUDGET), times["ywlcg"] / times[NAMES[2]]]
        )
        cells = (str(counts.get(name, "")).replace("inf", "fails") for name in NAMES)
        rows.append([title, f"{x0.size:,}", *cells, figure(ratios[-1][1]) if ratios[-1][1] else ""])
    print_table(["Problem", "n", *NAMES, "Time / L-BFGS-B"], rows)
    counts, times = map(mean, np.transpose(ratios))
    print(f"{counts} of the evaluations without it; {times} of L-BFGS-B's time\n")


def elsewhere():
    rows = []
    for title, make in (WORKLOADS | BOUNDED_WORKLOADS).items():
        if title not in PROBLEMS:
            ratios = (cost["ywlcg"] / cost[PLAIN] for cost in race_on(NAMES[:2], *make())[::-1])
            rows.append([title, *(round(ratio, 2) for ratio in ratios)])
    rows.append(["geometric mean", *(mean([row[k] for row in rows]) for k in (1, 2))])
    print_table(["Over ywlcg plain", "Evaluations", "Time"], rows)


def refinement(path):
    sides, chart = np.array([32, 64, 128, 256, 512]), Figure((7, 3), layout="constrained")
    for axes, title in zip(
        chart.subplots(1, 2, sharey=True), ["minimal surface", "variable coefficients"], strict=True
    ):
        for name in ("ywlcg", *NAMES[2:]):
            counts = [evaluations_to_solve(SOLVERS[name], *PROBLEMS[title](side)) for side in sides]
            axes.loglog(sides**2, counts, "o-", label=name)
            print(title, name, counts)
        axes.set(title=title.capitalize(), xlabel="Grid points")
    chart.axes[0].set_ylabel("Evaluations")
    save_with_legend(chart, path)


def memory(side=3162):
    """The objective's own temporaries are not live at the solver's peak."""
    objective, x0 = PROBLEMS["membrane"](side)
    for grid in ("auto", False):
        tracemalloc.start()
        result = ywlcg.minimize(objective, x0, jac=True, grid=grid, hess_sparsity=False, maxfun=40)
        peak = tracemalloc.get_traced_memory()[1] / x0.nbytes
        tracemalloc.stop()
        print(f"grid={grid}, n = {x0.size:,}: {peak:.1f} vectors, {result.nfev} evaluations")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=["smooth", "elsewhere", "memory"])
    parser.add_argument("--side", type=int, default=200)
    parser.add_argument("--plot", metavar="FILE", help="draw evaluations against the grid's size")
    arguments = parser.parse_args()
    describe_machine()
    with threadpool_limits(1):
        if "smooth" in arguments.groups:
            smooth(arguments.side)
        if "elsewhere" in arguments.groups:
            elsewhere()
        if "memory" in arguments.groups:
            memory()
        if arguments.plot:
            refinement(arguments.plot)
