"""The convergence test by itself: an estimate in, a status or an objection out."""

import re

import pytest
from support import ROOT

from ywlcg import Status
from ywlcg._bridge.inspection import verdict_for

DECLARED = (ROOT / "src" / "ywlcg" / "_engine" / "termination" / "estimate.pxd").read_text("utf-8")
OBJECTIONS = re.findall(
    r"^    ([A-Z_]+)", DECLARED.split("enum Objection:")[1].split("cdef")[0], re.M
)
FIELDS = re.findall(r"^    \w+ (\w+)", DECLARED.split("struct Estimate:")[1].split("cdef")[0], re.M)
TYPICAL = dict.fromkeys(FIELDS, 0)
TYPICAL |= {"unit": 1, "f": 1, "count": 50, "size": 100, "decrease": 10, "step": 1}
AT_ZERO = {"f": 1e-26, "decrement": 1e-26, "step": 1e-13, "may_vanish": True}
DIFFERENCES, RTOL, FTOL = {"differenced": 1}, {"rtol": 1e-6}, {"scipy_ftol": 1e-8}


def outcome(estimate, failures=0, options=None):
    """The name of the status, or of the objection if the run is to go on."""
    verdict = verdict_for(TYPICAL | estimate, failures, options or {})
    status, objection = Status(verdict["status"]), OBJECTIONS[verdict["objection"]]
    assert (status is Status.RUNNING) == (objection != "NO_OBJECTION")
    return objection if status is Status.RUNNING else status.name


@pytest.mark.parametrize(
    ("estimate", "options", "expected"),
    [
        ({"decrement": 1e-13}, {}, "CONVERGED"),
        ({"decrement": 1e-11}, {}, "LARGE_DECREMENT"),
        ({"decrement": float("nan")}, {}, "LARGE_DECREMENT"),
        ({"decrement": 1e-13, "per_variable": 1e-19}, {}, "CONVERGED"),
        ({"decrement": 1e-13, "per_variable": 1e-17}, {}, "LARGE_DECREMENT"),
        ({"decrement": 1e-13, "per_variable": 1e-17}, DIFFERENCES, "CONVERGED"),
        ({"decrement": 1e-9, "f": 1e16}, {}, "LARGE_DECREMENT"),  # a constant buys nothing
        ({"decrement": 1e35, "f": 1e48, "size": 1e50}, {}, "CONVERGED"),  # nor do units matter
        ({"unmeasured_gain": 1e-8}, {}, "CONVERGED"),
        ({"flat_gain": 1e-8}, {}, "CONVERGED"),
        ({"fall": 1e-13}, {}, "CONVERGED"),
        ({"fall": 1e-9}, {}, "LOWER_POINT"),
        (AT_ZERO, {}, "CONVERGED"),
        (AT_ZERO | {"step": 1e-10}, {}, "LARGE_DECREMENT"),
        (AT_ZERO | {"step": 1e-10}, DIFFERENCES, "CONVERGED"),
        (AT_ZERO | {"step": 1e-10}, RTOL, "LARGE_DECREMENT"),
        (AT_ZERO | {"f": 1e-15}, {}, "LARGE_DECREMENT"),
        (AT_ZERO | {"f": -1e-26}, {}, "LARGE_DECREMENT"),
        (AT_ZERO | {"is_size_inflated": True}, {}, "LARGE_DECREMENT"),
        ({"decrement": 1e-7}, RTOL, "CONVERGED"),
        ({"decrement": 1e-5}, RTOL, "LARGE_DECREMENT"),
        ({"decrement": 1e-10, "count": 20}, RTOL, "LARGE_DECREMENT"),
        ({"decrement": 5e-12, "count": 20}, RTOL, "CONVERGED"),
        ({"decrement": 1e-9}, FTOL, "SMALL_CHANGE"),
        ({"decrement": 1e-7}, FTOL, "LARGE_DECREMENT"),
        ({"decrement": 1e-5, "noise": 1e-5}, DIFFERENCES, "ROUNDING_FLOOR"),
        ({"flat": 1}, {}, "CONVERGED"),
        ({"flat": 1, "runaways": 1}, {}, "LEVELLED_OFF"),
        ({"flat": 1, "runaways": 1, "decrement": 1e-6}, {}, "LARGE_DECREMENT"),
        ({"flat": 1, "runaways": 1, "diverges": True}, {}, "UNBOUNDED"),
        ({"diverges": True}, {}, "UNBOUNDED"),
    ],
)
def test_a_run_that_has_not_stalled(estimate, options, expected):
    assert outcome(estimate, 0, options) == expected


@pytest.mark.parametrize(
    ("estimate", "failures", "options", "expected"),
    [
        ({"decrement": 1e-10}, 1, {}, "ROUNDING_FLOOR"),
        ({"decrement": 1e-10, "flat": 1, "runaways": 1}, 1, {}, "LEVELLED_OFF"),
        ({"decrement": 1e-7}, 1, {}, "LARGE_DECREMENT"),
        ({"decrement": 1e-7}, 2, {}, "ROUNDING_FLOOR"),
        ({"decrement": 1e-5}, 4, {}, "LARGE_DECREMENT"),
        ({"decrement": 1e-8}, 2, DIFFERENCES, "LARGE_DECREMENT"),  # Newton's step is too long
        ({"decrement": 1e-8, "step": 1e-3}, 2, DIFFERENCES, "ROUNDING_FLOOR"),
        ({"unmeasured_gain": 1e-6}, 1, {}, "UNRESOLVED"),
        ({"flat_gain": 1e-6}, 1, {}, "NO_CURVATURE"),
        ({"flat_gain": 1e-8, "valley_gain": 1e-8, "has_grown": True}, 1, {}, "NO_CURVATURE"),
        ({"decrement": 1e-7, "unmeasured_gain": 1e-5}, 1, RTOL, "UNRESOLVED"),
        ({"flat_gain": 1e-2}, 4, {}, "NO_CURVATURE"),
        (AT_ZERO | {"may_vanish": False}, 4, {}, "LARGE_DECREMENT"),
        (AT_ZERO | {"f": 1e-19, "decrement": 1e-19, "step": 1e-5}, 2, {}, "ROUNDING_FLOOR"),
        ({"decrement": 1e-5, "noise": 1e-5}, 4, {}, "LARGE_DECREMENT"),  # slopes lead on
        ({"decrement": 1e-5, "noise": 1e-5, "is_random": True}, 3, {}, "ROUNDING_FLOOR"),
        ({"noise": 0.1, "is_random": True}, 4, DIFFERENCES, "RANDOM_VALUES"),
        ({"decrement": 1e-7, "is_inconsistent": True}, 4, {}, "ROUNDING_FLOOR"),
        ({"decrement": 1e-4, "is_inconsistent": True}, 4, {}, "WRONG_GRADIENT"),
    ],
)
def test_a_run_that_has_stalled(estimate, failures, options, expected):
    assert outcome(estimate, failures, options) == expected


@pytest.mark.parametrize("failures", [0, 4])
@pytest.mark.parametrize("name", ["NOT_MEASURED", "LOWER_POINT", "ENDLESS_VALLEY"])
def test_nothing_overrules_an_objection_of_the_probes(name, failures):
    assert outcome({"objection": OBJECTIONS.index(name)}, failures) == name
