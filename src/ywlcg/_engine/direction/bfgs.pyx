"""A full inverse Hessian H: self-scaled BFGS.

It has Hy = s, so the correction in (7) vanishes and d = -Hg. BFGS soon shrinks an H that is too
large, and is slow to grow one that is too small. Hence two departures from the textbook:

- The first matrix is far too large.
- Before each update, H is scaled up if the step shows it too small, never down (Al-Baali, 1998).
"""

cimport cython
from libc.math cimport INFINITY, fmax, fmin
from libc.string cimport memset

from ..._vectors.operators.dense cimport Pair
from ..._vectors.curvature.diagonal cimport Diagonal
from ..._vectors.curvature.newton_step cimport write_inverse
from ..._vectors.working cimport DirectionTotals
from ..records cimport DIFFERENCES, Line, Step
from .formulas cimport Products

cdef double OVERSIZE = 3e3  # tuned on the mid_size benchmark, where 1e3 to 1e4 do about as well


cdef inline double oversize(Dense h) noexcept nogil:
    """The factor on the first H. Finite differences take no predicted steps to correct it."""
    return 1 if h.settings.differenced == DIFFERENCES else OVERSIZE


cdef void learn(Dense h, const Step* last) noexcept nogil:
    cdef Pair pair = h.matrix.measure_pair()
    if not (pair.sy > 0 and 0 < pair.yhy < INFINITY):  # a step cut short may show no curvature
        return
    cdef double factor = 1
    if not h.has_pair:
        factor = oversize(h) * (pair.sy / pair.yhy if h.preconditioner.function
                                else pair.shs / pair.sy)
    elif last.learnt and not last.is_projected:
        factor = fmax(1 / last.curvature, 1)  # s'H^-1 s / s'y
    h.matrix.update(pair, factor)
    h.has_pair = True


@cython.final
cdef class Dense(InverseHessian):
    cdef void take_over(self, LimitedMemory memory) noexcept nogil:
        """Start the matrix from the pairs of L-BFGS."""
        cdef Py_ssize_t age
        cdef Pair pair
        self.has_matrix = self.has_pair = memory.pairs.count > 0
        if not self.has_matrix:
            return
        self.matrix.start_from(self.preconditioner, memory.pairs)
        self.matrix.scale(oversize(self) * memory.scale)
        for age in range(memory.pairs.count - 1, -1, -1):
            self.matrix.take_pair(memory.pairs, memory.slot_aged(age))
            pair = self.matrix.measure_pair()
            if pair.sy > 0:
                self.matrix.update(pair, 1)

    cdef void start_from(self, Hessian measured) noexcept nogil:
        write_inverse(measured, self.matrix)
        self.has_matrix = self.has_pair = True

    cdef bint needs_products(self) noexcept nogil:
        return not self.has_matrix

    cdef bint can_direct(self, const Step* last) noexcept nogil:
        return self.has_matrix or last.sy > 0

    cdef Line direct(self, const Step* last, const Products* products,
                     double longest) noexcept nogil:
        cdef Line line
        memset(&line, 0, sizeof(Line))
        if not self.has_matrix:
            self.matrix.start_from(self.preconditioner, None)
            self.has_matrix = True
        if last.step != 0:
            self.matrix.take_step(last.step)
            learn(self, last)
        line.h_length2, line.length = self.matrix.apply(), self.matrix.length()
        if not (line.h_length2 > 0 and 0 < line.length < self.vectors.sweep.precision.most):
            return line
        line.first_step = fmin(1, longest / line.length)
        if last.decrease > 0:  # Nocedal and Wright's (3.60)
            line.first_step = fmin(line.first_step, 2.02 * last.decrease / line.h_length2)
        cdef DirectionTotals totals = self.matrix.begin_line(line.first_step)
        line.slope = totals.slope if self.vectors.box.is_on else -line.h_length2
        line.first_stop, line.last_stop = totals.first_stop, totals.last_stop
        line.restarted, line.learnt = not self.has_pair, True
        return line

    cdef void forget(self) noexcept nogil:
        self.has_matrix = self.has_pair = False

    cdef void retreat(self) noexcept nogil:
        """Keep the matrix, as it took many steps to learn."""

    cdef void rescale(self, Diagonal measured) noexcept nogil:
        self.matrix.start_from_scales(measured.probes.scales())
        self.has_matrix, self.has_pair = True, False

    cdef double least_ratio(self) noexcept nogil:
        """Allow far shorter predicted steps, as the matrix starts too large on purpose."""
        return 1e-3
