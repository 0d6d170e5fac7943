"""The interface of a preconditioner that a run builds. Vectors are flat reals."""

from typing import Any, Protocol

from .._arguments.arrays import Array
from .._vectors.operators.built import Stage

__all__ = ["Candidate", "Stage"]


class Candidate(Protocol):
    """A preconditioner that a run may build.

    It evaluates f at a few probes around the first trial of a line search. The search then goes on
    as if they had not happened.
    """

    name: str  # of its fields in a checkpoint

    @property
    def saved(self) -> dict[str, Any]:
        """The fields that a checkpoint stores."""

    @property
    def is_stated(self) -> bool:
        """Whether the caller has asked for it. It is then built at the first step."""

    @property
    def price(self) -> float:
        """The cost of its next try, in evaluations."""

    @property
    def is_likely_to_work(self) -> bool:
        """Whether its tries have gone well so far. If so, it takes precedence over dense BFGS."""

    @property
    def is_exact(self) -> bool:
        """Whether it inverts a Hessian that the run has measured, and that still fits the steps."""

    def wants_renewal(self, is_due: bool) -> bool:
        """Whether to build it again. `is_due` says that the run is long enough for another try."""

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> Stage:
        """Take f and g at the trial, and then at each probe for as long as this returns PROBING.

        `is_lower` says that f is no higher than at x.
        """

    def nudge(self, trial: Array) -> None:
        """Move the trial point to the probe."""

    def end_probes(self) -> tuple[float, Array] | None:
        """End the probes, and return f and g at the trial if there were any."""

    def spoils_pairs(self) -> bool:
        """Whether `record` or `learn` has just made the L-BFGS pairs worse than none."""

    def wants_pair(self) -> bool:
        """Whether to call `learn` for this step. This is called once at each step."""

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        """Learn from the step s that x is about to take. It changes the gradient by y, to g."""

    def apply(self, q: Array, x: Array, g: Array) -> Array:
        """Return Hq, over the variables that are free."""

    def reset(self) -> None:
        """Forget what an exception may have left half done."""

    def report(self, is_on: bool) -> dict[str, Any] | None:
        """Describe it for the result, or return None if it was never built."""
