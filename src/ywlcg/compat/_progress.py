"""Follows a run, for the stop rules that only SciPy has, and for `hess_inv`."""

import itertools
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LbfgsInvHessProduct

from .._arguments.arrays import Array
from .._bridge.run import Run
from ._options import DEFAULTS


class Progress:
    """The observer of a run. `verdict` is SciPy's status with a message, once a rule has held."""

    def __init__(
        self, run: Run, method: str, options: Mapping[str, Any], watcher: Callable[[], None]
    ) -> None:
        self.run, self.method, self.options, self.watcher = run, method, options, watcher
        self.verdict: tuple[int, str] | None = None
        self.f = np.nan
        kept = {"CG": 0, "BFGS": None, "L-BFGS-B": int(options.get("maxcor", 0)) + 1}[method]
        self.points: deque[tuple[Array, Array]] = deque(maxlen=kept)

    def __call__(self) -> None:
        run, f_old = self.run, self.f
        self.f = run.last_step()[1]
        if self.method != "CG":
            self.points.append((run.iterate_x(), run.iterate_gradient()))
        self.watcher()
        if run.status == 0 or not np.isfinite(self.f):
            return
        self.verdict = self._by_gradient() or (self._by_step(f_old) if run.steps else None)
        if self.verdict is not None:
            raise StopIteration

    def _by_gradient(self) -> tuple[int, str] | None:
        order, gtol = self.options.get("norm", 1), self.options["gtol"]
        if order < 1 and (norm := np.linalg.norm(self.run.iterate_gradient(), order)) <= gtol:
            return 0, f"Converged: the gradient norm is {norm:.3g} <= gtol = {gtol:g}."
        return None

    def _by_step(self, f_old: float) -> tuple[int, str] | None:
        options = self.options
        if self.method == "L-BFGS-B":
            change = abs(f_old - self.f) / max(abs(f_old), abs(self.f), 1)
            if change <= options["ftol"]:
                return 0, f"Converged: f changed by {change:.3g} <= ftol = {options['ftol']:g}."
            # Whoever raises maxls wants no search to fail for it.
            if options["maxls"] < min(self.run.trials, DEFAULTS[self.method]["maxls"]):
                return 2, f"A line search took over maxls = {options['maxls']} trials: raise it."
        elif xrtol := options.get("xrtol"):
            (x_old, _), (x, _) = self.points[-2], self.points[-1]
            if np.linalg.norm(x - x_old) <= xrtol * (xrtol + np.linalg.norm(x)):
                return 0, f"Converged: the last step was within xrtol = {xrtol:g} of x."
        return None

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
