"""Objectives that are not finite on a bound."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import nnls
from scipy.special import xlogy
from support import advance, assert_same_run

from ywlcg import Solver, compat, minimize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

HALF_PLANE = [(0, None), (None, None)]


def trough(x):
    r = x[0] + x[1] + 19
    return np.nan if x[0] == 0 else r**2 + (x[0] - 1) ** 2, 2 * np.array([r + x[0] - 1, r])


def entropy(costs, xlogx=lambda x: x * np.log(x)):
    return lambda x: (np.sum(xlogx(x) + x * (costs - 1)), np.log(x) + costs)


@pytest.mark.parametrize("solve", [minimize, compat.minimize])
@pytest.mark.parametrize("has_gradient", [True, False])
def test_nan_on_a_bound_does_not_jam_the_free_variable(solve, has_gradient):
    fun = trough if has_gradient else lambda x: trough(x)[0]
    result = solve(fun, [1, 0], jac=has_gradient, bounds=HALF_PLANE)
    assert result.success
    assert_allclose(result.x, [1, -20], atol=1e-4)
    assert result.nfev < (30 if has_gradient else 130)


@pytest.mark.parametrize("xlogx", [lambda x: x * np.log(x), lambda x: xlogy(x, x)])
@pytest.mark.parametrize("n", [5, 200])
def test_an_entropy_with_entries_far_apart(n, xlogx):
    for seed in range(4):
        costs = 3 * np.random.default_rng(seed).normal(size=n)
        result = minimize(entropy(costs, xlogx), np.ones(n), jac=True, bounds=(0, None))
        assert result.success
        assert_allclose(result.x, np.exp(-costs), rtol=1e-4)


def test_an_entropy_without_a_gradient_is_not_unbounded():
    costs = np.array([8, -13])
    result = minimize(lambda x: entropy(costs)(x)[0], [1, 1], bounds=(0, None))
    assert result.success
    assert result.fun == pytest.approx(-np.exp(-costs).sum(), rel=1e-11)
    assert_allclose(result.x, np.exp(-costs), rtol=0.05)  # f shows the first only to 1e-3


@pytest.mark.parametrize("has_gradient", [True, False])
def test_scipys_ftol_is_not_met_by_a_tiny_step(has_gradient):
    costs = np.array([-2, 1])
    fun = entropy(costs) if has_gradient else lambda x: entropy(costs)(x)[0]
    result = compat.minimize(fun, [1, 1], jac=has_gradient, bounds=[(1e-100, None)] * 2)
    assert result.success
    assert_allclose(result.x, np.exp(-costs), rtol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_box_cox_exponent_whose_bound_is_zero(seed):
    values = np.random.default_rng(seed).gamma(4, size=200)

    def cost(p):
        r = ((values ** p[0] - 1) / p[0] - p[1]) / p[2]
        return np.sum(r**2 / 2 + np.log(p[2]) - (p[0] - 1) * np.log(values))

    result = minimize(cost, [1.5, 0, 1], bounds=[(0, 2), (None, None), (0, None)])
    assert result.success
    assert result.x[0] == pytest.approx(stats.boxcox(values)[1], abs=1e-4)


def open_least_squares(seed):
    rng = np.random.default_rng(seed)
    design, target = rng.normal(size=(40, 20)), rng.normal(size=40)

    def fun(x):
        r = design @ x - target
        return r @ r if x.all() else np.inf, 2 * r @ design

    return fun, nnls(design, target)[0]


@pytest.mark.parametrize("options", [{}, {"gtol": 1e-7}, {"memory": 0}])
@pytest.mark.parametrize("seed", range(4))
def test_a_minimum_on_such_a_bound_is_approached(seed, options):
    fun, answer = open_least_squares(seed)
    result = minimize(fun, np.ones(20), jac=True, bounds=(0, None), **options)
    assert result.success, result.message
    assert_allclose(result.x, answer, atol=1e-6)


def test_a_run_inside_such_bounds_resumes_bit_for_bit():
    fun, _ = open_least_squares(0)
    solver = Solver(np.ones(20), bounds=(0, None))
    while not solver.done:
        solver = pickle.loads(pickle.dumps(advance(solver, fun, 1)))
    assert_same_run(solver.result(), minimize(fun, np.ones(20), jac=True, bounds=(0, None)))
