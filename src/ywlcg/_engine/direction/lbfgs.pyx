"""The inverse Hessian H learnt from step pairs (s, y): limited-memory BFGS.

It has Hy = s, so the correction in (7) vanishes and d = -Hg. Nocedal's (1980) two
loops run here on scalars, between three passes. The initial H is the user's, rescaled; one that
the run builds; or the diagonal of Gilbert and Lemarechal (1989).
"""

cimport cython
from libc.math cimport INFINITY, log, sqrt

from ..._vectors.backend cimport DiagonalUpdate
from ..._vectors.operators.pairs cimport Recorded
from ..._vectors.curvature.diagonal cimport Diagonal
from ..._vectors.sweep cimport new_table
from ..._vectors.working cimport DirectionTotals
from ..records cimport Line, Step
from .formulas cimport Products

# The least share of a diagonal entry that an update keeps: rounding could take it below zero.
cdef double KEEP = 1e-12
cdef DiagonalUpdate NO_UPDATE = DiagonalUpdate(scale=1, sbs=INFINITY, sy=INFINITY, keep=KEEP)


cdef DiagonalUpdate record(LimitedMemory m, const Step* last) noexcept nogil:
    """Store the pair of the last step, and return the update that it makes to the diagonal."""
    cdef bint is_first = m.pairs.count == 0
    cdef Py_ssize_t slot, newest = 0 if is_first else (m.pairs.newest + 1) % m.pairs.slots
    m.pairs.newest, m.pairs.count = newest, min(m.pairs.count + 1, m.pairs.slots)
    cdef Recorded pair = m.pairs.record(last.step, last.distance, last.y_length,
                                        is_first and not m.is_scaled)
    for slot in range(m.pairs.count):
        m.sy[slot, newest] = (m.pairs.products[m.pairs.count + slot] if pair.has_sy
                              else m.pairs.products[slot] - m.sg[slot])
    m.sy[newest, newest] = last.sy
    # This is 1 if the diagonal B is the Hessian, and about the root of cond(B^-1 Hessian) if not.
    cdef double misfit = pair.yhy / last.sy * (pair.sbs / last.sy)
    if 0 < misfit < INFINITY:
        m.state.log_misfit += (log(misfit) - m.state.log_misfit) / 7
    return DiagonalUpdate(scale=pair.yhy / last.sy, sbs=pair.sbs, sy=last.sy, keep=KEEP)


cdef DiagonalUpdate take_step(LimitedMemory m, const Step* last) noexcept nogil:
    cdef DiagonalUpdate update = NO_UPDATE
    cdef Py_ssize_t slot
    if last.sy > 0 and m.built.learn(last.step):
        update = record(m, last)
    else:  # a step cut short by a limit may show no curvature
        m.pairs.step_without_pair(last.step)
    for slot in range(m.pairs.count):
        m.sg[slot] = m.pairs.products[slot]
    return update


cdef double first_loop(LimitedMemory m) noexcept nogil:
    """Set weights = -alpha, newest first. Return the pairs' share of g'Hg."""
    cdef Py_ssize_t age, newer, slot, other
    cdef double sq, share = 0
    for age in range(m.pairs.count):
        slot = m.slot_aged(age)
        sq = m.sg[slot]
        for newer in range(age):
            other = m.slot_aged(newer)
            sq += m.pairs.weights[other] * m.sy[slot, other]
        m.pairs.weights[slot] = -sq / m.sy[slot, slot]
        share -= sq * m.pairs.weights[slot]
    return share


cdef double apply_initial(LimitedMemory m, DiagonalUpdate update, double sy,
                          double yhy) noexcept nogil:
    """Between the loops. Return the initial H's share of g'Hg."""
    if m.built.is_on():
        return m.pairs.apply_built(m.built)
    if m.preconditioner.is_identity():
        return m.pairs.apply_diagonal(update)
    if sy > 0 and yhy > 0:
        # One step measures the scale too roughly to correct an H that is nearly right.
        m.scale = 1 if m.preconditioner.has_scale and 0.5 < sy / yhy < 2 else sy / yhy
    return m.pairs.apply_preconditioner(m.preconditioner, m.scale)


cdef void second_loop(LimitedMemory m) noexcept nogil:
    """Set weights = alpha - beta, oldest first, from the products Y'r."""
    cdef Py_ssize_t age, older, slot, other
    cdef double product
    for age in range(m.pairs.count - 1, -1, -1):
        slot = m.slot_aged(age)
        product = m.pairs.products[slot]
        for older in range(age + 1, m.pairs.count):
            other = m.slot_aged(older)
            product += m.pairs.weights[other] * m.sy[other, slot]
        m.pairs.weights[slot] = -m.pairs.weights[slot] - product / m.sy[slot, slot]


@cython.final
cdef class LimitedMemory(InverseHessian):
    def __init__(self, PairStore pairs):
        self.pairs = pairs
        self.sy = new_table(pairs.slots, pairs.slots)
        self.sg = new_table(1, pairs.slots)[0]
        self.scale = 1

    cdef Py_ssize_t slot_aged(self, Py_ssize_t age) noexcept nogil:
        """The slot of the pair that is this many steps older than the newest."""
        return self.pairs.newest - age + (0 if age <= self.pairs.newest else self.pairs.slots)

    cdef double overlap(self) noexcept nogil:
        """The mean squared cosine between two steps, in the Hessian. It is 1 along one line."""
        cdef Py_ssize_t age, newer, i, j, count = self.pairs.count
        cdef double total = 0
        for age in range(count):
            for newer in range(age):
                i, j = self.slot_aged(age), self.slot_aged(newer)
                total += min(self.sy[i, j] / self.sy[i, i] * (self.sy[i, j] / self.sy[j, j]), 1)
        return 2 * total / max(count * (count - 1), 1)

    cdef bint can_direct(self, const Step* last) noexcept nogil:
        return self.pairs.count > 0 or self.is_scaled or last.sy > 0 or self.built.is_on()

    cdef Line direct(self, const Step* last, const Products* products,
                     double longest) noexcept nogil:
        cdef DiagonalUpdate update = take_step(self, last)
        cdef double ghg = first_loop(self)
        ghg += apply_initial(self, update, last.sy, products.yy)
        second_loop(self)
        cdef DirectionTotals d = self.pairs.finish_direction()
        cdef Line line = Line(
            slope=d.slope if self.vectors.box.is_on else -ghg, h_length2=ghg, length=sqrt(d.dd),
            first_step=1, restarted=self.pairs.count == 0, learnt=True, first_stop=d.first_stop,
            last_stop=d.last_stop)
        if not (line.slope < 0 and 0 < line.length < INFINITY):
            line.slope, self.is_scaled = 0, False
        elif line.length > longest:
            line.first_step = longest / line.length
            self.vectors.place_trial(line.first_step)
        return line

    cdef void forget(self) noexcept nogil:
        self.pairs.count = self.pairs.newest = 0
        self.scale = 1

    cdef void rescale(self, Diagonal measured) noexcept nogil:
        measured.scale_pairs(self.pairs)
        self.is_scaled = True

    cdef void guess_diagonal(self, Diagonal out, double curvature) noexcept nogil:
        cdef bint uses_diagonal = self.preconditioner.is_identity() and not self.built.is_on()
        if uses_diagonal and (self.pairs.count > 0 or self.is_scaled):
            out.guess_from(self.pairs, self.preconditioner, 0)
        else:
            out.guess_from(None, self.preconditioner, curvature)
