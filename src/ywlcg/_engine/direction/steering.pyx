"""Builds each search direction under the inverse Hessian H in force, and places its first trial."""

cimport cython
from libc.math cimport INFINITY, fabs, fmin, sqrt
from libc.string cimport memset

from .formulas cimport Products, Weights, conjugacy_loss, new_length2, three_term_weights
from ..._vectors.backend cimport Turn
from ..._vectors.preconditioner cimport Transformed
from ..._vectors.probes cimport Aim
from ..._vectors.working cimport Heading


cdef enum:
    SHORTEST_CYCLE = 3   # restarting more often than this is steepest descent

# memory="auto" comes on once the losses of conjugacy add up to this many Powell restarts.
cdef double ENOUGH_LOSS = 2
# Conjugacy that takes further trials to keep is lost in part, as L-BFGS would have needed none.
cdef double LOSS_PER_TRIAL = 0.1
# y'Hy comes from a difference of products, and may round below zero by this share of them,
# or by this many units in the last place of Hg.
cdef double CANCELLATION = 1e-6, CANCELLED_PLACES = 1e5

cdef Weights STEEPEST_DESCENT = Weights(beta=0, theta=0)


cdef bint measure_in_h(Steering s, Products* products, double taken) noexcept nogil:
    """Measure the new g, and y if a step led to it, in H. False if H is not positive."""
    if s.preconditioner.is_identity():
        return True
    cdef Transformed new = s.preconditioner.transform(taken)
    cdef double gp_old = s.course.gp, yy = new.gp - 2 * new.old_gp + gp_old
    products.gg, products.gy, products.yy = new.gp, new.gp - new.old_gp, max(yy, 0)
    s.course.gp, s.course.p_old_length, s.course.p_length = new.gp, s.course.p_length, sqrt(new.pp)
    cdef double share = max(CANCELLATION, CANCELLED_PLACES * s.vectors.sweep.precision.epsilon)
    return 0 < new.gp < INFINITY and (not taken or yy >= -share * (new.gp + gp_old))


cdef Line line_after(Steering s, const Products* products, Weights w) noexcept nogil:
    cdef Line line
    line.slope = -products.gg  # (8)
    line.first_step = line.first_stop = line.last_stop = 0
    line.restarted = w.beta == 0 and w.theta == 0
    line.h_length2 = products.gg if line.restarted else new_length2(products, w)
    if s.preconditioner.is_identity():
        line.length = sqrt(line.h_length2)
    elif line.restarted:
        line.length = s.course.p_length
    else:
        line.length = ((1 + fabs(w.theta)) * s.course.p_length
                       + fabs(w.theta) * s.course.p_old_length
                       + fabs(w.beta) * s.course.line.length)
    return line


cdef double guess_step(const Settings* settings, const Line* line, const Step* last) noexcept nogil:
    """Between the last step, and the minimiser if f curves along this line as along the last."""
    if settings.paper or not last.curvature > 0:
        return last.step
    cdef double by_curvature = -line.slope / (last.curvature * line.h_length2)
    return sqrt(by_curvature) * sqrt(last.step)


cdef void set_out(Steering s, Line line, Weights w, double taken, double longest) noexcept nogil:
    line.first_step = fmin(line.first_step, longest / line.length)
    cdef Heading cut = s.preconditioner.turn(
        Turn(taken=taken, beta=w.beta, theta=w.theta, first=line.first_step))
    if cut.slope < 0:  # in a box, where cutting d down can only steepen (8)
        line.slope, line.length = cut.slope, sqrt(cut.dd)
    line.first_stop, line.last_stop = cut.first_stop, cut.last_stop
    s.course.line, s.course.learnt = line, False


cdef void follow_formula(Steering s, const Products* products, const Step* last, bint restart,
                         double longest) noexcept nogil:
    cdef Weights w = STEEPEST_DESCENT if restart else three_term_weights(s.settings, products)
    cdef Line line = line_after(s, products, w)
    if not line.length < s.vectors.sweep.precision.most:
        w = STEEPEST_DESCENT
        line = line_after(s, products, w)
    line.first_step = guess_step(s.settings, &line, last)
    set_out(s, line, w, last.step, longest)


cdef inline bint has_learnt(Steering s) noexcept nogil:
    return s.course.memory_on and (s.memory.pairs.count > 0 or s.memory.is_scaled)


cdef void follow_memory(Steering s, const Products* products, const Step* last,
                        double longest) noexcept nogil:
    cdef Line line = s.memory.direct(last, s.preconditioner, products.yy)
    if not (line.slope < 0 and 0 < line.length < INFINITY):  # H has left the range
        s.memory.forget()
        s.memory.is_scaled = False
        set_out_afresh(s, products, last.distance, longest)
        return
    if line.length > longest:
        line.first_step = longest / line.length
        s.vectors.place_trial(line.first_step)
    s.course.line, s.course.learnt = line, True


cdef void set_out_afresh(Steering s, const Products* products, double distance,
                         double longest) noexcept nogil:
    cdef Line line = line_after(s, products, STEEPEST_DESCENT)
    line.first_step = distance / line.length if distance > 0 else 1 / sqrt(line.h_length2)
    if not (s.preconditioner.is_identity() or s.preconditioner.is_given):
        line.first_step = 1  # Newton's, by the measured curvatures
    s.vectors.clear_direction()
    set_out(s, line, STEEPEST_DESCENT, 0, longest)


cdef bint weigh_conjugacy(Steering s, const Products* products, const Step* last) noexcept nogil:
    """Turn memory on if the evidence calls for it, and say whether to restart."""
    cdef Course* course = &s.course
    cdef double loss = 0 if s.settings.paper else conjugacy_loss(products)
    course.cycle = 1 if course.line.restarted else course.cycle + 1
    course.loss += loss + LOSS_PER_TRIAL * (last.trials - 1)
    course.turns += 1
    if course.loss >= ENOUGH_LOSS or course.turns >= course.variables:
        course.memory_on = s.has_memory()
    return loss == 1 and course.cycle >= SHORTEST_CYCLE


@cython.final
cdef class Steering:
    """`restart` and `follow` return False if the preconditioner is not positive definite."""

    def __init__(self, Vectors vectors):
        self.vectors = vectors
        self.preconditioner = Preconditioner(vectors)

    cdef bint has_memory(self) noexcept nogil:
        return self.memory is not None

    cdef void begin(self, double variables) noexcept nogil:
        """Prepare for a run with this many variables, over all ranks."""
        memset(&self.course, 0, sizeof(Course))
        self.course.variables = variables
        # Each variable that meets a limit would cost the directions their conjugacy.
        self.course.memory_on = (self.settings.memory > 0
                                 or (self.has_memory() and self.vectors.box.is_on))
        if self.memory is not None:
            self.memory.is_scaled = False
        self.preconditioner.drop_measured()
        self.forget()

    cdef void forget(self) noexcept nogil:
        if self.memory is not None:
            self.memory.forget()

    cdef void rescale(self, Probes probes, double energy) noexcept nogil:
        """Take the curvatures that probes have measured as the initial H."""
        if self.has_memory():
            probes.scale_pairs(self.memory.pairs, energy)
            self.memory.is_scaled = self.course.memory_on = True
        else:
            probes.scale_preconditioner(self.preconditioner, energy)

    cdef bint restart(self, const Reading* reading, double distance, double longest) noexcept nogil:
        """Set out along -Hg, for `distance`; if that is 0, for a unit distance under H."""
        cdef Products products
        products.gg = reading.gg
        if not measure_in_h(self, &products, 0):
            return False
        cdef Step none
        memset(&none, 0, sizeof(Step))
        if has_learnt(self):
            none.distance, products.yy = distance, 0
            self.vectors.clear_direction()
            follow_memory(self, &products, &none, longest)
            self.course.line.restarted = self.memory.pairs.count == 0
        else:
            set_out_afresh(self, &products, distance, longest)
        return True

    cdef bint take_newton_step(self, Newton newton, double longest) noexcept nogil:
        """Replace the direction of a restart by that step, unless it is no descent."""
        cdef Aim aim = newton.aim_at_minimum()
        if not (aim.slope < 0 and 0 < aim.length < self.vectors.sweep.precision.most):
            return False
        cdef double first = fmin(1, longest / aim.length)
        cdef Heading cut = newton.set_out(first)
        self.course.line = Line(
            slope=cut.slope if cut.slope < 0 else aim.slope, h_length2=-aim.slope,
            length=aim.length, first_step=first, restarted=True, first_stop=cut.first_stop,
            last_stop=cut.last_stop)
        return True

    cdef bint follow(self, const Reading* reading, const Step* last, double longest) noexcept nogil:
        """Take the step `last`, whose gradient gave `reading`, and set out on the next line."""
        cdef Products products = Products(
            gg=reading.gg, gg_old=-self.course.line.slope, gy=reading.gy, yy=reading.yy,
            gd=reading.gd, dy=reading.gd - self.course.line.slope,
            dd=self.course.line.h_length2)
        if reading.is_bent:
            products.dy = last.sy / last.step
        if not measure_in_h(self, &products, last.step):
            self.vectors.take_step(last.step)
            return False
        cdef bint restart = weigh_conjugacy(self, &products, last)
        if has_learnt(self) or (self.course.memory_on and last.sy > 0):
            follow_memory(self, &products, last, longest)
        else:
            follow_formula(self, &products, last, restart, longest)
        return True

    cdef void note_length(self, double dd) noexcept nogil:
        """A trial has measured |d|^2, which until then was an estimate."""
        self.course.line.length = sqrt(dd)
        if self.preconditioner.is_identity() and not self.course.learnt:
            self.course.line.h_length2 = dd
