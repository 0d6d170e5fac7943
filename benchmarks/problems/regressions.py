"""Ordinary regressions of 2 to 40 parameters, on columns in raw units, from naive starts.

Each gives its (f, g) and a start. The gradients take complex steps, for the oracle.
"""

import numpy as np
from scipy.special import digamma, expit, log_ndtr, loggamma

from benchmarks.problems.verdicts.problem import log_shares

ROWS = 500
COLUMNS = [
    lambda rng: rng.uniform(18, 80, ROWS),  # age
    lambda rng: rng.lognormal(3.7, 0.5, ROWS),  # income, in thousands
    lambda rng: rng.random(ROWS) < 0.4,  # a dummy
    lambda rng: rng.integers(1995, 2025, ROWS),  # year
    lambda rng: rng.poisson(1.5, ROWS),  # children
    lambda rng: rng.normal(170, 9, ROWS),  # height
    lambda rng: rng.beta(2, 8, ROWS),  # a share
    lambda rng: rng.lognormal(7, 0.6, ROWS),  # rent
]


def survey(rng, columns):
    """An intercept and correlated columns, with a signal of about unit size that they explain."""
    raw = np.array([COLUMNS[k % len(COLUMNS)](rng) for k in range(columns - 1)], float).T
    keys = rng.normal(size=(ROWS, 1)) + rng.normal(size=raw.shape)
    raw = np.take_along_axis(np.sort(raw, axis=0), keys.argsort(axis=0).argsort(axis=0), axis=0)
    signal = (raw - raw.mean(axis=0)) / raw.std(axis=0) @ rng.normal(size=columns - 1)
    return np.c_[np.ones(ROWS), raw], signal / signal.std()


def linear_model(design, loss, extras=0):
    """`loss` takes the scores and any extra parameters. It gives its terms and their slopes."""
    columns = design.shape[1]

    def fun(w):
        terms, by_score, *by_extra = loss(design @ w[:columns], *w[columns:])
        return terms.sum(), np.append(by_score @ design, [each.sum() for each in by_extra])

    return fun, np.zeros(columns + extras)


def linear(rng, columns):
    design, signal = survey(rng, columns)
    y = 50 + 10 * signal + 5 * rng.normal(size=ROWS)
    return linear_model(design, lambda t: ((t - y) ** 2 / 2, t - y))


def logistic(rng, columns):
    design, signal = survey(rng, columns)
    y = signal + rng.logistic(size=ROWS) > 0.5
    return linear_model(
        design, lambda t: (np.logaddexp(0, t.real) - y * t, (1 + np.tanh(t / 2)) / 2 - y)
    )


def probit(rng, columns):
    design, signal = survey(rng, columns)
    signs = np.sign(signal + rng.normal(size=ROWS))

    def loss(t):
        logs = log_ndtr(signs * t)
        return -logs, -signs * np.exp(-(t**2) / 2 - logs) / np.sqrt(2 * np.pi)

    return linear_model(design, loss)


def poisson(rng, columns):
    design, signal = survey(rng, columns)
    y = rng.poisson(np.exp(1 + signal / 2))
    constant = loggamma(y + 1)
    return linear_model(design, lambda t: (np.exp(t) - y * t + constant, np.exp(t) - y))


def negative_binomial(rng, columns):
    design, signal = survey(rng, columns)
    y = rng.poisson(np.exp(1 + signal / 2) * rng.gamma(2, 0.5, ROWS))

    def loss(t, log_size):
        size, mean = np.exp(log_size), np.exp(t)
        log_total, pull = np.log(size + mean), (mean - y) / (size + mean)
        ways = loggamma(y + size) - loggamma(size) - loggamma(y + 1)
        by_size = digamma(size) - digamma(y + size) + log_total - log_size - pull
        return (size + y) * log_total - size * log_size - y * t - ways, size * pull, size * by_size

    return linear_model(design, loss, extras=1)


def gamma(rng, columns):
    design, signal = survey(rng, columns)
    y = rng.gamma(3, np.exp(3 + signal / 2) / 3)
    return linear_model(design, lambda t: (t + y * np.exp(-t), 1 - y * np.exp(-t)))


def weibull_survival(rng, columns):
    design, signal = survey(rng, columns)
    lives, ends = np.exp(2 + signal / 2) * rng.weibull(1.5, ROWS), rng.uniform(2, 25, ROWS)
    logs, died = np.log(np.minimum(lives, ends)), lives < ends

    def loss(t, log_shape):
        hazard = np.exp(u := np.exp(log_shape) * (logs - t))
        terms = hazard - died * (u + log_shape - logs)
        return terms, np.exp(log_shape) * (died - hazard), (hazard - died) * u - died

    return linear_model(design, loss, extras=1)


def student_t(rng, columns):
    """With four degrees of freedom, and the log of the scale."""
    design, signal = survey(rng, columns)
    y = 10 + 3 * signal + 2 * rng.standard_t(4, ROWS)

    def loss(t, log_scale):
        u = (t - y) / np.exp(log_scale)
        pull = 5 * u / (4 + u**2)
        return 2.5 * np.log(1 + u**2 / 4) + log_scale, pull / np.exp(log_scale), 1 - pull * u

    return linear_model(design, loss, extras=1)


def tobit(rng, columns):
    design, signal = survey(rng, columns)
    y = np.maximum(0, 2 + 3 * signal + 3 * rng.normal(size=ROWS))

    def loss(t, log_scale):
        u = (y - t) / np.exp(log_scale)
        logs = log_ndtr(u)
        pull = np.where(y > 0, u, -np.exp(-(u**2) / 2 - logs) / np.sqrt(2 * np.pi))
        terms = np.where(y > 0, u**2 / 2 + log_scale, -logs)
        return terms, -pull / np.exp(log_scale), (y > 0) - pull * u

    return linear_model(design, loss, extras=1)


def pseudo_huber(rng, columns):
    design, signal = survey(rng, columns)
    y = 20 + 4 * signal + rng.standard_t(2, ROWS)
    return linear_model(design, lambda t: (root := np.sqrt(1 + (t - y) ** 2), (t - y) / root))


def multinomial(rng, columns):
    """Four classes, of which the first is the reference."""
    design, signal = survey(rng, columns)
    scores = np.outer(signal, [0, 1, -1, 0.5]) + rng.gumbel(size=(ROWS, 4))
    labels = np.eye(4)[scores.argmax(axis=1)]

    def fun(w):
        logs = log_shares(np.c_[np.zeros(ROWS), design @ w.reshape(columns, 3)])
        return -np.sum(labels * logs), (design.T @ (np.exp(logs) - labels)[:, 1:]).ravel()

    return fun, np.zeros(3 * columns)


def dose_response(rng, columns):
    """Least squares of Michaelis and Menten's curve, whose height is linear in the columns."""
    design, signal = survey(rng, columns)
    doses = rng.uniform(1, 200, ROWS)
    y = (100 + 15 * signal) * doses / (30 + doses) + 5 * rng.normal(size=ROWS)

    def loss(t, log_half):
        share = doses / (np.exp(log_half) + doses)
        r = t * share - y
        return r**2 / 2, r * share, -r * t * share * (1 - share)

    return linear_model(design, loss, extras=1)


def standard_survey(rng, columns):
    design = rng.normal(size=(ROWS, columns))
    return design, design @ rng.normal(size=columns)


def standard_logistic(rng, columns):
    design, signal = standard_survey(rng, columns)
    y = signal / np.sqrt(columns) + rng.logistic(size=ROWS) > 0
    return linear_model(design, lambda t: (np.logaddexp(0, t) - y * t, expit(t) - y))


def standard_poisson(rng, columns):
    design, signal = standard_survey(rng, columns)
    y = rng.poisson(np.exp(signal / np.sqrt(4 * columns)))
    return linear_model(design, lambda t: (np.exp(t) - y * t, np.exp(t) - y))


def standard_linear(rng, columns):
    design, signal = standard_survey(rng, columns)
    y = signal + rng.normal(size=ROWS)
    return linear_model(design, lambda t: ((t - y) ** 2 / 2, t - y))


# On independent columns of unit variance, which leave a Hessian nothing to mend.
WELL_SCALED = (standard_linear, standard_logistic, standard_poisson)
# Each model with its numbers of columns, the intercept included.
MODELS = {
    linear: (3, 12, 40),
    logistic: (2, 9, 30),
    probit: (4, 10, 20),
    poisson: (2, 7, 25),
    negative_binomial: (3, 8, 18),
    gamma: (3, 6, 16),
    weibull_survival: (2, 7, 22),
    student_t: (2, 5, 14),
    tobit: (4, 9, 34),
    pseudo_huber: (2, 6, 28),
    multinomial: (2, 5, 12),
    dose_response: (2, 4, 11),
}
