"""Hears the evidence of a run, and rules: go on, restart, probe here, or end with this status.

Without gtol, only an examination can end a run in success.
"""

cimport cython
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite
from libc.string cimport memset

from ..._status cimport (
    CONVERGED, INCONSISTENT_GRADIENT, MAX_ITERATIONS, NONFINITE_REGION, NONFINITE_START,
    NOT_SMOOTH, ROUNDING_FLOOR, RUNNING, SMALL_CHANGE, UNBOUNDED,
)
from ..records cimport AUTOMATIC, DIFFERENCES, end_of_chord, start_of_chord
from ..search.line_search cimport (
    CONTRADICTED, HIT_NONFINITE, TRUSTING, TRY_NEXT, UNRESOLVED, WARY, WATCHFUL,
)
from . cimport examination, history, review, schedule, tolerance
from .examination cimport Brief, Finding
from .review cimport Findings, Request
from .schedule cimport Occasion
from .tolerance cimport Scales

cdef int MOST_FRUITLESS = 3
cdef int MOST_STUMBLES = 4     # after which a lower f is creeping, and no progress
cdef int MOST_POLE_STEPS = 4
cdef int MOST_WARY_ROUNDS = 4


cdef inline Ruling rule(Action action, Status status=RUNNING, double value=0) noexcept nogil:
    return Ruling(action=action, status=status, value=value)


cdef inline bint has_gtol(Judge j) noexcept nogil:
    return j.settings.gtol != AUTOMATIC


cdef inline bint is_differenced(Judge j) noexcept nogil:
    return j.settings.differenced == DIFFERENCES and not j.settings.paper


cdef inline double promise(Judge j, double step) noexcept nogil:
    """The gain along the line, if its minimiser is at this step."""
    return -j.line.slope * step / j.at.unit


cdef inline Scales scales_in(Judge j, double unit) noexcept nogil:
    return Scales(f=j.at.f * unit, fall=j.case.history.fall * unit, size=j.case.size * unit,
                  noise=j.noise() * unit, sees_valleys=j.sees_valleys,
                  epsilon=j.case.history.precision.epsilon,
                  has_steepened=history.has_steepened(&j.case.history, j.at.norm))


cdef Occasion occasion(Judge j, double gain, double distance) noexcept nogil:
    cdef Scales scales = scales_in(j, 1)
    if is_differenced(j):
        return schedule.occasion_for_review(&j.case.schedule, &j.case.history, &scales, j.at.steps,
                                            gain)
    if has_gtol(j):
        return schedule.NO_OCCASION
    return schedule.occasion(&j.case.schedule, &j.case.history, &scales, j.at.steps, gain, distance)


cdef Ruling examine(Judge j, Outcome failure, double expected,
                    bint is_routine=False) noexcept nogil:
    """`failure` is TRY_NEXT unless the run is stuck."""
    cdef Case* case = &j.case
    cdef const History* h = &case.history
    cdef bint is_stuck = failure != TRY_NEXT
    if j.at.f < case.examined_f - j.noise() and case.stumbles <= MOST_STUMBLES:
        case.fruitless, case.is_last_resort = 0, False
    case.failure, case.conflict = failure, j.search.seen.unexplained / j.at.unit
    cdef bint may_recede = (not is_stuck and j.at.norm > 0
                            and schedule.has_levelled(&case.schedule, h))
    if is_differenced(j):
        case.request = Request(
            f=j.probes.best.record.f, gtol=j.settings.gtol, is_routine=is_routine,
            is_stuck=is_stuck, is_last_resort=is_stuck and case.fruitless > 0,
            may_recede=may_recede)
        return rule(REVIEW)
    return rule_on(j, examination.begin(&case.exam, Brief(
        expected=expected * j.at.unit, length=history.length_at_zero(h),
        longest=j.longest_distance(), far=0.1 * fmax(history.reach(h), 1),
        has_gtol=has_gtol(j), is_stuck=is_stuck,
        fresh_starts=case.fruitless if case.is_last_resort else 0,
        doubts_gradient=failure == CONTRADICTED,
        has_seen_conflict=h.learnt_noise > 0 or failure == CONTRADICTED, may_rescale=j.may_rescale,
        may_recede=may_recede,
    ), scales_in(j, j.at.unit), j.probes, j.at))


cdef Ruling rule_on(Judge j, Finding finding) noexcept nogil:
    if finding == examination.PROBE_NEXT:
        return rule(PROBE, RUNNING, j.case.exam.next)
    if finding == examination.NO_MINIMUM:
        return carry_on(j)
    if finding == examination.WRONG_GRADIENT:
        # Deep in a funnel, the rounding of x gives a steady error too.
        return fail(j, NOT_SMOOTH if j.case.exam.scales.has_steepened and j.case.history.fall > 0
                    else INCONSISTENT_GRADIENT)
    if finding == examination.RECEDING:
        j.case.remark = RECEDES
        return rule(END_AT_ITERATE, UNBOUNDED)
    cdef Scales scales = scales_in(j, 1)
    if j.probes.best.record.f < j.at.f - tolerance.clear_fall(&scales):  # whatever g says
        return rule(RESTART)
    return succeed(j, finding == examination.AT_MINIMUM)


cdef Ruling fail(Judge j, Status status) noexcept nogil:
    return rule(END_AT_BEST,
                UNBOUNDED if history.has_run_away(&j.case.history, j.at.norm) else status)


cdef bint has_outrun_its_digits(Judge j) noexcept nogil:
    """To come so far for so small a fall, x has followed a valley too narrow for its rounding."""
    cdef const Scales* s = &j.case.exam.scales
    cdef bint has_vanished = tolerance.is_rounding(s, j.case.exam.gain) and s.f <= 1e-2 * s.fall
    return (tolerance.is_coarse(s) and not has_vanished
            and j.case.history.travelled > 0.1 * j.case.history.first_size)


cdef Ruling succeed(Judge j, bint is_exact) noexcept nogil:
    if history.has_run_away(&j.case.history, j.at.norm):
        return rule(END_AT_BEST, UNBOUNDED)
    if has_outrun_its_digits(j):
        j.case.remark = AT_ROUNDING
        return rule(END_AT_BEST, NOT_SMOOTH)
    return rule(END_AT_ITERATE, CONVERGED if is_exact and not has_gtol(j) else ROUNDING_FLOOR)


cdef bint is_hopeless(Judge j, double gain) noexcept nogil:
    """Count one more examination of a stuck run."""
    cdef Case* case = &j.case
    case.fruitless = 1 if gain < case.least_gain / 4 else case.fruitless + 1
    case.least_gain = gain if case.fruitless == 1 else fmin(gain, case.least_gain)
    case.examined_f = fmin(j.at.f, case.examined_f)
    return case.fruitless > MOST_FRUITLESS


cdef Ruling carry_on(Judge j) noexcept nogil:
    """x is no minimum. Change what held the run up, or admit that nothing helps."""
    cdef Case* case = &j.case
    cdef History* h = &case.history
    cdef const Examination* exam = &case.exam
    cdef double unit = j.at.unit, gain = exam.gain / unit
    if case.failure != TRY_NEXT or exam.is_near_floor or j.at.norm == 0:
        case.is_last_resort = exam.is_near_floor
        if is_hopeless(j, gain):
            is_rounding = exam.is_near_floor or tolerance.is_coarse(&exam.scales)
            case.remark = AT_ROUNDING if is_rounding else NO_REMARK
            return fail(j, NOT_SMOOTH)
    case.size = exam.scales.size / unit
    if case.failure == CONTRADICTED:  # and yet the gradient is right
        h.learnt_noise = fmax(h.learnt_noise, 4 * case.conflict)
    h.learnt_noise = fmin(h.learnt_noise, exam.most_noise / unit)
    cdef bint rescales = j.may_rescale and 0 < exam.energy < INFINITY and (
        examination.is_blind(exam) or case.fruitless > 1 or exam.is_near_floor)
    schedule.postpone(&case.schedule, j.at.steps,
                      gain if rescales else fmin(gain, exam.brief.expected / unit),
                      exam.brief.may_recede)
    if rescales:
        return rule(RESCALE, RUNNING, exam.energy)
    return rule(RESTART if case.failure == UNRESOLVED else RESUME)


cdef bint is_falling_into_hole(Judge j, double noise) noexcept nogil:
    """Where f narrows to the rounding of x, its shape passes for noise."""
    cdef const History* h = &j.case.history
    return history.has_steepened(h, j.at.norm) or j.at.steps > 10 and noise > h.fall


cdef Ruling after_review(Judge j) noexcept nogil:
    cdef Case* case = &j.case
    cdef const Findings* found = &case.findings
    case.has_findings = False
    if j.meets_gtol(j.at.norm) and has_gtol(j) and found.error <= j.settings.gtol:
        return rule(END_AT_ITERATE, CONVERGED)
    if found.recedes:
        case.remark = RECEDES
        return rule(END_AT_ITERATE, UNBOUNDED)
    cdef double fall = case.history.fall
    case.vanishing = case.vanishing + 1 if review.is_vanishing(found, fall) else 0
    cdef bint is_settled = review.is_settled(found, j.at.f, fall, case.vanishing)
    cdef bint is_noisy = review.is_noisy(found, j.at.f, fall)
    # With gtol, Newton's step is worth a try even if f cannot show its gain.
    if (found.is_smooth and not (is_noisy and is_falling_into_hole(j, found.noise))
            and (is_settled and not has_gtol(j) or review.is_at_floor(
                found, j.at.f, fall, case.fruitless + case.request.is_stuck))):
        return succeed(j, is_settled and not is_noisy)
    if (not case.request.is_routine or j.at.norm == 0) and is_hopeless(j, found.gain):
        return fail(j, NOT_SMOOTH)
    schedule.postpone(&case.schedule, j.at.steps, found.gain, case.request.may_recede)
    return rule(GO_ON)


cdef Ruling recover(Judge j, Outcome outcome, Trial trial) noexcept nogil:
    if j.settings.paper:
        return rule(END_AT_BEST, NONFINITE_REGION)
    j.case.stumbles += 1
    if j.at.predicted or (j.probes.best.record.f < j.at.f - j.noise()
                          and j.case.stumbles <= MOST_STUMBLES):
        return rule(RESTART)
    if outcome != HIT_NONFINITE:
        return examine(j, outcome, promise(j, fmin(j.line.first_step, 100 * trial.step)))
    if not (j.case.retrying or j.line.restarted):
        j.case.retrying = True
        return rule(RESTART)
    return rule(END_AT_BEST, UNBOUNDED if j.search.high.f == -INFINITY else NONFINITE_REGION)


cdef bint belies_origin(const Search* s) noexcept nogil:
    """A predicted f was too low, or a predicted slope does not hold however short the step."""
    return s.seen.latest.step > 0 or (s.trials >= 3 and s.low.step == 0 and s.high.slope >= 0)


cdef bint is_grasping(Judge j) noexcept nogil:
    """The search is down to changes in f that a review would measure better, and for less."""
    cdef const Search* s = j.search
    cdef double most = fmax((10 if s.trials < 5 else 1e3) * s.noise, 1e-11 * fabs(s.origin.f))
    if s.trials < 3 or not isfinite(s.high.step + s.high.f):
        return False
    return (fmax(-s.origin.slope * s.high.step, s.origin.f - s.low.f) <= most
            or s.low.step > 0.999 * s.high.step)


cdef void start_watching(Judge j, double variables) noexcept nogil:
    j.case.size = j.case.least_gain = j.case.examined_f = INFINITY
    schedule.begin(&j.case.schedule, j.at.steps, variables, is_differenced(j))


@cython.final
cdef class Judge:
    """The engine points `settings`, `at`, `line` and `search` at its own records."""

    def __init__(self, Probes probes):
        self.probes = probes

    cdef void begin(self, Size size) noexcept nogil:
        memset(&self.case, 0, sizeof(Case))
        self.case.history.precision = self.probes.vectors.sweep.precision
        history.begin(&self.case.history, size.norm, size.largest)
        start_watching(self, size.count)
        self.case.maxiter = self.settings.maxiter
        if self.case.maxiter == AUTOMATIC:
            self.case.maxiter = <int64_t>max(200 * size.count, 10000)

    cdef void take_over(self, double variables) noexcept nogil:
        """Make do with the facts that every checkpoint holds."""
        cdef History* h = &self.case.history
        h.size, h.since_sized, h.fall = h.first_size, h.travelled, fmax(h.first_f - self.at.f, 0)
        h.last_fall, h.precision = h.fall, self.probes.vectors.sweep.precision
        history.mark(h, self.at)
        start_watching(self, variables)

    cdef double noise(self) noexcept nogil:
        return history.noise_in(&self.case.history, self.at.f)

    cdef double longest_distance(self) noexcept nogil:
        return fmin(self.settings.max_step,
                    1e300 if self.settings.paper else self.case.history.horizon)

    cdef double tiny_distance(self) noexcept nogil:
        return 1e-5 * history.reach(&self.case.history)

    cdef double step_ceiling(self, double f) noexcept nogil:
        """The word of a differenced slope excuses no rise at all."""
        return self.at.f if is_differenced(self) else self.ceiling(f)

    cdef double ceiling(self, double f) noexcept nogil:
        return history.ceiling(&self.case.history, f)

    cdef void brief_search(self) noexcept nogil:
        cdef History* h = &self.case.history
        cdef int64_t steps = self.at.steps
        self.search.noise = self.noise() * self.at.unit
        # The terms that cancel in f are, as a rule, no smaller than its fall.
        self.search.plausible_noise = 1e-13 * h.fall * self.at.unit
        self.search.wariness = WATCHFUL if steps == 0 or steps > h.marked_step else TRUSTING
        if self.at.predicted or is_differenced(self):
            self.search.wariness = TRUSTING
        elif history.has_stalled(h, steps):
            self.search.wariness, h.wary_step = WARY, steps
            h.wary_rounds += 1

    cdef void learn_noise(self) noexcept nogil:
        if not self.at.predicted:  # or the error may be our own
            self.case.history.learnt_noise = self.search.noise / self.at.unit

    cdef bint meets_gtol(self, double norm) noexcept nogil:
        return norm <= (self.settings.gtol if has_gtol(self) else 0)

    cdef bint needs_evaluated_step(self, double f) noexcept nogil:
        """Only an evaluated point can be examined, or end a run."""
        cdef const History* h = &self.case.history
        return (history.has_stalled(h, self.at.steps + 1)
                or history.himmelblau(self.at.f, f) < self.settings.ftol
                or occasion(self, promise(self, self.line.first_step) / 100, 0))

    cdef Ruling at_start(self, const Reading* reading, bint is_first) noexcept nogil:
        """Step 2."""
        cdef History* h = &self.case.history
        cdef Ruling ruling
        if is_first:
            h.first_f, h.first_norm = self.at.f, self.at.norm
        history.mark(h, self.at)
        h.tiny_steps, h.fall = 0, fmax(h.fall, h.first_f - self.at.f)
        if not (isfinite(reading.f) and isfinite(reading.largest)):
            return rule(END_AT_BEST, NONFINITE_START)
        if self.case.has_findings:
            ruling = after_review(self)
            if ruling.action != GO_ON:
                return ruling
        elif self.meets_gtol(self.at.norm):
            is_final = is_first and not (is_differenced(self) or self.probes.vectors.box.is_on)
            return rule(END_AT_BEST, CONVERGED) if is_final else self.at_zero_gradient()
        if self.at.steps >= self.case.maxiter:
            return rule(END_AT_BEST, MAX_ITERATIONS)
        if not reading.gg > 0 and is_differenced(self):
            return recover(self, UNRESOLVED, self.search.origin)
        if not reading.gg > 0:  # g is negligible beside f, in any unit
            return rule(END_AT_BEST, ROUNDING_FLOOR)
        return rule(GO_ON)

    cdef Ruling after_step(self, const Step* last, Trial trial, double f_old) noexcept nogil:
        """Step 6. x has yet to move, so the engine asks `at_zero_gradient` in place of a PROBE."""
        cdef History* h = &self.case.history
        cdef const Iterate* at = self.at
        cdef double mean_slope = (start_of_chord(self.search.origin, trial).slope
                                  + end_of_chord(trial).slope) / 2
        history.note_step(h, at, last, f_old, -trial.step * mean_slope / at.unit)
        self.case.retrying, self.case.stumbles = False, 0
        if self.meets_gtol(at.norm):
            return rule(PROBE)
        if h.change < self.settings.ftol:
            return rule(END_AT_ITERATE, SMALL_CHANGE)
        if h.travelled >= h.horizon and not self.settings.paper:
            return rule(END_AT_BEST, UNBOUNDED)
        if h.pole_steps >= MOST_POLE_STEPS:
            return rule(END_AT_BEST, NONFINITE_REGION)
        if at.steps >= self.case.maxiter:
            return rule(END_AT_BEST, MAX_ITERATIONS)
        return rule(GO_ON)

    cdef Ruling at_zero_gradient(self) noexcept nogil:
        """Zero, or within gtol. The zero of a wrong gradient is no success."""
        if has_gtol(self) and not is_differenced(self):
            return rule(END_AT_ITERATE, CONVERGED)
        return examine(self, TRY_NEXT, 0)

    cdef Ruling before_search(self) noexcept nogil:
        cdef History* h = &self.case.history
        if self.settings.paper or self.at.predicted:
            return rule(GO_ON)
        cdef double expected = promise(self, self.line.first_step)
        # With gtol, only the search for noise needs the size of x.
        if history.needs_size(h, expected) and (h.learnt_noise > 0 or not has_gtol(self)):
            h.size, h.since_sized = self.probes.vectors.size().norm, 0
        if h.wary_rounds > MOST_WARY_ROUNDS and h.tiny_steps > 0:  # x cycles among a few points
            return examine(self, UNRESOLVED, expected)
        cdef Occasion now = occasion(self, expected, self.line.first_step * self.line.length)
        if now == schedule.NO_OCCASION:
            return rule(GO_ON)
        if now == schedule.DROWNED or now == schedule.SLOW:
            expected = fmax(expected, h.last_fall)
        return examine(self, UNRESOLVED if now == schedule.DROWNED else TRY_NEXT, expected,
                       now == schedule.SLOW or now == schedule.LEVELLED)

    cdef Ruling after_rejection(self, Outcome outcome, Trial trial, double best_f) noexcept nogil:
        if outcome != TRY_NEXT or (self.at.predicted and belies_origin(self.search)):
            return recover(self, outcome, trial)
        if is_differenced(self) and is_grasping(self):
            return recover(self, UNRESOLVED, trial)
        if not isfinite(trial.slope + trial.f) and history.has_plunged(&self.case.history, best_f):
            return rule(END_AT_BEST, UNBOUNDED)
        return rule(GO_ON)

    cdef Ruling after_probe(self, Trial trial, bint is_best) noexcept nogil:
        return rule_on(self, examination.advance(&self.case.exam, self.probes, self.at, trial,
                                                 is_best))

    cdef bint is_success(self, Status status) noexcept nogil:
        cdef bint passed = (status == CONVERGED or status == SMALL_CHANGE
                            or (status == ROUNDING_FLOOR and not has_gtol(self)))
        return passed and self.at.f <= self.ceiling(self.at.f)
