"""The C-level interface, for `cimport ywlcg.core`. See core.pxd.

A handle is a reference to an Engine. Only the calls that allocate or free take the GIL.
"""

from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.math cimport INFINITY

from . cimport _status as statuses
from ._engine.engine cimport NO_ROOM, NOT_SERIAL, STARTED, Engine, Start
from ._engine.parts cimport DONE, IDLE
from ._vectors.box cimport Side, is_a_box
from ._vectors.entries cimport doubles
from ._vectors.operators.preconditioner cimport Operator as PrecondOperator
from ._vectors.operators.preconditioner cimport Preconditioner
from ._engine.settings cimport assign, default_settings, find_fault
from ._vectors.sweep cimport Reduction as SweepReduction


cdef inline bint is_running(Solver* solver) noexcept nogil:
    return (<Engine>solver).state.phase != IDLE and (<Engine>solver).state.phase != DONE


cdef inline int check_between_runs(Solver* solver) noexcept nogil:
    if solver == NULL:
        return ERROR_NULL
    return ERROR_ORDER if is_running(solver) else OK


cdef int new_engine(intptr_t n, Solver** solver) noexcept with gil:
    cdef Engine engine
    try:
        engine = Engine(n, False)
    except MemoryError:
        return ERROR_MEMORY
    engine.settings = default_settings()
    Py_INCREF(engine)
    solver[0] = <Solver*>engine
    return OK


cdef int create(intptr_t n, Solver** solver) noexcept nogil:
    if solver == NULL:
        return ERROR_NULL
    solver[0] = NULL
    return ERROR_SIZE if n < 0 else new_engine(n, solver)


cdef void destroy(Solver* solver) noexcept nogil:
    if solver != NULL:
        with gil:
            Py_DECREF(<Engine>solver)


cdef int set_option(Solver* solver, const char* name, double value) noexcept nogil:
    """Set an option. Its range depends on other options, so `start` checks that."""
    cdef int code = check_between_runs(solver) if name != NULL else ERROR_NULL
    if code != OK:
        return code
    return OK if assign(&(<Engine>solver).settings, name, value) else ERROR_OPTION


cdef int provide_preconditioner(Solver* solver, const double* diagonal, Operator function,
                                void* data) noexcept with gil:
    cdef Preconditioner h = (<Engine>solver).direction.preconditioner
    try:
        if diagonal != NULL:
            h.use_diagonal(doubles(diagonal))
        elif function != NULL:
            h.use_function(<PrecondOperator>function, data)
        else:
            h.remove()
    except MemoryError:
        return ERROR_MEMORY
    return OK


cdef int set_diagonal(Solver* solver, const double* diagonal) noexcept nogil:
    """The diagonal is copied."""
    cdef int code = check_between_runs(solver) if diagonal != NULL else ERROR_NULL
    cdef Py_ssize_t i
    if code != OK:
        return code
    for i in range((<Engine>solver).sweep.n):
        if not 0 < diagonal[i] < INFINITY:
            return ERROR_OPTION
    return provide_preconditioner(solver, diagonal, NULL, NULL)


cdef int set_preconditioner(Solver* solver, Operator function, void* data) noexcept nogil:
    """NULL removes the preconditioner, of either kind."""
    cdef int code = check_between_runs(solver)
    return provide_preconditioner(solver, NULL, function, data) if code == OK else code


cdef int set_reduction(Solver* solver, Reduction function, void* data) noexcept nogil:
    """NULL makes the solver serial again."""
    cdef int code = check_between_runs(solver)
    if code == OK:
        (<Engine>solver).sweep.reduction = <SweepReduction>function
        (<Engine>solver).sweep.reduction_data = data
    return code


cdef int provide_bounds(Solver* solver, Side lower, Side upper) noexcept with gil:
    try:
        (<Engine>solver).vectors.box.set(lower, upper)
    except MemoryError:
        return ERROR_MEMORY
    return OK


cdef int set_bounds(Solver* solver, const double* lower, intptr_t lower_count, const double* upper,
                    intptr_t upper_count) noexcept nogil:
    cdef int code = check_between_runs(solver)
    if code != OK:
        return code
    cdef intptr_t n = (<Engine>solver).sweep.n
    if not (lower_count in (0, 1, n) and upper_count in (0, 1, n)):
        return ERROR_SIZE
    if (lower == NULL and lower_count > 0) or (upper == NULL and upper_count > 0):
        return ERROR_NULL
    cdef Side low = Side(doubles(lower), lower_count), high = Side(doubles(upper), upper_count)
    return provide_bounds(solver, low, high) if is_a_box(n, low, high) else ERROR_OPTION


cdef int start(Solver* solver, const double* x0) noexcept nogil:
    """Any run in progress is dropped."""
    if solver == NULL or (x0 == NULL and (<Engine>solver).sweep.n > 0):
        return ERROR_NULL
    if (<Engine>solver).sweep.n == 0 and (<Engine>solver).sweep.reduction == NULL:
        return ERROR_SIZE
    if find_fault(&(<Engine>solver).settings) != NULL:
        return ERROR_OPTION
    (<Engine>solver).vectors.incoming = x0
    cdef Start outcome = (<Engine>solver).start()
    if outcome == NOT_SERIAL:
        return ERROR_OPTION
    return OK if outcome == STARTED else ERROR_MEMORY if outcome == NO_ROOM else ERROR_START


cdef const double* ask(Solver* solver) noexcept nogil:
    if solver == NULL or not is_running(solver):
        return NULL
    return <double*>&(<Engine>solver).vectors.x_trial[0, 0]


cdef int tell(Solver* solver, double f, const double* g) noexcept nogil:
    if solver == NULL or (g == NULL and (<Engine>solver).sweep.n > 0):
        return ERROR_NULL
    if not is_running(solver):
        return ERROR_ORDER
    (<Engine>solver).vectors.incoming = g
    (<Engine>solver).tell(f)
    return get_status(solver)


cdef int stop(Solver* solver) noexcept nogil:
    if solver == NULL:
        return ERROR_NULL
    if not is_running(solver):
        return ERROR_ORDER
    (<Engine>solver).stop(statuses.STOPPED)
    return OK


cdef int minimize(Solver* solver, Objective objective, void* data, double* x) noexcept nogil:
    cdef int code = start(solver, x) if objective != NULL else ERROR_NULL
    cdef double* g
    if code != OK:
        return code
    while is_running(solver):
        g = <double*>&(<Engine>solver).vectors.g_trial[0, 0]
        tell(solver, objective((<Engine>solver).sweep.n, ask(solver), g, data), g)
    get_result(solver, x, NULL, NULL)
    return get_status(solver)


cdef int get_result(Solver* solver, double* x, double* f, double* g) noexcept nogil:
    if solver == NULL:
        return ERROR_NULL
    if not (<Engine>solver).state.begun:
        return ERROR_ORDER
    (<Engine>solver).best.write(x, g, (<Engine>solver).state.at.unit)
    if f != NULL:
        f[0] = (<Engine>solver).best.record.f
    return OK


cdef int get_status(Solver* solver) noexcept nogil:
    if solver == NULL:
        return ERROR_NULL
    return ERROR_ORDER if (<Engine>solver).state.phase == IDLE else (<Engine>solver).state.status


cdef bint succeeded(Solver* solver) noexcept nogil:
    return solver != NULL and (<Engine>solver).state.success


cdef int64_t get_steps(Solver* solver) noexcept nogil:
    return ERROR_NULL if solver == NULL else (<Engine>solver).state.at.steps


cdef int64_t get_evaluations(Solver* solver) noexcept nogil:
    return ERROR_NULL if solver == NULL else (<Engine>solver).state.evaluations


cdef int64_t get_memory_from(Solver* solver) noexcept nogil:
    if solver == NULL:
        return ERROR_NULL
    return (<Engine>solver).direction.state.memory_from if (<Engine>solver).state.begun else -1


cdef const char* describe_error(int code) noexcept nogil:
    if code == ERROR_NULL:
        return "a pointer is NULL"
    if code == ERROR_SIZE:
        return "n is negative, or 0 without a reduction, or a count of bounds does not fit it"
    if code == ERROR_MEMORY:
        return "there is not enough RAM for the solver's vectors"
    if code == ERROR_OPTION:
        return "an option is unknown or out of range, or a diagonal or a bound is invalid"
    if code == ERROR_ORDER:
        return "the call does not fit the state of the run"
    if code == ERROR_START:
        return "x0 is not finite"
    return "not a status or error code of ywlcg"


cdef const char* describe(int code) noexcept nogil:
    if code == RUNNING:
        return "the run has not ended"
    if code == CONVERGED:
        return "converged: the convergence test, or gtol, holds"
    if code == MAX_ITERATIONS:
        return "maxiter steps were taken"
    if code == ROUNDING_FLOOR:
        return "x is as good as the precision of f and its gradient allows"
    if code == NONFINITE_START:
        return "f or its gradient is not finite at x0"
    if code == SMALL_CHANGE:
        return "a step changed f by less than ftol"
    if code == MAX_EVALUATIONS:
        return "maxfun allows no further evaluation"
    if code == UNBOUNDED:
        return "f looks unbounded below, or falls towards 0 while x diverges"
    if code == INCONSISTENT_GRADIENT:
        return "the gradient is inconsistent with f"
    if code == NOT_SMOOTH:
        return "no step helps, yet x is no minimum: f may not be smooth here"
    if code == NONFINITE_REGION:
        return "f falls only towards points where it or its gradient is not finite"
    if code == BAD_PRECONDITIONER:
        return "the preconditioner is not positive definite"
    if code == MAX_TIME:
        return "max_time has passed"
    if code == STOPPED:
        return "the caller stopped the run"
    if code == LEVELLED_OFF:
        return "f has levelled off at its limit, while some variables run off to infinity"
    if code == INTERRUPTED:
        return "the preconditioner or the reduction reported a failure"
    return describe_error(code)


cdef const char* find_bad_option(Solver* solver) noexcept nogil:
    if solver == NULL:
        return describe_error(ERROR_NULL)
    return find_fault(&(<Engine>solver).settings)
