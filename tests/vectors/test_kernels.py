"""Every back end against NumPy, at every short length, on unaligned memory."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_evaluated, assert_same_run

import ywlcg
from ywlcg._bridge import inspection

LENGTHS = [*range(1, 71), 2047, 2048]


def vectors(count, n):
    """Each ends where its allocation does, so that a sanitizer sees any overrun."""
    rng = np.random.default_rng(n)
    return [rng.normal(size=n + 1 + i % 7)[1 + i % 7 :] for i in range(count)]


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-11, atol=1e-11)


def test_move(backend):
    for n in LENGTHS:
        x, d, out = vectors(3, n)
        inspection.move(0.3, x, d, out)
        assert_close(out, x + 0.3 * d)


def test_turn_lands_exactly_on_the_trial_point(backend):
    for n in LENGTHS:
        p, p_old, x, d, x_trial, evaluated = vectors(6, n)
        inspection.move(0.3, x, d, evaluated)
        expected = -p + 0.7 * d - 0.2 * (p - p_old)
        inspection.turn(
            {"taken": 0.3, "beta": 0.7, "theta": 0.2, "first": 1.1}, p, p_old, x, d, x_trial
        )
        assert_array_equal(x, evaluated)
        assert_close(d, expected)
        inspection.move(1.1, x, d, evaluated)
        assert_array_equal(x_trial, evaluated)


@pytest.mark.parametrize("in_place", [False, True])
def test_measure(backend, in_place):
    for n in LENGTHS:
        source, copy, g, d = vectors(4, n)
        copy, y = source if in_place else copy, source - g
        expected = [source @ d, source @ source, source @ y, y @ y, d @ d, np.abs(source).max()]
        assert_close(inspection.measure(source, copy, g, d), expected)
        assert_array_equal(copy, source)
        source[-1] = np.nan
        assert np.isnan(inspection.measure(source, copy, g, d)[1])


@pytest.mark.parametrize("in_place", [False, True])
def test_interpolate(backend, in_place):
    for n in LENGTHS:
        far, g, new = vectors(3, n)
        y, new = 0.7 * (far - g), far if in_place else new
        totals = inspection.interpolate(0.7, far, g, new)
        assert_close(new, g + y)
        assert_close(totals, [0, new @ new, new @ y, y @ y, 0, np.abs(new).max()])


@pytest.mark.parametrize(("dtype", "scales"), [("f8", (1, 1)), ("f4", (2.0**-3, 8))])
@pytest.mark.parametrize("m", [1, 5, 32, 33])
def test_memory_passes(backend, m, dtype, scales):
    update = {"scale": 1.2, "sbs": 0.5, "sy": 3.0, "keep": 1e-12}
    for n in LENGTHS:
        g, g_old, b, x, d, x_trial = vectors(6, n)
        steps, changes = (v.reshape(m, n).astype(dtype) for v in vectors(2, m * n))
        weights, newest = np.linspace(-1, 1, m), m // 2
        b[:] = 1 + b**2
        s, y, x_new = 0.3 * d, g - g_old, x + 0.3 * d
        big_s, big_y = steps.copy(), changes.copy()
        big_s[newest], big_y[newest] = s / scales[0], y / scales[1]
        recorded = [y @ (y / b), s @ (b * s), *big_s @ g]
        s, y = scales[0] * big_s[newest].astype(float), scales[1] * big_y[newest].astype(float)
        b_new = 1.2 * b * np.maximum(1 - b * s * s / 0.5, 1e-12) + y * y / 3
        q = g + weights @ big_y
        d_new = -(q / b_new + weights @ big_s)

        totals = inspection.memory_passes(
            0.3, update, newest, steps, changes, scales, weights, g, g_old, b, x, d, x_trial
        )
        expected = (recorded, [q @ (q / b_new), *big_y @ (q / b_new)], d_new @ d_new)
        for actual, wanted in zip(
            (*totals, steps, changes, b, x, d, x_trial),
            (*expected, big_s, big_y, b_new, x_new, d_new, x_new + d_new),
            strict=True,
        ):
            assert_allclose(actual, wanted, rtol=1e-9, atol=1e-12 * np.abs(wanted).max())


def test_whole_solves_at_every_length(backend, setting):
    for n in [*LENGTHS, 2049, 5000]:
        problem = ywlcg.problems.get("hager", n)
        result = ywlcg.minimize(problem, problem.x0, gtol=1e-8, **setting)
        assert_allclose(result.x, np.log(np.arange(1, n + 1)) / 2, atol=1e-7)
        assert_evaluated(result, problem)


@pytest.mark.parametrize("extra", [{}, {"precond": np.linspace(1, 2, 600_001)}])
def test_any_number_of_threads_gives_the_same_bits(backend, setting, extra):
    problem = ywlcg.problems.get("liarwhd", 600_001)
    x0 = problem.x0 + np.sin(np.arange(problem.n))
    one, *more = (
        ywlcg.minimize(problem, x0, maxiter=4, threads=threads, **setting, **extra)
        for threads in (1, 2, 3, 1000)
    )
    for result in more:
        assert_same_run(result, one)


def test_the_environment_forces_a_back_end():
    def config(name):
        command = [sys.executable, "-m", "ywlcg", "config"]
        environment = os.environ | {"YWLCG_BACKEND": name}
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    assert "backend:   blas" in config("BLAS").stdout
    assert "YWLCG_BACKEND must be one of" in config("sse9").stderr


def test_show_config_names_the_back_end(backend):
    assert ywlcg.show_config("dicts")["backend"] == backend
