"""`success` describes the point, wherever the run began."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der
from support import random_nonconvex, spread_quadratic

from benchmarks.problems import distant_starts
from ywlcg import Status, minimize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("has_gradient", [True, False])
def test_fits_from_guesses_that_are_far_too_large(has_gradient):
    solve = partial(minimize, maxfun=4000)
    runs = [
        distant_starts.outcome(solve, has_gradient, name, seed)
        for name in distant_starts.NAMES
        for seed in range(4)
    ]
    endings = Counter(ending for ending, _, _ in runs)
    assert endings["false success"] == 0
    # The budget may run out just as a run arrives.
    doubts = {result.status for ending, _, result in runs if ending == "false failure"}
    assert doubts <= {Status.MAX_EVALUATIONS}
    assert endings["solved"] >= 0.88 * endings.total()


def succeeds_in_random_units(name, seed, decades, offset, has_gradient):
    """Solve with x away from its origin, and check any success against SciPy."""
    fit, rng = distant_starts.draw(name, seed), np.random.default_rng(seed)
    weight, *units = 10 ** rng.uniform(-decades, decades, fit.x0.size + 1)

    moved = distant_starts.Fit(
        lambda x: weight * fit.value(x / units - offset), None, (fit.x0 + offset) * units
    )
    fun = moved.value_and_gradient if has_gradient else moved.value
    result = minimize(fun, moved.x0, jac=has_gradient, maxfun=3000)
    f, (first_f, first_g) = moved.value(result.x), moved.value_and_gradient(moved.x0)
    assert f < first_f or not first_g.any()
    # A known limit: the offset can round an amplitude to 0, and so hide its rate.
    is_rounded_away = np.abs(result.x / units - offset).min() < 1e-11 * abs(offset)
    if result.success and not is_rounded_away:
        assert distant_starts.lowest_from(moved, result.x) >= f - 1e-6 * abs(f)
    return result.success


def test_most_runs_succeed_and_then_scipy_finds_nothing_lower():
    successes = []

    @settings(max_examples=120, derandomize=True, database=None, deadline=None)
    @given(
        name=st.sampled_from(distant_starts.NAMES),
        seed=st.integers(100, 10**6),
        decades=st.integers(0, 9),
        offset=st.sampled_from([0, 1, -1e3]),
        has_gradient=st.booleans(),
    )
    def run(**case):
        with np.errstate(all="ignore"):
            successes.append(succeeds_in_random_units(**case))

    run()
    assert np.mean(successes) >= 0.8


def test_the_far_tail_of_a_peak_is_not_taken_for_noise():
    """The first three starts lie far out on the tail, where a run may admit failure."""
    solve, endings = partial(minimize, maxfun=4000), Counter()
    for seed in (40, 187, 217, *range(4, 9)):
        ending, _, result = distant_starts.outcome(solve, False, "Lorentzian", seed)
        fit = distant_starts.draw("Lorentzian", seed)
        assert result.fun < fit.value(fit.x0)
        endings[ending] += 1
    assert endings["false success"] == 0
    assert endings["solved"] >= 3


def test_a_long_newton_step_is_no_rounding_floor():
    """From start 17 the curve becomes a step, whose place fixes only log(p[1]) / p[2]."""
    successes = 0
    for seed in range(15, 21):
        fit = distant_starts.draw("logistic growth", seed)
        result = minimize(fit.value, fit.x0, maxfun=4000)
        assert result.fun < (2 * fit.value(fit.truth) if result.success else fit.value(fit.x0))
        successes += result.success
    assert successes >= 3


@pytest.mark.parametrize("has_gradient", [True, False])
@pytest.mark.parametrize("rate", [25, 30, 60, 100, 156, 300, 1000, 3000, 10_000])
def test_a_rate_that_is_far_too_large_comes_off_its_plateau(rate, has_gradient):
    """f does not notice the rate, although its entry of the gradient need not be 0."""
    t = np.arange(1.0, 7)
    data = 200 * (1 - np.exp(-t / 2))

    def misfit(p):
        fading = np.exp(-p[1] * t)
        r = p[0] * (1 - fading) - data
        g = [2 * r @ (1 - fading), 2 * p[0] * r @ (t * fading)]
        return (r @ r, g) if has_gradient else r @ r

    assert_allclose(minimize(misfit, [100, rate], jac=has_gradient).x, [200, 0.5], rtol=1e-6)


def test_a_huge_f_at_the_start():
    t = np.linspace(0, 100, 50)
    result = minimize(
        lambda p: np.sum((p[0] * np.exp(p[1] * t) - 2 * np.exp(0.03 * t)) ** 2), [1, 1]
    )
    assert result.success
    assert_allclose(result.x, [2, 0.03], rtol=1e-6)


@pytest.mark.parametrize("size", [1e3, 1e4, 1e5])
def test_a_start_far_too_large_does_not_lead_farther_out(size):
    """Newton's step from (a, b) leads to (a, a^2), and the valley from there takes thousands."""
    for x0 in size * np.random.default_rng(0).uniform(0.5, 2, (5, 2)) * [1, -1]:
        result = minimize(rosen, x0, jac=rosen_der, maxfun=500)
        assert result.success
        assert_allclose(result.x, 1, rtol=1e-6)


def in_float32(fun):
    return lambda x: fun(x.astype(np.float32))


@pytest.mark.parametrize(
    ("fun", "jac", "x0"),
    [
        (rosen, None, [1e5, 1e5]),
        (rosen, rosen_der, [1e10, 1e10]),
        (in_float32(rosen), None, [300, 1e5]),
        (in_float32(rosen), None, [1000, 1e6]),
    ],
)
def test_the_floor_of_a_valley_far_out_is_no_minimum(fun, jac, x0):
    result = minimize(fun, x0, jac=jac, maxiter=300)
    assert result.status in (Status.MAX_ITERATIONS, Status.NOT_SMOOTH)
    assert abs(result.x[1] - result.x[0] ** 2) < 0.1 * abs(result.x[0])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_newtons_step_follows_a_valley_that_single_precision_hides(dtype):
    result = minimize(in_float32(rosen), [300, 1e5], jac=in_float32(rosen_der), dtype=dtype)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_rounding_is_no_excuse_on_a_valley_that_falls_for_ever(seed):
    def valley(p):
        x, y = p
        return 10 * (y - x**2) ** 2 - x, [-40 * x * (y - x**2) - 1, 20 * (y - x**2)]

    x0 = np.random.default_rng(seed).uniform(0.5, 1.5, 2)
    result = minimize(valley, x0, jac=True, dtype=np.float32, maxfun=20_000)
    assert not result.success
    assert result.fun < -50  # so the run has followed the valley a long way


@pytest.mark.parametrize("seed", range(10))
def test_a_run_from_its_own_answer_ends_there(seed):
    fun, x0 = random_nonconvex(seed)
    first = minimize(fun, 1e6 * x0, jac=True)
    again = minimize(fun, first.x, jac=True)
    assert first.status is again.status is Status.CONVERGED
    assert_allclose(again.x, first.x, atol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("n", [30, 1000])
def test_rtol_gives_its_digits_for_fewer_evaluations(n, unit):
    bowl, _, _ = spread_quadratic(n, 1e3)

    def fun(x):
        f, g = bowl(x * unit)
        return (f + 100) / unit**3, g / unit**2

    full, rough = (minimize(fun, np.zeros(n), jac=True, rtol=rtol) for rtol in (None, 1e-6))
    assert rough.status is Status.CONVERGED
    assert rough.fun == pytest.approx(100 / unit**3, rel=1e-5, abs=0)
    assert n < 100 or rough.nfev < 0.8 * full.nfev


@pytest.mark.parametrize("rtol", [-1e-3, 1, np.nan])
def test_rtol_must_be_a_small_share(rtol):
    with pytest.raises(ValueError, match="rtol must lie in"):
        minimize(rosen, [0, 0], rtol=rtol)
