"""The five working vectors, and the passes over them.

A step is taken lazily: x moves in the pass that builds the next direction. y is never stored.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, fmin, isfinite, isinf, isnan, pow, sqrt

from . cimport blas
from . cimport passes
from .backend cimport (
    DD, GD, GG, GS, GY, LARGEST, LATEST, LENGTH2, OLD_GS, SLOPE, SOONEST, SS, STOPPED, SY, YY,
    chosen_kernels,
)
from .box cimport Range
from .entries cimport at, fill, get, of, past, put
from .sweep cimport BLOCK_LENGTH


cdef inline Point point_in(Vectors v, Block block, double step) noexcept nogil:
    return Point(x=&v.x[block.start, 0], d=&v.d[block.start, 0], step=step)


cdef inline Entries incoming_entries(Vectors v) noexcept nogil:
    return Entries(<void*>v.incoming, v.sweep.precision.is_single)


cdef void clear_block(Vectors v, Block block, double* totals) noexcept nogil:
    fill(block.count, 0, at(v.d, block.start))


cdef void copy_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Entries out = past(v.operands.out, block.start)
    blas.copy(block.count, past(v.operands.source, block.start), out)
    blas.scale(block.count, v.operands.factor, out)


cdef void clear_fixed_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Range limits
    for i in range(block.start, block.start + block.count):
        if not isfinite(of(v.g_trial, i)):
            limits = v.box.range(i)
            if limits.lower == limits.upper:
                put(at(v.g_trial, i), 0, 0)


cdef void move_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start
    passes.move(v.fused, block.count, v.box.limits(block), v.operands.step, at(v.x, i), at(v.d, i),
                past(v.operands.out, i))


cdef void update_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start
    passes.update_direction(v.fused, block.count, v.box.limits(block), v.operands.update,
                            at(v.g, i), past(v.operands.source, i), past(v.operands.old_source, i),
                            at(v.x, i), at(v.d, i), at(v.x_trial, i), totals)


cdef void measure_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start
    passes.measure(v.fused, block.count, v.box.limits(block), point_in(v, block, v.operands.step),
                   past(v.operands.source, i), at(v.g_trial, i), at(v.g, i), totals)


cdef void interpolate_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start
    passes.interpolate(v.fused, block.count, v.box.limits(block),
                       point_in(v, block, v.operands.step), v.operands.factor,
                       past(v.operands.source, i), at(v.g, i), at(v.g_trial, i), totals)


cdef void power_sum_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef double[BLOCK_LENGTH] scratch
    cdef Entries g = v.projected(block, v.operands.step, v.g_trial, scratch)
    cdef Py_ssize_t i
    for i in range(block.count):
        totals[0] += pow(fabs(get(g, i)) * v.operands.factor, v.operands.exponent)


cdef void least_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(block.count):
        totals[0] = max(totals[0], 1 / fabs(get(at(v.g_trial, block.start), i)))


cdef double* total(Vectors v, Task task, Py_ssize_t sums, Py_ssize_t maxima) noexcept nogil:
    cdef double* totals = v.sweep.run(task, v, sums, maxima)
    v.sweep.combine(totals, sums, maxima)
    return totals


cdef void size_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Entries x = at(v.x, block.start)
    totals[0] += blas.dot(block.count, x, x)
    totals[1] += block.count
    totals[2] = max(totals[2], blas.largest_magnitude(block.count, x))


cdef InnerProducts measure_with(Vectors v, Task task, double f) noexcept nogil:
    """Run a pass that measures a gradient, and total its inner products over the ranks."""
    cdef double* totals = v.sweep.run(task, v, LARGEST, 1)
    totals[LARGEST + 1] = f  # so that all ranks get the same f, even if only one met a NaN
    v.sweep.combine(totals, LARGEST, 2)
    return InnerProducts(f=totals[LARGEST + 1], gd=totals[GD], gg=totals[GG], gy=totals[GY],
                         yy=totals[YY], dd=totals[DD],
                         largest=NAN if isnan(totals[GG]) else totals[LARGEST],
                         is_projected=totals[STOPPED] > 0, old_gs=totals[OLD_GS], gs=totals[GS],
                         sy=totals[SY], ss=totals[SS])


@cython.final
cdef class Vectors:
    def __init__(self, Sweep sweep):
        self.sweep = sweep
        self.fused = chosen_kernels(sweep.precision.is_single)
        self.box = Box(sweep)
        self.x = sweep.new_vector()
        self.g = sweep.new_vector()
        self.d = sweep.new_vector()
        self.x_trial = sweep.new_vector()
        self.g_trial = sweep.new_vector()

    cdef Size take_start(self) noexcept nogil:
        """x = x_trial = the incoming x0, moved into the box, and d = g = 0."""
        self.box.is_narrowed = False
        self.take_point()
        self.clear_direction()
        self.copy(at(self.d, 0), 1, at(self.g, 0))
        cdef Size size = self.size()
        self.box.is_on = size.extent > 0
        if self.box.is_on and isfinite(size.largest):
            self.take_step(0)
            size = self.size()
        self.place_trial_at_iterate()
        return size

    cdef void take_point(self) noexcept nogil:
        self.copy(incoming_entries(self), 1, at(self.x, 0))

    cdef InnerProducts take_gradient(self, double f, double step, double unit) noexcept nogil:
        """Measure the incoming gradient, at x + step d. If it is g_trial, nothing is copied."""
        cdef InnerProducts dots = self.measure(f, step, incoming_entries(self), unit)
        if self.box.is_on and isfinite(dots.f) and isnan(dots.largest):
            self.clear_fixed_slopes(at(self.g_trial, 0))
            return self.measure(f, step, at(self.g_trial, 0), 1)
        return dots

    cdef InnerProducts rescale_trial_gradient(self, double f, double factor) noexcept nogil:
        """Multiply g_trial, which must be the gradient at x, by `factor`, and measure it."""
        return self.measure(f, 0, at(self.g_trial, 0), factor)

    cdef double gap_to_bounds(self) noexcept nogil:
        return self.box.widest_gap(self.x) if self.box.is_narrowed else 0

    cdef void narrow_box(self) noexcept nogil:
        self.box.narrow(self.x)

    cdef void place_trial(self, double step) noexcept nogil:
        self.move(step, at(self.x_trial, 0))

    cdef void place_trial_at_iterate(self) noexcept nogil:
        self.copy(at(self.x, 0), 1, at(self.x_trial, 0))

    cdef void take_step(self, double step) noexcept nogil:
        self.move(step, at(self.x, 0))

    cdef void clear_direction(self) noexcept nogil:
        self.sweep.run(<Task>clear_block, self)

    cdef void copy(self, Entries source, double factor, Entries out) noexcept nogil:
        """out = factor source"""
        if source.data != out.data or factor != 1:
            self.operands.source, self.operands.factor, self.operands.out = source, factor, out
            self.sweep.run(<Task>copy_block, self)

    cdef void clear_fixed_slopes(self, Entries source) noexcept nogil:
        """g_trial = source, with 0 wherever a variable is fixed and its slope is not finite."""
        self.copy(source, 1, at(self.g_trial, 0))
        self.sweep.run(<Task>clear_fixed_block, self)

    cdef void write_pair(self, double step, double* s, double* y) noexcept nogil:
        """Write the pair (s, y) of the step that x is about to take.

        In a box, s is clipped, and y is 0 for each variable that does not move.
        """
        cdef Py_ssize_t i
        cdef Range limits
        for i in range(self.sweep.n):
            s[i], y[i] = step * of(self.d, i), of(self.g, i) - of(self.g_trial, i)
        for i in range(self.sweep.n if self.box.is_on else 0):
            limits = self.box.range_in_force(i)
            s[i] = min(max(s[i], limits.lower - of(self.x, i)), limits.upper - of(self.x, i))
            y[i] = y[i] if s[i] != 0 and isfinite(y[i]) else 0

    cdef void move(self, double step, Entries out) noexcept nogil:
        """out = x + step d"""
        self.operands.step, self.operands.out = step, out
        self.sweep.run(<Task>move_block, self, 0, 0, backwards=True)

    cdef DirectionTotals update_direction(self, DirectionUpdate by, Entries p,
                                          Entries p_old) noexcept nogil:
        """Take the pending step, set d = -p + beta d - theta (p - p_old), and place a trial."""
        self.operands.update, self.operands.source, self.operands.old_source = by, p, p_old
        return self.build_direction(<Task>update_block, self, False)

    cdef DirectionTotals build_direction(self, Task task, object owner,
                                         bint needs_length) noexcept nogil:
        if not (self.box.is_on or needs_length):
            self.sweep.run(task, owner, 0, 0, backwards=True)
            return DirectionTotals(dd=0, slope=0, first_stop=0, last_stop=0)
        cdef double* totals = self.sweep.run(task, owner, 2, 2, backwards=True)
        self.sweep.combine(totals, 2, 2)
        return DirectionTotals(dd=totals[LENGTH2], slope=totals[SLOPE], first_stop=totals[SOONEST],
                               last_stop=1 / totals[LATEST] if self.box.is_on else 0)

    cdef Entries projected(self, Block block, double step, Vector g,
                           void* scratch) noexcept nogil:
        """A block of g, the gradient at x + step d, with zeros for the active variables."""
        return passes.project(self.fused, block.count, self.box.limits(block),
                              point_in(self, block, step), at(g, block.start), scratch)

    cdef InnerProducts measure(self, double f, double step, Entries source,
                               double unit) noexcept nogil:
        """Set g_trial = unit source, and measure it."""
        if unit != 1:
            self.copy(source, unit, at(self.g_trial, 0))
            source = at(self.g_trial, 0)
        self.operands.source, self.operands.step = source, step
        return measure_with(self, <Task>measure_block, f)

    cdef InnerProducts interpolate(self, double f, double step, Entries source,
                                   double ratio) noexcept nogil:
        """Set g_trial = g + ratio (source - g), and measure it. gd and dd are left at 0."""
        self.operands.source, self.operands.factor, self.operands.step = source, ratio, step
        return measure_with(self, <Task>interpolate_block, f)

    cdef double trial_norm(self, const InnerProducts* dots, double step,
                           double order) noexcept nogil:
        if order == INFINITY or not 0 < dots.largest < INFINITY:
            return dots.largest
        if order == 2:
            return sqrt(dots.gg)
        self.operands.step = step
        if order == -INFINITY:
            return 1 / total(self, <Task>least_block, 0, 1)[0]
        self.operands.factor, self.operands.exponent = 1 / dots.largest, order
        return dots.largest * pow(total(self, <Task>power_sum_block, 1, 0)[0], 1 / order)

    cdef Size size(self) noexcept nogil:
        cdef double* totals = self.sweep.run(<Task>size_block, self, 2, 1)
        totals[3] = self.box.extent
        self.sweep.combine(totals, 2, 2)
        cdef Size size = Size(norm=sqrt(totals[0]), count=totals[1], largest=totals[2],
                              extent=totals[3])
        if isnan(size.norm):
            size.largest = NAN
        elif isinf(size.norm) or size.norm < size.largest:  # the squares over- or underflowed
            size.norm = fmin(size.largest * sqrt(size.count), 1e308)
        return size

    cdef void adopt_trial_gradient(self) noexcept nogil:
        self.g, self.g_trial = self.g_trial, self.g
