"""What a factor costs, counted in steps of a run whose objective is cheap. No clock is read."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse

from ..fill import forecast

MOST_ENTRIES = 2e8  # the most nonzeros in a factor: 4.6 GB, and twice that while being made
MOST_STEPS = 2e4  # the most steps' time that a factor may take, as few runs are longer
# The time of one step, as the flops that a factorisation does in that time, measured on meshes. It
# has these three parts.
_FLOPS_PER_VARIABLE = 50  # the solver's own passes
_FLOPS_PER_NONZERO = 15  # the gradient, which must visit every coupling
_FLOPS_PER_FACTOR_ENTRY = 10  # the two triangular solves
_DENSE_SPEEDUP = 10  # LAPACK does flops this many times as fast as a sparse factorisation


@dataclass(frozen=True)
class FactorCost:
    """The predicted cost of factorising a matrix. All fields are 0 until the pattern is known."""

    nonzeros: int = 0  # stored entries in the matrix
    entries: float = 0.0  # stored entries in the factor
    flops: float = 0.0  # the work of one factorisation
    step_flops: float = 0.0  # the time of a step without the factor, in flops
    is_diagonal: bool = False  # the factor would be too large, so only the diagonal is used

    @classmethod
    def of(cls, matrix: Any) -> Self:
        n = matrix.shape[0]
        if isinstance(matrix, np.ndarray):
            entries, flops, nonzeros = n * (n + 1) / 2, n**3 / 3 / _DENSE_SPEEDUP, 0
        else:
            predicted = forecast(scipy.sparse.csr_array(matrix))
            entries, flops, nonzeros = predicted.entries, predicted.flops, matrix.nnz
        step_flops = float(_FLOPS_PER_VARIABLE * n + _FLOPS_PER_NONZERO * nonzeros)
        if entries > MOST_ENTRIES or flops > MOST_STEPS * step_flops:
            return cls(matrix.size, float(n), 0.0, step_flops, is_diagonal=True)
        return cls(matrix.size, entries, flops, step_flops)

    def covers(self, matrix: Any) -> bool:
        """Whether this prediction holds for the matrix. New entries may add much fill."""
        return self.is_known and matrix.size <= self.nonzeros

    @property
    def is_known(self) -> bool:
        return self.step_flops > 0

    @property
    def plain_steps(self) -> float:
        """One factorisation takes as long as this many steps without a factor."""
        return self.flops / self.step_flops if self.is_known else 0.0

    @property
    def preconditioned_steps(self) -> float:
        """One factorisation takes as long as this many steps with a factor."""
        return self.flops / (self.step_flops + _FLOPS_PER_FACTOR_ENTRY * self.entries)
