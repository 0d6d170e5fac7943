"""The derivatives and patterns of the sparse benchmark."""

import numpy as np
import pytest

from benchmarks.problems.sparse import PROBLEMS, UNHELPFUL

ALL = PROBLEMS | UNHELPFUL


@pytest.mark.parametrize("name", ALL)
def test_derivatives_agree_with_differences(name):
    problem, rng, step = ALL[name](300), np.random.default_rng(0), 1e-6
    x = problem.x0 + 0.01 * rng.normal(size=problem.x0.size)
    direction = rng.normal(size=x.size)
    (f1, g1), (f0, g0) = problem.fun(x + step * direction), problem.fun(x - step * direction)
    assert (f1 - f0) / (2 * step) == pytest.approx(problem.fun(x)[1] @ direction, rel=1e-5)
    if problem.hess is None:
        return
    exact, change = problem.hess(x, exact=True), (g1 - g0) / (2 * step)
    assert np.linalg.norm(exact @ direction - change) < 1e-6 * np.linalg.norm(change)
    assert problem.pattern[exact.nonzero()].all()
    error = np.linalg.norm((problem.hess(x) - exact) @ direction) / np.linalg.norm(change)
    assert 0 < error < 0.3 if problem.gauss_newton else error == 0
