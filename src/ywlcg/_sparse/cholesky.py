"""One attempt to factorise a symmetric matrix with a unit diagonal, plus a shift."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from .._arguments.arrays import Array


@dataclass(frozen=True)
class Cholesky:
    """The factor of a matrix whose pivots were all positive."""

    solve: Callable[[Array], Array]
    entries: int
    library: str


@dataclass(frozen=True)
class Breakdown:
    """A pivot was not positive. `direction`, if known, is a z with z'Az <= 0."""

    direction: Array | None = None


def dense_cholesky(matrix: Array, shift: float) -> Cholesky | Breakdown:
    n = len(matrix)
    shifted = np.array(matrix, order="F")
    shifted[np.diag_indices(n)] += shift
    lower, failed_at = linalg.lapack.dpotrf(shifted, lower=1, clean=0, overwrite_a=1)
    if not failed_at:
        return Cholesky(lambda b: _substitute(lower, b), n * (n + 1) // 2, "LAPACK")
    k = failed_at - 1
    direction = np.zeros(n)
    direction[:k], direction[k] = _substitute(lower[:k, :k], matrix[:k, k]), -1
    return Breakdown(direction)


def _substitute(lower: Array, b: Array) -> Array:
    return linalg.cho_solve((lower, True), b, check_finite=False)


def sparse_cholesky(matrix: Any, shift: float) -> Cholesky | Breakdown:
    """Factorise a csc matrix that is in elimination order, by LU without pivoting: U = DL'."""
    n = matrix.shape[0]
    shifted = matrix + shift * sparse.eye_array(n, format="csc") if shift else matrix
    options = {"SymmetricMode": True, "Equil": False}
    try:
        lu = splu(shifted, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=8, options=options)
    except RuntimeError as error:
        if "singular" in str(error):
            return Breakdown()
        raise MemoryError from error  # SuperLU reports some failed allocations this way
    if not np.array_equal(lu.perm_r, lu.perm_c):  # SuperLU swaps rows at a zero pivot
        return Breakdown()
    pivots, entries = lu.U.diagonal(), lu.L.nnz
    if not np.all(pivots > 0):
        return Breakdown(_negative_direction(lu, pivots))
    _release_copies(lu)
    return Cholesky(lu.solve, entries, "SuperLU")


def _negative_direction(lu: Any, pivots: Array) -> Array:
    """Solve L'z = s, where s is zero at the positive pivots, so that z'Az = s'Ds < 0."""
    return np.asarray(lu.solve((lu.L @ np.minimum(pivots, 0))[lu.perm_r]))


def _release_copies(lu: Any) -> None:
    """Free the copies of L and U that SciPy made to show the pivots. It never reads them."""
    for copy in (lu.L, lu.U):
        copy.data, copy.indices = np.empty(0), np.empty(0, np.int32)
