"""Refines the Hessian that the convergence test has measured, and finds undetermined parameters.

In the basis of the test's directions the Hessian is near the identity, however collinear the
parameters are. So central differences in that basis give every variance to full relative accuracy.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from .._arguments.arrays import Array
from .._objectives.differences.hessian import coupling, mixed_differences
from .._objectives.differences.stencil import Stencil
from . import checks
from .directions import Directions, measure_directions, unit_columns
from .fit import Fit
from .inverse import NoCovariance, saddle
from .steps import (
    DECREMENT_FACTOR,
    NO_PARABOLA,
    TOLERANCE,
    Checked,
    Line,
    check_steps,
    second_difference,
)

_WELL_CONDITIONED = 0.3  # the least eigenvalue, in a basis that needs no further pass
_MOST_PASSES = 4
_ABOVE_NOISE = 100  # a second difference must be this many times the noise of f
_SECOND_STEP = 1e-3  # in standard errors. It is tried if the test's own step fails, as at f = 0.
# The range of the threshold below which an entry of a flat direction counts as error.
_LEAST_SHARE, _MOST_SHARE = 1e-6, 1e-2
_SPURIOUS = 5e-3  # a curvature that changes by this share, over this share of x, is not real
_LEAST_EIGENVALUE = 1e-14  # the least that values of f can show, where the diagonal is 1
_LONGEST = 1e9  # scaled length of a unit direction: beyond it, the curvature is rounding error
_ROUGH = 0.02  # the error that a rough variance may have
_POLISHING_STEPS = 50


def _check_line(fit: Fit, line: Line, found: Directions, errordef: float) -> Checked:
    if np.linalg.norm(line.u / found.scales) > _LONGEST:
        return Checked(np.zeros(1), found.step, math.inf)
    least = 0 if line.has_gradient else _ABOVE_NOISE * found.noise
    # The convergence test's decrement leaves out the directions that it took for flat.
    decrement = max(found.decrement, (found.g @ line.u) ** 2 * line.has_gradient)
    if checks.is_near_minimum(decrement, errordef):
        least = max(least, DECREMENT_FACTOR * decrement)
    limits = math.sqrt(least), math.sqrt(2 * errordef)
    checked = line.check_curvature(found.step, limits)
    if not checked.error < NO_PARABOLA:
        checked = line.check_curvature(_SECOND_STEP * limits[1], limits)
    # Where only ratios matter, a point just off the minimum shows a small, fast-changing curvature.
    move = checked.step * np.max(np.abs(line.u) / np.maximum(np.abs(fit.x), found.scales))
    is_spurious = checked.step < _SECOND_STEP * limits[1] and min(move, checked.error) > _SPURIOUS
    return checked._replace(error=math.inf) if is_spurious else checked


def _table_by_gradients(
    basis: Array, lines: list[Line], steps: Array, longest: float
) -> tuple[Array, Array]:
    """Return U'HU, and the error of each column."""

    def column(line: Line, step: float) -> Checked:
        return check_steps(
            lambda t: line.product(t) @ basis, step, TOLERANCE, lambda _: 1, (0, longest)
        )

    table, _, errors = map(np.array, zip(*map(column, lines, steps), strict=True))
    return (table + table.T) / 2, errors


def _mixed_by_values(stencil: Stencil, lines: list[Line], steps: Array) -> Array:
    """U'HU off its diagonal. Forwards and backwards, the cubic terms are opposite."""
    moves = np.array([line.u for line in lines]).T * steps
    ahead, behind = np.array([line.rises(t) for line, t in zip(lines, steps, strict=True)]).T
    mixed = mixed_differences(stencil, moves, ahead) + mixed_differences(stencil, -moves, behind)
    table: Array = mixed / 2 / np.outer(steps, steps)
    return table


def _with_hidden_curvatures(fit: Fit, found: Directions) -> Directions:
    """Noise can hide a curvature from the test's short probes, so try a long one."""
    steps = np.where(
        np.count_nonzero(found.flat, axis=0) == 1,
        checks.FLAT_STEP,
        math.sqrt(_ABOVE_NOISE * found.noise / _LEAST_EIGENVALUE),
    )
    room = np.minimum(fit.x - fit.lower, fit.upper - fit.x)[:, None] / np.abs(found.flat)
    moves = found.flat * np.fmin(steps, np.fmin.reduce(room) / 2)
    rises = np.array([second_difference(fit, found.f, u) if u.any() else 0 for u in moves.T])
    is_curved = (rises > _ABOVE_NOISE * found.noise) & (rises < math.inf)
    curved = np.c_[found.curved, moves[:, is_curved] / np.sqrt(rises[is_curved])]
    return replace(found, curved=curved, flat=found.flat[:, ~is_curved])


def _without_flat(basis: Array, flat: Array, scales: Array) -> Array:
    """Project out the flat directions, as a long move along one adds only rounding error."""
    flat, rows = unit_columns(flat, scales), scales[:, None]
    projected: Array = basis - flat @ np.linalg.lstsq(flat / rows, basis / rows, rcond=None)[0]
    return projected


def refine(
    fit: Fit, found: Directions, errordef: float, solve_rest: Callable[[Array], Array] | None = None
) -> tuple[Directions, Array, Array]:
    """Return the directions with U'HU = I, steps that suit them, and each variance's error.

    If they span only a subspace, `solve_rest` inverts H over a complement. They are then made
    conjugate to that, which needs a gradient.
    """
    basis, flat = found.curved, found.flat
    for passes_left in reversed(range(_MOST_PASSES)):
        basis = _without_flat(basis, flat, found.scales)
        lines = [Line(fit, found.f, u) for u in basis.T]
        checked = [_check_line(fit, line, found, errordef) for line in lines]
        is_kept = np.array([each.error < NO_PARABOLA for each in checked], bool)
        basis, flat = basis[:, is_kept], np.c_[flat, basis[:, ~is_kept]]
        if not is_kept.any():
            steps = values = slopes = np.empty(0)
            error = np.zeros(fit.x.size)
            break
        lines = list(compress(lines, is_kept))
        curvatures, steps, errors = map(np.array, zip(*compress(checked, is_kept), strict=True))
        basis = fit.rounded(basis.T * steps[:, None]).T / steps  # the moves that x really made
        if fit.has_gradient:
            table, errors = _table_by_gradients(basis, lines, steps, math.sqrt(2 * errordef))
        else:
            table = _mixed_by_values(Stencil(fit.calls, fit.x, found.f), lines, steps)
            table += np.diag(curvatures[:, 0])
        if not np.isfinite(table).all():
            raise NoCovariance("f or its gradient is not finite right beside x")
        if solve_rest is not None:
            products = np.transpose([line.product(t) for line, t in zip(lines, steps, strict=True)])
            corrections = solve_rest(products)
            basis, table = basis - corrections, table - products.T @ corrections
        error = np.nan_to_num(basis**2 @ errors / np.sum(basis**2, axis=1))
        values, vectors = np.linalg.eigh(table)
        basis = (
            basis @ vectors / np.sqrt(np.maximum(np.abs(values), max(errors.max(), TOLERANCE**2)))
        )
        slopes = [line.slope(found.g, t) for line, t in zip(lines, steps, strict=True)] @ vectors
        is_soft = np.abs(values) < _WELL_CONDITIONED
        if not is_soft.any() and (is_kept.all() or not passes_left):
            basis = basis @ vectors.T  # near the directions that the steps suit
            break
        if not passes_left:
            basis, flat = basis[:, ~is_soft], np.c_[flat, basis[:, is_soft]]
            steps, values, slopes = steps[~is_soft], values[~is_soft], slopes[~is_soft]
    flat, curves_down = unit_columns(flat, found.scales), bool((values < 0).any())
    decrement = max(found.decrement, float(np.sum(slopes**2 / np.abs(values))))
    found = replace(found, curved=basis, flat=flat, curves_down=curves_down, decrement=decrement)
    return found, steps, error


def _moved_by(fit: Fit, found: Directions, u: Array, steps: Array) -> Array:
    """Which parameters a flat direction moves, by more than its error can explain."""
    if np.count_nonzero(u) == 1:
        return np.asarray(u != 0)
    line, curved = Line(fit, found.f, u), found.curved
    stencil = Stencil(fit.calls, fit.x, found.f)

    def couplings(t: float) -> Array:
        if fit.has_gradient:
            return np.asarray(curved.T @ line.product(t))
        ahead, behind = (coupling(stencil, t * u, 0, curved * each) for each in (steps, -steps))
        return np.asarray((ahead - behind) / (2 * steps * t))

    # A share of a collinear direction moves a parameter by many times its scale.
    errors = np.maximum(np.linalg.norm(curved, axis=1), found.scales)
    tolerance = min(_LEAST_SHARE, _MOST_SHARE * np.min(found.scales / errors)) / 10
    shares, _, error = check_steps(couplings, steps.max(initial=found.step), tolerance, lambda _: 1)
    u = np.abs(u - curved @ np.nan_to_num(shares))
    # Beside the floor of a curved valley, the direction is off by about as much as x is.
    least = np.clip(10 * max(error, found.newton_share), _LEAST_SHARE, _MOST_SHARE)
    moved: Array = u > np.minimum(least * errors, _MOST_SHARE * found.scales)
    return moved


def _polished(fit: Fit, found: Directions, errordef: float) -> Fit | None:
    """If x is near the minimum but not at it, return the fit moved there. Otherwise None."""
    if not (found.decrement > found.noise and checks.is_near_minimum(found.decrement, errordef)):
        return None
    result = fit.minimize(fit.x, fit.lower, fit.upper, maxiter=_POLISHING_STEPS)
    if not checks.is_near_minimum(found.f - result.fun, errordef):
        return None
    moved = copy.copy(fit)
    moved.x = result.x
    return moved


def measure(fit: Fit, errordef: float, may_polish: bool = True) -> Directions:
    rough = _with_hidden_curvatures(fit, measure_directions(fit, errordef))
    found, steps, error = refine(fit, rough, errordef)
    # A Hessian that is singular at the minimum need not be so beside it, nor the reverse.
    is_doubtful = found.flat.size or found.curves_down or checks.doubt_of_error(error.max())
    if is_doubtful and may_polish and (polished := _polished(fit, found, errordef)):
        return measure(polished, errordef, may_polish=False)
    if found.curves_down:
        raise saddle()
    found.diagonal = np.sum(found.curved**2, axis=1)
    for u in found.flat.T:
        found.is_undetermined |= _moved_by(fit, found, u, steps)
    found.doubts = [
        checks.doubt_of_error(error[~found.is_undetermined].max(initial=0))
        or checks.check_flat(fit, found, errordef)
    ]
    if fit.has_gradient and steps.size:
        unit = found.curved.sum(axis=1) / math.sqrt(steps.size)
        found.doubts.append(checks.check_gradient(fit, found.f, unit, steps.min(), errordef))
    square = found.curved[found.is_free]
    found.logdet = -math.inf if found.flat.size else -2 * np.linalg.slogdet(square)[1]
    return found


def measure_roughly(fit: Fit, errordef: float) -> Directions:
    """To a few percent. The convergence test gives that, unless parameters are very collinear."""
    found = measure_directions(fit, errordef)
    inflation = np.max(found.diagonal / found.scales**2)  # of a variance, by the other parameters
    error = inflation * found.noise / max(found.step**2, found.noise) if found.noise else 0
    if (fit.has_gradient or error <= _ROUGH) and not found.flat.size:
        return found
    found = refine(fit, _with_hidden_curvatures(fit, found), errordef)[0]
    return replace(found, diagonal=np.sum(found.curved**2, axis=1))
