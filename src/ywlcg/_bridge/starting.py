"""Sets a run up, for `minimize` and `Solver` alike."""

from typing import Any

from .._arguments.arrays import Array, first_nonfinite
from .._arguments.bounds import read_bounds
from .._arguments.comm import Ranks
from .._arguments.precond import read_precond
from .run import Run


def new_run(x0: Array, options: dict[str, float], precond: Any, bounds: Any) -> Run:
    limits = None if bounds is None else read_bounds(bounds, x0)
    run = Run(x0, options, None if precond is None else read_precond(precond, x0))
    if limits is not None:
        run.set_bounds(*limits)
    return run


def start(run: Run, x0: Array, ranks: Ranks | None = None) -> None:
    run.join(ranks)
    if not run.start(x0):
        culprit = first_nonfinite(x0, "x0") or "an entry on another rank that is not"
        raise ValueError(f"x0 must be finite, got {culprit}")
