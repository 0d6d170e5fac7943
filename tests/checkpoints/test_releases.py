"""What earlier releases stored. The files in data/ were written by them: never write one again."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import DATA, ROOT, advance, random_nonconvex, rosenbrock

import ywlcg
from benchmarks.problems.grids import PROBLEMS
from ywlcg import Solver, Status

# Solver(np.zeros(6), memory=3, predict=True, precond=1 / np.arange(1, 7), gtol=1e-8, trace=True)
# on the Rosenbrock function, saved after 15 evaluations and one more ask.
VERSION_1 = DATA / "checkpoint-v1.npz"
UNITS = np.geomspace(1e-5, 1e5, 6)


def unpickled(name):
    pytest.importorskip("numpy._core", reason="NumPy 1.26.0 cannot read the pickles of NumPy 2")
    return pickle.loads((DATA / f"{name}.pickle").read_bytes())


def test_version_1_opens_whole_and_finishes():
    solver, stored = Solver.load(VERSION_1), np.load(VERSION_1)
    assert_array_equal(solver.ask(), stored["x_trial"])
    assert_array_equal(solver.result().trace, stored["trace"])
    assert solver.result().nfev == 15
    result = advance(solver, rosenbrock).result()
    assert result.success
    assert result.gradient_norm <= 1e-8
    assert_allclose(result.x, 1, atol=1e-7)


def test_version_1_keeps_its_options_and_pairs(tmp_path):
    Solver.load(VERSION_1).save(tmp_path / "again.npz")
    written, stored = np.load(tmp_path / "again.npz"), np.load(VERSION_1)
    kept = [name for name in stored if name.startswith(("options.", "settings.", "memory."))]
    assert {"memory.s", "memory.y", "options.gtol", "settings.psi1"} < set(kept)
    for name in (*kept, "x", "g", "d", "precond.diagonal", "asked"):
        assert_allclose(written[name], stored[name], rtol=0, atol=0, err_msg=name)


@pytest.mark.parametrize("name", ["unstarted", "memory", "plain", "probing", "paper", "finished"])
def test_a_pickled_solver_of_version_1_is_where_it_was_and_goes_on(name):
    """Each is on the Rosenbrock function, stored with its open ask and its result so far."""
    solver, ask, then = unpickled("solvers-v1")[name].values()
    now = solver.result()
    assert then.status is now.status
    for field in then.keys() - {"message", "x"}:
        assert_array_equal(now[field], then[field], err_msg=field)
    # The best point is stored as x + a d, which a back end without FMA rounds twice.
    assert_allclose(now.x, then.x, rtol=1e-15)
    assert solver.done == (ask is None)
    if ask is not None:
        solver.tell(*rosenbrock(ask))  # the ask is still open
    result = advance(solver, rosenbrock).result()
    if name == "paper":
        fresh = ywlcg.minimize(rosenbrock, np.zeros(6), jac=True, preset="paper", trace=True)
        assert_array_equal(result.trace["nfev"][:10], fresh.trace["nfev"][:10])
    else:
        assert_allclose(result.x, 1, atol=1e-6)
        assert result.success or name == "probing"  # whose gtol is 0


def test_version_2_keeps_its_open_ask_and_pairs_and_finishes(tmp_path):
    old, solver = np.load(DATA / "checkpoint-v2.npz"), Solver.load(DATA / "checkpoint-v2.npz")
    solver.save(tmp_path / "again.npz")
    new = np.load(tmp_path / "again.npz")
    for name in ("x", "x_trial", "memory.s", "memory.y", "trace", "evaluations", "asked"):
        np.testing.assert_array_equal(new[name], old[name])
    solver.tell(*rosenbrock(old["x_trial"]))
    result = advance(solver, rosenbrock).result()
    assert result.success
    assert result.gradient_norm < 1e-6


def stiff_chain(x):
    f, g = rosenbrock(x * UNITS)
    return f, g * UNITS


@pytest.mark.parametrize("name", ["bounded", "single", "probing", "rescaled", "diverged"])
def test_a_pickled_solver_of_version_3_is_where_it_was_and_goes_on(name):
    """As for version 1. "rescaled" has memory=0, and "diverged" has ended on a logistic loss."""
    solver, ask, then = unpickled("solvers-v3")[name].values()
    now, fun = solver.result(), stiff_chain if name == "rescaled" else rosenbrock
    assert then.status is now.status
    for field in then.keys() - {"message"}:
        assert_array_equal(now[field], then[field], err_msg=field)
    if name == "diverged":
        assert "levelled off" in now.message
        return
    assert_array_equal(solver.ask(), ask)
    result = advance(solver, fun).result()
    assert result.success, result.message
    expected = {"bounded": 0.5, "rescaled": 1 / UNITS[0]}.get(name, 1)
    assert_allclose(result.x[0], expected, rtol=1e-4)


def test_a_pickled_solver_of_version_4_goes_on():
    solver, ask, then = unpickled("solvers-v4")["narrowed"].values()
    assert_array_equal(solver.ask(), ask)
    assert_array_equal(solver.result().x, then.x)
    assert_allclose(advance(solver, rosenbrock).result().x, 1, atol=1e-6)


def test_other_pickled_objects_of_version_1_open():
    stored = unpickled("objects-v1")
    assert stored["status"] is Status.ROUNDING_FLOOR
    assert isinstance(stored["check"], ywlcg.GradientCheck)
    assert stored["check"].ok
    assert_array_equal(stored["profile"].fractions["a"], [0.5, 1])
    assert stored["problem"].n == 10
    names = ("minimize", "check_gradient", "plot_trace", "performance_profile", "show_config")
    assert stored["functions"] == [getattr(ywlcg, name) for name in names]


@pytest.mark.parametrize("extra", [{}, {"precond": np.linspace(1, 2, 12)}])
def test_a_run_goes_on_from_any_point_without_its_working_notes(setting, extra, tmp_path):
    """As it must in a release whose heuristics have changed."""
    fun, x0 = random_nonconvex(4)
    solver, path = Solver(x0, **setting, **extra), tmp_path / "run.npz"
    while not solver.done:
        ask = solver.ask()
        solver.save(path)
        np.savez(path, **{**np.load(path), "notes_layout": "of another release"})
        other = Solver.load(path)
        assert_array_equal(other.ask(), ask)
        assert_array_equal(other.result().x, solver.result().x)
        result = advance(other, fun).result()
        assert result.success, result.message
        assert result.gradient_norm < 1e-6
        advance(solver, fun, 3)


def test_make_precond_is_still_renewed_without_the_working_notes(tmp_path):
    (fun, x0), points = random_nonconvex(4), []

    def make(x):
        points.append(x)
        return np.ones(12)

    advance(Solver(x0, make_precond=make), fun, 5).save(path := tmp_path / "run.npz")
    np.savez(path, **{**np.load(path), "notes_layout": "of another release"})
    solver = Solver.load(path, make_precond=make)
    points.clear()
    assert advance(solver, fun).result().success
    assert len(points) >= 3


def test_every_field_is_documented(tmp_path):
    Solver.load(VERSION_1).save(tmp_path / "again.npz")
    page = ROOT / "docs" / "reference" / "checkpoint-format.md"
    words = set(re.findall(r"\w+", page.read_text("utf-8")))
    names = [name for name in np.load(tmp_path / "again.npz") if "settings." not in name]
    assert {part for name in names for part in name.split(".")} - {"gtol", "predict"} <= words


@pytest.mark.parametrize(
    "name",
    [
        "searching",
        "probing",
        "probing without pairs",
        "probing in bounds",
        "remade",
        "grid",
        "finished",
    ],
)
def test_a_pickled_solver_of_version_6_is_where_it_was_and_goes_on(name):
    """As for version 1. "remade" has make_precond, and "grid" is on a membrane."""
    solver, ask, then = unpickled("solvers-v6")[name].values()
    now = solver.result()
    assert (now.status, now.grid) == (then.status, then.grid)
    for field in then.keys() - {"message", "grid", "x"}:
        assert_array_equal(now[field], then[field], err_msg=field)
    assert_allclose(now.x, then.x, rtol=1e-12)
    assert solver.done == (ask is None)
    if ask is not None:
        assert_array_equal(solver.ask(), ask)
    fun, x0 = PROBLEMS["membrane"](60) if name == "grid" else (rosenbrock, np.zeros(6))
    result = advance(solver, fun).result()
    assert result.success, result.message
    assert result.fun == pytest.approx(ywlcg.minimize(fun, x0, jac=True).fun, rel=1e-9, abs=1e-15)
