"""Ask/tell, and its checkpoints."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import (
    ORIGIN,
    advance,
    assert_evaluated,
    assert_same_run,
    bowl,
    random_nonconvex,
    rosenbrock,
)

from ywlcg import Solver, Status, minimize, problems


def halve(v):
    return v / 2


@pytest.mark.parametrize("extra", [{}, {"precond": np.linspace(1, 2, 12)}, {"precond": halve}])
def test_saving_and_loading_at_every_point_changes_no_bit(setting, extra, tmp_path):
    fun, x0 = random_nonconvex(4)
    options = {"gtol": 0, "maxfun": 130, "trace": True, **setting, **extra}
    again = extra if callable(extra.get("precond")) else {}
    solver, path = Solver(x0, **options), tmp_path / "run"
    while not solver.done:
        x = solver.ask()
        solver.save(path)
        solver = Solver.load(path, **again)
        assert_array_equal(solver.ask(), x)
        solver.tell(*fun(x))
    solver = pickle.loads(pickle.dumps(solver))
    reference = minimize(fun, x0, jac=True, **options)
    assert_same_run(solver.result(), reference)
    assert solver.result().message == reference.message
    assert_array_equal(solver.result().trace, reference.trace)
    assert [each.name for each in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize("options", [{"memory": 4}, {"preset": "paper"}])
def test_a_pickle_resumes_a_long_complex_array(options):
    problem = problems.get("wood", 5000)

    def fun(z):
        f, g = problem(z.view(float))
        return f, g.view(complex)

    z0 = (problem.x0 + np.sin(np.arange(5000))).view(complex).reshape(50, 50)
    solver = pickle.loads(pickle.dumps(advance(Solver(z0, maxiter=20, **options), fun, 11)))
    reference = minimize(fun, z0, jac=True, maxiter=20, **options)
    assert_same_run(advance(solver, fun).result(), reference)


def test_a_result_in_mid_run_is_the_best_point_and_disturbs_nothing():
    solver = Solver(ORIGIN)
    while not solver.done:
        assert solver.result().status is Status.RUNNING
        result = advance(solver, bowl, 1).result()
        assert_evaluated(result, bowl)
        result.x[:] = np.nan
    assert_same_run(solver.result(), minimize(bowl, ORIGIN, jac=True))


def test_misuse_is_refused_and_loses_nothing():
    solver = Solver(ORIGIN)
    with pytest.raises(RuntimeError, match="call ask"):
        solver.tell(*bowl(ORIGIN))
    solver.ask()[:] = 7
    with pytest.raises(ValueError, match="gradient"):
        solver.tell(1.0, [1, 2])
    assert_same_run(advance(solver, bowl).result(), minimize(bowl, ORIGIN, jac=True))
    with pytest.raises(RuntimeError, match="has ended"):
        solver.ask()
    with pytest.raises(TypeError, match="did you mean 'gtol'"):
        Solver(ORIGIN, g_tol=1)
    with pytest.raises(TypeError, match="ask/tell loop"):
        Solver(ORIGIN, jac=True)


def test_a_run_resumes_bit_for_bit_from_every_stage_of_its_convergence_test():
    def fun(x):
        return rosenbrock((x - 5).astype(np.float32))

    solver = Solver([305, 1e5], maxfun=150)
    while not solver.done:
        solver = pickle.loads(pickle.dumps(advance(solver, fun, 1)))
    assert_same_run(solver.result(), minimize(fun, [305, 1e5], jac=True, maxfun=150))
