"""Curve fits and likelihoods as scientists write them: in their own units, from 1e-9 to 1e9.

Each gives a model in well-scaled parameters, with their true values and what each is measured in.
"""

import numpy as np
import scipy.optimize
from scipy.special import loggamma

T = np.linspace(0.05, 1, 60)

# A parameter is a "size", which takes a unit, a "place", which also lies far from 0, or "pure".
CURVES = {
    "peak": (
        lambda p: p[0] * np.exp(-(((8 * T - 4 - p[1]) / p[2]) ** 2) / 2) + p[3],
        [3, 0, 1, 0.5],
        "size place size size",
    ),
    "resonance": (
        lambda p: p[0] / (1 + ((10 * T - 5 - p[1]) / p[2]) ** 2),
        [2, 0, 1],
        "size place size",
    ),
    "decay": (lambda p: p[0] * np.exp(-4 * T / p[1]) + p[2], [4, 1, 0.5], "size size size"),
    "two decays": (
        lambda p: p[0] * np.exp(-3 * T * p[1]) + p[2] * np.exp(-3 * T * p[3]),
        [2, 0.7, 4, 5],
        "size size size size",
    ),
    "power law": (lambda p: p[0] * (30 * T) ** p[1], [0.1, 1.2], "size pure"),
    "saturation": (lambda p: p[0] * 5 * T / (p[1] + 5 * T), [3, 1], "size size"),
    "transition": (
        lambda p: p[0] / (1 + np.exp((p[1] + 5 - 10 * T) / p[2])),
        [3, 0, 1],
        "size place size",
    ),
    "ringing": (
        lambda p: p[0] * np.exp(-T * p[1]) * np.cos((10 + p[2]) * T + p[3]),
        [3, 2, 0, 0.5],
        "size size place pure",
    ),
    "activation": (lambda p: p[0] * np.exp(-p[1] / (1 + T / 2)), [3000, 10], "size size"),
}
# A sampler, and the negative log-density.
DENSITIES = {
    "normal": (
        lambda rng, n: rng.normal(size=n),
        lambda p, v: np.log(p[1]) + ((v - p[0]) / p[1]) ** 2 / 2,
        [0, 1],
        "place size",
    ),
    "Cauchy": (
        lambda rng, n: rng.standard_cauchy(n),
        lambda p, v: np.log(p[1]) + np.log(1 + ((v - p[0]) / p[1]) ** 2),
        [0, 1],
        "place size",
    ),
    "Gumbel": (
        lambda rng, n: rng.gumbel(size=n),
        lambda p, v: np.log(p[1]) + (v - p[0]) / p[1] + np.exp((p[0] - v) / p[1]),
        [0, 1],
        "place size",
    ),
    "gamma": (
        lambda rng, n: rng.gamma(3, size=n),
        lambda p, v: loggamma(p[0]) + p[0] * np.log(p[1]) - (p[0] - 1) * np.log(v) + v / p[1],
        [3, 1],
        "pure size",
    ),
    "Weibull": (
        lambda rng, n: rng.weibull(1.7, n),
        lambda p, v: (v / p[1]) ** p[0] - np.log(p[0]) - p[0] * np.log(v) + p[0] * np.log(p[1]),
        [1.7, 1],
        "pure size",
    ),
    "peak on a flat background": (
        lambda rng, n: np.append(rng.normal(size=n), rng.uniform(-8, 8, n)),
        lambda p, v: (
            -np.log(
                p[2] * np.exp(-(((v - p[0]) / p[1]) ** 2) / 2) / np.sqrt(2 * np.pi * p[1] ** 2)
                + (1 - p[2]) / 16
            )
            + 0 * (np.log(p[1]) + np.log(p[2] * (1 - p[2])))
        ),
        [0, 1, 0.5],
        "place size pure",
    ),
}


def curve_fit(rng):
    model, truth, kinds = CURVES[rng.choice(list(CURVES))]
    data = model(truth) + 10 ** rng.uniform(-4, -1) * rng.normal(size=T.size)
    weight = 10 ** rng.uniform(-18, 18) if rng.random() < 0.5 else 1
    return lambda p: weight * np.sum((model(p) - data) ** 2), np.array(truth, float), kinds.split()


def distribution_fit(rng):
    sample, cost, truth, kinds = DENSITIES[rng.choice(list(DENSITIES))]
    values = sample(rng, rng.integers(100, 2000))
    constant = rng.uniform(-20, 20)  # the log of the data's unit
    return lambda p: np.sum(cost(p, values) + constant), np.array(truth, float), kinds.split()


def gradient(value, p):
    """By complex steps, so exact to rounding."""
    return np.array([value(p + 1e-100j * e).imag / 1e-100 for e in np.eye(p.size)])


def lowest_near(value, p):
    """What SciPy reaches from p, which is the value there if p is any local minimum."""
    scale = abs(value(p))
    polished = scipy.optimize.minimize(
        lambda z: value(z) / scale, p, jac=lambda z: gradient(value, z) / scale, tol=1e-12
    )
    return np.fmin(value(polished.x), value(p))


def units_for(kinds, rng):
    """Return the origin and the unit of each parameter."""
    kinds = np.array(kinds)
    unit = np.where(kinds == "pure", 1, 10 ** rng.uniform(-9, 9, kinds.size))
    return (kinds == "place") * unit * 10 ** rng.uniform(0, 7, kinds.size), unit
