"""Checks a central difference against one with another step."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from .._arguments.arrays import Array
from .fit import Fit

_RATIO = 4.0  # between neighbouring steps
_RUNGS = (0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6, 6)  # the powers of it, nearest first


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
    step = max(step, limits[0])
    at = cache(lambda rung: measure(step * _RATIO**rung))
    best = Checked(at(0), step, math.inf)
    for rung in _RUNGS:
        if rung and not limits[0] <= step * _RATIO**rung <= max(limits[1], step):
            continue
        error = np.abs(at(rung + 1) - at(rung)).max(initial=0) / np.float64(size(at(rung)))
        if error < best.error:
            best = Checked(at(rung), step * _RATIO**rung, float(error))
        if best.error <= tolerance:
            return best
    # Truncation is 16 times as large at the longer step, so a nearer one judges more fairly.
    error = np.abs(measure(1.5 * best.step) - best.value).max(initial=0)
    return best._replace(error=min(best.error, float(3 * error / np.float64(size(best.value)))))


def gradient_change(fit: Fit, move: Array) -> Array:
    """H move, by a central difference."""
    return (fit.evaluate(fit.x + move)[1] - fit.evaluate(fit.x - move)[1]) / 2


def second_difference(fit: Fit, f: float, move: Array) -> float:
    """move'H move, by values of f."""
    return (fit.value(fit.x + move) - f) + (fit.value(fit.x - move) - f)
