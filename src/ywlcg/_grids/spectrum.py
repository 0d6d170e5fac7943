"""An inverse Hessian H that is diagonal in a cosine, sine or Fourier basis.

Each mode has an eigenvalue k^2 of the grid's Laplacian, and log H is piecewise linear in log k^2,
with one such curve for each field. The fit minimises s'H^-1 s + y'Hy over the recent pairs, each
scaled to s'y = 1. That sum is convex in log H, and least where Hy = s.
"""

import numpy as np

from .._arguments.arrays import Array
from .._arguments.grid import Shape, field_axis
from .basis import Basis
from .layout import EDGES

LEVELS = 256  # the number of bins of log k^2, in which the modes' squares are summed
_KNOTS = 14  # the number of knots of the piecewise linear log H
_MEMORY = 0.8  # each new pair multiplies the weight of the older ones by this
_SWEEPS = 8  # iterations of the fit; one would be exact if the hat functions did not overlap

# The value of each knot's hat function (a column) at each level (a row).
_HATS = np.maximum(1 - np.abs(np.linspace(0, _KNOTS - 1, LEVELS)[:, None] - range(_KNOTS)), 0)


def _levels(basis: Basis, coupling: Array) -> Array:
    """For each mode, its flat index in a table with a row per field and a column per level."""
    squares, fields = np.zeros(()), np.zeros((), np.intp)
    for axis, along in enumerate(np.indices(basis.padded, sparse=True)):
        if basis.axes[axis].edge == "fields":
            fields = along
            continue
        angles = basis.axes[axis].angles()[along]
        near, far = np.maximum(coupling[axis], [1e-3, 0])
        squares = squares + near * np.sin(angles / 2) ** 2 + far * np.sin(angles) ** 2
    # The constant mode may have k^2 = 0, so give it the least positive k^2 to keep H finite.
    logs = np.log(np.maximum(squares, squares[squares > 0].min()))
    levels = np.rint((LEVELS - 1) * (logs - logs.min()) / np.ptp(logs)).astype(np.intp)
    return np.asarray(LEVELS * fields + levels).reshape(-1)


class Spectrum:
    """The fitted H, which `sums` and `weight` determine.

    `sums` holds three tables by field and level: the decaying sums of s^2 and of y^2 over the
    modes, and the latest pair's y^2 alone.
    """

    def __init__(self, shape: Shape, edges: Array, coupling: Array) -> None:
        self.basis = Basis(shape, [EDGES[edge] for edge in edges])
        self.levels = _levels(self.basis, coupling)
        axis = field_axis(shape)
        self.sums = np.zeros((3, 1 if axis is None else shape[axis], LEVELS))
        self.weight = 0.0  # the total weight of the pairs in the sums
        self.scales = np.ones(self.sums.shape[1:])  # the diagonal of H, by field and level

    def learn(self, s: Array, y: Array) -> None:
        """Add a pair to the sums, and fit H again. s and y are overwritten."""
        if not 0 < (sy := np.einsum("i,i", s, y)) < np.inf:
            return
        self.sums[:2] *= _MEMORY
        self.weight = _MEMORY * self.weight + 1
        for row, v in enumerate((s, y)):
            v = self.basis.to_modes(v, is_step=row == 0)
            v *= v
            self.sums[2] = np.bincount(self.levels, v, self.scales.size).reshape(-1, LEVELS) / sy
            self.sums[row] += self.sums[2]
        self.fit()

    def fit(self) -> None:
        steps, changes, last_change = self.sums
        scales = np.ones_like(steps)
        for _ in range(_SWEEPS):
            ratios = np.sqrt(((steps / scales) @ _HATS) / ((changes * scales) @ _HATS))
            # A knot with no modes, or none that has moved, is interpolated from its neighbours.
            for field, logs in enumerate(np.log(ratios)):
                if (known := np.flatnonzero(np.isfinite(logs))).size:
                    scales[field] *= np.exp(_HATS @ np.interp(range(_KNOTS), known, logs[known]))
        self.scales = scales / np.sum(last_change * scales)  # so that y'Hy = s'y

    @property
    def condition(self) -> float:
        """The condition number of H, for the field in which it is largest."""
        return float(np.max(self.scales.max(1) / self.scales.min(1)))

    @property
    def misfits(self) -> tuple[float, float]:
        """Return (s'H^-1 s)(y'Hy) / (s'y)^2 for this H and for the identity. An exact H gives 1."""
        steps, changes, _ = self.sums / self.weight
        ours = np.sum(steps / self.scales) * np.sum(changes * self.scales)
        return float(ours), float(steps.sum() * changes.sum())

    def apply(self, v: Array) -> Array:
        """Return Hv. v is overwritten."""
        v = self.basis.to_modes(v)
        v *= self.scales.take(self.levels)
        return self.basis.from_modes(v)
