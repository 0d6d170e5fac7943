"""The inverse Hessian of a small problem, from the conjugate directions of the convergence test.

That test needs only a digit or two of each curvature. In the basis of its directions the Hessian is
near the identity, however collinear the parameters, so central differences there add the rest.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arguments.arrays import Array
from .._bridge.starting import new_run, start
from .._bridge.survey import Survey
from .._objectives.differences.hessian import coupling, mixed_differences
from .._objectives.differences.stencil import Stencil
from .._objectives.forms import Objective
from .checks import check_flat, check_gradient, doubt_of_error
from .fit import Fit
from .inverse import InverseHessian, NoCovariance, saddle
from .steps import check_steps, gradient_change

MOST_PARAMETERS = 1000  # for which the test can measure the whole Hessian
# Steps are in standard errors for errordef = 1/2: a step t along a direction raises f by t^2 / 2.
_TOLERANCE, _TOLERANCE_BY_VALUES = 1e-4, 1e-3  # in an entry of the Hessian in the basis
_NEAR_BOUND = 1e-3  # standard errors: a parameter that is nearer leaves no room to measure it
_WELL_CONDITIONED = 0.3  # the least eigenvalue, in a basis that needs no further pass
_MOST_PASSES = 3
_LEAST_SHARE, _MOST_SHARE = 1e-6, 1e-2  # of a flat direction, that an error may leave in a parameter


@dataclass
class Directions(InverseHessian):
    curved: Array  # columns U with U'HU = I
    flat: Array  # columns along which f has no curvature

    def solve(self, b: Array) -> Array:
        product: Array = self.curved @ (self.curved.T @ b)
        return product

    def precondition(self, v: Array) -> Array:
        product: Array = super().precondition(v) + self.flat @ (self.flat.T @ v)
        return product


@dataclass
class _Test:
    """What the convergence test has measured."""

    inverse: Directions
    step: float  # that of its probes
    newton_share: float  # the most that Newton's step moves a parameter, relative to its size
    curves_down: bool


def _run_test(fit: Fit, lower: Array, upper: Array) -> _Test:
    fun, jac = (fit.evaluate, True) if fit.has_gradient else (fit.value, None)
    objective = Objective(fun, jac, (), fit.x, warns_of_cost=False)
    run = new_run(fit.x, objective.settings, None, np.c_[lower, upper])
    survey = Survey(run)
    survey.measure_only()
    start(run, fit.x)
    objective.solve(run, objective.settings, None, {})
    if run.error is not None:
        raise run.error
    if run.last_test()[0] != "dense":
        raise NoCovariance("f or its gradient is not finite at x, or right beside it")
    basis, shapes, curvatures, _ = survey.directions()
    unit, scales, change, newton_share = survey.sizes()
    is_curved = shapes == "curved"
    curved = basis[:, is_curved] / np.sqrt(np.abs(curvatures[is_curved]) / unit)
    flat = basis[:, shapes == "flat"]
    flat /= np.linalg.norm(flat / scales[:, None], axis=0)
    is_free, none = shapes != "active", np.zeros(fit.x.size, bool)
    variances = np.sum(curved**2, axis=1)
    inverse = Directions(
        run.first_f, is_free, none, variances, scales, math.nan, survey.decrement / unit, curved, flat
    )
    return _Test(inverse, math.sqrt(change), newton_share, bool((curvatures[is_curved] < 0).any()))


def _test_clear_of_bounds(fit: Fit, errordef: float) -> _Test:
    """Hold the parameters that are on a bound, or all but. The decrement still counts them."""
    test = _run_test(fit, fit.lower, fit.upper)
    first = test.inverse
    step = min(test.step, _NEAR_BOUND * math.sqrt(2 * errordef))
    room = np.minimum(fit.x - fit.lower, fit.upper - fit.x)
    is_held = ~first.is_free | (room <= step * np.minimum(first.scales, np.abs(fit.x) + 1))
    if (is_held & first.is_free).any():
        test = _run_test(fit, *(np.where(is_held, fit.x, side) for side in (fit.lower, fit.upper)))
        test.inverse.decrement, test.inverse.scales = first.decrement, first.scales
    return test


def measure_roughly(fit: Fit, errordef: float) -> tuple[Directions, bool]:
    """To a few percent. Also return whether f curves upwards in every direction."""
    test = _test_clear_of_bounds(fit, errordef)
    return test.inverse, not (test.curves_down or test.inverse.flat.size)


def _table_by_gradients(fit: Fit, basis: Array, step: float, longest: float) -> tuple[Array, ...]:
    """Return U'HU, the step of each column, and their errors."""

    def column(j: int, t: float) -> Array:
        product: Array = basis.T @ gradient_change(fit, t * basis[:, j]) / t
        return product

    columns = [
        check_steps(partial(column, j), step, _TOLERANCE, partial(_entry, j), (0, longest))
        for j in range(basis.shape[1])
    ]
    table, steps, errors = map(np.array, zip(*columns, strict=True))
    return (table + table.T) / 2, steps, errors


def _entry(j: int, column: Array) -> float:
    return abs(float(column[j]))


def _table_by_values(
    fit: Fit, f: float, basis: Array, step: float, longest: float
) -> tuple[Array, ...]:
    stencil = Stencil(fit.calls, fit.x, f, basis)

    def parabola(j: int, t: float) -> Array:
        return stencil.parabolas(np.array([j]), np.array([t]))[1] / t**2

    diagonal = [
        check_steps(partial(parabola, j), step, _TOLERANCE_BY_VALUES, partial(_entry, 0), (0, longest))
        for j in range(basis.shape[1])
    ]
    curvatures, steps, errors = map(np.array, zip(*diagonal, strict=True))
    table = np.diag(curvatures[:, 0])
    for moves in (basis * steps, -basis * steps):  # whose cubic terms cancel
        alone = fit.calls.values(fit.x + moves.T, steps.size) - f
        table += mixed_differences(stencil, moves, alone) / np.outer(steps, steps) / 2
    return table, steps, errors


def _refine(fit: Fit, test: _Test, errordef: float) -> tuple[Array, Array, float]:
    """Return the curved directions with U'HU = I, steps that suit them, and the error of that."""
    basis, longest = test.inverse.curved, math.sqrt(2 * errordef)
    if not basis.size:
        return basis, np.empty(0), 0
    tabulate = (
        partial(_table_by_gradients, fit)
        if fit.has_gradient
        else partial(_table_by_values, fit, test.inverse.f)
    )
    for _ in range(_MOST_PASSES):
        table, steps, errors = tabulate(basis, test.step, longest)
        if not (np.isfinite(table).all() and table.diagonal().all()):
            raise NoCovariance("f is too noisy near x, or not finite, to measure its curvature")
        values, vectors = np.linalg.eigh(table)
        # The symmetric root, so that each direction stays near the one that its step suits.
        basis = basis @ (vectors / np.sqrt(np.abs(values))) @ vectors.T
        if np.abs(values).min() > _WELL_CONDITIONED:
            break
    error = float(errors.max() / min(np.abs(values).min(), 1))
    if values.min() < 0:
        raise saddle() if error < 1 else NoCovariance(doubt_of_error(error))
    return basis, steps, error


def _moved_by(fit: Fit, test: _Test, flat: Array, curved: Array, steps: Array) -> Array:
    """Which parameters a flat direction moves, by more than its error can explain."""
    f = test.inverse.f

    def couplings(t: float) -> Array:
        if fit.has_gradient:
            return np.asarray(curved.T @ gradient_change(fit, t * flat) / t)
        first = (fit.value(fit.x + t * flat) - fit.value(fit.x - t * flat)) / 2
        return coupling(Stencil(fit.calls, fit.x, f), t * flat, first, curved * steps) / steps / t

    shares, _, error = check_steps(couplings, test.step, _LEAST_SHARE / 100, lambda _: 1)
    flat = flat - curved @ np.nan_to_num(shares)
    # Beside the floor of a curved valley, the direction is off by about as much as x is.
    least = np.clip(max(10 * error, 10 * test.newton_share), _LEAST_SHARE, _MOST_SHARE)
    scales = test.inverse.scales
    moved: Array = np.abs(flat) > least * np.maximum(np.linalg.norm(curved, axis=1), scales)
    return moved | (np.abs(flat) / scales > _MOST_SHARE)


def measure(fit: Fit, errordef: float) -> Directions:
    test = _test_clear_of_bounds(fit, errordef)
    curved, steps, error = _refine(fit, test, errordef)
    inverse = replace(test.inverse, curved=curved, diagonal=np.sum(curved**2, axis=1))
    doubts = [doubt_of_error(error), check_flat(fit, inverse.f, inverse.flat, inverse.scales, errordef)]
    for flat in inverse.flat.T:
        inverse.is_undetermined |= _moved_by(fit, test, flat, curved, steps)
    if fit.has_gradient and curved.size:
        doubts.append(check_gradient(fit, inverse.f, curved @ steps / math.sqrt(steps.size)))
    inverse.doubts = [doubt for doubt in doubts if doubt]
    inverse.logdet = (
        -math.inf if inverse.flat.size else -2 * np.linalg.slogdet(curved[inverse.is_free])[1]
    )
    return inverse
