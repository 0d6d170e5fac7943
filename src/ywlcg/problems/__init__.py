"""The 52 test problems of Li, Wang, Jin and Pham (2018), compiled.

Examples
--------
>>> import ywlcg
>>> problem = ywlcg.problems.get("rosenbrock", n=1000)
>>> ywlcg.minimize(problem, problem.x0).success
True
"""

from ._problem import Problem, get, names

__all__ = ["Problem", "get", "names"]
