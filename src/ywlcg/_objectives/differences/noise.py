"""The noise of f, and the second difference that stands clear of it.

The measurement is after More and Wild (2011), Estimating computational noise: along a short line a
smooth function is a quartic, and what is left is noise.
"""

import math

import numpy as np

from ..._arguments.arrays import Array
from .calls import Calls

EPSILON = float(np.finfo(float).eps)
_ROUNDING = 2 * EPSILON  # of |f|, until more is measured
_MOST_ASSUMED = 1e-12  # of |f|
_SLIGHT = 1e-4  # of |f| and its decrease
MOST_GROWTH = 300  # of true noise, as the steps over which it is measured grow
_MOST_SHORTENINGS = 12
_EXPIRY = 1e-12  # of the f at which noise was measured
_LEAST_TARGET = 200
_MOST_TARGET = 1e5  # times the noise: a larger second difference would gain nothing but truncation

# Uneven, so that a spacing which happens to suit the grid of a coarser type cannot hide it.
_OFFSETS = np.array([0.0, 7, -6, 13, -11, 18, -17])
_BEYOND_QUARTIC = np.linalg.svd(np.vander(_OFFSETS / _OFFSETS.max(), 5))[0][:, 5:].T


def measure(calls: Calls, x: Array, f: float, move: Array, due: float = 0) -> float:
    """Return the noise near x +- move, or NaN. If f does not change at all, return `due`.

    Over too long a move the shape of f passes for noise. Unlike noise, it fades with the move.
    """
    noise = _beyond_quartic(calls, x, f, move)
    for _ in range(_MOST_SHORTENINGS):
        if noise <= _SLIGHT * abs(f):
            break
        move = move / 4
        nearer = _beyond_quartic(calls, x, f, move)
        if not (0 < 30 * nearer < noise or math.isnan(noise)):
            break
        noise = nearer
    return noise or due


def _beyond_quartic(calls: Calls, x: Array, f: float, move: Array) -> float:
    """The residual of a quartic through seven values. It is 0 only if f does not change."""
    box, reach = calls.box, _OFFSETS.max()
    move = np.copysign(np.minimum(np.abs(move), 0.45 * box.most_room(x)), move)
    stride = (x + move / reach) - x  # exact, or the rounding of x would pass for noise
    span = reach * np.abs(stride)
    if not (box.contains(x - span) and box.contains(x + span)):
        x = x + span * (1.0 * (x - span < box.lower) - (x + span > box.upper))
        f = calls.value(x)
    points = (x + offset * stride for offset in _OFFSETS[1:])
    changes = np.append(0, calls.values(points, _OFFSETS.size - 1) - f)
    if not changes.any():
        return 0
    # Values on a coarse grid can fit a quartic by luck, so a repeated value counts as well.
    notches = np.diff(np.unique(changes))
    resolution = notches.min() / 2 if 0 < notches.size < changes.size - 1 else 0
    return float(np.max([2 * np.hypot.reduce(_BEYOND_QUARTIC @ changes), resolution, 1e-300]))


class Noise:
    """The noise of f as f falls. It is taken to fall as the root of f, as in a sum of squares.

    Any other noise is measured again before a convergence test.
    """

    def __init__(self, first_f: float) -> None:
        self._first_f, self._most_share = first_f, _MOST_ASSUMED
        self._known, self._known_at = _ROUNDING * abs(first_f), abs(first_f)
        self._first_measured: float | None = None

    def learn(self, noise: float, f: float) -> None:
        self._known, self._known_at, self._most_share = noise, max(abs(f), noise), math.inf
        if self._first_measured is None:
            self._first_measured = noise

    def is_plausible(self, noise: float, f: float) -> bool:
        """A greater roughness is a feature of f, unless the run began where f cancels to 0."""
        first = noise if self._first_measured is None else self._first_measured
        return noise <= max(_SLIGHT * (abs(f) + max(self._first_f - f, 0)), MOST_GROWTH * first)

    def at(self, f: float) -> float:
        if not self._known:
            return _ROUNDING * abs(f)
        faded = self._known * math.sqrt(min(max(abs(f), self._known) / self._known_at, 1))
        if self._most_share < math.inf or max(abs(f), self._known) < _EXPIRY * self._known_at:
            faded = min(faded, _MOST_ASSUMED * abs(f))
        return max(_ROUNDING * abs(f), faded)

    def scale(self, f: float) -> float:
        """The change in f over which it is expected to bend."""
        noise = self.at(f)
        return max(abs(f), _MOST_TARGET * noise, min(self._first_f - f, 1e9 * noise))

    def central_target(self, f: float) -> float:
        """The second difference that balances noise against truncation."""
        noise = self.at(f)
        return (
            noise * min(max(math.cbrt(self.scale(f) / noise), _LEAST_TARGET), _MOST_TARGET)
            if noise
            else 0.0
        )

    def forward_target(self, f: float) -> float:
        return 10 * self.at(f)
