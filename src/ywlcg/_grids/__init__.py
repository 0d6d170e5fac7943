"""A preconditioner for fields on a grid, which a run learns from its own steps.

`layout` finds the grid, `spectrum` is the preconditioner, and `learner` is what the engine calls.
"""
