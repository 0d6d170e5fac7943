"""Central differences, each checked against one with another step."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from .._arguments.arrays import Array
from .fit import Fit

TOLERANCE, TOLERANCE_BY_VALUES = 1e-4, 1e-3  # in a curvature
NO_PARABOLA = 0.3  # a curvature with such an error does not count as one
# A step u must have u'Hu of at least this times Newton's decrement. Over a shorter one, even a
# quartic minimum or an exponential tail looks like a parabola.
DECREMENT_FACTOR = 100
_POWERS = (0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6, 6)  # the steps are the first times 4^power


class Checked(NamedTuple):
    value: Array
    step: float
    error: float  # inf if no two steps gave finite values


def check_steps(
    measure: Callable[[float], Array],
    step: float,
    tolerance: float,
    size: Callable[[Array], float],
    limits: tuple[float, float] = (0, math.inf),
) -> Checked:
    """Try steps near this one until two neighbours agree, relative to the `size` of their value."""
    step, at = max(step, limits[0]), cache(measure)
    best = Checked(at(step), step, math.inf)

    def compare(t: float, ratio: int) -> Checked:
        error = np.abs(at(ratio * t) - at(t)).max(initial=0) / np.float64(size(at(t)))
        value = at(t) + (at(t) - at(ratio * t)) / (ratio**2 - 1)  # Richardson's rule
        return Checked(value, t, float(error)) if error < best.error else best

    for t in (step * 4.0**power for power in _POWERS):
        if limits[0] <= t <= max(limits[1], step):
            best = compare(t, 4)
        if best.error <= tolerance:
            return best
    # Between noise and truncation, there may be room only for two steps that are closer.
    for t in (best.step / 2, best.step, 2 * best.step):
        best = compare(t, 2) if t >= limits[0] else best
    return best


def gradient_change(fit: Fit, move: Array) -> Array:
    """H move, by a central difference."""
    change: Array = fit.evaluate(fit.x + move)[1] - fit.evaluate(fit.x - move)[1]
    return change / 2


def second_difference(fit: Fit, f: float, move: Array) -> float:
    """move'H move, by values of f."""
    return (fit.value(fit.x + move) - f) + (fit.value(fit.x - move) - f)


class Line:
    """Central differences along u. No step is evaluated twice."""

    def __init__(self, fit: Fit, f: float, u: Array) -> None:
        self.has_gradient, self.u = fit.has_gradient, u
        self.product = cache(lambda t: gradient_change(fit, t * u) / t)
        self.rises = cache(lambda t: np.array([fit.value(fit.x + s * u) - f for s in (t, -t)]))

    def _curvature(self, t: float) -> Array:
        return np.array(
            [self.u @ self.product(t) if self.has_gradient else self.rises(t).sum() / t**2]
        )

    def slope(self, g: Array, t: float) -> float:
        """Along u. A gradient g by differences is too rough for a nearly flat direction."""
        return float(g @ self.u if self.has_gradient else self.rises(t) @ [0.5, -0.5] / t)

    def check_curvature(self, step: float, limits: tuple[float, float]) -> Checked:
        """u'Hu, with its relative error."""
        tolerance = TOLERANCE if self.has_gradient else TOLERANCE_BY_VALUES
        return check_steps(self._curvature, step, tolerance, lambda value: abs(value[0]), limits)
