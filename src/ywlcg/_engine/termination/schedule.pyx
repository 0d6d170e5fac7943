"""When to test, and how many probes a test may spend.

The run's own figures prompt a test, and decide nothing. `expected` is the decrement according to
the run's inverse Hessian.
"""

from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt
from libc.string cimport memset

from ..._vectors.curvature.diagonal cimport Summary
from ..records cimport AUTOMATIC, DIFFERENCES
from . cimport progress, stages
from . cimport tolerances as T
from .estimate cimport (
    LEVELLING, LOWER_POINT, NO_REASON, RENEWAL, SETTLED, SLOW, STUCK, Estimate, Request,
)
from .prober cimport Work
from .products cimport amplification

cdef double FEWEST_SLOW_STEPS = 200, SLOW_STEPS_PER_VARIABLE = 20
cdef double LONG_STEP = 1e-3  # as a share of x
# After a failed test, the factors on `goal` and `level`.
cdef double NEXT_GOAL = 1e-2, NEXT_GOAL_WITH_RTOL = 0.1, NEXT_LEVEL = 1e-8
cdef double MOST_FOR_RENEWAL = 50  # the most variables for which dense BFGS measures the Hessian
cdef double NEARLY_DONE = 1e-6     # with this share of |f| left, a new Hessian cannot pay


cdef inline double scale_of_f(Scheduler m) noexcept nogil:
    return fmin(fabs(m.at.f), m.schedule.size)


cdef inline int64_t renewal_interval(Scheduler m) noexcept nogil:
    return <int64_t>fmax(10, 2 * m.direction.variables)


cdef bint has_settled(Scheduler m, double expected, double distance) noexcept nogil:
    """Whether the next step is expected to gain so little that x may pass the test."""
    cdef const Schedule* s = &m.schedule
    cdef const Tolerances* t = &m.tolerances
    cdef bint is_negligible = s.margin * expected <= fmax(t.trigger * scale_of_f(m),
                                                          t.ftol * fmax(fabs(m.at.f), 1))
    if s.may_meet_rtol or m.is_differenced() and (is_negligible or expected <= m.noise() / 2):
        return True
    return expected <= s.goal and (is_negligible or (
        fmin(fabs(m.at.f), 100 * expected) <= t.zero * fmin(s.size, m.whole_decrease())
        and distance <= 100 * t.step * progress.reach(&m.progress)))


cdef bint has_levelled(Scheduler m) noexcept nogil:
    """Whether f has all but stopped falling while x still moves far."""
    cdef const Progress* p = &m.progress
    return (p.decrease <= m.schedule.level * m.whole_decrease()
            and p.distance > LONG_STEP * fmin(progress.reach(p), p.travelled))


cdef int64_t allowance(Scheduler m, bint is_stalled) noexcept nogil:
    """The most probes that this test may take."""
    cdef int64_t probes = max(<int64_t>(T.ALLOWANCE * m.evaluations[0]), T.LEAST_ALLOWANCE)
    if m.evaluations[0] < T.QUICK_RUN and m.direction.variables > T.QUICK_VARIABLES:
        probes = T.QUICK_ALLOWANCE
    return 3 * probes if is_stalled else max(probes - m.schedule.spent, probes // 2)


cdef bint affords_columns(Scheduler m, Reason why, bint is_stalled) noexcept nogil:
    """Whether this test may measure the whole Hessian."""
    cdef double n = m.direction.variables
    if m.only_measures:
        return True
    if m.vectors.sweep.reduction != NULL or m.tolerances.ftol > 0:
        return False
    if m.is_differenced():  # n / 2 calls for each column, against n for each gradient so far
        return n <= max(T.ALWAYS_DENSE_BY_VALUES, m.evaluations[0])
    if n > T.DENSE_IF_STALLED and not m.may_take_hessian:  # the caller has limited the memory
        return False
    # A column takes a second probe if it has to be measured again, as about half do.
    return (n <= (T.DENSE_IF_STALLED if is_stalled else T.ALWAYS_DENSE) or why == RENEWAL
            or 1.5 * n <= allowance(m, is_stalled))


cdef class Scheduler:
    """The engine points `settings`, `at`, `direction`, `built` and `evaluations` at its records."""

    cdef bint has_gtol(self) noexcept nogil:
        return self.settings.gtol != AUTOMATIC

    cdef bint is_differenced(self) noexcept nogil:
        return self.settings.differenced == DIFFERENCES and not self.settings.paper

    cdef double whole_decrease(self) noexcept nogil:
        return fmax(self.progress.first_f - self.at.f, 0)

    cdef double noise(self) noexcept nogil:
        return self.measured_noise or progress.noise_in(&self.progress, self.at.f)

    cdef double longest_distance(self) noexcept nogil:
        return fmin(self.settings.max_step, 1e300 if self.settings.paper else self.progress.horizon)

    cdef void take_over(self, double variables) noexcept nogil:
        """Start the schedule, from no more than the facts that every checkpoint holds."""
        progress.take_over(&self.progress, self.at)
        # Differences find the full Hessian for the price of n / 2 gradients.
        cdef int64_t interval = 10 + <int64_t>(2 * variables) if self.is_differenced() else 0
        cdef double wait = interval or fmax(FEWEST_SLOW_STEPS, SLOW_STEPS_PER_VARIABLE * variables)
        cdef double margin = 10 if self.is_differenced() else fmin(10, 30 / sqrt(variables))
        self.schedule = Schedule(
            margin=1 if self.tolerances.ftol > 0 else margin, size=INFINITY, goal=INFINITY,
            level=T.DECREMENT, slow_step=self.at.steps + <int64_t>wait, interval=interval,
            renewal=self.at.steps + 1, look=INFINITY, may_meet_rtol=False, tested_at=-1, spent=0,
            failures=0, least_f=INFINITY, barrier=0)

    cdef Reason reason(self, double expected, double distance) noexcept nogil:
        """Why to test now, if at all. `distance` is the length of the next step."""
        cdef const Tolerances* t = &self.tolerances
        cdef const Progress* p = &self.progress
        cdef double f = fabs(self.at.f)
        if self.has_gtol() and t.ftol == 0 and not self.is_differenced():
            return RENEWAL if self.wants_hessian(expected) else NO_REASON
        if t.ftol > 0 or t.rtol > 0 and self.is_differenced():
            # A slow run has far more to gain than its next step.
            expected = fmax(expected, p.decrease if t.ftol > 0 else p.recent_decrease / 30)
        if has_settled(self, expected, distance):
            return SETTLED
        if expected <= fmin(self.schedule.goal, T.DECREMENT * f) and p.noise > T.STALLED * f > 0:
            return STUCK  # as in single precision, where the gradient is noise before long
        if has_levelled(self):
            return LEVELLING
        if self.at.steps >= self.schedule.slow_step:
            return SLOW
        return RENEWAL if self.wants_hessian(expected) else NO_REASON

    cdef bint wants_hessian(self, double expected) noexcept nogil:
        """Whether to measure the Hessian for dense BFGS.

        That costs n calls, so the run must have spent more, or be sure to. Conjugate gradients take
        several times the root of the condition number. At x0, a gradient whose entries differ
        widely in size shows variables in unlike units.
        """
        cdef double n = self.direction.variables
        if not (self.may_take_hessian and n <= MOST_FOR_RENEWAL and self.tolerances.ftol == 0
                and self.vectors.sweep.reduction == NULL and not self.is_differenced()
                and not self.settings.paper
                and self.settings.maxfun - self.evaluations[0] >= 3 * n):
            return False
        if self.at.steps == 0:
            return self.evaluations[0] == 1 and self.prober.probes.spread_of_gradient() > n
        if self.at.steps < self.schedule.renewal or expected <= NEARLY_DONE * scale_of_f(self):
            return False
        return (self.at.steps >= renewal_interval(self)
                or self.progress.stiffest > 10 * n * n * self.progress.softest)

    cdef void forecast_rtol(self, double expected) noexcept nogil:
        """Forecast whether rtol is met, from the diagonal that the run has learnt.

        That costs no evaluation. The times of the forecasts do not depend on rtol, so a looser one
        is met no later.
        """
        cdef Schedule* s = &self.schedule
        if self.tolerances.rtol == 0 or self.is_differenced() or expected > fmin(s.look, s.goal):
            return
        if self.built.is_exact:
            s.may_meet_rtol = 10 * expected <= self.tolerances.rtol * scale_of_f(self)
            return
        self.open_test()
        cdef Summary guess = self.prober.diagonal.summarise(True)
        cdef Estimate* e = &self.prober.estimate
        e.size, s.look = guess.size, expected / 2
        s.may_meet_rtol = (guess.decrement * amplification(e, self.at.steps)
                           <= self.tolerances.rtol * fmin(fabs(e.f), e.size))

    cdef void request_test(self, Reason why, double expected, double f) noexcept nogil:
        cdef int failures = self.schedule.failures
        cdef bint is_stalled = why == STUCK or self.schedule.tested_at == self.at.steps
        self.prober.request = Request(
            reason=why, f=f, failures=failures + 1 if is_stalled else 0,
            setbacks=failures + is_stalled, steps=self.at.steps,
            allowance=min(allowance(self, is_stalled), T.MOST_PRODUCTS),
            is_dense=affords_columns(self, why, is_stalled) and self.prober.hessian.allocate(),
            is_exact=self.built.is_exact and why == SETTLED, by_values=self.is_differenced(),
            is_thorough=not (self.has_gtol() or self.tolerances.ftol > 0), expected=expected,
            longest=self.longest_distance(), far=fmax(progress.reach(&self.progress), 1) / 10)

    cdef void open_test(self) noexcept nogil:
        """Clear the estimate, and tell it what the run knows."""
        cdef Estimate* e = &self.prober.estimate
        memset(e, 0, sizeof(Estimate))
        memset(&self.prober.work, 0, sizeof(Work))
        e.decrement = e.step = INFINITY
        e.decrease = self.whole_decrease() * self.at.unit
        e.known_noise = self.noise() * self.at.unit
        e.has_grown = progress.has_grown(&self.progress)
        e.may_vanish = progress.may_vanish(&self.progress, self.at.f, self.noise())
        # A line search can mistake a steep wall for noise.
        if not (e.may_vanish or self.is_differenced()):
            e.known_noise = fmin(e.known_noise, T.RECOVERED * fabs(self.at.f) * self.at.unit)
        stages.note_iterate(self.prober, self.at)
        self.prober.probes.f_scale = fabs(e.f)
        self.prober.probes.length = progress.length_at_zero(&self.progress)
        self.prober.probes.forget_runaways()

    cdef void postpone(self, double expected) noexcept nogil:
        """Schedule the next test, after one that has failed."""
        cdef Schedule* s = &self.schedule
        cdef const Estimate* e = &self.prober.estimate
        cdef int64_t steps = self.at.steps
        s.size, s.may_meet_rtol = e.size / e.unit or INFINITY, False
        s.renewal = steps + renewal_interval(self)
        if self.prober.request.reason != RENEWAL:
            s.spent += self.prober.work.spent
            s.slow_step = max(s.slow_step, steps + (s.interval or steps))
            s.goal = expected * (NEXT_GOAL_WITH_RTOL if self.tolerances.rtol else NEXT_GOAL)
        if self.prober.request.reason == LEVELLING:
            s.level *= NEXT_LEVEL
        if e.objection == LOWER_POINT:
            s.goal, s.look, s.spent = INFINITY, INFINITY, 0
