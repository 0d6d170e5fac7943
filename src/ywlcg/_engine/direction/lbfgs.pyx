"""The inverse Hessian H learnt from step pairs (s, y): limited-memory BFGS.

It has Hy = s, so the correction in (7) vanishes and d = -Hg. Nocedal's (1980) two
loops run here on scalars, between three passes. The initial H is the user's, rescaled, or
the diagonal of Gilbert and Lemarechal (1989).
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from ..._vectors.backend cimport DiagonalUpdate
from ..._vectors.pairs cimport Recorded
from ..._vectors.sweep cimport new_table
from ..._vectors.working cimport Heading

# The least share of a diagonal entry that an update keeps: rounding could take it below zero.
cdef double KEEP = 1e-12
cdef DiagonalUpdate NO_UPDATE = DiagonalUpdate(scale=1, sbs=INFINITY, sy=INFINITY, keep=KEEP)


cdef inline Py_ssize_t slot_aged(Memory m, Py_ssize_t age) noexcept nogil:
    return m.pairs.newest - age + (0 if age <= m.pairs.newest else m.pairs.slots)


cdef DiagonalUpdate record(Memory m, const Step* last) noexcept nogil:
    cdef bint is_first = m.pairs.count == 0
    cdef Py_ssize_t slot, newest = 0 if is_first else (m.pairs.newest + 1) % m.pairs.slots
    m.pairs.newest, m.pairs.count = newest, min(m.pairs.count + 1, m.pairs.slots)
    cdef Recorded pair = m.pairs.record(last.step, last.distance, last.y_length,
                                        is_first and not m.is_scaled)
    for slot in range(m.pairs.count):
        m.sy[slot, newest] = (m.pairs.products[m.pairs.count + slot] if pair.has_sy
                              else m.pairs.products[slot] - m.sg[slot])
    m.sy[newest, newest] = last.sy
    return DiagonalUpdate(scale=pair.yhy / last.sy, sbs=pair.sbs, sy=last.sy, keep=KEEP)


cdef DiagonalUpdate take_step(Memory m, const Step* last) noexcept nogil:
    cdef DiagonalUpdate update = NO_UPDATE
    cdef Py_ssize_t slot
    if last.sy > 0:
        update = record(m, last)
    else:  # a step cut short by a limit may show no curvature
        m.pairs.step_without_pair(last.step)
    for slot in range(m.pairs.count):
        m.sg[slot] = m.pairs.products[slot]
    return update


cdef double first_loop(Memory m) noexcept nogil:
    """Set weights = -alpha, newest first. Return the pairs' share of g'Hg."""
    cdef Py_ssize_t age, newer, slot, other
    cdef double sq, share = 0
    for age in range(m.pairs.count):
        slot = slot_aged(m, age)
        sq = m.sg[slot]
        for newer in range(age):
            other = slot_aged(m, newer)
            sq += m.pairs.weights[other] * m.sy[slot, other]
        m.pairs.weights[slot] = -sq / m.sy[slot, slot]
        share -= sq * m.pairs.weights[slot]
    return share


cdef void second_loop(Memory m) noexcept nogil:
    """Set weights = alpha - beta, oldest first, from the products Y'r."""
    cdef Py_ssize_t age, older, slot, other
    cdef double product
    for age in range(m.pairs.count - 1, -1, -1):
        slot = slot_aged(m, age)
        product = m.pairs.products[slot]
        for older in range(age + 1, m.pairs.count):
            other = slot_aged(m, older)
            product += m.pairs.weights[other] * m.sy[other, slot]
        m.pairs.weights[slot] = -m.pairs.weights[slot] - product / m.sy[slot, slot]


@cython.final
cdef class Memory:
    def __init__(self, PairStore pairs):
        self.pairs = pairs
        self.sy = new_table(pairs.slots, pairs.slots)
        self.sg = new_table(1, pairs.slots)[0]

    cdef void forget(self) noexcept nogil:
        self.pairs.count = self.pairs.newest = 0
        self.scale = 1

    cdef Line direct(self, const Step* last, Preconditioner user, double yhy) noexcept nogil:
        """Take the step `last`, set d = -Hg, and place the trial x + d.

        Needs a pair, or measured scales. `yhy` measures the newest y in `user`.
        """
        cdef DiagonalUpdate update = take_step(self, last)
        cdef double ghg = first_loop(self)
        if user.is_identity():
            ghg += self.pairs.apply_diagonal(update)
        else:
            if last.sy > 0 and yhy > 0:
                self.scale = last.sy / yhy
            ghg += self.pairs.apply_preconditioner(user, self.scale)
        second_loop(self)
        cdef Heading d = self.pairs.finish_direction()
        return Line(slope=d.slope if self.pairs.vectors.box.is_on else -ghg, h_length2=ghg,
                    length=sqrt(d.dd), first_step=1, restarted=False, first_stop=d.first_stop,
                    last_stop=d.last_stop)
