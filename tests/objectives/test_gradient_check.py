import numpy as np
import pytest
from support import CENTRE, ORIGIN, bowl

from benchmarks.problems.families import FAMILIES, draw
from ywlcg import check_gradient, problems


def bowl_value(x):
    return bowl(x)[0]


@pytest.mark.parametrize("number", problems.names())
def test_check_gradient_passes_a_right_gradient(number):
    problem = problems.get(number, 600)
    assert check_gradient(problem, problem.x0 + 0.1 * np.sin(np.arange(600)))


@pytest.mark.parametrize("n", [10, 200_000])
def test_check_gradient_finds_one_wrong_entry_in_few_evaluations(n):
    def spoilt(x):
        g = np.sin(x)
        g[[3, n - 2]] *= [-1, 1.5]
        return -np.cos(x).sum(), g

    x = np.linspace(0.5, 2, n)
    check = check_gradient(spoilt, x)
    assert not check.ok
    assert check.nfev <= 30
    assert check_gradient(spoilt, x, locate=True).components == (3, n - 2)


def test_check_gradient_takes_each_form_of_jac():
    def inplace(x, g, factor):
        f, g[:] = bowl(x)
        return factor * f

    assert check_gradient(inplace, ORIGIN, (1,), jac="inplace")
    assert not check_gradient(inplace, ORIGIN, (1.001,), jac="inplace")
    assert check_gradient(bowl_value, CENTRE, jac=lambda x: bowl(x)[1])
    assert check_gradient(lambda x: [np.float32(v) for v in bowl(x)], ORIGIN)
    assert check_gradient(lambda z: (np.vdot(z, z).real, 2 * z), [1 + 2j, -1j])
    assert not check_gradient(lambda z: (np.vdot(z, z).real, 2 * z.conj()), [1 + 2j, -1j])
    with pytest.raises(ValueError, match="jac must be"):
        check_gradient(bowl_value, ORIGIN, jac=None)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "family", ["regressions", "likelihoods", "curve fits", "distribution fits"]
)
def test_check_gradient_sees_every_variable_whatever_its_units(family):
    for seed in range(15):
        case = draw(family, seed)
        for i in range(case.x0.size):
            factors = np.where(np.arange(case.x0.size) == i, [0, -1, 1.1][seed % 3], 1)

            def spoilt(x, fun=case.fun, factors=factors):
                return fun(x)[0], fun(x)[1] * factors

            assert check_gradient(spoilt, case.x0, locate=True).components == (i,)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "wrong gradients"])
def test_check_gradient_passes_the_right_gradients_of_the_battery(family):
    cases = [draw(family, seed) for seed in range(30)]
    assert all(check_gradient(case.fun, case.x0) for case in cases)


def test_check_gradient_sees_a_narrow_feature_far_from_zero():
    def dip(x, factor):
        z = (x - 59000) / 0.05
        return -np.exp(-z @ z), factor * 2 * z / 0.05 * np.exp(-z @ z)

    assert check_gradient(dip, [59000.02], (1,))
    assert not check_gradient(dip, [59000.02], (1.01,))


def test_in_float32_fun_sees_that_type_and_a_wrong_entry_is_found():
    found = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        mixing, x = rng.normal(size=(40, 8)).astype("f4"), rng.normal(size=8)

        def fun(x, factor, mixing=mixing):
            assert x.dtype == np.float32
            u = mixing @ x
            return np.logaddexp(u, -u).sum(), factor * (np.tanh(u) @ mixing)

        assert check_gradient(fun, x, (1,), dtype=np.float32)
        wrong = np.where(np.arange(8) == 5, -1, 1)
        found.append(check_gradient(fun, x, (wrong,), dtype=np.float32, locate=True).components)
    assert set(found) <= {(5,), ()}
    assert found.count((5,)) >= 33  # f in float32 can be too coarse to follow one variable
