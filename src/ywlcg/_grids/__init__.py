"""A preconditioner for fields on a grid, which a run learns from its own steps.

`layout` finds the grid, `basis` transforms to its modes, `spectrum` fits an inverse Hessian that is
diagonal in those modes, and `preconditioner` is the `Candidate` that the run calls.
"""
