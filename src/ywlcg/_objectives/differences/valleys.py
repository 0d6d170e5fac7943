"""Looks for a lower point along the floor of a curved valley."""

import math

import numpy as np

from ..._arguments.arrays import Array
from .noise import Noise
from .stencil import Stencil

_HIDDEN = 1e-6  # of |f|: a valley hides as much as its condition number times the noise
_LEAST_CONDITION, _MOST_CONDITION = 1e2, 1e6
_STRIDE = 1e-2  # of x


def falls_along_floor(stencil: Stencil, moves: Array, scales: Array, noise: Noise) -> bool:
    """Step well along the softest direction, either way, and then back down to the valley's floor.

    Where the valley curves, noise hides its slope from any straight line. `moves` are conjugate,
    and `scales` are those of the variables. The calls keep the lowest point that this finds.
    """
    scaled = moves[scales > 0] / scales[scales > 0, None]
    if min(scaled.shape) < 2 or not np.isfinite(scaled).all():
        return False
    _, lengths, rotation = np.linalg.svd(scaled)
    condition = _HIDDEN * abs(stencil.f) / np.float64(noise.at(stencil.f))
    if not lengths[0] ** 2 > np.clip(condition, _LEAST_CONDITION, _MOST_CONDITION):
        return False
    along, walls = moves @ rotation[0], moves @ rotation[1:].T
    stride = _STRIDE * along / np.nanmax(np.abs(along / stencil.x))
    goal = stencil.f - min(5 * noise.at(stencil.f), 1e-3 * abs(stencil.f))
    return any(_floor_below(stencil, stencil.x + move, walls) < goal for move in (stride, -stride))


def _floor_below(stencil: Stencil, x: Array, walls: Array) -> float:
    """Newton's method across the valley, for as long as f drops fast."""
    count, f, height = walls.shape[1], stencil.calls.value(x), math.inf
    while 0 < f - stencil.f < height / 4:
        height = f - stencil.f
        steps = np.full(count, math.sqrt(height))
        first, second, _ = Stencil(stencil.calls, x, f, walls).parabolas(np.arange(count), steps)
        x = x - walls @ (steps * first / second)
        f = stencil.calls.value(x)
    return f
