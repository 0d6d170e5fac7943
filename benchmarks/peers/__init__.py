"""The other solvers behind one call, and the one rule that ends every run."""
