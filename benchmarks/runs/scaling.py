"""Solver time per step and peak memory from a million variables up. Needs Linux and 17 GB."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import ywlcg
from benchmarks.report import describe_machine, figure, print_table

SIZES = {
    "float64": [1_000_000, 10_000_000, 100_000_000],
    "float32": [1_000_000, 10_000_000, 100_000_000, 500_000_000],
}
WARM_UP, STEPS = 3, 10


def peak_bytes():
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(dtype, n):
    """In a process of its own, whose peak memory is then this run's."""
    curvatures, x0 = np.arange(1, n + 1, dtype=dtype), np.ones(n, dtype)
    inside, marks = 0.0, []

    def objective(x, g):
        nonlocal inside
        started = time.perf_counter()
        marks.append(started - inside)
        f = np.einsum("i,i", x, np.multiply(curvatures, x, out=g), dtype=float) / 2
        inside += time.perf_counter() - started
        return f

    before = peak_bytes()
    result = ywlcg.minimize(
        objective, x0, jac="inplace", dtype=dtype, memory=0, maxiter=WARM_UP + STEPS, trace=True
    )
    first = result.trace["nfev"][WARM_UP - 1]  # by now every page has been touched
    return (marks[-1] - marks[first - 1]) / STEPS, (peak_bytes() - before) / n


def draw(figures, path):
    picture = Figure(figsize=(8, 3.2), layout="constrained")
    left, right = picture.subplots(1, 2)
    for dtype, (times, sizes) in figures.items():
        left.loglog(SIZES[dtype], times, "o-", label=dtype)
        right.semilogx(SIZES[dtype], sizes, "o-")
    left.set(xlabel="n", ylabel="solver seconds per step")
    left.legend()
    right.set(xlabel="n", ylabel="peak RAM, in bytes per variable", ylim=(0, 56))
    picture.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE")
    plot = parser.parse_args().plot
    describe_machine()
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        figures = {
            dtype: np.transpose(list(pool.map(partial(measure, dtype), sizes)))
            for dtype, sizes in SIZES.items()
        }
    print_table(
        ["Type", "n", "ms per step", "ns per variable", "Bytes per variable"],
        [
            [dtype, f"{n:,}", figure(t * 1e3), figure(t / n * 1e9), f"{size:.1f}"]
            for dtype in SIZES
            for n, t, size in zip(SIZES[dtype], *figures[dtype], strict=True)
        ],
    )
    if plot:
        draw(figures, plot)
