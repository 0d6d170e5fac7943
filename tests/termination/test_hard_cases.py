"""Kinds of objective on which minimisers are known to claim too much, or to give up."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import (
    CENTRE,
    CURVATURES,
    ORIGIN,
    Recorded,
    assert_evaluated,
    bowl,
    random_nonconvex,
    rescaled,
    rosenbrock,
    spread_quadratic,
)

from ywlcg import Status, minimize, problems

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def solve(fun, x0, **options):
    return minimize(fun, x0, jac=True, **options)


def assert_reaches(result, solution, atol=1e-6, rtol=0):
    assert result.success, result.message
    assert_allclose(result.x, solution, atol=atol, rtol=rtol)


@pytest.mark.parametrize("offset", [-1e12, 1e8, 1e16, -1e30])
def test_a_constant_that_drowns_f_does_not_matter(offset, setting):
    assert_reaches(solve(rescaled(bowl, offset=offset), ORIGIN, **setting), CENTRE)
    assert_reaches(solve(rescaled(rosenbrock, offset=offset), [-1.2, 1], **setting), 1, 1e-5)


def test_a_constant_does_not_end_an_ill_conditioned_run_early(setting):
    fun, _, solution = spread_quadratic(60, 1e5)
    assert_reaches(solve(rescaled(fun, offset=1e14), np.zeros(60), **setting), solution, 1e-3)


def test_noise_from_cancellation_in_f_is_learnt(setting):
    def cancelling(x):
        f, g = bowl(x)
        return (f + 1e11 + x.sum()) - 1e11 - x.sum(), g

    assert_reaches(solve(cancelling, ORIGIN, **setting), CENTRE)


@pytest.mark.parametrize("unit", [1e-14, 1e14, 1e-100, 1e100, 1e-280, 1e280])
def test_the_units_of_f_do_not_matter(unit, setting):
    result = solve(rescaled(bowl, unit), ORIGIN, **setting)
    assert_reaches(result, CENTRE)
    assert_evaluated(result, rescaled(bowl, unit))
    assert_reaches(solve(rescaled(rosenbrock, unit), [-1.2, 1], **setting), 1)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_units_of_x_do_not_matter(unit, setting):
    def stretched(x):
        f, g = rosenbrock(x / unit)
        return f, g / unit

    assert_reaches(solve(stretched, unit * np.array([-1.2, 1]), **setting), unit, 0, 1e-6)


@pytest.mark.parametrize("start", [30.0, 300.0, 700.0])
def test_a_steep_start_does_not_pass_for_convergence(start, setting):
    result = solve(lambda x: (np.cosh(x).sum(), np.sinh(x)), [start, 1, -3], **setting)
    assert_reaches(result, 0)


WARM = {
    "bowl": (bowl, ORIGIN),
    "drowned": (rescaled(bowl, offset=-1e12), ORIGIN),
    "rosenbrock": (rosenbrock, np.zeros(10)),
    "nonconvex": random_nonconvex(3),
    **{k: (p := problems.get(k, 120), p.x0) for k in (2, 7, 14, 20, 27, 28, 31, 39)},
}


@pytest.mark.parametrize("name", WARM)
def test_a_warm_start_succeeds(name, setting):
    fun, x0 = WARM[name]
    result = solve(fun, x0, **setting)
    for _ in range(3):
        before, result = result, solve(fun, result.x, **setting)
        assert before.success, before.message
        assert result.success, result.message
        assert result.fun <= before.fun + 1e-12 * max(1, abs(before.fun))


@pytest.mark.parametrize("coefficients_match_columns", [True, False])
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("spread", [1e5, 1e7])
def test_badly_scaled_columns_reach_the_minimum(spread, noise, coefficients_match_columns):
    rng = np.random.default_rng(1)
    scales = np.geomspace(1, spread, 12)
    design = rng.normal(size=(200, 12)) * scales
    truth = rng.normal(size=12) / (scales if coefficients_match_columns else 1)
    target = design @ truth + noise * rng.normal(size=200)

    def loss(w):
        r = design @ w - target
        return r @ r / 2, design.T @ r

    solution = np.linalg.lstsq(design / scales, target)[0] / scales
    assert_reaches(solve(loss, np.zeros(12)), solution, 0, 1e-4)


@pytest.mark.parametrize("top", [6, 12])
def test_backs_away_from_nan_outside_the_domain(top, setting):
    k = np.linspace(0, top, 12)
    entropy = lambda x: (x @ (np.log(x) - 1 + k), np.log(x) + k)  # noqa: E731
    assert_reaches(solve(entropy, np.ones(12), **setting), np.exp(-k), 0, 1e-4)


@pytest.mark.parametrize("outside", [np.inf, -np.inf, np.nan])
def test_backs_away_from_any_value_outside_a_barrier(outside, setting):
    def barrier(x):
        if (x <= 0).any():
            return outside, np.zeros_like(x)
        return CURVATURES @ x - 0.1 * np.log(x).sum(), CURVATURES - 0.1 / x

    assert_reaches(solve(barrier, np.ones(20), **setting), 0.1 / CURVATURES, 0, 1e-4)


def test_backs_away_where_only_the_gradient_is_nan(setting):
    def patchy(x):
        f, g = bowl(x)
        return f, g if np.abs(x).max() < 2.5 else g * np.nan

    assert_reaches(solve(patchy, ORIGIN, **setting), CENTRE)


def test_a_minimum_on_the_edge_of_the_domain_is_no_success(setting):
    result = solve(lambda x: (x[0] if x[0] >= 0 else np.nan, [1.0]), [1.0], **setting)
    assert (result.success, result.status) == (False, Status.NONFINITE_REGION)
    assert 0 <= result.x[0] < 1e-6


@pytest.mark.parametrize(
    ("f", "g", "words"),
    [(np.inf, [0, 0], "f = inf"), (np.nan, [1, 1], "f = nan"), (1, [0, np.nan], "[1] = nan")],
)
def test_a_start_that_is_not_finite_is_named(f, g, words):
    result = solve(lambda x: (f, g), [1.0, 2.0])
    assert (result.success, result.status, result.nfev) == (False, Status.NONFINITE_START, 1)
    assert words in result.message
    assert "x0" in result.message


UNBOUNDED = {
    "linear": lambda x: (x.sum(), np.ones(2)),
    "exponential": lambda x: (-np.exp(x).sum(), -np.exp(x)),
    "concave": lambda x: (-x @ x, -2 * x),
    "saddle": lambda x: (x[0] ** 2 - x[1] ** 2, [2 * x[0], -2 * x[1]]),
    "gutter": lambda x: (x[0] ** 2 - x[1], [2 * x[0], -1]),
    "slanted": lambda x: ((r := x[0] - 2 * x[1]) ** 2 - x.sum(), [2 * r - 1, -4 * r - 1]),
    "logarithm": lambda x: (-np.log(x).sum(), -1 / x),
    "cubic": lambda x: ((x**3).sum() + x.sum(), 3 * x**2 + 1),
}


@pytest.mark.parametrize("name", UNBOUNDED)
def test_no_minimum_is_reported_soon(name, setting):
    result = solve(UNBOUNDED[name], [1.0, 0.3], **setting)
    assert (result.success, result.status) == (False, Status.UNBOUNDED)
    assert "unbounded below" in result.message
    assert result.nfev < (10_000 if name == "gutter" and setting.get("memory") == 0 else 500)
    assert np.isfinite(result.fun)


@pytest.mark.parametrize("distance", [1e3, 1e6, 1e10])
def test_crosses_a_long_linear_stretch(distance, setting):
    centre = distance * np.array([1, -0.3, 0.01])

    def huber(x):
        r = np.abs(x - centre)
        return np.where(r < 1, r**2 / 2, r - 0.5).sum(), np.clip(x - centre, -1, 1)

    assert_reaches(solve(huber, np.zeros(3), **setting), centre, 1e-5)


def flip(index):
    return lambda g: g * np.where(np.arange(20) == index, -1, 1)


@pytest.mark.parametrize(
    "spoil", [flip(0), flip(7), flip(19), np.negative, lambda g: g + 0.5, lambda g: np.roll(g, 1)]
)
@pytest.mark.parametrize("offset", [0, 1e4])
def test_a_wrong_gradient_is_blamed(spoil, offset, setting):
    result = solve(lambda x: (bowl(x)[0] + offset, spoil(bowl(x)[1])), ORIGIN, **setting)
    assert (result.success, result.status) == (False, Status.INCONSISTENT_GRADIENT)
    assert "check_gradient" in result.message
    assert result.nfev < 1000


def test_barely_smooth_returns_the_best_point_evaluated(setting):
    def cusp(x):
        r = x[0] - 0.25
        return abs(r) ** 1.02, [1.02 * np.sign(r) * abs(r) ** 0.02]

    fun = Recorded(cusp)
    result = solve(fun, [1.9], **setting)
    assert result.fun == min(f for f, _ in fun.values)
    assert_evaluated(result, cusp)
    assert abs(result.x[0] - 0.25) < 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_a_jam_at_a_kink_is_no_success(seed, setting):
    matrix = np.random.default_rng(seed).normal(size=(20, 20))

    def absolute(x):
        r = matrix @ (x - CENTRE)
        return np.abs(r).sum(), matrix.T @ np.sign(r)

    result = solve(absolute, ORIGIN, **setting)
    assert result.fun < absolute(ORIGIN)[0] / 2
    if result.success:
        assert_allclose(result.x, CENTRE, atol=1e-8)
    else:
        assert result.status in (Status.NOT_SMOOTH, Status.MAX_ITERATIONS)


@pytest.mark.parametrize("seed", range(5))
def test_gtol_zero_stops_soon_at_the_floor(seed, setting):
    fun, x0 = random_nonconvex(seed)
    enough = solve(fun, x0, gtol=1e-12, **setting)
    result = solve(fun, x0, gtol=0, **setting)
    assert (result.success, result.status) == (False, Status.ROUNDING_FLOOR)
    assert "gtol = 0" in result.message
    assert result.gradient_norm < 1e-12
    assert result.nfev < 1.5 * enough.nfev + 100


@pytest.mark.parametrize("maxfun", range(1, 40, 3))
def test_a_budget_returns_the_best_point_evaluated(maxfun):
    fun = Recorded(rosenbrock)
    result = solve(fun, np.full(6, -3.0), maxfun=maxfun)
    assert (result.status, result.nfev, len(fun.values)) == (Status.MAX_EVALUATIONS, *[maxfun] * 2)
    assert result.fun == min(f for f, _ in fun.values)
    assert_evaluated(result, rosenbrock)


@pytest.mark.parametrize("distance", [1e4, 1e8, 1e15])
@pytest.mark.parametrize("n", [1, 12])
def test_a_far_start_does_not_loosen_the_tolerance(distance, n, setting):
    fun, x0 = random_nonconvex(0, n)
    result = solve(fun, distance * x0, **setting)
    assert result.success, result.message
    assert result.gradient_norm < 1e-4
