"""Errors and intervals where parameters are collinear, tiny, noisy or far from a parabola."""

import math

import numpy as np
import pytest
from likelihoods import Decay, Logit, Trend
from numpy.testing import assert_allclose
from scipy import optimize, sparse, stats

from ywlcg import covariance, minimize, profile_interval

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = pytest.mark.parametrize("seed", range(3))
BOTH = pytest.mark.parametrize("jac", [True, None])
ROUTES = pytest.mark.parametrize("route", ["gradients", "values", "factor"])
RISE = stats.chi2.ppf(0.95, 1) / 2


def errors_by(route, pair, x, **options):
    if route == "values":
        return covariance(lambda w: pair(w)[0], x, **options).stderr
    pattern = np.ones((x.size, x.size)) if route == "factor" else "auto"
    return covariance(pair, x, jac=True, hess_sparsity=pattern, **options).stderr


def minimum(model, **options):
    return minimize(model.pair, model.start, jac=True, **options).x


@SEEDS
@ROUTES
@pytest.mark.parametrize("is_repeated", [False, True])
def test_a_parabola_in_calendar_years(is_repeated, route, seed):
    model = Logit(seed, 2).add_years(seed)
    x = minimum(model)
    exact = model.errors(x)
    if is_repeated:
        model.add(model.design[:, 1] / 3)
        x, exact = np.append(x, 0), np.r_[exact[0], np.inf, exact[2:], np.inf]
    assert_allclose(errors_by(route, model.pair, x), exact, 1e-2 if route == "values" else 1e-3)


@SEEDS
def test_the_factor_and_its_pivots_give_the_matrix_and_the_determinant(seed):
    model = Logit(seed, 2).add_years(seed)
    x = minimum(model)
    cov = covariance(model.pair, x, jac=True, hess_sparsity=np.ones((4, 4)))
    errors, diagonal = model.errors(x), np.linalg.qr(model.root(x), mode="r").diagonal()
    assert_allclose(cov.correlation, model.covariance(x) / errors / errors[:, None], atol=1e-3)
    assert cov.logdet == pytest.approx(np.log(diagonal**2).sum(), abs=1e-2)


@SEEDS
@ROUTES
def test_a_point_along_a_collinear_valley_is_no_minimum(route, seed):
    model = Logit(seed, 2).add_years(seed)
    x = minimum(model)
    with pytest.warns(RuntimeWarning, match="not a minimum"):
        errors_by(route, model.pair, x + model.covariance(x)[0] / model.errors(x)[0] / 2)


@SEEDS
@ROUTES
def test_a_tiny_positive_parameter_beside_a_large_one(route, seed):
    model, bounds = Decay(seed), (0, None)
    x = minimum(model, bounds=bounds)
    assert_allclose(errors_by(route, model.pair, x, bounds=bounds), model.errors(x), 1e-3)


@SEEDS
@ROUTES
def test_a_bound_a_hundredth_of_an_error_away_is_not_active(route, seed):
    model = Logit(seed)
    model.design[:, -1] *= 100
    x = minimum(model)
    bounds = [(None, None)] * 3 + [(x[-1] - model.errors(x)[-1] / 100, None)]
    assert_allclose(errors_by(route, model.pair, x, bounds=bounds), model.errors(x), 1e-2)


@SEEDS
@BOTH
def test_only_a_product_is_determined_and_a_long_probe_overflows(jac, seed):
    t = np.linspace(0, 3, 30)
    seen = 5 * np.exp(-t) + 0.1 * np.random.default_rng(seed).normal(size=30)

    @np.errstate(all="ignore")
    def pair(w):
        curve = w[0] * math.exp(w[1]) * np.exp(-w[2] * t)
        slopes = 100 * (curve - seen) * curve
        return 50 * np.sum((curve - seen) ** 2), np.r_[slopes.sum() / [w[0], 1], -slopes @ t]

    x = minimize(pair, [2, 0.3, 0.5], jac=True).x
    curve, design = x[0] * np.exp(x[1] - x[2] * t), np.vander(t, 2)
    variance = np.linalg.inv(design.T * 100 * curve * (2 * curve - seen) @ design)[0, 0]
    errors = errors_by("gradients" if jac else "values", pair, x)
    assert_allclose(errors, [np.inf, np.inf, variance**0.5], 1e-3)


@SEEDS
def test_noise_gives_no_infinite_error_in_silence(seed, recwarn):
    model, rng = Logit(seed, 2).add_years(seed), np.random.default_rng(seed)
    x = minimum(model)
    errors = covariance(lambda w: model.value(w) + 1e-5 * rng.normal(), x).stderr
    assert recwarn or np.allclose(errors, model.errors(x), 0.05, 0)


@SEEDS
def test_a_pattern_that_lacks_a_global_parameter_is_refused(seed):
    model = Trend(100, seed)
    x = minimum(model, hess=model.hessian)
    pattern = sparse.block_diag([model.hessian(x)[:-1, :-1], [[1]]])
    with pytest.raises(ValueError, match="hess_sparsity cannot explain"):
        covariance(model.pair, x, jac=True, hess_sparsity=pattern)


@pytest.mark.parametrize(
    ("value", "error", "row"),
    [
        (29.7626, 2.91, "29.76 2.91"),
        (-1e-9, 0.9997, "0.00 1.00"),
        (6e4, 997, "60000 997"),
        (60123, 1234, "6.012e+04 1.23e+03"),
        (1.30125e-9, 2e-11, "1.3013e-09 2.00e-11"),
        (1e-15, 2e-9, "0.00e+00 2.00e-09"),
    ],
)
def test_an_estimate_is_printed_to_the_last_place_of_its_error(value, error, row):
    value *= 1 + 1e-9
    cov = covariance(lambda x: ((x[0] - value) / error) ** 2 / 2, [value], jac="cs")
    assert str(cov).split()[-2:] == row.split()


@SEEDS
def test_the_profile_of_a_collinear_parameter(seed):
    model = Logit(seed, 2).add_years(seed)
    x = minimum(model)
    for end in profile_interval(model.pair, x, 0, jac=True):
        w = x + model.covariance(x)[0] / model.errors(x)[0] ** 2 * (end - x[0])
        for _ in range(5):
            w[1:] -= model.covariance(w, slice(1, 4)) @ model.pair(w)[1][1:]
        assert model.value(w) - model.value(x) == pytest.approx(RISE, abs=0.005)


@SEEDS
def test_a_profile_whose_parabola_passes_zero_is_cheap(seed):
    """The scale of exponential lifetimes is extrapolated from an age of 60 to one of 0."""
    rng = np.random.default_rng(seed)
    ages = rng.normal(60, 10, 60)
    times = rng.exponential(3e4 * np.exp(-0.02 * ages))

    @np.errstate(all="ignore")
    def pair(p):
        means = p[0] * np.exp(p[1] * ages)
        slopes = 1 - times / means
        return np.sum(np.log(means) + times / means), np.r_[slopes.sum() / p[0], slopes @ ages]

    options = {"jac": True, "bounds": [(1e-9, None), (None, None)]}
    result = minimize(pair, [1e4, 0], **options)
    intervals = [profile_interval(pair, result, i, **options) for i in range(2)]
    assert [each.ends for each in intervals] == [("crossing", "crossing")] * 2
    assert sum(each.nfev for each in intervals) < 150


@SEEDS
@pytest.mark.parametrize("jac", ["cs", None])
def test_a_profile_that_levels_off_has_no_end(jac, seed):
    """A straight line fits nearly as well as saturation, so the plateau may be infinite."""
    dose = np.arange(1.0, 6)
    seen = 3 * dose / (6 + dose) + 0.01 * np.random.default_rng(seed).normal(size=5)

    def fun(p):
        return np.sum((p[0] * dose / (p[1] + dose) - seen) ** 2) / 2 / 0.2**2

    result = minimize(fun, [3, 6], bounds=(0, None))
    assert optimize.minimize_scalar(lambda a: fun([1e9 * a, 1e9])).fun < result.fun + RISE
    interval = profile_interval(fun, result, 0, jac=jac, bounds=(0, None))
    assert (interval.high, interval.ends) == (np.inf, ("crossing", "none"))
