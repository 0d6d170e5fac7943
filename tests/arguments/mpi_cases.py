"""Run under mpiexec by test_mpi.py. Every rank checks every claim."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_allclose
from scipy.optimize import Bounds
from support import SETTINGS, advance, assert_same_run

from ywlcg import Solver, Status, minimize

WORLD = MPI.COMM_WORLD
IS_LAST = WORLD.rank == WORLD.size - 1
N = 50
WEIGHTS, CENTRE = np.geomspace(1, 30, N), np.linspace(-1, 2, N)
# With three ranks, the middle one holds nothing.
MINE = slice(*{1: [0, N], 2: [0, 7, N], 3: [0, 31, 31, N]}[WORLD.size][WORLD.rank :][:2])
X0 = np.zeros(N)


def whole(x):
    r = x - CENTRE
    return WEIGHTS @ np.cosh(r) + r.sum() ** 2 / 50, WEIGHTS * np.sinh(r) + r.sum() / 25


def sliced(x):
    f, g = whole(np.concatenate(WORLD.allgather(x)))
    return f, g[MINE]


def solve(fun=sliced, **options):
    result = minimize(**{"fun": fun, "x0": X0[MINE], "jac": True, "comm": WORLD, **options})
    assert len(set(WORLD.allgather((result.status, result.nit, result.nfev, result.fun)))) == 1
    return result


class CountingComm(MPI.Intracomm):
    collectives = 0

    def Allgather(self, *args):
        self.collectives += 1
        super().Allgather(*args)


def matches_the_serial_run():
    for setting in SETTINGS:
        for precond in (None, 1 / WEIGHTS):
            for options in ({"maxiter": 6, "norm": 1}, {}):
                serial = minimize(whole, X0, jac=True, precond=precond, **options, **setting)
                local = None if precond is None else precond[MINE]
                result = solve(precond=local, **options, **setting)
                assert result.success == serial.success
                assert_allclose(result.x, serial.x[MINE], atol=1e-7)
    for memory in ("auto", 0):
        result = solve(
            make_precond=lambda x: 1 / (WEIGHTS[MINE] * np.cosh(x - CENTRE[MINE])), memory=memory
        )
        assert result.success and result.nfev < 40
        assert_allclose(result.x, CENTRE[MINE], atol=1e-7)


def bounds_may_differ_between_ranks():
    """With several ranks, the first has none."""
    upper = np.where(np.arange(N) < 31, np.inf, 1.5)
    bounds = Bounds(-np.inf, upper[MINE]) if IS_LAST else None
    for setting in SETTINGS:
        serial = minimize(whole, X0, jac=True, bounds=Bounds(-np.inf, upper), **setting)
        result = solve(bounds=bounds, **setting)
        assert result.success
        assert_allclose(result.x, serial.x[MINE], atol=1e-7)
        path = Path(sys.argv[1], f"bounded-{WORLD.rank}.npz")
        advance(Solver(X0[MINE], bounds=bounds, comm=WORLD, **setting), sliced, 9).save(path)
        assert_same_run(advance(Solver.load(path, comm=WORLD), sliced).result(), result)


def a_saddle_is_left_whichever_rank_holds_the_way_out():
    for ridge in (0, N - 1):

        def fun(x, ridge=ridge):
            x = np.concatenate(WORLD.allgather(x))
            r, a = x - CENTRE, x[ridge]
            r[ridge] = 0
            g = WEIGHTS * r
            g[ridge] = a**3 - a
            return 1 + WEIGHTS @ r**2 / 2 + (a**2 - 1) ** 2 / 4, g[MINE]

        for setting in SETTINGS:
            result = solve(fun, **setting)
            assert result.success
            assert result.fun == pytest.approx(1, rel=1e-10)


def a_minimum_at_infinity_levels_off_on_every_rank():
    def fun(x):
        x = np.concatenate(WORLD.allgather(x))
        r, tail = (x - CENTRE)[:-1], np.exp(x[-1])
        return 100 + r @ r / 2 + tail, np.append(r, tail)[MINE]

    result = solve(fun)
    assert (result.success, result.status) == (True, Status.LEVELLED_OFF)
    assert len(set(WORLD.allgather(result.message))) == 1


def float32_must_be_on_every_rank():
    upper = np.where(np.arange(N) < 31, np.inf, 1.5)
    serial = minimize(whole, X0, jac=True, bounds=Bounds(-np.inf, upper))
    for setting in SETTINGS:
        bounds = Bounds(-np.inf, upper[MINE]) if IS_LAST else None
        result = solve(dtype="f4", bounds=bounds, **setting)
        assert (result.success, result.x.dtype) == (True, "f4")
        assert_allclose(result.x, serial.x[MINE], atol=1e-4)
    if WORLD.size > 1:
        with pytest.raises(ValueError, match="differ in dtype"):
            solve(dtype="f4" if IS_LAST else None)


def collectives_are_few():
    def per_step(**options):
        comm = CountingComm(WORLD)
        result = solve(comm=comm, gtol=1e-9, **options)
        return (comm.collectives - result.nfev - 2) / result.nit

    assert per_step(memory=0) == 0
    assert per_step(memory=0, precond=WEIGHTS[MINE]) <= 1
    assert per_step(memory=0, predict=True) <= 1
    assert all(2 < per_step(memory=m, predict=False) <= 3 for m in (2, 20))


def on_last_rank(action, at):
    """Make a function that calls `action` on one rank at one call, and else returns None."""
    calls = iter(range(1, 10**6))
    return lambda *args: action() if next(calls) == at and IS_LAST else None


def throw(error):
    def action():
        raise error

    return action


def one_rank_can_stop_all():
    stop = on_last_rank(throw(StopIteration), 3)
    result = solve(callback=stop if IS_LAST else None)
    assert (result.status, result.nit) == (Status.STOPPED, 3)
    assert_allclose(result.x, minimize(whole, X0, jac=True, maxiter=3, predict=False).x[MINE])
    late = on_last_rank(lambda: time.sleep(0.3), 4)
    limit = 0.2 if IS_LAST else None
    assert solve(lambda x: (sliced(x), late())[0], max_time=limit).status is Status.MAX_TIME


def a_nan_on_one_rank_is_seen_by_all():
    for spoil in (lambda f, g: (np.nan, g), lambda f, g: (f, g * np.nan)):
        for at, expected in ((1, Status.NONFINITE_START), (4, Status.CONVERGED)):
            now = on_last_rank(lambda: True, at)

            def fun(x, now=now, spoil=spoil):
                return spoil(*sliced(x)) if now() else sliced(x)

            assert solve(fun, gtol=1e-6).status is expected


def an_exception_on_one_rank_ends_all():
    for setting in SETTINGS:
        for where in ("fun", "callback", "precond"):
            fail = on_last_rank(throw(KeyError("boom")), 5)
            part = {
                "fun": lambda x, fail=fail: (sliced(x), fail())[0],
                "callback": fail,
                "precond": lambda v, fail=fail: (WORLD.Barrier(), fail(), v)[2],
            }[where]
            with pytest.raises(KeyError if IS_LAST else RuntimeError) as caught:
                solve(**{where: part}, **setting)
            best = caught.value.ywlcg_result
            assert best.fun == sliced(best.x)[0]


def bad_input_on_one_rank_ends_all():
    for change in ({"x0": X0[MINE] + np.nan}, {"sigma": 2}, {"jac": None}):
        with pytest.raises((ValueError, RuntimeError)):
            solve(**(change if IS_LAST else {}))
    if WORLD.size > 1:
        with pytest.raises(ValueError, match="differ in maxiter"):
            solve(maxiter=5 + WORLD.rank)


def an_intercommunicator_is_refused_and_its_merger_works():
    if WORLD.size == 1:
        return
    inter = WORLD.Split(IS_LAST).Create_intercomm(0, WORLD, 0 if IS_LAST else WORLD.size - 1)
    for use in (
        lambda: solve(comm=inter),
        lambda: Solver(X0[MINE], comm=inter),
        lambda: Solver.load("unread.npz", comm=inter),
    ):
        with pytest.raises(TypeError, match="intercommunicator"):
            use()
    assert_same_run(solve(comm=inter.Merge(high=IS_LAST)), solve())


def there_is_no_dense_matrix_and_no_grid():
    with pytest.raises(ValueError, match="grid needs all of x on one rank"):
        solve(fun=pytest.fail, x0=np.zeros(300), grid=300)
    assert solve(gtol=0, maxiter=200).dense_from is None
    with pytest.raises(ValueError, match="memory='full' needs all of x on one rank"):
        solve(memory="full")


def checkpoints_resume_on_every_rank():
    path = Path(sys.argv[1], f"rank-{WORLD.rank}.npz")
    solver = Solver(X0[MINE], comm=WORLD, gtol=1e-6)
    while not solver.done:
        solver.tell(*sliced(solver.ask()))
        solver.save(path)
        solver = Solver.load(path, comm=WORLD)
    assert_same_run(solver.result(), solve(gtol=1e-6))


if __name__ == "__main__":
    matches_the_serial_run()
    bounds_may_differ_between_ranks()
    a_saddle_is_left_whichever_rank_holds_the_way_out()
    a_minimum_at_infinity_levels_off_on_every_rank()
    float32_must_be_on_every_rank()
    collectives_are_few()
    there_is_no_dense_matrix_and_no_grid()
    one_rank_can_stop_all()
    a_nan_on_one_rank_is_seen_by_all()
    an_exception_on_one_rank_ends_all()
    bad_input_on_one_rank_ends_all()
    an_intercommunicator_is_refused_and_its_merger_works()
    checkpoints_resume_on_every_rank()
    print(f"rank {WORLD.rank} passed")
