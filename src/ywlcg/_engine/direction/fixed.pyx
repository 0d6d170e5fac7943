"""An H that does not learn, the identity or a preconditioner: conjugate gradients."""

cimport cython
from libc.math cimport INFINITY, fabs, fmin, sqrt

from ..._vectors.backend cimport DirectionUpdate
from ..._vectors.operators.preconditioner cimport Transformed
from ..._vectors.curvature.diagonal cimport Diagonal
from ..._vectors.working cimport DirectionTotals
from ..records cimport Line, Settings, Step
from .formulas cimport Weights, conjugacy_loss, new_length2, three_term_weights


cdef enum:
    SHORTEST_CYCLE = 3  # restarting more often than this is steepest descent

# y'Hy comes from a difference of products, and may round below zero by this share of them,
# or by this many units in the last place of Hg.
cdef double CANCELLATION = 1e-6, CANCELLED_PLACES = 1e5

cdef Weights STEEPEST_DESCENT = Weights(beta=0, theta=0)


cdef Line line_after(Fixed h, const Products* products, Weights w) noexcept nogil:
    cdef Line line
    line.slope = -products.gg  # (8)
    line.first_step = line.first_stop = line.last_stop = 0
    line.restarted, line.learnt = w.beta == 0 and w.theta == 0, False
    line.h_length2 = products.gg if line.restarted else new_length2(products, w)
    if h.preconditioner.is_identity():
        line.length = sqrt(line.h_length2)
    elif line.restarted:
        line.length = h.state.p_length
    else:
        line.length = ((1 + fabs(w.theta)) * h.state.p_length
                       + fabs(w.theta) * h.state.p_old_length
                       + fabs(w.beta) * h.state.line.length)
    return line


cdef double guess_step(const Settings* settings, const Line* line, const Step* last) noexcept nogil:
    """A first trial: the geometric mean of the last step, and Newton's at the last curvature."""
    if settings.paper or not last.curvature > 0:
        return last.step
    cdef double by_curvature = -line.slope / (last.curvature * line.h_length2)
    return sqrt(by_curvature) * sqrt(last.step)


cdef Line begin_line(Fixed h, Line line, Weights w, double taken, double longest) noexcept nogil:
    line.first_step = fmin(line.first_step, longest / line.length)
    cdef DirectionTotals totals = h.preconditioner.update_direction(
        DirectionUpdate(taken=taken, beta=w.beta, theta=w.theta, first=line.first_step))
    if totals.slope < 0:  # under bounds, where dropping entries of d only steepens (8)
        line.slope, line.length = totals.slope, sqrt(totals.dd)
    line.first_stop, line.last_stop = totals.first_stop, totals.last_stop
    return line


cdef Line restart_line(Fixed h, const Products* products, double distance,
                       double longest) noexcept nogil:
    """The line along -Hg, with a first trial at `distance`; if that is 0, at 1 in the norm of H."""
    cdef Line line = line_after(h, products, STEEPEST_DESCENT)
    line.first_step = distance / line.length if distance > 0 else 1 / sqrt(line.h_length2)
    if h.preconditioner.gives_newton_step():
        line.first_step = 1
    h.vectors.clear_direction()
    return begin_line(h, line, STEEPEST_DESCENT, 0, longest)


cdef bint should_restart(Fixed h, const Products* products) noexcept nogil:
    """Apply Powell's restart test."""
    h.state.cycle = 1 if h.state.line.restarted else h.state.cycle + 1
    return (not h.settings.paper and conjugacy_loss(products) == 1
            and h.state.cycle >= SHORTEST_CYCLE)


@cython.final
cdef class Fixed(InverseHessian):
    cdef bint measure(self, Products* products, double taken) noexcept nogil:
        """Weight the inner products of g and y by H. Return False if H is not positive definite."""
        if self.preconditioner.is_identity():
            return True
        cdef Transformed new = self.preconditioner.transform(taken)
        cdef double gp_old = self.state.gp, yy = new.gp - 2 * new.old_gp + gp_old
        products.gg, products.gy, products.yy = new.gp, new.gp - new.old_gp, max(yy, 0)
        self.state.gp, self.state.p_old_length = new.gp, self.state.p_length
        self.state.p_length = sqrt(new.pp)
        cdef double epsilon = self.vectors.sweep.precision.epsilon
        cdef double share = max(CANCELLATION, CANCELLED_PLACES * epsilon)
        return 0 < new.gp < INFINITY and (not taken or yy >= -share * (new.gp + gp_old))

    cdef Line direct(self, const Step* last, const Products* products,
                     double longest) noexcept nogil:
        if last.step == 0:
            return restart_line(self, products, last.distance, longest)
        cdef Weights w = (STEEPEST_DESCENT if should_restart(self, products)
                          else three_term_weights(self.settings, products))
        cdef Line line = line_after(self, products, w)
        if not line.length < self.vectors.sweep.precision.most:
            w = STEEPEST_DESCENT
            line = line_after(self, products, w)
        line.first_step = guess_step(self.settings, &line, last)
        return begin_line(self, line, w, last.step, longest)

    cdef void rescale(self, Diagonal measured) noexcept nogil:
        measured.scale_preconditioner(self.preconditioner)
