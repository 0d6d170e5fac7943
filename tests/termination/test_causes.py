"""The status and the message name the true cause, and advise only what would change something."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import rosen, rosen_der
from support import rosenbrock

from ywlcg import Status, minimize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("bounds", [None, (-1e7, 1e7)])
def test_a_long_way_in_mixed_units_is_not_unbounded(bounds):
    def fun(x):
        z = x / [1e6, 1]
        return np.dot([1, 2], z**2 / 2 - z)

    result = minimize(fun, [1, 1], bounds=bounds)
    assert result.status is Status.CONVERGED
    assert_allclose(result.x, [1e6, 1], rtol=1e-6)


def test_nothing_is_unbounded_in_a_finite_box():
    result = minimize(lambda x: (-x.sum(), -np.ones(2)), [1, 1], jac=True, bounds=(0, 1e40))
    assert result.success
    assert list(result.x) == [1e40, 1e40]


def test_a_kink_far_away_is_a_kink():
    result = minimize(lambda x: (abs(x[0] - 1e6), [1 if x[0] >= 1e6 else -1]), [0], jac=True)
    assert (result.status, result.x[0]) == (Status.NOT_SMOOTH, pytest.approx(1e6))
    assert "kink" in result.message


@pytest.mark.parametrize("x0", [[0, 3], [0, 0], [2, 3e4]])
@pytest.mark.parametrize("jac", [np.zeros_like, "cs"])
def test_a_gradient_that_is_always_zero_is_blamed(jac, x0):
    result = minimize(lambda x: np.vdot(x - 1, x - 1), x0, jac=jac)
    assert result.status is Status.INCONSISTENT_GRADIENT


@pytest.mark.parametrize("x0", [[1, 0], [0, 0], [1, 2, -3, 0]])
def test_a_saddle_that_symmetry_leads_to_is_left(x0, setting):
    def fun(x):
        *rest, y = x
        return np.dot(rest, rest) - y**2 + y**4, np.append(2 * x[:-1], 4 * y**3 - 2 * y)

    result = minimize(fun, x0, jac=True, **setting)
    assert result.success
    assert result.fun == pytest.approx(-0.25)


def test_a_plateau_under_a_rate_that_is_far_too_large_is_left():
    t = np.arange(1.0, 9)

    def fun(p):
        decay = np.exp(-p[1] * t)
        r = p[0] * (1 - decay) - 3 * (1 - np.exp(-0.4 * t))
        return r @ r, 2 * np.array([1 - decay, p[0] * t * decay]) @ r

    result = minimize(fun, [1, 2000], jac=True)
    assert result.success
    assert_allclose(result.x, [3, 0.4], rtol=1e-6)


def swing(p, rtol):
    """A pendulum's angle, and its sensitivities to the stiffness and the damping."""

    def rates(_, y):
        angle, speed = y[:3], y[3:]
        restoring = p[0] * np.append(np.sin(angle[0]), np.cos(angle[0]) * angle[1:])
        return np.append(speed, -restoring - p[1] * speed - [0, np.sin(angle[0]), speed[0]])

    times = np.linspace(0, 8, 25)
    y = solve_ivp(rates, (0, 8), np.eye(6)[0], t_eval=times, rtol=rtol).y
    return y[0], y[1:3]


@pytest.mark.parametrize("noise", [0, 0.002, 0.02])
@pytest.mark.parametrize("seed", range(2))
def test_sensitivities_from_a_loose_ode_solver_reach_their_accuracy(noise, seed):
    data = swing([2, 0.3], 1e-10)[0] + noise * np.random.default_rng(seed).normal(size=25)

    def fun(p):
        angles, sensitivities = swing(p, 1e-3)
        return (angles - data) @ (angles - data), 2 * sensitivities @ (angles - data)

    result = minimize(fun, [1.7, 0.4], jac=True)
    assert result.status in (Status.ROUNDING_FLOOR, Status.CONVERGED)
    assert result.success or "accuracy of the gradient" in result.message
    assert_allclose(result.x, [2, 0.3], atol=2e-3 + noise)


@pytest.mark.parametrize("kind", [np.float32, float])
def test_an_objective_that_rounds_x_succeeds(kind):
    def fun(x):
        r = kind(np.float32(x[0])) - 0.1
        return r**2, [2 * r]

    result = minimize(fun, [0], jac=True)
    assert result.success
    assert result.x[0] == pytest.approx(0.1, rel=1e-6)


@pytest.mark.parametrize("has_gradient", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_new_samples_at_each_call_are_named(seed, has_gradient):
    rng = np.random.default_rng(seed)

    def fun(x):
        r = x - rng.normal(1, 1, (1000, 3))
        f = np.mean(np.sum(r * r, axis=1))
        return (f, 2 * r.mean(axis=0)) if has_gradient else f

    result = minimize(fun, np.zeros(3), jac=has_gradient)
    assert not result.success
    assert "differs between calls" in result.message
    assert "seed" in result.message


@pytest.mark.parametrize("seed", range(8))
def test_an_l1_term_gets_advice_that_would_change_something(seed):
    design = np.random.default_rng(seed).normal(size=(30, 5))

    def lasso(x):
        r = design @ (x - [1, 0.01, 0, 0, 0])
        return r @ r + 9 * np.abs(x).sum(), 2 * r @ design + 9 * np.sign(x)

    result = minimize(lasso, np.ones(5), jac=True)
    assert result.status is Status.NOT_SMOOTH
    assert "smooth it" in result.message
    assert not {"memory", "dtype"} & set(result.message.split())


def test_a_budget_says_what_was_spent_on_what():
    result = minimize(rosen, np.zeros(500), maxfun=400)
    assert (result.status, result.nfev) == (Status.MAX_EVALUATIONS, 1)
    assert "after 1 call(s), which gave 0 gradient(s)" in result.message
    assert 500 <= int(re.search(r"needs (\d+) more", result.message)[1]) <= 1000
    assert "pass jac" in result.message


@pytest.mark.parametrize("limit", ["maxfun", "maxiter"])
def test_a_limit_advises_nothing_that_is_in_force(limit):
    plain = minimize(rosenbrock, np.zeros(5), jac=True, **{limit: 9}).message
    full = minimize(rosen, np.zeros(5), jac=rosen_der, rtol=1e-9, precond=np.ones(5), **{limit: 9})
    assert all(word in plain for word in ("rtol", "precond"))
    assert "jac" not in plain
    assert full.message.endswith(f"Raise {limit}.")
