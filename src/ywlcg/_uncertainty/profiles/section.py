"""Minimises f with one parameter held, preconditioned by the covariance."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds

from ..._arguments.arrays import Array
from ..._arguments.precond import CarriesPrecond
from ..._minimize import minimize
from ..._objectives.differences.stencil import Stencil
from ..._status import Status
from ..directions import Directions
from ..fit import Fit
from ..inverse import InverseHessian

_ACCURACY = 3e-4  # stop once Newton's step would gain less than this share of errordef
_STEP = 1e-4  # of a forward difference, in standard errors
_ABOVE_NOISE = 1e3  # that step's second difference is at least this many times the noise of f
_TRUSTED = 10  # standard errors: farther out, the curvature at the minimum cannot show convergence
_MOST_GRADIENTS = 30  # beyond which the curvature at the minimum is no guide


@dataclass
class Point:
    """The least f at one value of the parameter."""

    x: Array
    f: float  # inf if it is nowhere finite
    slope: float  # of the profile, or NaN
    is_solved: bool = True


class PoorStart(Exception):
    """f is so high at the start that a shorter step along the profile will be cheaper."""


class _Solved(Exception):
    """Ends the run, as a profile needs only a few digits of f."""


class Section(CarriesPrecond):
    def __init__(self, fit: Fit, inverse: InverseHessian, index: int, errordef: float) -> None:
        self.fit, self.inverse, self.index, self.errordef = fit, inverse, index, errordef
        self.axis = 1.0 * (np.arange(fit.x.size) == index)
        column = inverse.precondition(self.axis)
        self.variance = float(column[index])
        self.tangent = column / self.variance  # how the others follow the parameter
        variances = np.maximum(inverse.diagonal, inverse.scales**2)
        self._reach = _TRUSTED * np.sqrt(2 * errordef * variances)
        self._lower, self._upper, self._ceiling = fit.lower.copy(), fit.upper.copy(), math.inf
        self._best, self._gradients = Point(fit.x, math.inf, math.nan), 0

    def _conditional(self, v: Array) -> Array:
        """The inverse Hessian of the other parameters, times v."""
        product = self.inverse.precondition(v)
        conditional: Array = product - self.tangent * product[self.index]
        return conditional

    def _as_precond(self, like: Array) -> Callable[[Array], Array]:
        return lambda v: self._conditional(v) + self.variance * self.axis * v

    def solve(self, start: Array, ceiling: float = math.inf) -> Point:
        """Start there, with the parameter held at its value in `start`.

        Raise PoorStart, after one call, if f at the start is above `ceiling`.
        """
        fit, self._ceiling = self.fit, ceiling
        start = start.clip(fit.lower, fit.upper).astype(fit.x.dtype)
        self._lower[self.index] = self._upper[self.index] = start[self.index]
        self._best, self._gradients = Point(start, math.inf, math.nan), 0
        try:
            minimize(
                self._objective,
                start,
                jac=True,
                bounds=Bounds(self._lower, self._upper),
                dtype=start.dtype,
                precond=self,
                maxfun=_MOST_GRADIENTS,
            )
        except _Solved:
            if np.all(np.abs(self._best.x - fit.x) <= self._reach):
                return self._best
        except ValueError as error:  # rounding can spoil a preconditioner that is nearly singular
            if vars(error).get("ywlcg_result", {}).get("status") is not Status.BAD_PRECONDITIONER:
                raise
        if self._best.f == math.inf:
            return self._best
        result = fit.minimize(self._best.x, self._lower, self._upper)
        return Point(result.x, result.fun, math.nan, result.success)

    def _objective(self, x: Array) -> tuple[float, Array]:
        f, g = self.fit.evaluate(x) if self.fit.has_gradient else (self.fit.value(x), None)
        if not self._gradients and (math.inf if math.isnan(f) else f) > self._ceiling:
            raise PoorStart
        if g is None:
            g = self._by_differences(x, f)
        self._gradients += 1
        if not (f < self._best.f and np.isfinite(g).all()):
            return f, g
        is_active = ((x <= self._lower) & (g >= 0)) | ((x >= self._upper) & (g <= 0))
        free_g = np.where(is_active, 0, g)
        self._best = Point(x.copy(), f, g[self.index] + free_g @ self.tangent)
        # A run that needs many steps has shown that the curvature has changed.
        if free_g @ self._conditional(free_g) / 2 <= _ACCURACY * self.errordef / self._gradients**2:
            raise _Solved
        return f, g

    def _by_differences(self, x: Array, f: float) -> Array:
        """Forward differences along directions of unit curvature, so that their bias is known."""
        if not math.isfinite(f):
            return np.full(x.size, np.nan)
        fit, inverse, g = self.fit, self.inverse, np.zeros(x.size)
        assert isinstance(inverse, Directions)
        step = max(_STEP * math.sqrt(2 * self.errordef), math.sqrt(_ABOVE_NOISE * inverse.noise))
        movable = fit.lower < fit.upper
        basis = self._basis(inverse, x, step)[:, movable]
        which, steps = np.arange(basis.shape[1]), np.full(basis.shape[1], step)
        slopes = Stencil(fit.calls, x, f, basis).changes(which, steps) / step - step / 2
        g[movable] = np.linalg.solve(basis[movable].T, slopes)
        return g

    def _basis(self, inverse: Directions, x: Array, step: float) -> Array:
        """Conjugate directions; but a parameter near a bound, or undetermined, moves alone."""
        fit = self.fit
        is_alone = ~inverse.is_free | (
            np.minimum(x - fit.lower, fit.upper - x) <= 2 * step * np.sqrt(inverse.diagonal)
        )
        is_alone |= inverse.flat.size > 0
        inward = np.where(fit.upper - x > x - fit.lower, 1, -1)
        basis = np.diag(inward * np.minimum(inverse.scales, (fit.upper - fit.lower) / step / 4))
        if not is_alone.all():
            # The combinations of the curved directions that move none of those parameters.
            held = inverse.curved[is_alone & inverse.is_free]
            rest = np.linalg.qr(held.T, mode="complete")[0][:, len(held) :]
            basis[:, ~is_alone] = inverse.curved @ rest * ~is_alone[:, None]
        return basis
