"""What an approximate inverse Hessian stores, and its products with a vector."""
