"""Minima with a singular Hessian: redundant parameters, and quartic directions."""

import numpy as np

from benchmarks.problems.mid_size import logistic
from benchmarks.problems.oracle import descend
from benchmarks.problems.verdicts.problem import (
    Problem,
    beside_a_bowl,
    bowl,
    design_with_intercept,
    least_of_logit,
    log_shares,
    overlapping_classes,
)


def drift_along(directions, z0):
    """For orthogonal rows along which f is constant."""
    directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def drift(z):
        idle = directions @ (z - z0) @ directions
        return np.abs(idle).max() / (1 + np.abs(z - z0 - idle).max())

    return drift


def column_twice(rng, n, rows=None):
    """A logit whose last column repeats another."""
    columns = min(n - 1, 50)
    design, signs = overlapping_classes(rng, rows or 60 + 6 * columns, columns)
    twin = rng.integers(columns)
    fun, z0 = logistic(np.c_[design, design[:, twin]], signs, 0)
    direction = np.zeros((1, z0.size))
    direction[0, [twin, -1]] = 1, -1
    return Problem(fun, z0, least_of_logit(design, signs), drift=drift_along(direction, z0))


def free_softmax(rng, n):
    """A multinomial logit with no reference class. The labels are soft, so a minimum exists."""
    classes = rng.integers(2, min(n, 5) + 1)
    columns = min(n // classes, 8)
    design = design_with_intercept(rng, 80, columns)
    scores = design @ rng.normal(size=(columns, classes)) + rng.gumbel(size=(80, classes))
    labels = 0.9 * np.eye(classes)[scores.argmax(axis=1)] + 0.1 / classes

    def fun(z):
        logs = log_shares(design @ z.reshape(columns, classes))
        return -np.sum(labels * logs), (design.T @ (np.exp(logs) - labels)).ravel()

    z0, directions = np.zeros(columns * classes), np.repeat(np.eye(columns), classes, axis=1)
    return Problem(fun, z0, descend(fun, z0), drift=drift_along(directions, z0))


def products(rng, n):
    """A regression in which each of the first few coefficients is a product of two variables."""
    count = rng.integers(1, min(n // 2, 3) + 1)
    columns = min(n - count, 60)
    design = design_with_intercept(rng, 30 + 3 * columns, columns)
    data = design @ rng.uniform(0.5, 3, columns) + 0.3 * rng.normal(size=len(design))

    def fun(z):
        factors = np.append(z[columns:], np.ones(columns - count))
        r = design @ (z[:columns] * factors) - data
        g = r @ design
        return r @ r / 2, np.append(g * factors, g[:count] * z[:count])

    def drift(z):
        a, b = np.abs(z[:count]), np.abs(z[columns:])
        return np.max(np.abs(a - b) / (1 + a * b))

    least = np.linalg.lstsq(design, data)[1][0] / 2
    return Problem(fun, rng.uniform(0.5, 1.5, columns + count), least, drift=drift)


def translation(rng, n):
    """Heights from their differences along a path and some chords, under a robust loss."""
    first = np.append(np.arange(n - 1), rng.integers(n, size=n))
    second = np.append(np.arange(1, n), rng.integers(n, size=n))
    heights = rng.normal(size=n)
    gaps = heights[first] - heights[second]

    def fun(z):
        r = z[first] - z[second] - gaps
        pull = r / (roots := np.sqrt(1 + r * r))
        return roots.sum(), np.bincount(first, pull, n) - np.bincount(second, pull, n)

    z0 = np.zeros(n)
    return Problem(fun, z0, float(gaps.size), drift=drift_along(np.ones((1, n)), z0))


def unused_variables(rng, n):
    is_used = rng.permutation(n) >= rng.integers(1, n // 2 + 1)
    used, constant = bowl(rng, is_used.sum()), rng.choice([0.0, 1.0])
    z0 = rng.choice([0, 1]) * rng.normal(size=n)

    def fun(z):
        g = np.zeros(n)
        f, g[is_used] = used(z[is_used])
        return constant + f, g

    return Problem(fun, z0, constant, drift=lambda z: np.abs(z - z0)[~is_used].max())


def quartic(rng, n):
    """In all the variables or a few of them, along the axes or after a reflection."""
    count = n if rng.random() < 0.5 else rng.integers(1, min(n, 6))
    centre, normal = rng.normal(size=(2, count))
    normal *= rng.choice([0, np.sqrt(2)]) / np.linalg.norm(normal)
    constant = rng.choice([0.0, 1.0])

    def reflect(v):
        return v - normal * (normal @ v)

    def part(z):
        u = reflect(z - centre)
        cubes = u * u * u
        return constant + u @ cubes, 4 * reflect(cubes)

    if count == n:
        return Problem(part, np.zeros(n), constant)
    return Problem(*beside_a_bowl(rng, n, part, np.zeros(count)), constant)


FAMILIES = {
    "redundant: column twice": column_twice,
    "redundant: softmax": free_softmax,
    "redundant: products": products,
    "redundant: translation": translation,
    "redundant: unused": unused_variables,
    "flat: quartic": quartic,
}
