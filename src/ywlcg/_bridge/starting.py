"""Sets a run up, for `minimize` and `Solver` alike."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from .._arguments.arrays import Array, first_nonfinite
from .._arguments.bounds import read_bounds
from .._arguments.comm import Ranks
from .._arguments.grid import Part, read_grid, shape_of_reals
from .._arguments.hessian import GivenHessian
from .._arguments.precond import Following, read_precond
from .._built.candidate import Candidate
from .._built.chooser import Chooser
from .._grids.part import PartialGridPreconditioner
from .._grids.preconditioner import GridPreconditioner
from .._sparse.hessian import SparseHessian
from .run import Run

_FEWEST_ON_A_GRID = 900  # with fewer variables than this, dense BFGS does better
_FEWEST_FOR_SEARCH = 500  # the fewest variables for which a run searches for a sparsity pattern
_NOT_GIVEN = GivenHessian(may_search=True)  # the default: nothing is given, so the run may search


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


def _unmet_need(
    run: Run, options: dict[str, float], ranks: Ranks | None, perturbs: bool
) -> str | None:
    """Name what a built preconditioner would need and this run cannot give, or return None."""
    obstacles = {
        "L-BFGS pairs, and memory gives it none": options.get("memory") in (0, math.inf),
        "to be the only preconditioner": run.has_given_precond,
        "all of x on one rank": ranks is not None,
        "to perturb x further than max_step may allow": perturbs and "max_step" in options,
        "a gradient": "differenced" in options,
    }
    return next((need for need, is_missing in obstacles.items() if is_missing), None)


def _grid_preconditioner(
    run: Run, grid: Any, need: Callable[[], str | None]
) -> GridPreconditioner | None:
    is_worthwhile = run.like.size >= _FEWEST_ON_A_GRID and not need()
    if isinstance(grid, Part):
        return PartialGridPreconditioner(grid, run.like.size, run.bounds) if is_worthwhile else None
    shape = read_grid(grid, run.like)
    if shape is True:
        shape = shape_of_reals(run.like.shape, run.like)
        return GridPreconditioner(shape, False, run.bounds) if is_worthwhile else None
    if shape is not False and need():
        raise ValueError(f"grid needs {need()}")
    return None if shape is False else GridPreconditioner(shape, True, run.bounds)


def offer_preconditioners(
    run: Run,
    options: dict[str, float],
    grid: Any = "auto",
    hessian: GivenHessian = _NOT_GIVEN,
    ranks: Ranks | None = None,
) -> str | None:
    """Let the run build a preconditioner on a grid, or from the Hessian.

    If `hess` or `hessp` was given and cannot be used, return what it would need.
    """
    need = partial(_unmet_need, run, options, ranks)
    on_grid = _grid_preconditioner(run, grid, partial(need, True))
    candidates: list[Candidate] = [] if on_grid is None else [on_grid]
    is_sought = hessian.may_search and run.like.size >= _FEWEST_FOR_SEARCH
    unmet_need = (
        need(not hessian.has_code) if hessian.is_stated or hessian.has_code or is_sought else None
    )
    if on_grid is not None and on_grid.is_stated:
        unmet_need = "to be the only preconditioner"
    if unmet_need and hessian.pattern is not None:
        raise ValueError(f"hess_sparsity needs {unmet_need}")
    if not unmet_need and (hessian.is_stated or is_sought):
        sparse = SparseHessian(hessian, run.like, run.bounds)
        candidates = [sparse] if hessian.is_stated else [*candidates, sparse]
    if candidates:
        run.use_built(Chooser(candidates))
    return unmet_need if hessian.has_code else None


def start(run: Run, x0: Array, ranks: Ranks | None = None) -> None:
    run.join(ranks)
    if not run.start(x0):
        culprit = first_nonfinite(x0, "x0") or "an entry on another rank that is not"
        raise ValueError(f"x0 must be finite, got {culprit}")
