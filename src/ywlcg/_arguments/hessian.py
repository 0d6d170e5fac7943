"""Reads `hess`, `hessp` and `hess_sparsity`. All act on x as flat reals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .arrays import Array, as_numbers, as_reals, count_reals, describe, read_gradient


@dataclass(frozen=True)
class GivenHessian:
    matrix: Callable[[Array], Any] | None = None  # H(x): a symmetric matrix, or a LinearOperator
    product: Callable[[Array, Array], Array] | None = None  # H(x) v, given x and v
    pattern: Any = None  # the sparsity pattern: symmetric, with its diagonal
    is_stated: bool = False  # the caller gave `hess` or a pattern, so use it from the start
    may_search: bool = False  # the run may search for the pattern

    @property
    def has_code(self) -> bool:
        """Whether the Hessian comes from `hess` or `hessp`, and not from probes of the gradient."""
        return self.matrix is not None or self.product is not None


def _square(value: Any, n: int, name: str) -> Any:
    if not (scipy.sparse.issparse(value) or isinstance(value, LinearOperator)):
        value = np.atleast_2d(as_numbers(value, name))
    if value.shape != (n, n):
        raise ValueError(f"{name} must have shape {(n, n)}, got shape {value.shape}")
    if isinstance(value, LinearOperator):
        return value
    if value.dtype.kind == "c":
        raise TypeError(f"{name} must be real, with two rows for each complex variable")
    is_sparse = scipy.sparse.issparse(value)
    matrix: Any = scipy.sparse.csr_array(value, dtype=float) if is_sparse else value.astype(float)
    if not np.isfinite(matrix.data if is_sparse else matrix).all():
        raise ValueError(f"{name} must be finite, and has NaN or inf in it")
    return matrix


def _symmetric(matrix: Any) -> Any:
    """Make a matrix symmetric: mirror it if it is triangular, or else average the triangles."""
    is_dense = isinstance(matrix, np.ndarray)
    if is_dense:
        is_triangle = 0 in scipy.linalg.bandwidth(matrix)
    else:
        offsets = matrix.indices - np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        is_triangle = (offsets >= 0).all() or (offsets <= 0).all()
    if not is_triangle:
        return (matrix + matrix.T) / 2
    entries = matrix.diagonal()
    diagonal = np.diag(entries) if is_dense else scipy.sparse.diags_array(entries)
    return matrix + (matrix - diagonal).T


def _read_pattern(value: Any, n: int) -> Any:
    """Read a pattern. One triangle is enough, and a sparse matrix's stored zeros are entries."""
    if isinstance(value, str | LinearOperator) or callable(value):
        raise TypeError(f"hess_sparsity must be 'auto', False or a matrix, got {describe(value)}")
    entries = scipy.sparse.csr_array(_square(value, n, "hess_sparsity"), copy=True)
    entries.data[:] = 1
    pattern = cast(Any, entries + entries.T + scipy.sparse.eye_array(n)).tocsr().astype(bool)
    pattern.sort_indices()
    return pattern


def read_hessian(hess: Any, hessp: Any, sparsity: Any, args: Any, like: Array) -> GivenHessian:
    """Read the three arguments.

    SciPy's other values of `hess`, such as "2-point", are ignored: the run already uses differences
    where it needs a Hessian.
    """
    n, args = count_reals(like), args if isinstance(args, tuple) else (args,)
    is_auto = sparsity is True or (isinstance(sparsity, str) and sparsity == "auto")
    is_off = sparsity is None or sparsity is False
    pattern = None if is_auto or is_off else _read_pattern(sparsity, n)

    def shaped(reals: Array) -> Array:
        return reals.astype(like.real.dtype).view(like.dtype).reshape(like.shape)

    def checked(result: Any, name: str) -> Array:
        product = as_reals(read_gradient(result, like, name)).astype(float)
        if not np.isfinite(product).all():
            raise ValueError(f"{name} must be finite, and has NaN or inf in it")
        return product

    def matrix(x: Array) -> Any:
        value = _square(hess if hasattr(hess, "shape") else hess(shaped(x), *args), n, "hess")
        if not isinstance(value, LinearOperator):
            return _symmetric(value)
        return cast(Any, LinearOperator)(
            (n, n), lambda v: checked(shaped(value @ v), "the product with hess"), dtype=float
        )

    def product(x: Array, v: Array) -> Array:
        return checked(hessp(shaped(x), shaped(v), *args), "the result of hessp")

    has_matrix = callable(hess) or hasattr(hess, "shape")
    return GivenHessian(
        matrix if has_matrix else None,
        product if callable(hessp) and not has_matrix else None,
        pattern,
        has_matrix or pattern is not None,
        is_auto,
    )
