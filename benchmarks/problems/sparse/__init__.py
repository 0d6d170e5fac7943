"""Seeded problems with shuffled variables. Each is made from a rough number of variables."""

from benchmarks.problems.sparse import meshes, models, unhelpful
from benchmarks.problems.sparse.assembly import SparseProblem

__all__ = ["PROBLEMS", "UNHELPFUL", "SparseProblem"]

PROBLEMS = {
    "minimal surface": meshes.minimal_surface,
    "p-Laplacian": meshes.p_laplacian,
    "rough diffusion": meshes.rough_diffusion,
    "beam": meshes.beam,
    "tetrahedra": meshes.twisted_bar,
    "truss": meshes.truss,
    "obstacle": meshes.obstacle,
    "pose graph": models.pose_graph,
    "graph labels": models.graph_labels,
    "Poisson trend": models.poisson_trend,
    "volatility": models.volatility,
    "bundle adjustment": models.bundle_adjustment,
}
UNHELPFUL = {
    "dense logistic": unhelpful.dense_logistic,
    "low rank": unhelpful.low_rank,
    "random graph": unhelpful.random_graph,
    "crossed effects": unhelpful.crossed_effects,
    "screened Poisson": unhelpful.screened_poisson,
    "short chain": unhelpful.short_chain,
}
