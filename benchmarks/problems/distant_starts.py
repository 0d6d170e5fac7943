"""Ordinary curve fits and likelihoods, from guesses that are 1 to 10,000 times too large.

A success is false if Levenberg-Marquardt, BFGS or Nelder-Mead, started from it, lowers f by over
1e-6 of itself. A run is solved if its success is true, even at another local minimum.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.optimize
from scipy.special import loggamma

from benchmarks.problems.fits import gradient

T = np.linspace(0.02, 1, 50)
CURVES = {
    "growth": (lambda p: p[0] * np.exp(p[1] * 100 * T), [2, 0.03]),
    "decay": (lambda p: p[0] * np.exp(-10 * T / p[1]) + p[2], [5, 2, 0.5]),
    "two decays": (
        lambda p: p[0] * np.exp(-T / p[1]) + p[2] * np.exp(-T / p[3]),
        [3, 0.05, 1, 0.6],
    ),
    "power law": (lambda p: p[0] * (10 * T) ** p[1], [1.5, 0.7]),
    "Michaelis-Menten": (lambda p: p[0] * 20 * T / (p[1] + 20 * T), [120, 3]),
    "Hill": (lambda p: p[0] / (1 + (p[1] / (10 * T)) ** p[2]), [10, 3, 2]),
    "logistic growth": (lambda p: p[0] / (1 + p[1] * np.exp(-p[2] * 30 * T)), [800, 40, 0.3]),
    "Arrhenius": (lambda p: p[0] * np.exp(-p[1] / (300 + 200 * T)), [5e3, 3e3]),
    "Gaussian peak": (lambda p: p[0] * np.exp(-(((10 * T - p[1]) / p[2]) ** 2) / 2), [4, 5, 1.2]),
    "Lorentzian": (lambda p: p[0] / (1 + ((10 * T - p[1]) / p[2]) ** 2) + p[3], [4, 5, 1, 0.3]),
    "cubic": (lambda p: np.polyval(p, 50 * T), [2e-3, -0.1, 1.5, 4]),
    "logarithm": (lambda p: p[0] * np.log(p[1] + 40 * T), [2.5, 3]),
    "rational": (lambda p: (p[0] + p[1] * 5 * T) / (1 + p[2] * 25 * T**2), [1, 3, 0.5]),
    "hyperbolic cosine": (lambda p: p[0] * np.cosh(p[1] * 20 * T), [1.5, 0.1]),
}


def poisson_regression(rng):
    design = np.c_[np.ones(200), rng.uniform(0, 3, (200, 2))]
    counts = rng.poisson(np.exp(design @ (truth := [0.5, 0.3, 0.1])))
    return lambda p: np.sum(
        np.exp(design @ p) - counts * (design @ p) + loggamma(counts + 1)
    ), truth


def logistic_regression(rng):
    design = np.c_[np.ones(300), rng.normal(size=(300, 3))]
    signs = np.sign(design @ (truth := [0.3, 1, -0.5, 0.2]) + rng.logistic(size=300))

    def cost(p):
        t = -signs * (design @ p)
        top = np.where(t.real > 0, t, 0)
        return np.sum(top + np.log(np.exp(-top) + np.exp(t - top)))

    return cost, truth


def density(sample, cost, truth, rng):
    values = sample(rng)
    return lambda p: np.sum(cost(p, values)), truth


LIKELIHOODS = {
    "Poisson regression": poisson_regression,
    "logistic regression": logistic_regression,
    "normal": partial(
        density,
        lambda rng: rng.normal(5, 2, 200),
        lambda p, v: np.log(p[1]) + ((v - p[0]) / p[1]) ** 2 / 2,
        [5, 2],
    ),
    "normal, by log sigma": partial(
        density,
        lambda rng: rng.normal(5, 2, 200),
        lambda p, v: p[1] + ((v - p[0]) * np.exp(-p[1])) ** 2 / 2,
        [5, 0.7],
    ),
    "gamma": partial(
        density,
        lambda rng: rng.gamma(3, 2, 200),
        lambda p, v: loggamma(p[0]) + p[0] * np.log(p[1]) - (p[0] - 1) * np.log(v) + v / p[1],
        [3, 2],
    ),
    "Weibull": partial(
        density,
        lambda rng: 4 * rng.weibull(1.5, 200),
        lambda p, v: (v / p[1]) ** p[0] - np.log(p[0]) - p[0] * np.log(v / p[1]) + np.log(v),
        [1.5, 4],
    ),
    "Gumbel": partial(
        density,
        lambda rng: rng.gumbel(3, 2, 200),
        lambda p, v: np.log(p[1]) + (v - p[0]) / p[1] + np.exp((p[0] - v) / p[1]),
        [3, 2],
    ),
}
NAMES = [*CURVES, *LIKELIHOODS]


@dataclass(frozen=True)
class Fit:
    value: Callable
    truth: np.ndarray
    x0: np.ndarray
    residuals: Callable | None = None

    def value_and_gradient(self, p):
        f = self.value(p)
        return f, gradient(self.value, p) if np.isfinite(f) else np.full(p.size, np.nan)


def draw(name, seed):
    """Every parameter is too large by a factor of its own. f and g are finite at the start."""
    rng, residuals = np.random.default_rng([seed, NAMES.index(name)]), None
    if name in CURVES:
        model, truth = CURVES[name]
        clean = model(np.array(truth, float))
        data = clean + np.ptp(clean) * 10 ** rng.uniform(-3, -1.5) * rng.normal(size=T.size)
        residuals, value = lambda p: model(p) - data, lambda p: np.sum((model(p) - data) ** 2)
    else:
        value, truth = LIKELIHOODS[name](rng)
    truth, decades = np.array(truth, float), rng.uniform(0, 4)
    while True:
        fit = Fit(value, truth, truth * 10 ** rng.uniform(0, decades, truth.size), residuals)
        if np.isfinite(np.append(*fit.value_and_gradient(fit.x0))).all():
            return fit


def lowest_from(fit, x):
    """What SciPy's solvers reach, in variables that are scaled by x."""
    unit, scale = np.where(x == 0, 1, np.abs(x)), abs(fit.value(x))

    def scaled(z):
        return np.nan_to_num(fit.value(z * unit) / scale, nan=np.inf)

    def slopes(z):
        return gradient(fit.value, z * unit) * unit / scale

    nearby = {"initial_simplex": x / unit + 1e-3 * np.eye(x.size + 1, x.size)}
    ends = [
        scipy.optimize.minimize(scaled, x / unit, jac=slopes, tol=1e-12).x,
        scipy.optimize.minimize(scaled, x / unit, method="Nelder-Mead", options=nearby).x,
    ]
    if fit.residuals is not None:
        ends.append(
            scipy.optimize.least_squares(lambda z: fit.residuals(z * unit), x / unit, method="lm").x
        )
    return scale * min(scaled(z) for z in [x / unit, *ends])


def outcome(solve, has_gradient, name, seed):
    """Return the kind of ending, whether it is the fit that was meant, and the result."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fit = draw(name, seed)
        fun, jac = (fit.value_and_gradient, True) if has_gradient else (fit.value, None)
        result = solve(fun, fit.x0, jac=jac)
        f, meant = fit.value(result.x), lowest_from(fit, fit.truth)
        is_meant = f <= meant + 1e-6 * abs(meant)
        if not result.success:
            return "false failure" if is_meant else "admitted failure", is_meant, result
        is_true = is_meant or lowest_from(fit, result.x) >= f - 1e-6 * abs(f)
        return "solved" if is_true else "false success", is_meant, result
