# cython: boundscheck=False, freethreading_compatible=True
"""A loaded chain of stiffening springs, relaxed without the GIL."""

from cython.parallel cimport prange
from libc.stdint cimport intptr_t

from ywlcg cimport core

from array import array


cdef double energy(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    """The chain hangs from 0, and `data` points at the load on its last link."""
    cdef double load = (<double*>data)[0], f = -load * x[n - 1], pull_below = load, stretch, pull
    cdef intptr_t i
    for i in range(n - 1, -1, -1):
        stretch = x[i] - (x[i - 1] if i else 0)
        pull = stretch + stretch * stretch * stretch
        f += stretch * (stretch + pull) / 4
        g[i], pull_below = pull - pull_below, pull
    return f


cdef int check(int code) except -1:
    if code < core.RUNNING:
        raise RuntimeError(core.describe(code).decode())
    return 0


cdef class Chain:
    """Holds one solver, which every load reuses without allocating."""

    cdef core.Solver* solver
    cdef intptr_t n

    def __cinit__(self, intptr_t n, double gtol=1e-10):
        self.n = n
        check(core.create(n, &self.solver))
        check(core.set_option(self.solver, "gtol", gtol))
        cdef const char* broken_rule = core.find_bad_option(self.solver)
        if broken_rule != NULL:
            raise ValueError(broken_rule.decode())

    def __dealloc__(self):
        core.destroy(self.solver)

    def relax(self, double[::1] x not None, double load):
        """Move the links x to rest, and return whether that worked."""
        cdef int status
        if x.shape[0] != self.n:
            raise ValueError(f"x must hold {self.n} links")
        with nogil:
            status = core.minimize(self.solver, energy, &load, &x[0])
        check(status)
        return core.succeeded(self.solver)

    def relax_by_asking(self, double[::1] x not None, double load):
        """The same, with the loop in our hands."""
        cdef double[::1] g = x.copy()
        cdef double f
        if x.shape[0] != self.n:
            raise ValueError(f"x must hold {self.n} links")
        check(core.start(self.solver, &x[0]))
        with nogil:
            while core.get_status(self.solver) == core.RUNNING:
                f = energy(self.n, core.ask(self.solver), &g[0], &load)
                core.tell(self.solver, f, &g[0])
            core.get_result(self.solver, &x[0], NULL, NULL)
        return core.succeeded(self.solver)


cdef int relax_one(intptr_t n, double* x, double load) noexcept nogil:
    """Return whether it worked, or an error code. Threads cannot share a solver, so make one."""
    cdef core.Solver* solver
    cdef int code = core.create(n, &solver)
    if code != core.OK:
        return code
    code = core.minimize(solver, energy, &load, x)
    if code >= core.RUNNING:
        code = core.succeeded(solver)
    core.destroy(solver)
    return code


def relax_many(double[:, ::1] x not None, const double[::1] loads not None, int threads=1):
    """Relax each row of x under its own load, and return whether each worked."""
    if loads.shape[0] != x.shape[0] or threads < 1:
        raise ValueError("give one load for each row of x, and at least one thread")
    cdef int[::1] codes = array("i", [0] * x.shape[0])
    cdef Py_ssize_t i
    for i in prange(x.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        codes[i] = relax_one(x.shape[1], &x[i, 0], loads[i])
    for code in codes:
        check(code)
    return [bool(code) for code in codes]
