"""Decides when to test for convergence, and what to do when the test fails.

The recovery ladder: restart from the best evaluated point; rescale the variables; give up.
"""

cimport cython
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite, sqrt
from libc.string cimport memset

from ..._status cimport (
    CONVERGED, MAX_ITERATIONS, NONFINITE_REGION, NONFINITE_START, NOT_SMOOTH, ROUNDING_FLOOR,
    RUNNING, SMALL_CHANGE, UNBOUNDED,
)
from ..records cimport AUTOMATIC, DIFFERENCES
from ..search cimport line_search
from ..search.line_search cimport CONTRADICTED, HIT_NONFINITE, TRUSTING, TRY_NEXT, WARY, WATCHFUL
from . cimport progress
from .classify cimport classify, is_too_random, negligible_decrement, tolerances_for
from .diagnosis cimport LONG_SEARCH, NO_REMARK, Diagnosis, at_barrier, diagnose, remark_on
from .estimate cimport Estimate, Request
from .probing cimport MOST_FOR_NEWTON

cdef int MOST_FAILURES = 4
cdef int MOST_POLE_STEPS = 4
cdef double PROGRESS = 1e-9  # of |f|: a stalled run that gains less is only creeping
cdef double FEWEST_SLOW_STEPS = 200, SLOW_STEPS_PER_VARIABLE = 20


cdef enum Occasion:
    NO_OCCASION
    SETTLED  # the next step promises nothing
    SLOW     # the variables may need rescaling, or x may diverge
    STALLED


cdef inline Decision decide(Action action, Status status=RUNNING) noexcept nogil:
    return Decision(action=action, status=status, has_newton_step=False)


cdef inline bint has_gtol(Monitor m) noexcept nogil:
    return m.settings.gtol != AUTOMATIC


cdef inline bint is_differenced(Monitor m) noexcept nogil:
    return m.settings.differenced == DIFFERENCES and not m.settings.paper


cdef inline double decrement_at(Monitor m, double step) noexcept nogil:
    """Along the line, if its minimiser is at this step."""
    return -m.line.slope * step / m.at.unit


cdef inline double whole_decrease(Monitor m) noexcept nogil:
    return fmax(m.progress.first_f - m.at.f, 0)


# ---- When to test. The run's own figures prompt that, and decide nothing. ----

cdef bint has_levelled(Monitor m) noexcept nogil:
    return (m.progress.decrease <= m.schedule.level * whole_decrease(m)
            and m.progress.distance > 1e-3 * progress.reach(&m.progress))


cdef Occasion occasion(Monitor m, double expected, double distance) noexcept nogil:
    cdef const Schedule* s = &m.schedule
    cdef const Tolerances* t = &m.tolerances
    cdef const Progress* p = &m.progress
    if has_gtol(m) and t.ftol == 0 and not is_differenced(m):
        return NO_OCCASION
    if t.ftol > 0 or t.rtol > 0:  # a slow run has far more to gain than its next step
        expected = fmax(expected, p.decrease if t.ftol > 0 else p.recent_decrease / 30)
    cdef Estimate guess
    guess.unit, guess.f, guess.size, guess.is_full = 1, m.at.f, s.size, is_differenced(m)
    cdef bint is_negligible = s.margin * expected <= negligible_decrement(t, &guess)
    if is_differenced(m) and (is_negligible or expected <= m.noise() / 2):
        return SETTLED
    if expected <= s.goal and (is_negligible or (
            fmin(fabs(m.at.f), 100 * expected) <= t.zero * fmin(s.size, whole_decrease(m))
            and distance <= 100 * t.step * progress.reach(p))):
        return SETTLED
    if (expected <= fmin(s.goal, t.by_full * fabs(m.at.f))
            and p.noise > t.stalled * fabs(m.at.f) > 0):
        return STALLED  # as in single precision, where the gradient is noise before long
    return SLOW if has_levelled(m) or m.at.steps >= s.patience else NO_OCCASION


cdef Decision test(Monitor m, Occasion why, double expected) noexcept nogil:
    cdef const Progress* p = &m.progress
    cdef bint is_stalled = why == STALLED or m.schedule.tested_at == m.at.steps
    m.best.widen_box(m.at.f, m.at.norm)
    m.prober.request = Request(
        f=m.best.record.f, noise=m.noise(), expected=expected, length=progress.length_at_zero(p),
        longest=m.longest_distance(), far=fmax(progress.reach(p), 1) / 10,
        failures=m.schedule.failures + 1 if is_stalled else 0, is_routine=why == SLOW,
        has_levelled=why == SLOW and has_levelled(m),
        may_vanish=progress.may_vanish(p, m.at.f), has_grown=progress.has_grown(p))
    if is_differenced(m):
        return decide(DIFFERENCE)
    return decide(PROBE) if m.prober.begin() else conclude(m)


# ---- What follows from an estimate ----

cdef int count_failures(Monitor m, const Estimate* e) noexcept nogil:
    """No recovery can mend a wrong gradient or a random f."""
    cdef Schedule* s = &m.schedule
    cdef double f = m.at.f
    if m.at.steps > s.tested_at and f < s.least_f - fmax(m.noise(), PROGRESS * fabs(f)):
        s.failures = 0
    s.tested_at = m.at.steps
    if e.is_inconsistent or is_too_random(e):
        return MOST_FAILURES
    if m.prober.request.failures == 0:
        return 0
    s.least_f, s.failures = fmin(f, s.least_f), s.failures + 1
    return s.failures


cdef void deny_excuses(Monitor m, Estimate* e, int failures) noexcept nogil:
    """What the run has seen elsewhere can count against x, but never for it."""
    cdef double lower = (m.at.f - m.best.record.f) * e.unit
    # A slightly lower point may lead off a plateau. If the run stalls there, it was noise.
    cdef double slight = m.tolerances.hopeless if failures else m.tolerances.by_full
    if lower > max(negligible_decrement(&m.tolerances, e), slight * fabs(e.f),
                   10 * fmax(m.noise() * e.unit, e.noise), m.tolerances.zero * e.size):
        e.growth = 0  # whatever g says
    if e.is_inconsistent:
        e.size = fmin(e.size, whole_decrease(m) * e.unit + fabs(e.f))


cdef Decision conclude(Monitor m) noexcept nogil:
    cdef Estimate* e = &m.prober.estimate
    cdef int failures = count_failures(m, e)
    deny_excuses(m, e, failures)
    cdef Status status = classify(e, &m.tolerances, failures)
    if has_gtol(m) and is_differenced(m) and fmax(m.at.norm, e.gradient_error) <= m.settings.gtol:
        return decide(END_AT_ITERATE, CONVERGED)
    if has_gtol(m) and (status == CONVERGED or status == ROUNDING_FLOOR):
        status = ROUNDING_FLOOR if failures > 0 else RUNNING  # only rounding excuses gtol
    if status != RUNNING:
        m.has_passed, m.remark = not has_gtol(m), remark_on(e)
        return decide(END_AT_ITERATE, status)
    if failures < MOST_FAILURES:
        return recover(m, e)
    cdef Diagnosis found = diagnose(e, &m.tolerances, &m.progress, m.schedule.barrier)
    m.remark = found.remark
    return decide(END_AT_BEST, found.status)


cdef Decision recover(Monitor m, const Estimate* e) noexcept nogil:
    cdef Schedule* s = &m.schedule
    cdef const Request* request = &m.prober.request
    cdef bint has_scales = 0 < m.prober.work.energy < INFINITY
    cdef bint rescales = (m.may_rescale and has_scales
                          and (request.failures > 0 or m.prober.work.is_badly_scaled))
    s.size, s.patience = e.size / e.unit, max(s.patience, m.at.steps + (s.interval or m.at.steps))
    s.goal = (e.decrement / e.unit if rescales or request.expected == 0 else request.expected) / 100
    if request.has_levelled:
        s.level *= 1e-8
    if is_differenced(m):
        return decide(GO_ON)  # they have rescaled already
    if e.is_random:
        m.progress.noise = fmax(m.progress.noise, 4 * e.noise / e.unit)
    return Decision(action=RESCALE if rescales else RESTART if request.failures > 0 else RESUME,
                    status=RUNNING, has_newton_step=e.is_full and has_scales)


cdef Decision after_failed_search(Monitor m, Outcome outcome, Trial trial) noexcept nogil:
    cdef Schedule* s = &m.schedule
    if m.settings.paper:
        return decide(END_AT_BEST, NONFINITE_REGION)
    s.barrier = m.search.high.f if outcome == HIT_NONFINITE else 0
    if m.at.predicted:
        return decide(RETREAT)
    if outcome == CONTRADICTED:  # if the gradient is wrong instead, the test ends the run
        m.progress.noise = fmax(m.progress.noise, 4 * m.search.seen.unexplained / m.at.unit)
    return test(m, STALLED, decrement_at(m, fmin(m.line.first_step, 100 * trial.step)))


cdef bint is_within_xrtol(Monitor m, double distance) noexcept nogil:
    cdef double xrtol = m.settings.scipy_xrtol
    return xrtol > 0 and distance <= xrtol * (xrtol + m.vectors.size().norm)


@cython.final
cdef class Monitor:
    """The engine points `settings`, `at`, `line` and `search` at its own records."""

    def __init__(self, Prober prober):
        self.prober, self.best, self.vectors = prober, prober.probes.best, prober.probes.vectors
        prober.tolerances = &self.tolerances

    cdef void begin(self, Size size) noexcept nogil:
        memset(&self.progress, 0, sizeof(Progress))
        progress.begin(&self.progress, size, self.vectors.sweep.precision)
        self.remark, self.measured_noise = NO_REMARK, 0
        self.has_estimate = self.has_passed = False
        self.maxiter = self.settings.maxiter
        if self.maxiter == AUTOMATIC:
            self.maxiter = <int64_t>max(200 * size.count, 10000)
        self.calibrate(size.count)
        self.take_over(size.count)

    cdef void calibrate(self, double variables) noexcept nogil:
        self.prober.is_small = variables <= MOST_FOR_NEWTON and self.prober.newton is not None
        self.tolerances = tolerances_for(self.settings, self.vectors.sweep.precision.epsilon)

    cdef void take_over(self, double variables) noexcept nogil:
        """Make do with the facts that every checkpoint holds."""
        progress.take_over(&self.progress, self.at)
        # Differences find the full Hessian for the price of n / 2 gradients.
        cdef int64_t interval = 10 + <int64_t>(2 * variables) if is_differenced(self) else 0
        cdef double wait = interval or fmax(FEWEST_SLOW_STEPS, SLOW_STEPS_PER_VARIABLE * variables)
        cdef double margin = 10 if is_differenced(self) else fmin(10, 30 / sqrt(variables))
        self.schedule = Schedule(
            margin=1 if self.tolerances.ftol > 0 or self.tolerances.rtol > 0 else margin,
            size=INFINITY, goal=INFINITY, level=1e-12, patience=self.at.steps + <int64_t>wait,
            interval=interval, tested_at=-1, failures=0, least_f=INFINITY, barrier=0)

    cdef double noise(self) noexcept nogil:
        return self.measured_noise or progress.noise_in(&self.progress, self.at.f)

    cdef double longest_distance(self) noexcept nogil:
        return fmin(self.settings.max_step, 1e300 if self.settings.paper else self.progress.horizon)

    cdef double tiny_distance(self) noexcept nogil:
        return 1e-5 * progress.reach(&self.progress)

    cdef double step_ceiling(self, double f) noexcept nogil:
        """The word of a differenced slope excuses no rise at all."""
        return self.at.f if is_differenced(self) else self.ceiling(f)

    cdef double ceiling(self, double f) noexcept nogil:
        return progress.ceiling(&self.progress, f)

    cdef void brief_search(self) noexcept nogil:
        cdef Progress* p = &self.progress
        cdef int64_t steps = self.at.steps
        self.search.noise = self.noise() * self.at.unit
        # The terms that cancel in f are, as a rule, no smaller than its decrease.
        self.search.plausible_noise = (1e-13 * fmin(whole_decrease(self), self.schedule.size)
                                       * self.at.unit)
        self.search.wariness = WATCHFUL if steps == 0 or steps > p.marked_step else TRUSTING
        if self.at.predicted or is_differenced(self):
            self.search.wariness = TRUSTING
        elif progress.has_stalled(p, steps):
            self.search.wariness, p.wary_step = WARY, steps

    cdef void learn_noise(self) noexcept nogil:
        if not self.at.predicted:  # or the error may be our own
            self.progress.noise = self.search.noise / self.at.unit

    cdef bint meets_gtol(self, double norm) noexcept nogil:
        return norm <= (self.settings.gtol if has_gtol(self) else 0)

    cdef bint needs_evaluated_step(self, double f) noexcept nogil:
        """Only an evaluated point can be tested, or end a run."""
        return (progress.has_stalled(&self.progress, self.at.steps + 1)
                or progress.himmelblau(self.at.f, f) < self.settings.ftol
                or occasion(self, decrement_at(self, self.line.first_step) / 100, 0))

    cdef Decision at_start(self, const Reading* reading, bint is_first) noexcept nogil:
        """Step 2."""
        cdef Decision decision
        if is_first:
            self.progress.first_f, self.progress.first_norm = self.at.f, self.at.norm
        progress.mark(&self.progress, self.at)
        self.progress.tiny_steps = 0
        if not (isfinite(reading.f) and isfinite(reading.largest)):
            return decide(END_AT_BEST, NONFINITE_START)
        if self.has_estimate:
            self.has_estimate, decision = False, conclude(self)
            if decision.action != GO_ON:
                return decision
        elif self.meets_gtol(self.at.norm) and self.settings.maxfun == 1:
            return decide(END_AT_ITERATE, CONVERGED)  # on the word of g, as no probe is allowed
        elif self.meets_gtol(self.at.norm):
            return self.at_zero_gradient()
        if self.at.steps >= self.maxiter:
            return decide(END_AT_BEST, MAX_ITERATIONS)
        if reading.gg > 0:  # or else g is negligible beside f, in any unit
            return decide(GO_ON)
        if self.settings.paper:
            return decide(END_AT_BEST, ROUNDING_FLOOR)
        return test(self, STALLED, 0)

    cdef Decision after_step(self, const Step* last, double f_old) noexcept nogil:
        """Step 6. x has yet to move, so the engine asks `at_zero_gradient` in place of a PROBE."""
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
        if p.pole_steps >= MOST_POLE_STEPS:
            return decide(END_AT_BEST, at_barrier(self.search.high.f))
        if self.at.steps >= self.maxiter:
            return decide(END_AT_BEST, MAX_ITERATIONS)
        return decide(GO_ON)

    cdef Decision at_zero_gradient(self) noexcept nogil:
        """Zero, or within gtol. The zero of a wrong gradient is no success."""
        if not has_gtol(self):
            return test(self, SETTLED, 0)
        if self.vectors.gap_to_bounds() > self.settings.gtol:
            self.best.widen_box(self.at.f, self.at.norm)
            return decide(RESUME)
        return test(self, SETTLED, 0) if is_differenced(self) else decide(END_AT_ITERATE, CONVERGED)

    cdef Decision before_search(self) noexcept nogil:
        cdef Progress* p = &self.progress
        if self.settings.paper or self.at.predicted:
            return decide(GO_ON)
        cdef double expected = decrement_at(self, self.line.first_step)
        # Near the end, a long path has made `reach` a loose bound.
        if (expected <= 1e-8 * whole_decrease(self) and p.since_sized > progress.reach(p) / 10
                and (p.noise > 0 or not has_gtol(self))):
            p.size, p.since_sized = self.vectors.size().norm, 0
        cdef Occasion why = occasion(self, expected, self.line.first_step * self.line.length)
        if why == NO_OCCASION:
            return decide(GO_ON)
        return test(self, why, fmax(expected, p.decrease) if why == SLOW else expected)

    cdef Decision after_rejection(self, Outcome outcome, Trial trial) noexcept nogil:
        if (not isfinite(trial.f + trial.slope) and trial.step >= self.search.first_bend
                and not (self.vectors.box.is_narrowed or self.settings.paper)
                and self.vectors.box.hold_inner()):
            return decide(NARROW)
        if (outcome != TRY_NEXT or self.at.predicted and line_search.belies_origin(self.search)
                or is_differenced(self) and line_search.is_below_noise(self.search)):
            return after_failed_search(self, outcome, trial)
        return decide(GO_ON)

    cdef Decision after_probe(self, Trial trial, bint is_best) noexcept nogil:
        return decide(PROBE) if self.prober.advance(trial, is_best) else conclude(self)

    cdef bint is_success(self, Status status) noexcept nogil:
        cdef bint has_passed = (status == CONVERGED or status == SMALL_CHANGE
                                or status == ROUNDING_FLOOR and self.has_passed)
        return has_passed and self.at.f <= self.ceiling(self.at.f)
