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
from .steps import check_steps, gradient_change

_FEWEST_FOR_SEARCH = 50
_DENSE_COPIES = 6
_FIRST_SHARE = 1e-5  # of x
_STEP = 0.03  # standard errors of each parameter, with all the others held,
_MOST_SHARE = 1e-3  # or this share of a typical x, if that is less
_TOLERANCE = 1e-3  # in an entry, where the diagonal is 1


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

    def scaled(self, values: Array, scales: Array) -> Array:
        if self.pattern is None:
            return np.asarray(values * scales * scales[:, None])
        rows = np.repeat(scales, np.diff(self.pattern.indptr))
        return np.asarray(values * rows * scales[self.pattern.indices])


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


def by_gradients(fit: Fit, f: float, g: Array, errordef: float) -> tuple[Any, float]:
    """Return the matrix, and its error where the diagonal is 1.

    Forward differences find the size of each parameter, and central ones then measure.
    """
    table, x = _Table(_find_pattern(fit, f, g), fit.x.size), fit.x
    below, above = x - fit.lower, fit.upper - x
    share = max(_FIRST_SHARE, math.sqrt(np.finfo(x.dtype).eps))
    first = share * np.maximum(np.abs(x), np.median(np.abs(x)) or np.abs(x).mean() or 1)
    first = fit.rounded(np.where(above > below, 1, -1) * first.clip(0, np.maximum(below, above) / 2))
    rough = table.fill(lambda move: fit.evaluate(x + move)[1] - g, first)
    scales = scales_of(table.matrix(np.nan_to_num(rough, posinf=0, neginf=0)))
    step = usual_step(fit, scales, errordef)
    is_inside = is_clear_of_bounds(fit, step * scales)
    rough_inside = table.scaled(rough, 1.0 * is_inside)

    def central(t: float) -> Array:
        steps = np.where(scales > 0, t * scales, np.abs(first)).clip(0, np.minimum(below, above) / 2)
        steps = fit.rounded(np.maximum(steps, 8 * np.spacing(np.abs(x))) * is_inside)
        return table.fill(partial(gradient_change, fit), steps)

    values = central(step)
    error = float(np.abs(table.scaled(values - rough_inside, scales)).max())
    if not error <= _TOLERANCE:
        scaled, _, error = check_steps(
            lambda t: table.scaled(values if t == step else central(t), scales),
            step / 4,
            _TOLERANCE,
            lambda _: 1,
            (0, math.sqrt(2 * errordef)),
        )
        values = table.scaled(scaled, np.where(scales > 0, 1 / scales, 0))
    if not np.isfinite(values).all():
        raise NoCovariance("the gradient is not finite beside x")
    return table.matrix(values + np.nan_to_num(rough - rough_inside)), error


def is_clear_of_bounds(fit: Fit, steps: Array) -> Array:
    """Whether there is room for at least a small share of these steps."""
    is_clear: Array = np.minimum(fit.x - fit.lower, fit.upper - fit.x) > 1e-3 * steps
    return is_clear
