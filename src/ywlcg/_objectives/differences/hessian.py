"""Measures the Hessian by values of f, for the engine to decompose.

Differences give it only to a few digits. That is enough to find its soft directions, and each of
those then gets a step of its own, along which its slope and curvature are exact again.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..._arguments.arrays import Array
from ..._bridge.measured_hessian import MeasuredHessian
from .noise import EPSILON, Noise
from .stencil import Models, Stencil
from .steps import fit

_LEAST_ERROR = 3e-4  # in an eigenvalue, where the diagonal is 1
_VERY_SOFT = 1e-6  # such an eigenvalue may be only what the error leaves of stiffer directions
_LONG_STEP = 1e-3  # of x: over a shorter one, f is taken to be a parabola
_TAIL_CHANGE = (
    1e-10  # of the scale of f: a tail that has levelled off is no parabola over such a change
)
_NO_EFFECT_STEP = 1e-2  # of x
_CLEAR = 10  # times the noise
_MISFIT = 0.1
_LEAST_SHARE = 0.3  # of a second difference: less curvature may be the error of the rule


@dataclass(frozen=True)
class Shapes:
    """The slope and the curvature of f along some directions, per step."""

    models: Models
    slopes: Array  # the first differences, with less bias
    curvatures: Array  # the second differences, with less bias
    is_curved: Array
    rises: Array  # f rises both ways, though not as a parabola


def _widened(stencil: Stencil, models: Models, which: Array, ratios: Array) -> Models:
    """Richardson's rule, from steps `ratios` times as long, takes out cubic and quartic terms."""
    far_first, far_second, _ = stencil.parabolas(which, ratios * models.steps[which])
    first, second = models.first.copy(), models.second.copy()
    first[which] = (ratios**3 * first[which] - far_first) / (ratios**3 - ratios)
    second[which] = (ratios**4 * second[which] - far_second) / (ratios**4 - ratios**2)
    is_known = np.isfinite(first + second)
    return Models(
        models.steps,
        np.where(is_known, first, models.first),
        np.where(is_known, second, models.second),
    )


def _wider_ratios(stencil: Stencil, second: Array) -> Array:
    ratios: Array = np.clip(np.sqrt(_TAIL_CHANGE * abs(stencil.f) / np.abs(second)), 2, 100)
    return ratios


def _shapes(models: Models, wide: Models, is_curved: Array, fall: Array, noise: float) -> Shapes:
    """A flat direction has no more slope than either estimate, or than `fall`."""
    least = np.minimum(np.minimum(np.abs(models.first), np.abs(wide.first)), fall)
    flat_slopes = np.copysign(np.where(least > 2 * noise, least, 0), wide.first)
    rises = ~is_curved & (models.second > 4 * np.abs(models.first) + _CLEAR * noise)
    curvatures = np.where(is_curved, wide.second, np.where(rises, 0, models.second))
    return Shapes(
        models, np.where(is_curved, wide.first, flat_slopes), curvatures, is_curved, rises
    )


def shapes_of_axes(stencil: Stencil, models: Models, noise: Noise) -> Shapes:
    """A parabola is in doubt if its step is long, or its vertex is as near as on a tail."""
    floor, first, second = noise.at(stencil.f), np.abs(models.first), np.abs(models.second)
    is_doubtful = (models.steps > _LONG_STEP * np.abs(stencil.x)) | (
        (first > 0.3 * second) & (first < 300 * second)
    )
    (which,) = np.nonzero(is_doubtful & (second > _CLEAR * floor))
    # Rounding grows with a step beyond the size of x, though not as its square.
    is_far = models.steps[which] > np.maximum(np.abs(stencil.x[which]), 1)
    ratios = np.where(is_far, 100, _wider_ratios(stencil, second[which]))
    wide = _widened(stencil, models, which, ratios)
    misfits = np.abs(wide.second - models.second)[which] * (ratios**2 - 1) - 3 * floor
    is_curved = second > _CLEAR * floor
    is_curved[which] = misfits <= np.minimum((ratios - 1) * _MISFIT, 0.5) * second[which]
    # Where a wall on one side has made the first difference, f does not fall by as much.
    return _shapes(models, wide, is_curved, np.maximum(first - models.second / 2, 0), floor)


def _shapes_of_soft(stencil: Stencil, models: Models, noise: Noise) -> Shapes:
    """A straight line leaves a valley that curves, whose wall adds a quartic term."""
    floor = noise.at(stencil.f)
    is_curved = np.abs(models.second) > np.maximum(_CLEAR * floor, EPSILON * models.steps**2)
    (which,) = np.nonzero(is_curved)
    wide = _widened(stencil, models, which, _wider_ratios(stencil, models.second[which]))
    is_curved &= (wide.second / models.second > _LEAST_SHARE) & (
        np.abs(wide.second) > _CLEAR * floor
    )
    return _shapes(models, wide, is_curved, np.abs(models.first), floor)


def mixed_differences(stencil: Stencil, moves: Array, alone: Array) -> Array:
    """The mixed difference of each pair of moves. It is 0 for one that leaves the domain."""
    pairs = list(itertools.combinations(range(alone.size), 2))
    points = (stencil.x + moves[:, i] + moves[:, j] for i, j in pairs)
    rows, columns = np.triu_indices(alone.size, 1)
    mixed = stencil.calls.values(points, len(pairs)) - stencil.f - alone[rows] - alone[columns]
    table = np.zeros((alone.size, alone.size))
    table[rows, columns] = table[columns, rows] = np.where(np.isfinite(mixed), mixed, 0)
    return table


def coupling(stencil: Stencil, move: Array, first: float, others: Array) -> Array:
    """The mixed differences of a long move. They are central in it, as its valley may curve."""
    points = (stencil.x + other + sign * move for other in others.T for sign in (1, -1))
    ahead, behind = stencil.calls.values(points, 2 * others.shape[1]).reshape(-1, 2).T
    mixed: Array = np.nan_to_num((ahead - behind) / 2 - first, posinf=0, neginf=0)
    return mixed


def _table_of(stencil: Stencil, moves: Array, signs: Array, shapes: Shapes, live: Array) -> Array:
    """u_i'H u_j for the directions whose steps, times `signs`, make these moves."""
    models = shapes.models
    table = np.diag(shapes.curvatures)
    alone = (signs * models.first + models.second / 2)[live]
    table[np.ix_(live, live)] += mixed_differences(stencil, (moves * signs)[:, live], alone)
    steps = signs * models.steps
    scaled: Array = table / steps / steps[:, None]
    return scaled


def _record(measured: MeasuredHessian, j: int, shapes: Shapes, k: int, row: Array) -> None:
    """Direction j of the Hessian is the k-th of the shapes."""
    step = shapes.models.steps[k]
    measured.record(j, step, shapes.slopes[k] / step, row, shapes.is_curved[k], shapes.rises[k])


def _measure_soft(
    measured: MeasuredHessian, outer: Stencil, noise: Noise, change: float, error: float
) -> None:
    basis, kinds, curvatures, reaches = measured.directions()
    (soft,), (firm,) = np.nonzero(kinds == "unmeasured"), np.nonzero(kinds == "curved")
    stencil = Stencil(outer.calls, outer.x, outer.f, basis[:, soft])
    steps = np.sqrt(change / np.maximum(np.abs(curvatures[soft]), _VERY_SOFT))
    models = fit(stencil, steps, noise, most=reaches[soft])
    is_known = np.isfinite(models.first + models.second)
    models = models.without(~is_known)
    shapes = _shapes_of_soft(stencil, models, noise)
    moves, rows = basis[:, soft] * models.steps, np.zeros((soft.size, kinds.size))
    rows[:, soft] = _table_of(outer, moves, np.ones(soft.size), shapes, shapes.is_curved)
    is_very_soft = np.abs(models.second) < max(_VERY_SOFT, _CLEAR * error**2) * models.steps**2
    firm_steps = np.sqrt(change / np.abs(curvatures[firm]))
    for k in np.flatnonzero(is_very_soft & is_known & ~shapes.rises).tolist():
        mixed = coupling(outer, moves[:, k], models.first[k], basis[:, firm] * firm_steps)
        rows[k, firm] = mixed / firm_steps / models.steps[k]
    for k, j in enumerate(soft.tolist()):
        _record(measured, j, shapes, k, rows[k])


def measure(measured: MeasuredHessian, stencil: Stencil, shapes: Shapes, noise: Noise) -> None:
    """Measure the whole Hessian, given the `shapes` of f along the axes."""
    models, is_free = shapes.models, measured.directions()[1] != "active"
    quadratic_terms = np.abs(models.second[shapes.is_curved & is_free])
    change = (
        quadratic_terms.mean() if quadratic_terms.size else noise.central_target(stencil.f) or 1.0
    )
    error = max(_LEAST_ERROR, noise.at(stencil.f) / quadratic_terms.min(initial=change) / 3)
    # Two variables with no effect one at a time may still be coupled, as in a product at 0.
    has_no_effect = (models.first == 0) & (models.second == 0)
    steps = np.minimum(models.steps, _NO_EFFECT_STEP * np.maximum(np.abs(stencil.x), 1))
    models = replace(models, steps=np.where(has_no_effect, steps, models.steps))
    shapes = replace(shapes, models=models)
    signs = stencil.calls.box.inward_signs(stencil.x, models.steps)
    live = is_free & (shapes.is_curved | has_no_effect)
    table = _table_of(stencil, np.diag(models.steps), signs, shapes, live)
    for j in np.flatnonzero(is_free).tolist():
        _record(measured, j, shapes, j, table[j])
    while measured.decompose(change, error):
        _measure_soft(measured, stencil, noise, change, error)
