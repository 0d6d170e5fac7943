"""Calls that a new user makes, which must work or say what to do."""

import multiprocessing
import os
import sys
import time
from importlib.util import find_spec

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.optimize import rosen
from scipy.sparse.linalg import splu, spsolve
from support import assert_same_run, run_python

from ywlcg import minimize
from ywlcg._objectives.differences import calls

MATRIX = scipy.sparse.diags_array([-1, 2.1, -1], offsets=[-1, 0, 1], shape=(30, 30)).tocsc()
forks = pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="processes are not forked here"
)


@pytest.mark.parametrize("option", ["precond", "make_precond"])
@pytest.mark.parametrize(("load", "dtype"), [(1.0, "d"), (1.0, "f"), (1 + 2j, "d"), (1 + 2j, "D")])
def test_the_factors_of_the_hessian_are_a_preconditioner(load, dtype, option):
    factors, loads = splu(MATRIX.astype(dtype)), np.full(30, load)

    def energy(x):
        return np.vdot(x, MATRIX @ x / 2 - loads).real, MATRIX @ x - loads

    given = {option: factors if option == "precond" else lambda x: factors}
    result = minimize(energy, 0 * loads, jac=True, gtol=1e-3, **given)
    assert result.nit == 1
    assert_allclose(result.x, spsolve(MATRIX, np.ones(30)) * load, rtol=1e-3)


def test_hess_inv0_points_to_precond():
    with pytest.raises(TypeError, match=r"hess_inv0.*as precond"):
        minimize(rosen, [0, 0], hess_inv0=np.eye(2))


@pytest.mark.parametrize("jac", [None, lambda x: 10 - 0.5 / x])
def test_an_error_at_a_trial_point_says_to_return_inf_and_that_works(jac):
    def plain(x):
        return 10 * x[0] - np.log(np.linalg.cholesky(x[None])[0, 0])

    with pytest.raises(np.linalg.LinAlgError) as caught:
        minimize(plain, [0.4], jac=jac)
    assert "return inf" in caught.value.__notes__[0]
    assert_allclose(minimize(lambda x: plain(x) if x > 0 else np.inf, [0.4], jac=jac).x, 0.05, 1e-5)
    with pytest.raises(np.linalg.LinAlgError) as caught:
        minimize(plain, [-1], jac=jac)
    assert not hasattr(caught.value, "__notes__")  # there is nowhere to back away to from x0


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_a_callback_may_be_annotated_with_a_type_that_is_not_imported():
    steps = []

    def callback(intermediate_result: OptimizeResult) -> None:  # noqa: F821
        steps.append(intermediate_result.nit)

    assert minimize(rosen, [0, 0], callback=callback).nit == steps[-1]


def stuck_outside(x, process):
    if os.getpid() != process:
        time.sleep(600)
    return rosen(x)


@forks
def test_workers_that_hang_are_done_without(monkeypatch):
    monkeypatch.setattr(calls, "_SECONDS_TO_FORK", 0)
    with pytest.warns(RuntimeWarning, match="pass workers=.*ThreadPoolExecutor"):
        result = minimize(stuck_outside, [0, 0], os.getpid(), workers=2)
    assert_same_run(result, minimize(rosen, [0, 0]))
    assert not multiprocessing.active_children()


SCRIPTS = {
    "jax": "import jax.numpy as jnp\nbig = jnp.ones(10**5)\nsum = lambda: jnp.sum(big * 2)",
    "torch": "import torch\ntorch.set_num_threads(2)\nbig = torch.ones(10**5)\nsum = big.sum",
}


@forks
@pytest.mark.parametrize("library", SCRIPTS)
def test_a_script_with_workers_finishes_after_a_library_has_started_threads(library, tmp_path):
    if not find_spec(library):
        pytest.skip(f"needs {library}")
    code = f"""{SCRIPTS[library]}
import ywlcg
ywlcg._objectives.differences.calls._SECONDS_TO_FORK = 0.2
def fun(x):
    return float(sum()) * ((x - 2) ** 2).sum()
sum()
print(ywlcg.minimize(fun, [0, 0], workers=2).x.round(4))
"""
    assert run_python(tmp_path, "-c", code).stdout == "[2. 2.]\n"
