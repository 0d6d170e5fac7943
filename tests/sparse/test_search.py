"""The search for a pattern, against patterns that are known."""

import io

import numpy as np
import pytest
from known_patterns import KINDS, arrowhead, banded, mesh

from ywlcg._sparse.search import PatternSearch


def probe(search, pattern):
    search.record(pattern @ search.move() != 0)


def is_over(search):
    return search.stage in ("found", "dense")


def finish(search, pattern):
    calls = 0
    while not is_over(search):
        probe(search, pattern)
        calls += 1
    return calls


def start(pattern):
    return PatternSearch(np.ones(pattern.shape[0], bool))


def saved(search):
    file = io.BytesIO()
    np.savez(file, **search.state)
    file.seek(0)
    return dict(np.load(file))


@pytest.mark.parametrize("n", [300, 6000])
@pytest.mark.parametrize("kind", KINDS)
def test_no_entry_is_missed_and_few_are_false(kind, n):
    truth = KINDS[kind](n)
    search = start(truth)
    calls = finish(search, truth)
    found = search.pattern()
    assert search.stage == "found"
    assert found.dtype == bool and found.has_sorted_indices
    assert (found != found.T).nnz == (truth > found).nnz == 0
    assert found.nnz <= 1.02 * truth.nnz
    assert calls <= 60 + 13 * truth.nnz / truth.shape[0]


def test_the_hubs_of_a_large_graph_do_not_read_as_dense():
    truth = KINDS["scale-free"](60_000)
    search = start(truth)
    finish(search, truth)
    assert (truth > search.pattern()).nnz == 0


@pytest.mark.parametrize("n", [0, 1, 2, 3, 7, 64, 65])
def test_a_tiny_diagonal_is_found(n):
    search = start(np.eye(n))
    finish(search, np.eye(n))
    assert np.array_equal(search.pattern().toarray(), np.eye(n))


@pytest.mark.parametrize("n", [5, 300, 100_000])
def test_a_dense_hessian_shows_in_three_probes(n):
    search = PatternSearch(np.ones(n, bool))
    for _ in range(3):
        search.record(np.ones(n, bool))
    assert (search.stage, search.calls_left) == ("dense", 0)


def test_a_hessian_that_fills_after_the_screening_ends_as_dense():
    truth = banded(3000)
    search = start(truth)
    while search.stage == "screening":
        probe(search, truth)
    for _ in range(search.calls_left):
        search.record(np.ones(3000, bool))
    assert search.stage == "dense"


def test_the_screening_foresees_the_price():
    truth = mesh(6000)
    search = start(truth)
    while search.stage == "screening":
        probe(search, truth)
    assert search.calls_left == pytest.approx(finish(search, truth), rel=0.35)


def test_only_live_variables_move():
    truth, live = mesh(2000), np.arange(2000) % 3 > 0
    search = PatternSearch(live)
    while not is_over(search):
        sizes = abs(search.move())
        assert not sizes[~live].any()
        assert np.all((sizes == 0) | ((sizes >= 0.5) & (sizes <= 1)))
        probe(search, truth)
    found = search.pattern()
    assert (truth[live][:, live] > found[live][:, live]).nnz == 0
    assert found[~live].nnz == np.count_nonzero(~live)


def test_resuming_at_every_probe_changes_nothing():
    truth = arrowhead(1500, heads=2)
    whole, resumed = start(truth), start(truth)
    while not is_over(whole):
        assert np.array_equal(whole.move(), resumed.move())
        probe(whole, truth)
        probe(resumed, truth)
        resumed = PatternSearch.restored(saved(resumed), 1500)
    assert (whole.pattern() != resumed.pattern()).nnz == 0


def damaged(value):
    yield value.astype(np.float32)
    yield value[None]
    if value.ndim:
        yield value[:-1]
    if value.dtype.kind in "if":
        yield from (np.full_like(value, fill) for fill in (-1, 0, 1, 10**6))


@pytest.mark.parametrize("share", [0.03, 0.3, 0.9, 1])
def test_a_damaged_state_is_refused_or_runs_to_an_end(share):
    truth = banded(600)
    search = start(truth)
    for _ in range(int(share * finish(start(truth), truth))):
        probe(search, truth)
    state = saved(search)
    for name, value in state.items():
        with pytest.raises(KeyError):
            PatternSearch.restored({key: state[key] for key in state if key != name}, 600)
        for wrong in damaged(value):
            try:
                resumed = PatternSearch.restored(state | {name: wrong}, 600)
            except ValueError:
                continue
            finish(resumed, truth)
            resumed.pattern()
    with pytest.raises(ValueError, match="damaged"):
        PatternSearch.restored(state, 601)
