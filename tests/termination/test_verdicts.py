"""The oracle and the grading of the `verdicts` benchmark."""

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from benchmarks.problems.oracle import local_minimum
from benchmarks.problems.verdicts.cases import FAMILIES, Case, case, ending_of
from benchmarks.problems.verdicts.problem import AT_INFINITY, Problem
from benchmarks.problems.verdicts.valleys import saturation
from ywlcg import Status


def tilted_wells(z):
    return z[0] ** 4 / 4 - z[0] ** 3 / 3 - z[0] ** 2, z**3 - z**2 - 2 * z


def test_the_oracle_leaves_a_ridge_and_stays_in_a_shallow_well():
    assert local_minimum(tilted_wells, np.zeros(1)) < -0.4
    assert local_minimum(tilted_wells, np.array([-0.9])) == pytest.approx(-5 / 12, rel=1e-12)


def test_the_oracle_comes_back_from_a_plateau():
    times = np.linspace(0.5, 5, 10)
    fun = saturation(times, 2 * (1 - np.exp(-times)))
    assert local_minimum(fun, np.array([1.7, 1e6])) < 1e-20


@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=list(FAMILIES))
def test_each_family_has_the_gradient_of_its_f(seed):
    problem, rng = case(seed).problem, np.random.default_rng(0)
    z = problem.z0 + rng.uniform(0.3, 0.4, problem.z0.size)
    step = 1e-6 * rng.normal(size=z.size)
    rise = problem.fun(z + step)[0] - problem.fun(z - step)[0]
    assert rise == pytest.approx(2 * problem.fun(z)[1] @ step, rel=1e-4)


@pytest.mark.parametrize(
    ("status", "excess", "halfway", "drift", "ending"),
    [
        (Status.CONVERGED, 0, 1, 0, "right"),
        (Status.CONVERGED, 1, 1, 0, "false success"),
        (Status.CONVERGED, np.nan, 1, 0, "false success"),
        (Status.CONVERGED, 0, 1, 1e3, "drifted"),
        (Status.SMALL_CHANGE, 0, 1, 0, "wrong status"),
        (Status.NOT_SMOOTH, 0, 1, 0, "false failure"),
        (Status.NOT_SMOOTH, 1, 1, 0, "admitted failure"),
        (Status.MAX_EVALUATIONS, 0, 0, 0, "false failure"),
        (Status.MAX_EVALUATIONS, 0, 1, 0, "admitted failure"),
    ],
)
def test_each_ending_is_told_apart(status, excess, halfway, drift, ending):
    success = status in (Status.CONVERGED, Status.SMALL_CHANGE)
    result = OptimizeResult(status=status, success=success)
    drawn = case(list(FAMILIES).index("flat: quartic"))
    assert ending_of(drawn, result, excess, halfway, drift) == ending


@pytest.mark.parametrize(
    ("n", "rtol", "ending"),
    [(21, 1e-4, "right"), (20, 1e-4, "wrong status"), (21, None, "wrong status")],
)
def test_only_a_large_run_under_rtol_may_stop_before_f_levels(n, rtol, ending):
    problem = Problem(tilted_wells, np.zeros(n), statuses=AT_INFINITY)
    drawn = Case(0, "", problem, True, rtol, np.zeros(n), np.ones(n), 1.0)
    result = OptimizeResult(status=Status.CONVERGED, success=True)
    assert ending_of(drawn, result, 0, 1, 0) == ending
