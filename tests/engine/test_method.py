"""The paper's formulas, rebuilt in NumPy from nothing but the iterates."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from support import ORIGIN, bowl, random_nonconvex, rosenbrock, spread_quadratic

from ywlcg import Status, minimize, problems
from ywlcg._bridge import inspection

CASES = {
    "rosenbrock": (rosenbrock, np.resize([-1.2, 1], 10)),
    "bowl": (bowl, ORIGIN),
    **{f"nonconvex {seed}": random_nonconvex(seed) for seed in range(12)},
}


def path_of(fun, x0, **options):
    points = [np.array(x0)]
    result = minimize(fun, x0, jac=True, memory=0, trace=True, callback=points.append, **options)
    return result, points


def next_direction(g, g_old, d, method, psi):
    y = g - g_old
    denominator = g_old @ g_old
    if method == "mtths":
        denominator += psi[0] * d @ d + 2 * psi[1] * norm(d) * norm(y) + psi[2] * y @ y
    return -g + ((g @ y) * d - (g @ d) * y) / denominator


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    ("method", "psi"),
    [("mtths", None), ("mtths", [1e-3] * 3), ("mtths", [0.5, 0.02, 0.1]), ("ttprp", None)],
)
def test_directions_follow_the_formula_and_lemma_2(name, method, psi):
    fun, x0 = CASES[name]
    result, points = path_of(fun, x0, method=method, psi=psi, gtol=1e-4, maxiter=300)
    psi = psi or [1e-10] * 3
    gradients = [fun(x)[1] for x in points]
    directions = np.diff(points, axis=0) / result.trace["step"][:, None]
    assert result.trace["restarted"][0]
    assert result.trace["restarted"].mean() < 0.5
    for k, (d, g) in enumerate(zip(directions, gradients, strict=False)):
        expected = -g
        if not result.trace["restarted"][k]:
            expected = next_direction(g, gradients[k - 1], directions[k - 1], method, psi)
        assert norm(d - expected) <= 1e-6 * norm(d)
        assert_allclose(g @ d, -g @ g, rtol=1e-6)  # (8)
        assert method == "ttprp" or norm(d) <= (1 + 1 / psi[1]) * norm(g)  # (9)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("line_search", ["ywl", "wolfe"])
@pytest.mark.parametrize("constants", [(0.1, 0.05, 0.9), (0.45, 0.02, 0.5), (0.04, 0.039, 0.041)])
def test_every_step_meets_its_conditions(name, line_search, constants):
    fun, x0 = CASES[name]
    delta, delta1, sigma = constants
    result, points = path_of(
        fun, x0, line_search=line_search, delta=delta, delta1=delta1, sigma=sigma, gtol=1e-7
    )
    assert result.success
    for x, x_new, row in zip(points, points[1:], result.trace, strict=False):
        (f, g), (f_new, g_new), a = fun(x), fun(x_new), row["step"]
        d = (x_new - x) / a
        slope, slope_new = g @ d, g_new @ d
        slack = 1e-5 * -slope  # d is known only to the rounding of x
        ywl = line_search == "ywl"
        fall = delta * slope + ywl * min(-delta1 * slope, delta * a * d @ d / 2) + slack
        if row["accepted"] == "slopes":
            assert abs(f_new - f) <= 1e-12 * abs(f)
            assert (slope + slope_new) / 2 <= fall
        else:
            assert row["accepted"] == "conditions"
            assert f_new <= f + a * fall  # (5)
        rise = ywl * min(-delta1 * slope, delta * a * d @ d)
        assert slope_new >= sigma * slope + rise - slack  # (6)


def test_a_quadratic_takes_the_steps_of_linear_conjugate_gradients():
    fun, hessian, solution = spread_quadratic(30, 10)
    _, points = path_of(fun, np.zeros(30), maxiter=12)
    assert len(points) == 13
    x, r = np.zeros(30), hessian @ solution
    d = r
    for point in points[1:]:
        a = r @ r / (d @ hessian @ d)
        x, r, r_old = x + a * d, r - a * hessian @ d, r
        d = r + r @ r / (r_old @ r_old) * d
        assert_allclose(point, x, atol=1e-5)


# Shapes from More and Thuente (1994), and others that defeat one model or another.
LINES = {
    "rational": lambda t: (-t / (t**2 + 2), (t**2 - 2) / (t**2 + 2) ** 2),
    "quintic": lambda t: ((u := t + 0.004) ** 5 - 2 * u**4, 5 * u**4 - 8 * u**3),
    "quartic": lambda t: ((t - 3) ** 4, 4 * (t - 3) ** 3),
    "wall": lambda t: (np.exp(20 * t) - 100 * t, 20 * np.exp(20 * t) - 100),
    "plateau": lambda t: (np.exp(-t), -np.exp(-t)),
    "waves": lambda t: (np.cos(t + 0.1), -np.sin(t + 0.1)),
    "barrier": lambda t: (-t - 0.01 * np.log(1 - t), -1 + 0.01 / (1 - t)),
}


@pytest.mark.parametrize("name", LINES)
@pytest.mark.parametrize("first", [1e-6, 1e-3, 0.1, 10, 1e3, 1e6])
def test_the_line_search_alone_recovers_from_any_first_step(name, first):
    calls = []

    def phi(t):
        calls.append(t)
        with np.errstate(all="ignore"):
            return LINES[name](np.float64(t))

    accepted, a = inspection.search(phi, first, 1.0)
    assert accepted
    assert len(calls) <= 30
    (f0, s0), (f, s) = phi(0), phi(a)
    assert f <= f0 + 0.1 * a * s0 + a * min(-0.05 * s0, 0.1 * a / 2)
    assert s >= 0.9 * s0 + min(-0.05 * s0, 0.1 * a)


@pytest.mark.parametrize("options", [{}, {"memory": 0}])
def test_at_least_50_of_the_52_problems_are_solved(options):
    solved = 0
    for number in problems.names():
        problem = problems.get(number, 3000)
        result = minimize(problem, problem.x0, gtol=1e-6, maxfun=5000, **options)
        assert result.success == (np.abs(problem(result.x)[1]).max() <= 1e-6)
        solved += result.success
    assert solved >= 50


@pytest.mark.parametrize("order", [1, 2, 3.5, np.inf])
def test_the_run_ends_at_the_first_step_within_gtol(order):
    result, points = path_of(bowl, ORIGIN, gtol=1e-3, norm=order)
    norms = [norm(bowl(x)[1], order) for x in points]
    assert norms[-1] <= 1e-3 < min(norms[:-1])
    assert_allclose(result.trace["gradient_norm"], norms[1:])


def test_ftol_is_the_himmelblau_rule():
    result, points = path_of(*random_nonconvex(0), ftol=1e-4)
    values = np.array([random_nonconvex(0)[0](x)[0] for x in points])
    changes = np.abs(np.diff(values) / values[:-1])
    assert (result.success, result.status) == (True, Status.SMALL_CHANGE)
    assert changes[-1] < 1e-4 <= changes[:-1].min()
