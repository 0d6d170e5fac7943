"""Decides what follows each step, each failed search and each convergence test.

The recovery ladder: restart from the best evaluated point; rescale the variables; give up.
"""

cimport cython
from libc.math cimport fabs, fmax, fmin, isfinite
from libc.string cimport memset

from ..._status cimport (
    CONVERGED, LEVELLED_OFF, MAX_ITERATIONS, NONFINITE_REGION, NONFINITE_START, NOT_SMOOTH,
    ROUNDING_FLOOR, RUNNING, SMALL_CHANGE, STOPPED, UNBOUNDED,
)
from ..._vectors.curvature.probes cimport MOST_WITH_STORAGE
from ..records cimport AUTOMATIC
from ..search cimport line_search
from ..search.line_search cimport (
    CONTRADICTED, EXTRA_TRIAL, FREE_CHECK, HIT_NONFINITE, NO_CHECK, TRY_NEXT,
)
from . cimport progress, stages
from . cimport tolerances as T
from .classify cimport Verdict, classify, is_too_random, tolerances_for
from .diagnosis cimport LONG_SEARCH, NO_REMARK, Diagnosis, at_barrier, diagnose, remark_on
from .estimate cimport (
    ASKED, DENSE, LARGE_DECREMENT, LOWER_POINT, NO_REASON, RENEWAL, SETTLED, STUCK, Estimate,
    Reason, Request,
)
from .prober cimport COLUMNS, Prober
from .progress cimport Progress
from .schedule cimport Schedule

cdef double BADLY_SCALED = 1e4  # rescale if the decrement is this many times what was expected


cdef inline Decision decide(Action action, Status status=RUNNING) noexcept nogil:
    return Decision(action=action, status=status, has_hessian=False)


cdef inline double decrement_at(Monitor m, double step) noexcept nogil:
    """The decrement along the line, if its minimiser is at this step."""
    return -m.direction.line.slope * step / m.at.unit


cdef Decision test(Monitor m, Reason why, double expected) noexcept nogil:
    m.best.widen_box(m.at.f, m.at.norm)
    m.request_test(why, expected, m.best.record.f)
    return decide(TEST)


# ---- What follows from an estimate ----

cdef int count_failures(Monitor m, const Estimate* e) noexcept nogil:
    """Count the stalls since the last progress. A point that is only slightly lower is a stall.

    A wrong gradient or a random f counts as the most, as no recovery can mend either.
    """
    cdef Schedule* s = &m.schedule
    cdef double f = m.at.f
    cdef bint has_left = e.objection == LOWER_POINT
    if has_left and f < m.prober.request.f - T.RECOVERED * fabs(f) - m.noise():
        s.failures, s.tested_at = 0, -1
        return 0
    if m.at.steps > s.tested_at and f < s.least_f - fmax(m.noise(), T.PROGRESS * fabs(f)):
        s.failures = 0
    s.tested_at = m.at.steps
    if e.is_inconsistent or is_too_random(e):
        return T.MOST_FAILURES
    if m.prober.request.failures == 0 and not has_left:
        return 0
    s.least_f, s.failures = fmin(f, s.least_f), s.failures + 1
    return s.failures


cdef Decision conclude(Monitor m) noexcept nogil:
    """Act on a finished test: end the run, or recover and go on."""
    cdef Estimate* e = &m.prober.estimate
    cdef int failures = count_failures(m, e)
    cdef Verdict verdict = classify(e, &m.tolerances, failures)
    cdef Status status = verdict.status
    if m.has_gtol() and m.is_differenced() and fmax(m.at.norm, e.gradient_error) <= m.settings.gtol:
        return decide(END_AT_ITERATE, CONVERGED)
    if m.has_gtol() and (status == CONVERGED or status == ROUNDING_FLOOR):
        # Gtol is not met, so stop only at a stall.
        status = ROUNDING_FLOOR if failures > 0 else RUNNING
    if status != RUNNING:
        m.has_passed, m.remark = not m.has_gtol(), remark_on(e, status)
        return decide(END_AT_ITERATE, status)
    if m.progress.travelled >= m.progress.horizon:
        return decide(END_AT_BEST, UNBOUNDED)
    if failures < T.MOST_FAILURES:
        return recover(m, e)
    cdef Diagnosis found = diagnose(e, verdict.objection, &m.progress, m.schedule.barrier)
    m.remark = found.remark
    return decide(END_AT_BEST, found.status)


cdef Decision probe_or_conclude(Monitor m, bint has_probe) noexcept nogil:
    if m.only_measures and not (has_probe and m.prober.work.stage == COLUMNS):
        return decide(END_AT_ITERATE, STOPPED)
    return decide(PROBE) if has_probe else conclude(m)


cdef Decision recover(Monitor m, const Estimate* e) noexcept nogil:
    """Choose how the run goes on from a point that has failed the test."""
    cdef const Request* request = &m.prober.request
    if request.reason == RENEWAL and e.inflates_x:  # go on without this Hessian
        m.postpone(0)
        return decide(RESUME)
    cdef bint restarts = request.failures > 0 or e.objection == LOWER_POINT
    cdef bint rescales = m.may_rescale and m.prober.scales_unit == e.unit and (
        restarts or m.prober.work.took_scales or m.is_differenced() and not m.direction.dense_on
        or e.decrement > BADLY_SCALED * request.expected * e.unit)
    cdef bint has_hessian = e.form == DENSE and e.objection <= LARGE_DECREMENT
    m.postpone(e.decrement / e.unit if rescales or has_hessian or request.expected == 0
               else request.expected)
    return Decision(action=RESCALE if rescales else RESTART if restarts else RESUME,
                    status=RUNNING, has_hessian=has_hessian)


cdef Decision after_failed_search(Monitor m, Outcome outcome, Trial trial) noexcept nogil:
    cdef Schedule* s = &m.schedule
    if m.settings.paper:
        return decide(END_AT_BEST, NONFINITE_REGION)
    s.barrier = m.search.high.f if outcome == HIT_NONFINITE else 0
    if m.at.predicted:
        return decide(RETREAT)
    if outcome == CONTRADICTED:  # if the gradient is wrong instead, the test will show that
        m.progress.noise = fmax(m.progress.noise, 4 * m.search.seen.unexplained / m.at.unit)
    return test(m, STUCK, decrement_at(m, fmin(m.direction.line.first_step, 100 * trial.step)))


cdef bint is_within_xrtol(Monitor m, double distance) noexcept nogil:
    cdef double xrtol = m.settings.scipy_xrtol
    return xrtol > 0 and distance <= xrtol * (xrtol + m.vectors.size().norm)


@cython.final
cdef class Monitor(Scheduler):
    """Makes the engine's decisions. The engine points `search` at its own record."""

    def __init__(self, Prober prober):
        self.prober, self.best, self.vectors = prober, prober.probes.best, prober.probes.vectors
        prober.tolerances = &self.tolerances

    cdef void begin(self, Size size) noexcept nogil:
        memset(&self.progress, 0, sizeof(Progress))
        progress.begin(&self.progress, size, self.vectors.sweep.precision)
        self.remark, self.measured_noise = NO_REMARK, 0
        self.has_passed, self.prober.scales_unit = False, 0
        memset(&self.prober.estimate, 0, sizeof(Estimate))
        self.maxiter = self.settings.maxiter
        if self.maxiter == AUTOMATIC:
            self.maxiter = <int64_t>max(200 * size.count, 10000)
        self.calibrate(size.count)
        self.take_over(size.count)
        self.prober.probes.keep_start()

    cdef void calibrate(self, double variables) noexcept nogil:
        self.prober.probes.is_small = variables <= MOST_WITH_STORAGE
        self.tolerances = tolerances_for(self.settings, self.vectors.sweep.precision.epsilon,
                                         variables)

    cdef double tiny_distance(self) noexcept nogil:
        return 1e-5 * progress.reach(&self.progress)

    cdef double step_ceiling(self, double f) noexcept nogil:
        """With finite differences, reject any step that raises f."""
        return self.at.f if self.is_differenced() else self.ceiling(f)

    cdef double ceiling(self, double f) noexcept nogil:
        return progress.ceiling(&self.progress, f)

    cdef void configure_search(self) noexcept nogil:
        cdef Progress* p = &self.progress
        cdef int64_t steps = self.at.steps
        self.search.noise = self.noise() * self.at.unit
        # The terms that cancel in f are, as a rule, no smaller than the decrease of f.
        self.search.plausible_noise = (1e-13 * fmin(self.whole_decrease(), self.schedule.size)
                                       * self.at.unit)
        self.search.slope_check = FREE_CHECK if steps == 0 or steps > p.marked_step else NO_CHECK
        if self.at.predicted or self.is_differenced():
            self.search.slope_check = NO_CHECK
        elif progress.has_stalled(p, steps):
            self.search.slope_check, p.checked_step = EXTRA_TRIAL, steps

    cdef void learn_noise(self) noexcept nogil:
        if not self.at.predicted:  # or else the error may come from interpolation
            self.progress.noise = self.search.noise / self.at.unit

    cdef bint meets_gtol(self, double norm) noexcept nogil:
        return norm <= (self.settings.gtol if self.has_gtol() else 0)

    cdef bint needs_evaluated_step(self, double f) noexcept nogil:
        """Whether the next point may be tested or end the run, so that it must be evaluated."""
        return (progress.has_stalled(&self.progress, self.at.steps + 1)
                or progress.himmelblau(self.at.f, f) < self.settings.ftol
                or self.reason(decrement_at(self, self.direction.line.first_step) / 100, 0))

    cdef Decision at_start(self, const InnerProducts* dots, bint is_first) noexcept nogil:
        """Step 2: decide whether the run needs a step at all."""
        if is_first:
            self.progress.first_f, self.progress.first_norm = self.at.f, self.at.norm
        progress.mark(&self.progress, self.at)
        self.progress.tiny_steps = 0
        if not (isfinite(dots.f) and isfinite(dots.largest)):
            return decide(END_AT_BEST, NONFINITE_START)
        if self.only_measures:
            return test(self, ASKED, 0)
        if self.meets_gtol(self.at.norm) and self.settings.maxfun == 1:
            return decide(END_AT_ITERATE, CONVERGED)  # trust g, as maxfun allows no probe
        if self.meets_gtol(self.at.norm):
            return self.at_zero_gradient()
        if self.at.steps >= self.maxiter:
            return decide(END_AT_BEST, MAX_ITERATIONS)
        if dots.gg > 0 and self.at.steps == 0 and self.wants_hessian(0):
            return test(self, RENEWAL, 0)
        if dots.gg > 0:  # it is 0 if g is negligible beside f, in any unit
            return decide(GO_ON)
        if self.settings.paper:
            return decide(END_AT_BEST, ROUNDING_FLOOR)
        return test(self, STUCK, 0)

    cdef Decision after_step(self, const Step* last, double f_old) noexcept nogil:
        """Step 6. PROBE here means: move x, and then call `at_zero_gradient`."""
        cdef Progress* p = &self.progress
        progress.note_step(p, self.at, last, f_old, self.tolerances.epsilon)
        self.schedule.barrier = 0
        if self.meets_gtol(self.at.norm):
            return decide(PROBE)
        if p.change < self.settings.ftol or is_within_xrtol(self, last.distance):
            return decide(END_AT_ITERATE, SMALL_CHANGE)
        if last.trials > self.settings.scipy_maxls > 0:
            self.remark = LONG_SEARCH
            return decide(END_AT_BEST, NOT_SMOOTH)
        if p.travelled >= p.horizon and not self.settings.paper:
            return decide(END_AT_BEST, UNBOUNDED)
        if p.pole_steps >= T.MOST_POLE_STEPS:
            return decide(END_AT_BEST, at_barrier(self.search.high.f))
        if self.at.steps >= self.maxiter:
            return decide(END_AT_BEST, MAX_ITERATIONS)
        return decide(GO_ON)

    cdef Decision at_zero_gradient(self) noexcept nogil:
        """Decide at a gradient that is 0 or within gtol. Without gtol, x must pass the test."""
        if not self.has_gtol():
            return test(self, SETTLED, 0)
        if self.vectors.gap_to_bounds() > self.settings.gtol:
            self.best.widen_box(self.at.f, self.at.norm)
            return decide(RESUME)
        if self.is_differenced():
            return test(self, SETTLED, 0)
        return decide(END_AT_ITERATE, CONVERGED)

    cdef Decision before_search(self) noexcept nogil:
        cdef Progress* p = &self.progress
        cdef double expected = decrement_at(self, self.direction.line.first_step)
        if self.settings.paper:
            return decide(GO_ON)
        self.forecast_rtol(expected)
        if self.at.predicted:
            return decide(GO_ON)
        # Measure |x| again near the end, as a long path has made `reach` a loose bound.
        if (expected <= 1e-8 * self.whole_decrease() and p.since_sized > progress.reach(p) / 10
                and (p.noise > 0 or not self.has_gtol())):
            p.size, p.since_sized = self.vectors.size().norm, 0
        cdef Reason why = self.reason(
            expected, self.direction.line.first_step * self.direction.line.length)
        if why == NO_REASON:
            return decide(GO_ON)
        return test(self, why, expected if why == SETTLED or why == STUCK
                    else fmax(expected, p.decrease))

    cdef Decision after_rejection(self, Outcome outcome, Trial trial) noexcept nogil:
        if (not isfinite(trial.f + trial.slope) and trial.step >= self.search.first_breakpoint
                and not (self.vectors.box.is_narrowed or self.settings.paper)
                and self.vectors.box.hold_inner()):
            return decide(NARROW)
        if (outcome != TRY_NEXT
                or self.at.predicted and line_search.contradicts_prediction(self.search)
                or self.is_differenced() and line_search.is_below_noise(self.search)):
            return after_failed_search(self, outcome, trial)
        return decide(GO_ON)

    cdef Decision begin_test(self) noexcept nogil:
        return probe_or_conclude(self, stages.start(self.prober))

    cdef bint accepts_move(self, Trial trial) noexcept nogil:
        cdef double f = trial.f / self.at.unit
        return stages.accepts_move(self.prober, trial, self.ceiling(f) * self.at.unit)

    cdef void note_move(self, double step) noexcept nogil:
        progress.note_move(&self.progress, fabs(step) * self.prober.work.direction.length,
                           self.vectors.size().norm)

    cdef Decision after_probe(self, Trial trial, bint is_best) noexcept nogil:
        stages.note_iterate(self.prober, self.at)
        return probe_or_conclude(self, stages.advance(self.prober, trial, is_best))

    cdef bint is_success(self, Status status) noexcept nogil:
        cdef bint has_passed = (status in (CONVERGED, SMALL_CHANGE, LEVELLED_OFF)
                                or status == ROUNDING_FLOOR and self.has_passed)
        return has_passed and self.at.f <= self.ceiling(self.at.f)
