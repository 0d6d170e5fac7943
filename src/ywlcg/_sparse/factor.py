"""A positive definite factor of a Hessian, over the free variables."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._arguments.arrays import Array
from .cholesky import Cholesky, dense_cholesky, sparse_cholesky
from .cholmod import cholmod_cholesky, find_cholmod
from .fill import Forecast, analyse, forecast
from .shift import LEAST_SHIFT, Attempt, find_shift

__all__ = ["Factor", "Forecast", "diagonal_factor", "factorise", "forecast"]

# CHOLMOD is used only above this ratio. With shorter columns, its dense blocks do not repay their
# overhead.
CHOLMOD_FLOPS_PER_ENTRY = 40


@dataclass(frozen=True)
class Factor:
    """Solves with H + shift |diag H|, after H's negative diagonal entries have changed sign."""

    scale: Array  # |diag H| ** -0.5
    order: Array  # the factorised variables, in the order of elimination
    cholesky: Cholesky
    shift: float = 0.0  # positive whenever H was not positive definite
    flipped: int = 0  # how many of the factorised variables had a negative diagonal entry

    @property
    def entries(self) -> int:
        return self.cholesky.entries

    @property
    def library(self) -> str:
        return self.cholesky.library

    def solve(self, b: Array) -> Array:
        """The solution, in float64. A variable that is not free gets b_i / |H_ii|."""
        x: Array = self.scale * b
        x[self.order] = self.cholesky.solve(x[self.order])
        x *= self.scale
        return x


def diagonal_factor(matrix: Any) -> Factor:
    """The factor of |diag H| alone."""
    scale = _find_scale(matrix.diagonal())
    return Factor(scale, np.arange(0), Cholesky(np.asarray, scale.size, "diagonal"))


def factorise(matrix: Any, free: Array | None = None, *, first_shift: float = 0.0) -> Factor | None:
    """Factorise a symmetric matrix, sparse or dense, where `free` is True.

    `first_shift` is the previous factor's shift. The result is reproducible bit for bit. Returns
    None if an entry is not finite, no shift works, or the factor does not fit in RAM.
    """
    chosen = np.arange(matrix.shape[0]) if free is None else np.flatnonzero(free)
    if chosen.size == 0:
        return diagonal_factor(matrix)
    try:
        with np.errstate(all="ignore"):
            return _factorise(matrix, chosen, first_shift)
    except MemoryError:
        return None


def _factorise(matrix: Any, chosen: Array, hint: float) -> Factor | None:
    diagonal = np.ravel(matrix.diagonal())
    scale = _find_scale(diagonal)
    is_sparse = sparse.issparse(matrix)
    block, order, attempt = (_sparse_block if is_sparse else _dense_block)(matrix, chosen, scale)
    if not np.isfinite(block.data if is_sparse else block).all():
        return None
    found = find_shift(block, attempt, hint)
    if found is None:
        return None
    cholesky, shift = found
    if np.any(diagonal[chosen] <= 0):
        shift = max(shift, LEAST_SHIFT)
    return Factor(scale, order, cholesky, shift, int(np.count_nonzero(diagonal[chosen] < 0)))


def _find_scale(diagonal: Array) -> Array:
    """Return |diagonal| ** -0.5. The median replaces any entry that is 0 or not finite."""
    size = np.abs(np.ravel(diagonal), dtype=np.float64)
    usable = np.isfinite(size) & (size >= np.finfo(np.float64).tiny)
    if not usable.all():
        size[~usable] = np.median(size[usable]) if usable.any() else 1.0
    return np.asarray(1 / np.sqrt(size))


def _dense_block(matrix: Any, chosen: Array, scale: Array) -> tuple[Any, Array, Attempt]:
    """Return the chosen block scaled to a unit diagonal, its order, and how to factorise it."""
    block = np.asarray(matrix)[np.ix_(chosen, chosen)].astype(np.float64, copy=False)
    block *= scale[chosen]
    block *= scale[chosen, None]
    block[np.diag_indices(chosen.size)] = 1 + 0 * block.diagonal()  # but keep any NaN
    return block, chosen, dense_cholesky


def _sparse_block(matrix: Any, chosen: Array, scale: Array) -> tuple[Any, Array, Attempt]:
    """Return the chosen block scaled to a unit diagonal, its order, and how to factorise it."""
    rows = sparse.csr_array(matrix, dtype=np.float64)
    places, counts = analyse(rows if chosen.size == scale.size else rows[chosen][:, chosen])
    order = chosen[places]
    block = rows[order][:, order].tocsc()
    block.sum_duplicates()
    columns = np.repeat(np.arange(order.size), np.diff(block.indptr))
    block.data *= scale[order][block.indices] * scale[order][columns]
    block.data[block.indices == columns] *= 0  # but keep any NaN
    block = block + sparse.eye_array(order.size, format="csc")
    # Older versions of SciPy pass only 32-bit indices to SuperLU.
    block.indices, block.indptr = block.indices.astype(np.intc), block.indptr.astype(np.intc)
    return block, order, _choose_library(counts)


def _choose_library(counts: Array) -> Attempt:
    entries, flops = int(counts.sum()), np.square(counts, dtype=np.float64).sum()
    if flops > CHOLMOD_FLOPS_PER_ENTRY * entries and find_cholmod():
        return partial(cholmod_cholesky, entries=entries)
    return sparse_cholesky
