"""Follows a run, for `hess_inv`."""

import itertools
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LbfgsInvHessProduct

from .._arguments.arrays import Array
from .._bridge.run import Run


class Iterates:
    """The observer of a run."""

    def __init__(
        self, run: Run, method: str, options: Mapping[str, Any], watcher: Callable[[], None]
    ) -> None:
        self.run, self.method, self.watcher = run, method, watcher
        kept = {"CG": 0, "BFGS": None, "L-BFGS-B": int(options.get("maxcor", 0)) + 1}[method]
        self.points: deque[tuple[Array, Array]] = deque(maxlen=kept)

    def __call__(self) -> None:
        if self.method != "CG":
            self.points.append((self.run.iterate_x(), self.run.iterate_gradient()))
        self.watcher()

    def inverse_hessian(self, factor: Array | None) -> Any:
        """BFGS updates by the steps seen, of the identity or of `factor @ factor.T`."""
        n, pairs = self.run.like.size, []
        with np.errstate(all="ignore"):
            for (x_old, g_old), (x, g) in itertools.pairwise(self.points):
                s, y = np.subtract(x, x_old, out=x_old), np.subtract(g, g_old, out=g_old)
                if 1e-300 < s @ y < np.inf:
                    pairs.append((s, y))
        stacked: Array = np.reshape(pairs, (-1, 2, n))
        steps, changes = stacked[:, 0], stacked[:, 1]
        if self.method == "L-BFGS-B":
            return LbfgsInvHessProduct(steps, changes)
        if factor is None:
            matrix = LbfgsInvHessProduct(steps, changes).todense()
        else:  # in the variables that make the first matrix the identity
            steps, changes = np.linalg.solve(factor, steps.T).T, changes @ factor
            matrix = factor @ LbfgsInvHessProduct(steps, changes).todense() @ factor.T
        return (matrix + matrix.T) / 2
