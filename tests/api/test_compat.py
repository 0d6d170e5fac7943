"""ywlcg.compat, with SciPy itself as the oracle."""

import inspect
import itertools
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import rosen, rosen_der
from support import Recorded, rosenbrock

import ywlcg
from ywlcg import compat

START = np.array([-1.2, 1, 0.3])
METHODS = ["CG", "BFGS", "L-BFGS-B"]
each_method = pytest.mark.parametrize("method", METHODS)


def both(name, *args, **keywords):
    return (getattr(module, name)(*args, **keywords) for module in (compat, optimize))


@pytest.mark.parametrize("name", compat.__all__)
def test_signatures_are_scipys(name):
    ours, theirs = (inspect.signature(getattr(m, name)).parameters for m in (compat, optimize))
    # Later releases of SciPy drop iprint and disp, which older programs still pass.
    assert [key for key in ours if key in theirs] == list(theirs)
    for key, parameter in theirs.items():
        if isinstance(parameter.default, int | float | tuple):
            assert ours[key].default == parameter.default


@each_method
@pytest.mark.parametrize("jac", [rosen_der, None, "2-point", "3-point", "cs"])
@pytest.mark.filterwarnings("error")
def test_a_result_has_scipys_fields_and_answer(method, jac):
    ours = compat.minimize(rosen, START, method=method, jac=jac)
    theirs = optimize.minimize(rosen, START, method=method, jac=rosen_der)
    assert theirs.keys() <= ours.keys()
    assert (ours.status, ours.success, type(ours.status)) == (0, True, int)
    assert isinstance(ours.ywlcg_status, ywlcg.Status)
    assert_allclose(ours.x, theirs.x, atol=1e-3)
    assert type(ours.get("hess_inv")) is type(theirs.get("hess_inv"))


@each_method
def test_limits_and_stopping_have_scipys_numbers(method):
    def stop(x):
        seen.append(x)
        if len(seen) == 4:
            raise StopIteration

    seen = []
    stopped = compat.minimize(rosen, START, method=method, jac=rosen_der, callback=stop)
    limited = compat.minimize(rosen, START, method=method, jac=rosen_der, options={"maxiter": 4})
    assert (stopped.status, limited.status, stopped.success) == (99, 1, False)
    assert_array_equal(stopped.x, limited.x)


@each_method
@pytest.mark.parametrize(("fun", "x0"), [(rosen, [np.nan, 1]), (lambda x: np.nan, [0.0, 1])])
def test_nan_is_reported_and_not_raised(method, fun, x0):
    result = compat.minimize(fun, x0, method=method)
    assert result.status == (2 if method == "L-BFGS-B" else 3)
    assert_array_equal(result.x, x0)


def test_ftol_ends_the_run_at_the_first_step_that_meets_it():
    values = [rosen(START) + 5]
    result = compat.minimize(
        lambda x: rosen(x) + 5,
        START,
        method="L-BFGS-B",
        jac=rosen_der,
        callback=lambda intermediate_result: values.append(intermediate_result.fun),
        options={"ftol": 1e-5, "gtol": 0},
    )
    changes = [(old - new) / old for old, new in itertools.pairwise(values)]
    assert result.status == 0
    assert changes[-1] <= 1e-5 < min(changes[:-1])
    assert result.fun == rosen(result.x) + 5 <= values[-1]


def test_xrtol_ends_the_run_early():
    full, early = (
        compat.minimize(rosen, START, jac=rosen_der, options={"gtol": 1e-12, "xrtol": xrtol})
        for xrtol in (0, 1e-3)
    )
    assert early.status == 0
    assert early.nit < full.nit


def test_an_exact_hess_inv0_solves_a_quadratic_at_once_and_is_kept():
    hessian = np.array([[400.0, 3, 0], [3, 2, 1], [0, 1, 9]])
    inverse = np.linalg.inv(hessian)
    result = compat.minimize(
        lambda x: (x @ hessian @ x / 2, hessian @ x),
        START,
        jac=True,
        options={"hess_inv0": inverse},
    )
    assert result.nit <= 2
    assert_allclose(result.hess_inv, inverse, atol=1e-9)


@pytest.mark.parametrize("method", METHODS[1:])
def test_hess_inv_is_positive_definite_and_fits_the_last_step(method):
    points = []
    result = compat.minimize(
        rosen, START, method=method, jac=rosen_der, callback=points.append, options={"maxiter": 12}
    )
    matrix = result.hess_inv if method == "BFGS" else result.hess_inv.todense()
    assert np.linalg.eigvalsh(matrix).min() > 0
    change = rosen_der(points[-1]) - rosen_der(points[-2])
    assert_allclose(matrix @ change, points[-1] - points[-2], rtol=1e-6)


def test_bounds_choose_l_bfgs_b_and_hold():
    fun, bounds = Recorded(rosen), [(None, 0.5), (0, None), (0.1, 0.1)]
    ours = compat.minimize(fun, START, bounds=bounds)
    assert_allclose(ours.x, optimize.minimize(rosen, START, bounds=bounds).x, atol=1e-4)
    assert all(x[0] <= 0.5 and x[1] >= 0 and x[2] == 0.1 for x in fun.points)


@pytest.mark.parametrize("name", ["fmin_cg", "fmin_bfgs"])
@pytest.mark.parametrize(("full_output", "retall"), [(0, 1), (1, 0), (1, 1)])
def test_fmin_tuples_are_laid_out_as_scipys(name, full_output, retall):
    ours, theirs = both(
        name, rosen, START, rosen_der, full_output=full_output, retall=retall, disp=0
    )
    assert [np.ndim(part) for part in ours] == [np.ndim(part) for part in theirs]
    assert_allclose(ours[0], theirs[0], atol=1e-4)


@pytest.mark.parametrize(
    "arguments", [(rosenbrock, START), (rosen, START, rosen_der), (rosen, START, None, (), True)]
)
def test_fmin_l_bfgs_b(arguments):
    (x, f, about), (their_x, _, theirs) = both("fmin_l_bfgs_b", *arguments)
    assert theirs.keys() <= about.keys()
    assert (about["warnflag"], f) == (0, rosen(x))
    assert_allclose(x, their_x, atol=1e-3)


@each_method
def test_an_unknown_option_warns(method):
    with pytest.warns(optimize.OptimizeWarning, match="memory"):
        compat.minimize(rosen, START, method=method, options={"memory": 3})


@pytest.mark.parametrize(
    ("method", "options"),
    [("L-BFGS-B", {"maxls": 0}), ("CG", {"c1": 0.5}), ("BFGS", {"hess_inv0": -np.eye(3)})],
)
def test_bad_options_raise_as_in_scipy(method, options):
    for module in (compat, optimize):
        with pytest.raises(ValueError, match=next(iter(options))):
            module.minimize(rosen, START, method=method, jac=rosen_der, options=options)


def test_other_methods_reach_scipy_even_once_its_names_are_replaced(monkeypatch):
    expected = optimize.minimize(rosen, START, method="Nelder-Mead")
    monkeypatch.setattr(optimize, "minimize", compat.minimize)
    assert_array_equal(optimize.minimize(rosen, START, method="Nelder-Mead").x, expected.x)
    constrained = optimize.minimize(rosen, START, constraints={"type": "eq", "fun": np.sum})
    assert "ywlcg_status" not in constrained


def test_scikit_learn_fits_without_a_warning(monkeypatch):
    linear_model = pytest.importorskip("sklearn.linear_model")
    rng = np.random.default_rng(0)
    features = rng.normal(size=(200, 5))
    labels = features[:, 0] + rng.normal(size=200) > 0
    expected = linear_model.LogisticRegression(tol=1e-8).fit(features, labels).coef_
    calls = []
    monkeypatch.setattr(
        optimize, "minimize", lambda *a, **k: calls.append(a) or compat.minimize(*a, **k)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fitted = linear_model.LogisticRegression(tol=1e-8).fit(features, labels)
    assert len(calls) == 1
    assert_allclose(fitted.coef_, expected, atol=1e-5)


@each_method
def test_what_follows_the_gradient_is_ignored(method):
    results = both("minimize", lambda x: (*rosenbrock(x), "more"), START, method=method, jac=True)
    assert_allclose(*(result.x for result in results), atol=1e-3)


@pytest.mark.parametrize("name", ["fmin_cg", "fmin_bfgs", "fmin_l_bfgs_b"])
def test_fmin_has_scipys_warnflag_after_a_callback_stops_it(name):
    def stop(x):
        raise StopIteration

    extra = {} if name == "fmin_l_bfgs_b" else {"full_output": 1, "disp": 0}
    results = both(name, rosen, START, rosen_der, callback=stop, **extra)
    ours, theirs = (result[-1] for result in results)
    assert ours == theirs if extra else ours["warnflag"] == theirs["warnflag"]


@pytest.mark.parametrize("norm", [-np.inf, 0.5])
def test_a_norm_below_one_is_scipys(norm):
    result = compat.minimize(rosen, START, jac=rosen_der, options={"norm": norm, "gtol": 1e-2})
    assert result.success
    assert result.gradient_norm == pytest.approx(np.linalg.norm(result.jac, norm))
    assert 1e-9 < result.gradient_norm <= 1e-2


def test_a_small_maxls_ends_the_run():
    result = compat.minimize(rosen, START, method="L-BFGS-B", jac=rosen_der, options={"maxls": 1})
    assert result.status == 2
    assert "maxls = 1" in result.message


def misfit(x, y, weight=1.0):
    return weight * np.sum((x - y[0]) ** 2)


@pytest.mark.parametrize("name", ["fmin_cg", "fmin_bfgs", "fmin_l_bfgs_b"])
@pytest.mark.parametrize("args", [[START], [START, 2.0], START[None]])
def test_args_of_the_fmin_functions_are_unpacked(name, args):
    def slope(x, y, weight=1.0):
        return 2 * weight * (x - y[0])

    ours, theirs = both(name, misfit, np.zeros(3), slope, args=args)
    assert_allclose(ours[0], theirs[0], atol=1e-5)
    assert_allclose(ours[0], START[0], atol=1e-5)


@pytest.mark.parametrize("args", [START, list(START), -1.2])
def test_args_that_scipy_could_not_unpack_are_one_argument(args):
    x = compat.fmin_bfgs(lambda x, y: np.sum((x - y) ** 2), np.zeros(3), args=args, disp=0)
    assert_allclose(x, args, atol=1e-5)


@pytest.mark.parametrize("x0", [(np.inf, 1), (0, -np.inf)])
def test_an_infinite_start_is_clipped(x0):
    ours, theirs = both("minimize", rosen, x0, jac=rosen_der, bounds=[(-2, 0.5), (-1, 2)])
    assert ours.success
    assert_allclose(ours.x, theirs.x, atol=1e-5)
