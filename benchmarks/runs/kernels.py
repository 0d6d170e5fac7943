"""The vector work of one step with two evaluations: back ends, STREAM and threads."""

from functools import partial

import numpy as np

from benchmarks.report import describe_machine, figure, interleaved_medians, print_table, seconds
from ywlcg._bridge import inspection
from ywlcg._vectors import backend as backends

# Vectors read and written: 4 + 3 for the new direction, 3 for each of two measurements, and 2 + 1
# for the second trial point. As in STREAM, the read that a write may cause is not counted.
STREAMS = 16
LARGE = 10_000_000


def nanoseconds(backend, n, threads=1):
    backends.select(backend)
    return inspection.time_passes(n, max(3, 20_000_000 // n), threads) / n * 1e9


def back_ends():
    names, rows = backends.available(), []
    for n in (3000, 30_000, LARGE):
        t = interleaved_medians({name: partial(nanoseconds, name, n) for name in names}, 7)
        rows.append([f"{n:,}", *map(figure, t.values()), f"{t['blas'] / t[names[0]]:.1f}x"])
    print("Nanoseconds per variable\n")
    print_table(["n", *names, f"blas / {names[0]}"], rows)


def bandwidth():
    best = backends.available()[0]
    a, b, c = (np.ones(LARGE) for _ in range(3))

    def add():
        return min(seconds(np.add, b, c, a) for _ in range(3)) / LARGE * 1e9

    t = interleaved_medians(
        {
            "STREAM add": add,
            "passes, 1 thread": partial(nanoseconds, best, LARGE),
            "passes, 2 threads": partial(nanoseconds, best, LARGE, 2),
        },
        repeats=9,
    )
    rates = {name: 8 * (3 if "STREAM" in name else STREAMS) / ns for name, ns in t.items()}
    reference = rates["STREAM add"]
    print(f"At n = {LARGE:,}\n")
    print_table(
        ["", "GB/s", "Of STREAM"],
        [[name, figure(rate), f"{rate / reference:.0%}"] for name, rate in rates.items()],
    )


if __name__ == "__main__":
    describe_machine()
    back_ends()
    bandwidth()
