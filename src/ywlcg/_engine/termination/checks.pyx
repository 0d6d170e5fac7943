"""The stages of a convergence test that check the gradient and the Hessian against values of f."""

from libc.math cimport INFINITY, copysign, fabs, fmax, fmin, sqrt

from ..._status cimport CONVERGED, RUNNING
from ..._vectors.curvature.probes cimport ASIDE as TO_THE_SIDE, ProbeDirection
from . cimport consistency
from . cimport tolerances as T
from .classify cimport scale_of
from .estimate cimport DENSE, ENDLESS_VALLEY, Estimate
from .prober cimport ACTIVE, CONSISTENCY, FLATS, WorstProbe, Walk, Work

cdef double EXPANSION = 8  # the factor on the step, in a search for a lower point
cdef int MOST_EXPANSIONS = 12
cdef int BOTH_WAYS = 2     # that search tries two directions
cdef double FIRST_ASIDE = 0.03, LAST_ASIDE = 0.2  # steps along the flat directions, as shares of x


cdef bint start_repeat(Prober p) noexcept nogil:
    """Evaluate x again, to see whether f is random."""
    p.probes.leave_line()
    p.probes.vectors.clear_direction()
    p.work.next = 0
    return True


# ---- Consistency: the zero of a wrong gradient would pass too ----

cdef bint scan(Prober p, double narrowest, double tolerance) noexcept nogil:
    """Begin the probes of consistency.pyx along d."""
    cdef Work* w = &p.work
    cdef double widest = min(fmin(p.request.far, p.request.longest) / w.direction.length,
                             w.direction.room)
    if w.stage == CONSISTENCY and w.worst.change == 0:  # no curvature can clear the error
        widest = fmin(widest, fmax(T.VALLEY_STEP * widest, T.CLEAR))
    consistency.begin(&w.scan, narrowest, widest, tolerance,
                      fmax(w.direction.resolution, p.tolerances.epsilon * fabs(p.estimate.f)))
    w.is_scanning = p.probe_at(w.scan.next)
    return w.is_scanning


cdef bint record_scan(Prober p, Trial trial) noexcept nogil:
    cdef Work* w = &p.work
    cdef Estimate* e = &p.estimate
    if consistency.advance(&w.scan, w.origin, trial):
        return p.probe_at(w.scan.next)
    cdef double error = w.scan.steady_error
    # At a bound, an f that rises too steeply is harmless.
    if error < 0 or error > 0 and w.stage != ACTIVE:
        e.is_inconsistent, e.step, e.noise = True, INFINITY, 0
        e.decrement = fmax(e.decrement, T.CLEAR * error / w.worst.change * error)
        e.size = fmin(e.size, e.decrease + fabs(e.f))  # the wrong gradient has measured S too
    else:
        e.noise = fmax(e.noise, w.scan.noise)
    return False


cdef double tolerated_decrement(Prober p) noexcept nogil:
    """The decrement that an error in the gradient may hide without harm."""
    cdef const Estimate* e = &p.estimate
    return max(T.GRADIENT_ERROR * scale_of(e), T.GRADIENT_ERROR * T.DECREMENT * e.size,
               T.NOISE_MARGIN * p.tolerances.epsilon ** 2 * e.size,
               T.BESIDE_DECREMENT * e.decrement if p.work.status == CONVERGED else 0)


cdef bint start_consistency(Prober p, bint is_in_trouble) noexcept nogil:
    """Compare f with its gradient along a line, unless the earlier probes show that they agree."""
    cdef Work* w = &p.work
    cdef WorstProbe* s = &w.worst
    cdef double count = p.estimate.count
    if is_in_trouble and s.change > 0 or s.misfit <= 0:
        s[0] = WorstProbe(axis=-1, step=1, misfit=0, change=w.change)
    cdef double tolerance = sqrt(tolerated_decrement(p)) * sqrt(s.change), error = s.misfit
    cdef bint agrees = error <= (tolerance or tolerated_decrement(p))
    if not is_in_trouble and (w.status == RUNNING or agrees):
        return False
    if s.axis >= 0:
        count = 1
        p.probe(p.hessian.axis_direction(s.axis, s.step), 1)
    else:
        p.probe(p.diagonal.scaled_direction(w.change, True), 1)
    if is_in_trouble:
        error = fmax(error, fabs(w.origin.slope))
        tolerance = fmax(tolerance, fabs(w.origin.slope) / T.CLEAR)
    cdef double share = fmin(3e-3 * error, tolerance / 10) / (s.change * count)
    return scan(p, fmin(fmax(share, 1e-12), 1e-2) if s.change else 1e-3, tolerance)


# ---- Negative curvature is believed only once f has been seen to fall ----

cdef bint start_search(Prober p, ProbeDirection direction, double first,
                       double longest) noexcept nogil:
    """Look for a lower point along d, downhill first. Go beyond `longest` only while f falls."""
    first = copysign(fmin(first, longest), -direction.slope)
    p.work.walk = Walk(part=0, level=0, higher=0, first=first, longest=longest,
                       lowest=p.estimate.f, best_step=0, is_tail=False)
    p.work.is_descending = True
    return p.probe(direction, p.work.walk.first)


cdef bint start_downward(Prober p, ProbeDirection direction, double curvature) noexcept nogil:
    return start_search(p, direction, sqrt(2 * T.CLEAR * p.least_fall() / curvature) or INFINITY,
                        10 * p.request.far / direction.length)


cdef bint start_saddle(Prober p) noexcept nogil:
    cdef double curvature
    cdef ProbeDirection direction = p.hessian.downward_direction(&curvature)
    return start_downward(p, direction, curvature)


cdef bint start_descent(Prober p) noexcept nogil:
    return start_downward(p, p.probes.describe(), fabs(p.work.iteration.quadratic))


cdef bint start_aside(Prober p) noexcept nogil:
    """Move along all flat directions at once. No Hessian shows the saddle of x y z at 0."""
    cdef ProbeDirection direction = (
        p.hessian.flat_direction(p.hessian.n, TO_THE_SIDE) if p.estimate.form == DENSE
        else p.probes.flat_direction(TO_THE_SIDE))
    return start_search(p, direction, FIRST_ASIDE, LAST_ASIDE)


cdef bint floor_looks_lower(Prober p, Trial trial) noexcept nogil:
    """Whether f should be lower at the floor of the valley beside this probe.

    The way down may curve, as from a mixture of equal components. A straight line then meets a
    wall.
    """
    return (p.estimate.form == DENSE and not p.request.by_values
            and trial.f - p.hessian.fall_to_floor() < p.estimate.f - p.least_fall())


cdef inline double expanded(Prober p, double step) noexcept nogil:
    """A walk along a flat direction has its target at 1, and closes in on that geometrically."""
    return 1 - (1 - step) ** 4 if p.work.stage == FLATS and 0 < step < 1 else EXPANSION * step


cdef bint record_descent(Prober p, Trial trial) noexcept nogil:
    """Lengthen the step while f falls or stays level. Then move there, or try the other way."""
    cdef Walk* walk = &p.work.walk
    cdef bint falls = -INFINITY < trial.f < walk.lowest - p.least_fall()
    cdef bint is_level = walk.best_step == 0 and fabs(trial.f - walk.lowest) <= p.least_fall()
    if falls:
        walk.lowest, walk.best_step = trial.f, trial.step
    walk.level += 1
    if (falls or is_level and fabs(trial.step) < walk.longest) and walk.level < MOST_EXPANSIONS:
        return p.probe_at(expanded(p, trial.step))
    if walk.best_step:
        return p.leave_for(walk.best_step)
    walk.part, walk.level = walk.part + 1, 0
    if walk.part <= BOTH_WAYS and floor_looks_lower(p, trial):
        walk.part = BOTH_WAYS
        return p.probe(p.hessian.floor_direction(), 1)
    return walk.part == 1 and p.probe_at(-walk.first)


# ---- An entry of g that keeps its variable on a bound may have the wrong sign ----

cdef bint start_active(Prober p) noexcept nogil:
    """Move the active variables into the box, and check that f rises."""
    cdef Work* w = &p.work
    cdef double rise = fmax(T.NOISE_MARGIN * tolerated_decrement(p),
                            T.CLEAR ** 2 * p.estimate.noise)
    if p.request.by_values:
        return p.probe(p.probes.inward_direction(rise, T.VALLEY_STEP), 1)
    w.worst.change = 0
    return (p.probe(p.probes.inward_direction(rise, T.SLIGHT), 1)
            and scan(p, w.next, fmax(fmin(rise, w.origin.slope) / 10, w.origin.slope / 1e3)))


cdef bint move_if_lower(Prober p, Trial trial) noexcept nogil:
    """If this probe is lower, go on along d while f falls, and move x there."""
    if not -INFINITY < trial.f < p.estimate.f - p.least_fall():
        return False
    p.work.walk.lowest, p.work.walk.best_step, p.work.walk.level = p.estimate.f, 0, 0
    p.work.is_descending = True
    return record_descent(p, trial)


# ---- Far beyond x ----

cdef enum Ray:
    MOVING   # move only the variables that are still changing
    ALL
    FARTHER  # go farther along the same ray, as f has all but vanished


cdef bint probe_outward(Prober p, Ray ray) noexcept nogil:
    p.work.round = ray
    return p.probe(p.probes.outward_direction(T.FIRST_SHARE if ray == MOVING else 0),
                   2 * T.OUTWARD_STEP)


cdef bint start_outward(Prober p) noexcept nogil:
    return (p.work.status == RUNNING and p.scales_unit and probe_outward(p, MOVING)
            or probe_outward(p, ALL))


cdef bint record_outward(Prober p, Trial trial) noexcept nogil:
    """Judge a probe far beyond x. f tends to 0 if it drops by orders of magnitude twice in a row.
    """
    cdef Estimate* e = &p.estimate
    cdef Walk* walk = &p.work.walk
    cdef double rounding = (T.FAR_LAST_PLACES * T.OUTWARD_STEP * p.tolerances.epsilon) ** 2 * e.size
    if p.work.status != RUNNING:
        # In an unbounded valley, a run ends where the rounding of x hides the slope.
        if trial.f - e.f <= rounding:
            e.objection, e.diverges = ENDLESS_VALLEY, trial.f == e.f
        return False
    if p.work.round == FARTHER:
        e.diverges = 0 <= trial.f <= T.DECREMENT * walk.lowest
        return not e.diverges and p.leave_for(walk.best_step)
    if 0 <= trial.f <= T.DECREMENT * e.f:
        p.work.round, walk.lowest, walk.best_step = FARTHER, trial.f, trial.step
        return p.probe_at(T.OUTWARD_STEP * trial.step)
    return move_if_lower(p, trial) or p.work.round == MOVING and probe_outward(p, ALL)
