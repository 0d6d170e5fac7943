"""Builds each search direction with the inverse Hessian in force, which policy.pyx may change."""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from ..._vectors.operators.dense cimport Matrix
from ..._vectors.operators.built cimport OFF
from ..records cimport AUTOMATIC, FULL
from .formulas cimport Products
from .policy cimport needs_dense, needs_lbfgs


cdef inline void* in_force(DirectionRule s) noexcept nogil:
    """The inverse Hessian in force. It is a pointer, as returning an object would need the GIL."""
    if s.state.dense_on:
        return <void*>s.dense
    return <void*>s.memory if s.state.memory_on else <void*>s.fixed


cdef void note_first_use(DirectionState* state, int64_t steps) noexcept nogil:
    if state.memory_on and state.memory_from < 0 < steps:
        state.memory_from = steps
    if state.dense_on and state.dense_from < 0 < steps:
        state.dense_from = steps


cdef inline Step restart_for(double distance) noexcept nogil:
    cdef Step none
    memset(&none, 0, sizeof(Step))
    none.distance = distance
    return none


cdef bint direct(DirectionRule s, const Step* last, Products* products,
                 double longest) noexcept nogil:
    """Build the next line. The fixed H stands in while another is not ready, or has overflowed."""
    cdef void* h = in_force(s)
    cdef bint has_products = (<InverseHessian>h).needs_products()
    note_first_use(&s.state, s.at.steps)
    if not (<InverseHessian>h).can_direct(last):
        h = <void*>s.fixed
    s.state.line = (<InverseHessian>h).direct(last, products, longest)
    if s.state.line.slope < 0 or h == <void*>s.fixed:
        return True
    (<InverseHessian>h).forget()
    if not (has_products or s.fixed.measure(products, 0)):
        return False
    cdef Step none = restart_for(last.distance)
    s.state.line = s.fixed.direct(&none, products, longest)
    return True


cdef void follow_policy(DirectionRule s, const Products* products, const Step* last) noexcept nogil:
    cdef DirectionState* state = &s.state
    state.memory_on |= s.built.is_on()
    if s.settings.memory != AUTOMATIC or state.dense_on or not s.has_memory():
        return
    if not state.memory_on:
        state.memory_on = needs_lbfgs(state, products, last)
    elif (needs_dense(state, products, s.memory, s.at.steps)
          and s.vectors.sweep.reduction == NULL and not s.built.plan.bars_dense
          and s.dense.matrix.allocate()):
        s.dense.take_over(s.memory)
        s.memory.forget()
        state.dense_on, s.built.plan.stage = True, OFF


@cython.final
cdef class DirectionRule:
    """`restart` and `follow` return False if the preconditioner is not positive definite."""

    def __init__(self, Vectors vectors, Hessian measured):
        self.vectors, self.preconditioner = vectors, Preconditioner(vectors)
        self.fixed, self.dense = Fixed.__new__(Fixed), Dense.__new__(Dense)
        self.dense.matrix = Matrix(vectors)
        self.newton, self.built = Newton(measured), BuiltPreconditioner(vectors)

    cdef void connect(self, InverseHessian h):
        h.settings, h.state = self.settings, &self.state
        h.vectors, h.preconditioner = self.vectors, self.preconditioner

    cdef void hold_pairs(self, PairStore pairs):
        self.memory = LimitedMemory(pairs)
        self.memory.built = self.built
        self.connect(self.memory)

    cdef bint has_memory(self) noexcept nogil:
        return self.memory is not None

    cdef void begin(self, double variables) noexcept nogil:
        """Prepare for a run with this many variables, over all ranks."""
        memset(&self.state, 0, sizeof(DirectionState))
        self.state.variables, self.state.dense_on = variables, self.settings.memory == FULL
        self.state.memory_from = self.state.dense_from = -1
        self.preconditioner.drop_measured()
        self.dense.forget()
        if not self.has_memory():
            self.built.plan.stage = OFF
            return
        # Under bounds, each change of the active set would destroy conjugacy.
        self.state.memory_on = (self.settings.memory > 0 or self.vectors.box.is_on
                                or self.preconditioner.gives_newton_step())
        self.memory.is_scaled = False
        self.memory.forget()

    cdef void forget(self) noexcept nogil:
        (<InverseHessian>in_force(self)).forget()

    cdef void retreat(self) noexcept nogil:
        (<InverseHessian>in_force(self)).retreat()

    cdef void rescale(self, Diagonal measured) noexcept nogil:
        self.state.memory_on = self.has_memory()
        (<InverseHessian>in_force(self)).rescale(measured)

    cdef bint may_take_hessian(self) noexcept nogil:
        return (not self.preconditioner.is_given and not self.built.is_on()
                and not self.built.plan.bars_dense
                and (self.settings.memory == FULL
                     or self.settings.memory == AUTOMATIC and self.has_memory()))

    cdef bint take_hessian(self) noexcept nogil:
        """Go on by dense BFGS from the measured Hessian, if the options allow that."""
        if not (self.may_take_hessian() and self.dense.matrix.allocate()):
            return False
        self.forget()
        self.state.dense_on, self.built.plan.stage = True, OFF
        self.dense.start_from(self.newton.measured)
        return True

    cdef void guess_diagonal(self, Diagonal out, const Step* last) noexcept nogil:
        (<InverseHessian>in_force(self)).guess_diagonal(
            out, last.y_length / last.distance * (self.at.unit / last.unit))

    cdef double least_ratio(self) noexcept nogil:
        return (<InverseHessian>in_force(self)).least_ratio()

    cdef bint restart(self, const InnerProducts* dots, double distance, double longest,
                      bint by_newton) noexcept nogil:
        """Start along -Hg. If H has no scale, the first trial is at `distance`."""
        cdef Products products
        products.gg, products.yy = dots.gg, 0
        cdef Step none = restart_for(distance)
        self.vectors.clear_direction()
        self.built.restart()
        # Even before Newton's step, as the H in force needs its inner products with this g.
        if not (self.fixed.measure(&products, 0) and direct(self, &none, &products, longest)):
            return False
        if by_newton and self.newton.can_direct(&none):
            self.state.line = self.newton.direct(&none, &products, longest)
        return True

    cdef bint follow(self, const InnerProducts* dots, const Step* last,
                     double longest) noexcept nogil:
        """Take the step `last`, whose gradient gave `dots`, and begin the next line."""
        cdef Products products = Products(
            gg=dots.gg, gg_old=-self.state.line.slope, gy=dots.gy, yy=dots.yy,
            gd=dots.gd, dy=dots.gd - self.state.line.slope, dd=self.state.line.h_length2)
        if dots.is_projected:
            products.dy = last.sy / last.step
        if ((<InverseHessian>in_force(self)).needs_products()
                and not self.fixed.measure(&products, last.step)):
            self.vectors.take_step(last.step)
            return False
        follow_policy(self, &products, last)
        cdef bint is_definite = direct(self, last, &products, longest)
        self.state.peak_gg = max(self.state.peak_gg, products.gg)
        self.built.look(self.at.steps, products.gg / self.state.peak_gg)
        return is_definite

    cdef void note_length(self, double dd) noexcept nogil:
        """Record |d|^2, which the first trial has measured. Until then it was an estimate."""
        self.state.line.length = sqrt(dd)
        if self.preconditioner.is_identity() and not self.state.line.learnt:
            self.state.line.h_length2 = dd
