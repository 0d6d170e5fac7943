"""Time per evaluation of the MPI example. Run it under mpiexec with one rank, and then with two."""

import sys
import time
from pathlib import Path

import numpy as np
from mpi4py import MPI

import ywlcg
from benchmarks.report import figure

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
from mpi_membrane import Strip


def per_evaluation(side, comm):
    strip = Strip(side, comm)
    comm.Barrier()
    started = time.perf_counter()
    result = ywlcg.minimize(strip.energy, strip.start(), jac=True, memory=0, maxiter=40, comm=comm)
    return (time.perf_counter() - started) / result.nfev


if __name__ == "__main__":
    world = MPI.COMM_WORLD
    for side in (8, 500, 2000):
        seconds = np.median([per_evaluation(side, world) for _ in range(3)])
        if world.rank == 0:
            print(f"{world.size} ranks, n = {side**2:,}: {figure(seconds * 1e3)} ms per evaluation")
