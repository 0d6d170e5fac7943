"""Measures a large Hessian by coloured central differences, or takes the caller's."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._arguments.arrays import Array
from .._sparse.colouring import Colouring
from .._sparse.measuring import Measurement
from .fit import Fit
from .inverse import NoCovariance, require_room
from .steps import DECREMENT_FACTOR, NO_PARABOLA, check_steps, gradient_change

_FEWEST_FOR_SEARCH = 50
_DENSE_COPIES = 6
_NEGLIGIBLE = 1e-5  # a change in f, as a share of errordef
_FIRST_SHARE = 1e-5  # of x
_SHORTER, _MOST_SHORTENINGS = 100, 10
_MOST_PASSES = 3
_SAME_SCALE = 3  # a diagonal entry that falls by more, relative to its new value, was mostly noise
_LEAST_RESIDUAL = 1e-3  # a smaller residual is not taken for a missing entry
_STEP = 0.03  # the usual step, in standard errors of a parameter with the others held
_MOST_SHARE = 1e-3  # the step is at most this share of a typical x


class _Table:
    """The entries of a pattern, or of a whole matrix if that is None."""

    def __init__(self, pattern: Any, n: int) -> None:
        if pattern is None:
            require_room(_DENSE_COPIES * 8 * n * n, f"a dense Hessian of {n:,} parameters")
        self.pattern, self.n = pattern, n
        self.colouring = None if pattern is None else Colouring(pattern)

    def fill(self, product: Any, steps: Array) -> Array:
        """`product(move)` is H move. A parameter with a step of 0 gets no entries."""
        if self.colouring is None:
            table = np.zeros((self.n, self.n))
            for j in np.flatnonzero(steps):
                table[j] = np.where(steps, product(steps * (np.arange(self.n) == j)), 0) / steps[j]
            return (table + table.T) / 2
        values = np.zeros(self.pattern.nnz)
        for colour in range(self.colouring.count):
            move = steps * (self.colouring.colours == colour)
            if move.any():
                self.colouring.fill(colour, product(move), move, values)
        rows = np.repeat(steps, np.diff(self.pattern.indptr))
        return np.where((rows != 0) & (steps[self.pattern.indices] != 0), values, 0)

    def matrix(self, values: Array) -> Any:
        if self.pattern is None:
            return values
        parts = values, self.pattern.indices, self.pattern.indptr
        return scipy.sparse.csr_array(parts, self.pattern.shape, copy=True)


def _find_pattern(fit: Fit, f: float, g: Array, product: Any = None) -> Any:
    """None if the Hessian is dense."""
    given, x = fit.hessian, fit.x
    if given.pattern is not None or not given.may_search or x.size < _FEWEST_FOR_SEARCH:
        return given.pattern
    search = Measurement(x, (fit.lower, fit.upper), None)
    search.begin(f, g, x, x)
    while search.pattern is None and not search.is_dense:
        if product is not None:
            search.multiply(product)
        elif not search.record(fit.evaluate(search.perturbed(x))[1], x) and not search.base["size"]:
            raise NoCovariance("the gradient is not finite beside x")
    return search.pattern


def from_caller(fit: Fit, f: float, g: Array) -> Any:
    given = fit.hessian
    product: Any = given.product and partial(given.product, fit.x)
    if given.matrix is not None:
        matrix = given.matrix(fit.x)
        if not isinstance(matrix, LinearOperator):
            return matrix
        product = matrix.matvec
    table = _Table(_find_pattern(fit, f, g, product), fit.x.size)
    return table.matrix(table.fill(product, 1.0 * (fit.lower < fit.upper)))


def scales_of(matrix: Any) -> Array:
    """1 / sqrt(H_ii), or 0 for a parameter without curvature."""
    diagonal = np.abs(matrix.diagonal())
    return np.where(diagonal > 0, diagonal**-0.5, 0)


def usual_step(fit: Fit, scales: Array, errordef: float) -> float:
    typical = np.median(np.abs(fit.x[scales > 0] / scales[scales > 0])) if scales.any() else 0
    return float(min(_STEP * math.sqrt(2 * errordef), _MOST_SHARE * typical or math.inf))


def _is_flat(fit: Fit, g: Array, rough: Any, least: Array, errordef: float) -> Array:
    """Which parameters lie on a tail, or at a quartic minimum.

    Their curvature changes within a few Newton steps, over which f hardly falls.
    """
    scales = scales_of(rough)
    move = math.sqrt(DECREMENT_FACTOR) * g * scales**2
    is_doubtful = (np.abs(move) > DECREMENT_FACTOR * least) & (move * g < _NEGLIGIBLE * errordef)
    if not is_doubtful.any():
        return np.asarray(is_doubtful)
    room = np.minimum(fit.x - fit.lower, fit.upper - fit.x)
    move = move.clip(-room, room) * is_doubtful
    misfit = np.abs(gradient_change(fit, move) - rough @ move)
    return np.asarray(is_doubtful & (misfit > NO_PARABOLA * (abs(rough) @ np.abs(move))))


def _shortened(fit: Fit, first: Array, diagonal: Array, measure: Callable[[Array], Any]) -> Array:
    """Shorten each step until its diagonal entry repeats. One that never does keeps its step."""
    chosen, steps = first.copy(), first
    for _ in range(_MOST_SHORTENINGS):
        shorter = fit.rounded(steps / _SHORTER)
        again = measure(shorter).diagonal()
        repeats = np.abs(again - diagonal) < NO_PARABOLA * np.abs(again)
        chosen[repeats] = shorter[repeats]
        steps, diagonal = np.where(repeats, 0, shorter), again
    return chosen


def _rough_hessian(fit: Fit, g: Array, table: _Table) -> tuple[Any, Array]:
    """By forward differences. Also return the first steps that were tried.

    Those suit a typical parameter, and can be far too long for one such as a time of 1e-9.
    """
    x, below, above = fit.x, fit.x - fit.lower, fit.upper - fit.x

    def measure(steps: Array) -> Any:
        values = table.fill(lambda move: fit.evaluate(x + move)[1] - g, steps)
        return table.matrix(np.nan_to_num(values, posinf=0, neginf=0))

    share = max(_FIRST_SHARE, math.sqrt(np.finfo(x.dtype).eps))
    first = share * np.maximum(np.abs(x), np.median(np.abs(x)) or np.abs(x).mean() or 1)
    first = first.clip(0, np.maximum(below, above) / 2)
    first = fit.rounded(np.where(above > below, first, -first))
    rough, move = measure(first), fit.rounded(first / _SHORTER)
    misfit = np.abs(fit.evaluate(x + move)[1] - g - rough @ move)
    if np.all((misfit <= NO_PARABOLA * (abs(rough) @ np.abs(move)))[first != 0]):
        return rough, first
    return measure(_shortened(fit, first, rough.diagonal(), measure)), first


class Measured(NamedTuple):
    """The errors are those of a row, where the diagonal is 1."""

    matrix: Any
    step: float
    error: float  # by which two steps differ
    residual: float  # by which the matrix misses a probe of all parameters at once

    @property
    def lacks_entries(self) -> bool:
        return self.residual > _LEAST_RESIDUAL + 10 * self.error


def _by_central_differences(
    fit: Fit, table: _Table, scales: Array, step: float, rough: Any, first: Array, errordef: float
) -> Measured:
    """A few probes of all parameters at once find the best step. Where `first` is 0, none moves."""
    x, is_inside = fit.x, first != 0
    room = np.minimum(x - fit.lower, fit.upper - x)
    # Uneven, so that an entry which is read into the wrong column cannot cancel.
    rng = np.random.default_rng(0)
    weights = rng.choice([-1, 1], x.size) * rng.uniform(0.5, 1, x.size)

    def steps(t: float) -> Array:
        wanted = np.where(scales > 0, t * scales, np.abs(first)).clip(0, room / 2)
        return fit.rounded(np.maximum(wanted, 8 * np.spacing(np.abs(x))) * is_inside)

    move = cache(lambda t: fit.rounded(weights * steps(t)))
    change = cache(lambda t: gradient_change(fit, move(t)))

    def residuals(matrix: Any, t: float) -> Array:
        return np.asarray((change(t) - matrix @ move(t)) * scales * is_inside / t)

    # Subtract the rough matrix's product, as rounding and bounds make the steps uneven.
    limits = 0, math.sqrt(errordef / 8)
    _, step, error = check_steps(partial(residuals, rough), step, 0, lambda _: 1, limits)
    values = table.fill(partial(gradient_change, fit), steps(step))
    if not np.isfinite(values).all():
        raise NoCovariance("the gradient is not finite beside x")
    matrix = table.matrix(values)
    return Measured(matrix, step, error, float(np.abs(residuals(matrix, step)).max()))


def by_gradients(fit: Fit, f: float, g: Array, errordef: float) -> Measured:
    """Forward differences find the scale of each parameter, and central ones then measure.

    If noise has spoilt a scale, the new diagonal shows that, and serves for another pass.
    """
    table = _Table(_find_pattern(fit, f, g), fit.x.size)
    rough, first = _rough_hessian(fit, g, table)
    for _ in range(_MOST_PASSES):
        scales, before = scales_of(rough), rough.diagonal()
        step = usual_step(fit, scales, errordef)
        is_held = fit.is_held(g, scales, step, errordef)
        is_out = is_held | _is_flat(fit, np.where(is_held, 0, g), rough, np.abs(first), errordef)
        found = _by_central_differences(fit, table, scales, step, rough, first * ~is_out, errordef)
        rough = with_diagonal_added(found.matrix, before * is_out)
        if np.all(np.abs(rough.diagonal() - before) <= _SAME_SCALE * np.abs(rough.diagonal())):
            break
    if np.any((np.abs(g) * scales)[is_out & ~is_held] < 10 * found.error * found.step):
        found = found._replace(error=math.inf)  # noise in g may be why a parameter looked flat
    # Those on a bound keep their diagonal, for the decrement and for use as a preconditioner.
    return found._replace(matrix=with_diagonal_added(found.matrix, before * is_held))


def with_diagonal_added(matrix: Any, diagonal: Array) -> Any:
    is_sparse = scipy.sparse.issparse(matrix)
    return matrix + (scipy.sparse.diags_array(diagonal) if is_sparse else np.diag(diagonal))
