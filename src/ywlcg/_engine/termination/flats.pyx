"""Follows each flat direction far from x, by values of f.

On the way back to x0, and to the origin, f may do one of four things:

- It stays level. The direction is redundant, and x goes back to x0 along it.
- It falls. x was on a plateau, and the run goes on from the lower point.
- It rises at once, or abruptly. x is at a flat minimum.
- It rises gradually, and is level the other way. The minimum is at infinity, and x goes back to
  where f levels off.

With the whole Hessian each flat variable has its own turn, and the other flat directions share one.
Without it the flat variables move together.
"""

from libc.math cimport INFINITY, fmax, isfinite, log, pow

from ..._vectors.curvature.hessian cimport FLAT
from ..._vectors.curvature.probes cimport THE_ORIGIN, THE_START, ProbeDirection, Target
from . cimport tolerances as T
from .checks cimport move_if_lower
from .classify cimport has_vanished, flat_scale_of, negligible_decrement
from .estimate cimport DENSE
from .prober cimport Walk

cdef double REMAINING = 0.9    # each stop leaves this share of the way to the target
cdef double NEAREST = 1e-3     # the shortest step, as a share of that way
cdef double NAMED_SHARE = 0.1  # a message names the variables with this share of the largest entry


cdef enum Part:
    FIRST_STOP
    CLOSER  # f is higher at the first stop, so look for a dip before it
    END
    SEARCH  # find the stop at which f first rises
    INSIDE  # one stop further, to see whether the rise is gradual
    NEAR    # outward, as far again from the target
    FAR     # outward, many times as far
    HOP     # move as near to the target as the rounding of x allows, and begin again
    SETTLE


cdef inline Target target_of(Prober p) noexcept nogil:
    return THE_START if p.work.round == 0 else THE_ORIGIN


cdef inline int last_stop(Prober p) noexcept nogil:
    return <int>(log(T.LAST_PLACES_IN_PROBE * p.tolerances.epsilon) / log(REMAINING))


cdef inline double step_to(int stop) noexcept nogil:
    return 1 - pow(REMAINING, stop)


cdef inline bint go(Prober p, Part part, double step) noexcept nogil:
    p.work.walk.part = part
    return p.probe_at(step)


cdef bint start_walk(Prober p) noexcept nogil:
    cdef ProbeDirection direction
    cdef Py_ssize_t j = p.work.index
    if p.estimate.form != DENSE:
        direction = p.probes.flat_direction(target_of(p))
    elif j == p.hessian.n or (p.hessian.directions[j].shape == FLAT
                              and p.hessian.directions[j].is_axis
                              and not p.hessian.directions[j].rises):
        direction = p.hessian.flat_direction(j, target_of(p))
    else:
        return False
    p.work.walk = Walk(part=FIRST_STOP, level=0, higher=0, first=0, longest=0, lowest=0,
                       best_step=0, is_tail=False)
    p.work.walk.part = FIRST_STOP if direction.slope else END
    return p.probe(direction, step_to(1) if direction.slope else 1)


cdef bint next_walk(Prober p, bint is_finished) noexcept nogil:
    """Begin the next walk: to the origin unless `is_finished`, or else in the next direction."""
    cdef Py_ssize_t last = p.hessian.n if p.estimate.form == DENSE else 0
    while True:
        if is_finished or p.work.round == 1:
            p.work.index, p.work.round = p.work.index + 1, 0
        else:
            p.work.round = 1
        if p.work.index > last:
            return False
        if start_walk(p):
            return True
        is_finished = False


cdef bint start(Prober p) noexcept nogil:
    p.work.index = -1
    return next_walk(p, True)


cdef bint search(Prober p) noexcept nogil:
    """Double the stop until f has risen, and then bisect."""
    cdef Walk* walk = &p.work.walk
    if walk.higher == walk.level + 1:
        return go(p, INSIDE, step_to(walk.higher + 1))
    if walk.level == last_stop(p):
        walk.part = HOP
        return p.move_to(step_to(walk.level))
    walk.first = (walk.level + walk.higher) // 2 if walk.higher else min(2 * walk.level or 1,
                                                                         last_stop(p))
    return go(p, SEARCH, step_to(<int>walk.first))


cdef bint settle(Prober p, double step) noexcept nogil:
    p.work.walk.part = SETTLE
    return p.move_to(step) or next_walk(p, True)


cdef bint finish_tail(Prober p) noexcept nogil:
    """Record a minimum at infinity, and move x back to where f levels off."""
    cdef bint is_combined = p.estimate.form == DENSE and p.work.index == p.hessian.n
    p.estimate.diverges |= has_vanished(p.tolerances, &p.estimate)
    p.estimate.runaways += p.probes.name_runaways(NAMED_SHARE if is_combined else 0)
    return settle(p, step_to(p.work.walk.level) if p.work.round == 0 else 0)


cdef bint record(Prober p, Trial trial) noexcept nogil:
    """Take a probe of the walk in hand, and choose the next."""
    cdef Walk* walk = &p.work.walk
    cdef double rise = trial.f - p.estimate.f if isfinite(trial.f) else INFINITY
    cdef double least_fall = p.least_fall()
    cdef bint is_level = rise <= p.same_f()
    if walk.part == HOP:
        return p.work.has_moved and start_walk(p) or next_walk(p, True)
    if walk.part == SETTLE:
        return next_walk(p, walk.is_tail)
    if walk.part == NEAR or walk.part == FAR:
        least_fall = fmax(least_fall, negligible_decrement(p.tolerances, &p.estimate))
    if -rise > least_fall:
        return move_if_lower(p, trial)
    if walk.part == FIRST_STOP:
        walk.level, walk.higher = is_level, not is_level
        if is_level:
            return go(p, END, 1)
    if walk.part == FIRST_STOP or walk.part == CLOSER:
        return search(p) if is_level or trial.step < NEAREST else go(p, CLOSER, trial.step / 4)
    if walk.part == END and is_level:
        return settle(p, 1) if p.work.round == 0 else next_walk(p, True)
    if walk.part == SEARCH and is_level:
        walk.level = <int>walk.first
    elif walk.part == SEARCH:
        walk.higher = <int>walk.first
    if walk.part == END or walk.part == SEARCH:
        return search(p)
    if walk.part == INSIDE:
        walk.is_tail = rise <= T.GRADUAL * flat_scale_of(p.tolerances, &p.estimate)
        return go(p, NEAR, -1)
    if walk.part == NEAR and is_level:
        walk.lowest = rise
        return go(p, FAR, -T.OUTWARD_STEP)
    # Far out, a tail may underflow into NaN. A straight line would fall farther and farther.
    if walk.part == FAR and walk.is_tail and p.work.direction.is_open_behind and (
            rise == INFINITY or is_level and rise >= 2 * walk.lowest - p.same_f()):
        return finish_tail(p)
    return next_walk(p, False)
