"""What all probes share. A probe is a trial x + step d that measures f, and is no step of the run.

The scale of a variable is 1 / sqrt(H_ii). It is stored with a minus sign while no probe has found
f to be quadratic in that variable. One for which it stays so is called flat.

An active variable is one that g presses against a bound.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, exp, fabs, isinf, log, sqrt

from ..box cimport Range
from ..entries cimport at, get, of, put
from ..precision cimport LAST_PLACES
from ..sweep cimport Block

cdef double AMPLE_ROOM = 1e3  # room for this many times a move leaves room for longer probes

cdef double NEAR_BOUND = 1e-6  # as a share of x. At a minimum, g is tiny however far the bound is.


cdef double* total(Probes p, Task task, object owner, Py_ssize_t sums,
                   Py_ssize_t maxima=0) noexcept nogil:
    cdef double* totals = p.vectors.sweep.run(task, owner, sums, maxima)
    p.vectors.sweep.combine(totals, sums, maxima)
    return totals


cdef double way_to(Probes p, Py_ssize_t i, Target target) noexcept nogil:
    if target == ASIDE:
        return within_box(p, i, size_of(p, i) * (0.5 + fabs(pseudo_random(i)) / 2))
    if target == THE_ORIGIN:
        return -of(p.vectors.x, i)
    return of(p.storage, 2 * p.vectors.sweep.n + i) - of(p.vectors.x, i) if p.has_start else 0


cdef double room_in_box(Probes p, Py_ssize_t i, double move) noexcept nogil:
    cdef Range limits = p.vectors.box.range(i)
    return of(p.vectors.x, i) - limits.lower if move < 0 else limits.upper - of(p.vectors.x, i)


cdef double within_box(Probes p, Py_ssize_t i, double move) noexcept nogil:
    """Reverse a move that heads for a near bound, and go at most halfway to any bound."""
    if not p.vectors.box.is_on:
        return move
    cdef double ahead = room_for(p, i, move), behind = room_for(p, i, -move)
    if ahead < AMPLE_ROOM * fabs(move) and behind > ahead:
        move, ahead = -move, behind
    return copysign(min(fabs(move), ahead / 2), move)


cdef bint is_on_bound(Probes p, Py_ssize_t i) noexcept nogil:
    """Whether a variable is active, or so near the bound that g points to that it may as well be.
    """
    cdef double g = of(p.vectors.g, i), room = room_for(p, i, -g)
    if g == 0:
        return room == 0 == room_for(p, i, -1)
    return room <= max(min(p.slack / fabs(g), NEAR_BOUND * size_of(p, i)),
                       LAST_PLACES * p.vectors.sweep.precision.epsilon * fabs(of(p.vectors.x, i)))


cdef void describe_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double move
    for i in range(block.start, block.start + block.count):
        move = of(p.vectors.d, i)
        if move != 0:  # an active variable's entry of g may be infinite
            totals[0] += of(p.vectors.g, i) * move
            totals[1] += move * move
            totals[2] += fabs(of(p.vectors.g, i) * of(p.vectors.x, i))
            totals[4] = max(totals[4], fabs(move))
        if move != 0 and p.vectors.box.is_on:
            totals[3] = max(totals[3], fabs(move) / room_for(p, i, move))
            totals[5] = totals[5] or room_for(p, i, -move) < INFINITY


cdef void flat_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entries scales = p.scales()
    for i in range(block.start, block.start + block.count):
        put(at(p.vectors.d, i), 0,
            way_to(p, i, p.target) if get(scales, i) < 0 and not is_active(p, i) else 0)


cdef void active_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double g, move, least = max(1e5 * DBL_EPSILON, 100 * p.vectors.sweep.precision.epsilon)
    for i in range(block.start, block.start + block.count):
        g, move = of(p.vectors.g, i), 0
        if is_active(p, i) and 0 < fabs(g) < INFINITY:
            move = min(p.rise / fabs(g), p.share * size_of(p, i))
            move = min(max(move, least * fabs(of(p.vectors.x, i))), room_for(p, i, g) / AMPLE_ROOM)
        put(at(p.vectors.d, i), 0, as_made(p, i, copysign(move, g)))


cdef void outward_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double x, step
    cdef Entries scales = p.scales()
    for i in range(block.start, block.start + block.count):
        x = -way_to(p, i, THE_START if p.has_start else THE_ORIGIN)
        step = fabs(of(p.vectors.g, i) * get(scales, i) * get(scales, i)) if p.share else 0
        put(at(p.vectors.d, i), 0,
            x if isinf(room_for(p, i, x)) and step >= p.share * fabs(x) else 0)


cdef void name(Probes p, Py_ssize_t i) noexcept nogil:
    cdef int k
    for k in range(MOST_NAMED):
        if p.named[k] < 0 or p.named[k] == i:
            p.named[k] = i
            return


cdef ProbeDirection set_direction_by(Probes p, Task task) noexcept nogil:
    p.leave_line()
    p.vectors.sweep.run(task, p)
    return p.describe()


@cython.final
cdef class Probes:
    def __init__(self, Best best):
        self.vectors, self.best, self.storage = best.vectors, best, None
        self.forget_runaways()
        if self.vectors.sweep.n <= MOST_WITH_STORAGE:
            self.storage = self.vectors.sweep.new_vector(3 * self.vectors.sweep.n)

    cdef double spread_of_gradient(self) noexcept nogil:
        """max|g| over the geometric mean of the entries above rounding. Not for MPI."""
        cdef Py_ssize_t i
        cdef double size, logs = 0, count = 0, largest = 0
        for i in range(self.vectors.sweep.n):
            size = fabs(of(self.vectors.g, i))
            largest = max(largest, size if size < INFINITY else 0)
        for i in range(self.vectors.sweep.n):
            size = fabs(of(self.vectors.g, i))
            if LEAST_PLACES * DBL_EPSILON * largest < size < INFINITY:
                logs, count = logs + log(size), count + 1
        return largest / exp(logs / count) if count else 1

    cdef void keep_start(self) noexcept nogil:
        self.has_start = self.is_small
        if self.is_small:
            self.vectors.copy(at(self.vectors.x, 0), 1, at(self.storage, 2 * self.vectors.sweep.n))

    cdef Entries scales(self) noexcept nogil:
        """Where the scales are stored. In a run of six vectors, the residual overwrites them."""
        if self.is_small:
            return at(self.storage, 0)
        return at(self.best.x, 0) if self.best.x is not None else at(self.best.g, 0)

    cdef Entries residual(self) noexcept nogil:
        return at(self.storage, self.vectors.sweep.n) if self.is_small else at(self.best.g, 0)

    cdef void leave_line(self) noexcept nogil:
        """Call this before d changes, as the best point may lie on the line."""
        self.best.leave_line(self.f, self.norm)

    cdef void take(self, double step, bint is_best) noexcept nogil:
        """Take the trial at `step` as the latest probe."""
        self.step, self.g_probe = step, self.best.latest_gradient(is_best)

    cdef ProbeDirection describe(self) noexcept nogil:
        cdef double* totals = total(self, <Task>describe_block, self, 3, 3)
        cdef double length = totals[4] if sqrt(totals[1]) < totals[4] else sqrt(totals[1])
        return ProbeDirection(slope=totals[0], length=length, room=0.5 / totals[3],
                              resolution=self.vectors.sweep.precision.epsilon * totals[2],
                              is_open_behind=not totals[5])

    cdef ProbeDirection flat_direction(self, Target target) noexcept nogil:
        """d = the way to the target for all the flat variables."""
        self.target = target
        return set_direction_by(self, <Task>flat_block)

    cdef ProbeDirection inward_direction(self, double rise, double share) noexcept nogil:
        """Send each active variable into the box, far enough for f to rise this much if g is right.

        None goes beyond this share of its size.
        """
        self.rise, self.share = rise, share
        return set_direction_by(self, <Task>active_block)

    cdef ProbeDirection outward_direction(self, double least_step) noexcept nogil:
        """d = x - x0, or x if x0 is not kept.

        A variable stays if a bound is in its way, or g_i / H_ii is under this share of d_i.
        """
        self.share = least_step
        return set_direction_by(self, <Task>outward_block)

    cdef void forget_runaways(self) noexcept nogil:
        cdef int k
        for k in range(MOST_NAMED):
            self.named[k] = -1

    cdef int64_t name_runaways(self, double least_share) noexcept nogil:
        """Name the variables that d moves by this share of its largest entry, and count them.

        A variable that has never moved, and has no slope, may as well be unused.
        """
        cdef double least = least_share * total(self, <Task>describe_block, self, 3, 3)[4]
        cdef double[2] count = [0, 0]
        cdef Py_ssize_t i
        for i in range(self.vectors.sweep.n):
            if fabs(of(self.vectors.d, i)) > least and (
                    self.target == THE_START or of(self.vectors.g, i) != 0):
                count[0] += 1
                name(self, i)
        self.vectors.sweep.combine(count, 1, 0)
        return <int64_t>count[0]
