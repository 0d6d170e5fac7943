import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import rosen, rosen_der
from support import Recorded, assert_same_run, rosenbrock

import ywlcg

START = np.array([-1.2, 1, 0.3])


def through_scipy(fun=rosen, **arguments):
    return optimize.minimize(fun, START, method=ywlcg.minimize, **arguments)


@pytest.mark.parametrize(("fun", "jac"), [(rosen, rosen_der), (rosenbrock, True), (rosen, None)])
def test_the_iterates_are_those_of_the_direct_call(fun, jac):
    ours, theirs, counted = [], [], Recorded(fun)
    direct = ywlcg.minimize(fun, START, jac=jac, tol=1e-6, memory=0, callback=ours.append)
    result = through_scipy(
        counted, jac=jac, tol=1e-6, options={"memory": 0}, callback=theirs.append
    )
    assert_same_run(result, direct)
    assert_array_equal(theirs, ours)
    assert len(counted.points) == direct.nfev


def test_a_script_for_cg_needs_one_word_changed(capsys):
    options = {"gtol": 1e-7, "norm": 2, "maxiter": 500, "disp": True, "return_all": True}
    options |= {"c1": 1e-4, "c2": 0.4, "eps": 1e-8, "finite_diff_rel_step": None}
    theirs = optimize.minimize(rosen, START, jac=rosen_der, method="CG", options=options)
    ours = through_scipy(jac=rosen_der, options=options | {"workers": None})
    assert theirs.keys() <= ours.keys()
    assert_allclose(ours.x, theirs.x, atol=1e-5)
    assert len(ours.allvecs) == ours.nit + 1
    assert_array_equal([ours.allvecs[0], ours.allvecs[-1]], [START, ours.x])
    assert ours.message in capsys.readouterr().out


def test_c1_and_c2_are_delta_and_sigma():
    mapped = through_scipy(jac=rosen_der, options={"c2": 0.01})
    assert_same_run(mapped, ywlcg.minimize(rosen, START, jac=rosen_der, delta=1e-4, sigma=0.01))
    assert mapped.nfev != through_scipy(jac=rosen_der).nfev


@pytest.mark.parametrize(("name", "step"), [("eps", 1e-3), ("finite_diff_rel_step", 1.2e-3)])
def test_a_given_difference_step_is_used(name, step):
    fun = Recorded(rosen)
    through_scipy(fun, options={name: 1e-3, "maxiter": 0})
    assert_allclose(fun.points[1] - START, [step, 0, 0])


@pytest.mark.parametrize(
    "arguments",
    [{"hess": optimize.rosen_hess, "memory": 0}, {"hessp": id, "memory": 0}, {"workers": map}],
)
def test_what_has_no_effect_draws_a_warning(arguments):
    with pytest.warns(RuntimeWarning, match="has no effect"):
        assert ywlcg.minimize(rosen, START, jac=rosen_der, **arguments).success


@pytest.mark.filterwarnings("error")
def test_what_libraries_pass_through_scipy_is_taken_quietly():
    options = {"maxcor": 4, "maxls": 50, "iprint": -1, "maxiter": 100.1}
    result = through_scipy(jac=rosen_der, hess=optimize.rosen_hess, options=options)
    direct = ywlcg.minimize(rosen, START, jac=rosen_der, hess=optimize.rosen_hess, memory=4)
    assert_same_run(result, direct)
    assert through_scipy(jac=rosen_der, options={"maxiter": 2.5}).nit == 3


def test_an_unknown_option_warns_through_scipy_and_raises_in_a_direct_call():
    with pytest.warns(optimize.OptimizeWarning, match="gtoll.*gtol"):
        assert through_scipy(jac=rosen_der, options={"gtoll": 1}).success
    with pytest.raises(TypeError, match="gtoll"):
        ywlcg.minimize(rosen, START, jac=rosen_der, gtoll=1)


def test_it_is_the_local_solver_of_the_global_methods():
    def direct(fun, x0, jac, **ignored):
        return ywlcg.minimize(fun, x0, jac=jac)

    def hop(method):
        local = {"method": method, "jac": rosen_der}
        return optimize.basinhopping(rosen, START, niter=5, minimizer_kwargs=local, seed=0)

    def anneal(method):
        local = {"method": method, "jac": rosen_der}
        return optimize.dual_annealing(
            rosen, [(-2, 2)] * 3, maxiter=20, minimizer_kwargs=local, seed=0
        )

    for search in (hop, anneal):
        result = search(ywlcg.minimize)
        assert_same_run(result, search(direct))
        assert_allclose(result.x, 1, atol=1e-6)
