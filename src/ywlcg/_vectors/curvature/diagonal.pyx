"""The diagonal of the Hessian, roughly, from probes that move every variable at once.

Each move is resized until f curves as much over it as over any other, so that a soft variable is
seen beside a stiff one: Sinkhorn's scaling. A variable that one probe has measured keeps its scale,
as among many variables some changes in g cancel by chance. A run makes few probes, so the loops
are plain.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt

from ..entries cimport at, get, of, put
from ..sweep cimport Block, Task
from .probes cimport (
    as_made, is_active, least_move, room_for, pseudo_random, size_of, total, within_box,
)

cdef double MOST_FACTOR = 1e4     # the most by which a move grows from one probe to the next
cdef double MOST_SOFTENING = 1.5  # the most by which a scale grows, once it is measured
cdef double CANCELLED = 3         # the factor by which neighbours may well shrink a change in g
cdef double BACK_OFF = 1e-2       # the factor on a move whose probe was not finite


cdef inline double in_range(Diagonal h, double scale) noexcept nogil:
    return min(max(scale, 1 / h.most_scale), h.most_scale) if scale == scale else 1


cdef inline double guessed(Diagonal h, Py_ssize_t i) noexcept nogil:
    if h.learnt.data:
        return in_range(h, sqrt(get(h.learnt, i) if h.is_inverse else 1 / get(h.learnt, i)))
    if h.curvature > 0:
        return in_range(h, 1 / sqrt(h.curvature))
    return in_range(h, (fabs(of(h.probes.vectors.x, i)) or h.probes.length)
                    / sqrt(h.probes.f_scale or 1))


cdef void guess_block(Diagonal h, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(block.start, block.start + block.count):
        put(h.out, i, -guessed(h, i))


cdef void summary_block(Diagonal h, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double scale, g
    for i in range(block.start, block.start + block.count):
        if is_active(h.probes, i):
            continue
        scale = guessed(h, i) if h.is_guessing else get(h.out, i)
        g = fabs(of(h.probes.vectors.g, i))
        totals[0] += 1
        totals[8] = max(totals[8], g * scale * scale / size_of(h.probes, i))
        if scale < 0:
            totals[1] += 1
            totals[2] += g * max(size_of(h.probes, i), g * scale * scale)
        else:
            totals[3] += (of(h.probes.vectors.x, i) / scale) ** 2
            totals[4] += scale * scale
            totals[5] += 1 / (scale * scale)
            totals[6] += (g * scale) ** 2
            totals[7] = max(totals[7], (g * scale) ** 2)


cdef void direction_block(Diagonal h, Block block, double* totals) noexcept nogil:
    """Move downhill, to cross any kink; and by unequal amounts, so that few changes in g cancel."""
    cdef Py_ssize_t i
    cdef double move, random, root = sqrt(h.criteria.change)
    for i in range(block.start, block.start + block.count):
        move, random = 0, pseudo_random(i)
        if not is_active(h.probes, i):
            move = max(root * fabs(get(h.out, i)), least_move(h.probes, i))
            move *= 0.75 + fabs(random) / 2
            if h.is_downhill or get(h.out, i) < 0:
                random = -of(h.probes.vectors.g, i) or pseudo_random(~i)
            move = within_box(h.probes, i, copysign(move, random))
        put(at(h.probes.vectors.d, i), 0, move)


cdef double wanted_move(Diagonal h, Py_ssize_t i, double u, double y) noexcept nogil:
    cdef const Criteria* c = &h.criteria
    cdef double g = fabs(of(h.probes.vectors.g, i)), longest = c.share * size_of(h.probes, i)
    if y == 0:
        return max(u, longest) if g == 0 else u * min(c.change / (g * u), MOST_FACTOR)
    cdef double factor = sqrt(sqrt(c.change / (u * y)) if c.is_quartic else c.change / (u * y))
    cdef double move = u * min(max(factor, 1 / MOST_FACTOR ** 2), MOST_FACTOR)
    if g / 2 <= y < c.growth * g:  # as at a kink or on a tail, where a longer move shows no more
        move = min(move, max(u, longest))
    move = min(move, max(room_for(h.probes, i, -1), room_for(h.probes, i, 1)) / 2)
    return max(move, least_move(h.probes, i))


cdef inline double revised(Diagonal h, double scale, double u, double y) noexcept nogil:
    return in_range(h, min(max(scale, sqrt(u / y / CANCELLED)), sqrt(u / y)))


cdef void update_block(Diagonal h, Block block, double* totals) noexcept nogil:
    cdef const Criteria* c = &h.criteria
    cdef Py_ssize_t i
    cdef double u, y, g, move, scale, excess
    cdef bint is_sized
    for i in range(block.start, block.start + block.count):
        scale = -fabs(get(h.out, i)) if c.is_stale else get(h.out, i)
        u = fabs(as_made(h.probes, i, h.probes.step * of(h.probes.vectors.d, i)))
        if u == 0:
            continue
        g = of(h.probes.vectors.g, i)
        y = fabs(get(h.probes.g_probe, i) - g)
        if scale > 0:
            if c.is_finite and isfinite(y):
                put(h.out, i, min(revised(h, scale, u, y), MOST_SOFTENING * scale))
            continue
        move = wanted_move(h, i, u, y) if c.is_finite and isfinite(y) else BACK_OFF * u
        excess = (move / u) ** 4 if c.is_quartic else (move / u) ** 2
        is_sized = c.is_finite and 1 / c.leeway < excess < c.leeway
        if not (is_sized and y > 0 and y >= c.growth * fabs(g)):
            put(h.out, i, -in_range(h, move / sqrt(c.change)))
            totals[0] += not is_sized
        else:
            put(h.out, i, revised(h, -scale, u, y))


cdef void square_block(Diagonal h, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entries scales = h.probes.scales()
    cdef double square
    for i in range(block.start, block.start + block.count):
        square = get(scales, i) ** 2
        put(h.out, i, square if h.is_inverse else 1 / square)


@cython.final
cdef class Diagonal:
    def __init__(self, Probes probes):
        self.probes = probes
        self.most_scale = 1e18 if probes.vectors.sweep.precision.is_single else 1e150

    cdef void guess_from(self, PairStore pairs, Preconditioner h, double curvature) noexcept nogil:
        """Take the run's own guess at the diagonal. `pairs` is None unless theirs is in use."""
        self.learnt.data, self.is_inverse, self.curvature = NULL, pairs is None, curvature
        if pairs is not None:
            self.learnt = at(pairs.diagonal, 0)
        elif not h.is_given:
            self.learnt = h.diagonal

    cdef Summary summarise(self, bint is_guess) noexcept nogil:
        """Sum over the measured scales; or over the guess, which needs no storage."""
        self.is_guessing, self.out = is_guess, self.probes.scales()
        cdef double* totals = total(self.probes, <Task>summary_block, self, 7, 2)
        cdef double curved = totals[0] - totals[1], length = self.probes.length
        return Summary(
            count=totals[0], flat=totals[1], flat_gain=totals[2], moment=totals[3],
            decrement=totals[6],
            size=totals[3] + (length / totals[4] * length * curved * curved if curved else 0),
            scale=sqrt(curved / totals[5]) if curved else INFINITY, largest=totals[7],
            step=totals[8])

    cdef void start_from_guess(self) noexcept nogil:
        self.out = self.probes.scales()
        self.probes.vectors.sweep.run(<Task>guess_block, self)

    cdef ProbeDirection scaled_direction(self, double change, bint is_downhill) noexcept nogil:
        """Give each free variable a move over which f should curve by this much."""
        self.criteria.change, self.out = change, self.probes.scales()
        self.is_downhill = is_downhill
        self.probes.leave_line()
        self.probes.vectors.sweep.run(<Task>direction_block, self)
        return self.probes.describe()

    cdef double update(self, Criteria criteria) noexcept nogil:
        """Update the scales from the latest probe. Return how many variables need another."""
        self.criteria, self.out = criteria, self.probes.scales()
        return total(self.probes, <Task>update_block, self, 1)[0]

    cdef void scale_pairs(self, PairStore pairs) noexcept nogil:
        self.out, self.is_inverse = at(pairs.diagonal, 0), False
        self.probes.vectors.sweep.run(<Task>square_block, self)

    cdef void scale_preconditioner(self, Preconditioner h) noexcept nogil:
        """Precondition with the scales. They take the best point's vector, to keep within six."""
        self.out, self.is_inverse = at(self.probes.best.g, 0), True
        self.probes.vectors.sweep.run(<Task>square_block, self)
        h.diagonal = self.out
        self.probes.best.is_lent, self.probes.best.may_set_aside = True, False
