"""Whether `success` and the message tell the truth. Each case runs over many seeds."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from benchmarks.problems.families import CANCELLING, FAMILIES, draw, funnel
from benchmarks.problems.grading import SETTINGS, run
from ywlcg import Status, minimize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

solve = partial(minimize, jac=True)


def generators(count):
    return map(np.random.default_rng, range(count))


def squares(design, target):
    def loss(w):
        r = design @ w.astype(design.dtype) - target
        return r @ r / 2, design.T @ r

    return loss


def test_the_battery_has_no_false_success_and_few_false_failures():
    endings = Counter(
        run(partial(minimize, maxfun=2000, **options), draw(family, seed))[0]
        for family in FAMILIES
        for seed in range(15)
        for options in SETTINGS
    )
    assert endings["false success"] == 0
    assert endings["false failure"] <= 0.02 * endings.total()  # the budget causes some
    assert endings["solved"] >= 0.75 * endings.total()  # some families have no minimum


def test_cancellation_in_f_is_not_blamed_on_the_gradient(setting):
    starts = [rng.uniform(-0.5, 0.5, 2) for rng in generators(100)]
    results = [solve(CANCELLING["rastrigin"], x0, **setting) for x0 in starts]
    assert all(result.success and result.gradient_norm < 1e-6 for result in results)
    assert np.median([result.nfev for result in results]) <= 25


def test_an_easy_fit_ends_soon_after_its_answer(setting):
    for rng in generators(50):
        result = solve(squares(rng.normal(size=(30, 2)), rng.normal(size=30)), [0, 0], **setting)
        assert result.success
        assert result.nfev <= 35


def test_the_wall_of_a_funnel_is_no_minimum(setting):
    starts = [[0, 1], *(rng.uniform(0, 1.5, 2) for rng in generators(8))]
    for x0 in starts:
        result = solve(funnel, x0, maxfun=5000, **setting)
        assert not result.success
        assert result.fun < funnel(np.array(x0, float))[0] - 1


def thermistor(b):
    """The squared misfit of Meyer's model, whose minimum is 0."""
    t = np.linspace(50, 125, 16)
    e = np.exp(b[1] / (t + b[2]))
    r, slope = b[0] * e - 0.0056 * np.exp(6181 / (t + 345)), b[0] * e / (t + b[2])
    return r @ r, 2 * np.array([e, slope, -slope * b[1] / (t + b[2])]) @ r


def test_the_wall_of_a_curved_valley_in_a_fit_is_no_minimum(setting):
    """From this start the exponential is far too large, and most runs use up their budget."""
    for rng in generators(8):
        start = [2, 4e5, 2.5e4] * rng.uniform(0.95, 1.05, 3)
        result = solve(thermistor, start, maxfun=5000, **setting)
        assert result.fun < 1e-4 * thermistor(start)[0]
        assert result.fun < 1e-3 or not result.success
        assert result.success or result.status is Status.MAX_EVALUATIONS


def test_that_valley_is_followed_to_its_minimum_from_a_nearer_start():
    for rng in generators(10):
        result = solve(thermistor, [0.02, 4000, 250] * rng.uniform(0.95, 1.05, 3), maxfun=5000)
        assert result.success, result.message
        assert_allclose(result.x, [0.0056, 6181, 345], rtol=1e-4)


@pytest.mark.parametrize("spread", [1e7, 1e12])
def test_a_soft_variable_is_seen_behind_a_stiff_one(spread, setting):
    scales, solved = np.geomspace(1, spread, 3), 0
    for rng in generators(30):
        design = rng.normal(size=(100, 3)) * scales
        target = design @ (rng.normal(size=3) / scales) + rng.normal(size=100)
        result = solve(squares(design, target), np.zeros(3), **setting)
        least = np.linalg.lstsq(design / scales, target)[1][0] / 2
        assert not result.success or result.fun <= least * (1 + 1e-9)
        solved += result.success
    assert solved >= 27


@pytest.mark.parametrize("options", [{}, {"gtol": 1e-12}])
def test_single_precision_stops_soon_at_its_floor(options, setting):
    counts = []
    for rng in generators(40):
        design, target = rng.normal(size=(100, 20)).astype("f4"), rng.normal(size=100).astype("f4")
        result = solve(squares(design, target), np.zeros(20), **options, **setting)
        assert result.success == (not options), result.message
        assert result.status in (Status.ROUNDING_FLOOR, Status.CONVERGED)
        assert_allclose(result.x, np.linalg.lstsq(design.astype(float), target)[0], atol=1e-4)
        counts.append(result.nfev)
    assert np.median(counts) < 150


def test_separable_data_are_said_to_diverge():
    for rng in generators(40):
        features = rng.normal(size=(50, rng.integers(1, 10)))
        features *= np.sign(features @ rng.normal(size=features.shape[1]))[:, None]

        def loss(w, signed=features):
            return np.logaddexp(0, -signed @ w).sum(), -signed.T @ expit(-signed @ w)

        result = solve(loss, np.zeros(features.shape[1]))
        assert (result.success, result.status) == (False, Status.UNBOUNDED)
        assert "levelled off" in result.message
        assert result.nfev <= 200


def test_a_flat_start_is_said_to_be_one():
    result = solve(lambda x: (1e10, np.zeros(2)), [3.0, 4.0])
    assert (result.success, result.nit) == (True, 0)
    assert result.nfev < 20
    assert "zero at x0" in result.message
    assert "plateau or a saddle" in result.message


def test_a_slow_descent_without_end_stops_soon(setting):
    for rng in generators(20):
        result = solve(lambda x: (np.log(x[0]), 1 / x), [10 ** rng.uniform(-2, 2)], **setting)
        assert result.status in (Status.NONFINITE_REGION, Status.UNBOUNDED)
        assert result.x[0] < 1e-3
        assert result.nfev <= 150


def test_an_entry_that_is_always_zero_is_blamed(setting):
    for rng in generators(20):
        loss = squares(rng.normal(size=(30, 4)), rng.normal(size=30))
        result = solve(lambda w, f=loss: (f(w)[0], f(w)[1] * [1, 1, 0, 1]), np.zeros(4), **setting)
        assert result.status is Status.INCONSISTENT_GRADIENT


def test_a_variable_that_f_ignores_is_not(setting):
    for rng in generators(20):
        loss = squares(rng.normal(size=(30, 4)) * [1, 1, 0, 1], rng.normal(size=30))
        assert solve(loss, np.zeros(4), **setting).success


def test_many_variables_pass_although_some_fail_each_probe_by_chance():
    rng = np.random.default_rng(0)
    data = rng.normal(size=100_000)

    def smoothing(x):
        jumps = np.diff(x)
        return (x - data) @ (x - data) + jumps @ jumps, 2 * (x - data - np.diff(np.pad(jumps, 1)))

    result = solve(smoothing, data)
    assert result.success
    assert result.nfev <= 2 * solve(smoothing, data, gtol=result.gradient_norm * 1.01).nfev
