"""Runs without a gradient: a step for each variable, the noise of f, and the estimate at an answer.

`driver` is the entry.
"""
