"""Runs the stages of a convergence test in turn, each only if it could change the verdict."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax

from ..._status cimport CONVERGED, RUNNING
from ..search.conditions cimport is_finite
from . cimport checks, columns, flats, products
from . cimport tolerances as T
from .classify cimport classify
from .estimate cimport (
    DENSE, LARGE_DECREMENT, LEVELLING, LOWER_POINT, NOT_MEASURED, Estimate, Request,
)
from .prober cimport (
    ABANDONED, ACTIVE, ASIDE, COLUMNS, CONSISTENCY, DESCENT, FLATS, LANCZOS, NEWTON, OUTWARD,
    REPEAT, SADDLE, SCALES, SOFTEST, Work,
)


cdef void note_iterate(Prober p, const Iterate* at) noexcept nogil:
    p.estimate.unit = at.unit
    p.estimate.f = p.work.origin.f = at.f * at.unit
    p.probes.f, p.probes.norm = at.f, at.norm
    p.probes.slack = fmax(p.tolerances.trigger, DBL_EPSILON) * fabs(p.estimate.f)


cdef bint start_stage(Prober p) noexcept nogil:
    """Begin the current stage, and return whether it needs a probe."""
    cdef const Request* r = &p.request
    cdef const Estimate* e = &p.estimate
    cdef int stage = p.work.stage
    cdef bint passes = p.work.status != RUNNING
    cdef bint is_in_trouble = r.failures > 0 and p.work.status != CONVERGED
    cdef bint may_hide_lower = r.is_thorough and (passes or r.failures > 0)
    cdef bint needs_products = r.is_thorough and passes and e.form != DENSE
    if stage == COLUMNS:
        return r.is_dense and not r.by_values and columns.start(p)
    if stage == SCALES:
        return not (r.is_dense or r.by_values) and products.start_scales(p)
    if stage == REPEAT:
        return (is_in_trouble or e.noise > T.ROUNDING * fabs(e.f)) and checks.start_repeat(p)
    if stage == CONSISTENCY:
        return not r.by_values and checks.start_consistency(p, is_in_trouble)
    if e.is_inconsistent and not passes:
        return False
    if stage == SADDLE:
        return (passes or r.failures > 0) and e.form == DENSE and checks.start_saddle(p)
    if stage == FLATS:
        return may_hide_lower and e.flat > 0 and flats.start(p)
    if stage == ASIDE:
        return may_hide_lower and e.flat > e.runaways and checks.start_aside(p)
    if stage == NEWTON:
        return needs_products and products.start_newton(p)
    if stage == SOFTEST:
        return needs_products and not p.work.curves_down and products.start_softest(p)
    if stage == LANCZOS:
        return needs_products and not p.work.curves_down and products.start_lanczos(p)
    if stage == DESCENT:
        return p.work.curves_down and checks.start_descent(p)
    if stage == ACTIVE:
        return passes and p.probes.vectors.box.is_on and checks.start_active(p)
    return (e.has_grown and not e.runaways if passes
            else r.reason == LEVELLING) and checks.start_outward(p)


cdef bint record(Prober p, Trial trial) noexcept nogil:
    """Pass a probe to its stage, and return whether that stage needs another."""
    cdef int stage = p.work.stage
    if p.work.is_descending:
        return checks.record_descent(p, trial)
    if p.work.is_scanning:
        return checks.record_scan(p, trial)
    if stage == COLUMNS:
        return columns.record(p, trial)
    if stage == SCALES:
        return products.record_scales(p, trial)
    if stage == REPEAT:
        p.estimate.is_random = trial.f != p.estimate.f
        return False
    if stage == FLATS:
        return flats.record(p, trial)
    if stage == NEWTON:
        return products.record_newton(p, trial)
    if stage == SOFTEST:
        return products.record_softest(p, trial)
    if stage == LANCZOS:
        return products.record_lanczos(p, trial)
    return checks.move_if_lower(p, trial) if stage == ACTIVE else checks.record_outward(p, trial)


cdef bint start(Prober p) noexcept nogil:
    """Begin the next stage that has anything to do."""
    cdef Work* w = &p.work
    while w.stage < OUTWARD and p.estimate.objection not in (LOWER_POINT, LARGE_DECREMENT):
        w.stage, w.probes, w.is_scanning, w.is_descending = w.stage + 1, 0, False, False
        w.status = classify(&p.estimate, p.tolerances, p.request.failures).status
        if start_stage(p):
            return True
    return False


cdef bint advance(Prober p, Trial trial, bint is_best) noexcept nogil:
    cdef Work* w = &p.work
    if w.stage == ABANDONED:
        p.estimate.objection = NOT_MEASURED
        return False
    p.probes.take(trial.step, is_best)
    w.probes, w.is_move = w.probes + 1, False
    w.spent += w.stage != FLATS and w.stage != ASIDE  # flat directions get extra probes
    if p.estimate.objection == LOWER_POINT:  # x has just moved there
        return False
    if trial.f > -INFINITY:
        p.estimate.fall = fmax(p.estimate.fall, p.estimate.f - trial.f)
    return record(p, trial) or start(p)


cdef bint needs_gradient(Prober p) noexcept nogil:
    """Whether this probe needs a gradient. With finite differences, the others take one call."""
    return (not p.request.by_values or p.work.is_move or p.work.stage == NEWTON
            or p.work.stage == LANCZOS)


cdef bint accepts_move(Prober p, Trial trial, double ceiling) noexcept nogil:
    p.work.has_moved = (p.work.is_move and is_finite(trial)
                        and trial.f <= min(p.estimate.f + p.same_f(), ceiling))
    return p.work.has_moved
