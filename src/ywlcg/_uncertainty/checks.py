"""Reasons to doubt a measured Hessian. Each function returns a warning, or an empty string."""

import math

import numpy as np

from .._arguments.arrays import Array
from .._objectives.differences import noise
from .._objectives.differences.calls import Calls, Function
from .directions import Directions
from .fit import Fit
from .steps import gradient_change, second_difference

_MOST_ERROR = 0.02  # the relative error in a variance from which there is a warning
_MOST_GAIN = 0.01  # f is this share of errordef higher a tenth of a standard error from its minimum
# Noise in f above this share of errordef may hide a curvature.
_MOST_NOISE, _MOST_NOISE_BY_VALUES = 1e-4, 1e-8
_MISMATCH = 0.2  # by this share, the curvatures by f and by its gradient may differ
_LONGER = 30  # values of f need a step this many times as long as gradients do
FLAT_STEP = 1e-3  # the length of a probe along a flat direction, as a share of x


def doubt_of_error(error: float) -> str:
    if error <= _MOST_ERROR:
        return ""
    by = f"by {error / 2:.0%}" if error < 1 else "altogether"
    return (
        "f is too noisy, or not smooth enough, to measure its curvature well: the errors may be "
        f"wrong {by}. An exact gradient helps, as does float64 throughout"
    )


def is_near_minimum(decrement: float, errordef: float) -> bool:
    return not decrement / 2 > _MOST_GAIN * errordef


def doubt_of_minimum(decrement: float, errordef: float) -> str:
    if is_near_minimum(decrement, errordef):
        return ""
    return (
        f"x is not a minimum: Newton's step would lower f by about {decrement / 2:.3g}, so the "
        "errors are not those of the best fit. Run ywlcg.minimize from x, without gtol"
    )


def noise_along(fit: Fit, f: float, move: Array) -> float:
    calls = Calls(Function(fit.value, (), fit.x.shape, False), fit.calls.box, {}, None)
    return noise.measure(calls, fit.x.astype(float), f, move)


def check_gradient(fit: Fit, f: float, unit: Array, step: float, errordef: float) -> str:
    """A gradient that is wrong by a factor has the right zero, and the wrong errors."""

    def mismatch(move: Array) -> float:
        by_gradient = float(move @ gradient_change(fit, move))
        return abs(second_difference(fit, f, move) - by_gradient) - _MISMATCH * abs(by_gradient)

    moves = np.outer([step, _LONGER * step, math.sqrt(errordef) / _LONGER], unit)
    if not all(mismatch(each) > 0 for each in moves):
        return ""
    if not all(mismatch(each) > 10 * noise_along(fit, f, each) > 0 for each in moves):
        return ""
    return (
        "f and its gradient curve differently at x, so the errors may be wrong: "
        "try ywlcg.check_gradient"
    )


def check_flat(fit: Fit, found: Directions, errordef: float) -> str:
    """Noise, a kink or a slope can make a direction look flat, though its error is finite."""
    f, most_noise = found.f, (_MOST_NOISE if fit.has_gradient else _MOST_NOISE_BY_VALUES) * errordef
    for direction in found.flat.T:
        size = np.maximum(np.abs(fit.x), np.minimum(found.scales, 1))
        move = FLAT_STEP * direction / np.abs(direction / size).max()
        rises = np.array([fit.value(fit.x + t * move) - f for t in (-1, 1, -0.25, 0.25)])
        roughness = noise_along(fit, f, move)
        negligible = max(10 * roughness, 1e-12 * abs(f))
        # Along a curved valley f rises as the fourth power, and at a kink as the first.
        is_kink = rises.min() > max(negligible, rises[:2].sum() / 50)
        if is_kink:
            return doubt_of_error(math.inf)
        if (level := max(roughness, found.noise * (not fit.has_gradient))) > most_noise:
            return (
                f"f is too noisy, or not smooth enough (by about {level:.0e}), to show a weak "
                "curvature: an infinite error may be wrong, and the others too small. An exact "
                "gradient helps, as does float64 throughout"
            )
        if -rises.min() > FLAT_STEP * _MOST_GAIN * errordef + negligible:
            return "x is not a minimum: f falls along a direction in which it has no curvature"
    return ""
