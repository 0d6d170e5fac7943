"""A symmetric n by n inverse Hessian H, with its product and its rank-2 update, on BLAS.

Both work column by column. BLAS's own dspmv and dspr2 would wake its thread pool, which competes
with NumPy's, and would round differently for each number of threads. H is always in double
precision.

In a box, H is the inverse Hessian of the free variables, after Goldfarb (1969).
"""

cimport cython
from libc.math cimport sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from .. cimport blas
from ..backend cimport DirectionUpdate
from ..box cimport Range
from ..entries cimport at, doubles, fill, get, of, put

cdef enum:
    WORK_VECTORS = 5  # is_free, s, y, w and p


cdef double bytes_for(Py_ssize_t n) noexcept nogil:
    return sizeof(double) * (n * (n + 1.0) / 2 + WORK_VECTORS * <double>n)


cdef inline double* column(Matrix h, Py_ssize_t j) noexcept nogil:
    """A pointer to entries 0 to j of column j."""
    return h.columns + j * (j + 1) // 2


cdef inline double* entry(Matrix h, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return column(h, max(i, j)) + min(i, j)


cdef inline double dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    return blas.dot(n, doubles(a), doubles(b))


cdef inline void add(Py_ssize_t n, double factor, const double* a, double* out) noexcept nogil:
    if factor != 0:
        blas.add_multiple(n, factor, doubles(a), doubles(out))


cdef void multiply(Matrix h, const double* v) noexcept nogil:
    """p = Hv"""
    cdef Py_ssize_t j
    for j in range(h.n):
        h.p[j] = dot(j + 1, column(h, j), v)
        add(j, v[j], column(h, j), h.p)


cdef void fix(Matrix h, Py_ssize_t k) noexcept nogil:
    """Make variable k active: remove it from H by a Schur complement. w gets its old column."""
    cdef Py_ssize_t j
    for j in range(h.n):
        h.w[j] = entry(h, j, k)[0]
    for j in range(h.n):
        add(j + 1, -h.w[j] / h.w[k], h.w, column(h, j))
    for j in range(h.n):
        entry(h, j, k)[0] = h.w[k] if j == k else 0
    h.is_free[k] = 0


cdef inline bint is_blocked(Matrix h, Py_ssize_t i, double uphill) noexcept nogil:
    """Whether variable i is on a bound, and a move along -uphill would not leave it inwards."""
    cdef Range limits = h.vectors.box.range_in_force(i)
    cdef double x = of(h.vectors.x, i)
    return x <= limits.lower and uphill >= 0 or x >= limits.upper and uphill <= 0


cdef void fix_blocked(Matrix h) noexcept nogil:
    """Fix the variables that -p would push through a bound, and update p to match."""
    cdef Py_ssize_t k = 0
    while k < h.n:
        if h.is_free[k] and is_blocked(h, k, h.p[k]):
            fix(h, k)
            add(h.n, -h.p[k] / h.w[k], h.w, h.p)
            h.p[k], k = 0, -1
        k += 1


@cython.final
cdef class Matrix:
    def __init__(self, Vectors vectors):
        self.vectors, self.n = vectors, vectors.sweep.n

    def __dealloc__(self):
        free(self.is_free)

    cdef bint allocate(self) noexcept nogil:
        """Allocate H, and return whether there was room. calloc, unlike NumPy, needs no GIL."""
        if self.is_free == NULL and bytes_for(self.n) < 1e18:
            self.is_free = <double*>calloc(<size_t>bytes_for(self.n), 1)
        if self.is_free == NULL:
            return False
        self.s, self.y = self.is_free + self.n, self.is_free + 2 * self.n
        self.w, self.p = self.is_free + 3 * self.n, self.is_free + 4 * self.n
        self.columns = self.is_free + WORK_VECTORS * self.n
        return True

    cdef void start_from(self, Preconditioner initial, PairStore pairs) noexcept nogil:
        """H = the preconditioner if there is one, or else the pairs' initial matrix, or else I."""
        cdef Py_ssize_t i, j
        self.clear()
        for j in range(self.n):
            if initial.function:
                fill(self.n, 0, at(self.vectors.x_trial, 0))
                put(at(self.vectors.x_trial, 0), j, 1)
                initial.call(self.vectors.x_trial, initial.p_old)
                for i in range(j + 1):
                    column(self, j)[i] = of(initial.p_old, i)
            elif initial.diagonal.data:
                column(self, j)[j] = get(initial.diagonal, j)
            else:
                column(self, j)[j] = 1 if pairs is None else 1 / of(pairs.diagonal, j)

    cdef void start_from_scales(self, Entries scales) noexcept nogil:
        cdef Py_ssize_t j
        self.clear()
        for j in range(self.n):
            column(self, j)[j] = get(scales, j) ** 2

    cdef void clear(self) noexcept nogil:
        memset(self.columns, 0, self.n * (self.n + 1) // 2 * sizeof(double))
        fill(self.n, 1, doubles(self.is_free))

    cdef void add_square(self, const double* u, double weight) noexcept nogil:
        """H += weight u u'"""
        cdef Py_ssize_t j
        for j in range(self.n):
            add(j + 1, weight * u[j], u, column(self, j))

    cdef void scale(self, double factor) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            blas.scale(j + 1, factor, doubles(column(self, j)))

    cdef void take_step(self, double step) noexcept nogil:
        """Move x, and make that step's pair the current s and y."""
        self.vectors.write_pair(step, self.s, self.y)
        self.vectors.take_step(step)

    cdef void take_pair(self, PairStore pairs, Py_ssize_t slot) noexcept nogil:
        pairs.read(slot, self.s, self.y)

    cdef Pair measure_pair(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double shs = 0
        multiply(self, self.y)
        for i in range(self.n):
            shs += self.s[i] / column(self, i)[i] * self.s[i]
        return Pair(sy=dot(self.n, self.s, self.y), shs=shs, yhy=dot(self.n, self.y, self.p))

    cdef void update(self, Pair pair, double factor) noexcept nogil:
        """Scale H by `factor`, and apply BFGS for the pair just measured: H += s w' + w s'."""
        cdef Py_ssize_t j
        cdef double along_s = (1 + factor * (pair.yhy / pair.sy)) / 2
        for j in range(self.n):
            self.w[j] = (along_s * self.s[j] - factor * self.p[j]) / pair.sy
        for j in range(self.n):
            blas.scale(j + 1, factor, doubles(column(self, j)))
            add(j + 1, self.w[j], self.s, column(self, j))
            add(j + 1, self.s[j], self.w, column(self, j))

    cdef double apply(self) noexcept nogil:
        """p = Hg over the variables that are free now. Return g'p."""
        cdef Py_ssize_t i
        cdef bint is_boxed = self.vectors.box.is_on
        for i in range(self.n):
            self.y[i] = of(self.vectors.g, i)
            if not (is_boxed and is_blocked(self, i, self.y[i])):
                self.is_free[i] = 1
                continue
            self.y[i] = 0
            if self.is_free[i]:
                fix(self, i)
        multiply(self, self.y)
        if is_boxed:
            fix_blocked(self)
        return dot(self.n, self.y, self.p)

    cdef double length(self) noexcept nogil:
        return sqrt(dot(self.n, self.p, self.p))

    cdef DirectionTotals begin_line(self, double first) noexcept nogil:
        """Set d = -p, and place the first trial. p goes via x_trial, to get the precision of x."""
        blas.copy(self.n, doubles(self.p), at(self.vectors.x_trial, 0))
        return self.vectors.update_direction(DirectionUpdate(taken=0, beta=0, theta=0, first=first),
                                             at(self.vectors.x_trial, 0),
                                             at(self.vectors.x_trial, 0))
