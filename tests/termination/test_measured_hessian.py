"""What the convergence test measures, what it says of it, and what that costs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds
from support import Recorded, ridge, spread_quadratic, tail

from benchmarks.problems.mid_size import logistic
from ywlcg import Solver, Status, minimize
from ywlcg._checkpoints import snapshot

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
PROBING = 3  # the phase of the engine


def badly_scaled(n, seed):
    """A quadratic in units 1e8 apart, with its Hessian and a start."""
    bowl, hessian, _ = spread_quadratic(n, 1e3, seed)
    units = np.geomspace(1e-4, 1e4, n)

    def fun(x):
        f, g = bowl(x * units)
        return 1 + f, g * units

    return fun, hessian * np.outer(units, units), 3 / units


@pytest.mark.parametrize("n", [2, 5, 20, 50])
def test_the_first_step_on_a_badly_scaled_quadratic_is_newtons(n):
    for seed in range(10):
        fun, hessian, x0 = badly_scaled(n, seed)
        points = []
        result = minimize(fun, x0, jac=True, callback=points.append)
        newton = np.linalg.solve(hessian, -fun(x0)[1])
        assert_allclose((points[0] - x0) / x0, newton / x0, atol=1e-4)
        assert (result.status, result.memory) == (Status.CONVERGED, "full")


@pytest.mark.parametrize("options", [{"memory": 5}, {"memory": 0}, {"precond": np.ones(5)}])
def test_a_given_memory_or_precond_turns_the_measured_start_off(options):
    fun, _, x0 = badly_scaled(5, 0)
    recorded = Recorded(fun)
    result = minimize(recorded, x0, jac=True, **options)
    assert (recorded.points[1] != x0).sum() > 1  # a column moves one variable
    assert (result.success, result.dense_from) == (True, None)


@pytest.mark.parametrize(("n", "words"), [(20, "whole Hessian"), (500, "a few products")])
def test_the_message_says_how_much_was_measured(n, words):
    fun, x0 = ridge(n)
    message = minimize(fun, x0 + 0.5, jac=True).message
    assert words in message
    assert "flat" not in message


@pytest.mark.parametrize(
    ("n", "lower", "upper"),
    [(n, -side, side) for n in (2, 20, 60, 1000) for side in (5, 0.5)] + [(2, 0, 5), (20, -5, 0)],
)
def test_a_saddle_is_left_within_the_bounds(n, lower, upper, setting):
    """One that lies on a bound needs the whole Hessian."""
    fun, x0 = ridge(n)
    box = Bounds(np.r_[lower, np.full(n - 1, -5)], np.r_[upper, np.full(n - 1, 5)])
    recorded = Recorded(fun)
    result = minimize(recorded, x0, jac=True, bounds=box, **setting)
    assert result.success
    assert abs(result.x[0]) == pytest.approx(min(max(upper, -lower), 1), abs=1e-5)
    assert all((box.lb <= x).all() and (x <= box.ub).all() for x in recorded.points)


def test_a_runaway_in_a_matrix_is_named_by_row_and_column():
    fun, _ = tail(6, [5])

    def of_matrix(x):
        f, g = fun(x.ravel())
        return f, g.reshape(2, 3)

    assert "as x[1, 2] runs off" in minimize(of_matrix, np.zeros((2, 3)), jac=True).message


@pytest.mark.parametrize("reals", [[2], [3], [2, 3]])
def test_a_complex_runaway_is_named_once(reals):
    fun, _ = tail(6, reals)

    def of_complex(z):
        f, g = fun(z.view(float))
        return f, g.view(complex)

    assert "as x[1] run" in minimize(of_complex, np.zeros(3, complex), jac=True).message


@pytest.mark.parametrize("has_gradient", [True, False])
def test_a_runaway_in_a_tree_is_named_by_its_path(has_gradient):
    fun, _ = tail(5, [3])

    def of_tree(x):
        f, g = fun(np.r_[x["a"], x["b"]["v"]])
        return (f, {"a": g[:2], "b": {"v": g[2:]}}) if has_gradient else f

    result = minimize(of_tree, {"a": np.zeros(2), "b": {"v": np.zeros(3)}}, jac=has_gradient)
    assert result.status is Status.LEVELLED_OFF
    assert "as x['b']['v'][1] runs off" in result.message


def test_beyond_eight_runaways_are_counted():
    result = minimize(*tail(15, range(11)), jac=True)
    assert "x[6], x[7] and 3 more run off" in result.message


def count_calls(fun, x0):
    """Return the calls of a successful run that are its own, and those that are probes."""
    solver, stages = Solver(x0, grid=False), []
    while not solver.done:
        stages.append(snapshot.records(solver._saved.run)["state"]["phase"])
        solver.tell(*fun(solver.ask()))
    assert solver.result().success
    probes = stages.count(PROBING)
    return len(stages) - probes, probes


def classifier(n, spread, seed):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(400, n)) * np.geomspace(1, spread, n)
    return logistic(design, np.sign(design[:, 0] + rng.logistic(size=400)), 1e-2)


@pytest.mark.parametrize("spread", [1, 30])
@pytest.mark.parametrize("n", [21, 51, 120, 300])
def test_above_20_variables_the_test_takes_25_calls_or_15_percent(n, spread):
    for seed in range(5):
        fun, x0 = classifier(n, spread, seed)
        own, probes = count_calls(fun, x0)
        assert 0 < probes <= max(25, 0.15 * own)


@pytest.mark.parametrize("n", [1000, 10_000])
def test_on_a_large_well_conditioned_problem_it_takes_under_10_calls(n):
    for rng in map(np.random.default_rng, range(5)):
        weights, centre = rng.uniform(1, 10, n), rng.normal(size=n)

        def fun(x, weights=weights, centre=centre):
            return weights @ np.cosh(x - centre), weights * np.sinh(x - centre)

        assert 0 < count_calls(fun, np.zeros(n))[1] < 10
