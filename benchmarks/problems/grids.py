"""Smooth fields on grids. Each takes about how many nodes a side has, in two dimensions.

It gives a function and a flat start, and perhaps bounds.
"""

import numpy as np

from benchmarks.problems.bounded import obstacle
from benchmarks.problems.workloads import laplacian, membrane, minimal_surface, particle_energy


def coordinates(*shape):
    return np.ix_(*(np.linspace(0, 1, length) for length in shape))


def back_difference(flux, axis):
    """The transpose of np.diff."""
    return -np.diff(flux, axis=axis, prepend=0, append=0)


def variable_coefficients(side=200):
    """Diffusion with a conductivity that varies 20-fold, held at 0 on the edges."""
    u, v = coordinates(side + 2, side + 2)
    conductivity = np.exp(1.5 * np.sin(5 * u) * np.cos(7 * v))

    def objective(x):
        field = np.pad(x.reshape(side, side), 1)
        pull = back_difference(conductivity[1:] * np.diff(field, axis=0), 0)
        pull += back_difference(conductivity[:, 1:] * np.diff(field, axis=1), 1)
        pull = pull[1:-1, 1:-1].ravel()
        return x @ pull / 2 - 10 * x.sum() / side**2, pull - 10 / side**2

    return objective, np.zeros(side * side)


def masked_domain(side=200):
    """A loaded membrane on a disc with a hole. The other entries of x are ignored."""
    u, v = coordinates(side, side)
    inside = (np.hypot(u - 0.5, v - 0.5) < 0.48) & (np.hypot(u - 0.6, v - 0.4) > 0.1)
    load = (30 * inside * (1 + u) / side**2).ravel()

    def objective(x):
        pull = (inside * laplacian(inside * x.reshape(side, side))).ravel()
        return x @ (pull / 2 - load), pull - load

    return objective, np.zeros(side * side)


def p_laplacian(side=200):
    """A quartic energy of the slope, fixed at one edge and free at the others."""
    u, v = coordinates(side + 1, side)
    load = (4 * (1 + np.sin(6 * u * v)) / side**2)[1:].ravel()

    def objective(x):
        field, f, g = np.pad(x.reshape(side, side), ((1, 0), (0, 0))), -load @ x, 0
        for axis in (0, 1):
            jumps = np.diff(field, axis=axis)
            squares = (side * jumps) ** 2
            f += np.sum(jumps**2 * (2 + squares)) / 4
            g += back_difference(jumps * (1 + squares), axis)
        return f, g[1:].ravel() - load

    return objective, np.zeros(side * side)


def periodic_plasma(side=200):
    """The Poisson-Boltzmann energy on a torus."""
    u, v = (2 * np.pi * t * (1 - 1 / side) for t in coordinates(side, side))
    charge = 60 * np.exp(3 * (np.cos(u - 1) + np.cos(v) - 2)) - 30 * np.sin(u + 2 * v) ** 3

    def objective(x):
        field = x.reshape(side, side)
        pull = 4 * field - sum(np.roll(field, way, axis) for way in (1, -1) for axis in (0, 1))
        f = np.vdot(field, pull) / 2 + np.sum(np.cosh(field) - charge * field) / side**2
        return f, (pull + (np.sinh(field) - charge) / side**2).ravel()

    return objective, np.zeros(side * side)


def optical_flow(side=200):
    """Horn and Schunck's, with the two components one after the other."""
    u, v = coordinates(side, side)
    slopes = np.array(np.gradient(np.sin(11 * u + 5 * v**2) + np.cos(13 * v * u + 1)))
    change = slopes[0] * np.sin(3 * v) + slopes[1] * u

    def objective(x):
        flow = x.reshape(2, side, side)
        misfit = np.sum(slopes * flow, axis=0) - change
        pull = sum(back_difference(np.diff(flow, axis=axis), axis) for axis in (1, 2))
        return (np.vdot(misfit, misfit) + np.vdot(flow, pull)) / 2, (misfit * slopes + pull).ravel()

    return objective, np.zeros(2 * side * side)


def curve_smoother(side=200):
    """Whittaker's, with a penalty on second differences."""
    n = 25 * side
    seen = np.sin(np.linspace(0, 9, n)) + np.random.default_rng(0).normal(0, 0.3, n)

    def objective(x):
        bends = np.diff(x, 2)
        g = x - seen + 1e6 * np.diff(np.pad(bends, 2), 2)
        return (np.sum((x - seen) ** 2) + 1e6 * bends @ bends) / 2, g

    return objective, np.zeros(n)


def plate(side=200):
    """Simply supported, under a load."""
    side //= 2
    u, v = coordinates(side, side)
    load = (1e4 * (1 + u * v) / side**4).ravel()

    def objective(x):
        bends = laplacian(x.reshape(side, side))
        return np.vdot(bends, bends) / 2 - load @ x, laplacian(bends).ravel() - load

    return objective, np.zeros(side * side)


def scattered_surface(side=200):
    """A smooth surface through 100 points, with free edges and sides of prime lengths."""
    shape = [
        next(n for n in range(m, 2 * m) if all(n % k for k in range(2, n)))
        for m in (side, side * 3 // 4)
    ]
    u, v = coordinates(*shape)
    rng, weights = np.random.default_rng(0), np.zeros(shape)
    weights[(rng.random(100) * shape[0]).astype(int), (rng.random(100) * shape[1]).astype(int)] = (
        0.1
    )
    seen = np.sin(5 * u) * np.cos(4 * v)

    def objective(x):
        field = x.reshape(shape)
        pull = sum(back_difference(np.diff(field, axis=axis), axis) for axis in (0, 1))
        force = weights * (field - seen)
        return (np.vdot(field, pull) + np.vdot(force, field - seen)) / 2, (pull + force).ravel()

    return objective, np.zeros(shape).ravel()


def reaction_in_a_box(side=200):
    """Three dimensions, of unequal lengths."""
    shape = side // 3, side // 4, side // 5
    u, v, w = coordinates(*shape)
    source = (900 * np.sin(4 * u * v + w) / side**2).ravel()

    def objective(x):
        pull, growth = laplacian(x.reshape(shape)).ravel(), 50 * np.exp(x) / side**2
        return x @ (pull / 2 - source) + growth.sum(), pull + growth - source

    return objective, np.zeros(source.size)


PROBLEMS = {
    make.__name__.replace("_", " "): make
    for make in (
        *(membrane, minimal_surface, particle_energy, variable_coefficients, masked_domain),
        *(p_laplacian, periodic_plasma, optical_flow, curve_smoother, plate, scattered_surface),
        *(reaction_in_a_box, obstacle),
    )
}
