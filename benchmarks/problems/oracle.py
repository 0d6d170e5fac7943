"""The local minimum that a point leads to, by a safeguarded Newton method. It owes ywlcg nothing.

The Hessian comes from complex steps, so the gradient must accept a complex argument.
"""

import numpy as np

NUDGE = 1e-3  # of each variable's size; it takes a point off a saddle
REACH = 20  # a variable beyond this may be on a plateau, where derivatives vanish


def hessian(fun, z):
    columns = np.array([fun(z + 1e-100j * e)[1].imag / 1e-100 for e in np.eye(z.size)])
    return (columns + columns.T) / 2


def newton_step(curvature, g):
    """With every eigenvalue made positive, so that the step leads away from a saddle."""
    sizes = np.sqrt(np.abs(np.diag(curvature)))
    sizes[sizes == 0] = 1
    values, vectors = np.linalg.eigh(curvature / sizes / sizes[:, None])
    return -vectors @ (g / sizes @ vectors / np.maximum(np.abs(values), 1e-12)) / sizes


def descend(fun, z):
    """Return the last f. Steps are kept short, so that they stay in one basin."""
    f, g = fun(z)
    for _ in range(200):
        curvature = hessian(fun, z)
        if not np.isfinite(curvature).all():
            break
        step = newton_step(curvature, g)
        if -g @ step <= 1e-14 * abs(f) + 1e-25:
            break
        step /= max(1, 4 * np.max(np.abs(step) / (1 + np.abs(z))))
        trials = (z + step / 2**halvings for halvings in range(40))
        z = next((trial for trial in trials if fun(trial)[0] < f), None)
        if z is None:
            break
        f, g = fun(z)
    return f


def local_minimum(fun, z):
    """f at the minimum below z, for variables that are scaled to about 1."""
    nudge = NUDGE * (1 + np.abs(z)) * np.random.default_rng(0).normal(size=z.size)
    starts = [z + nudge, z.clip(-REACH, REACH)] if np.abs(z).max() > REACH else [z + nudge]
    return np.nanmin([fun(z)[0], *(descend(fun, start) for start in starts)])
