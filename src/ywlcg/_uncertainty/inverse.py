"""The inverse of a measured Hessian, in whichever form it was measured."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from .._arguments.arrays import Array


class NoCovariance(ValueError):
    """x is a saddle, or f cannot be measured there."""


def require_room(size: float, purpose: str) -> None:
    try:
        np.empty(int(size), np.uint8)  # never written to, so it takes no RAM
    except (MemoryError, ValueError):
        raise MemoryError(
            f"{purpose} needs {size:,.0f} bytes ({size / 2**30:,.1f} GiB), more than is available"
        ) from None


def saddle() -> NoCovariance:
    return NoCovariance(
        "x is not a minimum: f curves downwards there, as at a saddle, so it has no covariance. "
        "Run ywlcg.minimize from x, without gtol, and pass its result"
    )


@dataclass
class InverseHessian(ABC):
    """Over the free parameters. Where H is singular, it is a generalised inverse."""

    f: float
    is_free: Array  # neither fixed nor on a bound
    is_undetermined: Array
    diagonal: Array
    scales: Array  # 1 / sqrt(H_ii), which preconditions the parameters that are not free
    logdet: float
    decrement: float  # twice what Newton's step would gain
    doubts: list[str] = field(default_factory=list, kw_only=True)  # warnings, or empty strings

    @abstractmethod
    def solve(self, b: Array) -> Array:
        """H^-1 b, for a vector or for columns. It is 0 in the rows that are not free."""

    def precondition(self, v: Array) -> Array:
        """The same for a vector, made positive definite."""
        product: Array = self.solve(v) + np.where(self.is_free, 0, self.scales**2 * v)
        return product
