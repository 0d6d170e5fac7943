"""The preconditioner that a run learns on a grid."""

import functools
import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import spsolve
from support import Recorded, advance, assert_evaluated, assert_same_run, spread_quadratic

from benchmarks.problems.grids import PROBLEMS
from benchmarks.problems.workloads import denoising
from ywlcg import Solver, minimize
from ywlcg._grids.basis import Basis


def second_differences(length, edge):
    matrix = 2 * np.eye(length) - np.eye(length, k=1) - np.eye(length, k=-1)
    if edge == "periodic":
        matrix[0, -1] = matrix[-1, 0] = -1
    matrix[0, 0] -= edge.startswith("free")
    matrix[-1, -1] -= edge.endswith("free")
    return matrix


def poisson(shape, edges, seed=0):
    """Return a screened Poisson energy, and its minimiser by a sparse solve."""
    n = np.prod(shape)
    axes = [
        np.zeros((length, length)) if edge == "fields" else second_differences(length, edge)
        for length, edge in zip(shape, edges, strict=True)
    ]
    if "fields" in edges:
        axes[edges.index("fields")] += 1e-4
    matrix = functools.reduce(scipy.sparse.kronsum, map(scipy.sparse.csr_array, axes[::-1]))
    matrix = scipy.sparse.csr_array(matrix + 1e-4 * scipy.sparse.eye_array(n))
    load = 1 + np.random.default_rng(seed).normal(size=n)
    return lambda x: (x @ (matrix @ x / 2 - load), matrix @ x - load), spsolve(matrix, load)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("shape", "edges"),
    [
        ((4001,), ("fixed",)),
        ((4000,), ("periodic",)),
        ((60, 70), ("fixed", "free")),
        ((59, 83), ("free", "periodic")),
        ((67, 50), ("fixed-free", "free-fixed")),
        ((11, 353), ("free", "fixed")),
        ((2, 50, 40), ("fields", "free", "fixed")),
        ((50, 40, 3), ("periodic", "periodic", "fields")),
        ((14, 17, 20), ("free", "periodic", "fixed")),
    ],
)
def test_the_grid_of_a_flat_x_is_found_and_solved_in_few_steps(shape, edges, seed):
    fun, solution = poisson(shape, edges, seed)
    result = minimize(recorded := Recorded(fun), np.zeros(solution.size), jac=True)
    assert (result.grid["shape"], result.grid["edges"]) == (shape, edges)
    assert result.success
    assert result.nfev == len(recorded.points) < 100
    assert_allclose(result.x, solution, atol=1e-6 * np.abs(solution).max())


@pytest.mark.parametrize("edge", ["free", "fixed", "periodic"])
def test_each_basis_diagonalises_its_laplacian(edge):
    basis = Basis((30,), [edge])
    modes = np.array([basis.from_modes(row) for row in np.eye(30)])
    expected = np.diag(2 - 2 * np.cos(basis.axes[0].angles()))
    assert_allclose(modes @ second_differences(30, edge) @ modes.T, expected, atol=1e-12)


@pytest.mark.parametrize("name", ["minimal surface", "p laplacian", "plate", "optical flow"])
def test_a_16_times_finer_grid_costs_at_most_twice_the_evaluations(name):
    coarse, fine = (minimize(*PROBLEMS[name](side), jac=True) for side in (48, 192))
    assert coarse.success
    assert fine.success
    assert fine.nfev <= 2 * coarse.nfev


def test_an_obstacle_is_never_crossed():
    fun, x0, bounds = PROBLEMS["obstacle"](80)
    result = minimize(recorded := Recorded(fun), x0, jac=True, bounds=bounds)
    plain = minimize(fun, x0, jac=True, bounds=bounds, grid=False, hess_sparsity=False)
    assert (np.array(recorded.points) >= bounds.lb).all()
    assert_allclose(result.x, plain.x, atol=1e-6)
    assert result.nfev < plain.nfev / 2
    assert plain.grid is None


def test_entries_that_f_ignores_stay_as_they_were():
    fun, x0 = PROBLEMS["masked domain"](64)
    result = minimize(fun, x0 + 1, jac=True)
    assert result.grid["on"]
    assert_array_equal(result.x.reshape(64, 64)[:2, :2], 1)


def test_single_precision_and_every_form_of_jac():
    fun, solution = poisson((60, 70), ("fixed", "fixed"))
    x0 = np.zeros(solution.size)
    single = minimize(fun, x0, jac=True, dtype=np.float32)
    assert single.success
    assert single.nfev < 100
    assert_allclose(single.x, solution, atol=1e-3 * solution.max())

    def in_place(x, g):
        f, g[:] = fun(x)
        return f

    paired = minimize(fun, x0, jac=True)
    assert_same_run(minimize(in_place, x0, jac="inplace"), paired)
    assert_same_run(minimize(lambda x: fun(x)[0], x0, jac=lambda x: fun(x)[1]), paired)


def test_the_parts_of_a_complex_field_are_two_fields():
    fun, solution = poisson((40, 50, 2), ("fixed", "free", "fields"))

    def complex_fun(z):
        f, g = fun(z.view(float).ravel())
        return f, g.view(complex).reshape(z.shape)

    result = minimize(complex_fun, np.zeros((40, 50), complex), jac=True)
    assert result.grid["shape"] == (40, 50, 2)
    assert_allclose(result.x.view(float).ravel(), solution, atol=1e-3)


def test_a_stated_grid_is_used_from_the_start():
    fun, solution = poisson((60, 70), ("fixed", "free"))
    stated, found = (minimize(fun, 0 * solution, jac=True, grid=g) for g in ((60, 70), "auto"))
    assert_allclose(stated.x, solution, rtol=1e-6)
    assert stated.nfev < found.nfev


def test_without_a_grid_the_look_costs_little_and_changes_nothing():
    fun, _, _ = spread_quadratic(900, 300)
    looked, plain = (minimize(fun, np.zeros(900), jac=True, grid=g) for g in ("auto", False))
    assert looked.grid is None
    assert looked.success
    assert looked.nfev <= 1.05 * plain.nfev
    assert_array_equal(looked.x, plain.x)


def test_trying_it_on_total_variation_costs_few_evaluations():
    tried, plain = (minimize(*denoising(64), jac=True, grid=g) for g in ("auto", False))
    assert tried.success
    assert tried.nfev < 1.3 * plain.nfev


@pytest.mark.parametrize("options", [{"memory": 0}, {"preset": "paper"}])
def test_the_papers_method_is_left_alone(options):
    fun, x0 = PROBLEMS["membrane"](40)
    plain = minimize(fun, x0, jac=True, grid=False, hess_sparsity=False, **options)
    assert plain.success
    assert_same_run(minimize(fun, x0, jac=True, **options), plain)


@pytest.mark.parametrize("name", ["masked domain", "obstacle", "minimal surface"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_checkpoint_after_every_evaluation_resumes_bit_for_bit(name, dtype):
    fun, x0, *bounds = PROBLEMS[name](60)
    options = {"bounds": bounds[0] if bounds else None, "dtype": dtype}
    solver = Solver(x0, **options)
    while not solver.done:
        solver = pickle.loads(pickle.dumps(advance(solver, fun, 1)))
    reference = minimize(fun, x0, jac=True, **options)
    assert_same_run(solver.result(), reference)
    assert solver.result().grid == reference.grid is not None


def test_a_limit_at_any_call_even_among_the_probes_gives_an_evaluated_point():
    fun, x0 = PROBLEMS["membrane"](60)
    whole = minimize(fun, x0, jac=True)
    assert whole.grid is not None
    for maxfun in range(1, whole.nfev):
        result = minimize(fun, x0, jac=True, maxfun=maxfun)
        assert result.nfev == maxfun
        assert_evaluated(result, fun)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"grid": (10, 11)}, ValueError, "has 110 entries, but x0 has 100"),
        ({"grid": (5, 2, 10)}, ValueError, "first or last"),
        ({"grid": "yes"}, TypeError, "a shape, 'auto' or False"),
        ({"grid": (10.0, 10)}, TypeError, "a shape, 'auto' or False"),
        ({"grid": 100, "memory": 0}, ValueError, "needs L-BFGS pairs"),
        ({"grid": 100, "precond": np.ones(100)}, ValueError, "the only preconditioner"),
        ({"grid": 100, "jac": None}, ValueError, "needs a gradient"),
    ],
)
def test_a_bad_grid_is_refused_before_any_call(options, error, message):
    with pytest.raises(error, match=message):
        minimize(pytest.fail, np.zeros(100), **{"jac": True} | options)
