"""x0 as a dict, or as nested dicts, lists and tuples of arrays."""

import dataclasses
import subprocess
import sys
from collections import namedtuple

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support import CENTRE, CURVATURES, ORIGIN, bowl

from ywlcg import Solver, check_gradient, minimize

Layer = namedtuple("Layer", "w b")


def nest(v):
    return {"z": v[0], "layers": [Layer(v[1:13].reshape(3, 4), v[13:17]), (v[17:], None)]}


def flat(p):
    (w, b), (last, _) = p["layers"]
    assert (p["layers"][0].w.shape, np.shape(p["z"])) == ((3, 4), ())
    return np.hstack([p["z"], w.ravel(), b, last])


def value(p):
    return bowl(flat(p))[0]


def gradient(p):
    return dict(sorted(nest(bowl(flat(p))[1]).items()))  # in another order, as JAX gives it


def fill(p, g):
    f, flat_g = bowl(flat(p))
    g["z"][...], g["layers"][1][0][:] = flat_g[0], flat_g[17:]
    g["layers"][0].w.flat, g["layers"][0].b[:] = flat_g[1:13], flat_g[13:17]
    return f


@pytest.mark.parametrize(
    ("fun", "jac"),
    [(value, gradient), (lambda p: (value(p), gradient(p)), True), (fill, "inplace")],
)
def test_it_visits_the_points_of_the_flat_run(fun, jac):
    seen, points = [], []
    result = minimize(fun, nest(ORIGIN), jac=jac, callback=lambda p: seen.append(flat(p)))
    reference = minimize(bowl, ORIGIN, jac=True, callback=points.append)
    assert_array_equal(seen, points)
    assert_array_equal(flat(result.x), reference.x)
    assert_array_equal(flat(result.jac), reference.jac)


@pytest.mark.parametrize("options", [{}, {"workers": 2}])
def test_without_a_gradient(options):
    assert_allclose(flat(minimize(value, nest(ORIGIN), **options).x), CENTRE, atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"precond": nest(1 / CURVATURES)},
        {"precond": lambda v: nest(flat(v) / CURVATURES)},
        {"make_precond": lambda p: nest(0 * flat(p) + 1 / CURVATURES)},
    ],
)
def test_an_exact_preconditioner_in_that_structure(options):
    assert minimize(value, nest(ORIGIN), jac=gradient, gtol=1e-8, **options).nit == 1


@pytest.mark.parametrize(
    ("bounds", "low", "high"),
    [
        ((0, 1), 0, 1),
        ({"z": (0, None)}, [0] + [-9] * 19, 9),
        ({"layers": (None, 0.5)}, -9, [9] + [0.5] * 19),
        ({"layers": [{0: (np.zeros(4), None)}, None]}, [-9] + [0] * 12 + [-9] * 7, 9),
        ((nest(ORIGIN), None), 0, 9),
    ],
)
def test_bounds_at_any_level(bounds, low, high):
    result = minimize(value, nest(ORIGIN), jac=gradient, bounds=bounds)
    expected = CENTRE.clip(low, high)
    assert_allclose(flat(result.x), expected, atol=1e-7)
    assert_array_equal(flat(result.active_mask), np.sign(CENTRE - expected))


def test_callbacks_and_exceptions_get_that_structure():
    def stop(intermediate_result):
        assert value(intermediate_result.x) == intermediate_result.fun
        raise KeyError

    with pytest.raises(KeyError) as caught:
        minimize(value, nest(ORIGIN), jac=gradient, callback=stop)
    assert value(caught.value.ywlcg_result.x) < value(nest(ORIGIN))


def test_real_and_complex_arrays_mix():
    def fun(p):
        misses = {"a": p["a"] - [1, 2, 3], "c": p["c"] - 2j}
        return sum(np.vdot(m, m).real for m in misses.values()) / 2, misses

    x = minimize(fun, {"a": [0, 0, 0], "c": np.ones(2, complex)}, jac=True).x
    assert_allclose(np.append(x["a"], x["c"]), [1, 2, 3, 2j, 2j], atol=1e-9)
    assert x["a"].dtype == float


@pytest.mark.parametrize(
    "x0", [[1, 2], (1.0, 2.0), [[1, 2], [3, 4]], [np.ones(2)] * 2, Layer(1, 2)]
)
def test_what_converts_to_one_array_is_that_array(x0):
    assert minimize(lambda x: (np.sum(x * x), 2 * x), x0, jac=True).x.shape == np.shape(x0)


@pytest.mark.parametrize(
    ("g", "message"),
    [
        ({"a": np.ones(2)}, "lacks the key 'b'"),
        ({"a": np.ones(2), "b": {"c": 1, "d": 1}}, r"\['b'\] has the key 'd'"),
        ({"a": np.ones(3), "b": {"c": 1}}, r"\['a'\] must have the shape"),
        ({"a": None, "b": {"c": 1}}, r"\['a'\] must be an array"),
        (np.ones(3), r"must have the keys of x0 \('a', 'b'\)"),
    ],
)
def test_a_gradient_of_another_structure_is_named_by_its_key(g, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(lambda p: (0, g), {"a": np.ones(2), "b": {"c": 1}}, jac=True)


@pytest.mark.parametrize(
    ("x0", "options", "message"),
    [
        ({"a": [1, np.nan]}, {}, r"x0\['a'\]\[1\] = nan"),
        ({"a": "one"}, {}, "at least one number"),
        ({"a": scipy.sparse.eye_array(2)}, {}, r"x0\['a'\] must be an array"),
        ({}, {}, "at least one number"),
        ({"a": 1}, {"bounds": {"b": (0, 1)}}, "has the key 'b'"),
        ({"a": [1, 2]}, {"bounds": {"a": ([0, 0, 0], 1)}}, r"\['a'\] has a limit of shape"),
        ([1.0], {"max_eval": 5}, "use maxfun"),
        ([1.0], {"history_size": 5}, "use memory"),
        ([1.0], {"has_aux": True}, "have fun return only f"),
    ],
)
def test_mistakes_are_named(x0, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(pytest.fail, x0, jac=True, **options)


def test_check_gradient_takes_a_structure_and_solver_says_that_it_does_not():
    assert check_gradient(value, nest(ORIGIN), jac=gradient)
    assert not check_gradient(value, nest(ORIGIN), jac=lambda p: p)
    with pytest.raises(TypeError, match="only minimize takes a structure"):
        Solver(nest(ORIGIN))


def test_importing_ywlcg_imports_no_framework():
    code = "import sys, ywlcg; ywlcg.minimize(lambda p: p[0] ** 2, {0: 1}); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ywlcg" in modules
    assert not {"jax", "torch"} & set(modules)


def test_a_node_type_of_jax():
    jax = pytest.importorskip("jax")

    @jax.tree_util.register_dataclass
    @dataclasses.dataclass
    class Line:
        slope: float
        heights: np.ndarray
        label: str = dataclasses.field(metadata={"static": True})

    def loss(line):
        return (line.slope - 2) ** 2 + ((line.heights - line.slope) ** 2).sum()

    objective = jax.jit(jax.value_and_grad(loss))
    line = minimize(objective, Line(0.0, jax.numpy.zeros(3), "mine"), jac=True, gtol=1e-5).x
    assert line.label == "mine"
    assert_allclose([line.slope, *line.heights], 2, atol=1e-4)


@pytest.mark.parametrize("transform", ["jit", "vmap"])
@pytest.mark.parametrize(
    "start", [lambda c: c, lambda c: {"x": c}, lambda c: [c, c], lambda c: 0.0]
)
def test_a_traced_call_says_what_to_do(transform, start):
    jax = pytest.importorskip("jax")

    def solve(centre):
        return minimize(lambda x: jax.numpy.sum((x - centre) ** 2), start(centre)).x

    with pytest.raises(RuntimeError, match=r"jit the objective.*call minimize outside"):
        getattr(jax, transform)(solve)(jax.numpy.ones(2))
