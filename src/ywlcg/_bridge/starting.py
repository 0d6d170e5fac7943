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
from .._grids.learner import Learner
from .._grids.part import PartLearner
from .._sparse.hessian import SparseHessian
from .run import Run

_FEWEST_ON_A_GRID = 900  # fewer variables are better off with a dense matrix
_FEWEST_FOR_SEARCH = 500
_FOUND = GivenHessian(may_search=True)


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


def _lack(run: Run, options: dict[str, float], ranks: Ranks | None, nudges: bool) -> str | None:
    """What a preconditioner that the run builds would need, and cannot have."""
    obstacles = {
        "L-BFGS pairs, and memory gives it none": options.get("memory") in (0, math.inf),
        "to be the only preconditioner": run.has_given_precond,
        "all of x on one rank": ranks is not None,
        "to nudge x further than max_step may allow": nudges and "max_step" in options,
        "a gradient": "differenced" in options,
    }
    return next((need for need, is_missing in obstacles.items() if is_missing), None)


def _grid_learner(run: Run, grid: Any, need: Callable[[], str | None]) -> Learner | None:
    is_worthwhile = run.like.size >= _FEWEST_ON_A_GRID and not need()
    if isinstance(grid, Part):
        return PartLearner(grid, run.like.size, run.bounds) if is_worthwhile else None
    shape = read_grid(grid, run.like)
    if shape is True:
        shape = shape_of_reals(run.like.shape, run.like)
        return Learner(shape, False, run.bounds) if is_worthwhile else None
    if shape is not False and need():
        raise ValueError(f"grid needs {need()}")
    return None if shape is False else Learner(shape, True, run.bounds)


def offer_preconditioners(
    run: Run,
    options: dict[str, float],
    grid: Any = "auto",
    hessian: GivenHessian = _FOUND,
    ranks: Ranks | None = None,
) -> str | None:
    """Let the run build one on a grid, or from the Hessian. Return why `hess` cannot serve."""
    need = partial(_lack, run, options, ranks)
    learner = _grid_learner(run, grid, partial(need, True))
    candidates: list[Candidate] = [] if learner is None else [learner]
    is_sought = hessian.may_search and run.like.size >= _FEWEST_FOR_SEARCH
    lack = (
        need(not hessian.has_code) if hessian.is_stated or hessian.has_code or is_sought else None
    )
    if learner is not None and learner.is_stated:
        lack = "to be the only preconditioner"
    if lack and hessian.pattern is not None:
        raise ValueError(f"hess_sparsity needs {lack}")
    if not lack and (hessian.is_stated or is_sought):
        sparse = SparseHessian(hessian, run.like, run.bounds)
        candidates = [sparse] if hessian.is_stated else [*candidates, sparse]
    if candidates:
        run.use_built(Chooser(candidates))
    return lack if hessian.has_code else None


def start(run: Run, x0: Array, ranks: Ranks | None = None) -> None:
    run.join(ranks)
    if not run.start(x0):
        culprit = first_nonfinite(x0, "x0") or "an entry on another rank that is not"
        raise ValueError(f"x0 must be finite, got {culprit}")
