"""What the caller's code does to its arrays, or around a solve, cannot change the run."""

import gc
import multiprocessing
import signal
import subprocess
import sys
import sysconfig
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import ORIGIN, Recorded, assert_evaluated, assert_same_run, bowl, rosenbrock

from ywlcg import Status, minimize, problems


# The larger size is past the one from which the solver takes over an unshared gradient.
@pytest.fixture(params=[12, 70_000])
def case(request, setting):
    problem = problems.get("wood", request.param)
    options = {"maxiter": 12, "predict": False, **setting}  # which a callback would change
    return problem, options, minimize(problem, problem.x0, **options)


def test_a_fresh_or_reused_gradient_gives_the_same_run(case):
    problem, options, reference = case
    buffer = np.empty(problem.n)

    def reusing(x):
        f, buffer[:] = problem(x)
        return f, buffer

    for fun in (lambda x: problem(x), reusing, lambda x: (reusing(x)[0], buffer[:])):
        assert_same_run(minimize(fun, problem.x0, jac=True, **options), reference)


def test_editing_x_is_harmless(case):
    problem, options, reference = case

    def spoiling(function):
        def spoil(x):
            answer = function(x)
            x *= np.nan
            x.flags.writeable = False
            return answer

        return spoil

    x0, ignore = problem.x0, spoiling(lambda x: None)
    assert_same_run(
        minimize(spoiling(problem), x0, jac=True, callback=ignore, **options), reference
    )
    split = minimize(spoiling(problem.fun), x0, jac=spoiling(problem.jac), **options)
    assert_same_run(split, reference)
    assert_array_equal(x0, problem.x0)


@pytest.mark.parametrize("hold", [lambda a: a, lambda a: a[1:], memoryview])
@pytest.mark.parametrize("form", [True, "inplace", "split"])
def test_what_was_kept_never_changes(case, hold, form):
    problem, options, reference = case
    kept = []

    def keep(array):
        kept.append((hold(array), np.array(hold(array))))
        return array

    def pair(x):
        f, g = problem(keep(x))
        return f, keep(g)

    def inplace(x, g):
        f, g[:] = pair(x)
        keep(g)
        return f

    fun, jac = {
        True: (pair, True),
        "inplace": (inplace, "inplace"),
        "split": (lambda x: pair(x)[0], lambda x: pair(x)[1]),
    }[form]
    assert_same_run(minimize(fun, problem.x0, jac=jac, callback=keep, **options), reference)
    for held, copy in kept:
        assert_array_equal(held, copy)


@pytest.mark.parametrize("hold", [lambda a: a, lambda a: a.reshape(2, -1).T, np.asmatrix])
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_an_array_that_only_a_suspended_frame_holds_never_changes(case, hold):
    """From CPython 3.14 a frame may borrow a reference without counting it."""
    problem, options, reference = case
    frames = []

    def keeper(array):
        yield array.copy()
        yield array

    def keep(array):
        frames.append((frame := keeper(hold(array)), next(frame)))
        return array

    def pair(x):
        f, g = problem(keep(x))
        return f, keep(g)

    assert_same_run(minimize(pair, problem.x0, jac=True, callback=keep, **options), reference)
    for frame, copy in frames:
        assert_array_equal(next(frame), copy)


def test_x_is_reused_if_nobody_keeps_it(case):
    problem, options, _ = case
    addresses = set()

    def pair(x):
        addresses.add(x.ctypes.data)
        return problem(x)

    assert minimize(pair, problem.x0, jac=True, **options).nfev > 12
    assert len(addresses) == 1


def test_the_gradient_may_be_x_itself():
    result = minimize(lambda x: (x @ x / 2, x), np.ones(70_000), jac=True, gtol=1e-10)
    assert np.abs(result.x).max() <= 1e-10


def failing(function, error, after):
    calls = iter(range(after))

    def wrapped(*args):
        if next(calls, None) is None:
            raise error
        return function(*args)

    return wrapped


@pytest.mark.parametrize("where", ["fun", "jac", "precond", "callback"])
@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_propagates_with_the_best_point(where, kind, setting):
    recorded, error = Recorded(rosenbrock), kind("boom")
    parts = {
        "fun": lambda x: rosenbrock(x)[0],
        "jac": lambda x: recorded(x)[1],
        "precond": lambda v: v,
        "callback": lambda x: None,
    }
    parts[where] = failing(parts[where], error, after=7)
    with pytest.raises(kind) as caught:
        minimize(x0=np.zeros(6), **parts, **setting)
    assert caught.value is error
    best = error.ywlcg_result
    assert (best.success, best.status) == (False, Status.INTERRUPTED)
    assert best.fun == min(f for f, _ in recorded.values)
    assert_evaluated(best, rosenbrock)


def test_stop_iteration_from_fun_is_an_exception_like_any_other():
    with pytest.raises(StopIteration) as caught:
        minimize(failing(bowl, StopIteration(), 0), ORIGIN, jac=True)
    assert_array_equal(caught.value.ywlcg_result.x, ORIGIN)


@pytest.fixture
def ctrl_c():
    """A process that was started in the background ignores SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield signal.SIGINT
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_interrupts_a_compiled_run(ctrl_c):
    """The timer's thread can run only because the solve has let go of the GIL."""
    problem = problems.get("dixon3dq", 300_000)
    threading.Timer(0.2, signal.raise_signal, [ctrl_c]).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(problem, problem.x0, max_time=30)
    assert caught.value.ywlcg_result.status is Status.INTERRUPTED
    assert_evaluated(caught.value.ywlcg_result, problem)


def solve_one(number, n=1200, **options):
    problem = problems.get(number, n)
    return minimize(problem, problem.x0, **options)


def test_solves_on_threads_match_solves_alone():
    numbers = [3, 5, 21, 35, 44, 52]
    with ThreadPoolExecutor(4) as pool:
        for number, result in zip(numbers, pool.map(solve_one, numbers), strict=True):
            assert_same_run(result, solve_one(number))


def test_python_objectives_on_threads_may_hand_their_arrays_to_another_thread():
    def solve(number, n, options):
        problem, kept = problems.get(number, n), []

        def pair(x):
            kept.append((keepers.submit(np.ravel, x), x.copy()))
            return keepers.submit(problem, x).result()

        result = minimize(pair, problem.x0, jac=True, maxiter=30, **options)
        assert all(np.array_equal(view.result(), copy) for view, copy in kept)
        return result

    jobs = [
        (number, n, options)
        for number in (3, 35, 44)
        for n, options in [(120, {"memory": "full"}), (1200, {"grid": (1200,)}), (72_000, {})]
    ]
    with ThreadPoolExecutor(2) as keepers, ThreadPoolExecutor(4) as pool:
        for job, result in zip(jobs, pool.map(lambda job: solve(*job), jobs), strict=True):
            assert_same_run(result, solve(*job))


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL")
def test_importing_leaves_the_gil_off():
    check = "import sys, ywlcg.core, ywlcg.compat, ywlcg.paper; sys.exit(sys._is_gil_enabled())"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_a_solve_inside_an_objective_changes_neither():
    alone = solve_one(3, 4)

    def outer(x):
        assert_same_run(solve_one(3, 4), alone)
        return bowl(x)

    assert_same_run(minimize(outer, ORIGIN, jac=True), minimize(bowl, ORIGIN, jac=True))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a dependable fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_can_use_threads():
    options = {"n": 400_000, "threads": 2, "maxiter": 5}
    in_parent = solve_one(3, **options)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_same_run(pool.apply_async(solve_one, (3,), options).get(60), in_parent)


@pytest.mark.parametrize(
    ("n", "options", "vectors"),
    [
        (10**6, {"memory": 0}, 6),
        (10**6, {"memory": 0, "bounds": (0.5, 3)}, 6.5),  # with active_mask, and its making
        (10**6, {}, 13.2),
        (10**6, {"memory": 5}, 13.2),
        (10**4, {"memory": 5}, 18.5),
    ],
)
def test_storage_is_what_the_docs_say(n, options, vectors):
    def quartic(x, g):
        np.power(x, 3, out=g)
        return x @ g / 4

    x0 = np.linspace(1, 2, n)
    tracemalloc.start()
    minimize(quartic, x0, jac="inplace", maxiter=8, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 5 * 8 * n < peak < vectors * 8 * n + 100_000


def test_100_000_solves_leak_nothing():
    """The solver allocates only through Python and NumPy, whose blocks are all counted here."""
    problem, x0 = problems.get("raydan2", 3), np.ones(3)

    def square(x):
        return 1.0, x

    def broken(x):
        raise ArithmeticError

    calls = [
        {"fun": problem},
        {"fun": problem, "memory": 2, "predict": True, "precond": x0, "maxiter": 2},
        {"fun": square, "jac": True, "maxfun": 2, "callback": square},
        {"fun": broken, "jac": True},
        {"fun": square, "jac": True, "precond": broken},
    ]

    def blocks_after(rounds):
        raised = 0
        for options in calls * rounds:
            try:
                minimize(x0=x0, **options)
            except ArithmeticError:
                raised += 1
        assert raised == 2 * rounds
        gc.collect()
        return sys.getallocatedblocks(), [sys.getrefcount(v) for v in (x0, square, broken, problem)]

    blocks, references = blocks_after(200)
    later_blocks, later_references = blocks_after(20_000)
    assert later_references == references
    assert later_blocks - blocks < 500
