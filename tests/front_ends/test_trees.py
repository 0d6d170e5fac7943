"""What a structure may be made of, and what it costs."""

import dataclasses
import gc
import pickle
import tracemalloc
from collections import OrderedDict, defaultdict, namedtuple
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import laplace
from scipy.optimize import Bounds
from support import assert_same_run

from ywlcg import Solver, minimize

Layer = namedtuple("Layer", "w b")


@dataclasses.dataclass
class Block:
    first: object
    second: object


CONTAINERS = [
    lambda a, b: {"z": a, "a": b},
    lambda a, b: OrderedDict(z=a, a=b),
    lambda a, b: defaultdict(list, z=a, a=b),
    lambda a, b: [a, b, None],
    lambda a, b: (a, None, b),
    Layer,
    Block,
]


def random_tree(rng, depth):
    if depth and rng.random() < 0.8:
        return CONTAINERS[rng.integers(len(CONTAINERS))](
            *(random_tree(rng, depth - 1) for _ in "ab")
        )
    if rng.random() < 0.2:
        return [None, "label", np.tanh][rng.integers(3)]
    shape, dtype = rng.integers(0, 4, rng.integers(3)), rng.choice(list("idfDF"))
    parts = rng.integers(-9, 9, (2, *shape))
    return np.asarray(parts[0] + 1j * parts[1] if dtype in "DF" else parts[0], dtype)


def walk(tree):
    """The types of the containers, and the leaves, depth first."""
    children = vars(tree) if isinstance(tree, Block) else tree
    if not isinstance(children, dict | list | tuple):
        yield tree
        return
    yield type(tree)
    for child in children.values() if isinstance(children, dict) else children:
        yield from walk(child)


def arrays_in(tree):
    return [each for each in walk(tree) if isinstance(each, np.ndarray)]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("seed", range(30))
def test_random_trees_come_back_whole_and_aligned(seed, dtype):
    x0 = {"odd": np.ones(1), "tree": random_tree(np.random.default_rng(seed), 4)}
    starts = arrays_in(x0)

    def fill(p, g):
        pairs = list(zip(arrays_in(p), arrays_in(g), strict=True))
        assert all(a.ctypes.data % a.itemsize == 0 for pair in pairs for a in pair if a.size)
        for (array, slope), start in zip(pairs, starts, strict=True):
            slope[...] = array - 3 * start
        return sum(np.vdot(slope, slope).real for _, slope in pairs) / 2

    for factor, options in [(1, {"maxiter": 0}), (3, {})]:
        x = minimize(fill, x0, jac="inplace", dtype=dtype, **options).x
        for ours, given in zip(walk(x), walk(x0), strict=True):
            if isinstance(given, np.ndarray):
                assert (ours.shape, ours.real.dtype) == (given.shape, dtype)
                assert np.iscomplexobj(ours) == np.iscomplexobj(given)
                assert ours.size == 0 or ours.ctypes.data % ours.itemsize == 0
                assert_allclose(ours, factor * given, atol=1e-4)
            else:
                assert ours is given


def test_pytorch_computes_on_a_complex_leaf_after_one_real():
    torch = pytest.importorskip("torch")

    def fun(p):
        a, z = (torch.from_numpy(p[key]).requires_grad_() for key in "az")
        f = (a - 1) ** 2 + (z - 2j).abs().square().sum()
        return f, dict(zip("az", torch.autograd.grad(f, [a, z]), strict=True))

    x = minimize(fun, {"a": 0.0, "z": np.zeros(3, complex)}, jac=True).x
    assert_allclose([x["a"], *x["z"]], [1, 2j, 2j, 2j], atol=1e-9)


def test_a_matrix_precond_sees_the_leaves_in_order_and_without_gaps():
    def fun(p):
        g = {"z": 2 * p["z"], "c": 3 * p["c"].real + 5j * p["c"].imag, "a": p["a"] * [7, 11]}
        return sum(np.vdot(p[key], g[key]).real for key in p) / 2, g

    x0, inverse = {"z": 1, "c": 1 + 1j, "a": [1, 1]}, np.diag(1 / np.array([2, 3, 5, 7, 11]))
    assert minimize(fun, x0, jac=True, precond=inverse, gtol=1e-8).nit == 1


def test_a_diagonal_precond_serves_both_parts_of_a_complex_leaf():
    def fun(p):
        return p["a"] ** 2 + 50 * abs(p["z"]) ** 2, {"a": 2 * p["a"], "z": 100 * p["z"]}

    options = {"jac": True, "precond": {"a": 0.5, "z": 0.01}, "gtol": 1e-8}
    assert minimize(fun, {"a": 1, "z": 1 + 2j}, **options).nit == 1


def test_a_callable_dataclass_is_a_function_as_precond():
    @dataclasses.dataclass
    class Scale:
        factors: list

        def __call__(self, v):
            return {"a": v["a"] * self.factors}

    def fun(p):
        return p["a"] ** 2 @ [1, 50], {"a": p["a"] * [2, 100]}

    assert minimize(fun, {"a": [1, 1]}, jac=True, precond=Scale([0.5, 0.01]), gtol=1e-8).nit == 1


@pytest.mark.parametrize("options", [{}, {"dtype": np.float32}, {"bounds": (-9, 9)}])
def test_a_dict_peaks_within_two_vectors_of_an_array(options):
    weights = np.geomspace(1, 1e4, 100_000, dtype=options.get("dtype"))

    def of_array(x):
        g = weights * x
        return x @ g / 2, g

    def of_dict(p):
        f, g = of_array(p["x"])
        return f, {"x": g}

    def peak(fun, x0):
        gc.disable()  # or a cycle that holds x would be freed by chance
        tracemalloc.start()
        try:
            assert minimize(fun, x0, jac=True, maxfun=40, grid=False, **options).nfev == 40
            return tracemalloc.get_traced_memory()[1] / weights.nbytes
        finally:
            tracemalloc.stop()
            gc.enable()

    x0 = np.ones_like(weights)
    assert peak(of_dict, {"x": x0}) < peak(of_array, x0) + 2


def nearest(target):
    """The squared distance to a tree, without a gradient."""
    return lambda p: sum(
        np.sum(abs(a - b) ** 2) for a, b in zip(arrays_in(p), arrays_in(target), strict=True)
    )


@pytest.mark.parametrize(
    ("shape", "pairs"),
    [
        (2, [(0, 1), (3, 4)]),
        (2, ((0, 1), (3, None))),
        (2, ((0, 1), (0, 1))),
        (2, [[0, 1], [3, 4]]),
        (2, np.array([(0, 1), (3, 4)])),
        (1, [(3, 4)]),
        (3, [(0, 1), (None, None), (3, 4)]),
        ((3, 2), [(0, 1), (3, 4)]),
        ((2, 2), [(0, 1), (3, 4), (0, 1), (5, 6)]),
    ],
)
def test_a_list_of_pairs_means_for_a_leaf_what_it_does_for_an_array(shape, pairs):
    target, x0 = np.full(shape, 2.0), np.zeros(shape)
    result = minimize(nearest(target), {"b": x0}, bounds={"b": pairs})
    assert_array_equal(result.x["b"], minimize(nearest(target), x0, bounds=pairs).x)
    assert result.active_mask["b"].any()


@pytest.mark.parametrize(
    "sides", [([0, 3], [1, 4]), [np.array([0, 3]), np.array([1, 4])], Bounds([0, 3], [1, 4])]
)
def test_lows_and_highs_of_length_two(sides):
    x = minimize(nearest(np.full(2, 2.0)), {"b": np.zeros(2)}, bounds={"b": sides}).x
    assert x["b"].tolist() == [1, 3]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("sides", "expected"),
    [(((0, 0), (1, 1)), [1, 1]), (((3, 0), (4, 1)), [3, 1]), ([(3, 0), (4, 1)], [3, 1])],
)
def test_lows_and_highs_that_make_no_box_as_pairs(sides, expected):
    x = minimize(from_two, {"b": np.zeros(2)}, bounds={"b": sides}).x
    assert x["b"].tolist() == expected
    x = minimize(from_two, Layer(np.zeros(1), np.zeros(1)), bounds=sides).x
    assert np.concatenate(x).tolist() == expected


@pytest.mark.parametrize(
    ("bounds", "reading"), [(((0, 1), (3, 4)), ".lows, highs."), ([(0, 0), (1, 1)], "two pairs")]
)
def test_four_numbers_that_may_be_meant_the_other_way_draw_a_warning(bounds, reading):
    with pytest.warns(RuntimeWarning, match=f"read as {reading}"):
        result = minimize(nearest(np.zeros(2)), {"b": np.ones(2)}, bounds={"b": bounds})
    assert_allclose(result.x["b"], [0, 1], atol=1e-6)


@pytest.mark.parametrize(
    "bounds",
    [
        {"w": (0, 1), "b": (3, 4)},
        {0: (0, 1), 1: (3, 4)},
        Layer((0, 1), (3, 4)),
        [(0, 1), (3, 4)],
        (Layer(0, 3), Layer(1, 4)),
    ],
)
def test_bounds_of_a_namedtuple(bounds):
    target = Layer(np.full(3, 2.0), np.full(1, 2.0))
    x = minimize(nearest(target), Layer(np.zeros(3), np.zeros(1)), bounds=bounds).x
    assert (x.w.tolist(), x.b.tolist()) == ([1, 1, 1], [3])


def test_a_namedtuple_of_floats_is_one_array_with_bounds_by_field():
    x0, bounds = Layer(5.0, 0.0), {"b": (3, None)}
    assert_allclose(minimize(lambda x: x @ x, x0, bounds=bounds).x, [0, 3], atol=1e-6)
    assert Solver(x0, bounds=bounds).ask().tolist() == [5, 3]


def test_a_real_leaf_is_bounded_beside_a_complex_one():
    fun, x0 = nearest([np.array(-1.0), np.full(2, -2j)]), {"a": 1.0, "z": np.zeros(2, complex)}
    result = minimize(fun, x0, bounds={"a": (0, None)})
    assert_allclose([result.x["a"], *result.x["z"]], [0, -2j, -2j], atol=1e-6)
    assert (result.active_mask["a"], result.active_mask["z"].tolist()) == (-1, [0, 0])
    with pytest.raises(TypeError, match=r"bounds\['z'\] limits a complex array"):
        minimize(fun, x0, bounds=(0, None))


@pytest.mark.parametrize("grid", [(20, 30), (20, 30, 2)])
def test_the_grid_of_a_complex_leaf(grid):
    def of_array(z):
        pull = -laplace(z, mode="constant")
        return np.vdot(z, pull / 2 - (1 + 2j)).real, pull - (1 + 2j)

    def of_dict(p):
        f, g = of_array(p["z"])
        return f, {"z": g}

    x0 = np.zeros((20, 30), complex)
    result = minimize(of_dict, {"z": x0}, jac=True, grid=grid)
    assert result.grid["shape"] == (20, 30, 2)
    assert_array_equal(result.x["z"], minimize(of_array, x0, jac=True, grid=(20, 30)).x)


def test_a_gradient_may_leave_out_what_is_not_numbers():
    def fun(p):
        return np.sum(p["acts"][0](p["w"] - 1)), {"w": np.sinh(p["w"] - 1), "acts": None}

    result = minimize(fun, {"w": np.zeros(2), "acts": (np.cosh, abs), "name": "a"}, jac=True)
    assert_allclose(result.x["w"], 1, atol=1e-7)
    assert (result.x["acts"], result.x["name"]) == ((np.cosh, abs), "a")
    assert (result.jac["acts"], result.jac["name"]) == ((None, None), None)


@pytest.mark.parametrize("slope", [SimpleNamespace(w=np.ones(2)), {"w": 1.0}, np.ones(2)])
def test_a_gradient_for_an_object_that_is_no_container_is_refused(slope):
    x0 = {"b": 1.0, "layers": [SimpleNamespace(w=np.zeros(2))]}
    with pytest.raises(TypeError, match=r"\['layers'\]\[0\] must be None.*SimpleNamespace"):
        minimize(lambda p: (p["b"] ** 2, {"b": 2 * p["b"], "layers": [slope]}), x0, jac=True)
    assert minimize(lambda p: (p["b"] ** 2, p | {"b": 2 * p["b"]}), x0, jac=True).success


@dataclasses.dataclass
class Checked:
    """Its constructor would refuse its gradient, and derives a field."""

    w: np.ndarray
    activation: object
    shifted: np.ndarray = dataclasses.field(init=False)

    def __post_init__(self):
        assert callable(self.activation)
        self.shifted = self.w - 1


@dataclasses.dataclass(frozen=True, slots=True)
class Sized:
    """Its constructor does not take its fields."""

    w: np.ndarray
    activation: object

    def __init__(self, width):
        object.__setattr__(self, "w", np.zeros(width))
        object.__setattr__(self, "activation", np.cosh)

    @property
    def shifted(self):
        return self.w - 1


@pytest.mark.parametrize("x0", [Checked(np.zeros(2), np.cosh), Sized(2)])
def test_a_dataclass_with_a_constructor_of_its_own(x0):
    def fill(model, gradient):
        gradient.w[...] = np.sinh(model.shifted)
        return model.activation(model.shifted).sum()

    result = minimize(fill, x0, jac="inplace")
    assert type(result.x) is type(result.jac) is type(x0)
    assert (result.x.activation, result.jac.activation) == (np.cosh, None)
    assert_allclose(result.x.w, 1, atol=1e-7)


def test_a_series_is_one_array_without_labels():
    series = pytest.importorskip("pandas").Series({"b": 1.0, "a": 2.0})
    result = minimize(lambda x: (x @ x, 2 * x), series, jac=True)
    assert type(result.x) is np.ndarray
    assert_same_run(result, minimize(lambda x: (x @ x, 2 * x), [1, 2], jac=True))


class Sorted(dict):
    """JAX sees its keys sorted."""


class Named(dict):
    """It has a static item, and its items are attributes."""

    def __init__(self, z, a, name="mine"):
        super().__init__(z=z, a=a, name=name)
        self.__dict__ = self


class Pair(tuple):
    pass


@pytest.fixture(scope="module")
def jax():
    jax = pytest.importorskip("jax")
    register = jax.tree_util.register_pytree_node
    register(Sorted, lambda d: ((d["a"], d["z"]), None), lambda _, c: Sorted(a=c[0], z=c[1]))
    register(Named, lambda d: ((d.a, d.z), d.name), lambda name, c: Named(c[1], c[0], name))
    register(Pair, lambda pair: (tuple(pair), None), lambda _, children: Pair(children))
    return jax


@pytest.mark.parametrize("kind", [OrderedDict, Sorted, Named])
def test_a_dict_keeps_its_type_its_keys_and_its_order(kind, jax):
    def loss(p):
        assert type(p) is kind
        return (p["z"] - 1) ** 2 + 50 * (p["a"] - 2) ** 2

    fun, x0 = jax.value_and_grad(loss), kind(z=0.0, a=0.0)
    result = minimize(fun, x0, jac=True, precond=np.diag([0.5, 0.01]), maxiter=1)
    assert jax.tree.structure(result.x) == jax.tree.structure(x0)
    assert_allclose(result.x["a"], 2 * result.x["z"])  # on the line of Newton's step
    assert minimize(fun, x0, jac=True, bounds={"a": (0, 1)}).x["a"] == 1


def test_what_else_jax_allows_in_a_tree(jax):
    def loss(pair, scale, key):
        return (pair[0] - jax.random.uniform(key)) ** 2 + (scale(pair[1]) - 6) ** 2

    def fun(p):
        f, g = jax.value_and_grad(loss)(p[1], p[2], p[3])
        return f, {1: tuple(g)}

    key = jax.random.key(0)
    x0 = {1: Pair([0.0, 0.0]), 2: jax.tree_util.Partial(lambda v: 2 * v), 3: key, 4: ()}
    x = minimize(fun, x0, jac=True, gtol=1e-4).x
    assert jax.tree.structure(x) == jax.tree.structure(x0)
    assert_allclose(x[1], [jax.random.uniform(key), 3], atol=1e-3)


def test_such_a_tree_pickles_for_workers(jax):
    def through_pickle(function, points):
        return map(pickle.loads(pickle.dumps(function)), points)

    x0 = {"p": Pair([0.0, 0.0]), "s": Sorted(z=0.0, a=0.0), "b": Block(np.ones(1), abs)}
    assert_allclose(arrays_in(minimize(from_two, x0, workers=through_pickle).x)[0], 2, atol=1e-6)


def from_two(p):
    return sum(np.sum((array - 2) ** 2) for array in arrays_in(p))
