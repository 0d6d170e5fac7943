"""Finds the shape and edges of a grid, from how the gradient changes when x is perturbed."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._arguments.arrays import Array
from .._arguments.grid import MOST_AXES, MOST_FIELDS, Shape, field_axis, is_grid

# The kinds of axis: one that indexes the fields of a node, or a spatial one with these boundary
# conditions. The two mixed kinds name the low end first.
EDGES = ("fields", "free", "fixed", "periodic", "fixed-free", "free-fixed")

_MOST_CHANGED = 400  # an upper bound on the number of entries in a stencil
_WIDEST = 2.5  # the largest mean distance of a stencil's entries from its centre, in nodes
_LEAST_WEIGHT = 1e-3  # the least weight of a stencil's entry, as a share of the largest weight
# An edge is fixed if the ramp changes g there by more than this share of the coupling along the
# axis, plus an allowance for a free edge, which gives up to 1 / the length of the axis.
_EDGE_FORCE = 0.05


def changed_entries(g_change: Array) -> Array:
    """The indices at which g changed by more than rounding, or than a weak dense coupling."""
    sizes = np.abs(g_change)
    if np.count_nonzero(sizes) <= _MOST_CHANGED:
        return np.flatnonzero(sizes > 1e-12 * sizes.max())
    background = np.partition(sizes, -_MOST_CHANGED)[-_MOST_CHANGED]
    return np.flatnonzero(sizes > 10 * background)


def _factorings(n: int, offsets: Array) -> Iterator[Shape]:
    """Yield the grid shapes that could explain these offsets, with the fewest axes first.

    Neighbours along an axis are its stride apart in x, so the offsets suggest the strides.
    """
    fields = range(2, MOST_FIELDS + 1)
    seen = {*np.abs(offsets).tolist(), *fields, *(n // count for count in fields)}
    strides = sorted(stride for stride in seen if 1 < stride < n and n % stride == 0)
    for count in range(MOST_AXES + 1):
        for chosen in itertools.combinations(strides[::-1], count):
            shape = tuple(a // b for a, b in itertools.pairwise((n, *chosen, 1)))
            if math.prod(shape) == n and is_grid(shape):
                yield shape


def _moves(shape: Shape, centre: int, places: Array) -> Array:
    """The offsets from the centre to each place, wrapping round, with a column for each axis."""
    lengths = np.array(shape)
    moves = np.transpose(np.unravel_index(places, shape)) - np.unravel_index(centre, shape)
    return np.asarray((moves + lengths // 2) % lengths - lengths // 2)


def find_shape(g_change: Array, centre: int, given: Shape) -> tuple[Shape, float] | None:
    """Find the shape in which the change in g from moving one entry is a compact stencil.

    Also return the curvature of the smoothest mode, as a share of the Hessian's diagonal. That
    share is given as 0 if the entry lies at an edge, where it cannot be measured.
    """
    places = changed_entries(g_change)
    others = places[places != centre]
    if others.size < 2 or not g_change[centre] > 0:
        return None
    weights = np.abs(g_change[others])
    weights += _LEAST_WEIGHT * weights.max()

    def width(shape: Shape) -> float:
        return float(np.average(np.abs(_moves(shape, centre, others)).sum(1), weights=weights))

    shape = given
    if len(given) == 1 or not is_grid(given) or width(given) > _WIDEST:
        shape = min(_factorings(g_change.size, others - centre), key=width)
    moves, fields = _moves(shape, centre, places), field_axis(shape)
    is_same_field = np.full(places.size, True) if fields is None else moves[:, fields] == 0
    moves = moves[is_same_field]
    if width(shape) > _WIDEST or not ((moves > 0).any(0) & (moves < 0).any(0)).any():
        return None
    is_at_edge = ((moves > 0).sum(0) != (moves < 0).sum(0)).any()
    return shape, 0 if is_at_edge else abs(g_change[places[is_same_field]].sum()) / g_change[centre]


def couplings(signs: Array, g_change: Array) -> Array:
    """Estimate the stiffness along each axis, from a perturbation with these random signs.

    That is minus the mean entry of the Hessian between nodes 1 and 2 apart, scaled to at most 1.
    """
    found = np.zeros((signs.ndim, 2))
    for axis, lag in itertools.product(range(signs.ndim), (1, 2)):
        if axis != field_axis(signs.shape):
            z, y = np.moveaxis(signs, axis, 0), np.moveaxis(g_change, axis, 0)
            found[axis, lag - 1] = -np.sum(z[lag:] * y[:-lag]) - np.sum(z[:-lag] * y[lag:])
    # A sum within six standard deviations of 0 is noise.
    found[found < 6 * np.sqrt(np.sum((signs * g_change) ** 2))] = 0
    return np.asarray(found / found.max() if found.any() else found + np.array([1, 0]))


def ramp(shape: Shape) -> Array:
    """A linear field that rises by 1 along each axis. Added to x, it changes g only at edges."""
    lines = (np.linspace(0, axis != field_axis(shape), n) for axis, n in enumerate(shape))
    return np.asarray(1 + sum(np.ix_(*lines)))


def _edge_force(g_change: Array, diagonal: Array, is_live: Array) -> Array:
    """The quartiles of the change in g on the first layer of nodes, relative to the diagonal.

    The change on the fourth layer is subtracted, as the part that is not due to the edge.
    """
    if np.mean(is_live[0]) <= 0.5:
        return np.full(2, np.inf)
    force = np.quantile((g_change[0] - g_change[3])[is_live[0]], [0.25, 0.75])
    return np.asarray(force / np.median(np.abs(diagonal[:4][is_live[:4]])))


def find_edges(g_change: Array, diagonal: Array, is_live: Array, coupling: Array) -> Array:
    """Classify the edges. Under the ramp, g rises at a fixed edge and falls at a periodic one."""
    edges = np.zeros(g_change.ndim, int)
    for axis in range(g_change.ndim):
        if axis == field_axis(g_change.shape):
            continue
        layers = [np.moveaxis(a, axis, 0) for a in (g_change, diagonal, is_live)]
        forces = [_edge_force(*(a[::way] for a in layers)) for way in (1, -1)]
        share = max(coupling[axis].sum() / coupling.sum(), 0.05) / 2
        threshold = share * (_EDGE_FORCE + 2 / g_change.shape[axis])
        low, high = ("fixed" if force[1] > threshold else "free" for force in forces)
        name = (
            "periodic" if forces[0].mean() < -threshold else low if low == high else f"{low}-{high}"
        )
        edges[axis] = EDGES.index(name)
    return edges
