"""The factor of a Hessian, its shift and its forecast, against dense NumPy."""

import numpy as np
import pytest
from scipy import sparse

from ywlcg._sparse import cholesky, factor
from ywlcg._sparse.cholmod import find_cholmod
from ywlcg._sparse.factor import diagonal_factor, factorise, forecast
from ywlcg._sparse.fill import analyse

forms = pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, np.asarray])


@pytest.fixture(autouse=True, params=["SuperLU", "CHOLMOD"] if find_cholmod() else ["SuperLU"])
def library(request, monkeypatch):
    limit = 0 if request.param == "CHOLMOD" else np.inf
    monkeypatch.setattr(factor, "CHOLMOD_FLOPS_PER_ENTRY", limit)
    return request.param


def laplacian(n, i, j):
    """Of the graph with edges (i, j), shuffled, with random weights."""
    rng = np.random.default_rng(0)
    name = rng.permutation(n)
    edges = sparse.csr_array((rng.uniform(1, 2, len(i)), (name[i], name[j])), (n, n))
    edges = edges + edges.T
    return sparse.csr_array(sparse.diags_array(edges.sum(axis=1)) - edges)


def mesh(*shape):
    nodes = np.arange(np.prod(shape)).reshape(shape)
    i, j = (
        np.concatenate([np.delete(nodes, end, axis).ravel() for axis in range(len(shape))])
        for end in (0, -1)
    )
    return laplacian(nodes.size, i, j)


def random_graph(n, edges):
    return laplacian(n, *np.random.default_rng(1).integers(n, size=(2, edges)))


def tree(n):
    return laplacian(n, np.arange(1, n), np.random.default_rng(1).integers(np.arange(1, n)))


def hubs(n, count):
    leaves = np.repeat(np.arange(count, n), 3)
    return laplacian(n, leaves, np.random.default_rng(1).integers(count, size=leaves.size))


def shifted(graph, by):
    return graph.toarray() + by * np.diag(np.maximum(graph.diagonal(), 1))


@forms
@pytest.mark.parametrize("graph", [mesh(15, 15), tree(200), hubs(400, 4), random_graph(200, 600)])
@pytest.mark.parametrize("share", [1, 0.7, 0])
def test_solves_over_the_free_variables(form, graph, share):
    rng = np.random.default_rng(2)
    n = graph.shape[0]
    units, free = 10 ** rng.uniform(-6, 6, n), rng.random(n) < share
    dense, b = shifted(graph, 1e-3), rng.standard_normal(n)
    expected = b / dense.diagonal()
    expected[free] = np.linalg.solve(dense[np.ix_(free, free)], b[free])
    made = factorise(form(dense * np.outer(units, units)), free)
    assert made.shift == 0
    np.testing.assert_allclose(units * made.solve(units * b), expected, atol=1e-9)


@forms
@pytest.mark.parametrize("needed", [1e-10, 1e-8, 1e-6, 1e-3, 0.05, 0.5])
@pytest.mark.parametrize("hint", [0, 1e-12, 1.0])
def test_finds_a_modest_shift_in_few_attempts(form, needed, hint, monkeypatch):
    attempts = []
    for name in ("dense_cholesky", "sparse_cholesky", "cholmod_cholesky"):
        attempt = getattr(factor, name)
        monkeypatch.setattr(
            factor, name, lambda *a, f=attempt, **k: attempts.append(1) or f(*a, **k)
        )
    dense = shifted(mesh(16, 16), -needed)
    made = factorise(form(dense), first_shift=hint)
    assert 1 < made.shift / (needed / (1 - needed)) < 3.1
    assert len(attempts) <= 3
    b = dense[0]
    np.testing.assert_allclose(
        (dense + made.shift * np.diag(dense.diagonal())) @ made.solve(b), b, atol=1e-7
    )


@forms
def test_only_a_singular_matrix_gets_a_shift(form):
    assert 0 < factorise(form(shifted(mesh(12, 12), 0))).shift <= 1e-11
    assert 0 < factorise(form(np.ones((3, 3)))).shift <= 1e-11
    assert factorise(form(shifted(mesh(12, 12), 1e-12))).shift == 0
    assert factorise(form(shifted(mesh(12, 12), 1e-10)), first_shift=0.1).shift == 0


@forms
def test_any_symmetric_matrix_gives_a_positive_definite_factor(form):
    rng = np.random.default_rng(3)
    for n in rng.integers(1, 12, 100):
        half = rng.integers(-1, 2, (n, n)) * (rng.random((n, n)) < 0.4)
        made = factorise(form(half + half.T))
        assert np.linalg.eigvalsh([made.solve(b) for b in np.eye(n)])[0] > 0
        assert made.flipped == np.sum(half.diagonal() < 0)
        assert made.shift > 0 or np.linalg.eigvalsh(half + half.T)[0] > 0


@forms
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("column", [0, 1])
def test_entries_that_are_not_finite_give_no_factor(form, bad, column):
    dense = np.eye(3)
    dense[0, column] = dense[column, 0] = bad
    assert factorise(form(dense)) is None


def test_names_its_library(library):
    assert factorise(mesh(4, 4)).library == library
    assert factorise(np.eye(3)).library == "LAPACK"


def test_lack_of_memory_gives_no_factor(monkeypatch):
    def fail(*args, **options):
        raise MemoryError

    monkeypatch.setattr(cholesky, "splu", fail)
    monkeypatch.setattr(factor, "cholmod_cholesky", fail)
    assert factorise(mesh(4, 4)) is None


@forms
def test_repeats_to_the_bit_and_leaves_its_arguments_alone(form):
    dense = shifted(mesh(12, 12), -0.01)
    matrix, b = form(dense.copy()), np.ones(144, np.float32)
    first, second = factorise(matrix).solve(b), factorise(matrix).solve(b)
    assert first.dtype == np.float64
    assert np.array_equal(first, second)
    assert np.array_equal(sparse.csr_array(matrix).toarray(), dense)


@forms
def test_the_diagonal_factor_takes_sizes_and_fills_zeros(form):
    made = diagonal_factor(form(np.diag([4.0, -4.0, 0.0, 16.0])))
    assert made.solve(np.full(4, 16)).tolist() == [4, 4, 4, 1]


@pytest.mark.parametrize(
    "graph",
    [mesh(15, 15), mesh(6, 6, 6), tree(200), hubs(400, 4), mesh(1)]
    + [random_graph(150, edges) for edges in (30, 150, 400, 3000, 50_000)],
)
def test_the_forecast_counts_the_factor_exactly(graph):
    dense, order = shifted(graph, 0.01), analyse(graph)[0]
    assert sorted(order) == list(range(len(dense)))
    counts = np.count_nonzero(np.linalg.cholesky(dense[np.ix_(order, order)]), axis=0)
    assert forecast(graph).entries == counts.sum()
    # SciPy 1.13 reports slightly fewer entries for SuperLU's factor.
    assert 0.95 * counts.sum() <= factorise(sparse.csr_array(dense)).entries <= counts.sum()
    assert forecast(graph).flops == np.sum(counts**2)


def test_the_ordering_keeps_the_fill_low():
    assert forecast(tree(20_000)).entries == 2 * 20_000 - 1
    assert forecast(hubs(20_000, 100)).entries < 4 * 20_000 + 100**2 / 2
    assert forecast(mesh(150, 150)).entries < 30 * 150**2


def test_a_random_graph_is_forecast_to_fill_in():
    assert forecast(random_graph(20_000, 60_000)).entries > 1e7
