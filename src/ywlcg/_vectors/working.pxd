from .backend cimport DirectionUpdate, Kernels, Point
from .box cimport Box
from .entries cimport Entries, Vector
from .sweep cimport Block, Sweep, Task


# The inner products of a new gradient g, with y = g - the iterate's gradient.
# In a box, csrc/kernels.h says which variables count.
cdef struct InnerProducts:
    double f  # in the caller's units; the other fields are in the engine's
    double gd
    double gg
    double gy
    double yy
    double dd
    double largest  # max|g|
    bint is_projected  # a bound has cut the step s short; only then are the fields below set
    double old_gs
    double gs
    double sy
    double ss


# What the pass that builds d computes of it. Without a box, at most dd is set.
cdef struct DirectionTotals:
    double dd
    double slope       # g'd
    double first_stop  # 1 / the step at which the first variable reaches a limit
    double last_stop   # 1 / the step at which the last one does


# The arguments of the pass in progress.
cdef struct Operands:
    double step
    double factor
    double exponent
    Entries source
    Entries old_source
    Entries out
    DirectionUpdate update


cdef struct Size:
    double norm     # |x|
    double largest  # max|x|; not finite if an entry is not
    double count    # n, over all ranks
    double extent   # Box.extent, over all ranks; 0 if there is no box


cdef class Vectors:
    cdef Sweep sweep
    cdef const Kernels* fused
    cdef Box box
    cdef Operands operands
    cdef Vector x
    cdef Vector g
    cdef Vector d
    cdef Vector x_trial  # the engine never reads back an evaluated point, so fun may edit it
    cdef Vector g_trial  # after a step, the old g

    cdef const void* incoming  # the caller's x0 or gradient, for the next `take_` pass to read

    # The engine's passes.
    cdef Size take_start(self) noexcept nogil
    cdef void take_point(self) noexcept nogil
    cdef InnerProducts take_gradient(self, double f, double step, double unit) noexcept nogil
    cdef InnerProducts rescale_trial_gradient(self, double f, double factor) noexcept nogil
    cdef void adopt_trial_gradient(self) noexcept nogil
    cdef double gap_to_bounds(self) noexcept nogil
    cdef void narrow_box(self) noexcept nogil
    cdef void place_trial(self, double step) noexcept nogil
    cdef void place_trial_at_iterate(self) noexcept nogil
    cdef void take_step(self, double step) noexcept nogil
    cdef void clear_direction(self) noexcept nogil
    cdef double trial_norm(self, const InnerProducts* dots, double step,
                           double order) noexcept nogil
    cdef Size size(self) noexcept nogil

    # Passes for the classes that have vectors of their own.
    cdef void copy(self, Entries source, double factor, Entries out) noexcept nogil
    cdef void clear_fixed_slopes(self, Entries source) noexcept nogil
    cdef void write_pair(self, double step, double* s, double* y) noexcept nogil
    cdef void move(self, double step, Entries out) noexcept nogil
    cdef DirectionTotals update_direction(self, DirectionUpdate by, Entries p,
                                          Entries p_old) noexcept nogil
    cdef InnerProducts measure(self, double f, double step, Entries source,
                               double unit) noexcept nogil
    cdef InnerProducts interpolate(self, double f, double step, Entries source,
                                   double ratio) noexcept nogil
    cdef Entries projected(self, Block block, double step, Vector g,
                           void* scratch) noexcept nogil
    cdef DirectionTotals build_direction(self, Task task, object owner,
                                         bint needs_length) noexcept nogil
