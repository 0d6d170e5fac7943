"""The five working vectors, and the passes over them.

A step is taken lazily: x moves in the pass that builds the next direction. y is never stored.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, fmin, isinf, isnan, pow, sqrt
from libc.string cimport memset

from . cimport blas
from . cimport passes
from .backend cimport DD, GD, GG, GY, LARGEST, YY, chosen_kernels
from .sweep cimport Block, Task, new_vector


cdef void clear_block(Vectors v, Block block, double* totals) noexcept nogil:
    memset(v.operands.out + block.start, 0, block.count * sizeof(double))


cdef void copy_block(Vectors v, Block block, double* totals) noexcept nogil:
    blas.copy(block.count, v.operands.source + block.start, v.operands.out + block.start)
    blas.scale(block.count, v.operands.factor, v.operands.out + block.start)


cdef void move_block(Vectors v, Block block, double* totals) noexcept nogil:
    passes.move(v.fused, block, v.operands.factor, v.x, v.d, v.operands.out)


cdef void turn_block(Vectors v, Block block, double* totals) noexcept nogil:
    passes.turn(v.fused, block, v.operands.turn, v.operands.source + block.start,
                v.operands.old_source + block.start, v.x, v.d, v.x_trial)


cdef void measure_block(Vectors v, Block block, double* totals) noexcept nogil:
    passes.measure(v.fused, block, v.operands.source, v.g_trial, v.g, v.d, totals)


cdef void interpolate_block(Vectors v, Block block, double* totals) noexcept nogil:
    passes.interpolate(v.fused, block, v.operands.factor, v.operands.source, v.g, v.g_trial, totals)


cdef void power_sum_block(Vectors v, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(block.start, block.start + block.count):
        totals[0] += pow(fabs(v.g_trial[i]) * v.operands.factor, v.operands.exponent)


cdef void size_block(Vectors v, Block block, double* totals) noexcept nogil:
    totals[0] += blas.dot(block.count, &v.x[block.start], &v.x[block.start])
    totals[1] += block.count
    totals[2] = max(totals[2], blas.largest_magnitude(block.count, &v.x[block.start]))


cdef Reading read(Vectors v, Task task, double f) noexcept nogil:
    cdef double* totals = v.sweep.run(task, v, LARGEST, 1)
    totals[LARGEST + 1] = f  # so that ranks share one f, even if one alone met a NaN
    v.sweep.combine(totals, LARGEST, 2)
    return Reading(f=totals[LARGEST + 1], gd=totals[GD], gg=totals[GG], gy=totals[GY],
                   yy=totals[YY], dd=totals[DD],
                   largest=NAN if isnan(totals[GG]) else totals[LARGEST])


@cython.final
cdef class Vectors:
    def __init__(self, Sweep sweep):
        self.sweep = sweep
        self.fused = chosen_kernels()
        self.x = new_vector(sweep.n)
        self.g = new_vector(sweep.n)
        self.d = new_vector(sweep.n)
        self.x_trial = new_vector(sweep.n)
        self.g_trial = new_vector(sweep.n)

    cdef void take_start(self) noexcept nogil:
        """x = x_trial = the offered x0, and d = g = 0."""
        self.take_point()
        self.place_trial_at_iterate()
        self.clear_direction()
        self.copy(&self.d[0], 1, &self.g[0])

    cdef void take_point(self) noexcept nogil:
        self.copy(self.offered, 1, &self.x[0])

    cdef Reading take_gradient(self, double f, double unit) noexcept nogil:
        """Measure the offered gradient. It may be g_trial itself, which saves a copy."""
        return self.measure(f, self.offered, unit)

    cdef Reading rescale_trial_gradient(self, double f, double factor) noexcept nogil:
        return self.measure(f, &self.g_trial[0], factor)

    cdef void place_trial(self, double step) noexcept nogil:
        self.move(step, &self.x_trial[0])

    cdef void place_trial_at_iterate(self) noexcept nogil:
        self.copy(&self.x[0], 1, &self.x_trial[0])

    cdef void take_step(self, double step) noexcept nogil:
        self.move(step, &self.x[0])

    cdef void clear_direction(self) noexcept nogil:
        self.operands.out = &self.d[0]
        self.sweep.run(<Task>clear_block, self)

    cdef void copy(self, const double* source, double factor, double* out) noexcept nogil:
        """out = factor source"""
        if source != out or factor != 1:
            self.operands.source, self.operands.factor, self.operands.out = source, factor, out
            self.sweep.run(<Task>copy_block, self)

    cdef void move(self, double step, double* out) noexcept nogil:
        """out = x + step d"""
        self.operands.factor, self.operands.out = step, out
        self.sweep.run(<Task>move_block, self, 0, 0, backwards=True)

    cdef void turn(self, Turn by, const double* p, const double* p_old) noexcept nogil:
        """Take the pending step, set d = -p + beta d - theta (p - p_old), and place a trial."""
        self.operands.turn, self.operands.source, self.operands.old_source = by, p, p_old
        self.sweep.run(<Task>turn_block, self, 0, 0, backwards=True)

    cdef Reading measure(self, double f, const double* source, double unit) noexcept nogil:
        """Set g_trial = unit source, and measure it."""
        if unit != 1:
            self.copy(source, unit, &self.g_trial[0])
            source = &self.g_trial[0]
        self.operands.source = source
        return read(self, <Task>measure_block, f)

    cdef Reading interpolate(self, double f, const double* source, double ratio) noexcept nogil:
        """Set g_trial = g + ratio (source - g), and measure it. gd and dd are left at 0."""
        self.operands.source, self.operands.factor = source, ratio
        return read(self, <Task>interpolate_block, f)

    cdef double trial_norm(self, const Reading* reading, double order) noexcept nogil:
        if order == INFINITY or not 0 < reading.largest < INFINITY:
            return reading.largest
        if order == 2:
            return sqrt(reading.gg)
        self.operands.factor, self.operands.exponent = 1 / reading.largest, order
        cdef double* totals = self.sweep.run(<Task>power_sum_block, self, 1)
        self.sweep.combine(totals, 1, 0)
        return reading.largest * pow(totals[0], 1 / order)

    cdef Size size(self) noexcept nogil:
        cdef double* totals = self.sweep.run(<Task>size_block, self, 2, 1)
        self.sweep.combine(totals, 2, 1)
        cdef Size size = Size(norm=sqrt(totals[0]), count=totals[1], largest=totals[2])
        if isnan(size.norm):
            size.largest = NAN
        elif isinf(size.norm) or size.norm < size.largest:  # the squares left the range
            size.norm = fmin(size.largest * sqrt(size.count), 1e308)
        return size

    cdef void adopt_trial_gradient(self) noexcept nogil:
        self.g, self.g_trial = self.g_trial, self.g
