"""The inverse of a large Hessian, or of the caller's, from its Cholesky factor.

The variances rest most on the softest directions, so probes of their own check those.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from .._arguments.arrays import Array
from .._sparse.factor import Factor, factorise, forecast
from . import sparse
from .checks import check_gradient, doubt_of_error
from .fit import Fit
from .inverse import InverseHessian, require_room, saddle
from .selected_inverse import log_determinant_and_variances
from .steps import AMPLE, NO_PARABOLA, Line

# Eigenvalues and shifts are those of the Hessian scaled to a unit diagonal.
_SOFTEST = 8  # directions that are examined
_ROUNDING = 1e-14  # a smaller eigenvalue is 0
_SADDLE = 1e-3  # a shift that no error explains
_WRONG_HESS = 0.02
_UNLIKE = 0.5  # a curvature that a probe misses by this share is only an error of the matrix
_FALL = 1e-4  # of f, over the size of a flat parameter, as a share of errordef
_SHIFT_RATIO = 4
_BYTES_PER_ENTRY = 70  # of a factor, at the peak


@dataclass
class Factored(InverseHessian):
    matrix: Any  # with the shift of a singular one added
    is_factored: Array
    _factor: Factor | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_factor": None}  # SuperLU's does not pickle

    def solve(self, b: Array) -> Array:
        if b.ndim > 1:
            return np.array([self.solve(column) for column in b.T]).T
        self._factor = self._factor or _factorise(self.matrix, self.is_factored)
        return np.where(self.is_factored, self._factor.solve(b * self.is_factored), 0)

    def precondition(self, v: Array) -> Array:
        product: Array = self.solve(v) + np.where(self.is_factored, 0, self.scales**2 * v)
        return product


def _factorise(matrix: Any, chosen: Array) -> Factor:
    factor = factorise(matrix, chosen)
    if factor is None:
        raise MemoryError("the Hessian's factor does not fit in RAM")
    if factor.flipped or factor.shift > _SADDLE:
        raise saddle()
    return factor


def _require_room_for_factor(matrix: Any) -> None:
    entries = forecast(matrix).entries if scipy.sparse.issparse(matrix) else matrix.size / 2
    n = matrix.shape[0]
    require_room(_BYTES_PER_ENTRY * entries, f"the factor of a Hessian of {n:,} parameters")


def _softest(matrix: Any, factor: Factor, chosen: Array) -> tuple[Array, Array]:
    """The least eigenvalues and their directions, by inverse iteration on a few vectors."""
    scale = factor.scale * chosen
    count = min(_SOFTEST, int(chosen.sum()))
    block = np.random.default_rng(0).standard_normal((chosen.size, count))
    if not count:
        return np.empty(0), block
    for _ in range(3):
        images = [factor.solve(chosen * v / factor.scale) * chosen / factor.scale for v in block.T]
        block = np.linalg.qr(np.transpose(images))[0]
    block = block * scale[:, None]
    values, rotation = np.linalg.eigh(block.T @ (matrix @ block))
    return values, block @ rotation


def _curvature(fit: Fit, f: float, direction: Array, step: float, least: float = 0) -> float:
    """Of f along it; or 0 if it is no parabola."""
    found = Line(fit, f, direction).check_curvature(step, (least, math.inf))
    return float(found.value[0]) if found.error < NO_PARABOLA else 0


def _check_softest(
    fit: Fit, inverse: Factored, factor: Factor, step: float, least: float
) -> tuple[float, float]:
    """Return the largest eigenvalue that is really 0, and the error of the least that is not."""
    null, (values, directions) = 0.0, _softest(inverse.matrix, factor, inverse.is_factored)
    for value, direction in zip(values, directions.T, strict=True):
        if abs(value) > _ROUNDING:
            unit = direction / math.sqrt(abs(value))
            misfit = abs(_curvature(fit, inverse.f, unit, step, least) - np.sign(value))
            if misfit < _UNLIKE:
                if value < 0:
                    raise saddle()
                return null, misfit
        null = max(null, abs(value), _ROUNDING)
    return null, 0


def _shifted(matrix: Any, shift: float) -> Any:
    return sparse.with_diagonal_added(matrix, shift * np.abs(matrix.diagonal()))


def _invert_singular(inverse: Factored, null: float) -> float:
    """A variance that depends on a tiny shift is infinite. Return the error of the others."""
    shift, chosen = 10 * null, inverse.is_factored
    near, far = (
        log_determinant_and_variances(_shifted(inverse.matrix, each), chosen)[1]
        for each in (shift, _SHIFT_RATIO * shift)
    )
    change = np.where(chosen, 1 - far / near, 0)
    is_unbounded = change > _UNLIKE / 5
    inverse.is_undetermined |= is_unbounded
    inverse.matrix, inverse._factor = _shifted(inverse.matrix, shift), None
    inverse.diagonal, inverse.logdet = near, -math.inf
    return float(change[~is_unbounded].max(initial=0))


def is_true_hessian(fit: Fit, f: float, g: Array, matrix: Any, errordef: float) -> bool:
    scales = sparse.scales_of(matrix)
    step = sparse.usual_step(fit, scales, errordef)
    chosen = ~fit.is_held(g, scales, step, errordef) & (scales > 0)
    if not chosen.any():
        return bool(scales.any())
    _require_room_for_factor(matrix)
    factor = factorise(matrix, chosen)
    noise = np.random.default_rng(0).standard_normal((2, chosen.size)) * chosen
    directions = [*(noise * scales)]
    if factor is not None and not factor.shift:
        directions += [factor.solve(each / factor.scale) * chosen for each in noise]
    for direction in directions:
        curvature = direction @ (matrix @ direction)
        measured = _curvature(fit, f, direction / math.sqrt(abs(curvature)), step)
        if not abs(measured - np.sign(curvature)) <= _WRONG_HESS:
            return False
    return True


def invert(fit: Fit, f: float, g: Array, matrix: Any, error: float, errordef: float) -> Factored:
    scales = sparse.scales_of(matrix)
    step = sparse.usual_step(fit, scales, errordef)
    is_free = ~fit.is_held(g, scales, step, errordef)
    chosen = is_free & (scales > 0)
    if np.any((abs(matrix) @ chosen)[is_free & ~chosen]):  # no curvature, and yet coupled
        raise saddle()
    _require_room_for_factor(matrix)
    factor = _factorise(matrix, chosen)
    decrement = (g * chosen) @ factor.solve(g * chosen) + fit.inward_decrement(g, scales, ~is_free)
    inverse = Factored(
        f, is_free, is_free & ~chosen, scales, factor.scale, 0, decrement, matrix, chosen, factor
    )
    least = min(math.sqrt(AMPLE * decrement), step)
    null, soft_error = _check_softest(fit, inverse, factor, step, least)
    if null or factor.shift:
        error = max(error, _invert_singular(inverse, max(null, factor.shift / 10)))
    else:
        inverse.logdet, inverse.diagonal = log_determinant_and_variances(matrix, chosen)
    if inverse.is_undetermined.any():
        inverse.logdet = -math.inf
    doubts = [doubt_of_error(max(error, soft_error))]
    if np.any((np.abs(g) * np.maximum(np.abs(fit.x), 1))[is_free & ~chosen] > _FALL * errordef):
        doubts.append("x is not a minimum: f falls along a parameter in which it has no curvature")
    if fit.has_gradient and chosen.any():
        signs = np.random.default_rng(0).choice([-1, 1], chosen.size) * chosen
        doubts.append(
            check_gradient(fit, f, scales * signs / math.sqrt(chosen.sum()), step, errordef)
        )
    inverse.doubts = doubts
    return inverse
