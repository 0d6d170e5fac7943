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


@pytest.fixture(params=["f8", "f4"])
def real(request):
    return request.param


def vectors(count, n, real="f8"):
    """Each ends where its allocation does, so that a sanitizer sees any overrun."""
    rng = np.random.default_rng(n)
    return [rng.normal(size=n + 1 + i % 7).astype(real)[1 + i % 7 :] for i in range(count)]


def assert_close(actual, expected, real):
    tolerance = 1e-11 if real == "f8" else 2e-4
    assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)


class Box:
    """Limits that some variables lie on, some are near, and some lack; or none at all."""

    def __init__(self, is_on, x):
        gaps = np.random.default_rng(x.size).choice([0, 0.1, 5, np.inf], (2, x.size))
        gaps = gaps.astype(x.dtype)
        self.lower, self.upper = (x - gaps[0], x + gaps[1]) if is_on else (-np.inf, np.inf)
        self.limits = (self.lower, self.upper) if is_on else None

    def clip(self, x):
        return np.clip(x, self.lower, self.upper)

    def blocks(self, x, move):
        return ((x == self.lower) & (move <= 0)) | ((x == self.upper) & (move >= 0))

    def cut_down(self, x, g, d):
        """Return the direction, and its totals."""
        d = d * ~(self.blocks(x, -g) | self.blocks(x, d))
        stops = np.where(d < 0, self.lower - x, self.upper - x)[d != 0] / d[d != 0]
        return d, [d @ d, g @ d, 1 / stops.min(initial=np.inf), stops.max(initial=0)]


@pytest.fixture(params=[False, True], ids=["free", "boxed"])
def boxed(request):
    return request.param


def test_move(backend, boxed, real):
    for n in LENGTHS:
        x, d, out = vectors(3, n, real)
        box = Box(boxed, x)
        inspection.move(0.3, x, d, out, box.limits)
        assert_close(out, box.clip(x + 0.3 * d), real)


def test_turn_lands_exactly_on_the_trial_point(backend, boxed, real):
    by = {"taken": 0.3, "beta": 0.7, "theta": 0.2, "first": 1.1}
    for n in LENGTHS:
        g, p, p_old, x, d, x_trial, evaluated = vectors(7, n, real)
        box = Box(boxed, x)
        inspection.move(0.3, x, d, evaluated, box.limits)
        moving = d * ~box.blocks(evaluated, d)
        expected, heading = box.cut_down(evaluated, g, -p + 0.7 * moving - 0.2 * (p - p_old))
        totals = inspection.update_direction(by, g, p, p_old, x, d, x_trial, box.limits)
        assert_array_equal(x, evaluated)
        assert_close(d, expected, real)
        assert_close(totals, heading if boxed else 0, real)
        inspection.move(1.1, x, d, evaluated, box.limits)
        assert_array_equal(x_trial, evaluated)


@pytest.mark.parametrize("in_place", [False, True])
def test_measure(backend, boxed, real, in_place):
    for n in LENGTHS:
        source, copy, g, x, d = vectors(5, n, real)
        box, copy = Box(boxed, x), source if in_place else copy
        x_new = box.clip(x + 0.3 * d)
        s, stopped, free = x_new - x, d * box.blocks(x_new, d), ~box.blocks(x_new, -source)
        p, y = free * source, free * (source - g)
        of_step = boxed * np.array([stopped @ stopped, g @ s, source @ s, s @ y, s @ s])
        expected = [source @ (d - stopped), p @ p, p @ y, y @ y, d @ d, *of_step, np.abs(p).max()]
        assert_close(inspection.measure(source, copy, g, x, 0.3, d, box.limits), expected, real)
        assert_array_equal(copy, source)
        source[-1] = np.nan
        assert np.isnan(inspection.measure(source, copy, g, x, 0.3, d, box.limits)[1])


@pytest.mark.parametrize("in_place", [False, True])
def test_interpolate(backend, boxed, real, in_place):
    for n in LENGTHS:
        far, g, new, x, d = vectors(5, n, real)
        box, y, new = Box(boxed, x), 0.7 * (far - g), far if in_place else new
        totals = inspection.interpolate(0.7, far, g, new, x, 0.3, d, box.limits)
        assert_close(new, g + y, real)
        free = ~box.blocks(box.clip(x + 0.3 * d), -new)
        p, y = free * new, free * y
        assert_close(totals, [0, p @ p, p @ y, y @ y, *[0] * 6, np.abs(p).max()], real)


@pytest.mark.parametrize(("real", "dtype"), [("f8", "f8"), ("f8", "f4"), ("f4", "f4")])
@pytest.mark.parametrize("m", [1, 5, 32, 33])
def test_memory_passes(backend, boxed, m, real, dtype):
    scales, slack = (1, 1) if dtype == "f8" else (2.0**-3, 8), 1 if real == "f8" else 1e6
    update = {"scale": 1.2, "sbs": 0.5, "sy": 3.0, "keep": 1e-12}
    for n in LENGTHS:
        g, g_old, b, x, d, x_trial = vectors(6, n, real)
        steps, changes = (v.reshape(m, n).astype(dtype) for v in vectors(2, m * n))
        box, weights, newest = Box(boxed, x), np.linspace(-1, 1, m), m // 2
        b[:] = 1 + b**2
        x_new = box.clip(x + 0.3 * d)
        free = ~box.blocks(x_new, -g)
        s, y, p = np.where(box.blocks(x_new, d), x_new - x, 0.3 * d), free * (g - g_old), free * g
        big_s, big_y = steps.copy(), changes.copy()
        big_s[newest], big_y[newest] = s / scales[0], y / scales[1]
        recorded = [y @ (y / b), s @ (b * s), *big_s @ p]
        s, y = scales[0] * big_s[newest].astype(float), scales[1] * big_y[newest].astype(float)
        b_new = 1.2 * b * np.maximum(1 - b * s * s / 0.5, 1e-12) + y * y / 3
        q = p + weights @ big_y
        d_new, heading = box.cut_down(x_new, g, -(q / b_new + weights @ big_s))

        *totals, finished = inspection.memory_passes(
            0.3,
            update,
            newest,
            steps,
            changes,
            scales,
            weights,
            g,
            g_old,
            b,
            x,
            d,
            x_trial,
            box.limits,
        )
        assert_allclose(finished, heading if boxed else [heading[0], 0, 0, 0], 1e-8 * slack, 1e-300)
        if boxed:  # S'y may use y as it was stored
            assert_allclose(totals[0][2 + m :], big_s @ y, atol=10 * np.finfo(dtype).eps * n)
            totals[0] = totals[0][: 2 + m]
        expected = (recorded, [q @ (q / b_new), *big_y @ (q / b_new)], big_s, big_y)
        for actual, wanted in zip(
            (*totals, steps, changes, b, x, d, x_trial),
            (*expected, b_new, x_new, d_new, box.clip(x_new + d_new)),
            strict=True,
        ):
            assert_allclose(
                actual, wanted, rtol=1e-9 * slack, atol=2e-12 * slack * np.abs(wanted).max()
            )


def test_sums_of_floats_are_kept_in_double(backend):
    for size in (1e-40, 1 + 2.0**-23, 3e38):
        g, zeros = np.full(2047, size, "f4"), np.zeros(2047, "f4")
        totals = inspection.measure(g, g, zeros, zeros, 0, g, None)
        assert_allclose(totals[:5], 2047 * float(g[0]) ** 2, rtol=1e-13)


def test_whole_solves_at_every_length(backend, setting):
    for n in [*LENGTHS, 2049, 5000]:
        problem = ywlcg.problems.get("hager", n)
        result = ywlcg.minimize(problem, problem.x0, gtol=1e-8, **setting)
        assert_allclose(result.x, np.log(np.arange(1, n + 1)) / 2, atol=1e-7)
        assert_evaluated(result, problem)


@pytest.mark.parametrize(
    "extra", [{}, {"precond": np.linspace(1, 2, 600_001)}, {"bounds": (3.2, 4.5)}, {"dtype": "f4"}]
)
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
