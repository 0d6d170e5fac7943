"""Patterns of Hessians, of about n variables, in a shuffled order."""

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay


def from_edges(first, second, unknowns=1):
    """`unknowns` is the number at every node, or at each."""
    nodes = max(first.max(), second.max()) + 1
    graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(nodes, nodes))
    graph = sparse.csr_array(graph + graph.T + sparse.eye_array(nodes))
    owners = np.random.default_rng(1).permutation(np.repeat(np.arange(nodes), unknowns))
    pattern = graph[owners][:, owners].astype(bool)
    pattern.sort_indices()
    return pattern


def mesh(n, dimensions=2, unknowns=1):
    cells = Delaunay(np.random.default_rng(2).random((n // unknowns, dimensions))).simplices
    first, second = np.triu_indices(dimensions + 1, 1)
    return from_edges(cells[:, first].ravel(), cells[:, second].ravel(), unknowns)


def banded(n, width=2):
    first = np.repeat(np.arange(n - width), width + 1)
    return from_edges(first, first + np.tile(np.arange(width + 1), n - width))


def arrowhead(n, heads=5):
    chain = np.arange(n - 1)
    first = np.append(chain, np.repeat(np.arange(heads), n))
    return from_edges(first, np.append(chain + 1, np.tile(np.arange(n), heads)))


def bundle(n):
    """Each point is seen by three cameras that stand near each other."""
    rng, points = np.random.default_rng(3), n // 3
    cameras = max(points // 100, 12)
    seen_by = (
        rng.integers(cameras, size=(points, 1)) + rng.integers(8, size=(points, 3))
    ) % cameras
    unknowns = np.repeat([6, 3], [cameras, points])
    return from_edges(seen_by.ravel(), cameras + np.repeat(np.arange(points), 3), unknowns)


def scale_free(n):
    first = np.repeat(np.arange(n), 2)
    return from_edges(first, (first * np.random.default_rng(4).random(2 * n) ** 2).astype(int))


KINDS = {
    "triangles": mesh,
    "elastic triangles": lambda n: mesh(n, unknowns=2),
    "tetrahedra": lambda n: mesh(n, dimensions=3),
    "banded": banded,
    "arrowhead": arrowhead,
    "bundle": bundle,
    "scale-free": scale_free,
    "diagonal": lambda n: banded(n, 0),
}
