"""Calls into ywlcg.core that the example does not make, built by test_core.py."""

from libc.math cimport NAN, exp
from libc.stdint cimport INTPTR_MAX, intptr_t

from ywlcg cimport core


cdef double bowl(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0
    cdef intptr_t i
    for i in range(n):
        g[i] = (i + 1) * (x[i] - 1)
        f += g[i] * (x[i] - 1) / 2
    return f


cdef api double api_bowl(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    return bowl(n, x, g, data)


cdef int inverse(intptr_t n, const double* v, double* out, void* fails) noexcept nogil:
    cdef intptr_t i
    for i in range(n):
        out[i] = v[i] / (i + 1)
    return fails != NULL


cdef int twin_ranks(double* values, intptr_t sums, intptr_t maxima, void* calls) noexcept nogil:
    """As if a second rank held the same slice."""
    cdef intptr_t i
    for i in range(sums):
        values[i] *= 2
    (<int*>calls)[0] += 1
    return 0


cdef double twin_bowl(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    return 2 * bowl(n, x, g, data)


cdef double tail(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    """The bowl, and a last variable that runs off."""
    g[n - 1] = exp(x[n - 1])
    return 100 + bowl(n - 1, x, g, data) + g[n - 1]


def solve_tail(double[::1] x):
    """Return the status, and whether it is a success."""
    cdef core.Solver* s
    core.create(x.shape[0], &s)
    ending = core.minimize(s, tail, NULL, &x[0]), core.succeeded(s)
    core.destroy(s)
    return ending


def statuses():
    return [core.RUNNING, core.CONVERGED, core.MAX_ITERATIONS, core.ROUNDING_FLOOR,
            core.NONFINITE_START, core.SMALL_CHANGE, core.MAX_EVALUATIONS, core.UNBOUNDED,
            core.INCONSISTENT_GRADIENT, core.NOT_SMOOTH, core.NONFINITE_REGION,
            core.BAD_PRECONDITIONER, core.MAX_TIME, core.STOPPED, core.INTERRUPTED,
            core.LEVELLED_OFF]


def misuse():
    """Yield what each call returns, and what it should."""
    cdef core.Solver* s
    cdef double[2] x = [0, 0]
    cdef double[2] bad = [1, NAN]
    yield core.create(-1, &s), core.ERROR_SIZE
    yield core.create(INTPTR_MAX, &s), core.ERROR_MEMORY
    yield core.create(INTPTR_MAX // 64, &s), core.ERROR_MEMORY
    yield core.create(2, NULL), core.ERROR_NULL
    yield core.start(NULL, x), core.ERROR_NULL
    yield core.tell(NULL, 0, x), core.ERROR_NULL
    yield core.set_option(NULL, "gtol", 1), core.ERROR_NULL
    yield core.ask(NULL) == NULL, True
    yield core.find_bad_option(NULL), core.describe(core.ERROR_NULL)
    yield core.create(0, &s), core.OK
    yield core.start(s, x), core.ERROR_SIZE
    core.destroy(s)
    core.destroy(NULL)
    yield core.create(2, &s), core.OK
    yield core.tell(s, 0, x), core.ERROR_ORDER
    yield core.ask(s) == NULL, True
    yield core.get_result(s, x, NULL, NULL), core.ERROR_ORDER
    yield core.get_status(s), core.ERROR_ORDER
    yield core.start(s, NULL), core.ERROR_NULL
    yield core.start(s, bad), core.ERROR_START
    yield core.minimize(s, NULL, NULL, x), core.ERROR_NULL
    yield core.set_option(s, "nonsense", 1), core.ERROR_OPTION
    yield core.set_diagonal(s, bad), core.ERROR_OPTION
    yield core.set_bounds(NULL, x, 2, x, 2), core.ERROR_NULL
    yield core.set_bounds(s, NULL, 1, x, 2), core.ERROR_NULL
    yield core.set_bounds(s, x, 3, x, 2), core.ERROR_SIZE
    yield core.set_bounds(s, bad, 1, x, 2), core.ERROR_OPTION
    yield core.set_bounds(s, NULL, 0, bad, 2), core.ERROR_OPTION
    yield core.set_bounds(s, x, 2, x, 2), core.OK
    yield core.set_bounds(s, NULL, 0, NULL, 0), core.OK
    yield core.set_option(s, "sigma", 2), core.OK
    yield core.start(s, x), core.ERROR_OPTION
    yield core.set_option(s, "sigma", 0.5), core.OK
    yield core.set_option(s, "memory", 1e15), core.OK
    yield core.start(s, x), core.ERROR_MEMORY
    yield core.set_option(s, "memory", core.AUTOMATIC), core.OK
    yield core.start(s, x), core.OK
    yield core.tell(s, 0, NULL), core.ERROR_NULL
    yield core.set_option(s, "gtol", 1), core.ERROR_ORDER
    yield core.set_bounds(s, x, 2, x, 2), core.ERROR_ORDER
    yield core.stop(s), core.OK
    yield core.get_status(s), core.STOPPED
    yield core.tell(s, 0, x), core.ERROR_ORDER
    yield core.set_preconditioner(s, inverse, x), core.OK
    yield core.minimize(s, bowl, NULL, x), core.INTERRUPTED
    core.destroy(s)


def solve(double[::1] x, dict options, str hook="", const double[::1] diagonal=None,
          const double[::1] upper=None):
    """Return the status, steps, evaluations and reductions."""
    cdef core.Solver* s
    cdef int reductions = 0
    core.create(x.shape[0], &s)
    for name, value in options.items():
        core.set_option(s, name.encode(), value)
    if diagonal is not None:
        core.set_diagonal(s, &diagonal[0])
    if upper is not None:
        core.set_bounds(s, NULL, 0, &upper[0], len(upper))
    if hook == "operator":
        core.set_preconditioner(s, inverse, NULL)
    if hook == "reduction":
        core.set_reduction(s, twin_ranks, &reductions)
    status = core.minimize(s, twin_bowl if hook == "reduction" else bowl, NULL, &x[0])
    counts = status, core.get_steps(s), core.get_evaluations(s), reductions
    core.destroy(s)
    return counts


def describe(int code):
    return core.describe(code).decode("ascii")


def try_option(str name, double value):
    """Return what `set_option` and then `start` give, and the rule that is broken."""
    cdef core.Solver* s
    cdef double[2] x = [0, 0]
    core.create(2, &s)
    codes = core.set_option(s, name.encode(), value), core.start(s, x)
    cdef const char* rule = core.find_bad_option(s)
    core.destroy(s)
    return *codes, None if rule == NULL else rule.decode("ascii")
