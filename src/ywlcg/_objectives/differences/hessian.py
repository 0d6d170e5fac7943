"""Measures the Hessian by values of f, for the engine to decompose.

Differences give it only to a few digits. That is enough to find its soft directions, and each of
those then gets a step of its own, along which its slope and curvature are exact again.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..._arguments.arrays import Array
from ..._bridge.survey import Survey
from .noise import EPSILON, Noise
from .stencil import Profile, Stencil
from .steps import fit

_LEAST_ERROR = 3e-4  # in an eigenvalue, where the diagonal is 1
_VERY_SOFT = 1e-6  # such an eigenvalue may be only what the error leaves of stiffer directions
_LONG_STEP = 1e-3  # of x: over a shorter one, f is taken to be a parabola
_PLAIN = 1e-10  # of the scale of f: a tail that has levelled off is no parabola over such a change
_IGNORED_STEP = 1e-2  # of x
_CLEAR = 10  # times the noise
_MISFIT = 0.1
_LEAST_SHARE = 0.3  # of a second difference: less curvature may be the error of the rule


@dataclass(frozen=True)
class Shapes:
    """What f does along some directions, per step."""

    profile: Profile
    slopes: Array  # the first differences, with less bias
    bends: Array  # and the second
    is_curved: Array
    rises: Array  # both ways, though not as a parabola


def _widened(stencil: Stencil, profile: Profile, which: Array, ratios: Array) -> Profile:
    """Richardson's rule, from steps `ratios` times as long, takes out cubic and quartic terms."""
    far_first, far_second, _ = stencil.parabolas(which, ratios * profile.steps[which])
    first, second = profile.first.copy(), profile.second.copy()
    first[which] = (ratios**3 * first[which] - far_first) / (ratios**3 - ratios)
    second[which] = (ratios**4 * second[which] - far_second) / (ratios**4 - ratios**2)
    is_known = np.isfinite(first + second)
    return Profile(
        profile.steps,
        np.where(is_known, first, profile.first),
        np.where(is_known, second, profile.second),
    )


def _plain_ratios(stencil: Stencil, second: Array) -> Array:
    ratios: Array = np.clip(np.sqrt(_PLAIN * abs(stencil.f) / np.abs(second)), 2, 100)
    return ratios


def _shapes(profile: Profile, wide: Profile, is_curved: Array, fall: Array, noise: float) -> Shapes:
    """A flat direction has no more slope than either estimate, or than `fall`."""
    least = np.minimum(np.minimum(np.abs(profile.first), np.abs(wide.first)), fall)
    flat_slopes = np.copysign(np.where(least > 2 * noise, least, 0), wide.first)
    rises = ~is_curved & (profile.second > 4 * np.abs(profile.first) + _CLEAR * noise)
    bends = np.where(is_curved, wide.second, np.where(rises, 0, profile.second))
    return Shapes(profile, np.where(is_curved, wide.first, flat_slopes), bends, is_curved, rises)


def shapes_of_axes(stencil: Stencil, profile: Profile, noise: Noise) -> Shapes:
    """A parabola is in doubt if its step is long, or its vertex is as near as on a tail."""
    floor, first, second = noise.at(stencil.f), np.abs(profile.first), np.abs(profile.second)
    is_doubtful = (profile.steps > _LONG_STEP * np.abs(stencil.x)) | (
        (first > 0.3 * second) & (first < 300 * second)
    )
    (which,) = np.nonzero(is_doubtful & (second > _CLEAR * floor))
    # Rounding grows with a step beyond the size of x, though not as its square.
    is_far = profile.steps[which] > np.maximum(np.abs(stencil.x[which]), 1)
    ratios = np.where(is_far, 100, _plain_ratios(stencil, second[which]))
    wide = _widened(stencil, profile, which, ratios)
    misfits = np.abs(wide.second - profile.second)[which] * (ratios**2 - 1) - 3 * floor
    is_curved = second > _CLEAR * floor
    is_curved[which] = misfits <= np.minimum((ratios - 1) * _MISFIT, 0.5) * second[which]
    # Where a wall on one side has made the first difference, f does not fall by as much.
    return _shapes(profile, wide, is_curved, np.maximum(first - profile.second / 2, 0), floor)


def _shapes_of_soft(stencil: Stencil, profile: Profile, noise: Noise) -> Shapes:
    """A straight line leaves a valley that curves, whose wall adds a quartic term."""
    floor = noise.at(stencil.f)
    is_curved = np.abs(profile.second) > np.maximum(_CLEAR * floor, EPSILON * profile.steps**2)
    (which,) = np.nonzero(is_curved)
    wide = _widened(stencil, profile, which, _plain_ratios(stencil, profile.second[which]))
    is_curved &= (wide.second / profile.second > _LEAST_SHARE) & (
        np.abs(wide.second) > _CLEAR * floor
    )
    return _shapes(profile, wide, is_curved, np.abs(profile.first), floor)


def mixed_differences(stencil: Stencil, moves: Array, alone: Array) -> Array:
    """Those of each pair of moves. A pair that leaves the domain counts as uncoupled."""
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
    profile = shapes.profile
    table = np.diag(shapes.bends)
    alone = (signs * profile.first + profile.second / 2)[live]
    table[np.ix_(live, live)] += mixed_differences(stencil, (moves * signs)[:, live], alone)
    steps = signs * profile.steps
    scaled: Array = table / steps / steps[:, None]
    return scaled


def _record(survey: Survey, j: int, shapes: Shapes, k: int, row: Array) -> None:
    """Direction j of the survey is the k-th of the shapes."""
    step = shapes.profile.steps[k]
    survey.record(j, step, shapes.slopes[k] / step, row, shapes.is_curved[k], shapes.rises[k])


def _measure_soft(survey: Survey, outer: Stencil, noise: Noise, change: float) -> None:
    basis, kinds, curvatures, reaches = survey.directions()
    (soft,), (firm,) = np.nonzero(kinds == "unmeasured"), np.nonzero(kinds == "curved")
    stencil = Stencil(outer.calls, outer.x, outer.f, basis[:, soft])
    steps = np.sqrt(change / np.maximum(np.abs(curvatures[soft]), _VERY_SOFT))
    profile = fit(stencil, steps, noise, most=reaches[soft])
    is_known = np.isfinite(profile.first + profile.second)
    profile = profile.without(~is_known)
    shapes = _shapes_of_soft(stencil, profile, noise)
    moves, rows = basis[:, soft] * profile.steps, np.zeros((soft.size, kinds.size))
    rows[:, soft] = _table_of(outer, moves, np.ones(soft.size), shapes, shapes.is_curved)
    is_very_soft = np.abs(profile.second) < _VERY_SOFT * profile.steps**2
    firm_steps = np.sqrt(change / np.abs(curvatures[firm]))
    for k in np.flatnonzero(is_very_soft & is_known & ~shapes.rises).tolist():
        mixed = coupling(outer, moves[:, k], profile.first[k], basis[:, firm] * firm_steps)
        rows[k, firm] = mixed / firm_steps / profile.steps[k]
    for k, j in enumerate(soft.tolist()):
        _record(survey, j, shapes, k, rows[k])


def measure(survey: Survey, stencil: Stencil, shapes: Shapes, noise: Noise) -> None:
    """`shapes` are those of the axes."""
    profile, is_free = shapes.profile, survey.directions()[1] != "active"
    responses = np.abs(profile.second[shapes.is_curved & is_free])
    change = responses.mean() if responses.size else noise.central_response(stencil.f) or 1.0
    error = max(_LEAST_ERROR, noise.at(stencil.f) / responses.min(initial=change) / 3)
    # Two variables that f ignores one at a time may still be coupled, as in a product at 0.
    is_ignored = (profile.first == 0) & (profile.second == 0)
    steps = np.minimum(profile.steps, _IGNORED_STEP * np.maximum(np.abs(stencil.x), 1))
    profile = replace(profile, steps=np.where(is_ignored, steps, profile.steps))
    shapes = replace(shapes, profile=profile)
    signs = stencil.calls.box.inward_signs(stencil.x, profile.steps)
    live = is_free & (shapes.is_curved | is_ignored)
    table = _table_of(stencil, np.diag(profile.steps), signs, shapes, live)
    for j in np.flatnonzero(is_free).tolist():
        _record(survey, j, shapes, j, table[j])
    while survey.decompose(change, error):
        _measure_soft(survey, stencil, noise, change)
