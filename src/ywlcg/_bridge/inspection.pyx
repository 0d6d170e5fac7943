"""Calls into the inner layers, one at a time, for the tests and benchmarks."""

from libc.math cimport INFINITY

from .._engine.search cimport line_search
from .._vectors cimport passes
from .._vectors.backend cimport (
    LARGEST, LATEST, DiagonalUpdate, Kernels, Limits, Pairs, Point, Turn, chosen_kernels,
)
from .._engine.settings cimport default_settings
from .._vectors.sweep cimport BLOCK_LENGTH, Block, Sweep, now
from .._engine.records cimport Settings, straight
from .._vectors.working cimport Vectors

import numpy as np


cdef Block whole(const double[::1] vector) except *:
    if not 0 < vector.shape[0] <= BLOCK_LENGTH:
        raise ValueError("a pass takes one block")
    return Block(start=0, count=vector.shape[0])


cdef Limits limits_of(box) except *:
    """`box` is None, or the lower and upper limits."""
    cdef const double[::1] lower, upper
    if box is None:
        return Limits(lower=NULL, upper=NULL)
    lower, upper = box
    return Limits(lower=&lower[0], upper=&upper[0])


cdef Point point_of(const double[::1] x, double step, const double[::1] d):
    return Point(x=&x[0], d=&d[0], step=step)


def move(double step, x, d, double[::1] out, box):
    passes.move(chosen_kernels(), whole(x), limits_of(box), step, x, d, &out[0])


def turn(Turn by, g, const double[::1] p, const double[::1] p_old, x, d, x_trial, box):
    cdef double[::1] totals = np.zeros(LATEST + 1)
    passes.turn(chosen_kernels(), whole(x), limits_of(box), by, g, &p[0], &p_old[0], x, d, x_trial,
                &totals[0])
    return np.asarray(totals)


def measure(const double[::1] source, g_new, g, x, double step, d, box):
    cdef double[::1] totals = np.zeros(LARGEST + 1)
    passes.measure(chosen_kernels(), whole(g), limits_of(box), point_of(x, step, d), &source[0],
                   g_new, g, &totals[0])
    return np.asarray(totals)


def interpolate(double ratio, const double[::1] g_far, g, g_new, x, double step, d, box):
    cdef double[::1] totals = np.zeros(LARGEST + 1)
    passes.interpolate(chosen_kernels(), whole(g), limits_of(box), point_of(x, step, d), ratio,
                       &g_far[0], g, g_new, &totals[0])
    return np.asarray(totals)


def memory_passes(double taken, DiagonalUpdate update, Py_ssize_t newest, steps, changes, scales,
                  weights, g, g_old, b, x, d, x_trial, box):
    """Run the three passes of the learnt metric in turn, and return the totals of each."""
    cdef const Kernels* fused = chosen_kernels()
    cdef Block block = whole(x)
    cdef Pairs pairs = Pairs(
        steps=<void*><size_t>steps.ctypes.data, changes=<void*><size_t>changes.ctypes.data,
        is_single=steps.dtype == np.float32, stride=steps.shape[1], count=steps.shape[0],
        newest=newest, step_scale=scales[0], change_scale=scales[1])
    cdef double[::1] recorded = np.zeros(2 + (1 if box is None else 2) * pairs.count)
    cdef double[::1] applied = np.zeros(1 + pairs.count), finished = np.zeros(LATEST + 1)
    cdef const double[::1] projected = g if box is None else d
    passes.record_pair(fused, block, limits_of(box), pairs, taken, d, g, g_old, b, x, &recorded[0])
    passes.apply_diagonal(fused, block, pairs, update, weights, &projected[0], b, d, &applied[0])
    passes.finish_direction(fused, block, limits_of(box), pairs, weights, g, x, d, x_trial,
                            &finished[0])
    return np.asarray(recorded), np.asarray(applied), np.asarray(finished)


def search(phi, double first_step, double length2):
    """Search phi(step) -> (f, slope) from 0. Return whether a step was accepted, and the last."""
    cdef Settings settings = default_settings()
    cdef line_search.Search s
    cdef line_search.Outcome outcome = line_search.TRY_NEXT
    f, slope = phi(0.0)
    s.length2, s.is_loose = length2, False
    s.limit = s.first_bend = s.end = INFINITY
    s.noise = s.plausible_noise = s.tiny_step = 0
    s.ceiling, s.wariness = INFINITY, line_search.TRUSTING
    line_search.begin(&s, straight(0, f, slope), first_step)
    while outcome == line_search.TRY_NEXT:
        step = s.next
        f, slope = phi(step)
        outcome = line_search.advance(&s, &settings, straight(step, f, slope), False)
    return outcome == line_search.ACCEPT, step


def time_passes(Py_ssize_t n, Py_ssize_t steps, Py_ssize_t threads=1):
    """Return the seconds of vector work in one conjugate step with two evaluations."""
    cdef Sweep sweep = Sweep(n)
    cdef Vectors v = Vectors(sweep)
    sweep.use_threads(threads)
    v.x[:] = 1
    v.g_trial[:] = 1
    v.offered = &v.x[0]
    v.take_start()
    cdef double started = now()
    for _ in range(steps):
        v.turn(Turn(taken=0.1, beta=0.5, theta=0.1, first=0.1), &v.g[0], &v.g_trial[0])
        v.measure(0, 0.1, &v.g_trial[0], 1)
        v.move(0.2, &v.x_trial[0])
        v.measure(0, 0.2, &v.g_trial[0], 1)
    return (now() - started) / steps


def triad(double[::1] a, const double[::1] b, const double[::1] c):
    """STREAM's loop, as the compiler vectorises it."""
    cdef Py_ssize_t i
    for i in range(min(a.shape[0], b.shape[0], c.shape[0])):
        a[i] = b[i] + 3 * c[i]
