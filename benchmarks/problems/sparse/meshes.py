"""Linear finite elements on triangles and tetrahedra, and a truss."""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from benchmarks.problems.sparse.assembly import Term, assemble, load, pick, squares


class Mesh:
    """About `nodes` scattered points in a box of the given sides, and simplices that join them."""

    def __init__(self, nodes, sides=(1, 1)):
        sides, self.dimension = np.array(sides, float), len(sides)
        shape = np.maximum(3, np.rint(sides * (nodes / sides.prod()) ** (1 / len(sides))))
        shape = shape.astype(int)
        lattice = np.indices(shape).reshape(len(sides), -1).T
        on_face = (lattice == 0) | (lattice == shape - 1)
        jitter = np.random.default_rng(0).uniform(-1, 1, lattice.shape) * ~on_face
        reach = 0.4 if self.dimension == 2 else 0.15
        self.points = (lattice + reach * jitter) / (shape - 1) * sides
        self.size, self.boundary = len(lattice), on_face.any(axis=1)
        self.cells = Delaunay(self.points).simplices if self.dimension == 2 else tetrahedra(shape)
        self.measure()

    def measure(self):
        """Set the cells' volumes, the nodes' masses, and the operators that take a gradient."""
        corners = self.dimension + 1
        edges = self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]
        self.volume = np.abs(np.linalg.det(edges)) / math.factorial(self.dimension)
        self.mass = np.bincount(self.cells.ravel(), np.repeat(self.volume, corners)) / corners
        inverse = np.linalg.inv(edges)
        slopes = np.concatenate([-inverse.sum(axis=2, keepdims=True), inverse], axis=2)
        where = np.repeat(np.arange(len(self.cells)), corners), self.cells.ravel()
        self.gradient = [
            sparse.csr_array((slopes[:, axis].ravel(), where)) for axis in range(self.dimension)
        ]


def tetrahedra(shape):
    """Six to a cube, as Delaunay's in three dimensions include slivers."""
    index = np.arange(shape.prod()).reshape(shape)
    strides = [index[1, 0, 0], index[0, 1, 0], 1]
    paths = np.array([np.cumsum([0, *order]) for order in itertools.permutations(strides)])
    return (index[:-1, :-1, :-1].reshape(-1, 1, 1) + paths).reshape(-1, 4)


def area(mesh):
    def energy(slope):
        stretch = np.sqrt(1 + slope[0] ** 2 + slope[1] ** 2)
        return mesh.volume @ stretch, slope * (mesh.volume / stretch)

    return Term(mesh.gradient, energy)


def diffusion(mesh, conductivity=1.0):
    return squares(sparse.vstack(mesh.gradient), np.tile(conductivity * mesh.volume, 2))


def minimal_surface(n):
    mesh = Mesh(n)
    x, y = mesh.points.T
    wire = 0.3 * np.sin(2 * np.pi * x) + 0.2 * np.cos(3 * np.pi * y)
    return assemble([area(mesh)], wire * mesh.boundary, mesh.boundary)


def p_laplacian(n):
    """p = 4, regularised where the slope vanishes."""
    mesh = Mesh(n)

    def energy(slope):
        square = 1e-3 + slope[0] ** 2 + slope[1] ** 2
        return mesh.volume @ square**2 / 4, slope * (mesh.volume * square)

    terms = [Term(mesh.gradient, energy), load(10 * mesh.mass)]
    return assemble(terms, np.zeros(mesh.size), mesh.boundary)


def rough_diffusion(n):
    """The conductivity is constant on each of 24 x 24 patches, and spans five decades."""
    mesh = Mesh(n)
    patches = 10 ** np.random.default_rng(2).uniform(-2.5, 2.5, (24, 24))
    i, j = (24 * mesh.points[mesh.cells].mean(axis=1)).astype(int).T
    terms = [diffusion(mesh, patches[i, j]), load(10 * mesh.mass)]
    return assemble(terms, np.zeros(mesh.size), mesh.boundary)


def obstacle(n):
    """A membrane pressed onto a bumpy floor."""
    mesh = Mesh(n)
    x, y = mesh.points.T
    floor = 0.3 * np.sin(3 * np.pi * x) * np.sin(2 * np.pi * y) - 0.1
    terms = [diffusion(mesh), load(-2 * mesh.mass)]
    return assemble(terms, np.maximum(floor, 0), mesh.boundary, lower=floor)


def elasticity(mesh, lame=1.5):
    """St Venant-Kirchhoff, of unit shear modulus. The variables are displacements, axis by axis."""
    d = mesh.dimension
    identity = np.eye(d)[:, :, None]

    def energy(strains):
        slope = strains.reshape(d, d, -1)
        green = (slope + slope.swapaxes(0, 1) + np.einsum("kim,kjm->ijm", slope, slope)) / 2
        stress = (2 * green + lame * np.trace(green) * identity) * mesh.volume
        piola = stress + np.einsum("ikm,kjm->ijm", slope, stress)
        return np.sum(stress * green) / 2, piola.reshape(d * d, -1)

    axes = [pick(axis * mesh.size + np.arange(mesh.size), d * mesh.size) for axis in range(d)]
    return Term([derivative @ axis for axis in axes for derivative in mesh.gradient], energy)


def cantilever(mesh, term, force):
    """Clamp the end x = 0, and apply a body force, given axis by axis."""
    force = np.concatenate([component * mesh.mass for component in force])
    clamped = np.tile(mesh.points[:, 0] == 0, mesh.dimension)
    return assemble([term, load(force)], np.zeros(force.size), clamped)


def beam(n):
    """It sags by about a third of its length."""
    mesh = Mesh(n / 2, (8, 1))
    return cantilever(mesh, elasticity(mesh), [0, -1.5e-3])


def twisted_bar(n):
    mesh = Mesh(n / 3, (4, 1, 1))
    _, y, z = mesh.points.T - 0.5
    return cantilever(mesh, elasticity(mesh), [0, -0.05 * z, 0.05 * y - 5e-3])


def truss(n):
    """Bars along a triangulation's edges, whose stiffnesses span two decades."""
    mesh = Mesh(n / 2, (5, 1))
    ends = np.stack([mesh.cells.ravel(), np.roll(mesh.cells, 1, axis=1).ravel()])
    i, j = np.unique(np.sort(ends, axis=0), axis=1)
    rest = (mesh.points[i] - mesh.points[j]).T
    length = np.hypot(*rest)
    stiffness = 10 ** np.random.default_rng(3).uniform(-1, 1, i.size)

    def energy(shift):
        bar = rest + shift
        stretched = np.sqrt(bar[0] ** 2 + bar[1] ** 2)
        extension = stretched - length
        return stiffness @ extension**2 / 2, bar * (stiffness * extension / stretched)

    n = 2 * mesh.size
    shifts = [pick(i + first, n) - pick(j + first, n) for first in (0, mesh.size)]
    return cantilever(mesh, Term(shifts, energy), [0, -2e-3])
