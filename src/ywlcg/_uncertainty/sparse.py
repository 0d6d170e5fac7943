"""Measures a large Hessian by coloured central differences, or takes the caller's."""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._arguments.arrays import Array
from .._sparse.colouring import Colouring
from .._sparse.measuring import Measurement
from .fit import Fit
from .inverse import NoCovariance, require_room
from .steps import AMPLE, NO_PARABOLA, check_steps, gradient_change

_FEWEST_FOR_SEARCH = 50
_DENSE_COPIES = 6
_NEGLIGIBLE = 1e-5  # a change in f, as a share of errordef
_FIRST_SHARE = 1e-5  # of x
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
        elif not search.record(fit.evaluate(search.nudged(x))[1], x) and not search.base["size"]:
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

    Their curvature is lost within a few Newton steps, though f gains next to nothing over those.
    """
    scales = scales_of(rough)
    move = math.sqrt(AMPLE) * g * scales**2
    is_doubtful = (np.abs(move) > AMPLE * least) & (move * g < _NEGLIGIBLE * errordef)
    if not is_doubtful.any():
        return np.asarray(is_doubtful)
    room = np.minimum(fit.x - fit.lower, fit.upper - fit.x)
    move = move.clip(-room, room) * is_doubtful
    misfit = np.abs(gradient_change(fit, move) - rough @ move)
    return np.asarray(is_doubtful & (misfit > NO_PARABOLA * (abs(rough) @ np.abs(move))))


def by_gradients(fit: Fit, f: float, g: Array, errordef: float) -> tuple[Any, float]:
    """Return the matrix, and its error where the diagonal is 1.

    Forward differences find the size of each parameter, a few probes of all at once find the
    best step, and central differences then measure.
    """
    table, x = _Table(_find_pattern(fit, f, g), fit.x.size), fit.x
    below, above = x - fit.lower, fit.upper - x
    share = max(_FIRST_SHARE, math.sqrt(np.finfo(x.dtype).eps))
    first = share * np.maximum(np.abs(x), np.median(np.abs(x)) or np.abs(x).mean() or 1)
    first = fit.rounded(
        np.where(above > below, 1, -1) * first.clip(0, np.maximum(below, above) / 2)
    )
    rough = table.fill(lambda move: fit.evaluate(x + move)[1] - g, first)
    rough = table.matrix(np.nan_to_num(rough, posinf=0, neginf=0))
    scales = scales_of(rough)
    step = usual_step(fit, scales, errordef)
    is_held = fit.is_held(g, scales, step, errordef)
    is_inside = ~(is_held | _is_flat(fit, np.where(is_held, 0, g), rough, np.abs(first), errordef))
    signs = np.random.default_rng(0).choice([-1, 1], x.size)

    def steps(t: float) -> Array:
        wanted = np.where(scales > 0, t * scales, np.abs(first)).clip(
            0, np.minimum(below, above) / 2
        )
        return fit.rounded(np.maximum(wanted, 8 * np.spacing(np.abs(x))) * is_inside)

    def all_at_once(t: float) -> Array:
        """Compared with the rough matrix, as rounding and bounds make the steps uneven."""
        move = signs * steps(t)
        return np.asarray((gradient_change(fit, move) - rough @ move) * scales * is_inside / t)

    _, step, error = check_steps(all_at_once, step, 0, lambda _: 1, (0, math.sqrt(errordef / 8)))
    values = table.fill(partial(gradient_change, fit), steps(step))
    if not np.isfinite(values).all():
        raise NoCovariance("the gradient is not finite beside x")
    # Those on a bound keep their diagonal, for the decrement and for use as a preconditioner.
    return with_diagonal_added(table.matrix(values), rough.diagonal() * is_held), error


def with_diagonal_added(matrix: Any, diagonal: Array) -> Any:
    is_sparse = scipy.sparse.issparse(matrix)
    return matrix + (scipy.sparse.diags_array(diagonal) if is_sparse else np.diag(diagonal))
