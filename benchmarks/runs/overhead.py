"""Solver overhead per evaluation: total time less the objective's, with a NumPy objective."""

import argparse
import contextlib
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.charts import draw_curves
from benchmarks.peers.referee import Whistle
from benchmarks.peers.solvers import PEERS, SOLVERS
from benchmarks.report import describe_machine, figure, interleaved_medians, print_table, seconds

NAMES = ["ywlcg memory=0", "ywlcg memory=5", "ywlcg", *PEERS]
EVALUATIONS = {10: 100, 1000: 1000, 30_000: 500, 1_000_000: 100}


def chained_rosenbrock(x):
    """Too slow to converge for any solver to finish early. Its dot products call BLAS."""
    head = x[:-1]
    r, s = x[1:] - head * head, 1 - head
    g = np.zeros_like(x)
    g[:-1] = -400 * head * r - 2 * s
    g[1:] += 200 * r
    return 100 * (r @ r) + s @ s, g


def overhead(solve, n, evaluations, dtype=float, fun=chained_rosenbrock):
    calls, inside = 0, 0.0

    def objective(x):
        nonlocal calls, inside
        started = time.perf_counter()
        if calls == evaluations:
            raise Whistle
        calls += 1
        pair = fun(x)
        inside += time.perf_counter() - started
        return pair

    def run(x0):
        with contextlib.suppress(Whistle):
            solve(objective, x0)

    return (seconds(run, np.resize(np.array([-1.2, 1], dtype), n)) - inside) / calls * 1e6


def warm_overhead(solve, n):
    """A short run is repeated, or the cache misses left by the solver before it would dominate."""
    return np.mean([overhead(solve, n, EVALUATIONS[n]) for _ in range(max(1, 300 // n))])


def against_peers(sizes, plot):
    rows, times = [], []
    for n in sizes:
        measures = {name: partial(warm_overhead, SOLVERS[name], n) for name in NAMES}
        with threadpool_limits(1):
            t = interleaved_medians(measures, 3 if n > 1e5 else 7 if n > 1e3 else 31)
        times.append(t)
        ratios = t["CG_DESCENT 0"] / t["ywlcg memory=0"], t["L-BFGS-B"] / t["ywlcg memory=5"]
        rows.append([f"{n:,}", *map(figure, t.values()), *(f"{r:.1f}x" for r in ratios)])
    print("Microseconds per evaluation, with one BLAS thread\n")
    print_table(["n", *NAMES, "CG_DESCENT 0 / memory=0", "L-BFGS-B / memory=5"], rows)
    if plot:
        curves = {name: [t[name] for t in times] for name in NAMES}
        draw_curves(plot, sizes, curves, "Solver's microseconds per evaluation")


def with_blas_threads(sizes):
    def measure(name, n, threads):
        with threadpool_limits(threads):
            return overhead(SOLVERS[name], n, EVALUATIONS[n])

    rows = []
    for n in sizes:
        row = [f"{n:,}"]
        for name in NAMES[:2]:
            t = interleaved_medians({k: partial(measure, name, n, k) for k in (1, None)}, 7)
            row.append(f"{t[None] / t[1]:.2f}x")
        rows.append(row)
    print("Overhead with BLAS's default threads, over that with one\n")
    print_table(["n", *NAMES[:2]], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=list(EVALUATIONS))
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    describe_machine()
    against_peers(arguments.sizes, arguments.plot)
    with_blas_threads([n for n in arguments.sizes if n > 1000])
