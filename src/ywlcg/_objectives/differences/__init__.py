"""Runs without a gradient: a step for each variable, the noise of f, and the Hessian by values.

`driver` is the entry.
"""
