from ..operators.dense cimport Matrix
from ..working cimport DirectionTotals
from .hessian cimport Hessian
from .probes cimport ProbeDirection


cdef struct Totals:
    double decrement    # the decrement over the curved directions
    double flat_gain    # the sum of slope times reach, over the flat directions
    double valley_gain  # the same, over those that may be the floor of a curved valley
    double step         # the most that Newton's step moves a variable, relative to its size
    Py_ssize_t flat     # the number of flat directions
    double least        # the least eigenvalue, if it is negative
    bint inflates_x     # Newton's step makes x far larger, though f falls faster as x shrinks


cdef Totals sum_up(Hessian h, double negligible, double most_fall, double typical) noexcept nogil
cdef void write_inverse(Hessian h, Matrix inverse) noexcept nogil
cdef ProbeDirection describe_step(Hessian h) noexcept nogil
cdef DirectionTotals begin_line(Hessian h, double first) noexcept nogil
