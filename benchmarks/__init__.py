"""Measurements of ywlcg beside other solvers. `python -m benchmarks` lists them."""
