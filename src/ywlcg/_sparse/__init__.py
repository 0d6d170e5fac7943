"""Sparse Hessians: their pattern, their entries by coloured differences, and their factor."""
