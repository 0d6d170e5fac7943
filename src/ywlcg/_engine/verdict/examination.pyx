"""Whether x is a minimum, whatever the units and the origin of each variable.

A probe moves every variable a little, and each entry of g is compared with its own change. That
gives the variable's gain. Moves are resized until each costs f the same, so that a soft variable is
seen beside a stiff one. _vectors/probes.pxd defines the terms.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from ..._vectors.probes cimport Aim, Census, Response, Tolerance
from ..records cimport straight
from ..search.conditions cimport is_finite, trapezoid_error
from . cimport agreement, tolerance

cdef double FIRST_SHARE = 1e-4  # of |x_i|: far above single precision, far below most features
cdef double IDLE_SHARE = 1e-2
cdef double SLIGHT = 1e-6       # of |f|: a probe that changes it less counts, whatever its shape
cdef double LOUD = 1e-2         # of |f| and its fall: one that changes it more is in doubt
cdef double AT_ZERO = 1e-10     # of x: a change that would use up all of f
cdef double AMPLE = 1e6         # energy over gain: g then grows ten times more than it must
cdef double BLIND = 1e4         # times the gain that the run's own metric sees
cdef double OUTWARD_STEP = 16   # a steep wall that could end farther out would overflow
cdef double WIDE_ENOUGH = 30    # times a probe, to compare f with its gradient at two widths
cdef double FEWEST_PLACES = 30  # units in the last place, in a probe that x can follow
cdef int MOST_PROBES = 8


cdef bint is_blind(const Examination* exam) noexcept nogil:
    return exam.gain > BLIND * exam.brief.expected


cdef inline double misfit_of(const Examination* exam, Trial trial) noexcept nogil:
    return fabs(trapezoid_error(exam.origin, trial))


cdef Finding probe_along(Examination* exam, Aim aim, double step) noexcept nogil:
    exam.origin.slope, exam.length, exam.grain = aim.slope, aim.length, aim.grain
    exam.finest = FEWEST_PLACES / aim.places
    exam.room, exam.room_behind = aim.room / 2, aim.room_behind / 2
    exam.next = fmin(step, exam.brief.longest / aim.length)
    return PROBE_NEXT


cdef Finding begin(Examination* exam, Brief brief, Scales scales, Probes probes,
                   const Iterate* at) noexcept nogil:
    exam.brief, exam.scales, exam.stage, exam.probes = brief, scales, VARIABLES, 0
    exam.origin = straight(0, scales.f, 0)
    exam.scales.size = exam.gain = exam.most_noise = INFINITY
    exam.energy, exam.first_energy, exam.is_near_floor = 0, 0, False
    exam.may_have_held = probes.vectors.box.is_on
    probes.best.leave_line(at.f, at.norm)
    probe_along(exam, probes.aim(FIRST_SHARE, brief.length), 1)
    exam.is_at_zero = (scales.f >= 0 and not scales.has_steepened and
                       scales.f + scales.fall <= AT_ZERO * fabs(exam.origin.slope) / FIRST_SHARE)
    if exam.length > 0 or not exam.may_have_held:
        return PROBE_NEXT
    exam.finding, exam.has_idle = AT_MINIMUM, False  # at a corner
    return try_the_rest(exam, probes, at)


# ---- Whether f follows its gradient: the zero of a wrong one would pass too ----

cdef Finding compare_with_f(Examination* exam, double width, double error) noexcept nogil:
    exam.stage, exam.next = AGREEMENT, width
    cdef double widest = fmin(fmin(exam.brief.far, exam.brief.longest) / exam.length, exam.room)
    cdef bint has_room_behind = exam.room_behind >= fmin(widest, WIDE_ENOUGH * width)
    widest = fmin(widest, exam.room_behind) if has_room_behind else widest
    agreement.begin(&exam.ladder, width, widest, error, exam.grain, exam.scales.epsilon)
    if not has_room_behind:
        agreement.keep_to_one_side(&exam.ladder, exam.scales.size)
    return PROBE_NEXT


cdef inline double held_rise(const Examination* exam) noexcept nogil:
    return fmax(1e3 * exam.scales.noise, 1e-8 * (fabs(exam.scales.f) + exam.scales.fall))


cdef Finding try_the_rest(Examination* exam, Probes probes, const Iterate* at) noexcept nogil:
    """Some variables have passed on the word of g alone.

    An entry that is always 0 may be one that the user forgot, and one that holds its variable on a
    limit may have the wrong sign.
    """
    if exam.finding == NO_MINIMUM:
        return NO_MINIMUM
    if exam.has_idle:
        exam.stage, exam.has_idle = IDLE_VARIABLES, False
        probes.best.leave_line(at.f, at.norm)
        return probe_along(exam, probes.aim_at_idle(IDLE_SHARE, exam.brief.length), 1)
    if exam.may_have_held:
        exam.stage, exam.may_have_held = HELD_VARIABLES, False
        probes.best.leave_line(at.f, at.norm)
        probe_along(exam, probes.aim_at_held(held_rise(exam), FIRST_SHARE, exam.brief.length), 1)
        if exam.length > 0:
            return PROBE_NEXT
    return <Finding>exam.finding


cdef Finding hear_agreement(Examination* exam, Probes probes, const Iterate* at,
                            Trial trial) noexcept nogil:
    cdef agreement.Agreement answer = agreement.advance(&exam.ladder, exam.origin, trial)
    exam.next = exam.ladder.next
    if answer == agreement.UNDECIDED:
        return PROBE_NEXT
    if answer == agreement.DISAGREES:
        return WRONG_GRADIENT
    return try_the_rest(exam, probes, at) if is_finite(trial) else <Finding>exam.finding


cdef Finding confirm(Examination* exam, Probes probes, const Iterate* at, Trial trial,
                     double harmless) noexcept nogil:
    """The probe in hand is usually enough."""
    if misfit_of(exam, trial) <= harmless:
        return try_the_rest(exam, probes, at)
    compare_with_f(exam, trial.step, harmless / trial.step)
    return hear_agreement(exam, probes, at, trial)


cdef Finding hear_idle_variables(Examination* exam, Probes probes, const Iterate* at,
                                 Trial trial) noexcept nogil:
    if not is_finite(trial) or trial.slope != 0:  # they were on a flat stretch, which has ended
        return try_the_rest(exam, probes, at)
    cdef double noise = fmin(exam.scales.noise, 1e-10 * fabs(trial.f))
    return confirm(exam, probes, at, trial, fmax(noise, tolerance.vanished_gain(&exam.scales)))


cdef Finding hear_held_variables(Examination* exam, Probes probes, const Iterate* at,
                                 Trial trial) noexcept nogil:
    """If f rises by more than g says, x is a minimum all the same.

    Where the slope has grown a thousandfold, its first value is lost in the curvature of f.
    """
    cdef double rise = held_rise(exam), rounding = 1e-3 * exam.origin.slope
    if not (is_finite(trial) and trial.slope < 1e3 * exam.origin.slope
            and trapezoid_error(exam.origin, trial) < -fmax(0.9 * rise, rounding) * trial.step):
        return <Finding>exam.finding
    compare_with_f(exam, trial.step, fmax(0.03 * rise, rounding))
    return hear_agreement(exam, probes, at, trial)


cdef Finding reject(Examination* exam, double width) noexcept nogil:
    exam.finding = NO_MINIMUM
    if exam.is_near_floor or not exam.brief.doubts_gradient:
        return NO_MINIMUM
    cdef double share_of_slope = fmax(0.1 * sqrt(exam.gain) * sqrt(exam.energy),
                                      0.03 * fabs(exam.origin.slope))
    return compare_with_f(exam, width, fmax(
        tolerance.harmless_error(&exam.scales, exam.energy, exam.energy), share_of_slope))


# ---- Which probes count ----

cdef double slight_energy(const Examination* exam) noexcept nogil:
    cdef const Scales* s = &exam.scales
    return fmax(fmax(SLIGHT * fmax(fabs(s.f), 1e-14 * s.fall), AMPLE * s.noise),
                1e2 * exam.first_energy)


cdef bint is_local(const Examination* exam, Trial trial, double energy) noexcept nogil:
    """The probe is too slight to matter or to shorten, or f is near quadratic all the way to it."""
    cdef double change = fabs(trial.f - exam.origin.f)
    cdef double due = fmax(energy, fabs(exam.origin.slope) * trial.step)
    return (fmax(energy, change) <= slight_energy(exam) or change == 0 or exam.is_at_zero
            or misfit_of(exam, trial) <= 0.1 * due + exam.scales.noise
            or exam.brief.doubts_gradient and exam.probes > 3 or trial.step <= exam.finest)


cdef Finding draw_back(Examination* exam, Trial trial, double energy) noexcept nogil:
    """A variable whose move has just grown may have answered as its fourth power."""
    exam.next = trial.step * fmin(fmax(sqrt(sqrt(exam.energy / energy)), 1e-3), 0.1)
    if trial.step > exam.finest:
        exam.next = fmax(exam.next, exam.finest)
    if exam.probes < MOST_PROBES:
        return PROBE_NEXT
    exam.energy = 0
    return reject(exam, exam.next)


cdef double least_energy(const Examination* exam, Trial trial) noexcept nogil:
    """High on the wall of a valley, the gradient along its floor changes for no fault of its own.

    That is a cubic term, so it has no more energy than f's departure from a quadratic. Where f has
    all but vanished, every probe is loud, and a quartic variable could never pass.
    """
    cdef const Scales* s = &exam.scales
    cdef double change = fabs(trial.f - s.f)
    if change <= LOUD * (fabs(s.f) + s.fall) or exam.is_at_zero or 0 <= s.f <= 1e-12 * s.fall:
        return 0
    return 10 * (misfit_of(exam, trial) + DBL_EPSILON * change)


cdef void take_note(Examination* exam, Trial trial, Response response) noexcept nogil:
    """A probe shows how closely f can follow its slopes, whatever the searches made of it."""
    cdef Scales* s = &exam.scales
    cdef double misfit = misfit_of(exam, trial)
    if misfit < 1e-2 * fabs(trial.f - s.f):
        exam.most_noise = fmin(exam.most_noise, fmax(1e2 * misfit, 1e-12 * fabs(s.f)))
        s.noise = fmin(s.noise, exam.most_noise)
    elif trial.f == s.f:
        s.noise = fmax(s.noise, misfit)
    if s.size == INFINITY:
        s.size = response.energy / (FIRST_SHARE * trial.step) ** 2
        exam.first_energy = response.energy
    exam.gain = response.gain


# ---- Whether every variable passes ----

cdef Finding grade(Examination* exam, Probes probes, Trial trial, Response response,
                   Census* census) noexcept nogil:
    """PROBE_NEXT if this probe leaves some variable in doubt."""
    cdef const Brief* b = &exam.brief
    cdef const Scales* s = &exam.scales
    cdef double noisy_gain = tolerance.noisy_gain(s, exam.gain)
    cdef Tolerance limits = tolerance.for_variables(s, b.has_gtol, b.length)
    limits.energy = least_energy(exam, trial)
    census[0] = probes.count(limits)
    exam.is_near_floor = census.failing > 0 and b.is_stuck and response.top_gain <= noisy_gain
    exam.holds = exam.is_near_floor
    if census.failing > 0 and b.is_stuck:
        # A failed search says nothing of a gain that it did not see.
        limits.gain = fmax(limits.gain, noisy_gain if b.fresh_starts
                           else fmin(1e2 * b.expected, tolerance.floor_gain(s)))
        census[0] = probes.count(limits)
    exam.is_near_floor |= census.failing == 0
    if census.failing > 0 or tolerance.may_hide_valley(s, response, b.fresh_starts):
        return PROBE_NEXT
    return AT_FLOOR if b.is_stuck else AT_MINIMUM


cdef double next_energy(const Examination* exam, Trial trial, Response response) noexcept nogil:
    """Ample for every gain and clear of the rounding of x and the noise of f, but not loud."""
    cdef const Scales* s = &exam.scales
    cdef double energy = fmax(AMPLE * response.top_gain or INFINITY, (8 * s.epsilon) ** 2 * s.size)
    cdef double above_noise = fmax(1e3 * s.noise, 1e-8 * exam.first_energy)
    cdef double quiet = fmax(0.3 * LOUD * (fabs(s.f) + s.fall), 10 * exam.first_energy)
    energy = fmax(energy, fmin(10 * least_energy(exam, trial), above_noise))
    return fmin(fmin(energy, slight_energy(exam)),
                INFINITY if exam.is_at_zero else quiet / response.count)


cdef bint has_seen_enough(const Examination* exam, Census census, double strength) noexcept nogil:
    """x is no minimum. `strength` is this probe's energy over the next one's."""
    cdef const Brief* b = &exam.brief
    cdef bint is_settled = census.beyond_doubt > 0 or census.failing == 0
    cdef bint wants_scales = b.may_rescale and (b.is_stuck or exam.is_near_floor) or is_blind(exam)
    if census.uneven == 0:
        return exam.probes >= MOST_PROBES or is_settled or 0.5 < strength < 2
    return exam.probes >= MOST_PROBES or is_settled and not wants_scales


cdef Finding hear_variables(Examination* exam, Probes probes, const Iterate* at,
                            Trial trial) noexcept nogil:
    exam.probes += 1
    if not is_finite(trial):
        return draw_back(exam, trial, INFINITY)
    cdef Response response = probes.weigh()
    if not is_local(exam, trial, response.energy):
        return draw_back(exam, trial, response.energy)
    take_note(exam, trial, response)
    if trial.step * (trial.slope - exam.origin.slope) < -0.5 * response.energy:  # f curves down
        exam.is_near_floor = exam.holds = False
        probes.best.leave_line(at.f, at.norm)
        return leave_scales(exam, probes, response.mean_energy)
    cdef Census census
    exam.finding = grade(exam, probes, trial, response, &census)
    if exam.finding != PROBE_NEXT:
        return pass_variables(exam, probes, at, trial, response, census)
    cdef double energy = next_energy(exam, trial, response)
    if not has_seen_enough(exam, census, response.mean_energy / energy):
        return probe_again(exam, probes, at, energy)
    probes.best.leave_line(at.f, at.norm)
    if exam.brief.may_recede:
        exam.stage, exam.energy = OUTWARDS, 0
        return probe_along(exam, probes.aim_outwards(), OUTWARD_STEP)
    return leave_scales(exam, probes, response.mean_energy or energy)


cdef Finding leave_scales(Examination* exam, Probes probes, double energy) noexcept nogil:
    """x is no minimum, and a fresh start may want them."""
    exam.energy = energy
    probe_along(exam, probes.resize(energy, 3, exam.holds), 1)
    return reject(exam, exam.next)


cdef Finding probe_again(Examination* exam, Probes probes, const Iterate* at,
                         double energy) noexcept nogil:
    exam.energy = energy
    probes.best.leave_line(at.f, at.norm)
    return probe_along(exam, probes.resize(energy, 1e8, False), 1)


cdef Finding pass_variables(Examination* exam, Probes probes, const Iterate* at, Trial trial,
                            Response response, Census census) noexcept nogil:
    # The error of one entry of g shows only if its variable moves as much as the others.
    if exam.brief.has_seen_conflict and census.uneven > 0 and exam.probes <= 2:
        return probe_again(exam, probes, at, response.mean_energy)
    exam.has_idle = census.idle > 0
    if response.energy == 0:
        return try_the_rest(exam, probes, at)
    cdef double unsettled = 10 * sqrt(response.gain) * sqrt(response.energy)
    exam.passed, exam.harmless = trial, fmax(unsettled, tolerance.harmless_error(
        &exam.scales, response.mean_energy, response.least_energy))
    if exam.brief.fresh_starts and tolerance.rests_on_noise(&exam.scales, response.top_gain):
        exam.stage, exam.next = NOISE, trial.step * sqrt(response.gain / response.energy)
        return PROBE_NEXT
    return confirm(exam, probes, at, trial, exam.harmless)


cdef Finding hear_noise(Examination* exam, Probes probes, const Iterate* at,
                        Trial trial) noexcept nogil:
    """This probe has the energy of the gain. If f can follow it, noise is no excuse."""
    if is_finite(trial) and misfit_of(exam, trial) > 1e-3 * exam.gain:
        return confirm(exam, probes, at, exam.passed, exam.harmless)
    exam.most_noise, exam.energy, exam.is_near_floor = 0, 0, False
    return NO_MINIMUM


cdef bint has_levelled_off(const Examination* exam, Trial trial) noexcept nogil:
    return (exam.length > 0 and 1e-2 * exam.origin.slope <= trial.slope <= 0
            and trial.f <= exam.origin.f + exam.scales.noise)


cdef Finding advance(Examination* exam, Probes probes, const Iterate* at, Trial trial,
                     bint is_best) noexcept nogil:
    probes.take(trial.step, is_best)
    if exam.stage == VARIABLES:
        return hear_variables(exam, probes, at, trial)
    if exam.stage == NOISE:
        return hear_noise(exam, probes, at, trial)
    if exam.stage == AGREEMENT:
        return hear_agreement(exam, probes, at, trial)
    if exam.stage == IDLE_VARIABLES:
        return hear_idle_variables(exam, probes, at, trial)
    if exam.stage == HELD_VARIABLES:
        return hear_held_variables(exam, probes, at, trial)
    return RECEDING if has_levelled_off(exam, trial) else NO_MINIMUM
