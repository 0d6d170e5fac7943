"""compat's BFGS gives a `hess_inv` that is near the inverse of the exact Hessian."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.special import expit
from support import Recorded

from ywlcg import compat

FAMILIES = {  # the cumulant, the mean and the variance
    "poisson": (np.exp, np.exp, np.exp),
    "logistic": (lambda t: np.logaddexp(0, t), expit, lambda t: expit(t) * expit(-t)),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("n", "jac"), [(4, True), (12, True), (30, True), (8, None)])
def test_standard_errors_of_a_regression_on_correlated_features(n, jac, family, seed):
    rng, (cumulant, mean, variance) = np.random.default_rng(seed), FAMILIES[family]
    design = 0.8 * rng.normal(size=(2000, 1)) + 0.6 * rng.normal(size=(2000, n))
    means = mean(design @ rng.normal(0, 0.5 / np.sqrt(n), n))
    seen = rng.poisson(means) if family == "poisson" else rng.random(2000) < means

    @Recorded
    def fun(w):
        f = np.sum(cumulant(scores := design @ w) - seen * scores)
        return (f, (mean(scores) - seen) @ design) if jac else f

    with np.errstate(all="ignore"):
        result = compat.minimize(fun, np.zeros(n), jac=jac, method="BFGS")
    exact = np.linalg.inv(design.T * variance(design @ result.x) @ design)
    assert_allclose(np.sqrt(np.diag(result.hess_inv)), np.sqrt(np.diag(exact)), rtol=0.1)
    assert result.nfev == len(fun.points)


def test_the_message_says_if_the_run_was_too_short_to_know():
    result = compat.minimize(lambda x: (x @ x, 2 * x), np.ones(50), jac=True)
    assert "hess_inv is only a guess in" in result.message
    assert result.nfev < 10


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_a_refit_from_the_answer_measures_it(jac):
    result = compat.minimize(rosen, np.ones(3), jac=jac, method="BFGS")
    assert_allclose(result.hess_inv, np.linalg.inv(rosen_hess(np.ones(3))), rtol=0.05)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["parabola", "collinear"])
def test_parameters_of_unlike_sizes(kind, seed):
    rng, t = np.random.default_rng(seed), np.linspace(0, 100, 50)
    last = t * t if kind == "parabola" else 1000 * t + rng.normal(size=50)
    design = np.c_[np.ones(50), t, last] / rng.uniform(0.5, 2, (50, 1))
    seen = design @ [1, 0.1, 0.01] + rng.normal(size=50)
    result = compat.minimize(lambda w: np.sum((design @ w - seen) ** 2) / 2, np.zeros(3))
    exact = np.linalg.norm(np.linalg.pinv(design), axis=1)
    assert_allclose(np.sqrt(np.diag(result.hess_inv)), exact, rtol=0.1)
