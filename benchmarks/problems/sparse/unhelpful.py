"""Problems that a sparse factor cannot help: it is dense, or too large, or the run is short."""

import numpy as np
from scipy import sparse
from scipy.special import expit

from benchmarks.problems.sparse.assembly import SparseProblem, Term, assemble, pick, squares
from benchmarks.problems.sparse.meshes import Mesh, diffusion


def dense_logistic(n):
    """Correlated features, at most 2,000 of them."""
    rng, n = np.random.default_rng(0), min(n, 2000)
    features = np.cumsum(rng.normal(size=(n, n)), axis=1) / np.sqrt(np.arange(1, n + 1))
    features = features[:, rng.permutation(n)] / n**0.5
    labels = np.where(rng.random(n) < expit(features @ rng.normal(size=n)), 1.0, -1.0)

    def fun(x):
        margin = labels * (features @ x)
        f = np.logaddexp(0, -margin).sum() + 1e-2 * (x @ x) / 2
        return f, 1e-2 * x - (labels * expit(-margin)) @ features

    return SparseProblem(fun, np.zeros(n))


def low_rank(n):
    """A quadratic: a diagonal plus a matrix of rank 40."""
    rng = np.random.default_rng(0)
    diagonal, target = 10 ** rng.uniform(-2, 0, n), rng.normal(size=n)
    factor = rng.normal(size=(40, n)) * np.geomspace(1, 100, 40)[:, None] / n**0.5

    def fun(x):
        g = diagonal * (x - target) + (factor @ (x - target)) @ factor
        return g @ (x - target) / 2, g

    return SparseProblem(fun, np.zeros(n))


def quartic_wells(weight, target):
    def energy(x):
        error = x - target
        square = error**2
        return np.sum(weight * square * (0.5 + square / 4)), weight * error * (1 + square)

    return Term([sparse.eye_array(target.size)], energy)


def random_graph(n):
    """Springs over five decades on 12 n nodes, at most 60,000. The factor is nearly dense."""
    rng, n = np.random.default_rng(0), min(12 * n, 60_000)
    i = np.tile(np.arange(n), 3)
    j = (i + rng.integers(1, n, i.size)) % n
    springs = squares(pick(i, n) - pick(j, n), 10 ** rng.uniform(-2, 3, i.size))
    return assemble([springs, quartic_wells(0.01, rng.normal(size=n))], np.zeros(n))


def crossed_effects(n):
    """A logit with two random effects and ten slopes. Its rows are of very unlike lengths."""
    rng, items, slopes = np.random.default_rng(0), n // 25, 10
    activity = rng.pareto(1.5, n) + 0.05
    people = rng.choice(n, 5 * n, p=activity / activity.sum())
    covariates = (rng.normal(size=(5 * n, slopes)) + 2) * np.geomspace(0.1, 30, slopes)
    effects = pick(people, n), pick(rng.integers(0, items, 5 * n), items)
    design = sparse.hstack([*effects, sparse.csr_array(covariates)], format="csr")
    outcomes = rng.random(5 * n) < 0.4
    precision = np.repeat([0.1, 0], [n + items, slopes])

    def fun(x):
        score = design @ x
        f = np.logaddexp(0, score).sum() - score @ outcomes + x @ (precision * x) / 2
        return f, (expit(score) - outcomes) @ design + precision * x

    return SparseProblem(fun, np.zeros(precision.size))


def screened_poisson(n):
    """Diffusion over a few cells only."""
    mesh = Mesh(n)
    target = np.random.default_rng(4).normal(size=mesh.size)
    return assemble([diffusion(mesh, 20), quartic_wells(1, target)], np.zeros(mesh.size))


def short_chain(n):
    """A chain whose links are forgotten within ten nodes."""
    links = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    target = np.random.default_rng(0).normal(size=n)
    return assemble([squares(links, 200), quartic_wells(1, target)], np.zeros(n))
