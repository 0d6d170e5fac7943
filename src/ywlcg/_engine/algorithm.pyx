"""Algorithm 1 of Li, Wang, Jin and Pham (2018). Each function runs until the next evaluation.

Its decisions rest on totals that every rank shares, so all ranks take the same ones.

Departure: Step 6 comes before Step 5, as a direction from the answer would go unused.
"""

from libc.math cimport INFINITY, NAN, fabs, fmin, isfinite, isnan, sqrt

from .._status cimport BAD_PRECONDITIONER, NONFINITE_REGION, RUNNING
from .._vectors.best cimport AT_ITERATE
from .._vectors.operators cimport hooked
from .best_point cimport (
    halt, halt_at_iterate, leave_best_or_join_it, prefer_iterate, remember_if_best,
)
from .parts cimport BUILDING, ESTIMATING, PROBING, SEARCHING, STARTING, Phase, State
from .records cimport (
    BY_PREDICTION, GRADIENT, NOTHING, SLOPE, Line, Step, Trial, end_of_chord, start_of_chord,
    straight,
)
from .search cimport line_search, paper_search, prediction
from .search.line_search cimport Outcome, Search
from .storage cimport predicts
from .termination.monitor cimport (
    END_AT_BEST, END_AT_ITERATE, GO_ON, NARROW, PROBE, RESCALE, RESTART, RESUME, RETREAT, TEST,
)
from .units cimport is_in_range, may_have_underflowed, unit_for


# ---- Steps 1 and 2: set out along -g, unless x will do ----

cdef void set_out_from(Parts e, Reading reading, bint by_newton) noexcept nogil:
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


cdef Reading change_unit(Parts e, Reading reading) noexcept nogil:
    cdef double unit = unit_for(reading.f, reading.largest, e.state.at.unit, e.sweep.precision)
    cdef double change = unit / e.state.at.unit
    e.state.at.unit = unit
    e.steering.forget()
    if e.best.is_lent:
        e.drop_measured_scales()
    return e.vectors.rescale_trial_gradient(reading.f, change)


cdef double norm_of(Parts e, const Reading* reading, double step) noexcept nogil:
    return e.vectors.trial_norm(reading, step, e.settings.norm) / e.state.at.unit


cdef void stand_at(Parts e, double f, double norm, bint predicted) noexcept nogil:
    e.vectors.adopt_trial_gradient()
    e.state.at.f, e.state.at.norm, e.state.at.predicted = f, norm, predicted
    e.state.predictor.error = e.state.predictor.next_error if predicted else 0


# ---- Step 3: find a step that meets (5) and (6) ----

cdef void begin_search(Parts e) noexcept nogil:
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


cdef void fit_search_to_line(Parts e) noexcept nogil:
    cdef Line* line = &e.steering.course.line
    cdef Search* search = &e.state.search
    # (5) and (6) are stated in the caller's units. A learnt inverse Hessian carries its own.
    search.length2 = line.h_length2 * (1 if line.learnt else e.state.at.unit)
    search.limit = fmin(e.monitor.longest_distance() / line.length, 1e300)
    search.tiny_step = e.monitor.tiny_distance() / line.length
    search.first_bend, search.end = 1 / line.first_stop, 1 / line.last_stop


cdef void ask_at(Parts e, Phase phase, double step) noexcept nogil:
    e.state.phase, e.state.pending = phase, step
    e.vectors.place_trial(step)


cdef void record_trial(Parts e, Reading reading) noexcept nogil:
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


cdef void try_step(Parts e, Trial trial, Reading reading, double norm) noexcept nogil:
    cdef State* s = &e.state
    cdef Outcome outcome = advance_search(e, trial, norm)
    cdef bint found = outcome == line_search.ACCEPT or outcome == line_search.HIT_LIMIT
    if found and not (s.at.predicted and reading.f > e.best.record.f + e.monitor.noise()):
        take_step(e, trial, reading, norm, s.search.acceptance)
    else:
        remember_if_best(e, trial, reading.f, norm, 0)
        carry_out(e, e.monitor.after_rejection(outcome, trial))


cdef Need screen_trial(Parts e, double f, double rise) noexcept nogil:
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


cdef Outcome advance_search(Parts e, Trial trial, double norm) noexcept nogil:
    cdef State* s = &e.state
    if e.settings.paper:
        return paper_search.advance(&s.search, &e.settings, trial, &s.tally)
    cdef double known_noise = s.search.noise
    cdef Outcome outcome = line_search.advance(&s.search, &e.settings, trial,
                                               e.monitor.meets_gtol(norm))
    if s.search.noise > known_noise:
        e.monitor.learn_noise()
    return outcome


cdef bint predict(Parts e, Trial trial, Reading reading, double norm) noexcept nogil:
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

cdef void take_step(Parts e, Trial trial, Reading reading, double norm,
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
        ask_for_iterate(e)
    elif decision.action == GO_ON:
        restart(e, decision)  # which chooses a new unit, or rebuilds the preconditioner
    elif decision.action == PROBE:
        carry_out(e, e.monitor.at_zero_gradient())
    else:
        carry_out(e, decision)


cdef Step describe_step(Parts e, Trial trial, const Reading* reading,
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


cdef void turn(Parts e, Reading reading) noexcept nogil:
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

cdef void begin_test(Parts e) noexcept nogil:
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


cdef void open_test(Parts e) noexcept nogil:
    e.monitor.open_test()
    if e.best.is_lent and not e.monitor.prober.probes.is_small:
        e.drop_measured_scales()
        e.monitor.prober.work.took_scales = True


cdef void record_probe(Parts e, Trial trial, double f, double norm) noexcept nogil:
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


# ---- Carrying out a decision ----

cdef void carry_out(Parts e, Decision decision) noexcept nogil:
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


cdef void restart(Parts e, Decision decision) noexcept nogil:
    prefer_iterate(e)
    cdef Reading reading = e.best.become_start()
    if decision.has_hessian and e.steering.take_hessian():
        set_out_from(e, reading, False)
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


cdef void reject_preconditioner(Parts e) noexcept nogil:
    """One that the run has measured is only out of range, and the run can do without it."""
    if e.best.is_lent:
        e.drop_measured_scales()
        restart(e, Decision(action=RESTART, status=RUNNING, has_hessian=False))
    else:
        halt(e, BAD_PRECONDITIONER)


cdef void ask_for_iterate(Parts e) noexcept nogil:
    """Go on from the end of a run, with no earlier direction."""
    e.state.phase, e.state.status, e.state.success = STARTING, RUNNING, False
    e.steering.forget()
    e.vectors.clear_direction()
    e.vectors.place_trial_at_iterate()
