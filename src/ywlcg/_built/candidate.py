"""The interface of a preconditioner that a run builds. Vectors are flat reals."""

from typing import Any, Protocol

from .._arguments.arrays import Array
from .._vectors.operators.hooked import Stage

__all__ = ["Candidate", "Stage"]


class Candidate(Protocol):
    """It probes around the first trial of a line search, which then goes on undisturbed."""

    name: str  # of its fields in a checkpoint

    @property
    def known(self) -> dict[str, Any]:
        """All that a checkpoint needs."""

    @property
    def is_stated(self) -> bool:
        """The caller has asked for it, so it is built at the first step."""

    @property
    def price(self) -> float:
        """Of its next try, in evaluations."""

    @property
    def is_promising(self) -> bool:
        """It has not failed, so its next try need not wait, and dense BFGS must."""

    @property
    def is_exact(self) -> bool:
        """It is the inverse of a Hessian that the run has measured, and that still fits."""

    def wants_renewal(self, is_due: bool) -> bool:
        """While it is on. `is_due` says that the run has grown long enough for another try."""

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> Stage:
        """f and g at the trial, and then at each probe for as long as it returns PROBING.

        `is_lower` says that f is no higher than at x.
        """

    def nudge(self, trial: Array) -> None:
        """Move the trial point to the probe."""

    def first_values(self) -> tuple[float, Array] | None:
        """End the probes, and return f and g at the trial if there were any."""

    def spoils_pairs(self) -> bool:
        """Whether `record` or `learn` has just made the L-BFGS pairs worse than none."""

    def wants_pair(self) -> bool:
        """It is asked once at each step."""

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        """From the step s that x is about to take, which changes the gradient by y, to g."""

    def apply(self, q: Array, x: Array, g: Array) -> Array:
        """Hq, over the variables that are free."""

    def reset(self) -> None:
        """Forget what an exception may have left half done."""

    def report(self, is_on: bool) -> dict[str, Any] | None:
        """For the result."""
