"""The search for a small shift that makes a matrix with a unit diagonal positive definite.

Each failed factorisation yields a direction of negative curvature. Lanczos steps from it bound
the least shift from below, and the next attempt takes a small multiple of that bound.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments.arrays import Array
from .cholesky import Breakdown, Cholesky

SINGULAR = 1e-14  # an eigenvalue below this is rounding error
LEAST_SHIFT = 1e-12  # the smallest shift that is tried after a failure
NEGLIGIBLE_SHIFT = 1e-9  # a hint up to this is used at once, as trying less could waste a factor
# The shift is this multiple of its lower bound, so that the shifted matrix is seldom nearly
# singular.
MARGIN = 3.0
LANCZOS_STEPS = 20  # for each lower bound
MAX_ATTEMPTS = 12  # factorisations, before the search gives up

Attempt = Callable[[Any, float], Cholesky | Breakdown]


def find_shift(matrix: Any, attempt: Attempt, hint: float) -> tuple[Cholesky, float] | None:
    """The factor and its shift. `hint` is the shift that a similar matrix needed."""
    probe = np.random.default_rng(0).standard_normal(matrix.shape[0])
    shift = hint if hint <= NEGLIGIBLE_SHIFT else MARGIN * _bound_shift(matrix, probe)
    for failures in range(MAX_ATTEMPTS):
        outcome = attempt(matrix, shift)
        if isinstance(outcome, Cholesky) and not _is_singular(outcome, probe):
            return outcome, shift
        direction = outcome.direction if isinstance(outcome, Breakdown) else None
        del outcome  # two factors may not fit in RAM
        bound = _bound_shift(matrix, probe if direction is None else direction)
        # Where the bounds keep falling short, grow faster.
        growth = MARGIN ** max(1, failures - 1)
        shift = max(LEAST_SHIFT, MARGIN * bound, growth * shift)
    return None


def _is_singular(factor: Cholesky, probe: Array) -> bool:
    """Rounding can leave a positive pivot for a null vector. One inverse iteration shows it."""
    image = factor.solve(probe)
    return not SINGULAR * _dot(image, image) < _dot(image, probe)


def _bound_shift(matrix: Any, start: Array) -> float:
    """A lower bound on the shift: minus the least Ritz value, or 0 if that value is positive."""
    diagonal, off_diagonal = [], []
    vector, previous, norm = start, np.zeros_like(start), np.sqrt(_dot(start, start))
    for _ in range(min(LANCZOS_STEPS, start.size)):
        if not SINGULAR < norm < np.inf:
            break
        vector = vector / norm
        residual = matrix @ vector - norm * previous
        diagonal.append(_dot(residual, vector))
        vector, previous = residual - diagonal[-1] * vector, vector
        norm = np.sqrt(_dot(vector, vector))
        off_diagonal.append(norm)
    if not diagonal or not np.isfinite(diagonal + off_diagonal).all():
        return 0.0
    return max(
        0.0, -float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(off_diagonal[:-1], -1))[0])
    )


def _dot(a: Array, b: Array) -> float:
    """A dot product without BLAS, which would round differently for each number of threads."""
    return float(np.sum(a * b))
