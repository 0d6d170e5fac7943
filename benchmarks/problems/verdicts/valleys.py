"""Poor starts, which lead onto a plateau or into a curved valley. Each has one local minimum."""

import numpy as np

from benchmarks.problems.oracle import descend
from benchmarks.problems.verdicts.problem import Problem


def growth(times, data):
    """Least squares of a exp(bt)."""

    def fun(z):
        curve = np.exp(z[1] * times)
        r = z[0] * curve - data
        return r @ r, 2 * np.array([r @ curve, z[0] * (r @ (times * curve))])

    return fun


def saturation(times, data):
    """Least squares of a (1 - exp(-bt))."""

    def fun(z):
        rest = np.exp(-z[1] * times)
        r = z[0] * (1 - rest) - data
        return r @ r, 2 * np.array([r @ (1 - rest), z[0] * (r @ (times * rest))])

    return fun


def with_noise(rng, data):
    return data * (1 + rng.choice([0, 1e-2]) * rng.normal(size=data.size))


def overshot_growth(rng, n):
    """The rate starts up to 70 times too large."""
    times, truth = np.linspace(0, 3, rng.integers(20, 60)), rng.uniform([1, 0.5], [4, 1.2])
    fun = growth(times, with_noise(rng, truth[0] * np.exp(truth[1] * times)))
    z0 = truth * 10 ** rng.uniform([-2, 0.3], [2, 1.85])
    return Problem(fun, z0, descend(fun, truth))


def early_saturation(rng, n):
    """The curve starts all but level, and f falls as the rate comes back."""
    times, truth = np.linspace(0.5, 5, rng.integers(8, 40)), rng.uniform([1, 0.4], [4, 1.2])
    fun = saturation(times, with_noise(rng, truth[0] * -np.expm1(-truth[1] * times)))
    z0 = np.array([10 ** rng.uniform(-2, 2), rng.uniform(2, 25)])
    return Problem(fun, z0, descend(fun, truth))


def parabolic_valleys(rng, n):
    """Rosenbrock's, in separate pairs, with steeper walls and from farther away."""
    pairs, wall, constant = n // 2, 10 ** rng.uniform(2, 6), rng.choice([0.0, 1.0])

    def fun(z):
        along, across = z[:pairs] - 1, z[pairs:] - z[:pairs] ** 2
        g = np.append(along - 2 * wall * across * z[:pairs], wall * across)
        return constant + along @ along + wall * (across @ across), 2 * g

    start = rng.normal(size=2) * 10 ** rng.uniform(0, 3)
    jitter = rng.choice([0, 0.01]) * rng.normal(size=2 * pairs)
    return Problem(fun, np.repeat(start, pairs) * (1 + jitter), constant)


FAMILIES = {
    "plateau: growth": overshot_growth,
    "plateau: saturation": early_saturation,
    "valley: parabolic": parabolic_valleys,
}
