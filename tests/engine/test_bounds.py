"""Runs in a box, against SciPy's active-set solvers and the optimality conditions."""

import pickle
from collections import Counter
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds
from scipy.special import xlogy
from support import (
    CENTRE,
    CURVATURES,
    ORIGIN,
    Recorded,
    advance,
    assert_evaluated,
    assert_same_run,
    bowl,
    random_nonconvex,
    rosenbrock,
)

from benchmarks.problems.families import BOXED_FAMILIES, draw
from benchmarks.problems.grading import run
from ywlcg import Solver, Status, minimize

SCHEMES = [None, "3-point", "cs"]


def guarded(fun, bounds):
    def objective(x):
        if not ((bounds.lb <= x.real) & (x.real <= bounds.ub)).all():
            raise AssertionError(f"{x} is outside the box")
        return fun(x)

    return objective


def solve(fun, x0, bounds, jac=True, **options):
    objective = fun if jac is True else lambda x: fun(x)[0]
    return minimize(guarded(objective, bounds), x0, jac=jac, bounds=bounds, **options)


def random_squares(rng, n=12):
    design, target = rng.normal(size=(3 * n, n)), 3 * rng.normal(size=3 * n)

    def loss(x):
        r = design @ x - target
        return r @ r / 2, design.T @ r

    return loss, design, target


def random_box(rng, n):
    centre = rng.normal(size=n) / 3
    below, above = rng.choice([0.1, 1, np.inf], (2, n))
    return Bounds(centre - below, centre + above)


def assert_optimal(result, fun, bounds, tolerance=1e-5):
    x, g = result.x, fun(result.x)[1]
    assert result.success, result.message
    assert np.abs(np.clip(x - g, bounds.lb, bounds.ub) - x).max() <= tolerance


def test_non_negative_least_squares(setting, backend):
    for rng in map(np.random.default_rng, range(10)):
        loss, design, target = random_squares(rng)
        result = solve(loss, rng.normal(size=12), Bounds(0, np.inf), **setting)
        expected = scipy.optimize.nnls(design, target)[0]
        assert result.success
        assert_allclose(result.x, expected, atol=1e-6)
        assert_array_equal(result.active_mask, -1 * (expected == 0))
        assert_array_equal(result.x == 0, expected == 0)
        assert_evaluated(result, loss)


@pytest.mark.parametrize("form", [None, "diagonal", "matrix"])
def test_bounded_least_squares(setting, form):
    for rng in map(np.random.default_rng, range(15)):
        (loss, design, target), box = random_squares(rng), random_box(rng, 12)
        inverse = np.linalg.inv(design.T @ design)
        precond = {None: None, "diagonal": np.diag(inverse), "matrix": inverse}[form]
        result = solve(loss, np.zeros(12), box, precond=precond, **setting)
        expected = scipy.optimize.lsq_linear(design, target, (box.lb, box.ub), "bvls", tol=1e-14)
        assert result.success
        assert_allclose(result.x, expected.x, atol=1e-6)
        assert_array_equal(result.active_mask, expected.active_mask)


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "ttprp", "memory": 0}])
def test_nonconvex_runs_end_where_the_optimality_conditions_hold(options):
    for seed in range(30):
        (fun, x0), box = random_nonconvex(seed), random_box(np.random.default_rng(seed), 12)
        assert_optimal(solve(fun, x0, box, **options), fun, box)


@pytest.mark.parametrize("jac", SCHEMES)
@pytest.mark.parametrize("options", [{}, {"eps": 1e-6}])
def test_differences_stay_in_the_box(jac, options):
    for seed in range(8):
        (fun, x0), box = random_nonconvex(seed, 5), random_box(np.random.default_rng(seed), 5)
        box.lb[0], box.ub[:2] = 0.5, (0.5, np.nextafter(max(box.lb[1], -1), 9))
        box.lb[1] = max(box.lb[1], -1)
        assert_optimal(solve(fun, x0, box, jac, **options), fun, box, 1e-4)


@pytest.mark.parametrize("jac", [True, *SCHEMES])
def test_corners_and_fixed_variables(jac):
    def plane(x):
        return x @ [1, -2, 1e-3], np.array([1, -2, 1e-3])

    for x0 in ([0, 0, 0], [-5, 9, -5]):
        result = solve(plane, x0, Bounds(-1, [1, 3e4, 1]), jac)
        assert (result.status, result.gradient_norm) == (Status.CONVERGED, 0)
        assert_array_equal(result.x, [-1, 3e4, -1])
        assert_array_equal(result.active_mask, [-1, 1, -1])
        assert_allclose(result.jac, [1, -2, 1e-3], rtol=1e-3)
        assert "plateau" not in result.message
    result = solve(plane, [0, 0, 0], Bounds(2, 2), jac)
    assert (result.success, result.nit, result.x.tolist()) == (True, 0, [2, 2, 2])
    assert solve(plane, [0, 0, 0], Bounds(-1, np.inf), jac).status is Status.UNBOUNDED


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize(
    ("fun", "answer"),
    [
        (lambda x: ((50 * x - np.log(x)).sum(), 50 - 1 / x), 0.02),
        (lambda x: ((xlogy(x, x) + 4 * x).sum(), np.log(x) + 5), np.exp(-5)),
        (lambda x: ((np.sqrt(x) + x).sum(), 0.5 / np.sqrt(x) + 1), 0),
    ],
)
def test_f_or_its_slope_may_be_infinite_on_a_bound(fun, answer, jac):
    for rng in map(np.random.default_rng, range(8)):
        result = solve(fun, rng.uniform(0.1, 3, 4), Bounds(0, np.inf), jac)
        assert result.success
        assert_allclose(result.x, answer, rtol=1e-5)


def test_a_maximum_on_a_bound_is_left():
    result = solve(lambda x: (-x @ x, -2 * x), [0, 0], Bounds(0, 1))
    assert (result.success, result.x.tolist()) == (True, [1, 1])


def test_a_gradient_of_the_wrong_sign_cannot_hold_x_on_its_bounds(setting):
    result = solve(lambda x: (bowl(x)[0], -bowl(x)[1]), ORIGIN - 9, Bounds(-2, 3), **setting)
    assert result.status is Status.INCONSISTENT_GRADIENT


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_gtol_refers_to_the_projected_gradient(norm):
    result = solve(bowl, ORIGIN, Bounds(0, 1), gtol=1e-3, norm=norm)
    assert_allclose(result.jac, CURVATURES * (result.x - CENTRE))
    projected = np.linalg.norm(result.jac * (result.active_mask == 0), norm)
    assert result.gradient_norm == pytest.approx(projected)
    assert projected <= 1e-3 < np.abs(result.jac).max()


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize("bounds", [(None, None), [(None, np.inf)] * 4, Bounds(), []])
def test_infinite_bounds_change_nothing(bounds, jac, setting):
    runs = [Recorded(rosenbrock if jac else scipy.optimize.rosen) for _ in range(2)]
    for fun, box in zip(runs, (bounds, None), strict=True):
        assert minimize(fun, [-1.2, 1, 0, 2], jac=jac, bounds=box, **setting).success
    assert_array_equal(runs[0].points, runs[1].points)


def test_large_runs_with_single_precision_pairs(backend):
    rng = np.random.default_rng(0)
    weights, centre, upper = rng.uniform(1, 100, 30_001), *rng.normal(size=(2, 30_001))

    def fun(x):
        return weights @ np.cosh(x - centre), weights * np.sinh(x - centre)

    result = solve(fun, np.zeros(30_001), Bounds(-np.inf, upper))
    assert result.success
    assert_allclose(result.x, np.minimum(centre, upper), atol=1e-5)


@pytest.mark.parametrize("precond", [None, np.linspace(1, 2, 12)])
def test_a_solver_resumes_at_every_evaluation(setting, precond):
    (fun, x0), box = random_nonconvex(0), random_box(np.random.default_rng(0), 12)
    solver = Solver(x0, bounds=box, precond=precond, trace=True, **setting)
    while not solver.done:
        solver = pickle.loads(pickle.dumps(advance(solver, guarded(fun, box), 1)))
    expected = solve(fun, x0, box, precond=precond, trace=True, **setting)
    assert_same_run(solver.result(), expected)
    assert_array_equal(solver.result().active_mask, expected.active_mask)
    assert_array_equal(solver.result().trace, expected.trace)


def test_the_paper_preset_stays_in_the_box():
    result = solve(bowl, ORIGIN, Bounds(0, 1), preset="paper")
    assert_allclose(result.x, CENTRE.clip(0, 1), atol=0.05)


@pytest.mark.parametrize("has_gradient", [True, False])
def test_the_battery_in_random_boxes(has_gradient):
    families = [each for each in BOXED_FAMILIES if has_gradient or "wrong" not in each]
    endings = Counter(
        run(partial(minimize, maxfun=3000), draw(family, seed), has_gradient)[0]
        for family in families
        for seed in range(40 if has_gradient else 12)
    )
    assert endings["false success"] == 0
    assert endings["false failure"] <= 3
    assert endings["solved"] >= 0.85 * endings.total()
