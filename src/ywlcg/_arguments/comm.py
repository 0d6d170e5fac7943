"""Runs one engine on each MPI rank, exchanging only scalars."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from .._extras import require
from .arrays import Array, describe, is_single

_MAY_DIFFER = {"size", "threads", "max_time", "callback"}
_ALONE = nullcontext()


class Ranks:
    def __init__(self, comm: Any) -> None:
        if not (hasattr(comm, "Allgather") and hasattr(comm, "allgather")):
            require("mpi4py", "comm")
            raise TypeError(f"comm must be an mpi4py communicator, got {describe(comm)}")
        if comm.Is_inter():  # its Allgather gives each group the other's values, not its own
            raise TypeError("comm must not be an intercommunicator: pass comm.Merge()")
        self.comm = comm
        self.count: int = comm.Get_size()
        self.is_first: bool = comm.Get_rank() == 0

    def __call__(self, values: Array, sums: int) -> None:
        """The engine's reduction. Unlike Allreduce, this gives every rank the same bits."""
        table = np.empty((self.count, values.size))
        self.comm.Allgather(values, table)
        with np.errstate(all="ignore"):
            values[:sums] = table[:, :sums].cumsum(axis=0)[-1]  # strictly in rank order
        values[sums:] = table[:, sums:].max(axis=0)

    def declare(self, options: Mapping[str, float], x: Array, **facts: float) -> None:
        """State what must match between ranks, and this rank's slice."""
        self.report = {**options, **facts, "size": x.size, "dtype": is_single(x)}

    def any_declared(self, fact: str) -> bool:
        return any(report.get(fact) for _, report in self.reports)

    def __enter__(self) -> None:
        self.report = {}

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        failure = None if error is None else repr(error)
        self.reports = self.comm.allgather((failure, self.report))
        if error is None:
            _check_reports(self.reports)


def _check_reports(reports: list[tuple[str | None, dict[str, float]]]) -> None:
    for rank, (failure, _) in enumerate(reports):
        if failure is not None:
            raise RuntimeError(f"rank {rank} could not start: {failure}")
    for rank, (_, report) in enumerate(reports):
        differing = {name for name, _ in report.items() ^ reports[0][1].items()} - _MAY_DIFFER
        if differing:
            raise ValueError(
                f"options must be the same on every rank, but ranks 0 and {rank} differ in "
                + ", ".join(sorted(differing))
            )
    if not any(report["size"] for _, report in reports):
        raise ValueError("x0 must hold at least one number on some rank, got none")


def together(ranks: Ranks | None) -> AbstractContextManager[None]:
    """Guard a set-up, so that all ranks raise or none."""
    return _ALONE if ranks is None else ranks
