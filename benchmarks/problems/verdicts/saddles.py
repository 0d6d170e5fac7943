"""Symmetric starts, from which the gradient leads to a saddle."""

import numpy as np

from benchmarks.problems.verdicts.problem import (
    AT_A_POINT,
    AT_INFINITY,
    Problem,
    beside_a_bowl,
    log_shares,
)


def decays(times, data):
    """Least squares of a sum of a exp(-bt), in (a, b, a, b, ...)."""

    def fun(z):
        terms = np.exp(-z[1::2, None] * times)
        r = z[::2] @ terms - data
        return r @ r, 2 * np.c_[terms @ r, -z[::2] * (terms @ (times * r))].ravel()

    return fun


def sum_of_exponentials(rng, n):
    """With noise, the best rate of a term can be infinite."""
    terms, times = 2 if n < 30 else 3, np.linspace(0, 5, 50)
    rates = rng.uniform(0.2, 0.5) * rng.uniform(4, 7) ** np.arange(terms)
    data = rng.uniform(1, 4, terms) @ np.exp(-rates[:, None] * times)
    data += rng.choice([0, 1e-3, 1e-2]) * rng.normal(size=times.size)
    return Problem(decays(times, data), np.ones(2 * terms), statuses=AT_A_POINT | AT_INFINITY)


def gaussian_mixture(rng, n):
    """The means and logits of components with unit variance, which all start alike."""
    count = 2 if n < 10 else 3
    centres = rng.uniform(3, 5) * np.arange(count) + rng.normal()
    sample = centres[rng.integers(count, size=120), None] + rng.normal(size=(120, 1))

    def fun(z):
        gaps, log_weights = sample - z[:count], log_shares(np.append(z[count:], 0))
        joint = log_weights - gaps**2 / 2
        posterior = log_shares(joint)
        shares = np.exp(posterior)
        by_logit = len(sample) * np.exp(log_weights) - shares.sum(axis=0)
        f = -np.sum(shares * (joint - posterior))
        return f, np.append(-np.sum(shares * gaps, axis=0), by_logit[:-1])

    return Problem(fun, np.zeros(2 * count - 1), statuses=AT_A_POINT | AT_INFINITY)


def factorisation(rng, n):
    """From equal or zero entries. Every local minimum is the truncated SVD."""
    rank = rng.integers(2, 4) if n >= 24 else 2
    rows = max(rank + 1, min(n // (2 * rank), 20))
    columns = max(rank + 1, min(n // rank - rows, 200))
    matrix = rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, columns))
    matrix += rng.choice([0, 0.1]) * rng.normal(size=matrix.shape)

    def fun(z):
        left, right = np.split(z.reshape(-1, rank), [rows])
        r = left @ right.T - matrix
        return np.vdot(r, r) / 2, np.append(r @ right, r.T @ left)

    least = np.sum(np.linalg.svd(matrix, compute_uv=False)[rank:] ** 2) / 2
    return Problem(fun, np.full((rows + columns) * rank, rng.choice([0, 0.1, 1])), least)


def network(rng, n):
    """One hidden layer of equal weights, with weight decay so that a minimum exists."""
    width = np.clip(n // 4, 2, 5)
    inputs = np.c_[rng.uniform(-2, 2, (40, 2)), np.ones(40)]
    target = np.tanh(inputs @ rng.normal(size=(3, width))) @ rng.normal(0, 2, width)
    target += 0.1 * rng.normal(size=40)
    decay = 10 ** rng.uniform(-2, -1)

    def fun(z):
        hidden = np.tanh(inputs @ z[width:].reshape(3, width))
        r = hidden @ z[:width] - target
        inner = inputs.T @ (np.outer(r, z[:width]) * (1 - hidden**2))
        return (r @ r + decay * z @ z) / 2, np.append(r @ hidden, inner) + decay * z

    return Problem(fun, np.full(4 * width, rng.choice([0, 0.1, 0.5])))


def double_wells(rng, n):
    """On the ridge of a few wells. Each lies along a variable, or along the difference of two."""
    count = rng.integers(1, min(n // 3, 4) + 1) if n > 2 else 1
    depths, constant = 10 ** rng.uniform(-1, 1, count), rng.choice([0.0, 1.0])

    def along_axes(u):
        return constant + depths @ (u**2 - 1) ** 2 / 4, depths * u * (u**2 - 1)

    def along_differences(z):
        (f, g), sums = along_axes(z[:count] - z[count:]), z[:count] + z[count:] - 1
        return f + sums @ sums / 2, np.append(sums + g, sums - g)

    part, size = (along_axes, count) if rng.random() < 0.5 else (along_differences, 2 * count)
    return Problem(*beside_a_bowl(rng, n, part, np.zeros(size)), constant)


FAMILIES = {
    "saddle: exponentials": sum_of_exponentials,
    "saddle: mixture": gaussian_mixture,
    "saddle: factorisation": factorisation,
    "saddle: network": network,
    "saddle: double wells": double_wells,
}
