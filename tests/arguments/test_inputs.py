"""Input as people bring it, and the errors for input that cannot work."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import CENTRE, ORIGIN, assert_same_run, bowl

from ywlcg import minimize

REFERENCE = minimize(bowl, ORIGIN, jac=True)


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "x0",
    [
        [0] * 20,
        (0.0,) * 20,
        np.zeros(20, "f4"),
        np.zeros(20, ">f8"),
        np.zeros(20, object),
        np.zeros(40)[::2],
        np.zeros(161, "u1")[1:].view("f8"),
        read_only(np.zeros(20)),
    ],
)
def test_any_x0_gives_the_same_run(x0):
    assert_same_run(minimize(bowl, x0, jac=True), REFERENCE)


def test_pandas_serves_for_x0_and_g():
    series = pytest.importorskip("pandas").Series
    result = minimize(lambda x: (bowl(x)[0], series(bowl(x)[1])), series(ORIGIN), jac=True)
    assert_same_run(result, REFERENCE)


@pytest.mark.parametrize(
    "convert",
    [
        lambda f, g: (np.array(f), g.tolist()),
        lambda f, g: ([f], g[:, None]),
        lambda f, g: [np.array([[f]]), g.astype(">f8")],
        lambda f, g: (f + 0j, np.repeat(g, 2)[::2]),
        lambda f, g: (f, read_only(g)),
    ],
)
def test_any_f_and_g_give_the_same_run(convert):
    assert_same_run(minimize(lambda x: convert(*bowl(x)), ORIGIN, jac=True), REFERENCE)


def test_every_form_of_jac_and_args_gives_the_same_run():
    def inplace(x, g, factor):
        f, g[:] = bowl(factor * x)
        return f

    value, gradient = (lambda x, k: bowl(k * x)[0]), (lambda x, k: bowl(k * x)[1])
    assert_same_run(minimize(inplace, ORIGIN, 1, jac="InPlace"), REFERENCE)
    assert_same_run(minimize(value, ORIGIN, (1,), jac=gradient), REFERENCE)
    assert_same_run(minimize(value, ORIGIN, np.ones(20), jac=gradient), REFERENCE)
    options = {"method": "MTTHS", "line_search": "YWL", "memory": "Auto", "maxiter": 1e4}
    assert_same_run(minimize(bowl, ORIGIN, jac=np.True_, **options), REFERENCE)


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_shape_of_x0_is_kept(order):
    shapes = set()

    def fun(x):
        shapes.add(x.shape)
        f, g = bowl(x.ravel())
        return f, np.asarray(g.reshape(4, 5), order=order)

    x0 = np.asarray(np.arange(20.0).reshape(4, 5), order=order)
    result = minimize(fun, x0, jac=True, callback=lambda x: shapes.add(x.shape))
    assert shapes == {(4, 5)} == {result.x.shape, result.jac.shape}
    assert_same_run(result, minimize(bowl, np.arange(20.0), jac=True, predict=False))


@pytest.mark.parametrize("x0", [3, 3.0, np.float32(3), np.array(3.0)])
def test_a_scalar_is_one_variable(x0):
    result = minimize(lambda x: ((x - 1) ** 2, 2 * (x[0] - 1)), x0, jac=True)
    assert result.x.shape == (1,)
    assert_allclose(result.x, 1)


def test_complex_x_is_solved_as_reals():
    def fun(z):
        f, g = bowl(z.view(float))
        return f, g.view(complex)

    result = minimize(fun, np.zeros(10, "c8"), jac=True)
    assert result.x.dtype == complex
    np.testing.assert_array_equal(result.x.view(float), REFERENCE.x)
    for options in ({"jac": True, "precond": np.arange(1, 11)}, {"fun": lambda z: fun(z)[0]}):
        result = minimize(**{"fun": fun, "x0": np.zeros(10, complex), **options})
        assert_allclose(result.x.view(float), CENTRE, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"x0": []}, ValueError, "x0 must hold at least one"),
        ({"x0": [1, np.nan]}, ValueError, r"x0\[1\] = nan"),
        ({"x0": [[1, -np.inf]]}, ValueError, r"x0\[0, 1\] = -inf"),
        ({"x0": None}, TypeError, "x0 must be an array"),
        ({"x0": "abc"}, TypeError, "x0 must be an array"),
        ({"x0": [[1], [1, 2]]}, TypeError, "x0 must be an array"),
        ({"x0": np.broadcast_to(0.0, 2**55)}, MemoryError, "allocate"),
        ({"memory": 10**15}, MemoryError, "allocate"),
        ({"fun": 3}, TypeError, "fun must be callable"),
        ({"fun": lambda x: (1.0, x[:3])}, ValueError, r"gradient .*\(20,\).*\(3,\)"),
        ({"fun": lambda x: (1.0, None)}, TypeError, "gradient .*None"),
        ({"fun": lambda x: (1.0, x + 1j)}, TypeError, "gradient .* must be real"),
        ({"fun": lambda x: (x, x)}, ValueError, r"fun must return one number.*\(20,\)"),
        ({"fun": lambda x: (None, x)}, TypeError, "fun must return a real number.*None"),
        ({"fun": lambda x: (1j, x)}, TypeError, "fun must return a real number"),
        ({"fun": lambda x: 1.0}, TypeError, r"must return \(f, gradient\)"),
        ({"jac": None}, TypeError, "pass jac=True"),
        ({"jac": "4-point"}, ValueError, "jac must be"),
        ({"method": "CG"}, ValueError, "method must be 'mtths' or 'ttprp', got 'CG'"),
        ({"line_search": 1}, ValueError, "line_search must be"),
        ({"preset": "fast"}, ValueError, "preset must be"),
        ({"delta": 0.5}, ValueError, r"delta must lie in \(0, 1/2\), got 0.5"),
        ({"delta1": 0.1}, ValueError, "delta1 must lie"),
        ({"sigma": 0.05}, ValueError, "sigma must lie"),
        ({"psi": (1, 0, 1)}, ValueError, "psi must be positive"),
        ({"psi": (1, 1)}, ValueError, "psi must be one number or three"),
        ({"gtol": -1}, ValueError, "gtol must be at least 0"),
        ({"tol": np.nan}, ValueError, "tol must be at least 0"),
        ({"gtol": "1e-5"}, TypeError, "gtol must be a number"),
        ({"norm": 0}, ValueError, "norm must be"),
        ({"memory": 2.5}, ValueError, "memory must be"),
        ({"maxfun": 0}, ValueError, "maxfun must be"),
        ({"max_time": -1}, ValueError, "max_time must be"),
        ({"max_step": 0}, ValueError, "max_step must be"),
        ({"memory": -1}, ValueError, "memory must be"),
        ({"memory": "some"}, ValueError, "memory must be"),
        ({"predict": "no"}, TypeError, "predict must be True or False"),
        ({"predict": True, "preset": "paper"}, ValueError, "predict must be off"),
        ({"threads": 0}, ValueError, "threads must be"),
        ({"callback": 1}, TypeError, "callback must be callable"),
        ({"max_iter": 1}, TypeError, "use maxiter"),
        ({"options": {"gtol": 1}}, TypeError, "as keyword arguments"),
        ({"bounds": [(0, 1)] * 19}, ValueError, "bounds have shape"),
        ({"constraints": {"type": "eq"}}, ValueError, "constraints .*trust-constr"),
    ],
)
def test_bad_input_is_named(change, error, words):
    with pytest.raises(error, match=words):
        minimize(**{"fun": bowl, "x0": ORIGIN, "jac": True, **change})


def test_a_transposed_gradient_is_refused():
    with pytest.raises(ValueError, match=r"\(4, 5\), got shape \(5, 4\)"):
        minimize(lambda x: (1.0, x.T), np.zeros((4, 5)), jac=True)


def test_an_inplace_gradient_left_unset_is_no_success():
    result = minimize(lambda x, g: 1.0, ORIGIN, jac="inplace")
    assert (result.success, result.status.name) == (False, "NONFINITE_START")
    assert "gradient[0] = nan" in result.message
