"""`hess_inv`. People take standard errors from BFGS's, so it is measured where that is affordable.

Otherwise it comes from plain BFGS updates over the steps of the run. The run's own matrix is not
used, as it overestimates the inverse on purpose.
"""

import contextlib
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import LbfgsInvHessProduct, OptimizeResult

from .._arguments.arrays import Array
from .._bridge.run import Run
from .._objectives.forms import Objective
from .._status import Status
from .._uncertainty.dense import measure_roughly
from .._uncertainty.directions import MOST_PARAMETERS
from .._uncertainty.fit import Fit
from .._uncertainty.inverse import NoCovariance

_ALWAYS_MEASURED = 20  # variables; and beyond that,
_MOST_COST = 1.5  # up to this many for each gradient that the run has taken


@dataclass
class Pairs:
    steps: Array
    changes: Array


class Iterates:
    """Records x and the gradient after each step."""

    def __init__(
        self, run: Run, method: str, options: Mapping[str, Any], watcher: Callable[[], None]
    ) -> None:
        self.run, self.method, self.watcher = run, method, watcher
        kept = {"CG": 0, "BFGS": None, "L-BFGS-B": int(options.get("maxcor", 0)) + 1}[method]
        self.points: deque[tuple[Array, Array]] = deque(maxlen=kept)

    def __call__(self) -> None:
        if self.method != "CG":
            x, _, g, *_ = self.run.outcome(True)  # evaluated, as an iterate may not be
            self.points.append((x, g))
        self.watcher()

    def pairs(self) -> Pairs:
        pairs = []
        with np.errstate(all="ignore"):
            while len(self.points) > 1:
                (x_old, g_old), (x, g) = self.points.popleft(), self.points[0]
                s, y = np.subtract(x, x_old, out=x_old), np.subtract(g, g_old, out=g_old)
                if 1e-300 < s @ y < np.inf:
                    pairs.append((s, y))
        stacked: Array = np.reshape(pairs, (-1, 2, self.run.like.size))
        return Pairs(stacked[:, 0], stacked[:, 1])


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


def _measured(objective: Objective, result: OptimizeResult) -> Array | None:
    """None unless f curves upwards in every direction. `result` counts the calls."""
    fit = Fit(objective.fun, result.x, objective.jac, objective.args, None)
    matrix = None
    with contextlib.suppress(NoCovariance):
        found = measure_roughly(fit, errordef=0.5)
        if not (found.curves_down or found.flat.size):
            matrix = found.curved @ found.curved.T
    result["nfev"] += fit.nfev
    result["njev"] += 0 if objective.is_differenced else fit.nfev
    return matrix


def add_full_inverse_hessian(
    result: OptimizeResult, pairs: Pairs, factor: Array | None, objective: Objective
) -> None:
    """With `hess_inv0`, the caller has a matrix already, and wants the calls saved."""
    n, matrix = result.x.size, None
    is_affordable = n <= min(max(_ALWAYS_MEASURED, _MOST_COST * result.njev), MOST_PARAMETERS)
    is_at_minimum = result.success or result["ywlcg_status"] is Status.ROUNDING_FLOOR
    with np.errstate(all="ignore"):
        if is_at_minimum and is_affordable and factor is None:
            matrix = _measured(objective, result)
        result["hess_inv"] = _replayed(pairs, factor) if matrix is None else matrix
    if matrix is None:
        result["message"] += (
            f" hess_inv is only a guess in all {n} directions: ywlcg.covariance measures it."
        )
