"""The caller's objective, estimates and bounds, as flat reals, with a count of the calls."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from .._arguments.arrays import Array, as_reals, first_nonfinite, read_start
from .._arguments.bounds import NO_LIMITS, read_bounds
from .._arguments.hessian import read_hessian
from .._arguments.structure import Structure, is_structured, match
from .._arguments.tree_bounds import bounds_by_field, flat_bounds
from .._minimize import minimize
from .._objectives import structured
from .._objectives.differences.box import Box
from .._objectives.differences.calls import Calls, Function
from .._objectives.differences.gradients import Differences, GivenSteps, complex_step
from .._objectives.forms import Objective
from .layout import Layout

_NEGLIGIBLE = 1e-3


def _is_single(x: Any, structure: Structure | None) -> bool:
    leaves = [x] if structure is None else [leaf for _, leaf, _ in match(structure.root, x, "x")]
    return all(getattr(leaf, "dtype", None) in (np.float32, np.complex64) for leaf in leaves)


class Fit:
    """A point outside the bounds is not evaluated, and its values are NaN."""

    def __init__(
        self,
        fun: Any,
        result: Any,
        jac: Any,
        args: Any,
        bounds: Any,
        hess: Any = None,
        hessp: Any = None,
        hess_sparsity: Any = "auto",
    ) -> None:
        is_result = isinstance(result, OptimizeResult)
        point = result.x if is_result else result
        structure = Structure(point, "x") if is_structured(point) else None
        dtype = np.float32 if is_result and jac and _is_single(point, structure) else None
        if structure is None:
            bounds = bounds_by_field(bounds, point)
        else:
            fun, jac = structured.flat_objective(fun, jac, structure)
            hess, hessp = structured.flat_hessian(hess, hessp, structure)
            bounds = None if bounds is None else flat_bounds(bounds, structure)
        like = read_start(structure.flatten(point, "x") if structure else point, dtype, name="x")
        if culprit := first_nonfinite(like, "x"):
            raise ValueError(f"x must be finite, got {culprit}")
        self.layout = Layout(point, like, structure)
        self.objective = Objective(fun, jac, args, like, warns_of_cost=False)
        self.hessian = read_hessian(hess, hessp, hess_sparsity, args, like)
        self.x, self._like = as_reals(like).copy(), like
        self.lower, self.upper = self._read_bounds(bounds, result if is_result else {})
        function = Function(
            self.objective.fun, self.objective.args, like.shape, np.iscomplexobj(like)
        )
        self.calls = Calls(function, Box((self.lower, self.upper)), {}, None)
        self.has_gradient = not self.objective.is_differenced or self.objective.jac == "cs"
        self._user_errors = np.geterr()

    def _read_bounds(self, bounds: Any, result: Mapping[str, Any]) -> tuple[Array, Array]:
        """Without `bounds`, take the active ones from the result."""
        limits = None if bounds is None else read_bounds(bounds, self._like)
        lower, upper = (np.full_like(self.x, side) for side in limits or NO_LIMITS)
        if bounds is None and "active_mask" in result:
            mask = self.layout.flatten(result["active_mask"])
            lower[mask < 0], upper[mask > 0] = self.x[mask < 0], self.x[mask > 0]
        for i in np.flatnonzero((self.x < lower) | (self.x > upper)).tolist():
            raise ValueError(
                f"{self.layout.name(i)} = {self.x[i]} lies outside its bounds, "
                f"({lower[i]}, {upper[i]})"
            )
        return lower, upper

    @property
    def nfev(self) -> int:
        return self.calls.count

    def value(self, x: Array) -> float:
        return self.calls.value(x) if self.objective.is_differenced else self.evaluate(x)[0]

    def evaluate(self, x: Array) -> tuple[float, Array]:
        """f, and the gradient: the caller's, or by differences."""
        if self.objective.is_differenced:
            f = self.calls.value(x)
            if not math.isfinite(f):
                return f, np.full(x.size, np.nan)
            if self.has_gradient:
                return f, complex_step(self.calls, x, GivenSteps({}, x))
            return f, Differences(self.calls, None, is_central=True)(x, f)
        x = x.astype(self.x.dtype)
        if not (self.calls.box.contains(x) and np.isfinite(x).all()):
            return math.nan, np.full(x.size, np.nan)
        self.calls.count += 1
        try:
            with np.errstate(**self._user_errors):
                f, g = self.objective.evaluate(x.view(self._like.dtype).reshape(self._like.shape))
        except OverflowError:  # as from math.exp, on a long probe along a flat direction
            return math.nan, np.full(x.size, np.nan)
        # The derivative of a fixed parameter may be NaN.
        return f, np.where(self.lower < self.upper, as_reals(g), 0).astype(float)

    def minimize(self, start: Array, lower: Array, upper: Array, **options: Any) -> OptimizeResult:
        fun, jac = (self.evaluate, True) if self.has_gradient else (self.value, None)
        bounds = Bounds(lower, upper)
        return minimize(fun, start, jac=jac, bounds=bounds, dtype=self.x.dtype, **options)

    def is_held(self, g: Array, scales: Array, step: float | Array, errordef: float) -> Array:
        """Which parameters are on a bound, or nearly so. `scales` are 1 / sqrt(H_ii).

        Nearly: the bound is much closer than a probe's step, or f falls towards it and would gain
        next to nothing by reaching it, as after an interior-point method.
        """
        room = np.minimum(self.x - self.lower, self.upper - self.x)
        ahead, slopes = self.calls.box.room_for(self.x, -g), np.abs(g)
        is_pressed = (ahead < slopes * scales**2) & (slopes * ahead < _NEGLIGIBLE * errordef)
        is_held: Array = (room <= _NEGLIGIBLE * step * scales) | is_pressed
        return is_held

    def inward_decrement(self, g: Array, scales: Array, is_held: Array) -> float:
        """What the held parameters add to Newton's decrement, where f falls into the box."""
        is_inward = is_held & (
            self.calls.box.room_for(self.x, -g) > self.calls.box.room_for(self.x, g)
        )
        return float(np.sum((g * scales)[is_inward] ** 2))

    def rounded(self, move: Array) -> Array:
        """The move that remains once x + move is rounded."""
        made: Array = np.subtract((self.x + move).astype(self.x.dtype), self.x, dtype=float)
        return made
