"""A preconditioner that follows x."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import splu
from support import advance, assert_same_run

from ywlcg import Solver, minimize

N = 400
JUMPS = scipy.sparse.eye_array(N + 1, N) - scipy.sparse.eye_array(N + 1, N, k=-1)
SLOPES = 30 * np.cos(np.pi * (np.arange(N + 1) + 0.5) / (N + 1)) ** 5
LOAD = JUMPS.T @ (SLOPES + SLOPES**3)
SOLUTION = np.cumsum(SLOPES)[:-1]


def rod(x):
    """It stiffens as it stretches."""
    jumps = JUMPS @ x
    return np.sum(jumps**2 / 2 + jumps**4 / 4) - LOAD @ x, JUMPS.T @ (jumps + jumps**3) - LOAD


def factorise(x):
    return splu(
        (JUMPS.T @ scipy.sparse.diags_array(1 + 3 * (JUMPS @ x) ** 2) @ JUMPS).tocsc()
    ).solve


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"bounds": (-1, None)}])
def test_a_few_factorisations_beat_the_first_alone(options):
    points = []

    def make(x):
        points.append(x)
        return factorise(x)

    result = minimize(rod, np.zeros(N), jac=True, make_precond=make, **options)
    fixed = minimize(rod, np.zeros(N), jac=True, precond=factorise(np.zeros(N)), **options)
    assert result.success
    assert_allclose(result.x, SOLUTION, rtol=1e-6)
    assert result.nfev < fixed.nfev / 2
    assert not points[0].any()
    assert 2 < len(points) < result.nit


def test_it_may_give_a_diagonal():
    weights = np.geomspace(1, 1e8, 50)
    result = minimize(
        lambda x: (weights @ np.cosh(x - 1), weights * np.sinh(x - 1)),
        np.linspace(-2, 4, 50),
        jac=True,
        make_precond=lambda x: 1 / (weights * np.cosh(x - 1)),
    )
    assert_allclose(result.x, 1, atol=1e-5)
    assert result.nfev < 40


def test_a_checkpoint_rebuilds_it_where_it_was_built(tmp_path):
    solver, path = Solver(np.zeros(N), make_precond=factorise), tmp_path / "run.npz"
    while not solver.done:
        pickle.loads(pickle.dumps(advance(solver, rod, 1))).save(path)
        solver = Solver.load(path, make_precond=factorise)
    assert_same_run(solver.result(), minimize(rod, np.zeros(N), jac=True, make_precond=factorise))
    with pytest.raises(ValueError, match="pass make_precond to load"):
        Solver.load(path)


def test_its_exception_carries_the_result_so_far():
    def make(x):
        return 1 // (0 if x.any() else 1) and factorise(x)

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(rod, np.zeros(N), jac=True, make_precond=make)
    assert caught.value.ywlcg_result.fun < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"make_precond": np.ones(N)}, "must be a function of x"),
        ({"make_precond": factorise, "precond": np.ones(N)}, "not both"),
        ({"make_precond": lambda x: -np.ones(N)}, "positive definite"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(rod, np.zeros(N), jac=True, **options)
