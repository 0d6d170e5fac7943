"""precond, memory and predict."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator
from support import (
    CENTRE,
    CURVATURES,
    ORIGIN,
    Recorded,
    assert_evaluated,
    bowl,
    random_nonconvex,
    rosenbrock,
    spread_quadratic,
)

from ywlcg import Status, minimize, problems

FORMS = {
    "dense": lambda h: h,
    "list": lambda h: h.tolist(),
    "sparse": scipy.sparse.coo_matrix,
    "operator": aslinearoperator,
    "function": lambda h: lambda v: h @ v,
}


def iterates(fun, x0, **options):
    points = [np.array(x0)]
    result = minimize(fun, x0, jac=True, callback=points.append, trace=True, **options)
    return np.array(points), result


@pytest.mark.parametrize("form", [*FORMS, "diagonal"])
@pytest.mark.parametrize("psi", [None, 0.05])
def test_precond_is_the_plain_method_on_the_transformed_problem(form, psi):
    fun, x0 = random_nonconvex(1)
    metric = spread_quadratic(12, 30)[1] / 30
    metric = np.diag(np.diag(metric)) if form == "diagonal" else metric
    factor = np.linalg.cholesky(metric)

    def transformed(z):
        f, g = fun(factor @ z)
        return f, factor.T @ g

    options = {"memory": 0, "maxiter": 12, "psi": psi}
    plain, _ = iterates(transformed, np.linalg.solve(factor, x0), **options)
    preconditioned, _ = iterates(fun, x0, precond=FORMS.get(form, np.diag)(metric), **options)
    assert len(plain) == 13
    assert_allclose(preconditioned, plain @ factor.T, atol=1e-7)


def test_the_inverse_hessian_solves_a_quadratic_in_one_step(setting):
    result = minimize(bowl, ORIGIN, jac=True, precond=1 / CURVATURES, gtol=1e-10, **setting)
    assert (result.success, result.nit) == (True, 1)


@pytest.mark.parametrize(
    "precond",
    [
        -CURVATURES,
        0 * CURVATURES,
        np.nan * CURVATURES,
        2 * np.ones((20, 20)) - np.eye(20),
        np.triu(np.ones((20, 20))),
        scipy.sparse.diags_array(CENTRE),
        lambda v: -v,
        lambda v: v * np.nan,
        lambda v: v * np.where(np.arange(20) < 10, -1, 1),
    ],
)
def test_a_precond_that_is_not_positive_definite_is_refused(precond, setting):
    with pytest.raises(ValueError, match="precond must be symmetric positive definite"):
        minimize(bowl, ORIGIN, jac=True, precond=precond, **setting)


@pytest.mark.parametrize("precond", [np.ones(3), np.eye(3), lambda v: v[:3], "ilu"])
def test_a_precond_of_the_wrong_size_or_kind_is_refused(precond):
    with pytest.raises((ValueError, TypeError), match="precond"):
        minimize(bowl, ORIGIN, jac=True, precond=precond)


@pytest.mark.parametrize("m", [1, 3, 40])
@pytest.mark.parametrize("user", [None, np.linspace(0.5, 3, 12)])
def test_memory_gives_the_dense_bfgs_direction(m, user, backend):
    fun, x0 = random_nonconvex(2)
    points, result = iterates(fun, x0, memory=m, precond=user, gtol=1e-4)
    gradients = np.array([fun(x)[1] for x in points])
    steps, changes = np.diff(points, axis=0), np.diff(gradients, axis=0)
    b = np.ones(12)
    assert result.nit > 10
    for k in range(1, result.nit):
        s, y = steps[k - 1], changes[k - 1]
        b = y @ (y / b) / (s @ y) * (b - (b * s) ** 2 / (s @ (b * s))) + y**2 / (s @ y)
        h = np.diag(1 / b if user is None else user * (s @ y) / (y @ (user * y)))
        for s, y in zip(steps[:k][-m:], changes[:k][-m:], strict=True):
            v = np.eye(12) - np.outer(y, s) / (s @ y)
            h = v.T @ h @ v + np.outer(s, s) / (s @ y)
        expected = -result.trace["step"][k] * h @ gradients[k]
        assert np.linalg.norm(steps[k] - expected) <= 1e-6 * np.linalg.norm(expected)


def test_auto_is_the_plain_method_until_it_says_otherwise():
    x0 = np.resize([-1.2, 1], 200)
    auto, result = iterates(rosenbrock, x0, maxiter=40)
    plain, without = iterates(rosenbrock, x0, maxiter=40, memory=0)
    k = result.memory_from
    assert k >= 2
    assert without.memory_from is None
    assert_array_equal(auto[: k + 1], plain[: k + 1])
    assert not np.allclose(auto[k + 1], plain[k + 1])
    assert_array_equal(result.trace["memory"], np.arange(40) >= k)


def test_auto_stays_off_while_conjugacy_holds():
    problem = problems.get("dixon3dq", 4000)
    result = minimize(problem, problem.x0, gtol=1e-6, grid=False, hess_sparsity=False)
    assert (result.success, result.memory_from) == (True, None)


def test_predict_needs_about_one_evaluation_a_step_on_a_quadratic():
    fun, _, solution = spread_quadratic(300, 1e3)
    plain, predicted = (
        minimize(fun, np.zeros(300), jac=True, gtol=1e-8, memory=0, predict=predict)
        for predict in (False, True)
    )
    assert predicted.nfev < 1.1 * predicted.nit < 0.65 * plain.nfev
    assert_allclose(predicted.x, solution, atol=1e-6)


@pytest.mark.parametrize("limit", ["maxiter", "maxfun"])
@pytest.mark.parametrize("count", range(1, 12))
def test_a_predicting_run_returns_only_evaluated_values(limit, count):
    fun = Recorded(bowl)
    result = minimize(fun, ORIGIN, jac=True, memory=0, predict=True, **{limit: count})
    assert result["nit" if limit == "maxiter" else "nfev"] == count
    assert any(np.array_equal(result.x, x) for x in fun.points)
    assert_evaluated(result, bowl)


def test_a_callback_is_told_which_values_are_predicted():
    fun, reports = Recorded(rosenbrock), []

    def callback(intermediate_result):
        reports.append(intermediate_result)

    minimize(fun, np.zeros(8), jac=True, predict=True, callback=callback)
    assert {report.predicted for report in reports} == {False, True}
    for report in reports:
        if not report.predicted:
            assert_evaluated(report, rosenbrock)


@pytest.mark.parametrize("memory", [0, 5])
@pytest.mark.parametrize("seed", range(10))
def test_misleading_trials_cannot_cost_convergence(seed, memory):
    """Narrow spikes hide between the points at which f looks quadratic."""
    centres = CENTRE + np.random.default_rng(seed).normal(size=20) * np.geomspace(1, 1e-3, 20)

    def spiky(x):
        f, g = bowl(x)
        spikes = np.exp(-(((x - centres) / 0.02) ** 2))
        return f + spikes.sum(), g - 2 * (x - centres) / 0.02**2 * spikes

    result = minimize(spiky, ORIGIN, jac=True, predict=True, memory=memory, gtol=1e-7)
    assert result.status is Status.CONVERGED
    assert np.abs(spiky(result.x)[1]).max() <= 1e-7
