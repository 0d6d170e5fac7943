"""Calls into the inner layers, one at a time, for the tests and benchmarks."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY

from .views cimport data_of, entries_of as of, holds_floats
from .._engine.search cimport line_search
from .._vectors cimport passes
from .._vectors.backend cimport (
    LARGEST, LATEST, DiagonalUpdate, DirectionUpdate, Kernels, Limits, Pairs, Point, chosen_kernels,
)
from .._engine.settings cimport default_settings, from_options
from .._engine.termination.classify cimport Tolerances, classify, tolerances_for
from .._engine.termination.estimate cimport Estimate
from .._vectors.entries cimport at, fill
from .._vectors.sweep cimport BLOCK_LENGTH, Sweep, now
from .._engine.records cimport Settings, straight
from .._vectors.working cimport Vectors

import numpy as np

cnp.import_array()


cdef Py_ssize_t length_of(x) except -1:
    if not 0 < len(x) <= BLOCK_LENGTH:
        raise ValueError("a pass takes one block")
    return len(x)


cdef const Kernels* kernels_for(x):
    return chosen_kernels(holds_floats(x))


cdef Limits limits_of(box) except *:
    """`box` is None, or the lower and upper limits."""
    if box is None:
        return Limits(lower=NULL, upper=NULL)
    return Limits(lower=data_of(box[0]), upper=data_of(box[1]))


cdef Point point_of(x, double step, d):
    return Point(x=data_of(x), d=data_of(d), step=step)


# The vectors of one call are contiguous arrays, with the length and type of x.

def move(double step, x, d, out, box):
    passes.move(kernels_for(x), length_of(x), limits_of(box), step, of(x), of(d), of(out))


def update_direction(DirectionUpdate by, g, p, p_old, x, d, x_trial, box):
    cdef double[::1] totals = np.zeros(LATEST + 1)
    passes.update_direction(kernels_for(x), length_of(x), limits_of(box), by, of(g), of(p),
                            of(p_old), of(x), of(d), of(x_trial), &totals[0])
    return np.asarray(totals)


def measure(source, g_new, g, x, double step, d, box):
    cdef double[::1] totals = np.zeros(LARGEST + 1)
    passes.measure(kernels_for(x), length_of(x), limits_of(box), point_of(x, step, d), of(source),
                   of(g_new), of(g), &totals[0])
    return np.asarray(totals)


def interpolate(double ratio, g_far, g, g_new, x, double step, d, box):
    cdef double[::1] totals = np.zeros(LARGEST + 1)
    passes.interpolate(kernels_for(x), length_of(x), limits_of(box), point_of(x, step, d), ratio,
                       of(g_far), of(g), of(g_new), &totals[0])
    return np.asarray(totals)


def memory_passes(double taken, DiagonalUpdate update, Py_ssize_t newest, steps, changes, scales,
                  const double[::1] weights, g, g_old, b, x, d, x_trial, box):
    """Run the three passes of L-BFGS in turn, and return the totals of each."""
    cdef const Kernels* fused = kernels_for(x)
    cdef Py_ssize_t n = length_of(x)
    cdef Pairs pairs = Pairs(
        steps=data_of(steps), changes=data_of(changes), is_single=holds_floats(steps),
        stride=steps.shape[1], count=steps.shape[0], newest=newest, step_scale=scales[0],
        change_scale=scales[1])
    cdef double[::1] recorded = np.zeros(2 + (1 if box is None else 2) * pairs.count)
    cdef double[::1] applied = np.zeros(1 + pairs.count), finished = np.zeros(LATEST + 1)
    passes.record_pair(fused, n, limits_of(box), pairs, taken, of(d), of(g), of(g_old), of(b),
                       of(x), &recorded[0])
    passes.apply_diagonal(fused, n, pairs, update, &weights[0], of(g if box is None else d), of(b),
                          of(d), &applied[0])
    passes.finish_direction(fused, n, limits_of(box), pairs, &weights[0], of(g), of(x), of(d),
                            of(x_trial), &finished[0])
    return np.asarray(recorded), np.asarray(applied), np.asarray(finished)


def search(phi, double first_step, double length2):
    """Search phi(step) -> (f, slope) from 0. Return whether it succeeded, and its last step."""
    cdef Settings settings = default_settings()
    cdef line_search.Search s
    cdef line_search.Outcome outcome = line_search.TRY_NEXT
    f, slope = phi(0.0)
    s.length2, s.is_loose = length2, False
    s.limit = s.first_breakpoint = s.end = INFINITY
    s.noise = s.plausible_noise = s.tiny_step = 0
    s.ceiling, s.slope_check = INFINITY, line_search.NO_CHECK
    line_search.begin(&s, straight(0, f, slope), first_step)
    while outcome == line_search.TRY_NEXT:
        step = s.next
        f, slope = phi(step)
        outcome = line_search.advance(&s, &settings, straight(step, f, slope), False)
    return outcome == line_search.ACCEPT, step


def time_passes(Py_ssize_t n, Py_ssize_t steps, Py_ssize_t threads=1):
    """Return the seconds of vector work in one conjugate step with two evaluations."""
    cdef Sweep sweep = Sweep(n, False)
    cdef Vectors v = Vectors(sweep)
    sweep.use_threads(threads)
    fill(n, 1, at(v.x, 0))
    fill(n, 1, at(v.g_trial, 0))
    v.incoming = &v.x[0, 0]
    v.take_start()
    cdef double started = now()
    for _ in range(steps):
        v.update_direction(DirectionUpdate(taken=0.1, beta=0.5, theta=0.1, first=0.1),
                           at(v.g, 0), at(v.g_trial, 0))
        v.measure(0, 0.1, at(v.g_trial, 0), 1)
        v.move(0.2, at(v.x_trial, 0))
        v.measure(0, 0.2, at(v.g_trial, 0), 1)
    return (now() - started) / steps


def verdict_for(dict estimate, int failures, dict options):
    """The status and the objection that an estimate leads to, in double precision."""
    cdef Settings settings = from_options(options)
    cdef Tolerances tolerances = tolerances_for(&settings, DBL_EPSILON, estimate["count"])
    cdef Estimate record = estimate
    return classify(&record, &tolerances, failures)
