"""Objectives with known minima, and helpers that several test files use."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import rosen, rosen_der

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
CURVATURES = np.geomspace(1, 100, 20)
CENTRE = np.linspace(-1, 2, 20)
ORIGIN = np.zeros(20)
SETTINGS = [
    {},
    {"memory": 0},
    {"memory": 5},
    {"memory": 0, "predict": True},
    {"memory": 5, "predict": True},
]


def code_in(page, language="python"):
    return "".join(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S))


def run_python(folder, *arguments, **variables):
    environment = {"CFLAGS": "-O0", **os.environ, **variables}  # optimising only slows a build
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def bowl(x):
    r = x - CENTRE
    return 0.5 * float(CURVATURES @ r**2), CURVATURES * r


def rosenbrock(x):
    return rosen(x), rosen_der(x)


def rescaled(fun, factor=1.0, offset=0.0):
    def objective(x):
        f, g = fun(x)
        return factor * f + offset, factor * g

    return objective


def random_nonconvex(seed, n=12):
    """A coupled quartic well with ripples, and a start."""
    rng = np.random.default_rng(seed)
    mixing, waves = rng.normal(size=(2, n, n)) / np.sqrt(n)
    weights = rng.uniform(0.5, 20, n)

    def objective(x):
        u, v = mixing @ x, 3 * waves @ x
        f = (u**4).sum() / 4 + weights @ x**2 / 20 + np.cos(v).sum()
        return f, mixing.T @ u**3 + weights * x / 10 - 3 * waves.T @ np.sin(v)

    return objective, 2 * rng.normal(size=n)


def spread_quadratic(n, condition, seed=0):
    """Return f, its Hessian and its minimiser; the eigenvectors are random."""
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
    hessian = basis * np.geomspace(1, condition, n) @ basis.T
    solution = rng.normal(size=n)

    def objective(x):
        g = hessian @ (x - solution)
        return (x - solution) @ g / 2, g

    return objective, hessian, solution


def ridge(n):
    """A double well in x[0] beside a bowl, and a start from which g leads to the saddle."""
    weights, centre = np.linspace(1, 5, n - 1), np.linspace(1, 2, n - 1)

    def objective(x):
        a, r = x[0], x[1:] - centre
        return 1 + (a**2 - 1) ** 2 / 4 + weights @ r**2 / 2, np.r_[a**3 - a, weights * r]

    return objective, np.zeros(n)


def tail(n, runaways):
    """A bowl, but for some variables along which f falls towards 100 for ever; and a start."""
    runs_off = np.isin(np.arange(n), runaways)

    def objective(x):
        terms = np.exp(x[runs_off])
        g = x - 1
        g[runs_off] = terms
        return 100 + terms.sum() + g[~runs_off] @ g[~runs_off] / 2, g

    return objective, np.zeros(n)


class Recorded:
    """Keeps every point at which an objective is called, with what it returned."""

    def __init__(self, fun):
        self.fun, self.points, self.values = fun, [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self.fun(x))
        return self.values[-1]


def assert_evaluated(result, fun):
    f, g = fun(result.x.copy())
    assert result.fun == f
    np.testing.assert_array_equal(result.jac, g)


def assert_same_run(result, reference):
    np.testing.assert_array_equal(np.ravel(result.x), np.ravel(reference.x))
    assert (result.fun, result.nit, result.nfev) == (reference.fun, reference.nit, reference.nfev)


def advance(solver, fun, evaluations=10**6):
    for _ in range(evaluations):
        if solver.done:
            break
        solver.tell(*fun(solver.ask()))
    return solver
