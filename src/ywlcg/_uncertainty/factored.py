"""The inverse of a large Hessian, or of the caller's, from its Cholesky factor.

The variances depend most on the least eigenvalues, so probes along their eigenvectors check them.
Where parameters are nearly collinear, the errors in the entries swamp those eigenvalues. A few
pivot parameters are then left out of the factor, and their Schur complement is measured directly.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from .._arguments.arrays import Array
from .._sparse.factor import Factor, factorise, forecast
from . import sparse
from .checks import check_gradient, doubt_of_error
from .dense import refine
from .directions import Directions
from .fit import Fit
from .inverse import InverseHessian, require_room, saddle
from .selected_inverse import log_determinant_and_variances
from .steps import DECREMENT_FACTOR, NO_PARABOLA, Line

# Eigenvalues and shifts are those of the Hessian scaled to a unit diagonal.
_SOFTEST = 8  # directions that are examined
_ROUNDING = 1e-14  # a smaller eigenvalue is 0
_SADDLE = 1e-3  # a matrix that needs a larger shift is indefinite
_WRONG_HESS = 0.02
_ACCURATE = 1e-3  # the relative error up to which an eigenvalue is not measured again
_SPURIOUS = 0.5  # an eigenvalue that a probe misses by this share is only an error of the matrix
_FALL = 1e-4  # of f, over the size of a flat parameter, as a share of errordef
_SHIFT_RATIO = 4
_BYTES_PER_ENTRY = 70  # of a factor, at the peak


@dataclass
class Factored(InverseHessian):
    matrix: Any  # with the shift of a singular one added
    is_factored: Array
    soft: Array  # columns S, where the inverse is that of the factored block plus SS'
    _factor: Factor | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_factor": None}  # SuperLU's does not pickle

    def solve(self, b: Array) -> Array:
        if b.ndim > 1:
            return np.array([self.solve(column) for column in b.T]).T
        self._factor = self._factor or _factorise(self.matrix, self.is_factored)
        block = np.where(self.is_factored, self._factor.solve(b * self.is_factored), 0)
        return np.asarray(block + self.soft @ (b @ self.soft))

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


class _Eigenpair(NamedTuple):
    value: float
    unit: Array  # the eigenvector, scaled so that the matrix gives it a curvature of 1 or -1
    curvature: float  # of f along that

    @property
    def misfit(self) -> float:
        return abs(self.curvature - math.copysign(1, self.value))


def _shift_for(pairs: list[_Eigenpair]) -> float:
    """A shift that outweighs the eigenvalues which are only error. It is 0 if there are none."""
    nulls = [max(abs(pair.value), _ROUNDING) for pair in pairs if pair.misfit >= _SPURIOUS]
    return 10 * max(nulls, default=0)


def _inaccurate_eigenpairs(
    fit: Fit, inverse: Factored, step: float, least: float
) -> list[_Eigenpair]:
    """From the least eigenvalue upwards, until a probe confirms one."""
    assert inverse._factor is not None
    pairs: list[_Eigenpair] = []
    values, vectors = _softest(inverse.matrix, inverse._factor, inverse.is_factored)
    for value, vector in zip(values, vectors.T, strict=True):
        unit = vector / math.sqrt(max(abs(value), _ROUNDING))
        curvature = _curvature(fit, inverse.f, unit, step, least) if abs(value) > _ROUNDING else 0
        pair = _Eigenpair(value, unit, curvature)
        if value < 0 and pair.misfit < _SPURIOUS:
            raise saddle()
        # The shift that a null eigenvalue needs would spoil one that is not much larger.
        if pair.misfit < _ACCURATE and _SHIFT_RATIO * _shift_for(pairs) < _ACCURATE * value:
            break
        pairs.append(pair)
    return pairs


def _shifted(matrix: Any, shift: float) -> Any:
    return sparse.with_diagonal_added(matrix, shift * np.abs(matrix.diagonal()))


def _invert_singular(inverse: Factored, shift: float) -> float:
    """A variance that depends on a tiny shift is infinite. Return the error of the others."""
    chosen = inverse.is_factored
    near, far = (
        log_determinant_and_variances(_shifted(inverse.matrix, each), chosen)[1]
        for each in (shift, _SHIFT_RATIO * shift)
    )
    change = np.where(chosen, 1 - far / near, 0)
    is_unbounded = change > _SPURIOUS / 5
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


def _invert_block(inverse: Factored, inaccurate: list[_Eigenpair]) -> float:
    """Fill in the variances and the determinant, and return the error of the variances."""
    assert inverse._factor is not None
    error = max((pair.misfit for pair in inaccurate if pair.misfit < _SPURIOUS), default=0)
    if shift := max(_shift_for(inaccurate), inverse._factor.shift):
        return max(error, _invert_singular(inverse, shift))
    inverse.logdet, inverse.diagonal = log_determinant_and_variances(
        inverse.matrix, inverse.is_factored
    )
    return error


def _without_pivots(inverse: Factored, vectors: Array) -> tuple[Factored, Array]:
    """Leave out the parameters that best represent these directions, and return their places."""
    order = scipy.linalg.qr(vectors.T / inverse.scales, mode="r", pivoting=True)[1]
    pivots, chosen = order[: vectors.shape[1]], inverse.is_factored.copy()
    chosen[pivots] = False
    factor, is_undetermined = _factorise(inverse.matrix, chosen), inverse.is_undetermined.copy()
    return replace(
        inverse, is_factored=chosen, is_undetermined=is_undetermined, _factor=factor
    ), pivots


def _add_soft(rest: Factored, found: Directions, pivots: Array) -> None:
    rest.soft, rest.diagonal = found.curved, rest.diagonal + np.sum(found.curved**2, axis=1)
    # An error e in a null vector has e_i^2 <= e'He times the variance of parameter i.
    most_error = np.sqrt(10 * _ROUNDING * rest.diagonal)
    rest.is_undetermined |= np.any(np.abs(found.flat.T) > most_error, axis=0)
    if not found.flat.size:
        rest.logdet -= 2 * np.linalg.slogdet(found.curved[pivots])[1]


def _invert_by_parts(
    fit: Fit, whole: Factored, g: Array, vectors: Array, step: float, least: float, errordef: float
) -> tuple[Factored, float] | None:
    """Return the inverse and its error, or None if f has no curvature in the span of `vectors`."""
    rest, pivots = _without_pivots(whole, vectors)
    error = _invert_block(rest, _inaccurate_eigenpairs(fit, rest, step, least))
    start = Directions(
        **{field.name: getattr(whole, field.name) for field in fields(InverseHessian)},
        g=g,
        curved=vectors - rest.solve(whole.matrix @ vectors),
        curves_down=False,
        flat=vectors[:, :0],
        step=step,
        noise=0,
        newton_share=0,
    )
    found, _, errors = refine(fit, start, errordef, rest.solve)
    if found.curves_down:
        raise saddle()
    if not found.curved.size:
        return None
    _add_soft(rest, found, pivots)
    return rest, max(error, errors[~rest.is_undetermined].max(initial=0))


def invert(fit: Fit, f: float, g: Array, matrix: Any, error: float, errordef: float) -> Factored:
    scales = sparse.scales_of(matrix)
    step = sparse.usual_step(fit, scales, errordef)
    is_free = ~fit.is_held(g, scales, step, errordef)
    chosen = is_free & (scales > 0)
    if np.any((abs(matrix) @ chosen)[is_free & ~chosen]):  # no curvature, and yet coupled
        raise saddle()
    _require_room_for_factor(matrix)
    factor = _factorise(matrix, chosen)
    inward = fit.inward_decrement(g, scales, ~is_free)
    inverse = Factored(
        f=f,
        is_free=is_free,
        is_undetermined=is_free & ~chosen,
        diagonal=scales,
        scales=factor.scale,
        logdet=0,
        decrement=(g * chosen) @ factor.solve(g * chosen) + inward,
        matrix=matrix,
        is_factored=chosen,
        soft=np.empty((g.size, 0)),
        _factor=factor,
    )
    least = min(math.sqrt(DECREMENT_FACTOR * inverse.decrement), step)
    inaccurate, parts = _inaccurate_eigenpairs(fit, inverse, step, least), None
    if fit.has_gradient and any(pair.curvature for pair in inaccurate):
        vectors = np.transpose([pair.unit for pair in inaccurate])
        parts = _invert_by_parts(fit, inverse, g, vectors, step, least, errordef)
    inverse, soft_error = parts or (inverse, _invert_block(inverse, inaccurate))
    if parts:
        inverse.decrement = g @ inverse.solve(g) + inward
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
