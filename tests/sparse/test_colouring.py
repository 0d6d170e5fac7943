"""Coloured differences, against Hessians that are known."""

import numpy as np
import pytest
from known_patterns import KINDS, arrowhead, banded, bundle, mesh
from scipy import sparse

from ywlcg._sparse.colouring import Colouring

DENSE = sparse.csr_array(np.ones((200, 200), bool))


def hessian_on(pattern):
    hessian = pattern.astype(float)
    hessian.data = np.random.default_rng(0).uniform(1, 2, pattern.nnz)
    return sparse.csr_array(hessian + hessian.T)


def measured(pattern, hessian, steps):
    colouring, values = Colouring(pattern), np.full(pattern.nnz, np.nan, steps.dtype)
    for colour in range(colouring.count):
        change = hessian @ np.where(colouring.colours == colour, steps, 0)
        colouring.fill(colour, change.astype(steps.dtype), steps, values)
    return sparse.csr_array((values, pattern.indices, pattern.indptr))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", [*KINDS, "dense"])
def test_every_entry_is_recovered_symmetrically(kind, dtype):
    pattern = DENSE if kind == "dense" else KINDS[kind](2000)
    hessian = hessian_on(pattern)
    steps = np.random.default_rng(1).normal(size=pattern.shape[0]).astype(dtype)
    found = measured(pattern, hessian, steps)
    np.testing.assert_allclose(found.data, hessian.data, rtol=4 * np.finfo(dtype).eps)
    assert (found != found.T).nnz == 0


def test_a_variable_that_stays_still_spoils_no_other_entry():
    pattern = mesh(500)
    hessian, moves = hessian_on(pattern), np.arange(500) % 4 > 0
    found = measured(pattern, hessian, moves.astype(float))
    assert np.array_equal(found[moves][:, moves].toarray(), hessian[moves][:, moves].toarray())
    assert np.isnan(found.diagonal()[~moves]).all()


@pytest.mark.parametrize(
    ("pattern", "most"),
    [
        (banded(900, 0), 1),
        (banded(900), 6),
        (arrowhead(900), 8),
        (mesh(900), 14),
        (bundle(9000), 90),
    ],
)
def test_colours_are_few(pattern, most):
    assert Colouring(pattern).count <= most


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match="symmetric"):
        Colouring(sparse.csr_array(np.tri(3, dtype=bool)))
    with pytest.raises(ValueError, match="fit the pattern"):
        Colouring(DENSE).fill(0, np.ones(200), np.ones(200), np.ones(200))
