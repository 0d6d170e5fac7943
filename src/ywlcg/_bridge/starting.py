"""Sets a run up, for `minimize` and `Solver` alike."""

import math
from typing import Any

from .._arguments.arrays import Array, first_nonfinite
from .._arguments.bounds import read_bounds
from .._arguments.comm import Ranks
from .._arguments.grid import read_grid, shape_of_reals
from .._arguments.precond import Following, read_precond
from .._grids.learner import Learner
from .run import Run

_FEWEST_ON_A_GRID = 900  # fewer variables are better off with a dense matrix


def new_run(
    x0: Array, options: dict[str, float], precond: Any, bounds: Any, make_precond: Any = None
) -> Run:
    limits = None if bounds is None else read_bounds(bounds, x0)
    if make_precond is not None:
        if precond is not None:
            raise ValueError("pass either precond or make_precond, and not both")
        precond = Following(make_precond)
    run = Run(x0, options, None if precond is None else read_precond(precond, x0))
    if limits is not None:
        run.set_bounds(*limits)
    return run


def offer_grid(run: Run, grid: Any, options: dict[str, float], ranks: Ranks | None = None) -> None:
    """Let the run learn a preconditioner on this grid, or on one that it finds."""
    like = run.like
    shape = read_grid(grid, like)
    if shape is False or (shape is True and like.size < _FEWEST_ON_A_GRID):
        return
    obstacles = {
        "L-BFGS pairs, and memory gives it none": options.get("memory") in (0, math.inf),
        "to be the only preconditioner": run.has_given_precond,
        "all of x on one rank": ranks is not None,
        "to nudge x further than max_step may allow": "max_step" in options,
        "a gradient": "differenced" in options,
    }
    need = next((need for need, is_missing in obstacles.items() if is_missing), None)
    if need is None:
        is_stated = shape is not True
        shape = shape_of_reals(like.shape, like) if shape is True else shape
        run.use_grid(Learner(shape, is_stated, run.bounds))
    elif shape is not True:
        raise ValueError(f"grid needs {need}")


def start(run: Run, x0: Array, ranks: Ranks | None = None) -> None:
    run.join(ranks)
    if not run.start(x0):
        culprit = first_nonfinite(x0, "x0") or "an entry on another rank that is not"
        raise ValueError(f"x0 must be finite, got {culprit}")
