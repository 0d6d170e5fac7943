"""Fits without a gradient, in their own units. Each case runs over many seeds."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares, rosen
from scipy.special import expit
from support import Recorded, assert_same_run

from benchmarks.problems.families import FAMILIES, draw, newton
from benchmarks.problems.grading import run
from ywlcg import Status, minimize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def generators(count):
    return map(np.random.default_rng, range(count))


def assert_fits(model, truth, data, start):
    """To the sum of squares that Levenberg-Marquardt reaches from the true values."""
    best = least_squares(
        lambda b: model(b) - data, truth, "cs", x_scale=np.abs(truth), method="lm", ftol=1e-14
    )
    result = minimize(lambda b: np.sum((model(b) - data) ** 2), start)
    assert result.success, result.message
    assert result.fun <= 2 * best.cost * (1 + 1e-8)


def test_the_battery_has_no_false_success():
    endings = Counter(
        run(partial(minimize, maxfun=5000), draw(family, seed), has_gradient=False)[0]
        for family in FAMILIES
        if family != "wrong gradients"
        for seed in range(10)
    )
    assert endings["false success"] == 0
    assert endings["solved"] >= 97  # of the 100 that have a minimum


def test_a_narrow_feature_far_from_zero():
    for offset in [0.02, *np.random.default_rng(0).uniform(-0.1, 0.1, 30)]:
        result = minimize(lambda x: -np.exp(-(((x[0] - 59000) / 0.05) ** 2)), [59000 + offset])
        assert result.success
        assert abs(result.x[0] - 59000) < 1e-6


def test_a_logistic_regression_on_incomes_in_dollars():
    for rng in generators(10):
        people = np.array([1, 45, 50_000]) + [0, 12, 15_000] * rng.normal(size=(500, 3))
        outcomes = rng.random(500) < expit(people @ [-4, 0.04, 4e-5])

        def model(w, people=people, outcomes=outcomes):
            p = expit(t := people @ w)
            hessian = people.T * (p * (1 - p)) @ people
            return np.sum(np.logaddexp(0, t) - outcomes * t), people.T @ (p - outcomes), hessian

        result = minimize(lambda w, model=model: model(w)[0], np.zeros(3))
        assert result.success
        assert_allclose(result.x, newton(model, np.zeros(3)), rtol=1e-4)


PRESSURE = np.linspace(80, 760, 14)
ADSORPTION = [
    lambda b: b[0] * (1 - np.exp(-b[1] * PRESSURE)),
    lambda b: b[0] * (1 - (1 + b[1] * PRESSURE / 2) ** -2),
    lambda b: b[0] * (1 - (1 + 2 * b[1] * PRESSURE) ** -0.5),
    lambda b: b[0] * b[1] * PRESSURE / (1 + b[1] * PRESSURE),
]


@pytest.mark.parametrize("model", ADSORPTION)
def test_a_rate_far_below_one(model):
    for rng in generators(8):
        truth = np.array([300, 4e-4])
        assert_fits(model, truth, model(truth) + 0.1 * rng.normal(size=14), [500, 1e-4])


def test_a_rational_function_with_small_coefficients():
    t = np.linspace(10, 370, 150)

    def model(b):
        return np.polyval(b[2::-1], t) / (1 + b[3] * t + b[4] * t**2)

    for rng in generators(5):
        truth = np.array([1.7, -0.14, 2.6e-3, -1.7e-3, 2.2e-5])
        data = model(truth) + 0.15 * rng.normal(size=150)
        assert_fits(model, truth, data, [2, -0.1, 3e-3, -1e-3, 1e-5])


def test_no_leap_onto_a_plateau():
    days = np.array([1, 2, 3, 5, 7, 10])

    def model(b):
        return b[0] * (1 - np.exp(-b[1] * days))

    for rng in generators(10):
        truth = np.array([214, 0.55])
        data = model(truth) + 15 * rng.normal(size=6)
        for start in ([100, 0.75], [1, 1], [170, 80]):
            assert_fits(model, truth, data, start)


def test_no_crawling_after_the_answer():
    t = np.linspace(1, 2, 10)
    y = 0.8 * t**3.5 + 0.05 * np.cos(7 * t)
    for start in [[1, 3], *np.random.default_rng(0).uniform([0.5, 2.5], [1.5, 4], (20, 2))]:
        result = minimize(lambda p: np.sum((p[0] * t ** p[1] - y) ** 2), start)
        assert result.success
        assert_allclose(result.x, [0.792792, 3.519205], atol=2e-6)
        assert result.nfev < 300


def test_an_easy_problem_is_cheap():
    centres = [[1, 2], *np.random.default_rng(0).uniform(-3, 3, (30, 2))]
    results = [minimize(lambda x, c=c: np.sum((x - c) ** 2), [0, 0]) for c in centres]
    assert all(result.success for result in results)
    assert_allclose([result.x for result in results], centres, atol=1e-9)
    assert np.median([result.nfev for result in results]) < 60


def test_a_start_at_the_answer_is_cheap():
    for rng in generators(30):
        sample = rng.normal(5, 2, 200)
        answer = [sample.mean(), sample.std()]
        result = minimize(
            lambda p, v=sample: np.sum(np.log(p[1]) + ((v - p[0]) / p[1]) ** 2 / 2), answer
        )
        assert result.success
        assert_allclose(result.x, answer, rtol=1e-6)
        assert result.nfev < 60


@pytest.mark.parametrize("rtol", [1e-3, 1e-7])
def test_an_adaptive_ode_solver_inside_f(rtol):
    times = np.linspace(0, 8, 25)

    def swing(p, rtol):
        def pendulum(_, y):
            return [y[1], -p[0] * np.sin(y[0]) - p[1] * y[1]]

        return solve_ivp(pendulum, (0, 8), [1, 0], t_eval=times, rtol=rtol, atol=rtol / 100).y[0]

    for rng in generators(3):
        data = swing([2, 0.3], 1e-10) + 0.02 * rng.normal(size=25)
        result = minimize(lambda p, y=data: np.sum((swing(p, rtol) - y) ** 2), [1.7, 0.4])
        assert result.success, result.message
        best = least_squares(lambda p, y=data: swing(p, 1e-10) - y, [2, 0.3], diff_step=1e-6)
        assert_allclose(result.x, best.x, atol=max(10 * rtol, 1e-5))


@pytest.mark.parametrize("level", [1e-12, 1e-8, 1e-5])
def test_random_noise_in_f(level):
    for rng in generators(10):
        result = minimize(lambda x, r=rng: (rosen(x) + 1) * (1 + level * r.normal()), [0.5, 0, 0.5])
        assert result.success, result.message
        assert rosen(result.x) <= 100 * level


def test_no_step_raises_f():
    for rng in generators(10):
        result = minimize(lambda x: np.float32(rosen(x) + 1), rng.normal(size=3), trace=True)
        assert (np.diff(result.trace["fun"]) <= 0).all()
        assert result.fun < 1.01


def test_a_saddle_is_left():
    result = minimize(lambda x: x[0] ** 2 + x[1] ** 2 - 3 * x[0] * x[1] + np.sum(x**4), [0, 0])
    assert result.success
    assert_allclose(np.abs(result.x), 0.5, atol=1e-5)


def test_a_jam_at_a_kink_is_no_success_and_blames_no_gradient():
    shares_left = []
    for rng in generators(10):
        matrix, centre = rng.normal(size=(4, 4)), rng.normal(size=4)
        result = minimize(lambda x, a=matrix, c=centre: np.abs(a @ (x - c)).sum(), np.zeros(4))
        shares_left.append(result.fun / np.abs(matrix @ centre).sum())
        assert result.fun < 1e-6 if result.success else result.status is Status.NOT_SMOOTH
        assert "check_gradient" not in result.message
    assert max(shares_left) <= 1
    assert np.median(shares_left) < 0.3


def test_separable_data_are_said_to_diverge():
    for rng in generators(10):
        features = rng.normal(size=(50, 3))
        features *= np.sign(features @ rng.normal(size=3))[:, None]
        result = minimize(lambda w, a=features: np.logaddexp(0, -a @ w).sum(), np.zeros(3))
        assert result.status is Status.UNBOUNDED


def test_a_rejected_trial_costs_no_gradient():
    result = minimize(rosen, np.linspace(-1, 0.5, 12), trace=True)
    assert result.success
    assert result.njev < 1.3 * result.nit
    assert np.median(np.diff(result.trace["nfev"])) < 2 * 12  # so most are forward differences


@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
def test_workers_give_the_same_run(jac):
    start = [-1.2, 1, 0.5]
    alone, sizes = minimize(rosen, start, jac=jac), []

    def counting_map(function, points):
        sizes.append(len(points))
        return map(function, points)

    with ThreadPoolExecutor(2) as pool:
        for workers in (1, 2, pool.map, counting_map):
            assert_same_run(minimize(rosen, start, jac=jac, workers=workers), alone)
    assert alone.success
    assert sum(sizes) > alone.nfev / 2


@pytest.mark.parametrize(
    ("workers", "error", "words"),
    [
        (0, ValueError, "workers must be"),
        ("2", ValueError, "workers must be"),
        (2, TypeError, "pickle"),
    ],
)
def test_bad_workers_are_refused_before_any_call(workers, error, words):
    fun = Recorded(lambda x: x @ x)
    with pytest.raises(error, match=words):
        minimize(fun, [1.0, 2.0], workers=workers)
    assert not fun.values


def test_a_function_that_is_not_analytic_is_named():
    result = minimize(lambda x: np.sum((x - 1) ** 2 + np.abs(x) ** 2), [3.0, 4.0], jac="cs")
    assert not result.success
    assert "analytic" in result.message


def test_complex_steps_give_the_convergence_test_its_gradients():
    for rng in generators(10):
        result = minimize(rosen, rng.normal(size=3), jac="cs")
        assert result.success
        assert "flat" not in result.message
