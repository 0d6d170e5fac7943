"""Promises that hold for any objective at all."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import SETTINGS, Recorded, random_nonconvex

from ywlcg import Status, minimize

WILD = [np.nan, np.inf, -np.inf, 0.0, 1e308, -1e308, 1e-320]


def unruly(seed, n, unit, noise, wildness):
    smooth, rng = random_nonconvex(seed, n)[0], np.random.default_rng(seed)

    def objective(x):
        with np.errstate(all="ignore"):
            values = unit * (np.hstack(smooth(x)) + noise * rng.normal(size=n + 1))
        if rng.random() < wildness:
            values[rng.integers(n + 1)] = rng.choice(WILD)
        return values[0], values[1:]

    return objective


@settings(max_examples=1500, derandomize=True, database=None, deadline=None)
@given(
    seed=st.integers(0, 2**32),
    x0=st.lists(
        st.floats(-10, 10) | st.floats(allow_nan=False, allow_infinity=False),
        min_size=1,
        max_size=5,
    ),
    unit=st.sampled_from([1, 1e-300, 1e-30, 1e30, 1e300]),
    noise=st.sampled_from([0, 1e-12, 1e-6, 1, 1e6]),
    wildness=st.sampled_from([0, 0.02, 0.3, 0.9]),
    setting=st.sampled_from([*SETTINGS, {"preset": "paper", "ftol": 0, "norm": np.inf}]),
    precond=st.booleans(),
    gtol=st.sampled_from([None, 0, 1e-6, 1]),
    maxiter=st.integers(0, 100),
    maxfun=st.integers(1, 300),
    max_step=st.sampled_from([None, 0.1]),
)
@example(
    **{"seed": 256, "x0": [0.0] * 4, "unit": 1, "noise": 0, "wildness": 0.9, "precond": False},
    **{"gtol": None, "maxiter": 3, "maxfun": 16, "max_step": None},
    setting={"preset": "paper", "ftol": 0, "norm": np.inf},
)
def test_any_run_is_bounded_and_honest(seed, x0, unit, noise, wildness, setting, precond, **limits):
    fun = Recorded(unruly(seed, len(x0), unit, noise, wildness))
    diagonal = np.arange(1, len(x0) + 1) if precond else None
    result = minimize(fun, x0, jac=True, precond=diagonal, **limits, **setting)

    assert result.nfev == len(fun.points) <= limits["maxfun"]
    assert result.nit <= limits["maxiter"]
    assert np.isfinite(fun.points).all()
    returned = np.hstack([result.x, result.fun, result.jac])
    evaluated = [np.hstack([x, f, g]) for x, (f, g) in zip(fun.points, fun.values, strict=True)]
    underflow = 1e-300 * np.abs(np.nan_to_num(evaluated)).max()  # when a huge g is scaled down
    with np.errstate(over="ignore"):
        assert any(np.allclose(returned, each, 0, underflow, equal_nan=True) for each in evaluated)
    assert np.isfinite(returned).all() or result.status is Status.NONFINITE_START
    is_easy = noise == wildness == 0 and unit == 1 and np.abs(x0).max() <= 10
    if is_easy and limits["gtol"] != 0 and "preset" not in setting:
        assert result.success or result.status in (Status.MAX_ITERATIONS, Status.MAX_EVALUATIONS)
    if result.success and limits["gtol"] is not None:
        assert np.abs(result.jac).max() <= limits["gtol"]
        assert result.fun <= fun.values[0][0] + 1e-6 * abs(fun.values[0][0])
    elif result.success and wildness == 0 and "preset" not in setting:
        slope = np.abs(random_nonconvex(seed, len(x0))[0](result.x)[1]).max()
        # f is right to its noise, and a slope s is worth a decrease of about s^2.
        assert slope <= 1e-5 + 30 * max(noise, np.sqrt(noise))
