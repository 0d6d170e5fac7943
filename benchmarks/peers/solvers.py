"""The contestants, behind one call: solve(objective, x0), where objective(x) gives (f, g).

Every solver's own stop rules are switched off, so that the referee alone ends a run.
"""

import contextlib
import warnings
from functools import partial

import nlopt
import pycgdescent
import scipy.optimize

import ywlcg

NEVER = 10**9


def ours(objective, x0, **options):
    ywlcg.minimize(objective, x0, jac=True, gtol=0, maxiter=NEVER, **options)


def scipy_method(objective, x0, method, bounds=None, **options):
    with warnings.catch_warnings(action="ignore"):
        options |= {"gtol": 0, "maxiter": NEVER}
        scipy.optimize.minimize(
            objective, x0, jac=True, method=method, bounds=bounds, options=options
        )


def cg_descent(objective, x0, memory, tol=0.0):
    def both(g, x):
        f, g[:] = objective(x)
        return f

    return pycgdescent.minimize(
        lambda x: objective(x)[0],
        x0,
        jac=both,
        funjac=both,
        tol=tol,
        options={"memory": memory, "PrintLevel": 0},
    )


def nlopt_lbfgs(objective, x0):
    def both(x, g):
        f, g[:] = objective(x)
        return f

    optimizer = nlopt.opt(nlopt.LD_LBFGS, x0.size)
    optimizer.set_min_objective(both)
    optimizer.set_vector_storage(10)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, nlopt.runtime_error):
        optimizer.optimize(x0)


OURS = {
    "ywlcg": ours,
    "ywlcg predict=False": partial(ours, predict=False),
    "ywlcg memory=0": partial(ours, memory=0),
    "ywlcg memory=0, predict": partial(ours, memory=0, predict=True),
    "ywlcg memory=5": partial(ours, memory=5),
    "ywlcg memory=10": partial(ours, memory=10),
}
PEERS = {
    "SciPy CG": partial(scipy_method, method="CG"),
    "L-BFGS-B": partial(scipy_method, method="L-BFGS-B", ftol=0, maxfun=NEVER),
    "CG_DESCENT 0": partial(cg_descent, memory=0),
    "CG_DESCENT 11": partial(cg_descent, memory=11),
    "NLopt L-BFGS": nlopt_lbfgs,
}
SOLVERS = OURS | PEERS
SOLVERS["SciPy BFGS"] = partial(scipy_method, method="BFGS")
SOLVERS["ywlcg plain"] = partial(ours, grid=False, hess_sparsity=False)
