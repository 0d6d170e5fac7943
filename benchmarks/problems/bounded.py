"""Models of 100,000 to a million variables. Each gives a function, a start and its bounds."""

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds

from benchmarks.problems.workloads import deblurring, gaussian_blur, laplacian, phantom, popular


def star_field(side=320):
    """Non-negative deconvolution of point sources and a faint disc."""
    rng, blur = np.random.default_rng(0), gaussian_blur(side, 1.5)
    stars = (rng.random((side, side)) < 0.01) * rng.exponential(10, (side, side))
    seen = blur(stars + 0.2 * phantom(side)) + 0.02 * rng.normal(size=(side, side))

    def objective(x):
        misfit = blur(x.reshape(side, side)) - seen
        return np.vdot(misfit, misfit) / 2 + 1e-3 * x @ x / 2, blur(misfit).ravel() + 1e-3 * x

    return objective, seen.ravel().clip(0), Bounds(0, np.inf)


def grey_levels(side=320):
    """Deblurring under total variation, with every pixel between black and white."""
    objective, seen = deblurring(side, noise=0.02)
    return objective, seen.clip(0, 1), Bounds(0, 1)


def obstacle(side=320):
    """A loaded membrane that rests on hills."""
    u, v = np.ogrid[0 : 1 : side * 1j, 0 : 1 : side * 1j]
    hills = (np.sin(9.2 * u) * np.sin(9.3 * v)).ravel() ** 3

    def objective(x):
        pull = laplacian(x.reshape(side, side)).ravel()
        return x @ pull / 2 + 10 * x.sum() / side**2, pull + 10 / side**2

    return objective, hills.clip(0), Bounds(hills, np.inf)


def factorisation(rows=12_000, columns=8000, rank=5, entries=200_000):
    """Non-negative factors of a matrix with most entries missing. It is not convex."""
    rng = np.random.default_rng(0)
    i, j = np.sort(rng.integers(rows, size=entries)), rows + popular(rng, columns, entries)
    true = rng.normal(size=(rows + columns, rank)).clip(0) * 0.8 ** np.arange(rank)
    seen = np.einsum("ij,ij->i", true[i], true[j]) + 0.1 * rng.normal(size=entries)
    starts = np.searchsorted(i, np.arange(rows + columns + 1))

    def objective(x):
        factors = x.reshape(-1, rank)
        misfit = np.einsum("ij,ij->i", factors.take(i, 0), factors.take(j, 0)) - seen
        errors = scipy.sparse.csr_array((misfit, j, starts), (rows + columns,) * 2)
        g = errors @ factors + errors.T @ factors + 3 * factors
        return (misfit @ misfit + 3 * x @ x) / 200, g.ravel() / 100

    return objective, 0.3 * rng.random(true.size), Bounds(0, np.inf)


def support_vectors(samples=150_000, features=100_000):
    """The dual of a linear support vector machine on ten words a sample, with a smoothed hinge."""
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(samples), 10), popular(rng, features, 10 * samples)
    design = scipy.sparse.csr_array((np.full(10 * samples, 0.1), places), (samples, features))
    signs = np.sign(design @ rng.normal(size=features) + 0.1 * rng.normal(size=samples))
    transposed = design.T.tocsr()

    def objective(x):
        w = transposed @ (signs * x)
        return w @ w / 2 + x @ x / 8 - x.sum(), signs * (design @ w) + x / 4 - 1

    return objective, np.zeros(samples), Bounds(0, 1)


def double_obstacle(side=100):
    """A phase field on a cube, whose concave energy presses it against -1 and 1."""
    field = 0.1 + 0.3 * np.random.default_rng(0).normal(size=side**3)

    def objective(x):
        pull = laplacian(x.reshape(side, side, side)).ravel() - x / 10
        return x @ pull / 2 - field @ x, pull - field

    return objective, np.zeros(side**3), Bounds(-1, 1)


BOUNDED_WORKLOADS = {
    make.__name__.replace("_", " "): make
    for make in (star_field, grey_levels, obstacle, factorisation, support_vectors, double_obstacle)
}
