"""The line search: a function of one step and its slope, never a vector.

It brackets a minimiser of f along the line and closes in by safeguarded interpolation. A step is
accepted under conditions (5) and (6) of Yuan, Wei and Lu (2017), or the weak Wolfe pair (21).

Departures from the paper:
- The conditions accept almost anything, and conjugacy needs more, so the search goes on until
  little of the slope remains.
- Where the change in f is lost in its rounding, (5) is tested on slopes.
- Where f ends, or `max_step` intervenes, before (6) can hold, a step is taken on (5) alone.
- In a box, the line is projected onto it.
"""

from libc.math cimport INFINITY, NAN, fabs, fmax, fmin, isfinite, ldexp, sqrt

from .conditions cimport (
    decreases_enough,
    flattens_enough,
    is_finite,
    looks_quadratic,
    required_slope,
    slopes_decrease_enough,
)
from .interpolation cimport extrapolate, interpolate
from .noise cimport Misfit, find_noise, is_contradicted, misfit_of, note_conflict, slopes_are_rough
from ..records cimport (
    AT_DOMAIN_EDGE, AT_MAX_STEP, BY_CONDITIONS, BY_SLOPES, end_of_chord, start_of_chord, straight,
)


cdef enum:
    MOST_TRIALS = 60
    MOST_REFINEMENTS = 2  # acceptable trials passed over for want of accuracy
    MOST_REPEATS = 3
    MOST_BLOCKED = 4
    MOST_GROWTH = 10000   # the most by which extrapolation may lengthen the step
    TRIALS_AT_EDGE = 12   # the trials before giving up on (6), beside values that are not finite

# The second trial of a slope check, as a share of the first. At a half, rounding errors of
# alternating sign would look linear.
cdef double SPLIT = 0.31
cdef double PAST_ROUNDING = 1 + 1e-9  # takes a variable onto its limit, and not just short of it
cdef double HALF_PRECISION = 1e-3


cdef void begin(Search* s, Trial origin, double first_step) noexcept nogil:
    s.origin = origin
    s.next = fmin(first_step, s.end * PAST_ROUNDING)  # any longer step gives the same point
    s.trials = s.acceptable = s.nonfinite = s.blocked = 0
    s.previous = origin
    open_bracket(s)


cdef void open_bracket(Search* s) noexcept nogil:
    s.behind = s.low = s.origin
    s.high = straight(INFINITY, 0, 0)
    s.repeats = 0
    s.purpose, s.seen.unexplained = NARROWING, 0
    s.seen.latest = s.seen.widest = s.seen.gentlest = s.seen.jump = Misfit(step=0, size=0)


cdef inline bint is_within_noise(const Search* s, Trial trial) noexcept nogil:
    return fabs(trial.f - s.origin.f) <= s.noise


cdef inline bint is_tiny(const Search* s, Trial trial) noexcept nogil:
    """Whether the step is so short that neither f nor its curvature should change."""
    return (trial.step <= 10 * s.tiny_step and is_finite(trial) and is_within_noise(s, trial)
            and not trial.is_projected)


cdef bint decreases(const Search* s, const Settings* c, Trial trial) noexcept nogil:
    if not is_finite(trial) or trial.f > fmin(s.low.f + s.noise, s.ceiling):
        return False
    if is_within_noise(s, trial):
        return slopes_decrease_enough(c, s.origin, s.length2, trial)
    return trial.f < s.origin.f and decreases_enough(c, s.origin, s.length2, trial)


cdef inline bint is_acceptable(const Search* s, const Settings* c, Trial trial) noexcept nogil:
    return decreases(s, c, trial) and flattens_enough(c, s.origin, s.length2, trial)


cdef bint is_accurate(const Search* s, Trial trial) noexcept nogil:
    """Whether little enough of the slope remains. On a quadratic, conjugacy needs an exact step."""
    cdef double accuracy = 0.1
    if s.is_loose:
        accuracy = 0.9
    elif (s.trials == 1 and not trial.is_projected
          and looks_quadratic(s.origin, trial, 1e-3, s.noise)):
        accuracy = 1e-5
    return fabs(trial.slope) <= accuracy * -start_of_chord(s.origin, trial).slope


cdef Outcome accept(Search* s, const Settings* c, Trial trial) noexcept nogil:
    s.acceptance = BY_CONDITIONS if decreases_enough(c, s.origin, s.length2, trial) else BY_SLOPES
    return ACCEPT


cdef Outcome start_over(Search* s, Misfit noise) noexcept nogil:
    """Raise the noise and reopen the bracket, as earlier trials were compared by noise."""
    s.noise = fmax(s.noise, 4 * noise.size)
    s.next = noise.step
    open_bracket(s)
    return TRY_NEXT


cdef inline bint is_same_point(Trial a, Trial b) noexcept nogil:
    return a.f == b.f and a.slope == b.slope


cdef inline bint is_conflict(const Search* s, const Settings* c, Trial trial) noexcept nogil:
    """The slopes at both ends promise a decrease, and f is higher than either of them allows."""
    cdef Trial near = s.origin if trial.is_projected else s.low, far = end_of_chord(trial)
    return (is_finite(trial) and not decreases(s, c, trial)
            and slopes_decrease_enough(c, s.origin, s.length2, trial)
            and far.f - near.f > s.noise + (far.step - near.step) * fmin(far.slope, 0))


cdef void narrow(Search* s, const Settings* c, Trial trial) noexcept nogil:
    """Make a rejected trial one end of the bracket."""
    if s.high.step <= 2 * s.low.step:
        s.repeats += is_same_point(trial, s.low) or is_same_point(trial, s.high)
    elif s.low.step == 0 and is_within_noise(s, trial) and trial.slope != 0:
        s.repeats += is_same_point(trial, s.high)
    s.nonfinite += not is_finite(trial)
    s.blocked += trial.f > s.ceiling and is_within_noise(s, trial)
    if is_conflict(s, c, trial):
        s.high = trial
        note_conflict(&s.seen, start_of_chord(s.origin, trial), end_of_chord(trial))
    elif trial.slope < 0 and decreases(s, c, trial):
        s.behind, s.low = s.low, trial
    else:
        s.high = trial
        s.seen.widest = Misfit(step=0, size=0)


cdef double step_beyond(const Search* s) noexcept nogil:
    """The next trial, while no minimiser is bracketed."""
    cdef double step = extrapolate(s.behind, s.low, s.noise)
    if not step > s.low.step:  # no curvature yet: grow ever faster, to cross any flat stretch
        return ldexp(s.low.step, 2 * min(s.trials, 16))
    if s.trials > 2:
        step = fmax(step, 2 * s.low.step - s.behind.step)
    return fmin(step, MOST_GROWTH * s.low.step)


cdef double midpoint(const Search* s) noexcept nogil:
    if s.high.step > 10 * s.low.step > 0:
        return sqrt(s.low.step) * sqrt(s.high.step)
    return (s.low.step + s.high.step) / 2


cdef inline Trial tilted(Trial trial, double slope) noexcept nogil:
    return straight(trial.step, trial.f - slope * trial.step, trial.slope - slope)


cdef double modelled_step(const Search* s, const Settings* c) noexcept nogil:
    cdef double tilt = 0
    cdef Trial near = s.low, far = s.high, origin = start_of_chord(s.origin, s.high)
    if not origin.slope < 0:  # the variables that made d a descent have stopped
        return sqrt(fmax(s.low.step, s.first_breakpoint)) * sqrt(s.high.step)
    if s.low.step == 0:
        near, far = origin, end_of_chord(s.high)
    # After a long flat stretch the minimiser of f fails (5), so minimise f less the bound in (5).
    if s.high.f < s.low.f - s.noise and not decreases(s, c, s.high):
        tilt = required_slope(c, origin, s.length2, s.high.step)
        if near.slope >= tilt:
            return NAN
    return interpolate(tilted(near, tilt), tilted(far, tilt), s.noise)


cdef double step_within(const Search* s, const Settings* c) noexcept nogil:
    """The next trial inside the bracket: by interpolation, safeguarded by bisection."""
    cdef double width = s.high.step - s.low.step, step, margin
    if not is_finite(s.high):
        return midpoint(s) if s.low.step > 0 else ldexp(s.high.step, -2 * min(s.nonfinite, 16))
    if s.high.step == s.seen.latest.step and (s.low.step > 0 or s.trials > 2):
        return midpoint(s) if s.low.step > 0 else s.high.step / (10 if s.trials < 6 else 100)
    step = modelled_step(s, c)
    if not s.low.step < step < s.high.step:
        return midpoint(s)
    if s.trials > 4 and s.trials % 2 and (s.low.step > 0 or step > s.high.step / 2):
        return midpoint(s) if s.low.step > 0 else s.high.step / 10
    # The first models may repair a poor first step at once. Later ones must shrink the bracket.
    margin = 1e-6 if s.trials <= 2 and s.seen.latest.step == 0 else 0.05
    return fmin(fmax(step, s.low.step + margin * width), s.high.step - margin * width)


cdef bint is_exhausted(const Search* s) noexcept nogil:
    """Whether further trials are pointless."""
    cdef double share = 1 - s.low.step / s.high.step
    if s.trials >= MOST_TRIALS or s.repeats >= MOST_REPEATS or not share > 1e-12:
        return True
    if s.blocked >= MOST_BLOCKED or (s.low.step == 0 and is_contradicted(&s.seen)):
        return True
    if not is_finite(s.high):
        return s.trials >= TRIALS_AT_EDGE and (share < 0.5 or s.nonfinite >= 2 * TRIALS_AT_EDGE)
    return s.high.step == s.seen.latest.step and share < 0.01


cdef Outcome give_up(Search* s, const Settings* c) noexcept nogil:
    """Go back to an end of the bracket if one will do; otherwise say why none does."""
    s.purpose = SETTLING
    if s.low.step > 0 and is_acceptable(s, c, s.low):
        s.next = s.low.step
    elif s.high.step < INFINITY and is_acceptable(s, c, s.high):
        s.next = s.high.step
    elif not is_finite(s.high) and s.low.f < s.origin.f - s.noise:
        s.next = s.low.step
    elif not is_finite(s.high):
        return HIT_NONFINITE
    else:
        return CONTRADICTED if s.seen.latest.step > 0 else UNRESOLVED
    return TRY_NEXT


cdef Outcome settle(Search* s, const Settings* c, Trial trial) noexcept nogil:
    if is_acceptable(s, c, trial):
        return accept(s, c, trial)
    if decreases(s, c, trial) and not is_finite(s.high):
        s.acceptance = AT_DOMAIN_EDGE
        return ACCEPT
    return UNRESOLVED  # the objective does not repeat its values


cdef Outcome advance(Search* s, const Settings* c, Trial trial, bint stationary) noexcept nogil:
    """Test a trial. `stationary` says that its gradient would end the run."""
    s.trials += 1
    if s.purpose == SETTLING:
        return settle(s, c, trial)
    cdef Trial near = start_of_chord(s.origin, trial), far = end_of_chord(trial)
    cdef Misfit noise = find_noise(&s.seen, near, far, s.noise, s.tiny_step,
                                   fmax(HALF_PRECISION * fabs(s.origin.f), 1e4 * s.plausible_noise))
    if 4 * noise.size > s.noise and s.trials < MOST_TRIALS:
        return start_over(s, noise)
    if trial.step <= s.tiny_step and is_conflict(s, c, trial):
        noise = misfit_of(near, far)
        if noise.size <= s.plausible_noise:
            s.noise = fmax(s.noise, 4 * noise.size)
    if s.slope_check != NO_CHECK and not stationary and is_tiny(s, trial):
        if s.trials == 1 and s.slope_check == EXTRA_TRIAL:
            s.previous, s.next = trial, SPLIT * trial.step
            return UNRESOLVED if trial.slope == s.origin.slope else TRY_NEXT
        if (s.previous.step > 0 and is_tiny(s, s.previous)
                and slopes_are_rough(s.origin, s.previous, trial)):
            return UNRESOLVED
    s.previous = trial
    cdef bint at_limit = trial.step >= s.limit * (1 - 1e-9) and trial.slope < 0
    if is_acceptable(s, c, trial):
        if stationary or at_limit or s.acceptable >= MOST_REFINEMENTS or is_accurate(s, trial):
            return accept(s, c, trial)
        s.acceptable += 1
    elif at_limit and trial.f == s.origin.f and -trial.slope * trial.step > fabs(trial.f):
        return CONTRADICTED  # no rounding hides a decrease as large as f
    elif at_limit and decreases(s, c, trial):
        s.acceptance = AT_MAX_STEP
        return HIT_LIMIT
    narrow(s, c, trial)
    if is_exhausted(s):
        return give_up(s, c)
    s.next = fmin(step_within(s, c) if s.high.step < INFINITY else step_beyond(s),
                  fmin(s.limit, s.end * PAST_ROUNDING))
    return TRY_NEXT


cdef bint contradicts_prediction(const Search* s) noexcept nogil:
    """Whether the search shows that the predicted f or slope at its origin was wrong."""
    return s.seen.latest.step > 0 or (s.trials >= 3 and s.low.step == 0 and s.high.slope >= 0)


cdef bint is_below_noise(const Search* s) noexcept nogil:
    """Whether the changes in f are down to its noise, where the convergence test does better."""
    cdef double most = fmax((10 if s.trials < 5 else 1e3) * s.noise, 1e-11 * fabs(s.origin.f))
    if s.trials < 3 or not isfinite(s.high.step + s.high.f):
        return False
    return (fmax(-s.origin.slope * s.high.step, s.origin.f - s.low.f) <= most
            or s.low.step > 0.999 * s.high.step)


cdef double slope_of_parabola(const Search* s, Trial trial) noexcept nogil:
    cdef Trial near = s.low if trial.step > s.low.step else s.origin
    return 2 * (trial.f - near.f) / (trial.step - near.step) - near.slope


cdef bint is_clear_of_noise(const Search* s, Trial trial, double margin) noexcept nogil:
    return not fmax(fabs(trial.f - s.origin.f), -s.origin.slope * trial.step) <= margin * s.noise


cdef bint needs_true_slope(const Search* s, Trial trial) noexcept nogil:
    """Whether to measure the slope, where otherwise that of a parabola would be used.

    A parabola is enough to step back from a moderate rise. It is also used where a finite
    difference would be mostly noise.
    """
    return (is_clear_of_noise(s, trial, 1e5)
            and (trial.f < s.low.f or trial.slope > -30 * s.low.slope))
