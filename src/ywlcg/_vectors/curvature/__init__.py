"""The Hessian as probes measure it: its diagonal, its products with vectors, or all of it."""
