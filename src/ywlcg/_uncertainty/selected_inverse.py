"""The determinant of a matrix and the diagonal of its inverse, without forming that inverse."""

from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from .._arguments.arrays import Array
from .._sparse.elimination_tree import find_parents
from .._sparse.fill import analyse
from .inverse import saddle
from .takahashi import factor_rows, inverse_diagonal


def _of_dense(matrix: Array) -> tuple[Array, Array]:
    """The pivots of LDL', and the diagonal of the inverse."""
    lower, failed_at = lapack.dpotrf(matrix, lower=1)
    if failed_at:
        raise saddle()
    return lower.diagonal() ** 2, lapack.dpotri(lower, lower=1)[0].diagonal()


def _of_sparse(matrix: Any) -> tuple[Array, Array]:
    order, counts = analyse(matrix)
    matrix = matrix[order][:, order].tocsc()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    lu = splu(matrix, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    pivots = lu.U.diagonal()
    if not (np.all(pivots > 0) and np.array_equal(lu.perm_r, lu.perm_c)):
        raise saddle()
    # SuperLU may have put the columns in another postorder.
    places = np.argsort(lu.perm_c)
    graph = matrix[places][:, places]
    rows = graph.indptr.astype(np.int64), graph.indices.astype(np.int32)
    starts = np.append(0, np.cumsum(counts[places]))
    pattern = factor_rows(*rows, find_parents(*rows), starts)
    diagonal = np.empty(order.size)
    diagonal[order[places]] = inverse_diagonal(starts, pattern, lu.L, pivots)
    return pivots, diagonal


def log_determinant_and_variances(matrix: Any, chosen: Array) -> tuple[float, Array]:
    """Of the chosen rows and columns of a symmetric matrix. The other variances are 0."""
    (places,), variances = np.nonzero(chosen), np.zeros(chosen.size)
    if not places.size:
        return 0, variances
    if not isinstance(matrix, np.ndarray):
        block = matrix[places][:, places]
        pivots, variances[places] = _of_sparse((block + block.T) / 2)  # which drops stored zeros
    else:
        pivots, variances[places] = _of_dense(matrix[np.ix_(places, places)])
    return float(np.log(pivots).sum()), variances
