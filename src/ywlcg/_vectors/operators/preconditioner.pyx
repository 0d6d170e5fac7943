"""An approximate inverse Hessian H: the identity, a function, or a diagonal.

A diagonal is the user's, or one that the run has measured. Its products are formed a block at a
time and never stored.
"""

cimport cython

from ..._status cimport INTERRUPTED
from .. cimport blas, passes
from ..entries cimport at, get, past
from ..sweep cimport BLOCK_LENGTH, Block, Task


cdef void project_block(Preconditioner h, Block block, double* totals) noexcept nogil:
    """Write the projected gradient to x_trial, which is free until the next trial is placed."""
    h.vectors.projected(block, h.by.taken, h.vectors.g, &h.vectors.x_trial[block.start, 0])


cdef Entries times_diagonal(Preconditioner h, Block block, Entries g, void* scratch) noexcept nogil:
    cdef Entries p = Entries(scratch, g.is_single)
    blas.multiply(block.count, past(h.diagonal, block.start), g, p)
    return p


cdef void products_block(Preconditioner h, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    cdef double[BLOCK_LENGTH] for_g, for_p
    cdef Entries g = h.vectors.projected(block, h.by.taken, h.vectors.g, for_g)
    cdef Entries p = at(h.p, i) if h.function else times_diagonal(h, block, g, for_p)
    cdef Entries g_old = at(h.vectors.g_trial, i)
    totals[0] += blas.dot(n, g, p)
    totals[2] += blas.dot(n, p, p)
    if not h.vectors.box.is_on:
        totals[1] += blas.dot(n, g_old, p)
    elif h.function:
        totals[1] += blas.dot(n, g, at(h.p_old, i))
    else:  # sum over the variables that are free now, as `update_direction` does
        for i in range(n):
            totals[1] += get(g_old, i) * get(p, i) if get(p, i) else 0


cdef void update_block(Preconditioner h, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start
    cdef double[BLOCK_LENGTH] for_p, for_p_old
    cdef Entries g = at(h.vectors.g, i), p = times_diagonal(h, block, g, for_p)
    cdef Entries p_old = times_diagonal(h, block, at(h.vectors.g_trial, i), for_p_old)
    passes.update_direction(h.vectors.fused, block.count, h.vectors.box.limits(block), h.by, g, p,
                            p_old, at(h.vectors.x, i), at(h.vectors.d, i),
                            at(h.vectors.x_trial, i), totals)


@cython.final
cdef class Preconditioner:
    def __init__(self, Vectors vectors):
        self.vectors = vectors

    cdef void use_function(self, Operator function, void* data):
        if self.function == NULL:
            p, p_old = self.vectors.sweep.new_vector(), self.vectors.sweep.new_vector()
            self.remove()
            self.p, self.p_old = p, p_old
        self.function, self.data, self.is_given = function, data, True

    cdef void use_diagonal(self, Entries diagonal):
        if self.function != NULL or not self.is_given:
            given = self.vectors.sweep.new_vector()
            self.remove()
            self.given = given
        self.diagonal, self.is_given = at(self.given, 0), True
        self.vectors.copy(diagonal, 1, self.diagonal)

    cdef void remove(self):
        self.function, self.diagonal.data, self.is_given = NULL, NULL, False
        self.p = self.p_old = self.given = None

    cdef bint is_identity(self) noexcept nogil:
        return self.function == NULL and self.diagonal.data == NULL

    cdef bint gives_newton_step(self) noexcept nogil:
        """Whether -Hg is scaled as a Newton step, as it is for a measured diagonal."""
        return self.has_scale or not (self.is_identity() or self.is_given)

    cdef void drop_measured(self) noexcept nogil:
        if not self.is_given:
            self.diagonal.data = NULL

    cdef void call(self, Vector source, Vector out) noexcept nogil:
        """out = H source, where H is the user's function. A failure interrupts the run."""
        if (self.vectors.sweep.agreed != INTERRUPTED
                and self.function(self.vectors.sweep.n, &source[0, 0], &out[0, 0], self.data) != 0):
            self.vectors.sweep.request(INTERRUPTED)

    cdef Transformed transform(self, double taken) noexcept nogil:
        """Apply H to the new g, which is the gradient at x + taken d."""
        self.by.taken = taken
        if self.function:
            self.p, self.p_old = self.p_old, self.p
            if self.vectors.box.is_on:
                self.vectors.sweep.run(<Task>project_block, self)
                self.call(self.vectors.x_trial, self.p)
            else:
                self.call(self.vectors.g, self.p)
        cdef double* totals = self.vectors.sweep.run(<Task>products_block, self, 3)
        self.vectors.sweep.combine(totals, 3, 0)
        return Transformed(gp=totals[0], old_gp=totals[1], pp=totals[2])

    cdef DirectionTotals update_direction(self, DirectionUpdate by) noexcept nogil:
        """Take the pending step, build the next direction from Hg, and place its first trial."""
        if self.function:
            return self.vectors.update_direction(by, at(self.p, 0), at(self.p_old, 0))
        if self.diagonal.data:
            self.by = by
            return self.vectors.build_direction(<Task>update_block, self, False)
        return self.vectors.update_direction(by, at(self.vectors.g, 0), at(self.vectors.g_trial, 0))
