"""A soap film between two wires, on an unstructured mesh. ywlcg is told nothing of the mesh."""

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

import ywlcg

# Two rings of nodes for the wires, and a sunflower's spiral of nodes between them.
HOLE, GAP = 0.3, 0.01
turn = np.arange(8000)
spiral = np.sqrt(turn / turn.size) * np.exp(1j * np.pi * (3 - 5**0.5) * turn)
spiral = spiral[(abs(spiral) > HOLE + GAP) & (abs(spiral) < 1 - GAP)]
outer, inner = (np.exp(2j * np.pi * np.arange(count) / count) for count in (300, 100))
nodes = np.concatenate([spiral, outer, HOLE * inner])
wires = np.concatenate([0.2 * np.sin(4 * np.angle(outer)), 0.35 + 0.05 * inner.real])

points = np.column_stack([nodes.real, nodes.imag])
triangles = Delaunay(points).simplices
triangles = triangles[abs(nodes[triangles].mean(axis=1)) > HOLE]

# On each triangle, `slopes` takes the heights of the three corners to the film's gradient.
edges = points[triangles[:, 1:]] - points[triangles[:, :1]]
flat_areas = abs(np.linalg.det(edges)) / 2
slopes = np.linalg.inv(edges) @ [[-1, 1, 0], [-1, 0, 1]]


def energy(x):
    """The film's area, and its derivatives by the heights of the free nodes."""
    heights = np.concatenate([x, wires])
    slope = np.einsum("tij,tj->ti", slopes, heights[triangles])
    stretch = np.sqrt(1 + np.sum(slope**2, axis=1))
    forces = np.einsum("tij,ti,t->tj", slopes, slope, flat_areas / stretch)
    return flat_areas @ stretch, np.bincount(triangles.ravel(), forces.ravel())[: x.size]


x0 = np.zeros(spiral.size)
result = ywlcg.minimize(energy, x0, jac=True)
print(result.message)
print(f"{x0.size:,} free nodes: area {result.fun:.6f} after {result.nfev} calls")
print("Hessian:", result.hessian)

figure = Figure(figsize=(10, 4.2), layout="constrained")
plan = figure.add_subplot(1, 2, 1, aspect="equal", xlim=(0, 1.01), ylim=(0, 1.01))
plan.triplot(*points.T, triangles, linewidth=0.4)
plan.set(title="A quarter of the mesh", xticks=[], yticks=[], frame_on=False)
view = figure.add_subplot(1, 2, 2, projection="3d", title="The film of least area")
heights = np.concatenate([result.x, wires])
view.plot_trisurf(*points.T, triangles, heights, cmap="viridis", linewidth=0, antialiased=False)
view.set_box_aspect((2, 2, 0.8), zoom=1.4)
view.set_axis_off()
figure.savefig("triangle_mesh.png", dpi=90)
