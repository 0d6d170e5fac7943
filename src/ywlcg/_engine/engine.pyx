"""The solver as an ask/tell state machine. algorithm.pyx decides what follows each evaluation.

While it runs, it asks for f and g at the trial point. When it is done, the iterate is the answer.
It needs no GIL and allocates nothing after set-up.
"""

cimport cython
from libc.math cimport INFINITY, NAN, isfinite
from libc.string cimport memset

from .._status cimport MAX_EVALUATIONS, MAX_TIME, RUNNING
from .._vectors.operators cimport built
from .._vectors.sweep cimport now
from .._vectors.working cimport InnerProducts, Size
from .algorithm cimport (
    ask_for_iterate, begin_search, carry_out, norm_of, open_test, record_trial, restart,
    screen_trial, start_from, set_iterate,
)
from .best_point cimport halt
from .parts cimport BUILDING, DONE, PROBING, SEARCHING, STARTING, State
from .records cimport FULL, GRADIENT, NOTHING, straight
from .search.line_search cimport Search
from .search.paper_search cimport PaperCounts
from .termination.monitor cimport RESCALE, Decision
from .termination.stages cimport needs_gradient


cdef void record_evaluation(Engine e, double f) noexcept nogil:
    cdef double step = 0 if e.state.phase == STARTING else e.state.pending
    cdef InnerProducts dots = e.vectors.take_gradient(f, step, e.state.at.unit)
    if e.sweep.agreed > MAX_TIME:
        pass  # the run was stopped, and some rank may have no values
    elif e.state.phase == STARTING:
        start_from(e, dots, False)
    else:
        record_trial(e, dots)


cdef void record_for_preconditioner(Engine e, double f) noexcept nogil:
    """Record a probe for a preconditioner. After the last, the search gets its first trial."""
    cdef double trial_f = e.direction.built.record(e.state.pending, f)
    if e.direction.built.plan.stage != built.PROBING:
        e.state.phase = SEARCHING
        record_evaluation(e, trial_f)


cdef void enforce_limits(Engine e) noexcept nogil:
    if e.sweep.agreed > MAX_TIME or (e.sweep.agreed == MAX_TIME and e.state.phase != DONE):
        halt(e, e.sweep.agreed)
    elif e.state.phase != DONE and e.state.evaluations >= e.settings.maxfun:
        halt(e, MAX_EVALUATIONS)


@cython.final
cdef class Engine(Parts):
    cdef Start start(self) noexcept nogil:
        """Begin a run from the x0 in `vectors.incoming`. On failure the engine stays idle."""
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
        if not self.find_room(size.count):
            return NO_ROOM
        self.direction.begin(size.count)
        self.monitor.begin(size)
        self.best.is_lent = False
        self.note_storage()
        s.phase, s.status, s.tally = STARTING, RUNNING, PaperCounts(ni=1, nfg=2)
        s.at.unit, s.at.f, s.at.norm = 1, NAN, NAN
        self.best.set_to_iterate(NAN, NAN)
        return STARTED

    cdef void change_objective(self) noexcept nogil:
        """Begin on another f from the incoming x, keeping only the counts and the curvatures."""
        cdef State* s = &self.state
        if s.phase == DONE or s.at.unit != 1:
            self.direction.forget()
        self.monitor.begin(self.vectors.take_start())
        memset(&s.predictor, 0, sizeof(s.predictor))
        s.phase, s.status, s.success, s.begun = STARTING, RUNNING, False, False
        s.at.unit, s.at.predicted = 1, False
        self.best.set_to_iterate(NAN, NAN)

    cdef void tell(self, double f) noexcept nogil:
        """Take f at the trial point. Its gradient is in `vectors.incoming`."""
        self.state.evaluations += 1
        if self.settings.max_time < INFINITY and now() - self.started >= self.settings.max_time:
            self.sweep.request(MAX_TIME)
        if self.state.phase == BUILDING:
            record_for_preconditioner(self, f)
        else:
            record_evaluation(self, f)
        enforce_limits(self)

    cdef Need screen(self, double f, double rise) noexcept nogil:
        """Take f alone, or with its slope times the step, and say what else the trial needs."""
        if self.state.phase == PROBING and not needs_gradient(self.monitor.prober):
            carry_out(self, self.monitor.after_probe(
                straight(self.state.pending, f * self.state.at.unit, 0), False))
            return NOTHING
        if self.state.phase != SEARCHING or self.settings.paper:
            return GRADIENT
        return screen_trial(self, f, rise)

    cdef void begin_estimate(self, double f) noexcept nogil:
        """Open a convergence test at x, with the incoming gradient from finite differences."""
        cdef InnerProducts dots = self.vectors.take_gradient(f, 0, 1)
        self.state.evaluations += 1
        set_iterate(self, f, norm_of(self, &dots, 0), False)
        self.best.set_to_iterate(f, self.state.at.norm)
        open_test(self)

    cdef void finish_estimate(self) noexcept nogil:
        """Run the rest of the test, once finite differences have measured the Hessian."""
        carry_out(self, self.monitor.begin_test())

    cdef void rescale(self) noexcept nogil:
        """Restart in the scales that finite differences have found."""
        restart(self, Decision(action=RESCALE, status=RUNNING, has_hessian=False))

    cdef void place_trial(self) noexcept nogil:
        """Write the point that is asked for again, as the objective may have edited it."""
        if self.state.phase == STARTING:
            self.vectors.place_trial_at_iterate()
        else:
            self.vectors.place_trial(self.state.pending)
        if self.state.phase == BUILDING:
            self.direction.built.perturb()

    cdef void stop(self, Status status) noexcept nogil:
        """End the run: at once, or under MPI at the next `tell`, which informs every rank."""
        if self.state.phase != DONE and self.sweep.reduction == NULL:
            halt(self, status)
        else:
            self.sweep.request(status)

    cdef void resume(self) noexcept nogil:
        """Go on from the end of a run, starting with a fresh evaluation at its x."""
        ask_for_iterate(self)

    cdef void search_afresh(self) noexcept nogil:
        """Go on from a checkpoint without its working notes, as if a search had just begun."""
        cdef Search before = self.state.search
        self.monitor.take_over(self.direction.state.variables)
        if self.state.phase not in (SEARCHING, BUILDING):
            return
        self.direction.state.line.first_step = self.state.pending
        begin_search(self)
        if self.settings.paper:  # its counts must match the paper's
            self.state.search.low, self.state.search.trials = before.low, before.trials
