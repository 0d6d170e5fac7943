"""Convex quadratics whose diagonal hides their soft directions."""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from benchmarks.problems.verdicts.problem import Problem


def penalty(rng, n, rank, weight):
    """1 + |z - c|^2 + weight |A(z - c)|^2, for normal A and c."""
    rows, centre = rng.normal(size=(rank, n)), rng.normal(size=n)

    def fun(z):
        r = z - centre
        misfit = rows @ r
        return 1 + r @ r + weight * (misfit @ misfit), 2 * (r + weight * (misfit @ rows))

    return Problem(fun, np.zeros(n), 1.0)


def low_rank_penalty(rng, n):
    return penalty(rng, n, rng.integers(1, min(n, 9)), 10 ** rng.uniform(4, 10))


def springs(stretches, stiffness):
    """The energy of springs under an even load. The sparse matrix gives their extensions."""
    stretches, n = stretches.tocsr(), stretches.shape[1]
    gather = stretches.T.tocsr()

    def fun(z):
        extensions = stretches @ z
        forces = stiffness * extensions
        return forces @ extensions / 2 - z.sum() / n, gather @ forces - 1 / n

    factor = splu((gather @ scipy.sparse.diags_array(stiffness) @ stretches).tocsc())
    answer = np.zeros(n)
    for _ in range(4):  # refinement, as the condition number passes 1e13
        answer -= factor.solve(fun(answer)[1])
    return Problem(fun, np.zeros(n), fun(answer)[0])


def differences(n):
    """Of n nodes between two that are held at 0."""
    return scipy.sparse.eye_array(n + 1, n) - scipy.sparse.eye_array(n + 1, n, k=-1)


def chain(n, run, contrast):
    """Soft and stiff springs by turns, in runs."""
    return springs(differences(n), np.where(np.arange(n + 1) // run % 2, contrast, 1.0))


def random_chain(rng, n):
    return chain(n, max(1, n // rng.integers(4, 30)), 10 ** rng.uniform(4, 6.5))


def mesh(rng, side, block, contrast):
    """A square that is held at its edges, with stiff blocks at random."""
    line, identity = differences(side), scipy.sparse.eye_array(side)
    stretches = scipy.sparse.vstack(
        [scipy.sparse.kron(line, identity), scipy.sparse.kron(identity, line)]
    )
    blocks = np.arange(side) // block
    is_stiff = (rng.random((side, side)) < 0.35)[np.ix_(blocks, blocks)].ravel()
    joins_stiff_nodes = abs(stretches) @ is_stiff.astype(float) == 2
    return springs(stretches, np.where(joins_stiff_nodes, contrast, 1.0))


def random_mesh(rng, n):
    side = max(3, int(np.sqrt(n)))
    return mesh(rng, side, rng.integers(2, max(2, side // 4) + 1), 10 ** rng.uniform(4, 6.5))


FAMILIES = {
    "stiff: penalty": low_rank_penalty,
    "stiff: chain": random_chain,
    "stiff: mesh": random_mesh,
}
