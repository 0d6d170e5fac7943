"""A variable with equal bounds, whose derivative is not finite."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import laplace
from scipy.optimize import Bounds, rosen, rosen_der
from support import assert_same_run

from ywlcg import Status, compat, minimize

T = np.linspace(0, 2, 9)
SEEN = 3 * T**2 + np.cos(5 * T)
BOUNDS = [(None, None), (2, 2), (None, None)]
EXACT = np.insert(np.linalg.lstsq(np.c_[T**2, T**0], SEEN, rcond=None)[0], 1, 2)


def power_law(x):
    a, p, offset = x
    r = a * T**p + offset - SEEN
    with np.errstate(all="ignore"):
        return r @ r / 2, np.array([r @ T**p, r @ (a * T**p * np.log(T)), r.sum()])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_it_is_ignored(setting, backend, dtype):
    result = minimize(power_law, [1, 2, 0], jac=True, bounds=BOUNDS, dtype=dtype, **setting)
    assert result.success
    assert_allclose(result.x, EXACT, atol=1e-3 if dtype is np.float32 else 1e-7)
    assert result.jac[1] == 0


@pytest.mark.parametrize("slope", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("n", [5, 40])
def test_the_run_is_that_with_a_derivative_of_zero(n, slope, setting, backend):
    def solve(filler):
        def fun(x):
            return rosen(x[1:]), np.r_[filler, rosen_der(x[1:])]

        bounds = [(0, 0)] + [(None, None)] * n
        return minimize(fun, np.zeros(n + 1), jac=True, bounds=bounds, **setting)

    result, expected = solve(slope), solve(0)
    assert result.success
    assert (result.nfev, result.x.tolist()) == (expected.nfev, expected.x.tolist())


def test_it_is_ignored_in_place_of_l_bfgs_b():
    assert_allclose(compat.fmin_l_bfgs_b(power_law, [1, 2, 0], bounds=BOUNDS)[0], EXACT, atol=1e-4)


def test_one_that_is_merely_on_a_bound_is_not():
    result = minimize(power_law, [1, 2, 0], jac=True, bounds=[(None, None), (2, 3), (None, None)])
    assert result.status is Status.NONFINITE_START


@pytest.mark.parametrize("slope", [np.nan, np.inf])
@pytest.mark.parametrize("grid", ["auto", (40, 50)])
def test_a_mask_of_them_does_not_hide_the_grid(grid, slope):
    is_fixed = np.zeros((40, 50), bool)
    is_fixed[10:14, 20:25] = True
    bounds = Bounds(np.where(is_fixed, 0, -np.inf), np.where(is_fixed, 0, np.inf))

    def solve(filler):
        def membrane(x):
            pull = -laplace(x, mode="constant")
            return np.sum(x * (pull / 2 - 1)), np.where(is_fixed, filler, pull - 1)

        return minimize(membrane, np.zeros((40, 50)), jac=True, bounds=bounds, grid=grid)

    result = solve(slope)
    assert (result.success, result.grid["shape"]) == (True, (40, 50))
    assert_same_run(result, solve(0))
