"""`hess_inv`, from the steps of a run.

People take standard errors from BFGS's. The matrix that steers is too large on purpose, so the one
that is reported is fitted afresh: to all the secant equations at once, by least squares, with more
weight nearer the minimum. Directions that no step explored are measured, if that is affordable.
"""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import LbfgsInvHessProduct, OptimizeResult

from .._arguments.arrays import Array, read_value
from .._bridge.run import Run
from .._objectives.forms import Objective

_MOST_WEIGHT = 1e3  # of a pair, where the first step and the first guess each have 1
_EXPLORED = 10  # the squared weight at which a direction counts as known
_DIFFERENCE_ERROR = 1e-6  # of a gradient, in units in which f and its curvatures are 1
_PROBE_RISE = 1e-6  # of |f|: far above its rounding, and still quadratic


@dataclass
class Pairs:
    steps: Array
    changes: Array
    heights: Array  # of f above its last value, at the start of each step


class Iterates:
    """The observer of a run."""

    def __init__(
        self, run: Run, method: str, options: Mapping[str, Any], watcher: Callable[[], None]
    ) -> None:
        self.run, self.method, self.watcher = run, method, watcher
        kept = {"CG": 0, "BFGS": None, "L-BFGS-B": int(options.get("maxcor", 0)) + 1}[method]
        self.points: deque[tuple[Array, Array, float]] = deque(maxlen=kept)

    def __call__(self) -> None:
        if self.method != "CG":
            x, f, g, *_ = self.run.outcome(True)  # evaluated, as an iterate may not be
            self.points.append((x, g, f))
        self.watcher()

    def pairs(self) -> Pairs:
        pairs, heights = [], []
        with np.errstate(all="ignore"):
            while len(self.points) > 1:
                (x_old, g_old, f_old), (x, g, _) = self.points.popleft(), self.points[0]
                s, y = np.subtract(x, x_old, out=x_old), np.subtract(g, g_old, out=g_old)
                if 1e-300 < s @ y < np.inf:
                    pairs.append((s, y))
                    heights.append(max(f_old - self.points[-1][2], s @ y / 2))
        stacked: Array = np.reshape(pairs, (-1, 2, self.run.like.size))
        return Pairs(stacked[:, 0], stacked[:, 1], np.array(heights))


def _replayed(pairs: Pairs, factor: Array | None) -> Array:
    """BFGS updates of `factor @ factor.T`, or of the typical curvature."""
    s, y = pairs.steps, pairs.changes
    if factor is None:
        scale = np.median(np.sum(s * y, 1) / np.sum(y * y, 1)) if len(s) else 1
        matrix = scale * LbfgsInvHessProduct(s, scale * y).todense()
    else:
        s, y = solve_triangular(factor, s.T, lower=True, check_finite=False).T, y @ factor
        matrix = factor @ LbfgsInvHessProduct(s, y).todense() @ factor.T
    return np.asarray((matrix + matrix.T) / 2)


def _measure(objective: Objective, result: OptimizeResult, moves: Array, basis: Array) -> Array:
    """For each move (a row), the change of the gradient along each column of `basis`."""
    x = result.x
    if not objective.is_differenced:
        result["nfev"] += len(moves)
        result["njev"] += len(moves)
        return np.asarray([objective.evaluate(x + move)[1] - result.jac for move in moves] @ basis)

    def rises(origin: Array) -> Array:
        points = [origin.copy(), *(origin + basis.T)]
        result["nfev"] += len(points)
        values = np.array([read_value(objective.fun(point, *objective.args)) for point in points])
        return np.asarray(values[1:] - values[0])

    return np.subtract([rises(x + move) for move in moves], rises(x))


def full_inverse_hessian(
    pairs: Pairs, factor: Array | None, objective: Objective, result: OptimizeResult
) -> tuple[Array, int]:
    """Return it, and how many directions remain a guess. `result` counts any evaluations."""
    with np.errstate(all="ignore"):
        guess = _replayed(pairs, factor)
    if not (result.success and len(pairs.steps) and np.isfinite(guess).all()):
        return guess, 0
    try:
        root = np.linalg.cholesky(guess)
    except np.linalg.LinAlgError:
        return guess, 0
    # From here on, in the variables that make the guess the identity.
    s, y = solve_triangular(root, pairs.steps.T, lower=True).T, pairs.changes @ root
    lengths = np.linalg.norm(s, axis=1)
    weights = np.minimum(np.sqrt(pairs.heights[0] / pairs.heights), _MOST_WEIGHT)
    if objective.is_differenced:  # whose error swamps the change of g over a short step
        weights = np.minimum(
            weights, lengths / (_DIFFERENCE_ERROR * abs(result.fun) ** 0.5 or 1e-300)
        )
    weights /= lengths
    s, y = s * weights[:, None], y * weights[:, None]
    known, axes = np.linalg.eigh(s.T @ s)
    secants, unknown = s.T @ y, known < _EXPLORED
    if factor is None and 0 < unknown.sum() <= 1.5 * result.njev:
        reach = max(np.sqrt(_PROBE_RISE * abs(result.fun)), lengths[-1])
        moves = reach * (root @ axes[:, unknown]).T
        changes = _measure(objective, result, moves, reach * root) / reach**2
        if np.isfinite(changes).all():
            secants += _MOST_WEIGHT**2 * axes[:, unknown] @ changes
            known[unknown] += _MOST_WEIGHT**2
    # The symmetric B that minimises |SB - Y|^2 + |B - I|^2 solves a Lyapunov equation.
    hessian = axes.T @ (secants + secants.T) @ axes + 2 * np.eye(len(root))
    hessian /= known[:, None] + known + 2
    guessed = int(np.sum(known < _EXPLORED)) if factor is None else 0
    try:
        inverse = cho_solve((np.linalg.cholesky(hessian), True), (root @ axes).T)
    except (np.linalg.LinAlgError, ValueError):  # f is far from quadratic
        return guess, guessed
    matrix = root @ axes @ inverse
    return (matrix + matrix.T) / 2, guessed
