"""The interface of a preconditioner that a run builds. Vectors are flat reals."""

from typing import Any, Protocol

from .._arguments.arrays import Array
from .._vectors.operators.built import Stage

__all__ = ["Candidate", "Stage"]


class Candidate(Protocol):
    """A preconditioner that a run may build: an approximate inverse Hessian H.

    To build it, the run evaluates f and g at a few probes about the first trial of a line search.
    The search then goes on as if they had not happened. One such attempt is called a try.
    """

    name: str  # the prefix of its fields in a checkpoint

    @property
    def saved(self) -> dict[str, Any]:
        """The fields that a checkpoint stores."""

    @property
    def is_stated(self) -> bool:
        """Whether the caller asked for this preconditioner, which is then built at once."""

    @property
    def price(self) -> float:
        """The cost of the next try, in evaluations."""

    @property
    def is_likely_to_work(self) -> bool:
        """Whether the tries so far have gone well."""

    @property
    def beats_dense(self) -> bool:
        """Whether the run should wait for it, and not switch to dense BFGS."""

    @property
    def is_exact(self) -> bool:
        """Whether H inverts a Hessian that the run has measured, and that still fits the steps."""

    def wants_renewal(self, is_due: bool) -> bool:
        """Whether to build H again. `is_due` says that the run is long enough for another try."""

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> Stage:
        """Take f and g at the trial, and then at each probe for as long as this returns PROBING.

        `is_lower` says that f is no higher than at x.
        """

    def perturb(self, trial: Array) -> None:
        """Overwrite the trial point with the next probe."""

    def end_probes(self) -> tuple[float, Array] | None:
        """End the probes, and return f and g at the trial if there were any."""

    def invalidates_pairs(self) -> bool:
        """Whether `record` or `learn` has just changed H, so that the L-BFGS pairs must go."""

    def wants_pair(self) -> bool:
        """Whether to call `learn` for this step. This is called once at each step."""

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        """Learn from the step s that x is about to take, which changes the gradient by y, to g."""

    def apply(self, q: Array, x: Array, g: Array) -> Array:
        """Return Hq, over the variables that are free."""

    def reset(self) -> None:
        """Forget what an exception may have left half done."""

    def report(self, is_on: bool) -> dict[str, Any] | None:
        """Describe the preconditioner for the result, or return None if it was never built."""
