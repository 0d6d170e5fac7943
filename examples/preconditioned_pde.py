"""A nonlinear membrane, -laplace(u) + u^3 = 100, under each kind of preconditioner."""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

import ywlcg

SIDE = 150
AREA = 1 / (SIDE + 1) ** 2  # of a cell
LINE = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
STIFFNESS = scipy.sparse.kronsum(LINE, LINE, format="csc")


def energy(u):
    tension, cube = STIFFNESS @ u, u * u * u
    return u @ (tension / 2 + AREA * (cube / 4 - 100)), tension + AREA * (cube - 100)


def factorise(u):
    return splu((STIFFNESS + scipy.sparse.diags_array(3 * AREA * u * u)).tocsc()).solve


if __name__ == "__main__":
    for name, options in {
        "none": {"grid": False, "hess_sparsity": False},
        "learnt on the grid, by default": {},
        "the factorised quadratic part": {"precond": splu(STIFFNESS).solve},
        "the factorised Hessian": {"make_precond": factorise},
    }.items():
        result = ywlcg.minimize(energy, np.zeros(SIDE**2), jac=True, gtol=1e-9, **options)
        print(f"{name}: {result.nfev} evaluations, energy {result.fun:.8f}. {result.message}")
