"""The loops that feed the engine: for Python objectives, compiled ones, and differences.

An exception ends the run at its best point and is left in `run.error`. Under MPI the loop goes on
to the next `tell`, whose collective tells the other ranks to stop.
"""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from cpython.ref cimport PyObject
from libc.math cimport NAN, isfinite
from libc.stdint cimport INT64_MAX, int64_t, intptr_t

from .._bridge.views cimport as_vector, data_of, is_self_contained, owner_of, view_of
from .._engine.engine cimport Engine
from .._engine.parts cimport DONE
from .._bridge.run cimport Run
from .._vectors.entries cimport Vector, at, fill
from .._vectors.sweep cimport now
from .._status cimport STOPPED

from .._arguments.arrays import read_pair
from .advice import advise_on_trial_error

cnp.import_array()


cdef extern from *:
    """
    #if PY_VERSION_HEX >= 0x030E0000
    #define ywlcg_is_unshared PyUnstable_Object_IsUniquelyReferenced
    #else
    #define ywlcg_is_unshared(object) (Py_REFCNT(object) == 1)
    #endif
    """
    # Use this only on a reference that the solver owns: an argument's may be borrowed, and so not
    # counted. It takes a pointer, as Cython would add a reference to an object argument.
    bint is_unshared "ywlcg_is_unshared"(PyObject* object)


ctypedef double (*Function)(intptr_t n, const void* x, void* g, void* data) noexcept nogil
ctypedef float (*FloatFunction)(intptr_t n, const void* x, void* g, void* data) noexcept nogil


cdef struct Compiled:
    void* function
    bint gives_float
    void* data


cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.02
# A gradient shorter than this fits in cache, so the pass that measures it copies it at almost no
# cost. A longer one is adopted as a working vector, if possible.
cdef Py_ssize_t WORTH_ADOPTING = 65536


class LimitReached(Exception):
    """maxfun or max_time ran out in the middle of an evaluation."""

    def __init__(self, status, refused=0):
        self.status, self.refused = status, refused


cdef inline object loan_of(Vector vector, like):
    """A view to lend to the objective, whose reference count shows whether it was kept.

    NumPy skips a base that is an array, but not one that is a tuple. So with a tuple as its base,
    any further view that the objective makes refers to this one.
    """
    return view_of((owner_of(vector),), &vector[0, 0], like)


cdef class Objective:
    """Calls Python with an x that it may keep or edit. A subclass sets f and g for each form."""

    cdef Run run
    cdef object fun
    cdef tuple args
    cdef object x
    cdef double f
    cdef const void* g
    cdef object g_owner

    def __init__(self, Run run not None, fun, tuple args not None):
        self.run, self.fun, self.args = run, fun, args

    cdef object lend_x(self):
        self.x = loan_of(self.run.engine.vectors.x_trial, self.run.like)
        return self.x

    cdef void reclaim_x(self):
        """The engine does not read x back, so x_trial needs new memory only if fun kept it."""
        if not is_unshared(<PyObject*>self.x):
            self.run.engine.vectors.x_trial = self.run.engine.sweep.new_vector()

    cdef object call(self, function):
        return function(self.lend_x(), *self.args) if self.args else function(self.lend_x())

    cdef void set_gradient(self, g):
        self.g_owner = self.run.as_gradient(g)
        self.g = data_of(self.g_owner)

    cdef void adopt_gradient(self):
        """A long gradient that nobody else holds becomes a working vector, and is not copied."""
        if (self.run.engine.sweep.n >= WORTH_ADOPTING and self.g_owner is not None
                and is_unshared(<PyObject*>self.g_owner) and is_self_contained(self.g_owner)):
            self.run.engine.vectors.g_trial = as_vector(self.g_owner)

    cdef void omit_gradient(self) noexcept:
        """Supply an arbitrary vector as g, which is ignored when f is not finite or fun failed."""
        self.g = &self.run.engine.vectors.g[0, 0]

    cdef void evaluate(self):
        raise NotImplementedError


@cython.final
cdef class PairObjective(Objective):
    """fun(x, *args) returns (f, g)."""

    cdef void evaluate(self):
        self.run.nfev += 1
        self.run.njev += 1
        pair = self.call(self.fun)
        f, g = <tuple>pair if type(pair) is tuple and len(<tuple>pair) == 2 else read_pair(pair)
        self.f = self.run.as_value(f)
        self.set_gradient(g)


@cython.final
cdef class SplitObjective(Objective):
    """fun(x, *args) returns f, and jac(x, *args) returns g."""

    cdef object jac

    def __init__(self, run, fun, args, jac):
        super().__init__(run, fun, args)
        self.jac = jac

    cdef void evaluate(self):
        cdef Engine engine = self.run.engine
        self.run.nfev += 1
        self.f = self.run.as_value(self.call(self.fun))
        # Skip jac outside the domain, where it may raise; but not under MPI, where every rank must
        # make the same calls.
        if not isfinite(self.f) and engine.state.begun and engine.sweep.reduction == NULL:
            self.omit_gradient()
            return
        self.reclaim_x()
        engine.place_trial()  # fun may have edited x
        self.run.njev += 1
        self.set_gradient(self.call(self.jac))


@cython.final
cdef class InplaceObjective(Objective):
    """fun(x, g, *args) fills g and returns f."""

    cdef void evaluate(self):
        cdef Engine engine = self.run.engine
        if not engine.state.begun:  # so that an entry left unset is reported, not guessed
            fill(engine.sweep.n, NAN, at(engine.vectors.g_trial, 0))
        g = loan_of(engine.vectors.g_trial, self.run.like)
        self.run.nfev += 1
        self.run.njev += 1
        self.f = self.run.as_value(self.fun(self.lend_x(), g, *self.args))
        self.g, self.g_owner = &engine.vectors.g_trial[0, 0], owner_of(engine.vectors.g_trial)
        if not is_unshared(<PyObject*>g):
            engine.vectors.g_trial = engine.sweep.new_vector()


cdef inline int64_t steps_seen(Engine engine) noexcept:
    return engine.state.at.steps if engine.state.begun else -1


cdef void between_evaluations(Run run, observer, int64_t steps_before) noexcept:
    """Between evaluations: look for Ctrl-C, and report the start or any new step."""
    try:
        PyErr_CheckSignals()
        if (observer is not None and run.engine.state.at.steps > steps_before
                and run.error is None):
            observer()
    except StopIteration:
        run.engine.stop(STOPPED)
    except BaseException as error:
        run.fail(error)


cdef void fail_in_objective(Run run, object error):
    run.fail(error)
    if run.nfev > 1:
        advise_on_trial_error(error)


def drive(Objective objective not None, observer=None):
    """Run to the end, calling `observer()` at x0 and after each step."""
    cdef Run run = objective.run
    cdef Engine engine = run.engine
    cdef int64_t steps
    while engine.state.phase != DONE:
        steps = steps_seen(engine)
        try:
            objective.evaluate()
            objective.reclaim_x()
            objective.adopt_gradient()
        except BaseException as error:
            fail_in_objective(run, error)
            if engine.state.phase == DONE:
                break
            objective.omit_gradient()
        run.tell_unlocked(objective.f, objective.g)
        objective.g_owner = None
        between_evaluations(run, observer, steps)


def drive_in_turns(Run run not None, advance, observer=None):
    """As `drive`, for a serial run in which `advance()` evaluates and tells the engine itself."""
    cdef int64_t steps
    while run.engine.state.phase != DONE:
        steps = steps_seen(run.engine)
        try:
            advance()
        except LimitReached as limit:
            run.refused = limit.refused
            run.stop(limit.status)
        except BaseException as error:
            fail_in_objective(run, error)
        between_evaluations(run, observer, steps)


cdef Compiled compiled_in(capsule) except *:
    cdef const char* signature = PyCapsule_GetName(capsule)
    return Compiled(function=PyCapsule_GetPointer(capsule, signature),
                    gives_float=signature != NULL and (<bytes>signature).startswith(b"float"),
                    data=PyCapsule_GetContext(capsule))


cdef inline double evaluate(Compiled fun, intptr_t n, const void* x, void* g) noexcept nogil:
    if fun.gives_float:
        return (<FloatFunction>fun.function)(n, x, g, fun.data)
    return (<Function>fun.function)(n, x, g, fun.data)


cdef void run_for_a_while(Engine engine, Compiled fun, int64_t most_steps) noexcept nogil:
    cdef double deadline = now() + SECONDS_BETWEEN_SIGNAL_CHECKS
    cdef void* g
    while True:
        g = &engine.vectors.g_trial[0, 0]
        engine.vectors.incoming = g
        engine.tell(evaluate(fun, engine.sweep.n, &engine.vectors.x_trial[0, 0], g))
        if engine.state.phase == DONE or engine.state.at.steps > most_steps or now() > deadline:
            return


def drive_compiled(Run run not None, capsule, observer=None):
    """As `drive`, without the GIL, for the function and user data of a checked capsule."""
    cdef Compiled fun = compiled_in(capsule)
    cdef Engine engine = run.engine
    cdef bint observed = observer is not None
    cdef int64_t steps
    while engine.state.phase != DONE:
        steps = steps_seen(engine)
        with nogil:
            run_for_a_while(engine, fun, steps if observed else INT64_MAX)
        run.nfev = run.njev = engine.state.evaluations
        between_evaluations(run, observer, steps)


def call_compiled(capsule, const cython.floating[::1] x not None, cython.floating[::1] g not None):
    """Return f and fill g, which has the length of x."""
    cdef Compiled fun = compiled_in(capsule)
    cdef double f
    with nogil:
        f = evaluate(fun, x.shape[0], &x[0], &g[0])
    return f
