"""The inverse of the Hessian that a convergence test has just measured, for one Newton step.

It serves where the options rule out dense BFGS, which would go on from that matrix.
"""

cimport cython
from libc.math cimport fmin

from ..._vectors.curvature.newton_step cimport describe_step, begin_line
from ..._vectors.working cimport DirectionTotals
from ..records cimport Line, Step
from .formulas cimport Products


@cython.final
cdef class Newton(InverseHessian):
    def __init__(self, Hessian measured):
        self.measured = measured

    cdef bint can_direct(self, const Step* last) noexcept nogil:
        self.step = describe_step(self.measured)
        return self.step.slope < 0 and 0 < self.step.length < self.vectors.sweep.precision.most

    cdef Line direct(self, const Step* last, const Products* products,
                     double longest) noexcept nogil:
        """Place Newton's step. `learnt` is left as it is, for the H that takes the next step."""
        cdef double first = fmin(1, longest / self.step.length)
        cdef DirectionTotals totals = begin_line(self.measured, first)
        return Line(
            slope=totals.slope if totals.slope < 0 else self.step.slope, h_length2=-self.step.slope,
            length=self.step.length, first_step=first, restarted=True,
            learnt=self.state.line.learnt, first_stop=totals.first_stop, last_stop=totals.last_stop)
