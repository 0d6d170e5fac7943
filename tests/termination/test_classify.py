"""The convergence test by itself: an estimate in, a status out."""

import pytest

from ywlcg import Status
from ywlcg._bridge.inspection import status_for

FLAGS = ["is_full", "diverges", "is_inconsistent", "is_random"]
TYPICAL = {"unit": 1, "f": 1, "decrement": 1, "step": 1, "size": 100, "noise": 0, "growth": 1e3}
TYPICAL |= {"gradient_error": 0, "may_vanish": True, **dict.fromkeys(FLAGS, False)}
AT_ZERO = {"f": 1e-26, "decrement": 1e-26, "step": 1e-13}
DIFFERENCES = {"differenced": 1}


@pytest.mark.parametrize(
    ("estimate", "failures", "options", "status"),
    [
        ({"decrement": 1e-19}, 0, {}, "CONVERGED"),
        ({"decrement": 1e-17}, 0, {}, "RUNNING"),
        ({"decrement": 1e-13, "is_full": True}, 0, {}, "CONVERGED"),
        ({"decrement": 1e-19, "growth": 2}, 4, {}, "RUNNING"),  # a kink
        ({"decrement": 1e-10, "f": 1e16}, 0, {}, "RUNNING"),  # a constant buys nothing
        ({"decrement": 1e29, "f": 1e48, "size": 1e50}, 0, {}, "CONVERGED"),  # nor do units matter
        (AT_ZERO, 0, {}, "CONVERGED"),
        (AT_ZERO | {"step": 1e-9}, 0, {}, "RUNNING"),
        (AT_ZERO | {"f": 1e-15}, 0, {}, "RUNNING"),
        (AT_ZERO | {"f": -1e-26}, 0, {}, "RUNNING"),
        (AT_ZERO | {"may_vanish": False}, 4, {}, "RUNNING"),
        ({"decrement": 1e-10}, 1, {}, "ROUNDING_FLOOR"),
        ({"decrement": 1e-7}, 1, {}, "RUNNING"),
        ({"decrement": 1e-7}, 2, {}, "ROUNDING_FLOOR"),
        ({"decrement": 1e-5}, 4, {}, "RUNNING"),
        ({"decrement": 1e-5, "noise": 1e-5}, 2, {}, "ROUNDING_FLOOR"),
        ({"decrement": 1e-5, "noise": 1e-5}, 0, DIFFERENCES, "ROUNDING_FLOOR"),
        ({"decrement": 0.1, "noise": 0.1, "is_random": True}, 4, DIFFERENCES, "RUNNING"),
        ({"decrement": 1e-7, "is_inconsistent": True}, 4, {}, "ROUNDING_FLOOR"),
        ({"decrement": 1e-4, "is_inconsistent": True}, 4, {}, "RUNNING"),
        ({"decrement": 1e-8}, 0, {"rtol": 1e-6}, "CONVERGED"),
        ({"decrement": 1e-6}, 0, {"rtol": 1e-6}, "RUNNING"),
        ({"decrement": 1e-9, "growth": 2}, 0, {"scipy_ftol": 1e-8}, "SMALL_CHANGE"),
        ({"decrement": 1e-9, "growth": 0.5}, 0, {"scipy_ftol": 1e-8}, "RUNNING"),
        ({"diverges": True}, 0, {}, "UNBOUNDED"),
    ],
)
def test_the_table(estimate, failures, options, status):
    assert Status(status_for(TYPICAL | estimate, failures, options)).name == status
