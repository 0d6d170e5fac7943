"""Minima at infinity, where f has a limit other than 0, and controls that have no minimum."""

import numpy as np
from scipy.special import expit

from benchmarks.problems.families import UNBOUNDED
from benchmarks.problems.mid_size import logistic
from benchmarks.problems.verdicts.problem import (
    AT_INFINITY,
    NO_MINIMUM,
    Problem,
    beside_a_bowl,
    design_with_intercept,
    least_of_logit,
    log_shares,
    overlapping_classes,
)

TAILS = [lambda u: (np.exp(u), np.exp(u)), lambda u: (np.logaddexp(0, u), expit(u))]


def how_many_run_off(rng, n):
    return 1 if rng.random() < 0.5 else rng.integers(1, min(n // 2, 5) + 1)


def tails(rng, n):
    count, tail = how_many_run_off(rng, n), rng.choice(TAILS)
    weights, ways = 10 ** rng.uniform(-1, 1, count), rng.choice([-1, 1], count)
    limit = rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 3)

    def part(y):
        values, slopes = tail(ways * y)
        return limit + weights @ values, weights * ways * slopes

    return Problem(*beside_a_bowl(rng, n, part, np.zeros(count)), limit, AT_INFINITY)


def vanishing_variance(rng, n):
    """A meta-regression whose known variances explain all the scatter. The extra one is last."""
    columns = min(n - 1, 60)
    design = design_with_intercept(rng, 30 + 3 * columns, columns)
    known = rng.uniform(1, 1.9, len(design))
    data = design @ rng.normal(size=columns) + rng.uniform(-0.7, 0.7, len(design))

    def fun(z):
        extra, r = np.exp(z[-1]), design @ z[:-1] - data
        pull = r / (variances := known + extra)
        by_log = extra * np.sum(1 / variances - pull**2) / 2
        return (np.log(variances).sum() + r @ pull) / 2, np.append(pull @ design, by_log)

    answer = np.linalg.solve(design.T / known @ design, design.T / known @ data)
    return Problem(fun, np.zeros(columns + 1), fun(np.append(answer, -np.inf))[0], AT_INFINITY)


def vanishing_weight(rng, n):
    """The logits of classes, beside one that is fixed. The first few classes were never seen."""
    counts = 1.0 + rng.poisson(10, n + 1)
    counts[: how_many_run_off(rng, n)] = 0
    total, seen = counts.sum(), counts[counts > 0]

    def fun(z):
        logs = log_shares(np.append(z, 0))
        return -counts @ logs, (total * np.exp(logs) - counts)[:-1]

    return Problem(fun, np.zeros(n), -seen @ np.log(seen / total), AT_INFINITY)


def perfect_dummy(rng, n):
    """A logit. Each of the last few columns marks rows that all have one outcome."""
    count = how_many_run_off(rng, n)
    columns = min(n - count, 50)
    design, signs = overlapping_classes(rng, 60 + 6 * columns, columns)
    groups = np.repeat(np.eye(count), rng.integers(2, 10, count), axis=0)
    marked = design_with_intercept(rng, len(groups), columns)
    whole = np.block([[design, np.zeros((len(design), count))], [marked, groups]])
    fun, z0 = logistic(whole, np.append(signs, groups @ rng.choice([-1, 1], count)), 0)
    return Problem(fun, z0, least_of_logit(design, signs), AT_INFINITY)


def separation(rng, n):
    design = design_with_intercept(rng, 40 + 2 * min(n, 60), min(n, 60))
    scores = design @ rng.normal(size=design.shape[1])
    return Problem(*logistic(design, np.sign(scores - np.median(scores)), 0), -np.inf, NO_MINIMUM)


SLOPES = [
    lambda y: (-y.sum(), -np.ones(1)),
    lambda y: (-np.arcsinh(y).sum(), -1 / np.hypot(1, y)),  # it flattens, but has no limit
    lambda y: (-y @ y, -2 * y),  # the start is on its ridge
]


def unbounded(rng, n):
    if rng.random() < 0.4:
        part, start = rng.choice(list(UNBOUNDED.values())), rng.uniform(0.2, 1.5, 2)
    else:
        part, start = rng.choice(SLOPES), np.zeros(1)
    fun, z0 = beside_a_bowl(rng, n, part, start)
    return Problem(fun, z0, -np.inf, NO_MINIMUM)


FAMILIES = {
    "limit: tails": tails,
    "limit: variance": vanishing_variance,
    "limit: softmax weight": vanishing_weight,
    "limit: dummy": perfect_dummy,
    "control: separation": separation,
    "control: unbounded": unbounded,
}
