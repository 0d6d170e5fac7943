"""Whether f and its gradient agree along a line, from pairs of probes ever farther apart.

A wrong gradient is off by the same slope at every width. Rounding, whatever terms cancel to make
it, fades as the width grows, and the error of Simpson's rule fades as it shrinks. So only the same
error at two widths is evidence, and only if no wider pair clears it.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from ..._vectors.precision cimport is_a_float, precision_of
from ..search.conditions cimport is_finite

cdef double SPACING = 30
cdef double SINGLE_PRECISION = 1e-6  # of the slopes at a pair: two such errors may match by luck
cdef int MOST_RUNGS = 12


cdef void begin(Ladder* ladder, double width, double widest, double tolerance,
                double grain_of_x, double epsilon) noexcept nogil:
    ladder.is_one_sided, ladder.blur, ladder.ahead.step = False, 0, 0
    ladder.next, ladder.widest, ladder.tolerance = width, widest, tolerance
    ladder.rungs, ladder.grain, ladder.least_error = 0, 0, INFINITY
    ladder.grain_of_x, ladder.epsilon = grain_of_x, epsilon
    ladder.is_narrowing = ladder.has_evidence = False


cdef void keep_to_one_side(Ladder* ladder, double size) noexcept nogil:
    """The rounding of x then no longer cancels. `size` is the energy of a move by all of x."""
    ladder.is_one_sided = True
    ladder.blur = 30 * ladder.epsilon * sqrt(size) if size < INFINITY else 0


cdef Rung rung_of(Trial behind, Trial origin, Trial ahead, double epsilon) noexcept nogil:
    cdef double width = ahead.step - origin.step, rise = ahead.slope - behind.slope
    cdef double simpson = (behind.slope + 4 * origin.slope + ahead.slope) / 6
    # The second difference of f, and what the slopes make it.
    cdef double bend = (ahead.f - origin.f) + (behind.f - origin.f), due = rise * width / 2
    cdef double rounding = DBL_EPSILON * (fabs(ahead.f) + fabs(behind.f))
    cdef bint is_single = is_a_float(behind.f) and is_a_float(origin.f) and is_a_float(ahead.f)
    epsilon = fmax(epsilon, precision_of(is_single).epsilon)
    return Rung(width=ahead.step, error=(ahead.f - behind.f) / (2 * width) - simpson,
                doubt=fabs(bend - due) / width,
                notch=4 * epsilon * fabs(origin.f) / width,
                curvature=rise / (2 * width),
                bends_alike=fabs(bend - due) + rounding < 0.1 * fabs(due),
                bends=0.3 * fabs(due) + rounding < fabs(bend) < 3 * fabs(due),
                is_flat=fabs(ahead.f - behind.f) + fabs(bend) <= 100 * rounding)


cdef Rung one_sided_rung(Trial origin, Trial middle, Trial ahead, double epsilon) noexcept nogil:
    """The mean errors over the whole and over its first half give that at the origin."""
    cdef Rung rung = rung_of(origin, middle, ahead, epsilon)
    cdef double mean_slope = (5 * origin.slope + 8 * middle.slope - ahead.slope) / 12
    rung.error = 2 * ((middle.f - origin.f) / middle.step - mean_slope) - rung.error
    return rung


cdef bint repeats_error(Rung one, Rung other) noexcept nogil:
    """A kink between the probes also leaves a steady error, but less than its jump in slope."""
    cdef bint is_smooth = fabs(one.curvature - other.curvature) <= 0.5 * fabs(one.curvature)
    cdef double least_jump = 2 * fmin(fabs(one.curvature) * one.width,
                                      fabs(other.curvature) * other.width)
    return (fabs(one.error - other.error) <= 0.1 * fabs(one.error)
            and fabs(other.error) > SINGLE_PRECISION * fabs(other.curvature) * other.width
            and fabs(one.error) > fmax(one.notch, other.notch)
            and not 0.1 < one.width / other.width < 10
            and (is_smooth or fabs(one.error) > 10 * least_jump))


cdef inline bint is_within_grain(const Ladder* ladder, Rung rung) noexcept nogil:
    """f is coarse, and where it can follow the probes the error is no more than its rounding."""
    return (not ladder.first.bends and rung.bends_alike
            and fabs(rung.error) <= fmin(3 * rung.doubt, 1e3 * ladder.grain / rung.width))


cdef Agreement go_to(Ladder* ladder, Rung rung, double factor) noexcept nogil:
    ladder.last, ladder.is_narrowing = rung, factor < 1
    ladder.next = rung.width * factor if factor < 1 else fmin(rung.width * factor, ladder.widest)
    return UNDECIDED


cdef Agreement turn_back(Ladder* ladder) noexcept nogil:
    """Wider pairs can tell no more. Even the first may have been too wide for Simpson's rule."""
    if ladder.has_evidence:
        return DISAGREES
    if ladder.is_narrowing or not (ladder.rungs == 1 or ladder.rungs > 1 and ladder.first.bends):
        return AGREES
    return go_to(ladder, ladder.first, 1 / SPACING)


cdef Agreement climb(Ladder* ladder, Rung rung) noexcept nogil:
    cdef Rung last = ladder.last
    cdef bint is_first = ladder.rungs == 0
    cdef bint is_worse = not (is_first or fabs(rung.error) <= 2 * fabs(last.error))
    ladder.rungs += 1
    ladder.least_error = fmin(ladder.least_error, fabs(rung.error))
    if not rung.bends:
        ladder.grain = fmax(ladder.grain, rung.doubt * rung.width)
    if is_first:
        ladder.first = rung
    if (fabs(rung.error) <= fmax(ladder.tolerance, ladder.blur * sqrt(fabs(rung.curvature)))
            or fabs(rung.error) * rung.width <= ladder.grain_of_x or is_within_grain(ladder, rung)):
        return AGREES
    if not is_first and repeats_error(last, rung):
        if ladder.has_evidence and last.bends and rung.bends:
            return DISAGREES  # at three widths, and f is not too coarse for them
        ladder.has_evidence = not rung.is_flat or rung.width >= ladder.widest
        ladder.error = rung.error
    elif ladder.has_evidence and fabs(rung.error) < fabs(ladder.error) / 30:
        return AGREES  # f was too coarse to follow the narrower probes
    if ladder.is_narrowing:
        if ladder.has_evidence or is_worse or ladder.rungs >= MOST_RUNGS:
            return turn_back(ladder)
        return go_to(ladder, rung, 1 / SPACING)
    if (is_worse and (last.bends or rung.bends) or rung.width >= ladder.widest
            or ladder.rungs >= MOST_RUNGS):
        return turn_back(ladder)
    if ladder.rungs < 4:
        return go_to(ladder, rung, SPACING)
    return go_to(ladder, rung, fmax(SPACING * SPACING, sqrt(ladder.widest / rung.width)))


cdef Agreement advance(Ladder* ladder, Trial origin, Trial trial) noexcept nogil:
    cdef Trial ahead = ladder.ahead
    ladder.ahead.step = 0
    if not is_finite(trial):
        return turn_back(ladder)
    if ahead.step == 0:
        ladder.ahead, ladder.next = trial, trial.step / 2 if ladder.is_one_sided else -trial.step
        return UNDECIDED
    return climb(ladder, one_sided_rung(origin, trial, ahead, ladder.epsilon) if ladder.is_one_sided
                 else rung_of(trial, origin, ahead, ladder.epsilon))
