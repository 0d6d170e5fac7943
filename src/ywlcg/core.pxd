# The C-level interface of ywlcg. Nothing here needs the GIL, and a declaration, once released,
# never changes. Use a solver from one thread at a time; different solvers are independent.

from libc.stdint cimport int64_t, intptr_t

cdef extern from *:
    ctypedef struct Solver "void"  # opaque: only ever handled by pointer

# Returns f at x, and writes its gradient to g.
ctypedef double (*Objective)(intptr_t n, const double* x, double* g, void* data) noexcept nogil
# Writes H v to out, where H is an approximate inverse Hessian. Returns 0, or else stops the run.
ctypedef int (*Operator)(intptr_t n, const double* v, double* out, void* data) noexcept nogil
# Replaces the first `sums` values by their sums over all ranks, and the next `maxima` by their
# maxima, identically on every rank. Returns 0, or else stops the run.
ctypedef int (*Reduction)(double* values, intptr_t sums, intptr_t maxima, void* data) noexcept nogil

cdef enum:  # why a run ended: the numbers of ywlcg.Status
    RUNNING = -1
    CONVERGED = 0
    MAX_ITERATIONS = 1
    ROUNDING_FLOOR = 2
    NONFINITE_START = 3
    SMALL_CHANGE = 4
    MAX_EVALUATIONS = 5
    UNBOUNDED = 6
    INCONSISTENT_GRADIENT = 7
    NOT_SMOOTH = 8
    NONFINITE_REGION = 9
    BAD_PRECONDITIONER = 10
    MAX_TIME = 11
    STOPPED = 12
    INTERRUPTED = 13
    LEVELLED_OFF = 14

cdef enum:  # what a call returns; after an error the solver is as it was, or idle
    OK = 0
    ERROR_NULL = -2    # a pointer is NULL
    ERROR_SIZE = -3    # n is negative, or 0 without a reduction; or a count does not fit it
    ERROR_MEMORY = -4
    ERROR_OPTION = -5  # an unknown name, or a value out of range
    ERROR_ORDER = -6   # the call does not fit the state of the run
    ERROR_START = -7   # x0 is not finite

cdef enum:  # values for set_option
    AUTOMATIC = -1  # "gtol", "maxiter", "memory", "predict"
    MTTHS = 0       # "method"
    TTPRP = 1
    YWL = 0         # "line_search"
    WOLFE = 1

cdef int create(intptr_t n, Solver** solver) noexcept nogil
cdef void destroy(Solver* solver) noexcept nogil

# Between runs. Ranges are checked when a run starts; see docs/reference/cython.md.
cdef int set_option(Solver* solver, const char* name, double value) noexcept nogil
cdef int set_diagonal(Solver* solver, const double* diagonal) noexcept nogil
cdef int set_preconditioner(Solver* solver, Operator function, void* data) noexcept nogil
cdef int set_reduction(Solver* solver, Reduction function, void* data) noexcept nogil
# Each side has a count of n, of 1 for all variables, or of 0 for no limit. The limits are copied.
cdef int set_bounds(Solver* solver, const double* lower, intptr_t lower_count, const double* upper,
                    intptr_t upper_count) noexcept nogil

# A whole run: x holds the start, and then the answer. Returns the status, or an error.
cdef int minimize(Solver* solver, Objective objective, void* data, double* x) noexcept nogil

# Or drive it yourself. `ask` gives NULL when no run is in progress; `tell` returns the status.
cdef int start(Solver* solver, const double* x0) noexcept nogil
cdef const double* ask(Solver* solver) noexcept nogil
cdef int tell(Solver* solver, double f, const double* g) noexcept nogil
cdef int stop(Solver* solver) noexcept nogil

# The best point so far. Any of x, f and g may be NULL.
cdef int get_result(Solver* solver, double* x, double* f, double* g) noexcept nogil
cdef int get_status(Solver* solver) noexcept nogil
cdef bint succeeded(Solver* solver) noexcept nogil
cdef int64_t get_steps(Solver* solver) noexcept nogil
cdef int64_t get_evaluations(Solver* solver) noexcept nogil
cdef int64_t get_memory_from(Solver* solver) noexcept nogil  # steps before L-BFGS began, or -1

# Text for people, in ASCII. It is never freed, and its wording may change.
cdef const char* describe(int code) noexcept nogil  # a status or an error; 0 is read as CONVERGED
cdef const char* find_bad_option(Solver* solver) noexcept nogil  # the broken rule, or NULL
