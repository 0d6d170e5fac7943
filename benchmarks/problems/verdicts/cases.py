"""One seed gives a problem, its units and the options of a run. `judge(case(seed))` replays it."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult

import ywlcg
from benchmarks.problems.oracle import local_minimum
from benchmarks.problems.verdicts import runaways, saddles, singular, stiff, valleys
from benchmarks.problems.verdicts.problem import AT_INFINITY, NO_MINIMUM, Problem

FAMILIES = (
    saddles.FAMILIES | runaways.FAMILIES | valleys.FAMILIES | singular.FAMILIES | stiff.FAMILIES
)
ENDINGS = ["right", "false success", "false failure", "admitted failure", "wrong status", "drifted"]
BUDGET = 6000  # calls
TOLERANCE = 1e-6  # of f, relatively, without rtol
FLOOR = 1e-6  # a smaller minimum counts as this large; every family has terms of about 1
SETTLED = 1e-12  # the excess at which a run has nothing left to gain
MOST_DRIFT = 10  # times the useful move
SMALL = 20  # variables, up to which a run goes on until f has levelled, whatever its rtol


@dataclass(frozen=True)
class Case:
    """The solver sees x = origin + z * unit, and f times f_unit."""

    seed: int
    family: str
    problem: Problem
    has_gradient: bool
    rtol: float | None
    origin: np.ndarray
    unit: np.ndarray
    f_unit: float

    @property
    def x0(self):
        return self.origin + self.problem.z0 * self.unit

    def z_of(self, x):
        return (x - self.origin) / self.unit

    def fun(self, x):
        f, g = self.problem.fun(self.z_of(x))
        return self.f_unit * f, self.f_unit * g / self.unit


@dataclass(frozen=True)
class Verdict:
    ending: str
    excess: float  # of f over the minimum, relatively; infinite if there is none
    drift: float
    result: OptimizeResult


def family_of(seed):
    return list(FAMILIES)[seed % len(FAMILIES)]


def draw_size(rng, has_gradient):
    bands = [(2, 20), (20, 300), (300, 5000)] if has_gradient else [(2, 8), (8, 20), (20, 40)]
    low, high = bands[rng.choice(3, p=[0.45, 0.35, 0.2])]
    return round(low * (high / low) ** rng.random())


def draw_units(rng, n):
    """Most cases treat all variables alike, as anything else breaks a symmetric start."""
    if rng.random() < 0.3:
        return np.zeros(n), np.ones(n), 1.0
    size = n if rng.random() < 0.4 else 1
    unit = np.ones(n) * 10 ** (rng.uniform(-4, 4) + rng.uniform(0, 4) * (rng.random(size) - 0.5))
    shifts = rng.choice([-1, 1], size) * 10 ** rng.uniform(0, 5, size)
    return (rng.random() < 0.3) * shifts * unit, unit, 10 ** rng.uniform(-8, 8)


def case(seed):
    rng, family = np.random.default_rng(seed), family_of(seed)
    has_gradient = bool(rng.random() < 0.65)
    rtol = None if rng.random() < 0.5 else 10.0 ** -int(rng.integers(2, 9))
    with np.errstate(all="ignore"):
        problem = FAMILIES[family](rng, draw_size(rng, has_gradient))
    return Case(seed, family, problem, has_gradient, rtol, *draw_units(rng, problem.z0.size))


def solve(case, **options):
    """Return the result, and f at each call in the problem's own unit."""
    values = []

    def fun(x):
        f, g = case.fun(x)
        values.append(f / case.f_unit)
        return (f, g) if case.has_gradient else f

    options = {"jac": case.has_gradient or None, "rtol": case.rtol, "maxfun": BUDGET} | options
    return ywlcg.minimize(fun, case.x0, **options), values


def excess_over(least, f):
    return np.inf if least == -np.inf else (f - least) / max(abs(least), FLOOR)


def right_statuses(case):
    """Under rtol, a large run may stop before f levels off: that f is within rtol is true."""
    statuses = case.problem.statuses
    may_stop_short = statuses == AT_INFINITY and case.rtol and case.x0.size > SMALL
    return statuses | {ywlcg.Status.CONVERGED} if may_stop_short else statuses


def ending_of(case, result, excess, excess_halfway, drift):
    """A run that is cut off has failed falsely only if half of its calls gained nothing."""
    statuses = right_statuses(case)
    if result.success:
        if not excess <= (10 * case.rtol if case.rtol else TOLERANCE):
            return "false success"
        if result.status not in statuses:
            return "wrong status"
        return "drifted" if drift > MOST_DRIFT else "right"
    if statuses == NO_MINIMUM:
        return "right" if result.status in statuses else "admitted failure"
    if result.status in (ywlcg.Status.MAX_EVALUATIONS, ywlcg.Status.MAX_ITERATIONS):
        is_false = excess_halfway <= SETTLED
    else:
        is_false = excess <= min(TOLERANCE, case.rtol or TOLERANCE)
    return "false failure" if is_false else "admitted failure"


def judge(case, **options):
    """Run the case, with any further options of `minimize`."""
    problem = case.problem
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        result, values = solve(case, **options)
        z = case.z_of(result.x)
        least = local_minimum(problem.fun, z) if problem.least is None else problem.least
        excess = excess_over(least, problem.fun(z)[0])
        halfway = excess_over(least, np.nanmin(values[: len(values) // 2 + 1]))
        drift = problem.drift(z) if problem.drift else 0.0
    return Verdict(ending_of(case, result, excess, halfway, drift), excess, drift, result)
