"""The limits on x. A side is given as n numbers, as one for all variables, or as none."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from .entries cimport at, fill, get, of, put
from .sweep cimport BLOCK_LENGTH

cdef double GAP = 1e-4  # the inner box leaves out this share of the way from a bound to x
cdef int is_single
# Blocks of infinite bounds, for a rank that has no bounds of its own. Indexed by is_single.
cdef double[2][BLOCK_LENGTH] NO_LOWER, NO_UPPER
for is_single in range(2):
    fill(BLOCK_LENGTH, -INFINITY, Entries(&NO_LOWER[is_single][0], is_single))
    fill(BLOCK_LENGTH, INFINITY, Entries(&NO_UPPER[is_single][0], is_single))


cdef inline double limit_of(Side side, Py_ssize_t i, double otherwise) noexcept nogil:
    return otherwise if side.count == 0 else get(side.limits, i if side.count > 1 else 0)


cdef bint is_a_box(Py_ssize_t n, Side lower, Side upper) noexcept nogil:
    """Whether every variable has a finite value between its limits."""
    cdef Py_ssize_t i
    cdef double low, high
    for i in range(min(max(lower.count, upper.count), n)):
        low, high = limit_of(lower, i, -INFINITY), limit_of(upper, i, INFINITY)
        if not (low <= high and low < INFINITY and high > -INFINITY):
            return False
    return True


cdef Vector copy_of(Sweep sweep, Side side, double otherwise):
    cdef Vector stored = sweep.new_vector(
        sweep.n if side.count > 1 else min(sweep.n + 1, <Py_ssize_t>BLOCK_LENGTH))
    cdef Entries out = at(stored, 0)
    cdef Py_ssize_t i
    for i in range(stored.shape[0]):
        put(out, i, limit_of(side, i, otherwise))
    return stored


cdef double extent_of(Side side) noexcept nogil:
    cdef Py_ssize_t i
    cdef double extent = 0
    for i in range(side.count):
        if isfinite(get(side.limits, i)):
            extent = max(extent, fabs(get(side.limits, i)), 1)
    return extent


cdef double inside(double limit, double x, double epsilon) noexcept nogil:
    """A limit of the inner box: slightly towards x, by enough to survive rounding."""
    cdef double gap = fabs(x - limit)
    if not 0 < gap < INFINITY:
        return limit
    return limit + (x - limit) * min(max(GAP, 2 * epsilon * fabs(limit) / gap), 1)


cdef bint allocate_inner(Box box) noexcept with gil:
    try:
        if box.inner_upper is None:
            box.inner_lower, box.inner_upper = box.sweep.new_vector(), box.sweep.new_vector()
    except MemoryError:
        return False
    return True


@cython.final
cdef class Box:
    def __init__(self, Sweep sweep):
        self.sweep, self.lower, self.upper = sweep, None, None
        self.inner_lower = self.inner_upper = None

    cdef void set(self, Side lower, Side upper):
        self.lower, self.upper = (copy_of(self.sweep, lower, -INFINITY),
                                  copy_of(self.sweep, upper, INFINITY))
        self.has_lower_vector, self.has_upper_vector = lower.count > 1, upper.count > 1
        self.extent = max(extent_of(lower), extent_of(upper))
        self.has_limit = self.extent > 0

    cdef bint hold_inner(self) noexcept nogil:
        """Allocate the inner box, and return whether every rank had room for it."""
        cdef double[2] is_short = [not allocate_inner(self), 0]
        self.sweep.combine(is_short, 0, 1)
        return not is_short[0]

    cdef void narrow(self, Vector x) noexcept nogil:
        cdef Py_ssize_t i
        cdef Range given
        cdef double epsilon = self.sweep.precision.epsilon
        for i in range(self.sweep.n):
            given = self.range(i)
            put(at(self.inner_lower, i), 0, inside(given.lower, of(x, i), epsilon))
            put(at(self.inner_upper, i), 0, inside(given.upper, of(x, i), epsilon))
        self.is_narrowed = True

    cdef double widest_gap(self, Vector x) noexcept nogil:
        """The largest distance from a variable that lies on the inner box to its given bound."""
        cdef Py_ssize_t i
        cdef double[2] gap = [0, 0]
        for i in range(self.sweep.n):
            if of(x, i) == of(self.inner_lower, i):
                gap[0] = max(gap[0], of(x, i) - self.range(i).lower)
            if of(x, i) == of(self.inner_upper, i):
                gap[0] = max(gap[0], self.range(i).upper - of(x, i))
        self.sweep.combine(gap, 0, 1)
        return gap[0]

    cdef Limits limits(self, Block block) noexcept nogil:
        if not self.is_on:
            return Limits(lower=NULL, upper=NULL)
        if self.is_narrowed:
            return Limits(lower=&self.inner_lower[block.start, 0],
                          upper=&self.inner_upper[block.start, 0])
        if not self.has_limit:
            return Limits(lower=&NO_LOWER[self.sweep.precision.is_single][0],
                          upper=&NO_UPPER[self.sweep.precision.is_single][0])
        return Limits(lower=&self.lower[block.start if self.has_lower_vector else 0, 0],
                      upper=&self.upper[block.start if self.has_upper_vector else 0, 0])

    cdef Range range(self, Py_ssize_t i) noexcept nogil:
        """The bounds of variable i as given, even if the inner box is in force."""
        if not self.has_limit:
            return Range(lower=-INFINITY, upper=INFINITY)
        return Range(lower=of(self.lower, i if self.has_lower_vector else 0),
                     upper=of(self.upper, i if self.has_upper_vector else 0))

    cdef Range range_in_force(self, Py_ssize_t i) noexcept nogil:
        if self.is_narrowed:
            return Range(lower=of(self.inner_lower, i), upper=of(self.inner_upper, i))
        return self.range(i)
