"""What `bounds` accepts, and SciPy's drivers that pass it."""

import inspect

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds

from ywlcg import Solver, minimize
from ywlcg._cli import main

TARGET = np.array([[-2, 0.5, 2], [3, -3, 0.25]])


def distance(x):
    r = x - TARGET.reshape(x.shape)
    return np.vdot(r, r), 2 * r


@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        ((0, 1), 0, 1),
        ([(0, None)], 0, None),
        (np.array([-np.inf, 1]), None, 1),
        ([(0, 1), (None, 0), (1, None)] * 2, [0, -9, 1], [1, 0, 9]),
        ([(np.array([0]), np.array([1.0]))] * 6, 0, 1),
        ([(np.array([0]), None)] * 6, 0, None),
        (zip([0] * 6, [1] * 6, strict=True), 0, 1),
        (np.tile([0, 1], (2, 3, 1)), 0, 1),
        (Bounds(0, 1, keep_feasible=True), 0, 1),
        (Bounds([0, 1, 0], [[1], [2]]), [0, 1, 0], [[1], [2]]),
        (Bounds(np.zeros(6), np.arange(6)), 0, np.arange(6).reshape(2, 3)),
    ],
)
def test_forms(bounds, lower, upper):
    x0 = np.full((2, 3), 7.0)
    result = minimize(distance, x0, jac=True, bounds=bounds)
    assert_allclose(result.x, TARGET.clip(lower, upper), atol=1e-8)
    assert result.active_mask.shape == (2, 3)
    assert_array_equal(x0, 7)


@pytest.mark.parametrize(
    ("bounds", "error", "words"),
    [
        ([(0, 1)] * 4 + [(2, 1), (0, 1)], ValueError, r"x\[1, 1\] must have low <= high.*2.0, 1.0"),
        ([(0, 1)] * 5 + [(np.nan, 1)], ValueError, r"x\[1, 2\] must not be NaN"),
        (Bounds(0, np.nan), ValueError, r"x\[0, 0\] must not be NaN"),
        ((np.inf, None), ValueError, "no finite value"),
        ([(0, 1)] * 5, ValueError, r"shape \(5,\).*\(2, 3\)"),
        ([(0, 1)] * 5 + [(0, 1, 2)], ValueError, r"bounds\[5\] must be a \(low, high\) pair"),
        ((np.zeros(6), np.ones(6)), ValueError, r"Bounds\(lower, upper\)"),
        ((0, 1j), TypeError, "bounds must be real"),
        ([("a", "b")] * 6, TypeError, "bounds must be an array of numbers"),
        (3, TypeError, "bounds must be a scipy.optimize.Bounds"),
    ],
)
def test_bad_bounds_are_named(bounds, error, words):
    with pytest.raises(error, match=words):
        Solver(TARGET, bounds=bounds)


def test_x0_must_be_real_and_finite():
    with pytest.raises(TypeError, match="bounds need a real x0"):
        Solver([1j], bounds=(0, 1))
    with pytest.raises(ValueError, match=r"x0\[1\] = nan"):
        Solver([1, np.nan], bounds=(0, 1))


def ripples(x):
    """Its lowest point in [0, 3]^2 is (0, 1)."""
    assert ((x >= 0) & (x <= 3)).all()
    return x[0] + (x[1] - 1) ** 2 + np.sin(3 * x[0]) ** 2 + np.sin(3 * (x[1] - 1)) ** 2


def test_scipy_drivers_find_a_minimum_on_a_bound():
    box = [(0, 3)] * 2
    local = {"method": minimize, "bounds": box}
    results = [
        scipy.optimize.minimize(ripples, [0.2, 1.2], **local),
        scipy.optimize.dual_annealing(ripples, box, maxiter=30, minimizer_kwargs=local, seed=0),
    ]
    if (
        "callable"
        in inspect.getdoc(scipy.optimize.differential_evolution).split("polish :")[1][:30]
    ):
        results.append(
            scipy.optimize.differential_evolution(ripples, box, maxiter=10, polish=minimize, seed=0)
        )
    for result in results:
        assert result.x[0] == 0
        assert result.x[1] == pytest.approx(1, abs=1e-6)


def test_the_command_line(capsys):
    assert main(["solve", "rosenbrock", "-n", "10", "--lower", "-2", "--upper", "0.5"]) == 0
    assert "on a bound     5" in capsys.readouterr().out
