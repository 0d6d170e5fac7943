"""Standard errors of small models, against their exact Hessians."""

import pickle
from collections import namedtuple

import numpy as np
import pytest
from likelihoods import Logit
from numpy.testing import assert_allclose
from scipy import optimize
from support import Recorded

from ywlcg import covariance, minimize

pytestmark = pytest.mark.filterwarnings("error")
BOTH = pytest.mark.parametrize("jac", [True, None])
ANALYTIC = pytest.mark.parametrize("jac", ["cs", None])
SEEDS = pytest.mark.parametrize("seed", range(3))
FREE = (None, None)


def fit(model, jac, **options):
    result = minimize(model.pair, model.start, jac=True, **options)
    return result, covariance(model.form(jac), result, jac=jac, bounds=options.get("bounds"))


@BOTH
@SEEDS
@pytest.mark.parametrize("collinear", [False, True])
def test_errors_in_raw_units(collinear, seed, jac):
    model = Logit(seed, 6)
    if collinear:
        model.add(model.design[:, -1] + 0.01 * np.random.default_rng(seed).normal(size=400))
    result, cov = fit(model, jac)
    exact, errors = model.covariance(result.x), model.errors(result.x)
    tolerance = 1e-4 if jac else 3e-3
    assert_allclose(cov.stderr, errors, tolerance)
    assert_allclose(cov.correlation, exact / errors / errors[:, None], atol=tolerance)
    assert_allclose(np.diag(cov.matrix), cov.stderr**2)
    assert_allclose(cov @ np.eye(errors.size)[0], cov.matrix[0], 1e-6)
    logdet = 2 * np.log(np.linalg.svd(model.root(result.x), compute_uv=False)).sum()
    assert cov.logdet == pytest.approx(logdet, abs=10 * tolerance)


def test_errordef_scales_the_matrix_and_not_the_determinant():
    half, one = (covariance(lambda x: 2 * x @ x, [0.0], errordef=each) for each in (0.5, 1))
    assert_allclose([half.matrix, one.matrix], [[[1 / 4]], [[1 / 2]]], 1e-6)
    assert_allclose([half.logdet, one.logdet], np.log(4), 1e-6)


def test_every_form_of_the_gradient_and_of_the_hessian():
    model = Logit(0)
    result = minimize(model.pair, model.start, jac=True)

    def fill(w, g):
        f, g[:] = model.pair(w)
        return f

    def analytic(w):
        return np.sum(np.log(1 + np.exp(model.design @ w)) - model.seen * (model.design @ w))

    for fun, options in [
        (model.value, {"jac": lambda w: model.pair(w)[1]}),
        (fill, {"jac": "inplace"}),
        (analytic, {"jac": "cs"}),
        (model.value, {"jac": "3-point"}),
        (lambda w, m: m.pair(w), {"jac": True, "args": (model,)}),
        (model.value, {"hess": model.hessian}),
        (model.pair, {"jac": True, "hessp": lambda w, v: model.hessian(w) @ v}),
        (model.pair, {"jac": True, "hess_sparsity": np.ones((4, 4))}),
    ]:
        assert_allclose(covariance(fun, result.x, **options).stderr, model.errors(result.x), 1e-4)


@BOTH
def test_nfev_counts_the_calls_and_none_leaves_the_bounds(jac):
    model, bounds = Logit(0), [FREE, (None, 0), FREE, FREE]
    result, fun = (
        minimize(model.pair, model.start, jac=True, bounds=bounds),
        Recorded(model.form(jac)),
    )
    assert covariance(fun, result, jac=jac, bounds=bounds).nfev == len(fun.points) < 100
    assert max(point[1] for point in fun.points) <= 0


def test_a_result_of_scipy_and_one_in_single_precision():
    def fun(x):
        assert x.dtype == dtype
        return optimize.rosen(x) + 1, optimize.rosen_der(x)

    exact = np.sqrt(np.diag(np.linalg.inv(optimize.rosen_hess([1.0, 1]))))
    dtype = np.float64
    assert_allclose(
        covariance(fun, optimize.minimize(fun, [0, 0], jac=True), jac=True).stderr, exact, 1e-2
    )
    dtype = np.float32
    assert_allclose(
        covariance(fun, minimize(fun, [0, 0], jac=True, dtype=dtype), jac=True).stderr, exact, 1e-2
    )


def test_structures_keep_their_shape_and_names():
    def fun(p):
        return (p["a"] - 1) ** 2 * 50 + np.sum(p["b"]["c"] ** 2) / 8 + abs(p["z"] - 1j) ** 2 / 2

    cov = covariance(fun, {"a": 1.0, "b": {"c": np.zeros((1, 2))}, "z": 1j})
    assert_allclose([cov.stderr["a"], cov.stderr["z"]], [0.1, 1 + 1j], 1e-3)
    assert_allclose(cov.stderr["b"]["c"], [[2, 2]], 1e-3)
    names = [line.rsplit(maxsplit=2)[0] for line in str(cov).splitlines()[1:]]
    assert names == ["a", "b.c[0, 0]", "b.c[0, 1]", "z.real", "z.imag"]
    assert str(pickle.loads(pickle.dumps(cov))) == str(cov)
    pair = namedtuple("Pair", "slope height")(0.0, 0.0)
    assert "height" in str(covariance(lambda x: x @ x, pair))


@BOTH
@SEEDS
@pytest.mark.parametrize("gtol", [None, 1e-2])
def test_a_repeated_column_has_infinite_errors_and_the_others_keep_theirs(gtol, seed, jac):
    model = Logit(seed)
    result, cov = fit(model.add(1000 * model.design[:, 2]), jac, gtol=gtol)
    assert np.isinf(cov.stderr).tolist() == [False, False, True, False, True]
    assert_allclose(cov.stderr[[0, 1, 3]], model.errors(result.x, slice(4))[[0, 1, 3]], 5e-3)
    assert cov.logdet == -np.inf
    assert "undetermined" in str(cov)


@BOTH
@pytest.mark.parametrize("is_used", [False, True])
def test_a_parameter_that_is_unused_or_runs_off(is_used, jac):
    model = Logit(0)
    result, cov = fit(model.add(is_used * model.seen * (np.arange(400) < 30)), jac)
    assert_allclose(cov.stderr, [*model.errors(result.x, slice(4)), np.inf], 1e-3)


@SEEDS
@ANALYTIC
@pytest.mark.parametrize("gtol", [None, 1e-3])
def test_only_a_product_or_only_ratios_are_determined(gtol, jac, seed):
    counts = np.random.default_rng(seed).integers(5, 50, 3)

    def product(p):
        return 10 + (p[0] * p[1] - counts[0]) ** 2 + (p[2] - p[0] * p[1]) ** 2 / 2

    def shares(p):
        return -counts @ np.log(p[:3] / p[:3].sum()) + (p[3] - 1) ** 2 / 2

    for fun, errors in (product, [np.inf, np.inf, 1.5**0.5]), (shares, [np.inf] * 3 + [1]):
        options = {"jac": jac, "bounds": (1e-9, None)}
        result = minimize(fun, 1.0 + np.arange(len(errors)), gtol=gtol, **options)
        assert_allclose(covariance(fun, result, **options).stderr, errors, 1e-3)


@BOTH
def test_a_fixed_parameter_and_one_on_a_bound_are_left_out(jac):
    model = Logit(0)
    result, cov = fit(model, jac, bounds=[FREE, (None, -1), (0.1, 0.1), FREE])
    a, b = model.errors(result.x, [0, 3])
    assert_allclose(cov.stderr, [a, np.nan, 0, b], 1e-3)
    assert (cov.on_bound.nonzero()[0].tolist(), cov.fixed.nonzero()[0].tolist()) == ([1], [2])
    assert [line.split("  ")[-1].strip() for line in str(cov).splitlines()[2:4]] == [
        "on a bound",
        "fixed",
    ]
    assert not cov.matrix[1:3].any()
    without_bounds = covariance(model.form(jac), result, jac=jac)
    assert_allclose(without_bounds.stderr[[0, 3]], [a, b], 1e-3)


@BOTH
def test_a_point_that_is_no_minimum(jac):
    model = Logit(0)
    with pytest.warns(RuntimeWarning, match="not a minimum"):
        covariance(model.form(jac), model.start, jac=jac)
    jac = jac and "cs"
    with pytest.warns(RuntimeWarning, match="not a minimum"):
        covariance(lambda x: x[0] ** 2 + x[1], [0, 0], jac=jac)
    with pytest.warns(RuntimeWarning, match="not a minimum"):
        covariance(lambda x: (x[0] - 1) ** 2, [0], jac=jac, bounds=(0, 2))
    for saddle in (lambda x: x[0] ** 2 - x[1] ** 2, lambda x: x[0] * x[1]):
        with pytest.raises(ValueError, match="saddle"):
            covariance(saddle, [0, 0], jac=jac)


@SEEDS
@pytest.mark.parametrize("noise", [1e-9, 1e-6, 1e-3, 1])
def test_noise_gives_right_errors_or_a_warning(noise, seed, recwarn):
    model, rng = Logit(seed), np.random.default_rng(seed)
    x = minimize(model.pair, model.start, jac=True).x
    try:
        errors = covariance(lambda w: model.value(w) + noise * rng.normal(), x).stderr
    except ValueError:
        assert noise == 1
    else:
        assert (recwarn and noise > 1e-9) or np.allclose(errors, model.errors(x), 0.03, 0)


def test_a_kink_is_not_taken_for_an_undetermined_parameter():
    with pytest.warns(RuntimeWarning, match="not smooth"):
        covariance(lambda x: 1 + abs(x[0] - 1) + x[1] ** 2, [1, 0])


def test_wrong_derivatives_get_a_warning():
    model = Logit(0)
    x = minimize(model.pair, model.start, jac=True).x
    with pytest.warns(RuntimeWarning, match="check_gradient"):
        covariance(model.value, x, jac=lambda w: 2 * model.pair(w)[1])
    with pytest.warns(RuntimeWarning, match="hess or hessp does not match"):
        cov = covariance(model.pair, x, jac=True, hess=lambda w: 1.1 * model.hessian(w))
    assert_allclose(cov.stderr, model.errors(x), 1e-4)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([np.nan], {}, "x must be finite"),
        ([2.0], {"bounds": (0, 1)}, "outside its bounds"),
        ([0.0], {"errordef": 0}, "errordef must be positive"),
        ([0.0], {"hess": lambda x: np.eye(2)}, "hess must have shape"),
        ([-2.0], {}, "not finite at x"),
        (np.zeros(1001), {}, "need a gradient"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        covariance(lambda x: x @ x if x[0] > -1 else np.nan, x, **options)


@SEEDS
@pytest.mark.parametrize("columns", [2, 5, 12])
def test_a_bootstrap_takes_as_few_calls_as_bfgs_with_the_same_matrix(columns, seed):
    model, rng, ours, theirs = Logit(seed, columns), np.random.default_rng(seed), 0, 0
    result, cov = fit(model, True)
    design, seen = model.design, model.seen
    for rows in rng.integers(400, size=(10, 400)):
        model.design, model.seen = design[rows], seen[rows]
        refit = minimize(model.pair, result.x, jac=True, precond=cov, gtol=1e-4)
        options = {"hess_inv0": cov.matrix, "gtol": 1e-4}
        peer = optimize.minimize(model.pair, result.x, jac=True, method="BFGS", options=options)
        assert refit.success
        ours, theirs = ours + refit.nfev, theirs + peer.nfev
    assert ours <= 1.05 * theirs  # where SciPy meets no rounding, a call or two either way


def test_a_refit_may_move_what_the_first_fit_held_or_could_not_determine():
    def fun(p, load):
        return (p["a"] - load) ** 2 + load * (p["b"] - 1) ** 2 + (p["c"] - 3) ** 2

    bounds = {"a": (0.5, None)}
    first = minimize(fun, {"a": 1.0, "b": 0.0, "c": 0.0}, (0,), bounds=bounds)
    cov = covariance(fun, first, args=(0,), bounds=bounds)
    refit = minimize(fun, first.x, (2,), bounds=bounds, precond=cov)
    assert_allclose(list(refit.x.values()), [2, 1, 3], 1e-6)
    with pytest.raises(ValueError, match="covariance of 3 parameters, and x0 has 2"):
        minimize(optimize.rosen, [0, 0], precond=cov)


@ANALYTIC
def test_a_bound_is_far_however_small_the_slope_and_near_if_f_presses_against_it(jac):
    def fun(x):
        return 100 + (x[0] - 1) ** 2 / 2 + 1e-20 * x[0] + (x[1] + 1) ** 2 / 2

    assert_allclose(covariance(fun, [1, 1e-7], jac=jac, bounds=(0, None)).stderr, [1, np.nan], 1e-3)
