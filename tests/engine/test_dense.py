"""The full inverse Hessian, and the default's switch to it."""

import pickle

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from support import advance, assert_same_run, random_nonconvex, rosenbrock, spread_quadratic

from benchmarks.problems.mid_size import PROBLEMS
from ywlcg import Solver, minimize, problems


@pytest.mark.parametrize("seed", range(5))
def test_each_direction_is_that_of_self_scaled_bfgs_in_numpy(seed):
    fun, x = random_nonconvex(seed)
    points = [x]
    result = minimize(
        fun, x, jac=True, memory="full", maxiter=8, trace=True, callback=points.append
    )
    assert result.nit == 8
    gradients, matrix = np.array([fun(point)[1] for point in points]), np.eye(12)
    steps, changes = np.diff(points, axis=0), np.diff(gradients, axis=0)
    directions = steps / result.trace["step"][:, None]
    for k, (s, y) in enumerate(zip(steps, changes, strict=True)):
        assert_allclose(s, -result.trace["step"][k] * matrix @ gradients[k], rtol=1e-5, atol=1e-9)
        ratio = s @ np.linalg.solve(matrix, s) / (s @ y)
        away = np.eye(12) - np.outer(s, y) / (s @ y)
        kept, added = away @ matrix @ away.T, np.outer(s, s) / (s @ y)
        factor = max(ratio, 1)
        if k == 0:  # the size of the first matrix is tuned, so read it from the next direction
            scaled = kept @ gradients[1]
            factor = -(directions[1] + added @ gradients[1]) @ scaled / (scaled @ scaled)
            assert factor > 0
        matrix = factor * kept + added


@pytest.mark.parametrize("name", ["logistic in raw units", "shooting", "robust regression"])
def test_the_default_goes_dense_and_needs_fewer_calls_than_scipys_bfgs(name):
    fun, x0 = PROBLEMS[name](np.random.default_rng(1))
    with np.errstate(all="ignore"):
        ours = minimize(fun, x0, jac=True, gtol=1e-5)
        theirs = scipy.optimize.minimize(fun, x0, jac=True, method="BFGS")
    assert ours.success
    assert ours.memory == "full"
    assert ours.memory_from <= ours.dense_from < ours.nit
    assert ours.fun <= theirs.fun + 1e-7 * (1 + abs(theirs.fun))
    assert ours.nfev < theirs.nfev


@pytest.mark.parametrize(("n", "memory"), [(60, 7), (60, 0), (12, 20)])
def test_it_stays_off_if_memory_is_given(n, memory):
    result = minimize(rosenbrock, np.zeros(n), jac=True, memory=memory)
    assert (result.memory, result.dense_from) == (memory, None)
    assert result.success


@pytest.mark.parametrize("seed", range(3))
def test_a_small_ill_conditioned_run_goes_dense_and_saves_calls(seed):
    fun, _, _ = spread_quadratic(12, 1e6, seed)
    default, pairs = (minimize(fun, np.zeros(12), jac=True, memory=m) for m in ("auto", 5))
    assert (default.success, default.memory) == (True, "full")
    assert default.nfev < pairs.nfev / 2


@pytest.mark.parametrize("memory", ["auto", "full"])
@pytest.mark.parametrize(
    "options", [{}, {"dtype": np.float32}, {"precond": np.linspace(1, 3, 40)}, {"precond": np.copy}]
)
def test_an_ill_conditioned_quadratic_takes_a_few_sweeps(options, memory):
    fun, _, solution = spread_quadratic(40, 1e3 if "dtype" in options else 1e8)
    result = minimize(fun, np.zeros(40), jac=True, memory=memory, **options)
    assert result.success
    assert result.nfev < 400
    assert_allclose(result.x, solution, atol=1e-3 if "dtype" in options else 1e-6)


def test_without_a_gradient():
    result = minimize(scipy.optimize.rosen, np.zeros(10), memory="full")
    assert (result.success, result.memory) == (True, "full")
    assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_nonnegative_deconvolution_agrees_with_nnls(seed):
    rng, grid = np.random.default_rng(seed), np.arange(100)
    blur = np.exp(-(((grid[:, None] - grid) / 3) ** 2) / 2)
    data = blur @ (rng.random(100) < 0.1) + 0.01 * rng.normal(size=100)

    def fun(x):
        return (r := blur @ x - data) @ r / 2, r @ blur

    result = minimize(fun, np.zeros(100), jac=True, bounds=(0, None))
    x, distance = scipy.optimize.nnls(blur, data, maxiter=10_000)
    assert result.success
    assert result.fun == pytest.approx(distance**2 / 2, rel=1e-7)
    assert_allclose(result.x, x, atol=1e-3)


@pytest.mark.parametrize("options", [{}, {"bounds": (-1, 0.9)}, {"memory": "full"}])
def test_a_pickled_solver_resumes_bit_for_bit(options):
    fun, _, _ = spread_quadratic(32, 1e6)
    solver = Solver(np.zeros(32), **options)
    while not solver.done:
        solver = pickle.loads(pickle.dumps(advance(solver, fun, 3)))
    assert solver.result().memory == "full"
    assert_same_run(solver.result(), minimize(fun, np.zeros(32), jac=True, **options))


def test_a_matrix_that_cannot_fit_is_refused_before_any_call():
    with pytest.raises(MemoryError, match="36,000,132,000,000 bytes"):
        minimize(pytest.fail, np.zeros(3_000_000), jac=True, memory="full")


@pytest.mark.parametrize("name", ["maratos", "rosenbrock", "diagonal 1", "eg2", "quadratic qf2"])
def test_a_problem_that_pairs_solve_well_is_not_slowed(name):
    problem = problems.get(name, 300)
    default, pairs = (minimize(problem, problem.x0, gtol=1e-6, memory=m) for m in ("auto", 10))
    assert default.success
    assert default.nfev < 1.5 * pairs.nfev + 20
