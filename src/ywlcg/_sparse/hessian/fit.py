"""How well the Hessian in use, H, fits the steps s and the changes y in the gradient."""

import math
from dataclasses import dataclass

STALE = 0.1  # above this relative error in the curvature s'Hs, H should be renewed
TRIAL_STEPS = 100  # steps before H is judged: from a poor start, even the true one fits badly
_WRONG = 100  # above this misfit, H does more harm than good
_MEMORY = 10  # the misfit is averaged over about this many steps
_MOVED = 1e-4  # H is assumed constant over less than this share of the whole path


@dataclass
class Fit:
    steps: int = 0  # preconditioned steps in all
    searched_at: int = 0  # the value of `steps` at the last search for missing entries
    age: int = 0  # steps since the last factorisation, counting the one then under way
    path: float = 0.0  # the length of the steps since H was formed
    whole_path: float = 0.0  # the length of all the preconditioned steps
    staleness: float = 0.0  # the largest |log(s'Hs / s'y)| since H was formed
    # The running mean of log((s'Hs)(y'H^-1 y) / (s'y)^2 / _WRONG). For any multiple of the true
    # Hessian the product is 1.
    misfit: float = 0.0

    @property
    def chose_latest_step(self) -> bool:
        """Whether the latest step was chosen with this H."""
        return self.age > 1

    @property
    def has_moved(self) -> bool:
        return self.path > _MOVED * self.whole_path

    @property
    def is_wrong(self) -> bool:
        """Whether H keeps misfitting: the caller's may be wrong, or the pattern may change."""
        return self.misfit > 0 and self.steps > self.searched_at + TRIAL_STEPS

    def renew(self) -> None:
        self.staleness = self.path = 0.0

    def record_step(self, length: float, curvature_ratio: float) -> None:
        """The ratio is s'Hs / s'y."""
        self.path += length
        self.whole_path += length
        if self.chose_latest_step:
            error = abs(math.log(curvature_ratio)) if curvature_ratio > 0 else math.inf
            self.staleness = max(self.staleness, error)

    def record_misfit(self, product: float) -> None:
        """The product is (s'Hs)(y'H^-1 y) / (s'y)^2."""
        if 0 < product < math.inf:
            self.misfit += (math.log(product / _WRONG) - self.misfit) / _MEMORY
