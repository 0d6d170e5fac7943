"""One rule for all: a run ends at its first point with max|g| <= 1e-6, or at 5,000 evaluations.

With bounds, the rule is max|P(x - g) - x| <= 1e-6, where P projects onto them, or 2,500.
"""

import contextlib
import math
from functools import partial

import numpy as np

GTOL = 1e-6
BUDGET = 5000


class Whistle(Exception):
    pass


class Referee:
    """Wraps an objective. A call at the same point as the one before is not counted again."""

    def __init__(self, objective, bounds=None):
        self.objective, self.bounds = objective, bounds
        self.budget = BUDGET if bounds is None else BUDGET // 2
        self.evaluations = 0
        self.solved = self.is_over = False
        self.last_x = None

    def __call__(self, x):
        if self.is_over:  # NLopt may call again after an exception
            raise Whistle
        f, g = self.objective(x)
        if self.last_x is None or not np.array_equal(x, self.last_x):
            self.evaluations += 1
            self.last_x = x.copy()
        box = self.bounds
        residual = g if box is None else np.clip(g, x - box.ub, x - box.lb)
        self.solved = math.isfinite(f) and np.abs(residual).max() <= GTOL
        self.is_over = self.solved or self.evaluations >= self.budget
        if self.is_over:
            raise Whistle
        return f, g


def within(bounds, solve):
    return solve if bounds is None else partial(solve, bounds=bounds)


def evaluations_to_solve(solve, objective, x0, bounds=None):
    """Return the count, or infinity for a failure."""
    referee = Referee(objective, bounds)
    with contextlib.suppress(Whistle), np.errstate(all="ignore"):
        within(bounds, solve)(referee, x0.copy())
    return referee.evaluations if referee.solved else math.inf


def geometric_ratio(costs, baseline):
    """The geometric mean of costs / baseline, over the problems that both solve."""
    costs, baseline = np.asarray(costs), np.asarray(baseline)
    both = np.isfinite(costs) & np.isfinite(baseline)
    return math.exp(np.log(costs[both] / baseline[both]).mean())
