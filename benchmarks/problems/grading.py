"""Whether a result tells the truth about a case of families.py."""

import warnings

import numpy as np

import ywlcg

SETTINGS = [{}, {"predict": False}, {"memory": 0}, {"memory": 0, "predict": True}]
ENDINGS = ["solved", "admitted failure", "false success", "false failure"]


def ending_of(case, result, has_gradient):
    """A failure is false if x is an answer, or if it blames a gradient that is right."""
    excess = case.excess(result.x) / (1 if has_gradient else case.blur)
    if result.success:
        return "solved" if excess <= case.allowance else "false success"
    blames = result.status is ywlcg.Status.INCONSISTENT_GRADIENT
    if case.gradient_is_right and (excess <= 1 or blames):
        return "false failure"
    return "admitted failure"


def run(solve, case, has_gradient=True):
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if has_gradient:
            result = solve(case.fun, case.x0, jac=True, bounds=case.bounds)
        else:
            result = solve(lambda x: case.fun(x)[0], case.x0, bounds=case.bounds)
        return ending_of(case, result, has_gradient), result
