"""Models whose Hessians are known in closed form."""

import numpy as np
from scipy import sparse
from scipy.special import expit


class Logit:
    """An intercept, and columns in raw units."""

    def __init__(self, seed, columns=4, rows=400):
        rng = np.random.default_rng(seed)
        z = rng.normal(size=(rows, columns - 1))
        self.design = np.c_[np.ones(rows), (z + 5) * np.logspace(-2, 3, columns - 1)]
        self.seen = 1.0 * (z.mean(axis=1) + rng.logistic(size=rows) > 0)

    def add(self, column):
        self.design = np.c_[self.design, column]
        return self

    def add_years(self, seed):
        """A parabola in calendar years: with a unit diagonal, the least eigenvalue is 1e-10."""
        years = np.random.default_rng(seed).integers(1990, 2021, self.seen.size)
        return self.add(years).add(years**2)

    @property
    def start(self):
        return np.zeros(self.design.shape[1])

    def value(self, w):
        scores = self.design @ w
        return np.sum(np.logaddexp(0, scores) - self.seen * scores)

    def pair(self, w):
        return self.value(w), (expit(self.design @ w) - self.seen) @ self.design

    def root(self, w):
        scores = self.design @ w
        return self.design * np.sqrt(expit(scores) * expit(-scores))[:, None]

    def hessian(self, w):
        return self.root(w).T @ self.root(w)

    def covariance(self, w, columns=slice(None)):
        """By QR, which collinear columns do not spoil."""
        inverse = np.linalg.inv(np.linalg.qr(self.root(w)[:, columns], mode="r"))
        return inverse @ inverse.T

    def errors(self, w, columns=slice(None)):
        return np.sqrt(np.diag(self.covariance(w, columns)))

    def form(self, jac):
        return self.pair if jac else self.value


class Trend:
    """Poisson counts with a smooth log-rate, in shuffled order, and then the global parameters."""

    def __init__(self, n, seed=0, has_intercept=False):
        rng = np.random.default_rng(seed)
        globals_ = np.c_[np.ones((n, int(has_intercept))), 100 * rng.normal(size=n)]
        shuffle = sparse.eye_array(n, format="csr")[rng.permutation(n)]
        self.design = sparse.hstack([shuffle, globals_], format="csr")
        second = sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n)) @ shuffle
        self.bends = 100 * sparse.hstack(
            [second, np.zeros((n - 2, globals_.shape[1]))], format="csr"
        )
        self.counts = rng.poisson(np.exp(1 + np.sin(np.arange(n) / 100)))
        self.start = np.zeros(self.design.shape[1])

    def pair(self, u):
        scores, bends = self.design @ u, self.bends @ u
        with np.errstate(over="ignore"):
            rates = np.exp(scores)
        f = np.sum(rates - self.counts * scores) + bends @ bends / 2
        return f, (rates - self.counts) @ self.design + bends @ self.bends

    def hessian(self, u):
        rates = sparse.diags_array(np.exp(self.design @ u))
        return self.design.T @ rates @ self.design + self.bends.T @ self.bends


class Decay:
    """Half of chi-square for a height of 6e4 and a lifetime of 1e-9, on a background."""

    def __init__(self, seed):
        self.times, self.start = np.linspace(0, 8e-9, 60), np.array([6e4, 1e-9, 200])
        self.spread = np.sqrt(self.curve(self.start)[0])
        self.seen = np.random.default_rng(seed).normal(self.spread**2, self.spread)

    def curve(self, p):
        """The curve, and its Jacobian."""
        shape = np.exp(-self.times / p[1])
        by_lifetime = p[0] * shape * self.times / p[1] ** 2
        return p[0] * shape + p[2], np.c_[shape, by_lifetime, np.ones(shape.size)]

    @np.errstate(all="ignore")
    def pair(self, p):
        curve, jacobian = self.curve(p)
        residuals = (curve - self.seen) / self.spread
        return residuals @ residuals / 2, (residuals / self.spread) @ jacobian

    def errors(self, p):
        """By complex steps in the gradient, relative to each parameter."""
        hessian = np.array([p * self.pair(p + 1e-20j * move)[1].imag for move in np.diag(p)]) * 1e20
        return np.abs(p) * np.sqrt(np.diag(np.linalg.inv(hessian)))
