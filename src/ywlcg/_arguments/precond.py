"""Reads `precond` in each of its forms."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, SuperLU

from .arrays import Array, as_numbers, as_reals, describe, read_gradient

Precond = Array | Callable[[Array], Any]

# Up to here a factorisation takes milliseconds. The engine checks v'Hv at every step anyway.
_LARGEST_FACTORISED = 1000


class CarriesPrecond(ABC):
    """An object of this package that supplies the inverse Hessian, correctly scaled."""

    @abstractmethod
    def _as_precond(self, like: Array) -> Callable[[Array], Array]: ...


class TrueInverse(partial[Array]):
    """A product with the inverse Hessian, and not some multiple of it: -Hg is Newton's step."""


def _not_definite(evidence: str) -> ValueError:
    return ValueError(f"precond must be symmetric positive definite, but {evidence}")


def _check_diagonal(diagonal: Array) -> None:
    good = np.isfinite(diagonal) & (diagonal.real > 0)
    if not good.all():
        index = np.argmin(good)
        raise _not_definite(f"entry {index} of its diagonal is {diagonal[index]}")


def _read_diagonal(array: Array, like: Array) -> Array:
    if array.dtype.kind == "c":
        raise TypeError(f"a diagonal precond must be real, got {array.dtype}")
    diagonal = read_gradient(array, like.real, "a diagonal precond").reshape(-1)
    if not ((diagonal > 0) & (diagonal < np.inf)).all():
        _check_diagonal(array.reshape(-1))  # which raises, unless the rounding is to blame
        raise ValueError(f"a diagonal precond does not fit in {diagonal.dtype}: rescale it")
    return np.repeat(diagonal, 2) if like.dtype.kind == "c" else diagonal


def _check_matrix(matrix: Any) -> None:
    _check_diagonal(matrix.diagonal())
    # Loose, as a computed inverse is symmetric only to its condition number times rounding.
    if not abs(matrix - matrix.conj().T).max() <= 1e-4 * abs(matrix).max():
        raise _not_definite("it differs from its transpose")
    if isinstance(matrix, np.ndarray) and len(matrix) <= _LARGEST_FACTORISED:
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise _not_definite("it has no Cholesky factor") from None


def _read_operator(operator: Any, like: Array) -> Precond:
    n = like.size
    if operator.shape != (n, n):
        raise ValueError(
            f"precond must be a diagonal of {n} numbers or have shape {(n, n)}, "
            f"got shape {operator.shape}"
        )
    if n and not isinstance(operator, LinearOperator):
        _check_matrix(operator)
    return lambda v: operator @ v.reshape(-1)


def _inverse_of(factors: Any) -> LinearOperator:
    """SuperLU solves only in the type of its own matrix, which it does not state."""
    dtype = factors.solve(np.zeros(factors.shape[0], np.float32)).dtype

    def solve(v: Array) -> Any:
        if v.dtype.kind == "c" != dtype.kind:
            return solve(v.real) + 1j * solve(v.imag)
        return factors.solve(v.astype(dtype, copy=False))

    return cast(LinearOperator, cast(Any, LinearOperator)(factors.shape, solve, dtype=dtype))


def read_precond(precond: Any, like: Array) -> Precond:
    """Return a flat diagonal, or a function of an array that is laid out as `like`."""
    if isinstance(precond, CarriesPrecond):
        return TrueInverse(precond._as_precond(like))
    if isinstance(precond, SuperLU):
        precond = _inverse_of(precond)
    if isinstance(precond, LinearOperator):
        return _read_operator(precond, like)
    if scipy.sparse.issparse(precond):
        return _read_operator(scipy.sparse.csr_array(cast(Any, precond)), like)
    if callable(precond):
        function: Callable[[Array], Any] = precond
        return function
    array = as_numbers(precond, "precond")
    if array.size == like.size:
        return _read_diagonal(array, like)
    return _read_operator(array.astype(np.result_type(array, like.real), copy=False), like)


class Following:
    """A preconditioner that `make` builds anew at each x that it is given."""

    def __init__(self, make: Any) -> None:
        if not callable(make):
            raise TypeError(f"make_precond must be a function of x, got {describe(make)}")
        self.make = make
        self.x: Array | None = None
        self.made: Precond | None = None

    def renew(self, x: Array) -> None:
        if self.made is None or self.x is None or not np.array_equal(x, self.x):
            self.made, self.x = None, x  # first, as a factorisation may fill the RAM
            made = self.make(x.copy())
            try:
                self.made = read_precond(made, x)
            except ValueError as error:
                if "positive definite" in str(error):
                    error.add_note("An indefinite Hessian can be passed as hess, which is shifted.")
                raise

    @staticmethod
    def next_renewal(steps: int) -> int:
        """Often while x moves most, and so that the cost grows as the logarithm of the steps."""
        return steps + max(2, steps // 2)

    def __call__(self, v: Array) -> Any:
        if callable(self.made):
            return self.made(v)
        return (self.made * as_reals(v)).view(v.dtype)
