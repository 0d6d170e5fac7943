"""CHOLMOD's supernodal Cholesky factor, where scikit-sparse is installed."""

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from .cholesky import Breakdown, Cholesky


@cache
def find_cholmod() -> Any:
    """Return the module, or None. Version 0.5 is refused: it prints at each indefinite matrix."""
    try:
        module = import_module("sksparse.cholmod")
    except (ImportError, ValueError):  # ValueError: it was built for another NumPy
        return None
    return module if hasattr(module, "analyze") and hasattr(module, "Factor") else None


def cholmod_cholesky(matrix: Any, shift: float, entries: int) -> Cholesky | Breakdown:
    """Factorise a csc matrix that is in elimination order. The factor has `entries` nonzeros."""
    try:
        return Cholesky(_decompose(matrix, shift), entries, "CHOLMOD")
    except find_cholmod().CholmodNotPositiveDefiniteError as error:
        k = error.column
    # The block before the bad pivot is positive definite, and a solve with it gives a direction of
    # negative curvature.
    direction = np.zeros(matrix.shape[0])
    try:
        solve = _decompose(matrix[:k, :k], shift)
    except find_cholmod().CholmodNotPositiveDefiniteError:  # the block rounded differently
        return Breakdown()
    direction[:k], direction[k] = solve(matrix[:k, [k]].toarray().ravel()), -1
    return Breakdown(direction)


def _decompose(matrix: Any, shift: float) -> Any:
    cholmod, matrix = find_cholmod(), sparse.csc_matrix(matrix)
    try:
        # The simplicial mode would accept negative pivots.
        return cholmod.cholesky(matrix, beta=shift, mode="supernodal", ordering_method="natural")
    except (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError) as error:
        raise MemoryError from error
