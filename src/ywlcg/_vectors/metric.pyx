"""An approximate inverse Hessian H: the identity, a function, or a diagonal.

A diagonal is the user's, or one that the run has measured. Its products are formed a block at a
time and never stored.
"""

cimport cython

from .._status cimport INTERRUPTED
from . cimport blas, passes
from .sweep cimport BLOCK_LENGTH, Block, Task, new_vector


cdef void project_block(Preconditioner h, Block block, double* totals) noexcept nogil:
    """x_trial is free until the next trial is placed."""
    h.vectors.projected(block, h.by.taken, h.vectors.g, &h.vectors.x_trial[block.start])


cdef void products_block(Preconditioner h, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    cdef double[BLOCK_LENGTH] scratch, product
    cdef const double* g = h.vectors.projected(block, h.by.taken, h.vectors.g, scratch)
    cdef const double* p = &product[0] if h.diagonal else &h.p[i]
    if h.diagonal:
        multiply(n, h.diagonal + i, g, product)
    totals[0] += blas.dot(n, g, p)
    totals[2] += blas.dot(n, p, p)
    if not h.vectors.box.is_on:
        totals[1] += blas.dot(n, &h.vectors.g_trial[i], p)
    elif h.diagonal:  # over the variables that are free now, as in `turn`
        for i in range(n):
            totals[1] += h.vectors.g_trial[block.start + i] * p[i] if p[i] else 0
    else:
        totals[1] += blas.dot(n, g, &h.p_old[i])


cdef void turn_block(Preconditioner h, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    cdef double[BLOCK_LENGTH] p, p_old
    multiply(n, h.diagonal + i, &h.vectors.g[i], p)
    multiply(n, h.diagonal + i, &h.vectors.g_trial[i], p_old)
    passes.turn(h.vectors.fused, block, h.vectors.box.limits(block), h.by, h.vectors.g, p, p_old,
                h.vectors.x, h.vectors.d, h.vectors.x_trial, totals)


@cython.final
cdef class Preconditioner:
    def __init__(self, Vectors vectors):
        self.vectors = vectors

    cdef void use_function(self, Operator function, void* data):
        if self.function == NULL:
            p, p_old = new_vector(self.vectors.sweep.n), new_vector(self.vectors.sweep.n)
            self.remove()
            self.p, self.p_old = p, p_old
        self.function, self.data, self.is_given = function, data, True

    cdef void use_diagonal(self, const double* diagonal):
        if self.function != NULL or not self.is_given:
            given = new_vector(self.vectors.sweep.n)
            self.remove()
            self.given = given
        self.diagonal, self.is_given = &self.given[0], True
        self.vectors.copy(diagonal, 1, self.diagonal)

    cdef void remove(self):
        self.function, self.diagonal, self.is_given = NULL, NULL, False
        self.p = self.p_old = self.given = None

    cdef bint is_identity(self) noexcept nogil:
        return self.function == NULL and self.diagonal == NULL

    cdef void drop_measured(self) noexcept nogil:
        if not self.is_given:
            self.diagonal = NULL

    cdef void call(self, const double* source, double* out) noexcept nogil:
        """out = H source, by the function."""
        if (self.vectors.sweep.agreed != INTERRUPTED
                and self.function(self.vectors.sweep.n, source, out, self.data) != 0):
            self.vectors.sweep.request(INTERRUPTED)

    cdef Transformed transform(self, double taken) noexcept nogil:
        """Apply H to the new g, which is the gradient at x + taken d."""
        self.by.taken = taken
        if self.function:
            self.p, self.p_old = self.p_old, self.p
            if self.vectors.box.is_on:
                self.vectors.sweep.run(<Task>project_block, self)
            self.call(&self.vectors.x_trial[0] if self.vectors.box.is_on else &self.vectors.g[0],
                      &self.p[0])
        cdef double* totals = self.vectors.sweep.run(<Task>products_block, self, 3)
        self.vectors.sweep.combine(totals, 3, 0)
        return Transformed(gp=totals[0], old_gp=totals[1], pp=totals[2])

    cdef Heading turn(self, Turn by) noexcept nogil:
        """Take the pending step, build the next direction from Hg, and place its first trial."""
        if self.function:
            return self.vectors.turn(by, &self.p[0], &self.p_old[0])
        if self.diagonal:
            self.by = by
            return self.vectors.build_direction(<Task>turn_block, self, False)
        return self.vectors.turn(by, &self.vectors.g[0], &self.vectors.g_trial[0])
