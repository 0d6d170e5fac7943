"""What an expert would write: Newton's method with a sparse factor, a shift and backtracking.

With bounds it is projected Newton, after Bertsekas (1982).
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

SHIFTS = [0, *np.logspace(-8, 8, 17)]


def positive_factor(matrix):
    """A solver for the matrix, or None if it is not positive definite."""
    try:
        factor = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    except RuntimeError:  # a zero pivot
        return None
    return factor.solve if factor.U.diagonal().min() > 0 else None


def block_solve(matrix, b):
    """Eliminate long rows last, by a Schur complement, as they slow the ordering down."""
    lengths = np.diff(matrix.indptr)
    long = lengths > 10 * b.size**0.5
    if not long.any() or long.sum() > 50:
        solve = positive_factor(matrix)
        return solve(b) if solve else None
    solve = positive_factor(matrix[~long][:, ~long])
    if solve is None:
        return None
    border = matrix[long][:, ~long].toarray()
    coupling, x = solve(border.T), np.empty_like(b)
    schur = matrix[long][:, long].toarray() - border @ coupling
    if np.linalg.eigvalsh(schur)[0] <= 0:
        return None
    x[long] = np.linalg.solve(schur, b[long] - b[~long] @ coupling)
    x[~long] = solve(b[~long]) - coupling @ x[long]
    return x


def newton_step(hessian, g):
    """Add the least multiple of the diagonal that makes the Hessian positive definite."""
    diagonal = sparse.diags_array(np.abs(hessian.diagonal()))
    steps = (block_solve(hessian + shift * diagonal, -g) for shift in SHIFTS)
    return next((step for step in steps if step is not None), -g)


def sparse_newton(fun, x, hess, bounds=None, rtol=1e-12):
    """Stop when the decrement is `rtol` of the fall in f so far, or no step lowers f."""
    lower, upper = (-np.inf, np.inf) if bounds is None else (bounds.lb, bounds.ub)
    f, g = fun(x)
    first = f
    while True:
        free = ~((x <= lower) & (g > 0) | (x >= upper) & (g < 0))
        step = np.zeros_like(x)
        step[free] = newton_step(hess(x) if free.all() else hess(x)[free][:, free], g[free])
        if -g @ step <= rtol * (first - f):
            return x
        for length in 0.5 ** np.arange(40):
            trial = np.clip(x + length * step, lower, upper)
            f_trial, g_trial = fun(trial)
            if f_trial < f + 1e-4 * min(g @ (trial - x), 0):
                break
        else:
            return x
        x, f, g = trial, f_trial, g_trial
