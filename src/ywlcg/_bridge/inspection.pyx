"""Calls into the inner layers, one at a time, for the tests and benchmarks."""

from libc.math cimport INFINITY

from .._engine.search cimport line_search
from .._vectors cimport passes
from .._vectors.backend cimport LARGEST, DiagonalUpdate, Kernels, Pairs, chosen_kernels
from .._vectors.passes cimport Turn
from .._engine.settings cimport default_settings
from .._vectors.sweep cimport BLOCK_LENGTH, Block, Sweep, now
from .._engine.records cimport Settings, Trial
from .._vectors.working cimport Vectors

import numpy as np


cdef Block whole(const double[::1] vector) except *:
    if not 0 < vector.shape[0] <= BLOCK_LENGTH:
        raise ValueError("a pass takes one block")
    return Block(start=0, count=vector.shape[0])


def move(double step, x, d, double[::1] out):
    passes.move(chosen_kernels(), whole(x), step, x, d, &out[0])


def turn(Turn by, const double[::1] p, const double[::1] p_old, x, d, x_trial):
    passes.turn(chosen_kernels(), whole(x), by, &p[0], &p_old[0], x, d, x_trial)


def measure(const double[::1] source, g_new, g, d):
    cdef double[::1] totals = np.zeros(LARGEST + 1)
    passes.measure(chosen_kernels(), whole(g), &source[0], g_new, g, d, &totals[0])
    return np.asarray(totals)


def interpolate(double ratio, const double[::1] g_far, g, g_new):
    cdef double[::1] totals = np.zeros(LARGEST + 1)
    passes.interpolate(chosen_kernels(), whole(g), ratio, &g_far[0], g, g_new, &totals[0])
    return np.asarray(totals)


def memory_passes(double taken, DiagonalUpdate update, Py_ssize_t newest, steps, changes, scales,
                  weights, g, g_old, b, x, d, x_trial):
    """Run the three passes of the learnt metric in turn, and return the totals of each."""
    cdef const Kernels* fused = chosen_kernels()
    cdef Block block = whole(x)
    cdef Pairs pairs = Pairs(
        steps=<void*><size_t>steps.ctypes.data, changes=<void*><size_t>changes.ctypes.data,
        is_single=steps.dtype == np.float32, stride=steps.shape[1], count=steps.shape[0],
        newest=newest, step_scale=scales[0], change_scale=scales[1])
    cdef double[::1] recorded = np.zeros(2 + pairs.count), applied = np.zeros(1 + pairs.count)
    passes.record_pair(fused, block, pairs, taken, d, g, g_old, b, x, &recorded[0])
    passes.apply_diagonal(fused, block, pairs, update, weights, g, b, d, &applied[0])
    dd = passes.finish_direction(fused, block, pairs, weights, x, d, x_trial)
    return np.asarray(recorded), np.asarray(applied), dd


def search(phi, double first_step, double length2):
    """Search phi(step) -> (f, slope) from 0. Return whether a step was accepted, and the last."""
    cdef Settings settings = default_settings()
    cdef line_search.Search s
    cdef line_search.Outcome outcome = line_search.TRY_NEXT
    f, slope = phi(0.0)
    s.length2, s.limit, s.is_loose = length2, INFINITY, False
    s.noise = s.plausible_noise = s.tiny_step = 0
    s.ceiling, s.wariness = INFINITY, line_search.TRUSTING
    line_search.begin(&s, Trial(step=0, f=f, slope=slope), first_step)
    while outcome == line_search.TRY_NEXT:
        step = s.next
        f, slope = phi(step)
        outcome = line_search.advance(&s, &settings, Trial(step=step, f=f, slope=slope), False)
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
        v.measure(0, &v.g_trial[0], 1)
        v.move(0.2, &v.x_trial[0])
        v.measure(0, &v.g_trial[0], 1)
    return (now() - started) / steps


def triad(double[::1] a, const double[::1] b, const double[::1] c):
    """STREAM's loop, as the compiler vectorises it."""
    cdef Py_ssize_t i
    for i in range(min(a.shape[0], b.shape[0], c.shape[0])):
        a[i] = b[i] + 3 * c[i]
