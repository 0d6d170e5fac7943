"""Linear conjugate gradients on the Hessian, which a probe multiplies by the direction in d.

From g, they add up the Newton decrement. From a random vector they are the Lanczos method: the
residual cannot vanish unless the Hessian is positive definite. The solution is never stored.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan, sqrt
from libc.stdint cimport int64_t

from ..entries cimport at, fill, get, of, put
from ..sweep cimport Block, Task
from ..working cimport Vectors
from .probes cimport is_active, room_for, pseudo_random, total


# The mean of a random start. In a mesh or a graph the softest mode has one sign.
cdef double MEAN = 1
cdef int INVERSE_ITERATIONS = 3


cdef union Bits:
    double number
    int64_t word


cdef inline double scale_of(Krylov k, Py_ssize_t i) noexcept nogil:
    """The scale of a variable; or 0 if it is flat, active, or too near a bound to move both ways.
    """
    cdef double scale = k.at.scale if k.scales.data == k.residual.data else get(k.scales, i)
    if scale > 0 and k.probes.vectors.box.is_on:
        if is_active(k.probes, i) or min(room_for(k.probes, i, -1),
                                         room_for(k.probes, i, 1)) < 2 * k.at.move * scale:
            return 0
    return max(scale, 0)


cdef inline double product(Krylov k, Py_ssize_t i) noexcept nogil:
    """Entry i of Hd, times the step of the probe."""
    return get(k.probes.g_probe, i) - of(k.probes.vectors.g, i)


cdef inline bint is_marked(Krylov k, Py_ssize_t i) noexcept nogil:
    return of(k.probes.vectors.d, i) != 0


cdef bint is_repeated(Vectors v, double x) noexcept nogil:
    """Look x up, and enter it, in a hash table that takes the two free trial vectors."""
    cdef Entries[2] table = [at(v.x_trial, 0), at(v.g_trial, 0)]
    cdef Py_ssize_t slots = 2 * v.sweep.n
    cdef Bits bits
    bits.number = x
    cdef double key = pseudo_random(bits.word ^ bits.word >> 32) + 1
    cdef Py_ssize_t slot = <Py_ssize_t>(key * v.sweep.n)
    cdef double found
    while True:
        slot = (slot + 1) % slots
        found = get(table[slot & 1], slot >> 1)
        if found == x or isnan(found):
            put(table[slot & 1], slot >> 1, x)
            return found == x


cdef double mark_symmetric(Krylov k, Vectors v) noexcept nogil:
    """Mark in d the variables that have no slope, or that mirror another. Return how many.

    A run reaches a saddle only if a symmetry has kept it there, and the way out is among these. A
    large run seeks no equal ones, as that would cost it several steps.
    """
    cdef Py_ssize_t i
    cdef double count = 0
    if k.probes.is_small:
        fill(v.sweep.n, NAN, at(v.x_trial, 0))
        fill(v.sweep.n, NAN, at(v.g_trial, 0))
    for i in range(v.sweep.n):
        put(at(v.d, i), 0, (k.probes.is_small and is_repeated(v, fabs(of(v.x, i)))
                            or of(v.g, i) == 0) and scale_of(k, i) > 0)
        count += of(v.d, i)
    return count


cdef void start_block(Krylov k, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double scale, r
    for i in range(block.start, block.start + block.count):
        scale, r = scale_of(k, i), 0
        if scale:
            r = (MEAN + pseudo_random(~i) * (k.weight if is_marked(k, i) else 1)
                 if k.is_random else of(k.probes.vectors.g, i) * scale)
        put(k.residual, i, r)
        put(at(k.probes.vectors.d, i), 0, 0)
        totals[0] += r * r


cdef void load_block(Krylov k, Block block, double* totals) noexcept nogil:
    """d = the residual in the units of a gradient, for the preconditioner."""
    cdef Py_ssize_t i
    cdef double scale
    for i in range(block.start, block.start + block.count):
        scale = scale_of(k, i)
        put(at(k.probes.vectors.d, i), 0, k.weight * get(k.residual, i) / scale if scale else 0)


cdef void unload_block(Krylov k, Block block, double* totals) noexcept nogil:
    """The residual = the preconditioner's product, scaled."""
    cdef Py_ssize_t i
    cdef double scale, r
    for i in range(block.start, block.start + block.count):
        scale = scale_of(k, i)
        r = of(k.probes.vectors.x_trial, i) / scale if scale else 0
        put(k.residual, i, r)
        totals[0] += r * r


cdef void direction_block(Krylov k, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double scale, d
    for i in range(block.start, block.start + block.count):
        scale = scale_of(k, i)
        d = k.weight * of(k.probes.vectors.d, i) - k.at.factor * get(k.residual, i) * scale
        put(at(k.probes.vectors.d, i), 0, d)
        totals[0] += d * d
        if fabs(d) > totals[1] * scale:
            totals[1] = fabs(d) / scale


cdef void curvature_block(Krylov k, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double d
    for i in range(block.start, block.start + block.count):
        d = of(k.probes.vectors.d, i)
        if d:
            totals[0] += d * product(k, i)
            totals[1] += (d / scale_of(k, i)) ** 2


cdef void residual_block(Krylov k, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double scale, r
    for i in range(block.start, block.start + block.count):
        scale = scale_of(k, i)
        r = get(k.residual, i) + k.weight * scale * product(k, i) if scale else 0
        put(k.residual, i, r)
        totals[0] += r * r


cdef inline void point_at(Krylov k, const Iteration* it) noexcept nogil:
    k.at, k.scales, k.residual = it[0], k.probes.scales(), k.probes.residual()


cdef double* run(Krylov k, Task task, const Iteration* it, Py_ssize_t sums,
                 Py_ssize_t maxima=0) noexcept nogil:
    point_at(k, it)
    return total(k.probes, task, k, sums, maxima)


cdef void update_direction(Krylov k, Iteration* it, double beta) noexcept nogil:
    k.weight = beta
    k.probes.leave_line()
    cdef double* totals = run(k, <Task>direction_block, it, 1, 1)
    it.length, it.step = sqrt(totals[0]), it.move / totals[1]


@cython.final
cdef class Krylov:
    def __init__(self, Probes probes):
        self.probes = probes

    cdef bint overwrites_scales(self) noexcept nogil:
        """Whether the residual shares the scales' vector. `is_small` covers a rank without any."""
        return not self.probes.is_small and self.probes.scales().data == self.probes.residual().data

    cdef void begin(self, Iteration* it, bint is_random) noexcept nogil:
        """Start from g, or from a random vector. The caller sets `scale` and `move`."""
        self.is_random = is_random
        self.probes.leave_line()
        if is_random:
            point_at(self, it)
            it.symmetric = mark_symmetric(self, self.probes.vectors)
            self.weight = sqrt(self.probes.vectors.sweep.n / max(it.symmetric, 1))
            self.probes.vectors.sweep.combine(&it.symmetric, 1, 0)
        it.residual = run(self, <Task>start_block, it, 1)[0]
        it.factor = it.move / sqrt(it.residual) if it.residual > 0 else 0
        update_direction(self, it, 0)

    cdef bint begin_at_softest(self, Iteration* it) noexcept nogil:
        """Bring a random start towards the preconditioner's softest mode, by inverse iteration.

        That takes no evaluation. Return False if the preconditioner fails.
        """
        for _ in range(INVERSE_ITERATIONS):
            self.weight = 1 / sqrt(it.residual)
            run(self, <Task>load_block, it, 0)
            if not self.built.apply():
                return False
            it.residual = run(self, <Task>unload_block, it, 1)[0]
            if not 0 < it.residual < INFINITY:
                return False
        it.factor = it.move / sqrt(it.residual)
        update_direction(self, it, 0)
        return True

    cdef void measure(self, Iteration* it) noexcept nogil:
        """Set the curvature and the gain from the latest probe."""
        cdef double* totals = run(self, <Task>curvature_block, it, 2)
        it.quadratic = totals[0] / self.probes.step
        it.curvature = it.quadratic / totals[1]
        it.gain = (it.factor * it.residual) ** 2 / it.quadratic

    cdef void advance(self, Iteration* it) noexcept nogil:
        """Go on to the next direction, once the curvature has proved positive."""
        cdef double before = it.residual
        self.weight = it.gain / (before * it.factor * self.probes.step)
        it.residual = run(self, <Task>residual_block, it, 1)[0]
        update_direction(self, it, it.residual / before)
