"""Limits, callbacks and the ways of watching a run."""

import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import CENTRE, ORIGIN, Recorded, assert_evaluated, bowl, rosenbrock

from ywlcg import Status, minimize, plot_trace

START = np.resize([-1.2, 1], 8)


@pytest.mark.parametrize("maxiter", [0, 1, 7])
def test_maxiter(maxiter, setting):
    result = minimize(rosenbrock, START, jac=True, maxiter=maxiter, **setting)
    assert (result.success, result.status, result.nit) == (False, Status.MAX_ITERATIONS, maxiter)
    assert f"maxiter = {maxiter}" in result.message
    assert_evaluated(result, rosenbrock)


def test_max_time():
    result = minimize(lambda x: time.sleep(0.01) or rosenbrock(x), START, jac=True, max_time=0.03)
    assert (result.success, result.status) == (False, Status.MAX_TIME)
    assert result.nfev <= 3
    assert_evaluated(result, rosenbrock)


@pytest.mark.parametrize("extra", [{}, {"precond": np.linspace(0.1, 30, 20)}])
def test_no_trial_goes_beyond_max_step(setting, extra):
    iterate, longest = [ORIGIN], []

    def fun(x):
        longest.append(np.linalg.norm(x - iterate[-1]))
        return bowl(x)

    result = minimize(
        fun, ORIGIN, jac=True, max_step=0.05, callback=iterate.append, **setting, **extra
    )
    assert_allclose(result.x, CENTRE, atol=1e-6)
    assert_allclose(max(longest), 0.05, rtol=1e-6)


def test_a_start_that_passes_the_test_is_returned_at_once():
    result = minimize(bowl, CENTRE, jac=True, maxiter=0, maxfun=1)
    assert (result.success, result.nit, result.nfev, result.njev) == (True, 0, 1, 1)
    assert result.x is not CENTRE


def test_gtol_outranks_tol():
    assert minimize(bowl, ORIGIN, jac=True, tol=1e9).nit == 0
    assert minimize(bowl, ORIGIN, jac=True, tol=1e9, gtol=1e-3).gradient_norm <= 1e-3


def test_jac_is_not_called_where_f_is_not_finite():
    jac = Recorded(lambda x: 100 - 1 / x)
    fun = Recorded(lambda x: 100 * x[0] - np.log(x[0]) if x[0] > 0 else np.inf)
    result = minimize(fun, [0.5], jac=jac)
    assert min(jac.points) > 0
    assert result.njev == len(jac.points) < len(fun.points) == result.nfev
    assert_allclose(result.x, 0.01)


def test_stop_iteration_ends_the_run_at_that_step():
    seen = []

    def callback(*, intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 3:
            raise StopIteration

    result = minimize(rosenbrock, START, jac=True, callback=callback)
    assert (result.success, result.status, result.nit) == (False, Status.STOPPED, 3)
    assert (result.fun, result.nfev) == (seen[-1].fun, seen[-1].nfev)
    assert_array_equal(result.x, seen[-1].x)


def test_the_trace_describes_each_step():
    points = [START]
    result = minimize(rosenbrock, START, jac=True, gtol=1e-5, trace=True, callback=points.append)
    trace = result.trace
    assert_array_equal(trace["nit"], np.arange(1, result.nit + 1))
    assert_array_equal(trace["fun"], [rosenbrock(x)[0] for x in points[1:]])
    assert_allclose(trace["distance"], np.linalg.norm(np.diff(points, axis=0), axis=1), rtol=1e-6)
    assert (trace["nfev"][-1], trace["gradient_norm"][-1]) == (result.nfev, result.gradient_norm)
    assert "trace" in repr(result)


def test_plot_trace_draws_the_gradient_norm(tmp_path):
    pytest.importorskip("matplotlib")
    result = minimize(rosenbrock, START, jac=True, gtol=1e-5, trace=True)
    figure = plot_trace(result, tmp_path / "run.png")
    assert_array_equal(figure.axes[1].lines[0].get_ydata(), result.trace["gradient_norm"])
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="trace=True"):
        plot_trace(minimize(bowl, ORIGIN, jac=True))


def test_progress_and_disp_print_and_the_default_is_silent(capsys):
    pytest.importorskip("tqdm")
    minimize(bowl, ORIGIN, jac=True)
    assert capsys.readouterr() == ("", "")
    result = minimize(bowl, ORIGIN, jac=True, progress=True, disp=True)
    out, err = capsys.readouterr()
    assert result.message in out
    assert f"{result.nit} steps" in err
    assert f"|g|={result.gradient_norm:.2e}" in err


def test_a_missing_extra_says_what_to_install(monkeypatch):
    for module in ("tqdm.auto", "matplotlib.pyplot", "mpi4py"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match="pip install tqdm"):
        minimize(bowl, ORIGIN, jac=True, progress=True)
    with pytest.raises(ImportError, match="pip install mpi4py"):
        minimize(bowl, ORIGIN, jac=True, comm="world")
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot_trace(minimize(bowl, ORIGIN, jac=True, trace=True))
