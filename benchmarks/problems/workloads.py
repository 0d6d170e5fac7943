"""Models of 50,000 to a million variables, as people write them in NumPy.

Each gives the function and a start.
"""

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.special import expit


def popular(rng, count, size):
    """Draw indices whose frequencies are as uneven as those of words."""
    frequency = 1 / np.arange(10, count + 10)
    return rng.choice(count, size, p=frequency / frequency.sum())


def phantom(side):
    u, v = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    return 1.0 * (u**2 + v**2 < 0.5) - 0.5 * ((abs(u) < 0.3) & (abs(v) < 0.2))


def add_variation(image, g, weight, smoothing):
    """Return a smoothed total variation, and add its gradient to g."""
    f = 0
    for view, out in ((image, g), (image.T, g.T)):
        jump = view[1:] - view[:-1]
        size = np.sqrt(jump * jump + smoothing**2)
        f += weight * size.sum()
        jump *= weight / size
        out[1:] += jump
        out[:-1] -= jump
    return f


def laplacian(u):
    """Minus the second differences along every axis, with zeros beyond the edges."""
    out = 2 * u.ndim * u
    for axis in range(u.ndim):
        view, target = u.swapaxes(0, axis), out.swapaxes(0, axis)
        target[1:] -= view[:-1]
        target[:-1] -= view[1:]
    return out


def gaussian_blur(side, width):
    """A periodic blur, which is its own transpose."""
    rows, columns = scipy.fft.fftfreq(side)[:, None], scipy.fft.rfftfreq(side)
    response = np.exp(-2 * (np.pi * width) ** 2 * (rows**2 + columns**2))
    return lambda image: scipy.fft.irfft2(response * scipy.fft.rfft2(image), image.shape)


def text_model(samples=30_000, features=60_000):
    """Sparse logistic regression on ten words a sample."""
    rng = np.random.default_rng(0)
    columns = popular(rng, features, 10 * samples)
    rows = np.repeat(np.arange(samples), 10)
    design = scipy.sparse.csr_array((np.ones(rows.size), (rows, columns)), (samples, features))
    signs = np.where(rng.random(samples) < expit(design @ rng.normal(size=features)), 1.0, -1.0)
    transposed = design.T.tocsr()

    def objective(w):
        margins = signs * (design @ w)
        f = np.logaddexp(0, -margins).sum() + w @ w / 2
        return f / 100, (w - transposed @ (signs * expit(-margins))) / 100

    return objective, np.zeros(features)


def matrix_completion(rows=6000, columns=4000, rank=5, ratings=80_000):
    """Two thin factors, fitted to a few noisy entries of their product. It is not convex."""
    rng = np.random.default_rng(0)
    i, j = np.sort(rng.integers(rows, size=ratings)), rows + popular(rng, columns, ratings)
    true = rng.normal(size=(rows + columns, rank)) * 0.7 ** np.arange(rank)
    seen = np.einsum("ij,ij->i", true[i], true[j]) + 0.1 * rng.normal(size=ratings)
    starts = np.searchsorted(i, np.arange(rows + columns + 1))

    def objective(x):
        factors = x.reshape(-1, rank)
        misfit = np.einsum("ij,ij->i", factors.take(i, 0), factors.take(j, 0)) - seen
        errors = scipy.sparse.csr_array((misfit, j, starts), (rows + columns,) * 2)
        g = errors @ factors + errors.T @ factors + 3 * factors
        return (misfit @ misfit + 3 * x @ x) / 200, g.ravel() / 100

    return objective, 0.1 * rng.normal(size=true.size)


def count_model(groups=25_000, samples=150_000):
    """Poisson regression on two crossed factors, with an unpenalised intercept."""
    rng = np.random.default_rng(0)
    first, second = popular(rng, groups, samples), groups + rng.integers(groups, size=samples)
    true = 0.5 * rng.normal(size=2 * groups)
    counts = rng.poisson(np.exp(1 + true[first] + true[second]))

    def objective(x):
        effects = x[1:]
        logs = x[0] + effects[first] + effects[second]
        rates = np.exp(logs)
        misfit = rates - counts
        g = np.bincount(first, misfit, 2 * groups) + np.bincount(second, misfit, 2 * groups)
        f = rates.sum() - counts @ logs + 2 * effects @ effects
        return f / 1000, np.append(misfit.sum(), g + 4 * effects) / 1000

    return objective, np.zeros(2 * groups + 1)


def denoising(side=384):
    noisy = phantom(side) + 0.1 * np.random.default_rng(0).normal(size=(side, side))

    def objective(x):
        image = x.reshape(side, side)
        g = image - noisy
        return np.vdot(g, g) / 2 + add_variation(image, g, 0.1, 0.02), g.ravel()

    return objective, noisy.ravel()


def deblurring(side=256, noise=0.01):
    blur = gaussian_blur(side, 2)
    seen = blur(phantom(side)) + noise * np.random.default_rng(0).normal(size=(side, side))

    def objective(x):
        image = x.reshape(side, side)
        misfit = blur(image) - seen
        g = blur(misfit)
        return np.vdot(misfit, misfit) / 2 + add_variation(image, g, 0.002, 0.02), g.ravel()

    return objective, seen.ravel()


def inpainting(side=256):
    """Nine pixels in ten are missing."""
    known = np.random.default_rng(0).random((side, side)) < 0.1
    seen = known * phantom(side)

    def objective(x):
        image = x.reshape(side, side)
        g = known * image - seen
        return np.vdot(g, g) / 2 + add_variation(image, g, 0.02, 0.03), g.ravel()

    return objective, seen.ravel()


def minimal_surface(side=256):
    """The least area that spans a wavy square frame, in units of a cell."""
    u, v = np.ogrid[0 : 1 : (side + 2) * 1j, 0 : 1 : (side + 2) * 1j]
    frame = 0.15 * side * (np.sin(2 * np.pi * u) + np.cos(3 * np.pi * v) * u)

    def objective(x):
        height, g = frame.copy(), np.zeros_like(frame)
        height[1:-1, 1:-1] = x.reshape(side, side)
        down, across = height[1:, :-1] - height[:-1, :-1], height[:-1, 1:] - height[:-1, :-1]
        area = np.sqrt(1 + down * down + across * across)
        down /= area
        across /= area
        g[1:, :-1] += down
        g[:-1, 1:] += across
        g[:-1, :-1] -= down + across
        return area.sum(), g[1:-1, 1:-1].ravel()

    return objective, np.zeros(side * side)


def membrane(side=300):
    """A loaded membrane on stiffening springs. It is nearly quadratic."""

    def objective(x):
        pull, cubes = laplacian(x.reshape(side, side)).ravel(), x * x * x
        f = x @ pull / 2 + (25 * (cubes @ x) - 10 * x.sum()) / side**2
        return f, pull + (100 * cubes - 10) / side**2

    return objective, np.zeros(side * side)


def phase_field(side=100):
    """A double-well energy on a cube, in a random field."""
    field = 0.05 + 0.1 * np.random.default_rng(0).normal(size=side**3)

    def objective(x):
        pull, wells = laplacian(x.reshape(side, side, side)).ravel(), x * x - 1
        return x @ pull / 2 + wells @ wells / 40 - field @ x, pull + wells * x / 10 - field

    return objective, np.zeros(side**3)


def particle_energy(side=160):
    """A shaken triangular sheet of particles, each bound to its neighbours by a Morse potential."""
    row, column = np.divmod(np.arange(side * side), side)
    sites = column + row * np.exp(1j * np.pi / 3)
    index = np.arange(side * side).reshape(side, side)
    first = np.concatenate([index[:, :-1], index[:-1], index[:-1, 1:]], axis=None)
    second = np.concatenate([index[:, 1:], index[1:], index[1:, :-1]], axis=None)
    identity = scipy.sparse.eye_array(side * side, format="csr")
    bonds = identity[first] - identity[second]
    transposed = bonds.T.tocsr()

    def objective(x):
        separation = bonds @ x.reshape(-1, 2)
        length = np.sqrt(separation[:, 0] ** 2 + separation[:, 1] ** 2)
        decay = np.exp(2 * (1 - length))
        force = 4 * decay * (1 - decay) / length
        return ((1 - decay) ** 2).sum(), (transposed @ (force[:, None] * separation)).ravel()

    return objective, sites.view(float) + 0.05 * np.random.default_rng(0).normal(size=2 * side**2)


WORKLOADS = {
    make.__name__.replace("_", " "): make
    for make in (
        *(text_model, matrix_completion, count_model, denoising, deblurring, inpainting),
        *(minimal_surface, membrane, phase_field, particle_energy),
    )
}
