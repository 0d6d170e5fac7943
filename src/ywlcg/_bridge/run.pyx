"""One run of the engine as Python sees it: arrays in the caller's shape, and Python hooks."""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_MIN
from libc.math cimport NAN
from libc.string cimport memcpy

from .built_hook cimport ChooserHook, MakePrecondHook
from .views cimport (
    as_array, data_of, empty_like, entries_of, holds_floats, is_laid_out_like, owner_of, view_of,
)
from .._engine.direction.inverse_hessian cimport DirectionState
from .._engine.engine cimport NO_ROOM, NOT_SERIAL, STARTED, Start
from .._engine.parts cimport DONE, ESTIMATING, State
from .._engine.settings cimport from_options
from .._engine.records cimport AUTOMATIC, NOTHING, SLOPE, Need, Settings
from .._status cimport INTERRUPTED, MAX_EVALUATIONS, RUNNING, Status
from .._engine.termination.diagnosis cimport Remark
from .._engine.termination.estimate cimport Form
from .._engine.termination.prober cimport Prober
from .._vectors.box cimport Box, Side, is_a_box
from .._vectors.entries cimport Vector, at
from .._vectors.operators.built cimport OFF, PROBING, Event

import numpy as np

from .._arguments.arrays import read_gradient, read_value
from .._arguments.precond import Following, TrueInverse

cnp.import_array()

# Below this length, a pass takes less time than releasing and retaking the GIL.
cdef Py_ssize_t WORTH_UNLOCKING = 16384
cdef double[2] NO_DATA  # the one entry, real or complex, that every `like` array points to


cdef cnp.ndarray shape_of(cnp.ndarray x):
    """An array with the shape and type of x that takes no memory, as its strides are 0."""
    cdef cnp.npy_intp[64] strides
    cdef int axis
    for axis in range(cnp.PyArray_NDIM(x)):
        strides[axis] = 0
    return cnp.PyArray_New(cnp.ndarray, cnp.PyArray_NDIM(x), cnp.PyArray_DIMS(x),
                           cnp.PyArray_TYPE(x), strides, NO_DATA, 0, 0, None)


cdef cnp.ndarray copy_of(Run run, Vector vector, double factor):
    """Return factor * vector, as a new array in the caller's shape."""
    cdef cnp.ndarray array = empty_like(run.like)
    run.engine.vectors.copy(at(vector, 0), factor, entries_of(array))
    return array


cdef int apply_operator(Py_ssize_t n, const void* v, void* out, void* data) noexcept with gil:
    cdef Run run = <Run>data
    try:
        argument = empty_like(run.like)
        memcpy(data_of(argument), v, cnp.PyArray_NBYTES(argument))
        product = read_gradient(run.operator(argument), run.like, "the result of precond")
        memcpy(out, data_of(product), cnp.PyArray_NBYTES(product))
    except BaseException as error:
        run.keep_error(error)
        return -1
    return 0


cdef void call_built_hook(Event event, double* value, void* data) noexcept with gil:
    cdef Run run = <Run>data
    try:
        run.built_hook.handle(event, value)
    except BaseException as error:
        run.keep_error(error)
        run.engine.sweep.request(INTERRUPTED)
        run.engine.direction.built.plan.stage = OFF


cdef void set_hook(Run run, BuiltHook hook):
    run.built_hook = hook
    run.engine.direction.built.hook, run.engine.direction.built.data = call_built_hook, <void*>run


cdef int reduce_over_ranks(double* values, Py_ssize_t sums, Py_ssize_t maxima,
                           void* data) noexcept with gil:
    cdef Run run = <Run>data
    cdef cnp.npy_intp count = sums + maxima
    try:
        array = cnp.PyArray_EMPTY(1, &count, cnp.NPY_DOUBLE, False)
        memcpy(data_of(array), values, count * sizeof(double))
        run.reduction(array, sums)
        memcpy(values, data_of(array), count * sizeof(double))
    except BaseException as error:
        run.keep_error(error)
        return -1
    return 0


cdef cnp.ndarray as_stored(Run run, array, bint may_be_one=False):
    """Return the array flat and contiguous, in the precision of the run."""
    array = np.ascontiguousarray(array, "f4" if holds_floats(run.like) else "f8")
    if array.shape != (run.engine.sweep.n,) and not (may_be_one and array.shape == (1,)):
        raise ValueError(f"an array of shape {array.shape} does not fit this run")
    return array


cdef void set_precond(Run run, precond):
    if callable(precond):
        run.operator = precond
        run.engine.direction.preconditioner.use_function(apply_operator, <void*>run)
        # An exact inverse Hessian gives Newton steps, which need no rescaling or interpolation.
        if isinstance(precond, TrueInverse):
            run.engine.direction.preconditioner.has_scale = True
            run.prefer_evaluated_steps()
        if isinstance(precond, Following):
            set_hook(run, MakePrecondHook(run.engine, precond, run.like))
    else:
        diagonal = as_stored(run, precond)
        run.engine.direction.preconditioner.use_diagonal(entries_of(diagonal))


@cython.final
cdef class Run:
    def __init__(self, cnp.ndarray x0 not None, dict options not None, precond=None):
        """Allocate for an x0 from `read_start`. `precond` is a flat diagonal or a function."""
        cdef Settings settings = from_options(options)
        cdef Py_ssize_t n = cnp.PyArray_SIZE(x0) * (2 if cnp.PyArray_ISCOMPLEX(x0) else 1)
        self.like = shape_of(x0)
        self.engine = Engine(n, holds_floats(x0))
        self.engine.settings = settings
        if precond is not None:
            set_precond(self, precond)

    def set_bounds(self, lower, upper):
        """Each side is one number for all variables, or one number for each."""
        lower, upper = as_stored(self, lower, True), as_stored(self, upper, True)
        cdef Side low = Side(entries_of(lower), len(lower))
        cdef Side high = Side(entries_of(upper), len(upper))
        if not is_a_box(self.engine.sweep.n, low, high):
            raise ValueError("these bounds are no box for this run")
        self.engine.vectors.box.set(low, high)

    @property
    def bounds(self):
        """The lower and upper bounds as they were set, or None."""
        cdef Box box = self.engine.vectors.box
        if box.lower is None:
            return None
        return (as_array(box.lower)[:None if box.has_lower_vector else 1],
                as_array(box.upper)[:None if box.has_upper_vector else 1])

    def use_built(self, chooser):
        set_hook(self, ChooserHook(self.engine, chooser))

    @property
    def chooser(self):
        return self.built_hook.chooser if isinstance(self.built_hook, ChooserHook) else None

    def report_of(self, name):
        """The report of the built preconditioner with this name, or None if there is none."""
        is_running = self.engine.direction.built.plan.stage != OFF
        return self.chooser and self.chooser.report(name, is_running)

    def join(self, reduction):
        """Join an MPI run: `reduction(values, sums)` totals over ranks in place. None is serial."""
        if reduction is not None:
            self.reduction = reduction
            self.engine.sweep.reduction = reduce_over_ranks
            self.engine.sweep.reduction_data = <void*>self

    def start(self, x0):
        """Return False if x0 is not finite."""
        if not is_laid_out_like(x0, self.like):
            raise ValueError("x0 is not the array that this run was made for")
        self.engine.vectors.incoming = data_of(x0)
        cdef Start outcome = self.engine.start()
        if outcome == NOT_SERIAL:
            raise ValueError("memory='full' needs all of x on one rank: leave memory or comm out")
        if outcome == NO_ROOM:
            raise self.engine.shortage or MemoryError("another rank cannot allocate its vectors")
        return outcome == STARTED

    def change_objective(self, x):
        """Go on from x with a changed objective, keeping what the run has learnt of curvature."""
        if not is_laid_out_like(x, self.like):
            raise ValueError("x is not the array that this run was made for")
        if self.engine.direction.built.plan.stage == PROBING:
            self.chooser.probing.end_probes()  # its f and g belong to the old objective
        self.engine.vectors.incoming = data_of(x)
        self.engine.change_objective()

    def resume(self):
        """Reopen a serial run that an exception in a hook ended, starting from its best point."""
        cdef Engine e = self.engine
        e.sweep.requested = e.sweep.agreed = RUNNING
        if self.chooser is not None and e.direction.has_memory() and not e.direction.state.dense_on:
            self.chooser.restart()
            (<ChooserHook>self.built_hook).update_plan()
        e.resume()
        if e.state.evaluations >= e.settings.maxfun:
            e.stop(MAX_EVALUATIONS)

    def prefer_evaluated_steps(self):
        if self.engine.settings.predict == AUTOMATIC:
            self.engine.settings.predict = False

    def allow_prediction(self, bint is_allowed):
        """Turn interpolated steps on or off, for a run whose `predict` is automatic."""
        self.engine.settings.predict = AUTOMATIC if is_allowed else 0

    def trial_vectors(self):
        """Flat views of the trial point and its gradient's buffer, valid until the next `tell`."""
        return as_array(self.engine.vectors.x_trial), as_array(self.engine.vectors.g_trial)

    cdef void keep_error(self, object error) noexcept:
        if self.error is None:
            self.error = error

    cdef void fail(self, object error) noexcept:
        self.keep_error(error)
        self.engine.stop(INTERRUPTED)

    cdef void tell_unlocked(self, double f, const void* g) noexcept:
        self.engine.vectors.incoming = g
        if self.engine.sweep.n < WORTH_UNLOCKING:
            self.engine.tell(f)
        else:
            with nogil:
                self.engine.tell(f)

    cdef double as_value(self, object f) except? -1:
        return f if isinstance(f, float) else read_value(f)

    cdef object as_gradient(self, object g):
        return g if is_laid_out_like(g, self.like) else read_gradient(g, self.like)

    @property
    def done(self):
        return self.engine.state.phase == DONE

    @property
    def steps(self):
        return self.engine.state.at.steps

    @property
    def status(self):
        return self.engine.state.status

    @property
    def has_operator(self):
        return self.operator is not None

    @property
    def has_ranks(self):
        return self.reduction is not None

    @property
    def remark(self):
        """Which of the possible causes of the status the message should name."""
        return <Remark>self.engine.monitor.remark

    @property
    def first_f(self):
        return self.engine.monitor.progress.first_f

    @property
    def last_change(self):
        return self.engine.monitor.progress.change

    @property
    def has_given_precond(self):
        return self.engine.direction.preconditioner.is_given

    @property
    def tally(self):
        """NI and NFG, the iterations and evaluations as the paper counts them."""
        return self.engine.state.tally.ni, self.engine.state.tally.nfg

    @property
    def is_predicted(self):
        return self.engine.state.at.predicted

    def ask(self):
        return copy_of(self, self.engine.vectors.x_trial, 1)

    def tell(self, f, g):
        cdef double value = self.as_value(f)
        g = self.as_gradient(g)
        self.nfev += 1
        self.njev += 1
        self.tell_unlocked(value, data_of(g))

    def stop(self, int status):
        self.engine.stop(<Status>status)

    def screen(self, double f, double rise=NAN):
        """Given f at a trial, return what else the line search needs there.

        That is "slope", "gradient", or None if f alone rejects the trial. `rise` is the slope at
        the trial times the step, once that is known.
        """
        cdef Need need = self.engine.screen(f, rise)
        return None if need == NOTHING else "slope" if need == SLOPE else "gradient"

    def note_noise(self, double noise):
        self.engine.monitor.measured_noise = max(noise, DBL_MIN)

    @property
    def awaits_estimate(self):
        return self.engine.state.phase == ESTIMATING

    def last_test(self):
        """Describe the latest convergence test.

        Return the form of Hessian that it used, the number of flat directions, the number of
        variables that run off to infinity, and the indices of the first few of those on this rank.
        """
        cdef Prober prober = self.engine.monitor.prober
        named = [i for i in prober.probes.named if i >= 0] if prober.estimate.runaways else []
        return <Form>prober.estimate.form, prober.estimate.flat, prober.estimate.runaways, named

    def note_first_value(self, double f):
        """Record f at x0, for a run that ends before it has a gradient."""
        self.engine.best.record.f = f

    def iterate_x(self):
        return copy_of(self, self.engine.vectors.x, 1)

    def iterate_gradient(self):
        return copy_of(self, self.engine.vectors.g, 1 / self.engine.state.at.unit)

    def last_step(self):
        """Describe the latest step, in the fields of a trace."""
        cdef State* s = &self.engine.state
        return (s.at.steps, s.at.f, s.at.norm, s.last.step * (1 if s.last.learnt else s.last.unit),
                s.last.distance, self.nfev, s.last.acceptance, s.last.restarted, s.last.learnt)

    def outcome(self, bint keep):
        """Describe the best point. Unless `keep`, a finished run returns its vectors uncopied."""
        cdef Engine e = self.engine
        if keep or e.state.phase != DONE:
            x, g = empty_like(self.like), empty_like(self.like)
            e.best.write(data_of(x), data_of(g), e.state.at.unit)
        else:
            x = view_of(owner_of(e.vectors.x), &e.vectors.x[0, 0], self.like)
            g = view_of(owner_of(e.vectors.g), &e.vectors.g[0, 0], self.like)
        if not e.state.begun:
            g.fill(NAN)
        return x, e.best.record.f, g, e.best.record.norm, e.state.success

    def memory_used(self):
        """Return the `memory` in use now, and the steps at which L-BFGS and dense BFGS began."""
        cdef DirectionState* state = &self.engine.direction.state
        memory = self.engine.storage.pairs if state.memory_on else 0
        return ("full" if state.dense_on else memory,
                None if state.memory_from < 0 else state.memory_from,
                None if state.dense_from < 0 else state.dense_from)
