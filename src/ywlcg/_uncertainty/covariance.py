"""`covariance`, and what it returns."""

import math
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arguments.arrays import Array, as_reals
from .._arguments.options import read_number
from .._arguments.precond import CarriesPrecond
from . import dense, factored, sparse
from .checks import doubt_of_error, doubt_of_minimum
from .directions import MOST_PARAMETERS
from .fit import Fit
from .inverse import InverseHessian, NoCovariance, require_room

_MOST_FOR_DIRECTIONS = 200  # parameters: beyond, it pays to look for a sparse Hessian
_MOST_ROWS = 60  # in a printed table


class Covariance(CarriesPrecond):
    """The errors of a fit. It prints as a table, and serves as ``precond`` for a refit.

    Matrices are over x as one flat vector. ``cov @ v`` is ``cov.matrix @ v``, without the matrix.

    Attributes
    ----------
    x
        The estimates.
    stderr
        Their standard errors, in the structure of x: ``inf`` for a parameter that the data do not
        determine, 0 for a fixed one, and NaN for one on a bound.
    fixed, on_bound
        Which parameters those are, in the structure of x. The others' errors are with these held.
    logdet
        The log-determinant of the Hessian of f over the other parameters, whatever ``errordef``.
        It is ``-inf`` if any is undetermined.
    nfev
        The calls of ``fun``.
    errordef
        As given.
    """

    def __init__(self, fit: Fit, inverse: InverseHessian, errordef: float) -> None:
        self._layout, self._inverse, self._x = fit.layout, inverse, fit.x
        self._is_fixed = fit.lower == fit.upper
        self._is_on_bound = ~(inverse.is_free | self._is_fixed)
        self._stderr = np.sqrt(2 * errordef * inverse.diagonal) * inverse.is_free
        self._stderr[inverse.is_undetermined], self._stderr[self._is_on_bound] = np.inf, np.nan
        self.x: Any = fit.layout.point(fit.x)
        self.stderr: Any = fit.layout.build(self._stderr.copy())
        self.fixed: Any = fit.layout.mask(self._is_fixed.copy())
        self.on_bound: Any = fit.layout.mask(self._is_on_bound.copy())
        self.logdet, self.nfev, self.errordef = float(inverse.logdet), fit.nfev, errordef

    @cached_property
    def matrix(self) -> Array:
        """The covariance matrix, which is formed when it is first read.

        A parameter that is held has a row of zeros. An undetermined one has ``inf`` on the
        diagonal, and NaN beside it.
        """
        n, inverse = self._x.size, self._inverse
        require_room(3 * 8 * n * n, f"the covariance matrix of {n:,} parameters")
        matrix = inverse.solve(np.eye(n))
        matrix += matrix.T
        matrix *= self.errordef
        (unknown,) = np.nonzero(inverse.is_undetermined)
        matrix[unknown] = matrix[:, unknown] = np.nan
        matrix[unknown, unknown] = np.inf
        return matrix

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix, with NaN for a parameter that is held or undetermined."""
        with np.errstate(all="ignore"):
            return np.asarray(self.matrix / self._stderr / self._stderr[:, None]).clip(-1, 1)

    def __matmul__(self, v: Any) -> Array:
        v, inverse = np.asarray(v, float), self._inverse
        product: Array = 2 * self.errordef * inverse.solve(v)
        product[inverse.is_undetermined] = np.nan
        return np.where(np.any(v[inverse.is_undetermined], axis=0), np.nan, product)

    def _as_precond(self, like: Array) -> Any:
        if (size := as_reals(like).size) != self._x.size:
            raise ValueError(
                f"precond is the covariance of {self._x.size} parameters, and x0 has {size}"
            )
        return lambda v: self._inverse.precondition(as_reals(v)).view(
            complex if like.dtype.kind == "c" else float
        )

    def __repr__(self) -> str:
        n = self._x.size
        shown = range(n) if n <= _MOST_ROWS else self._ends_of_arrays()
        rows, last = [("", "estimate", "std. error")], -1
        for i in shown:
            rows += [("...", "", "")] * (i > last + 1) + [self._row(last := i)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            f"{name:{widths[0]}}  {value:>{widths[1]}}  {error:>{widths[2]}}".rstrip()
            for name, value, error in rows
        )

    def _ends_of_arrays(self) -> list[int]:
        ends = {i for part in self._layout.parts() for i in (*part[:3], *part[-3:])}
        return sorted(ends)[:_MOST_ROWS]

    def _row(self, i: int) -> tuple[str, str, str]:
        value, error = float(self._x[i]), float(self._stderr[i])
        estimate, text = f"{value:.6g}", f"{error:#.3g}".rstrip(".")
        if self._is_fixed[i] or self._is_on_bound[i]:
            text = "fixed" if self._is_fixed[i] else "on a bound"
        elif error == math.inf:
            text = "inf (undetermined)"
        elif error > 0:
            estimate = _to_place_of(value, error)
        return self._layout.name(i), estimate, text


def _to_place_of(value: float, error: float) -> str:
    """Round to the last decimal place of the three-digit error, and use the error's notation."""
    power = int(f"{error:.2e}".partition("e")[2])
    if -4 <= power < 3:  # where the g format has no exponent
        return f"{value:z.{2 - power}f}"
    rounded = round(value, 2 - power)
    own_power = int(f"{rounded:.15e}".partition("e")[2]) if rounded else power
    return f"{rounded:z.{min(own_power - power + 2, 16)}e}"


def read_errordef(errordef: Any) -> float:
    if not 0 < (number := read_number("errordef", errordef)) < math.inf:
        raise ValueError(f"errordef must be positive and finite, got {errordef}")
    return number


def is_small(fit: Fit) -> bool:
    """Whether the convergence test is to measure the whole Hessian."""
    is_sparse = fit.hessian.pattern is not None
    most = 0 if is_sparse else _MOST_FOR_DIRECTIONS
    return fit.x.size <= (most if fit.has_gradient else MOST_PARAMETERS)


def _by_gradients(fit: Fit, f: float, g: Array, errordef: float) -> InverseHessian:
    found = sparse.by_gradients(fit, f, g, errordef)
    if found.lacks_entries and fit.hessian.pattern is not None:
        raise NoCovariance(
            "the gradient changes in ways that hess_sparsity cannot explain: either that lacks "
            "entries, so leave it out, or the gradient is too noisy"
        )
    error = max(found.error, found.residual)
    try:
        return factored.invert(fit, f, g, found.matrix, error, errordef)
    except NoCovariance:
        if doubt_of_error(error):  # which can make a minimum look like a saddle
            raise NoCovariance(doubt_of_error(math.inf)) from None
        raise


def measure(fit: Fit, errordef: float) -> InverseHessian:
    if is_small(fit) and not fit.hessian.has_code:
        return dense.measure(fit, errordef)
    if not (fit.has_gradient or fit.hessian.has_code):
        require_room(6 * 8 * fit.x.size**2, f"a dense Hessian of {fit.x.size:,} parameters")
        raise ValueError(f"more than {MOST_PARAMETERS} parameters need a gradient: pass jac")
    f, g = fit.evaluate(fit.x)
    if not (math.isfinite(f) and np.isfinite(g).all()):
        raise NoCovariance("f or its gradient is not finite at x")
    if not fit.hessian.has_code:
        return _by_gradients(fit, f, g, errordef)
    matrix = sparse.from_caller(fit, f, g)
    if factored.is_true_hessian(fit, f, g, matrix, errordef):
        return factored.invert(fit, f, g, matrix, 0, errordef)
    fit.hessian = replace(fit.hessian, matrix=None, product=None)
    inverse = measure(fit, errordef)
    inverse.doubts.append(
        "hess or hessp does not match the curvature of f, as an approximation such as "
        "Gauss-Newton's may not, so these errors are measured from f instead"
    )
    return inverse


def covariance(
    fun: Any,
    result: Any,
    *,
    jac: Any = None,
    args: Any = (),
    bounds: Any = None,
    hess: Any = None,
    hessp: Any = None,
    hess_sparsity: Any = "auto",
    errordef: float = 0.5,
) -> Covariance:
    """The covariance of a fit's estimates: ``2 * errordef`` times the inverse Hessian of f.

    Parameters
    ----------
    fun
        As for `minimize`; and so are ``jac``, ``args`` and ``bounds``.
    result
        That of `minimize` or of SciPy, or the minimum x itself.
    hess
        As for `minimize`; and so is ``hessp``. It is checked against f in a few directions. If it
        is only approximate, there is a warning, and the Hessian is measured instead.
    hess_sparsity
        The Hessian's pattern. ``"auto"`` looks for one beyond 200 parameters, and ``False`` does
        not. With a sparse Hessian, no n x n array is formed until ``matrix`` is read.
    errordef
        The rise in f over one standard error, as in Minuit: 0.5 for a negative log-likelihood,
        and 1 for chi-square.

    Raises
    ------
    ValueError
        If x is a saddle, f cannot be measured beside it, or ``hess_sparsity`` lacks entries.
    MemoryError
        If the Hessian is dense and too large, before it is measured.

    Warns
    -----
    RuntimeWarning
        If x is not a minimum, f is too noisy to measure, or the derivatives do not match it.

    Examples
    --------
    >>> from ywlcg import minimize
    >>> def chi_square(p):
    ...     return ((p["a"] - 1) / 0.1) ** 2 + ((p["a"] + p["b"] - 3) / 0.2) ** 2
    >>> covariance(chi_square, minimize(chi_square, {"a": 0.0, "b": 0.0}), errordef=1)
       estimate  std. error
    a     1.000       0.100
    b     2.000       0.224
    """
    errordef = read_errordef(errordef)
    fit = Fit(fun, result, jac, args, bounds, hess, hessp, hess_sparsity)
    with np.errstate(all="ignore"):
        inverse = measure(fit, errordef)
        found = Covariance(fit, inverse, errordef)
    for doubt in filter(None, [doubt_of_minimum(inverse.decrement, errordef), *inverse.doubts]):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return found
