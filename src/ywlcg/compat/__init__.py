"""SciPy's CG, BFGS and L-BFGS-B, with SciPy's conventions and ywlcg's solver.

Examples
--------
>>> from scipy.optimize import rosen, rosen_der
>>> from ywlcg.compat import minimize
>>> minimize(rosen, [-1.2, 1.0], jac=rosen_der, method="L-BFGS-B").status
0
"""

from ._functions import fmin_bfgs, fmin_cg, fmin_l_bfgs_b, minimize

__all__ = ["fmin_bfgs", "fmin_cg", "fmin_l_bfgs_b", "minimize"]
