"""dtype=np.float32: its types, its range, and its statuses."""

import pickle
import tracemalloc
from collections import Counter
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds
from support import (
    CENTRE,
    CURVATURES,
    ORIGIN,
    Recorded,
    advance,
    assert_same_run,
    bowl,
    rescaled,
    rosenbrock,
    spread_quadratic,
)

import ywlcg
from benchmarks.problems.families import BOXED_FAMILIES, FAMILIES, draw
from benchmarks.problems.grading import run
from ywlcg import Solver, Status, minimize

solve = partial(minimize, jac=True, dtype=np.float32)
EXTRAS = [
    {},
    {"bounds": (-0.3, 1.1)},
    {"precond": 1 / np.sqrt(CURVATURES)},
    {"precond": np.diag(1 / np.sqrt(CURVATURES)), "bounds": Bounds(CENTRE - 9, 1.1)},
]


def denoising(seed, side=96):
    """Smoothed total variation, in the precision of x throughout."""
    rng = np.random.default_rng(seed)
    seen = np.kron(rng.random((6, 6)) < 0.5, np.ones((side // 6, side // 6)))
    seen += 0.1 * rng.normal(size=seen.shape)

    def objective(x):
        g = x - seen.astype(x.dtype)
        f = (g * g).sum() / 2
        for lower, upper in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
            jumps = x[upper] - x[lower]
            sizes = np.sqrt(jumps * jumps + 1e-4)
            f += 0.05 * sizes.sum()
            g[lower] -= 0.05 * jumps / sizes
            g[upper] += 0.05 * jumps / sizes
        return f, g

    return objective, seen


@pytest.mark.parametrize("extra", EXTRAS)
def test_every_setting_finds_the_minimum(backend, setting, extra):
    fun = Recorded(bowl)
    result = solve(fun, ORIGIN, **setting, **extra)
    limits = extra.get("bounds", (-np.inf, np.inf))
    lower, upper = (limits.lb, limits.ub) if isinstance(limits, Bounds) else limits
    assert result.success
    assert_allclose(result.x, CENTRE.clip(lower, upper), atol=2e-6)
    assert result.fun == bowl(result.x)[0]
    assert_array_equal(result.jac, bowl(result.x)[1].astype("f4"))
    points = np.array(fun.points, float)
    assert ((lower <= points) & (points <= upper)).all()


@pytest.mark.parametrize(("x0", "wanted"), [(np.zeros((2, 3)), "f4"), (np.zeros((2, 3), "D"), "F")])
def test_everyone_sees_that_type(x0, wanted):
    seen, centre = set(), np.arange(6).reshape(2, 3) * (1j if wanted == "F" else 1)

    def note(*arrays):
        seen.update((array.dtype, array.shape) for array in arrays)
        return arrays[0]

    def fun(x, g):
        r = note(x, g) - centre
        g[...] = r * (1 + abs(r) ** 2)
        return (abs(r) ** 2 / 2 + abs(r) ** 4 / 4).sum()

    def callback(intermediate_result):
        note(intermediate_result.x, intermediate_result.jac)

    result = solve(fun, x0, jac="inplace", precond=note, callback=callback)
    note(result.x, result.jac, Solver(x0, dtype="float32").ask())
    assert seen == {(np.dtype(wanted), (2, 3))}
    assert_allclose(result.x, centre, atol=1e-5)


def test_without_the_option_a_float32_start_runs_in_float64():
    assert minimize(bowl, ORIGIN.astype("f4"), jac=True).x.dtype == np.float64


def test_scipy_and_the_test_problems_take_it():
    options = {"dtype": np.float32}
    result = scipy.optimize.minimize(bowl, ORIGIN, jac=True, method=minimize, options=options)
    assert_same_run(result, solve(bowl, ORIGIN))
    problem = ywlcg.problems.get("rosenbrock", 100)
    assert_allclose(minimize(problem, problem.x0, **options).x, np.ones(100, "f4"), atol=1e-4)


def test_storage_is_six_vectors_of_floats():
    x0, weights = np.ones(10**6, "f4"), np.linspace(1, 9, 10**6, dtype="f4")

    def fun(x, g):
        return x @ np.multiply(weights, x, out=g) / 2

    tracemalloc.start()
    solve(fun, x0, jac="inplace", memory=0, maxiter=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 6 <= peak / x0.nbytes < 6.1


@pytest.mark.parametrize("factor", [1e-30, 1e-19, 1e-15, 1e17, 1e25, 1e35])
def test_gradients_whose_squares_leave_float32(backend, setting, factor):
    with np.errstate(over="ignore"):
        result = solve(rescaled(bowl, factor), ORIGIN, **setting)
    assert result.success
    assert_allclose(result.x, CENTRE, atol=1e-5)


@pytest.mark.parametrize("unit", [1e-15, 1e-8, 1e9, 1e15])
def test_x_in_any_units_even_where_the_first_step_cannot_move_it(setting, unit):
    def fun(x):
        f, g = bowl(x.astype(float) / unit - 3)
        return f, g / unit

    result = solve(fun, np.full(20, unit), **setting)
    assert result.success
    assert_allclose(result.x, (CENTRE + 3) * unit, rtol=1e-5)


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"bounds": (0, None)}])
def test_an_image_ends_soon_and_with_success_at_the_floor(options):
    for seed in range(4):
        fun, x0 = denoising(seed)
        result, double = solve(fun, x0, **options), minimize(fun, x0, jac=True, **options)
        assert (result.success, double.success) == (True, True)
        assert fun(result.x.astype(float))[0] <= double.fun * (1 + 1e-8)
        assert result.nfev <= 1.5 * double.nfev


def test_a_gtol_below_the_floor_is_no_success(setting):
    for seed in range(5):
        fun, _, solution = spread_quadratic(30, 100, seed)
        result = solve(fun, np.zeros(30), gtol=1e-12, **setting)
        assert (result.status, result.success) == (Status.ROUNDING_FLOOR, False)
        assert_allclose(result.x, solution, atol=1e-4)
        assert result.nfev < 600


def test_no_point_that_is_asked_for_overflows(setting):
    for x0 in (0, 1e30, 3e38):
        fun = Recorded(lambda x: (-x.sum(dtype=float), -np.ones(3)))
        assert solve(fun, np.full(3, x0), **setting).status is Status.UNBOUNDED
        assert np.isfinite(fun.points).all()


def test_the_battery():
    families = [name for name in FAMILIES | BOXED_FAMILIES if not name.endswith("fits")]
    endings = Counter(
        run(partial(solve, maxfun=3000), draw(family, seed, is_single=True))[0]
        for family in families
        for seed in range(20)
    )
    assert endings["false success"] <= 5  # of 360: valleys beyond the reach of float32
    assert endings["false failure"] <= 10
    assert endings["solved"] >= 285


def test_a_valley_that_outruns_the_digits_of_x_is_no_minimum():
    cases = [draw("unbounded valleys", seed, is_single=True) for seed in range(40)]
    results = [run(partial(solve, maxfun=3000), case)[1] for case in cases]
    assert not any(result.success for result in results)
    assert sum(result.status is Status.UNBOUNDED for result in results) >= 10


@pytest.mark.parametrize("extra", EXTRAS[:3])
def test_a_checkpoint_resumes_bit_for_bit(setting, extra, tmp_path):
    x0, path = np.resize([-1.2, 1], 20), tmp_path / "run.npz"
    solver = advance(Solver(x0, dtype=np.float32, **setting, **extra), rosenbrock, 25)
    solver.save(path)
    assert np.load(path)["x"].dtype == np.float32
    for resumed in (Solver.load(path), pickle.loads(pickle.dumps(solver))):
        result = advance(resumed, rosenbrock).result()
        assert_same_run(result, solve(rosenbrock, x0, **setting, **extra))


def test_bounds_round_inwards():
    limits = np.random.default_rng(0).uniform(0.1, 1, 50)
    for sign in (1, -1):
        result = solve(
            lambda x, s: (s * x.sum(), s + 0 * x),
            0 * limits,
            (sign,),
            bounds=Bounds(-limits, limits),
        )
        assert_array_equal(result.active_mask, -sign)
        assert (abs(result.x) <= limits).all()
        assert (np.nextafter(abs(result.x), np.float32(9)) > limits).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [1, 1e39]}, r"x0\[1\] = 1e\+39 does not fit in float32"),
        ({"x0": [0, 1e-60]}, r"x0\[1\] = 1e-60 does not fit in float32"),
        ({"x0": [1, np.inf]}, "x0 must be finite"),
        ({"x0": [0, np.nan]}, "x0 must be finite"),
        ({"bounds": [(0, 1), (0, 1e300)]}, r"bounds of x\[1\] do not fit in float32"),
        ({"bounds": [(0, 1), (0.1, 0.1)]}, r"x\[1\] leave it no finite value in float32"),
        ({"precond": [1, 1e-60]}, "precond does not fit in float32"),
        ({"jac": None}, "needs a gradient"),
        ({"dtype": np.float16}, "dtype must be np.float32 or np.float64, got float16"),
        ({"dtype": np.complex64}, "needs a complex x0"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(**{"fun": lambda x: (x @ x, 2 * x), "x0": [1, 2], **arguments})
