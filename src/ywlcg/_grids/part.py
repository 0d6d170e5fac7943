"""A grid that is only a part of x, as when a tree holds a field and a few scalars."""

from typing import Any

import numpy as np

from .._arguments.arrays import Array
from .._arguments.bounds import Limits
from .._arguments.grid import Part
from .._built.candidate import Stage
from .preconditioner import GridPreconditioner


class PartialGridPreconditioner(GridPreconditioner):
    """Preconditions the grid, and scales each other variable by |s_i| / |y_i| of recent steps.

    Only `minimize` takes a tree, so this class is never saved in a checkpoint.
    """

    def __init__(self, part: Part, n: int, limits: Limits | None) -> None:
        self.inside = part.places
        self.others = np.r_[: part.places.start, part.places.stop : n]
        self.squares = np.zeros((2, self.others.size))  # decaying sums of s^2 and of y^2
        if limits is not None:
            lower, upper = (side if side.size == 1 else side[self.inside] for side in limits)
            limits = lower, upper
        super().__init__(part.shape, False, limits)
        self._g: Array = np.empty(0)  # the whole gradient at the trial, kept during the probes

    def perturb(self, trial: Array) -> None:
        super().perturb(trial[self.inside])

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> Stage:
        if self.probes is None:
            self._g = g.copy()
        return super().record(f, g[self.inside], x[self.inside], trial[self.inside], is_lower)

    def end_probes(self) -> tuple[float, Array] | None:
        first, g, self._g = super().end_probes(), self._g, np.empty(0)
        return first and (first[0], g)

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        self.squares = self.squares / 2 + np.square([s[self.others], y[self.others]])
        return super().learn(s[self.inside], y[self.inside], x[self.inside], g[self.inside])

    def apply(self, q: Array, x: Array, g: Array) -> Array:
        product: Any = np.empty(q.size)
        product[self.inside] = super().apply(q[self.inside], x[self.inside], g[self.inside])
        scales = np.sqrt(self.squares[0] / self.squares[1])
        is_known = (scales > 0) & (scales < np.inf)
        typical = np.abs(product[self.inside]).sum() / np.abs(q[self.inside]).sum()
        product[self.others] = q[self.others] * np.where(is_known, scales, np.nan_to_num(typical))
        return np.asarray(product)
