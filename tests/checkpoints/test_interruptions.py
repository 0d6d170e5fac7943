"""Ctrl-C inside `Solver.tell`, and files that lack a field."""

import itertools
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import advance, assert_evaluated, assert_same_run

from ywlcg import Solver, Status
from ywlcg._grids.preconditioner import GridPreconditioner
from ywlcg._grids.spectrum import Spectrum

N = 1000
SOLUTION = np.arange(1, N + 1) * np.arange(N, 0, -1) / (2 * N**2)
WEIGHTS = np.geomspace(1, 1e3, 12)


def string(x):
    pull = -np.diff(x, 2, prepend=0, append=0)
    return x @ (pull / 2 - N**-2.0), pull - N**-2.0


def well(x):
    return WEIGHTS @ np.cosh(x - 1), WEIGHTS * np.sinh(x - 1)


def interrupted(function, call, error=KeyboardInterrupt):
    """It raises in that one call, after doing its work."""
    calls = itertools.count()

    def wrapped(*args):
        result = function(*args)
        if next(calls) == call:
            raise error
        return result

    return wrapped


def stop_and_go_on(solver, fun, path, **given):
    """Return the result, which is the same in this process and from a checkpoint."""
    with pytest.raises(KeyboardInterrupt) as caught:
        advance(solver, fun)
    assert_evaluated(caught.value.ywlcg_result, fun)
    assert solver.result().status is Status.RUNNING
    solver.save(path)
    result = advance(solver, fun).result()
    assert_same_run(advance(Solver.load(path, **given), fun).result(), result)
    assert result.success
    return result


@pytest.mark.parametrize("grid", ["auto", N])
@pytest.mark.parametrize(
    ("owner", "name", "call"),
    [(GridPreconditioner, "record", call) for call in range(3)]
    + [(Spectrum, name, call) for name in ("learn", "apply") for call in (0, 1)],
)
def test_a_run_on_a_grid_goes_on(owner, name, call, grid, monkeypatch, tmp_path):
    monkeypatch.setattr(owner, name, interrupted(getattr(owner, name), call))
    result = stop_and_go_on(Solver(np.zeros(N), grid=grid), string, tmp_path / "run.npz")
    assert_allclose(result.x, SOLUTION, rtol=1e-5)
    assert result.nfev < N / 5  # without the grid, it takes N / 2 steps


@pytest.mark.parametrize("call", range(3))
@pytest.mark.parametrize("bounds", [None, (-5, 5)])
@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("make_precond", lambda x: 1 / (WEIGHTS * np.cosh(x - 1))),
        ("precond", lambda v: v / WEIGHTS),
    ],
)
def test_a_run_with_a_preconditioner_goes_on(name, function, bounds, call, tmp_path):
    solver = Solver(np.linspace(-2, 4, 12), bounds=bounds, **{name: interrupted(function, call)})
    result = stop_and_go_on(solver, well, tmp_path / "run.npz", **{name: function})
    assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize(
    ("error", "options", "status"),
    [
        (ZeroDivisionError, {}, Status.INTERRUPTED),
        (KeyboardInterrupt, {"maxfun": 1}, Status.MAX_EVALUATIONS),
    ],
)
def test_an_error_or_a_limit_still_ends_it(error, options, status):
    solver = Solver(np.zeros(12), make_precond=interrupted(np.ones_like, 0, error), **options)
    with pytest.raises(error):
        advance(solver, well)
    assert solver.result().status is status


def test_values_are_not_taken_twice_after_an_interrupt_that_follows_the_engine():
    solver = advance(Solver(np.zeros(12)), well, 3)
    values, run = well(solver.ask()), solver._saved.run

    class Late:
        """Python handles a signal as the compiled call returns."""

        tell = staticmethod(interrupted(run.tell, 0))

        def __getattr__(self, name):
            return getattr(run, name)

    solver._saved.run = Late()
    with pytest.raises(KeyboardInterrupt):
        solver.tell(*values)
    solver._saved.run = run
    with pytest.raises(RuntimeError, match="call ask"):
        solver.tell(*values)
    assert_same_run(advance(solver, well).result(), advance(Solver(np.zeros(12)), well).result())


def assert_each_is_needed(path, names, **given):
    with np.load(path) as file:
        fields = dict(file)
    assert names
    for name in names:
        np.savez(path, **{key: value for key, value in fields.items() if key != name})
        with pytest.raises(ValueError, match="damaged"):
            Solver.load(path, **given)


@pytest.mark.parametrize("evaluations", [3, 4, 7])
def test_a_file_without_a_field_of_its_bounds_or_grid_is_refused(evaluations, tmp_path):
    solver = Solver(np.zeros(N), grid=N, bounds=(-1, 1), gtol=1e-14)
    advance(solver, string, evaluations).save(path := tmp_path / "run.npz")
    with np.load(path) as file:
        names = [name for name in file if name.startswith(("bounds.", "learner."))]
    assert_each_is_needed(path, [*names, "settings.gtol"])


def test_a_file_of_version_6_goes_on_from_among_the_probes_of_its_grid(tmp_path):
    """That version called a probe a trial of a search."""
    solver = advance(Solver(np.zeros(N), grid=N), string, 2)
    solver.save(path := tmp_path / "run.npz")
    with np.load(path) as file:
        fields = {name: file[name] for name in file if not name.startswith("built.")}
    assert fields["stage"] == "build"
    np.savez(path, **fields | {"version": 6, "stage": "search", "notes_layout": "older"})
    assert_array_equal((old := Solver.load(path)).ask(), solver.ask())
    assert_same_run(advance(old, string).result(), advance(solver, string).result())


def test_a_file_that_builds_a_preconditioner_must_have_one(tmp_path):
    advance(Solver(np.zeros(12)), well, 3).save(path := tmp_path / "run.npz")
    np.savez(path, **{**np.load(path), "stage": "build"})
    with pytest.raises(ValueError, match="damaged"):
        Solver.load(path)


def test_a_file_without_the_point_of_its_preconditioner_is_refused(tmp_path):
    solver = advance(Solver(np.zeros(12), make_precond=np.ones_like), well, 1)
    solver.save(path := tmp_path / "run.npz")
    assert_each_is_needed(path, ["precond.x"], make_precond=np.ones_like)


@pytest.mark.skipif(sys.platform == "win32", reason="a whole path has only 260 characters")
@pytest.mark.parametrize("name", ["n" * 244, "n" * 255, "\N{GRINNING FACE}" * 63])
def test_any_name_that_the_system_allows_is_saved(name, tmp_path):
    (solver := advance(Solver(np.zeros(12)), well, 3)).save(tmp_path / name)
    assert_same_run(Solver.load(tmp_path / name).result(), solver.result())
