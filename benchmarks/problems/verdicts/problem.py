"""What a family gives, in well-scaled variables z, and the parts that several families share.

A family takes a generator and a size n, which it may round or cap.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from benchmarks.problems.families import newton
from benchmarks.problems.mid_size import logistic

# Statuses go by number, so that releases without LEVELLED_OFF can be measured too.
AT_A_POINT = frozenset({0, 2})  # CONVERGED and ROUNDING_FLOOR
AT_INFINITY = frozenset({14})  # LEVELLED_OFF
NO_MINIMUM = frozenset({6})  # UNBOUNDED


@dataclass(frozen=True)
class Problem:
    fun: Callable  # gives (f, g)
    z0: np.ndarray
    least: float | None = None  # f at every local minimum, or its limit; None asks the oracle
    statuses: frozenset = AT_A_POINT  # the right ones
    drift: Callable | None = None  # how far z has gone where f is constant, over its useful move


def bowl(rng, n):
    """A quadratic with a minimum of 0, whose neighbouring variables are coupled."""
    weights, centre = 10 ** rng.uniform(0, rng.uniform(0, 2), n), rng.normal(size=n)
    coupling = rng.choice([0, 1, 5])

    def fun(z):
        r = z - centre
        g = weights * r
        pull = coupling * (r[1:] - r[:-1])
        g[1:] += pull
        g[:-1] -= pull
        return r @ g / 2, g

    return fun


def beside_a_bowl(rng, n, part, start):
    """Return f and a start, with the variables of `part` placed at random among n."""
    order = rng.permutation(max(n, start.size + 1))
    own, others = order[: start.size], order[start.size :]
    rest, z0 = bowl(rng, others.size), np.zeros(order.size)
    z0[own] = start

    def fun(z):
        g = np.empty_like(z)
        f_own, g[own] = part(z[own])
        f_rest, g[others] = rest(z[others])
        return f_own + f_rest, g

    return fun, z0


def design_with_intercept(rng, rows, columns):
    return np.c_[np.ones(rows), rng.normal(size=(rows, columns - 1))]


def overlapping_classes(rng, rows, columns):
    """A design and signs. Some rows come with both signs, so the logit has a minimum."""
    design = design_with_intercept(rng, rows, columns)
    scores = design @ rng.normal(size=columns) / np.sqrt(columns)
    signs = np.sign(scores + rng.logistic(size=rows))
    design[-2 * columns :], signs[-2 * columns :] = design[: 2 * columns], -signs[: 2 * columns]
    return design, signs


def least_of_logit(design, signs):
    fun, z0 = logistic(design, signs, 0)

    def model(z):
        chances = expit(design @ z)
        return *fun(z), design.T * (chances * (1 - chances)) @ design

    return fun(newton(model, z0))[0]


def log_shares(scores):
    """The log of the softmax along the last axis. Unlike SciPy's, it takes complex steps."""
    scores = scores - scores.real.max(axis=-1, keepdims=True)
    return scores - np.log(np.exp(scores).sum(axis=-1, keepdims=True))
