"""Errors from a factor of the Hessian."""

import pickle
import tracemalloc

import numpy as np
import pytest
from likelihoods import Logit, Trend
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support import Recorded

from ywlcg import covariance, minimize, profile_interval
from ywlcg._uncertainty.selected_inverse import log_determinant_and_variances

pytestmark = pytest.mark.filterwarnings("error")


def fit(model, **options):
    return minimize(model.pair, model.start, jac=True, hess=model.hessian, **options)


@pytest.mark.parametrize("seed", range(10))
def test_the_selected_inverse_is_that_of_numpy(seed):
    """Small integers make some entries of the factor cancel exactly."""
    rng = np.random.default_rng(seed)
    root = rng.integers(-1, 2, (60, 60)) * (rng.random((60, 60)) < 0.08)
    matrix, chosen = root @ root.T + np.eye(60), rng.random(60) < 0.9
    logdet, variances = log_determinant_and_variances(sparse.csr_array(matrix), chosen)
    block = matrix[np.ix_(chosen, chosen)]
    assert_allclose(variances[chosen], np.diag(np.linalg.inv(block)), 1e-10)
    assert logdet == pytest.approx(np.linalg.slogdet(block)[1])


@pytest.mark.parametrize("source", ["auto", "hess_sparsity", "hess", "hessp", "operator"])
def test_a_latent_trend_with_a_global_parameter(source):
    model = Trend(600)
    result = fit(model)
    hessian = model.hessian(result.x)
    options = {
        "hess_sparsity": {"hess_sparsity": hessian},
        "hess": {"hess": model.hessian},
        "hessp": {"hessp": lambda u, v: hessian @ v},
        "operator": {"hess": lambda u: aslinearoperator(hessian)},
    }.get(source, {})
    cov = covariance(model.pair, result, jac=True, **options)
    exact = np.linalg.inv(hessian.toarray())
    assert_allclose(cov.stderr**2, np.diag(exact), 1e-5)
    assert cov.logdet == pytest.approx(np.linalg.slogdet(hessian.toarray())[1], abs=1e-3)
    assert cov.nfev < 250
    assert_allclose(pickle.loads(pickle.dumps(cov)).matrix, exact, 1e-4, 1e-7)
    assert len(str(cov).splitlines()) < 10


def test_15000_parameters_need_no_square_array():
    model = Trend(15_000)
    result = fit(model)
    tracemalloc.start()
    cov = covariance(model.pair, result, jac=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15_000**2
    assert cov.nfev < 600
    axis = 1.0 * (np.arange(15_001) == 77)
    assert_allclose(model.hessian(result.x) @ (cov @ axis), axis, atol=1e-3)
    assert cov.stderr[77] ** 2 == pytest.approx((cov @ axis)[77])


def test_an_intercept_beside_a_trend_leaves_only_the_slope_determined():
    model, reduced = Trend(600, has_intercept=True), Trend(600)
    errors = covariance(model.pair, fit(model), jac=True).stderr
    exact = np.linalg.inv(reduced.hessian(fit(reduced).x).toarray())
    assert_allclose(errors, [*[np.inf] * 601, exact[-1, -1] ** 0.5], 1e-4)


def test_parameters_on_a_bound_are_left_out():
    model, bounds = Trend(600), (None, 1.5)
    result = fit(model, bounds=bounds)
    cov, free = covariance(model.pair, result, jac=True, bounds=bounds), result.active_mask == 0
    exact = np.linalg.inv(model.hessian(result.x).toarray()[np.ix_(free, free)])
    assert not free.all()
    assert_allclose(cov.stderr[free] ** 2, np.diag(exact), 1e-4)
    assert np.array_equal(cov.on_bound, ~free)


def test_a_dense_hessian_of_a_few_hundred_parameters():
    model = Logit(0, 210, 3000)
    result = fit(model)
    assert_allclose(covariance(model.pair, result, jac=True).stderr, model.errors(result.x), 1e-4)


def test_a_dense_hessian_too_large_for_ram_is_refused_at_once():
    fun = Recorded(lambda x: (x @ x + x.sum() ** 2, 2 * (x + x.sum())))
    with pytest.raises(MemoryError, match=r"needs 192,000,000,000,000 bytes"):
        covariance(fun, np.zeros(2_000_000), jac=True)
    assert len(fun.points) < 10


def test_a_point_that_is_no_minimum():
    model = Trend(300)
    with pytest.warns(RuntimeWarning, match="not a minimum"):
        covariance(model.pair, model.start, jac=True)
    x = np.append(np.ones(300), 0)
    with pytest.raises(ValueError, match="saddle"):
        covariance(lambda x: (np.sum((x * x - 1) ** 2) / 4, x**3 - x), x, jac=True)


def test_a_profile_and_a_refit_use_the_factor():
    model = Trend(600)
    result = fit(model)
    cov = covariance(model.pair, result, jac=True)
    interval = profile_interval(model.pair, result, -1, jac=True, cov=cov)
    assert interval.high - interval.low == pytest.approx(2 * 1.96 * cov.stderr[-1], 0.01)
    assert interval.nfev < 20
    model.counts = np.random.default_rng(1).poisson(np.exp(model.design @ result.x))
    refit = minimize(model.pair, result.x, jac=True, precond=cov)
    assert refit.fun == pytest.approx(fit(model).fun, 1e-10)
    assert refit.nfev < 50


def test_a_tail_a_quartic_and_an_unused_parameter_are_undetermined():
    @np.errstate(over="ignore")
    def fun(x):
        rest, tail, quartic = x[3:] - 1, np.exp(x[0]), x[1] - 1
        return 100 + rest @ rest / 2 + tail + quartic**4, np.r_[tail, 4 * quartic**3, 0, rest]

    errors = covariance(fun, np.r_[-22, 1.001, 0, np.ones(300)], jac=True).stderr
    assert_allclose(errors, np.r_[np.full(3, np.inf), np.ones(300)])


def test_no_parameter_is_free():
    cov = covariance(lambda x: (x.sum(), np.ones(300)), np.zeros(300), jac=True, bounds=(0, 1))
    assert cov.on_bound.all()
