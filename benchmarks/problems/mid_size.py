"""Ill-conditioned problems of 30 to 1,000 variables. Each gives its (f, g) and a start."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import rosen, rosen_der
from scipy.special import expit, log_softmax


def correlated(rng, rows, columns, spread):
    """Features whose principal components are `spread` apart in size."""
    basis = np.linalg.qr(rng.normal(size=(columns, columns)))[0]
    return rng.normal(size=(rows, columns)) * np.geomspace(1, 1 / spread, columns) @ basis


def robust_regression(rng):
    design = correlated(rng, 400, 100, 1e3)
    target = design @ rng.normal(0, 5, 100) + 0.1 * rng.standard_t(3, 400)

    def fun(w):
        root = np.sqrt(1 + (r := design @ w - target) ** 2)
        return root.sum(), (r / root) @ design

    return fun, np.zeros(100)


def logistic(design, signs, ridge):
    def fun(w):
        margins = signs * (design @ w)
        f = np.logaddexp(0, -margins).sum() + ridge * w @ w / 2
        return f, ridge * w - (signs * expit(-margins)) @ design

    return fun, np.zeros(design.shape[1])


def logistic_in_raw_units(rng):
    features = correlated(rng, 1000, 60, 30)
    signs = np.sign(features @ rng.normal(size=60) + rng.logistic(size=1000))
    raw = (features + rng.normal(size=60)) * 10 ** rng.uniform(-1, 1.5, 60)
    return logistic(np.c_[np.ones(1000), raw], signs, 1e-4)


def kernel_classifier(rng):
    points = rng.uniform(-1, 1, (400, 2))
    signs = np.sign(np.sin(4 * points[:, 0]) * points[:, 1] + 0.1 * rng.normal(size=400))
    return logistic(np.exp(-6 * np.sum((points[:, None] - points) ** 2, axis=2)), signs, 1e-4)


def poisson_regression(rng):
    design = correlated(rng, 800, 150, 300)
    counts = rng.poisson(np.exp(design @ rng.normal(0, 0.3, 150)))

    def fun(w):
        means = np.exp(scores := design @ w)
        return np.sum(means - counts * scores), (means - counts) @ design

    return fun, np.zeros(150)


def softmax_regression(rng):
    features = correlated(rng, 600, 50, 100) + 0.5
    labels = np.eye(6)[(features @ rng.normal(size=(50, 6)) + rng.gumbel(size=(600, 6))).argmax(1)]

    def fun(w):
        logs = log_softmax(features @ w.reshape(50, 6), axis=1)
        g = features.T @ (np.exp(logs) - labels)
        return 5e-4 * w @ w - np.sum(labels * logs), g.ravel() + 1e-3 * w

    return fun, np.zeros(300)


def spline_density(rng):
    """A log-density in cubic B-splines, with a penalty on their third differences."""
    grid, n = np.linspace(0, 1, 600), 120
    basis = BSpline.design_matrix(grid, np.arange(-3, n + 1) / (n - 3), 3).toarray()
    counts = rng.poisson(5 * np.exp(np.sin(9 * grid) - 3 * (grid - 0.4) ** 2))
    rough = 30 * np.diff(np.eye(n), 3, axis=0)

    def fun(c):
        means, bends = np.exp(logs := basis @ c), rough @ c
        f = np.sum(means - counts * logs) + bends @ bends / 2
        return f, (means - counts) @ basis + bends @ rough

    return fun, np.zeros(n)


def shooting(rng):
    """Torques that make a pendulum follow a path. The gradient is by the adjoint."""
    n, dt = 80, 0.1
    path = 0.8 * np.sin(np.linspace(0, rng.uniform(5, 8), n))

    def fun(torques):
        angles, angle, speed = np.empty(n), 0.0, 0.0
        for k, torque in enumerate(torques):
            speed += dt * (torque - np.sin(angle))
            angles[k] = angle = angle + dt * speed
        g, by_angle, by_speed = np.empty(n), 0.0, 0.0
        for k in reversed(range(n)):
            by_angle += angles[k] - path[k] - dt * np.cos(angles[k]) * by_speed
            by_speed += dt * by_angle
            g[k] = dt * by_speed
        return np.sum((angles - path) ** 2 + 1e-4 * torques**2) / 2, g + 1e-4 * torques

    return fun, np.zeros(n)


def covariance_fit(rng):
    """The Cholesky factor of a precision matrix."""
    sample = correlated(rng, 200, 20, 100)
    scatter, lower = sample.T @ sample / 200, np.tril_indices(20)

    def fun(entries):
        factor = np.zeros((20, 20))
        factor[lower] = entries
        product, pivots = scatter @ factor, np.diag(factor)
        f = np.sum(factor * product) / 2 - np.log(np.abs(pivots)).sum()
        return f, (product - np.diag(1 / pivots))[lower]

    return fun, np.eye(20)[lower]


def factor_analysis(rng):
    sample = rng.normal(size=(300, 4)) @ rng.normal(size=(4, 25)) + rng.normal(size=(300, 25))
    scatter = np.cov((sample * 10 ** rng.uniform(-1, 1, 25)).T)

    def fun(p):
        loadings, own = p[25:].reshape(25, 4), np.exp(p[:25]) + 1e-6
        covariance = loadings @ loadings.T + np.diag(own)
        if not np.isfinite(covariance).all():
            return np.inf, p
        inverse = np.linalg.pinv(covariance, 1e-15, hermitian=True)
        pull = inverse - inverse @ scatter @ inverse
        f = np.linalg.slogdet(covariance)[1] + np.sum(inverse * scatter)
        return f, np.append(np.diag(pull) * np.exp(p[:25]), 2 * pull @ loadings)

    return fun, np.append(np.log(np.diag(scatter)), 0.1 * rng.normal(size=100))


def small_network(rng):
    inputs = np.c_[rng.uniform(-1, 1, (200, 3)), np.ones(200)]
    target = np.sin(3 * inputs[:, 0]) * inputs[:, 1] + inputs[:, 2] ** 2

    def fun(w):
        hidden = np.tanh(inputs @ w[:80].reshape(4, 20))
        r = (hidden @ w[80:] - target) / 200
        inner = inputs.T @ (np.outer(r, w[80:]) * (1 - hidden**2))
        return 100 * r @ r + 5e-6 * w @ w, np.append(inner, r @ hidden) + 1e-5 * w

    return fun, 0.5 * rng.normal(size=100)


def relaxation_spectrum(rng):
    """The logarithms of the weights of 30 decays."""
    rates = np.geomspace(0.1, 100, 30)
    decays = np.exp(-np.outer(np.geomspace(0.01, 10, 100), rates))
    data = decays @ np.exp(-(np.log(rates / 3) ** 2)) + 1e-3 * rng.normal(size=100)

    def fun(logs):
        r, jumps = decays @ np.exp(logs) - data, np.diff(logs)
        g = r @ decays * np.exp(logs) - 1e-5 * np.diff(np.pad(jumps, 1))
        return (r @ r + 1e-5 * jumps @ jumps) / 2, g

    return fun, np.zeros(30)


def deblurring(rng):
    grid = np.arange(1000)
    blur = np.exp(-(((grid[:, None] - grid) / 3) ** 2) / 2)
    data = blur @ np.repeat(rng.normal(size=20), 50) + 0.05 * rng.normal(size=1000)

    def fun(x):
        r, root = blur @ x - data, np.sqrt(np.diff(x) ** 2 + 1e-3)
        pull = np.diff(np.pad(np.diff(x) / root, 1))
        return r @ r / 2 + 0.01 * root.sum(), r @ blur - 0.01 * pull

    return fun, np.zeros(1000)


def chained_rosenbrock(rng):
    return lambda x: (rosen(x), rosen_der(x)), rng.uniform(-0.5, 0.5, 60)


PROBLEMS = {
    make.__name__.replace("_", " "): make
    for make in (
        robust_regression,
        logistic_in_raw_units,
        kernel_classifier,
        poisson_regression,
        softmax_regression,
        spline_density,
        shooting,
        covariance_fit,
        factor_analysis,
        small_network,
        relaxation_spectrum,
        deblurring,
        chained_rosenbrock,
    )
}
