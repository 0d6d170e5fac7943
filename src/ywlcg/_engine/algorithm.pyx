"""The solver: Algorithm 1 of Li, Wang, Jin and Pham (2018), as an ask/tell state machine.

While it runs, it asks for f and g at the trial point. When it is done, the iterate is the answer.
It needs no GIL and allocates nothing after set-up. Its decisions rest on totals that every rank
shares, so all ranks take the same ones.

Departure: Step 6 comes before Step 5, as a direction from the answer would go unused.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, fmin, isfinite, isnan, sqrt
from libc.string cimport memset

from .._status cimport BAD_PRECONDITIONER, MAX_EVALUATIONS, MAX_TIME, NONFINITE_REGION, RUNNING
from .._vectors.best cimport AT_ITERATE
from .._vectors.curvature.probes cimport Probes
from .._vectors.operators.dense cimport bytes_for
from .._vectors.operators cimport hooked
from .._vectors.operators.pairs cimport PairStore
from .._vectors.sweep cimport has_room, now, require_room
from .._vectors.working cimport Reading, Size
from .records cimport BY_PREDICTION, FULL, Line, Trial, end_of_chord, start_of_chord, straight
from .search cimport line_search, paper_search, prediction
from .search.line_search cimport Outcome, Search
from .storage cimport give_way, is_same, predicts, wanted_storage
from .termination.monitor cimport (
    END_AT_BEST, END_AT_ITERATE, GO_ON, NARROW, PROBE, RESCALE, RESTART, RESUME, RETREAT, TEST,
    Decision,
)
from .termination.prober cimport Prober
from .termination.stages cimport needs_gradient
from .units cimport is_in_range, may_have_underflowed, unit_for


# ---- An evaluation comes in ----

cdef void record_evaluation(Engine e, double f) noexcept nogil:
    cdef double step = 0 if e.state.phase == STARTING else e.state.pending
    cdef Reading reading = e.vectors.take_gradient(f, step, e.state.at.unit)
    if e.sweep.agreed > MAX_TIME:
        pass  # the values may be missing on some rank
    elif e.state.phase == STARTING:
        set_out_from(e, reading)
    else:
        record_trial(e, reading)


cdef void record_for_preconditioner(Engine e, double f) noexcept nogil:
    """It probes around the first trial of a search, which gets that trial's values afterwards."""
    cdef double trial_f = e.steering.built.record(e.state.pending, f)
    if e.steering.built.plan.stage != hooked.PROBING:
        e.state.phase = SEARCHING
        record_evaluation(e, trial_f)


# ---- Steps 1 and 2: set out along -g, unless x will do ----

cdef void set_out_from(Engine e, Reading reading, bint by_newton=False) noexcept nogil:
    """x has been evaluated, and no earlier direction counts."""
    cdef State* s = &e.state
    cdef bint finite = isfinite(reading.f) and isfinite(reading.largest), is_first = not s.begun
    if s.begun and not finite:  # the objective does not repeat its values, so keep the old ones
        halt(e, NONFINITE_REGION)
        return
    if finite and not is_in_range(reading.largest, e.sweep.precision):
        reading, by_newton = change_unit(e, reading), False
    s.begun = True
    stand_at(e, reading.f, norm_of(e, &reading, 0), False)
    e.best.be_iterate(s.at.f, s.at.norm)
    cdef Decision decision = e.monitor.at_start(&reading, is_first)
    if decision.action != GO_ON:
        carry_out(e, decision)
    elif e.steering.restart(&reading, s.last.distance, e.monitor.longest_distance(), by_newton):
        begin_search(e)
    else:
        reject_preconditioner(e)


cdef Reading change_unit(Engine e, Reading reading) noexcept nogil:
    cdef double unit = unit_for(reading.f, reading.largest, e.state.at.unit, e.sweep.precision)
    cdef double change = unit / e.state.at.unit
    e.state.at.unit = unit
    e.steering.forget()
    if e.best.is_lent:
        drop_measured_scales(e)
    return e.vectors.rescale_trial_gradient(reading.f, change)


cdef inline double norm_of(Engine e, const Reading* reading, double step) noexcept nogil:
    return e.vectors.trial_norm(reading, step, e.settings.norm) / e.state.at.unit


cdef void stand_at(Engine e, double f, double norm, bint predicted) noexcept nogil:
    e.vectors.adopt_trial_gradient()
    e.state.at.f, e.state.at.norm, e.state.at.predicted = f, norm, predicted
    e.state.predictor.error = e.state.predictor.next_error if predicted else 0


# ---- Step 3: find a step that meets (5) and (6) ----

cdef void begin_search(Engine e) noexcept nogil:
    """The pass that built the direction has placed its first trial."""
    cdef State* s = &e.state
    cdef Line* line = &e.steering.course.line
    fit_search_to_line(e)
    line_search.begin(&s.search, straight(0, s.at.f * s.at.unit, line.slope), line.first_step)
    line.first_step = s.search.next
    e.monitor.brief_search()
    s.predictor.least_ratio, s.search.is_loose = e.steering.least_ratio(), line.learnt
    s.phase = BUILDING if e.steering.built.plan.stage == hooked.PROBING else SEARCHING
    s.pending = line.first_step


cdef void fit_search_to_line(Engine e) noexcept nogil:
    cdef Line* line = &e.steering.course.line
    cdef Search* search = &e.state.search
    # (5) and (6) are stated in the caller's units. A learnt inverse Hessian carries its own.
    search.length2 = line.h_length2 * (1 if line.learnt else e.state.at.unit)
    search.limit = fmin(e.monitor.longest_distance() / line.length, 1e300)
    search.tiny_step = e.monitor.tiny_distance() / line.length
    search.first_bend, search.end = 1 / line.first_stop, 1 / line.last_stop


cdef void ask_at(Engine e, Phase phase, double step) noexcept nogil:
    e.state.phase, e.state.pending = phase, step
    e.vectors.place_trial(step)


cdef void record_trial(Engine e, Reading reading) noexcept nogil:
    cdef State* s = &e.state
    cdef Trial trial = Trial(step=s.pending, f=reading.f * s.at.unit,
                             slope=reading.gd if isfinite(reading.gg) else NAN,
                             is_bent=reading.is_bent, chord_start=reading.old_gs / s.pending,
                             chord_end=reading.gs / s.pending)
    cdef double norm = norm_of(e, &reading, s.pending)
    if s.phase == PROBING:  # which needs no squares of g
        record_probe(e, straight(trial.step, trial.f,
                                 reading.gd if isfinite(reading.largest) else NAN), reading.f, norm)
        return
    e.steering.note_length(reading.dd)
    fit_search_to_line(e)
    s.search.ceiling = e.monitor.step_ceiling(reading.f) * s.at.unit
    if not (predicts(&e.settings) and s.search.trials == 0 and predict(e, trial, reading, norm)):
        try_step(e, trial, reading, norm)


cdef void try_step(Engine e, Trial trial, Reading reading, double norm) noexcept nogil:
    cdef State* s = &e.state
    cdef Outcome outcome = advance_search(e, trial, norm)
    cdef bint found = outcome == line_search.ACCEPT or outcome == line_search.HIT_LIMIT
    if found and not (s.at.predicted and reading.f > e.best.record.f + e.monitor.noise()):
        take_step(e, trial, reading, norm, s.search.acceptance)
    else:
        remember_if_best(e, trial, reading.f, norm, 0)
        carry_out(e, e.monitor.after_rejection(outcome, trial))


cdef Need screen_trial(Engine e, double f, double rise) noexcept nogil:
    """Reject the trial without its gradient, if its value or its slope is enough for that."""
    cdef State* s = &e.state
    cdef Trial trial = straight(s.pending, f * s.at.unit, rise * s.at.unit / s.pending)
    cdef bint has_slope = not isnan(rise) or not isfinite(f)
    cdef bint is_bent = s.pending >= s.search.first_bend
    # Past a bend, only g can tell what decrease is due.
    if (is_bent and -INFINITY < trial.f <= s.search.low.f
            or s.search.purpose == line_search.SETTLING):
        return GRADIENT
    if not has_slope:
        trial.slope = line_search.slope_of_parabola(&s.search, trial)
    s.search.ceiling = e.monitor.step_ceiling(f) * s.at.unit
    cdef Search search = s.search
    cdef Outcome outcome = line_search.advance(&search, &e.settings, trial, False)
    cdef bint is_clear = line_search.is_clear_of_noise(&s.search, trial, 30)
    if (outcome == line_search.ACCEPT or outcome == line_search.HIT_LIMIT
            or not is_clear and trial.f <= s.search.ceiling):
        return GRADIENT
    if not (has_slope or is_bent) and line_search.needs_true_slope(&s.search, trial):
        return SLOPE
    s.search = search
    carry_out(e, e.monitor.after_rejection(outcome, trial))
    return NOTHING


cdef Outcome advance_search(Engine e, Trial trial, double norm) noexcept nogil:
    cdef State* s = &e.state
    if e.settings.paper:
        return paper_search.advance(&s.search, &e.settings, trial, &s.tally)
    cdef double known_noise = s.search.noise
    cdef Outcome outcome = line_search.advance(&s.search, &e.settings, trial,
                                               e.monitor.meets_gtol(norm))
    if s.search.noise > known_noise:
        e.monitor.learn_noise()
    return outcome


cdef bint predict(Engine e, Trial trial, Reading reading, double norm) noexcept nogil:
    """Move to the line's interpolated minimiser, if it may. Only evaluated points end a run."""
    cdef State* s = &e.state
    cdef Trial target
    if (e.monitor.meets_gtol(norm) or not e.best.may_set_aside
            or s.at.steps + 1 >= e.steering.built.plan.next_restart
            or not prediction.predict(&s.predictor, s.at.steps, &s.search, trial, &reading, &target)
            or e.monitor.needs_evaluated_step(target.f / s.at.unit)):
        return False
    cdef bint is_best = remember_if_best(e, trial, reading.f, norm, e.monitor.noise())
    reading = e.best.interpolate(target.f / s.at.unit, target.step, target.step / trial.step,
                                 is_best)
    norm = norm_of(e, &reading, target.step)
    if e.monitor.meets_gtol(norm):
        s.search.trials += 1
        ask_at(e, SEARCHING, target.step)
    else:
        take_step(e, target, reading, norm, BY_PREDICTION)
    return True


# ---- Steps 4 to 6: move, test, and turn ----

cdef void take_step(Engine e, Trial trial, Reading reading, double norm,
                    int acceptance) noexcept nogil:
    cdef State* s = &e.state
    cdef double f_old = s.at.f
    # Step 4. x itself moves in the next pass over it.
    s.last = describe_step(e, trial, &reading, acceptance)
    s.at.steps += 1
    leave_best_or_join_it(e, reading.f, norm, acceptance == BY_PREDICTION)
    stand_at(e, reading.f, norm, acceptance == BY_PREDICTION)
    # Step 6.
    cdef Decision decision = e.monitor.after_step(&s.last, f_old)
    cdef bint as_published = (e.settings.paper and s.at.unit == 1
                              and e.steering.preconditioner.is_identity())
    cdef bint keeps_unit = as_published or is_in_range(reading.largest, e.sweep.precision)
    if decision.action == GO_ON and keeps_unit and s.at.steps < e.steering.built.plan.next_restart:
        turn(e, reading)
        return
    e.vectors.take_step(trial.step)
    if may_have_underflowed(reading.largest, s.at.unit, e.sweep.precision):
        halt_at_iterate(e, RUNNING)
        e.resume()
    elif decision.action == GO_ON:
        restart(e, decision)  # which chooses a new unit, or rebuilds the preconditioner
    elif decision.action == PROBE:
        carry_out(e, e.monitor.at_zero_gradient())
    else:
        carry_out(e, decision)


cdef Step describe_step(Engine e, Trial trial, const Reading* reading,
                        int acceptance) noexcept nogil:
    cdef Line* line = &e.steering.course.line
    cdef double dy = trial.slope - line.slope, distance = fabs(trial.step) * line.length
    if trial.is_bent:
        dy, distance = reading.sy / trial.step, sqrt(reading.ss)
    cdef Trial origin = start_of_chord(e.state.search.origin, trial)
    return Step(step=trial.step, distance=distance, sy=trial.step * dy,
                decrease=-trial.step * (origin.slope + end_of_chord(trial).slope) / 2,
                is_bent=trial.is_bent,
                y_length=sqrt(reading.yy), curvature=dy / (trial.step * line.h_length2),
                trials=max(e.state.search.trials, 1), acceptance=acceptance,
                restarted=line.restarted, learnt=line.learnt, unit=e.state.at.unit)


cdef void turn(Engine e, Reading reading) noexcept nogil:
    """Step 5."""
    cdef State* s = &e.state
    if not e.steering.follow(&reading, &s.last, e.monitor.longest_distance()):
        reject_preconditioner(e)
        return
    begin_search(e)
    e.steering.guess_diagonal(e.monitor.prober.diagonal, &s.last)
    cdef Decision decision = e.monitor.before_search()
    if decision.action != GO_ON:
        carry_out(e, decision)


# ---- The convergence test ----

cdef void begin_test(Engine e) noexcept nogil:
    """At the best point. Differences first measure the Hessian there, in the caller's units."""
    cdef State* s = &e.state
    prefer_iterate(e)
    if e.monitor.prober.request.by_values:
        if s.at.unit != 1:
            e.steering.forget()
        halt(e, RUNNING)
        s.phase = ESTIMATING
        return
    if e.best.record.place != AT_ITERATE:
        e.best.become_start()
        stand_at(e, e.best.record.f, e.best.record.norm, False)
        e.best.be_iterate(s.at.f, s.at.norm)
    e.steering.guess_diagonal(e.monitor.prober.diagonal, &s.last)
    open_test(e)
    carry_out(e, e.monitor.begin_test())


cdef void open_test(Engine e) noexcept nogil:
    e.monitor.open_test()
    if e.best.is_lent and not e.monitor.prober.probes.is_small:
        drop_measured_scales(e)
        e.monitor.prober.work.took_scales = True


cdef void record_probe(Engine e, Trial trial, double f, double norm) noexcept nogil:
    """A large run has lent the best point's vectors to the test."""
    cdef bint is_best = False
    if e.monitor.accepts_move(trial):
        e.vectors.take_step(trial.step)
        stand_at(e, f, norm, False)
        e.best.be_iterate(f, norm)
        e.monitor.note_move(trial.step)
    elif e.monitor.prober.probes.is_small:
        is_best = remember_if_best(e, trial, f, norm, 0)
    carry_out(e, e.monitor.after_probe(trial, is_best))


# ---- The best point evaluated ----

cdef void prefer_iterate(Engine e) noexcept nogil:
    """Where the two values differ only by noise, the iterate has the smaller gradient."""
    if not e.state.at.predicted and e.state.at.f <= e.best.record.f + e.monitor.noise():
        e.best.be_iterate(e.state.at.f, e.state.at.norm)


cdef bint remember_if_best(Engine e, Trial trial, double f, double norm,
                           double leeway) noexcept nogil:
    if (e.settings.paper or e.best.is_lent
            or not (isfinite(f) and isfinite(norm) and f < e.best.record.f + leeway
                    and f <= e.monitor.ceiling(f))):
        return False
    e.best.be_trial(trial.step, f, norm)
    return True


cdef void leave_best_or_join_it(Engine e, double f, double norm, bint predicted) noexcept nogil:
    cdef bint is_best = f <= e.best.record.f + e.monitor.noise() or e.settings.paper
    if predicted or (not is_best and e.best.may_set_aside):
        e.best.set_aside()
    else:
        e.best.be_iterate(f, norm)


# ---- Carrying out a decision ----

cdef void carry_out(Engine e, Decision decision) noexcept nogil:
    if decision.action == GO_ON:
        ask_at(e, SEARCHING, e.state.search.next)
    elif decision.action == PROBE:
        ask_at(e, PROBING, e.monitor.prober.work.next)
    elif decision.action == TEST:
        begin_test(e)
    elif decision.action == END_AT_ITERATE:
        halt_at_iterate(e, decision.status)
    elif decision.action == END_AT_BEST:
        halt(e, decision.status)
    else:
        if e.state.at.predicted:
            prediction.back_off(&e.state.predictor, e.state.at.steps)
        restart(e, decision)


cdef void restart(Engine e, Decision decision) noexcept nogil:
    prefer_iterate(e)
    cdef Reading reading = e.best.become_start()
    if decision.has_hessian and e.steering.take_hessian():
        set_out_from(e, reading)
        return
    if decision.action == NARROW:
        e.vectors.narrow_box()
    elif decision.action == RETREAT:
        e.steering.retreat()
    elif decision.action != RESUME:
        e.steering.forget()
    if decision.action == RESCALE:
        e.steering.rescale(e.monitor.prober.diagonal)
    set_out_from(e, reading, decision.has_hessian)


cdef void reject_preconditioner(Engine e) noexcept nogil:
    """One that the run has measured is only out of range, and the run can do without it."""
    if e.best.is_lent:
        drop_measured_scales(e)
        restart(e, Decision(action=RESTART, status=RUNNING, has_hessian=False))
    else:
        halt(e, BAD_PRECONDITIONER)


cdef void drop_measured_scales(Engine e) noexcept nogil:
    e.steering.preconditioner.drop_measured()
    e.best.is_lent = False
    e.note_storage()


cdef void halt(Engine e, Status status) noexcept nogil:
    """End the run at the best point."""
    cdef State* s = &e.state
    e.best.become_answer(s.at.unit)
    s.at.f, s.at.norm, s.at.unit, s.at.predicted = e.best.record.f, e.best.record.norm, 1, False
    s.phase, s.status, s.success = DONE, status, e.monitor.is_success(status)


cdef void halt_at_iterate(Engine e, Status status) noexcept nogil:
    e.best.be_iterate(e.state.at.f, e.state.at.norm)
    halt(e, status)


cdef void enforce_limits(Engine e) noexcept nogil:
    if e.sweep.agreed > MAX_TIME or (e.sweep.agreed == MAX_TIME and e.state.phase != DONE):
        halt(e, e.sweep.agreed)
    elif e.state.phase != DONE and e.state.evaluations >= e.settings.maxfun:
        halt(e, MAX_EVALUATIONS)


# ---- Storage ----

cdef bint try_to_hold(Engine e, Storage storage) noexcept with gil:
    try:
        e.hold(storage)
    except MemoryError as error:
        e.shortage = error.with_traceback(None)
        return False
    return True


cdef bint hold_matrix(Engine e) noexcept with gil:
    cdef double size = bytes_for(e.sweep.n)
    if has_room(size) and e.steering.dense.matrix.allocate():
        return True
    e.shortage = MemoryError(
        f"memory='full' needs {size:,.0f} bytes ({size / 2**30:.3g} GiB) for {e.sweep.n:,} "
        "variables, which cannot be had: leave memory at 'auto'")
    return False


cdef bint find_room(Engine e, double variables) noexcept nogil:
    """All ranks must end up with the same."""
    cdef Storage wanted = wanted_storage(&e.settings, variables, e.sweep.precision)
    cdef double[2] is_short
    while True:
        is_short[0] = not (is_same(wanted, e.storage) or try_to_hold(e, wanted))
        e.sweep.combine(is_short, 0, 1)
        if not (is_short[0] and give_way(&wanted, &e.settings)):
            return not is_short[0]


@cython.final
cdef class Engine:
    def __init__(self, Py_ssize_t n, bint is_single):
        self.sweep = Sweep(n, is_single)
        require_room(6.0 * n * self.sweep.precision.bytes, "six arrays of the size of x0")
        self.vectors = Vectors(self.sweep)
        self.best = Best(self.vectors)
        self.monitor = Monitor(Prober(Probes(self.best)))
        self.steering = Steering(self.vectors, self.monitor.prober.hessian)
        self.steering.settings = self.monitor.settings = &self.settings
        self.monitor.at, self.monitor.search = &self.state.at, &self.state.search
        self.steering.connect(self.steering.fixed)
        self.steering.connect(self.steering.dense)
        self.steering.connect(self.steering.newton)
        self.steering.at, self.monitor.evaluations = &self.state.at, &self.state.evaluations
        self.monitor.course, self.monitor.built = &self.steering.course, &self.steering.built.plan

    cdef void hold(self, Storage storage):
        self.steering.memory, self.storage = None, Storage(0, False, False)
        self.best.hold_spare_x(storage.has_spare_x)
        if storage.pairs > 0:
            self.steering.hold_pairs(PairStore(self.vectors, storage.pairs, storage.is_single))
        self.storage = storage

    cdef void note_storage(self) noexcept nogil:
        self.best.may_set_aside = self.storage.has_spare_x and not self.best.is_lent
        self.monitor.may_rescale = not self.steering.preconditioner.is_given
        self.monitor.may_take_hessian = self.steering.may_take_hessian()

    cdef Start start(self) noexcept nogil:
        """Begin a run from the x0 on offer, or else stay idle."""
        cdef State* s = &self.state
        memset(s, 0, sizeof(State))
        self.started = now()
        self.sweep.requested = self.sweep.agreed = RUNNING
        self.sweep.use_threads(self.settings.threads)
        cdef Size size = self.vectors.take_start()
        if not isfinite(size.largest):
            return NOT_FINITE
        if self.settings.memory == FULL and self.sweep.reduction != NULL:
            return NOT_SERIAL
        if not (find_room(self, size.count)
                and (self.settings.memory != FULL or hold_matrix(self))):
            return NO_ROOM
        self.steering.begin(size.count)
        self.monitor.begin(size)
        self.best.is_lent = False
        self.note_storage()
        s.phase, s.status, s.tally = STARTING, RUNNING, Tally(ni=1, nfg=2)
        s.at.unit, s.at.f, s.at.norm = 1, NAN, NAN
        self.best.be_iterate(NAN, NAN)
        return STARTED

    cdef void change_objective(self) noexcept nogil:
        """Begin on another f from the x on offer, keeping only the counts and the curvatures."""
        cdef State* s = &self.state
        if s.phase == DONE or s.at.unit != 1:
            self.steering.forget()
        self.monitor.begin(self.vectors.take_start())
        memset(&s.predictor, 0, sizeof(s.predictor))
        s.phase, s.status, s.success, s.begun = STARTING, RUNNING, False, False
        s.at.unit, s.at.predicted = 1, False
        self.best.be_iterate(NAN, NAN)

    cdef void tell(self, double f) noexcept nogil:
        """Give f at the trial point, with its gradient on offer."""
        self.state.evaluations += 1
        if self.settings.max_time < INFINITY and now() - self.started >= self.settings.max_time:
            self.sweep.request(MAX_TIME)
        if self.state.phase == BUILDING:
            record_for_preconditioner(self, f)
        else:
            record_evaluation(self, f)
        enforce_limits(self)

    cdef Need screen(self, double f, double rise) noexcept nogil:
        """Give f alone, or with its slope times the step; NaN stands for none."""
        if self.state.phase == PROBING and not needs_gradient(self.monitor.prober):
            carry_out(self, self.monitor.after_probe(
                straight(self.state.pending, f * self.state.at.unit, 0), False))
            return NOTHING
        if self.state.phase != SEARCHING or self.settings.paper:
            return GRADIENT
        return screen_trial(self, f, rise)

    cdef void stand_for_estimate(self, double f) noexcept nogil:
        """Differences have found the gradient on offer at x, and are about to test it."""
        cdef Reading reading = self.vectors.take_gradient(f, 0, 1)
        self.state.evaluations += 1
        stand_at(self, f, norm_of(self, &reading, 0), False)
        self.best.be_iterate(f, self.state.at.norm)
        open_test(self)

    cdef void finish_estimate(self) noexcept nogil:
        """They have measured the Hessian. The other stages of the test follow."""
        carry_out(self, self.monitor.begin_test())

    cdef void rescale(self) noexcept nogil:
        """Set out afresh in the scales that differences have found."""
        restart(self, Decision(action=RESCALE, status=RUNNING, has_hessian=False))

    cdef void place_trial(self) noexcept nogil:
        """Write the point that is asked for again, as the objective may have edited it."""
        if self.state.phase == STARTING:
            self.vectors.place_trial_at_iterate()
        else:
            self.vectors.place_trial(self.state.pending)
        if self.state.phase == BUILDING:
            self.steering.built.nudge()

    cdef void stop(self, Status status) noexcept nogil:
        """End the run: at once, or with ranks at the next `tell`, when all can hear of it."""
        if self.state.phase != DONE and self.sweep.reduction == NULL:
            halt(self, status)
        else:
            self.sweep.request(status)

    cdef void resume(self) noexcept nogil:
        """Go on from the end of a run, starting with a fresh evaluation at its x."""
        self.state.phase, self.state.status, self.state.success = STARTING, RUNNING, False
        self.steering.forget()
        self.vectors.clear_direction()
        self.place_trial()

    cdef void search_afresh(self) noexcept nogil:
        """Go on with no working notes: the point that is asked for is a search's first trial."""
        cdef Search before = self.state.search
        self.monitor.take_over(self.steering.course.variables)
        if self.state.phase not in (SEARCHING, BUILDING):
            return
        self.steering.course.line.first_step = self.state.pending
        begin_search(self)
        if self.settings.paper:  # whose counts are published
            self.state.search.low, self.state.search.trials = before.low, before.trials
