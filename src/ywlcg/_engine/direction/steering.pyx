"""Has the inverse Hessian in force build each search direction, and changes it as policy says."""

cimport cython
from libc.math cimport fmin, sqrt
from libc.string cimport memset

from ..._vectors.operators.dense cimport Matrix
from ..._vectors.operators.hooked cimport OFF, ON
from ..._vectors.curvature.probes cimport Aim
from ..._vectors.working cimport Heading
from ..records cimport AUTOMATIC, FULL, Line
from .formulas cimport Products
from .policy cimport calls_for_matrix, calls_for_pairs


cdef inline void* in_force(Steering s) noexcept nogil:
    """A pointer, as an object would need the GIL."""
    if s.course.dense_on:
        return <void*>s.dense
    return <void*>s.memory if s.course.memory_on else <void*>s.fixed


cdef inline Step restart_for(double distance) noexcept nogil:
    cdef Step none
    memset(&none, 0, sizeof(Step))
    none.distance = distance
    return none


cdef bint direct(Steering s, const Step* last, Products* products, double longest) noexcept nogil:
    """Fall back on the fixed H until another knows enough, or if it has left the range."""
    cdef void* h = in_force(s)
    if not (<InverseHessian>h).can_direct(last):
        h = <void*>s.fixed
    s.course.line = (<InverseHessian>h).direct(last, products, longest)
    s.course.learnt = h != <void*>s.fixed
    if s.course.line.slope < 0 or not s.course.learnt:
        return True
    (<InverseHessian>h).forget()
    if s.course.dense_on and not s.fixed.measure(products, 0):
        return False
    cdef Step none = restart_for(last.distance)
    s.course.line, s.course.learnt = s.fixed.direct(&none, products, longest), False
    return True


cdef void follow_policy(Steering s, const Products* products, const Step* last) noexcept nogil:
    cdef Course* course = &s.course
    course.memory_on |= s.built.plan.stage == ON
    if s.settings.memory != AUTOMATIC or course.dense_on or not s.has_memory():
        return
    if not course.memory_on:
        course.memory_on = calls_for_pairs(course, products, last)
    elif (calls_for_matrix(course, products, s.memory, s.at.steps)
          and s.vectors.sweep.reduction == NULL and not s.built.plan.bars_dense
          and s.dense.matrix.allocate()):
        s.dense.take_over(s.memory)
        s.memory.forget()
        course.dense_on, s.built.plan.stage = True, OFF


@cython.final
cdef class Steering:
    """`restart` and `follow` return False if the preconditioner is not positive definite."""

    def __init__(self, Vectors vectors):
        self.vectors, self.preconditioner = vectors, Preconditioner(vectors)
        self.fixed, self.dense = Fixed.__new__(Fixed), Dense.__new__(Dense)
        self.dense.matrix = Matrix(vectors)
        self.built = Hooked(vectors)

    cdef void connect(self, InverseHessian h):
        h.settings, h.course = self.settings, &self.course
        h.vectors, h.preconditioner = self.vectors, self.preconditioner

    cdef void hold_pairs(self, PairStore pairs):
        self.memory = LimitedMemory(pairs)
        self.memory.built = self.built
        self.connect(self.memory)

    cdef bint has_memory(self) noexcept nogil:
        return self.memory is not None

    cdef void begin(self, double variables) noexcept nogil:
        """Prepare for a run with this many variables, over all ranks."""
        memset(&self.course, 0, sizeof(Course))
        self.course.variables, self.course.dense_on = variables, self.settings.memory == FULL
        self.preconditioner.drop_measured()
        self.dense.forget()
        if not self.has_memory():
            self.built.plan.stage = OFF
            return
        # Each variable that meets a limit would cost the directions their conjugacy.
        self.course.memory_on = (self.settings.memory > 0 or self.vectors.box.is_on
                                 or self.preconditioner.gives_newton_step())
        self.memory.is_scaled = False
        self.memory.forget()

    cdef void forget(self) noexcept nogil:
        (<InverseHessian>in_force(self)).forget()

    cdef void rescale(self, Diagonal measured) noexcept nogil:
        self.course.memory_on = self.has_memory()
        (<InverseHessian>in_force(self)).rescale(measured)

    cdef bint may_take_hessian(self) noexcept nogil:
        return (not self.preconditioner.is_given and self.built.plan.stage != ON
                and not self.built.plan.bars_dense
                and (self.settings.memory == FULL
                     or self.settings.memory == AUTOMATIC and self.has_memory()))

    cdef bint take_hessian(self, Hessian measured) noexcept nogil:
        """Go on by dense BFGS from its inverse, if the options allow that."""
        if not (self.may_take_hessian() and self.dense.matrix.allocate()):
            return False
        self.forget()
        self.course.dense_on, self.built.plan.stage = True, OFF
        self.dense.start_from(measured)
        return True

    cdef void guess_diagonal(self, Diagonal out, const Step* last) noexcept nogil:
        cdef double curvature = last.y_length / last.distance * (self.at.unit / last.unit)
        if self.has_memory() and (self.memory.pairs.count > 0 or self.memory.is_scaled) and (
                self.preconditioner.is_identity() and self.built.plan.stage != ON
                and not self.course.dense_on):
            out.guess_from(self.memory.pairs, self.preconditioner, 0)
        else:
            out.guess_from(None, self.preconditioner, curvature)

    cdef bint restart(self, const Reading* reading, double distance, double longest) noexcept nogil:
        """Set out along -Hg; if H has no scale, for `distance`."""
        cdef Products products
        products.gg, products.yy = reading.gg, 0
        cdef Step none = restart_for(distance)
        self.vectors.clear_direction()
        self.built.restart()
        return self.fixed.measure(&products, 0) and direct(self, &none, &products, longest)

    cdef void take_newton_step(self, Hessian measured, double longest) noexcept nogil:
        """Replace the direction of a restart by that step, unless it is no descent."""
        cdef Aim aim = measured.describe_newton_step()
        if not (aim.slope < 0 and 0 < aim.length < self.vectors.sweep.precision.most):
            return
        cdef double first = fmin(1, longest / aim.length)
        cdef Heading cut = measured.set_out(first)
        self.course.line = Line(
            slope=cut.slope if cut.slope < 0 else aim.slope, h_length2=-aim.slope,
            length=aim.length, first_step=first, restarted=True, first_stop=cut.first_stop,
            last_stop=cut.last_stop)

    cdef bint follow(self, const Reading* reading, const Step* last, double longest) noexcept nogil:
        """Take the step `last`, whose gradient gave `reading`, and set out on the next line."""
        cdef Products products = Products(
            gg=reading.gg, gg_old=-self.course.line.slope, gy=reading.gy, yy=reading.yy,
            gd=reading.gd, dy=reading.gd - self.course.line.slope, dd=self.course.line.h_length2)
        if reading.is_bent:
            products.dy = last.sy / last.step
        cdef bint needs_products = not (self.course.dense_on and self.dense.has_matrix)
        if needs_products and not self.fixed.measure(&products, last.step):
            self.vectors.take_step(last.step)
            return False
        follow_policy(self, &products, last)
        cdef bint is_definite = direct(self, last, &products, longest)
        self.course.peak_gg = max(self.course.peak_gg, products.gg)
        self.built.look(self.at.steps, products.gg / self.course.peak_gg)
        return is_definite

    cdef void note_length(self, double dd) noexcept nogil:
        """A trial has measured |d|^2, which until then was an estimate."""
        self.course.line.length = sqrt(dd)
        if self.preconditioner.is_identity() and not self.course.learnt:
            self.course.line.h_length2 = dd
