"""Algorithm 1 of Li, Wang, Jin and Pham (2018). Each function runs until the next evaluation.

Its decisions rest on totals that every rank shares, so all ranks take the same ones.

Departure: Step 6 comes before Step 5, as a direction from the answer would go unused.
"""

from libc.math cimport INFINITY, NAN, fabs, fmin, isfinite, isnan, sqrt

from .._status cimport BAD_PRECONDITIONER, NONFINITE_REGION, RUNNING
from .._vectors.best cimport AT_ITERATE
from .._vectors.operators cimport built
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

cdef void start_from(Parts e, InnerProducts dots, bint by_newton) noexcept nogil:
    """Start or restart from x, which has been evaluated. No earlier direction is used."""
    cdef State* s = &e.state
    cdef bint finite = isfinite(dots.f) and isfinite(dots.largest), is_first = not s.begun
    if s.begun and not finite:  # the objective does not repeat its values, so keep the old ones
        halt(e, NONFINITE_REGION)
        return
    if finite and not is_in_range(dots.largest, e.sweep.precision):
        dots, by_newton = change_unit(e, dots), False
    s.begun = True
    set_iterate(e, dots.f, norm_of(e, &dots, 0), False)
    e.best.set_to_iterate(s.at.f, s.at.norm)
    cdef Decision decision = e.monitor.at_start(&dots, is_first)
    if decision.action != GO_ON:
        carry_out(e, decision)
    elif e.direction.restart(&dots, s.last.distance, e.monitor.longest_distance(), by_newton):
        begin_search(e)
    else:
        reject_preconditioner(e)


cdef InnerProducts change_unit(Parts e, InnerProducts dots) noexcept nogil:
    """Rescale f and g by a power of two, so that their squares stay in range."""
    cdef double unit = unit_for(dots.f, dots.largest, e.state.at.unit, e.sweep.precision)
    cdef double change = unit / e.state.at.unit
    e.state.at.unit = unit
    e.direction.forget()
    if e.best.is_lent:
        e.drop_measured_scales()
    return e.vectors.rescale_trial_gradient(dots.f, change)


cdef double norm_of(Parts e, const InnerProducts* dots, double step) noexcept nogil:
    return e.vectors.trial_norm(dots, step, e.settings.norm) / e.state.at.unit


cdef void set_iterate(Parts e, double f, double norm, bint predicted) noexcept nogil:
    e.vectors.adopt_trial_gradient()
    e.state.at.f, e.state.at.norm, e.state.at.predicted = f, norm, predicted
    e.state.predictor.error = e.state.predictor.next_error if predicted else 0


# ---- Step 3: find a step that meets (5) and (6) ----

cdef void begin_search(Parts e) noexcept nogil:
    """Begin the line search. The pass that built the direction has placed its first trial."""
    cdef State* s = &e.state
    cdef Line* line = &e.direction.state.line
    fit_search_to_line(e)
    line_search.begin(&s.search, straight(0, s.at.f * s.at.unit, line.slope), line.first_step)
    line.first_step = s.search.next
    e.monitor.configure_search()
    s.predictor.least_ratio = e.direction.least_ratio()
    s.search.is_loose = line.learnt or e.direction.preconditioner.has_scale
    s.phase = BUILDING if e.direction.built.plan.stage == built.PROBING else SEARCHING
    s.pending = line.first_step


cdef void fit_search_to_line(Parts e) noexcept nogil:
    cdef Line* line = &e.direction.state.line
    cdef Search* search = &e.state.search
    # (5) and (6) are stated in the caller's units. A learnt inverse Hessian carries its own.
    search.length2 = line.h_length2 * (1 if line.learnt else e.state.at.unit)
    search.limit = fmin(e.monitor.longest_distance() / line.length, 1e300)
    search.tiny_step = e.monitor.tiny_distance() / line.length
    search.first_breakpoint, search.end = 1 / line.first_stop, 1 / line.last_stop


cdef void ask_at(Parts e, Phase phase, double step) noexcept nogil:
    e.state.phase, e.state.pending = phase, step
    e.vectors.place_trial(step)


cdef void record_trial(Parts e, InnerProducts dots) noexcept nogil:
    cdef State* s = &e.state
    cdef Trial trial = Trial(step=s.pending, f=dots.f * s.at.unit,
                             slope=dots.gd if isfinite(dots.gg) else NAN,
                             is_projected=dots.is_projected, chord_start=dots.old_gs / s.pending,
                             chord_end=dots.gs / s.pending)
    cdef double norm = norm_of(e, &dots, s.pending)
    if s.phase == PROBING:  # a probe needs no squares of g, which may overflow
        record_probe(e, straight(trial.step, trial.f,
                                 dots.gd if isfinite(dots.largest) else NAN), dots.f, norm)
        return
    e.direction.note_length(dots.dd)
    fit_search_to_line(e)
    s.search.ceiling = e.monitor.step_ceiling(dots.f) * s.at.unit
    if not (predicts(&e.settings) and s.search.trials == 0 and predict(e, trial, dots, norm)):
        try_step(e, trial, dots, norm)


cdef void try_step(Parts e, Trial trial, InnerProducts dots, double norm) noexcept nogil:
    cdef State* s = &e.state
    cdef Outcome outcome = advance_search(e, trial, norm)
    cdef bint found = outcome == line_search.ACCEPT or outcome == line_search.HIT_LIMIT
    if found and not (s.at.predicted and dots.f > e.best.record.f + e.monitor.noise()):
        take_step(e, trial, dots, norm, s.search.acceptance)
    else:
        remember_if_best(e, trial, dots.f, norm, 0)
        carry_out(e, e.monitor.after_rejection(outcome, trial))


cdef Need screen_trial(Parts e, double f, double rise) noexcept nogil:
    """Reject the trial without its gradient, if its value or its slope is enough for that."""
    cdef State* s = &e.state
    cdef Trial trial = straight(s.pending, f * s.at.unit, rise * s.at.unit / s.pending)
    cdef bint has_slope = not isnan(rise) or not isfinite(f)
    cdef bint is_projected = s.pending >= s.search.first_breakpoint
    # Beyond a breakpoint, the decrease that (5) requires depends on the gradient.
    if (is_projected and -INFINITY < trial.f <= s.search.low.f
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
    if not (has_slope or is_projected) and line_search.needs_true_slope(&s.search, trial):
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


cdef bint predict(Parts e, Trial trial, InnerProducts dots, double norm) noexcept nogil:
    """Move to the line's interpolated minimiser if that is allowed, and return whether it was."""
    cdef State* s = &e.state
    cdef Trial target
    if (e.monitor.meets_gtol(norm) or not e.best.may_set_aside
            or s.at.steps + 1 >= e.direction.built.plan.next_restart
            or not prediction.predict(&s.predictor, s.at.steps, &s.search, trial, &dots, &target)
            or e.monitor.needs_evaluated_step(target.f / s.at.unit)):
        return False
    cdef bint is_best = remember_if_best(e, trial, dots.f, norm, e.monitor.noise())
    dots = e.best.interpolate(target.f / s.at.unit, target.step, target.step / trial.step,
                              is_best)
    norm = norm_of(e, &dots, target.step)
    if e.monitor.meets_gtol(norm):
        s.search.trials += 1
        ask_at(e, SEARCHING, target.step)
    else:
        take_step(e, target, dots, norm, BY_PREDICTION)
    return True


# ---- Steps 4 to 6: move, test, and turn ----

cdef void take_step(Parts e, Trial trial, InnerProducts dots, double norm,
                    int acceptance) noexcept nogil:
    cdef State* s = &e.state
    cdef double f_old = s.at.f
    # Step 4. x itself moves in the next pass over it.
    s.last = describe_step(e, trial, &dots, acceptance)
    s.at.steps += 1
    leave_best_or_join_it(e, dots.f, norm, acceptance == BY_PREDICTION)
    set_iterate(e, dots.f, norm, acceptance == BY_PREDICTION)
    # Step 6.
    cdef Decision decision = e.monitor.after_step(&s.last, f_old)
    cdef bint as_published = (e.settings.paper and s.at.unit == 1
                              and e.direction.preconditioner.is_identity())
    cdef bint keeps_unit = as_published or is_in_range(dots.largest, e.sweep.precision)
    if decision.action == GO_ON and keeps_unit and s.at.steps < e.direction.built.plan.next_restart:
        update_direction(e, dots)
        return
    e.vectors.take_step(trial.step)
    if may_have_underflowed(dots.largest, s.at.unit, e.sweep.precision):
        halt_at_iterate(e, RUNNING)
        ask_for_iterate(e)
    elif decision.action == GO_ON:
        restart(e, decision)  # to choose a new unit, or rebuild the preconditioner
    elif decision.action == PROBE:
        carry_out(e, e.monitor.at_zero_gradient())
    else:
        carry_out(e, decision)


cdef Step describe_step(Parts e, Trial trial, const InnerProducts* dots,
                        int acceptance) noexcept nogil:
    cdef Line* line = &e.direction.state.line
    cdef double dy = trial.slope - line.slope, distance = fabs(trial.step) * line.length
    if trial.is_projected:
        dy, distance = dots.sy / trial.step, sqrt(dots.ss)
    cdef Trial origin = start_of_chord(e.state.search.origin, trial)
    return Step(step=trial.step, distance=distance, sy=trial.step * dy,
                decrease=-trial.step * (origin.slope + end_of_chord(trial).slope) / 2,
                is_projected=trial.is_projected,
                y_length=sqrt(dots.yy), curvature=dy / (trial.step * line.h_length2),
                trials=max(e.state.search.trials, 1), acceptance=acceptance,
                restarted=line.restarted, learnt=line.learnt, unit=e.state.at.unit)


cdef void update_direction(Parts e, InnerProducts dots) noexcept nogil:
    """Step 5: build the next direction, and begin its line search."""
    cdef State* s = &e.state
    if not e.direction.follow(&dots, &s.last, e.monitor.longest_distance()):
        reject_preconditioner(e)
        return
    begin_search(e)
    e.direction.guess_diagonal(e.monitor.prober.diagonal, &s.last)
    cdef Decision decision = e.monitor.before_search()
    if decision.action != GO_ON:
        carry_out(e, decision)


# ---- The convergence test ----

cdef void begin_test(Parts e) noexcept nogil:
    """Begin the convergence test at the best point.

    With finite differences, the Python driver first measures the Hessian, in the caller's units.
    """
    cdef State* s = &e.state
    prefer_iterate(e)
    if e.monitor.prober.request.by_values:
        if s.at.unit != 1:
            e.direction.forget()
        halt(e, RUNNING)
        s.phase = ESTIMATING
        return
    if e.best.record.place != AT_ITERATE:
        e.best.move_to_start()
        set_iterate(e, e.best.record.f, e.best.record.norm, False)
        e.best.set_to_iterate(s.at.f, s.at.norm)
    e.direction.guess_diagonal(e.monitor.prober.diagonal, &s.last)
    open_test(e)
    carry_out(e, e.monitor.begin_test())


cdef void open_test(Parts e) noexcept nogil:
    e.monitor.open_test()
    if e.best.is_lent and not e.monitor.prober.probes.is_small:
        e.drop_measured_scales()
        e.monitor.prober.work.took_scales = True


cdef void record_probe(Parts e, Trial trial, double f, double norm) noexcept nogil:
    """Record a probe. In a large run it cannot be the best point, whose vectors the test uses."""
    cdef bint is_best = False
    if e.monitor.accepts_move(trial):
        e.vectors.take_step(trial.step)
        set_iterate(e, f, norm, False)
        e.best.set_to_iterate(f, norm)
        e.monitor.note_move(trial.step)
    elif e.monitor.prober.probes.is_small:
        is_best = remember_if_best(e, trial, f, norm, 0)
    carry_out(e, e.monitor.after_probe(trial, is_best))


# ---- Carrying out a decision ----

cdef void carry_out(Parts e, Decision decision) noexcept nogil:
    """Do what the monitor has decided."""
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
    """Restart from the best evaluated point, keeping what the decision allows."""
    prefer_iterate(e)
    cdef InnerProducts dots = e.best.move_to_start()
    if decision.has_hessian and e.direction.take_hessian():
        start_from(e, dots, False)
        return
    if decision.action == NARROW:
        e.vectors.narrow_box()
    elif decision.action == RETREAT:
        e.direction.retreat()
    elif decision.action != RESUME:
        e.direction.forget()
    if decision.action == RESCALE:
        e.direction.rescale(e.monitor.prober.diagonal)
    start_from(e, dots, decision.has_hessian)


cdef void reject_preconditioner(Parts e) noexcept nogil:
    """Stop, unless the run measured it itself. It has then overflowed, and is dropped."""
    if e.best.is_lent:
        e.drop_measured_scales()
        restart(e, Decision(action=RESTART, status=RUNNING, has_hessian=False))
    else:
        halt(e, BAD_PRECONDITIONER)


cdef void ask_for_iterate(Parts e) noexcept nogil:
    """Reopen a run that has ended, by evaluating x again."""
    e.state.phase, e.state.status, e.state.success = STARTING, RUNNING, False
    e.direction.forget()
    e.vectors.clear_direction()
    e.vectors.place_trial_at_iterate()
