"""A run can be saved at any evaluation of its convergence test."""

import pickle

import numpy as np
import pytest
from support import assert_same_run, ridge, tail

from ywlcg import Solver, Status, minimize


def bowl(n):
    fun, x0 = ridge(n)
    return fun, x0 + 0.5


def only_a_sum_matters(n):
    """Of the first two variables."""
    weights = np.geomspace(1, 30, n - 1)

    def fun(x):
        r = np.r_[x[0] + 3 * x[1], x[2:]] - 1
        g = weights * np.sinh(r)
        return weights @ np.cosh(r), np.r_[g[0], 3 * g[0], g[1:]]

    return fun, np.zeros(n)


CASES = {
    "dense": (bowl(5), "whole Hessian"),
    "products": (bowl(60), "a few products"),
    "borrowed vectors": (bowl(8200), "a few products"),
    "dense saddle": (ridge(5), "whole Hessian"),
    "saddle by products": (ridge(60), "a few products"),
    "saddle with borrowed vectors": (ridge(8200), "a few products"),
    "flat": (only_a_sum_matters(4), "flat along one direction"),
    "dense tail": (tail(4, [1, 2]), "x[1] and x[2] run off"),
    "tail by products": (tail(60, [7]), "x[7] runs off"),
    "tail with borrowed vectors": (tail(8200, [7]), "x[7] runs off"),
}


@pytest.mark.parametrize("memory", ["auto", 0])
@pytest.mark.parametrize("name", CASES)
def test_a_pickle_at_every_evaluation_changes_no_bit(name, memory, tmp_path):
    (fun, x0), words = CASES[name]
    whole, resumed = Solver(x0, memory=memory), Solver(x0, memory=memory)
    while not whole.done:
        x = whole.ask()
        assert resumed.ask().tobytes() == x.tobytes()
        resumed = pickle.loads(pickle.dumps(resumed))
        whole.tell(*fun(x))
        resumed.tell(*fun(x))
    resumed.save(tmp_path / "run.npz")
    result = Solver.load(tmp_path / "run.npz").result()
    reference = minimize(fun, x0, jac=True, memory=memory)
    assert_same_run(result, reference)
    assert result.status is (Status.LEVELLED_OFF if "tail" in name else Status.CONVERGED)
    assert result.fun == pytest.approx(minimize(fun, x0 + 0.25, jac=True).fun, rel=1e-10)
    assert result.message == reference.message
    assert words in result.message
