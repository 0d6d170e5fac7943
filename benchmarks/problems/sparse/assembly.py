"""Objectives that are sums over elements, with their gradients, Hessians and patterns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds


@dataclass(frozen=True)
class SparseProblem:
    """If `gauss_newton` is set, hess(x) is that approximation; hess(x, exact=True) never is."""

    fun: Callable
    x0: np.ndarray
    hess: Callable | None = None
    pattern: sparse.csr_array | None = None
    bounds: Bounds | None = None
    gauss_newton: bool = False


@dataclass(frozen=True)
class Term:
    """A sum over m elements, each a function of k strains that are linear in x.

    `operators` holds k matrices of m rows. `energy` maps the (k, m) strains to the sum and its
    (k, m) derivatives, and must accept complex strains. If the sum is half a sum of squares,
    `residuals` may give them, for a Gauss-Newton Hessian.
    """

    operators: list
    energy: Callable
    residuals: Callable | None = None


def pick(indices, n):
    """The matrix that takes x to x[indices]."""
    m = len(indices)
    return sparse.csr_array((np.ones(m), indices, np.arange(m + 1)), shape=(m, n))


def squares(operator, weight=1.0, target=0.0):
    def energy(strains):
        error = strains - target
        stress = weight * error
        return np.sum(stress * error) / 2, stress

    return Term([operator], energy)


def load(force):
    """The potential of a constant force on each variable."""
    return Term([sparse.eye_array(force.size)], lambda x: (-np.sum(force * x), -force[None]))


def jacobians(function, strains):
    """Each element's Jacobian by complex steps, indexed by output, strain and element."""
    steps = 1e-30j * np.eye(len(strains))[:, :, None]
    return np.stack([np.imag(function(strains + step)) * 1e30 for step in steps], axis=1)


class Elements:
    """A term as a function of the free variables, with the others held at their start."""

    def __init__(self, term, start, free):
        whole = sparse.csr_array(sparse.vstack(term.operators))
        held = start.copy()
        held[free] = 0
        self.term, self.width = term, len(term.operators)
        self.operator, self.offset = whole[:, free], whole @ held
        self.transpose = self.operator.T.tocsr()

    def strains(self, x):
        return (self.operator @ x + self.offset).reshape(self.width, -1)

    def evaluate(self, x):
        f, stress = self.term.energy(self.strains(x))
        return f, self.transpose @ np.ravel(stress)

    def hessian(self, x, exact):
        if exact or self.term.residuals is None:
            blocks = jacobians(lambda strains: self.term.energy(strains)[1], self.strains(x))
        else:
            jacobian = jacobians(self.term.residuals, self.strains(x))
            blocks = np.einsum("rim,rjm->ijm", jacobian, jacobian)
        index = np.arange(self.offset.size).reshape(self.width, -1)
        rows, columns = np.broadcast_arrays(index[:, None], index[None])
        moduli = sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())))
        return self.transpose @ (moduli @ self.operator)

    def pattern(self):
        m = self.offset.size // self.width
        incidence = abs(self.transpose) @ pick(np.tile(np.arange(m), self.width), m)
        return incidence @ incidence.T


def evaluate(parts, x):
    with np.errstate(all="ignore"):  # a long trial step may overflow
        values, gradients = zip(*(part.evaluate(x) for part in parts), strict=True)
        return float(sum(values)), sum(gradients[1:], gradients[0])


def hessian(parts, x, exact=False):
    total = sum(part.hessian(x, exact) for part in parts)
    return sparse.csr_array((total + total.T) / 2)


def assemble(terms, start, fixed=None, lower=None):
    """Sum the terms over the variables that are not `fixed`, in a shuffled order."""
    free = np.arange(start.size) if fixed is None else np.flatnonzero(~fixed)
    free = np.random.default_rng(1).permutation(free)
    parts = [Elements(term, start, free) for term in terms]
    pattern = sparse.csr_array(sum(part.pattern() for part in parts) != 0)
    return SparseProblem(
        fun=partial(evaluate, parts),
        x0=start[free],
        hess=partial(hessian, parts),
        pattern=pattern,
        bounds=None if lower is None else Bounds(lower[free], np.inf),
        gauss_newton=any(term.residuals for term in terms),
    )
