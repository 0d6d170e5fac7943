"""Measures a Hessian whose columns cost too much: its diagonal, and then a few products."""

from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from ..._vectors.curvature.diagonal cimport Criteria
from ..search.conditions cimport is_finite, trapezoid_error
from . cimport tolerances as T
from .classify cimport has_vanished, negligible_bound, negligible_decrement
from .estimate cimport NOT_MEASURED, PRODUCTS
from .prober cimport WorstProbe, Work

cdef int MOST_SCALINGS = 8
cdef double SCALE_LEEWAY = 1e3  # the factor by which a variable's u'Hu may miss its aim
cdef int FEWEST_PRODUCTS = 3
cdef double EXPOSED = 3e-3  # the residual to reach, as a share of the start's mean squared entry


# ---- The diagonal ----

cdef bint start_scales(Prober p) noexcept nogil:
    cdef Summary guess = p.diagonal.summarise(True)
    p.work.change = p.wanted_change(guess, fmax(guess.count, 1))
    p.diagonal.start_from_guess()
    if p.probe(p.diagonal.scaled_direction(p.work.change, True), 1):
        return True
    p.note_diagonal(p.diagonal.summarise(False))
    return False


cdef bint record_scales(Prober p, Trial trial) noexcept nogil:
    cdef Work* w = &p.work
    cdef double misfit = fabs(trapezoid_error(w.origin, trial)) - T.ROUNDING * fabs(p.estimate.f)
    cdef double quadratic = fabs(trial.step * (trial.slope - w.origin.slope))
    cdef double linear = fabs(trial.step * w.origin.slope)
    cdef bint is_quadratic = not misfit > T.MISFIT * fmax(quadratic, linear)
    cdef double unsized = p.diagonal.update(Criteria(
        change=w.change, leeway=SCALE_LEEWAY, growth=p.tolerances.growth, share=T.FIRST_SHARE,
        is_finite=is_finite(trial), is_quartic=not (is_quadratic or misfit > quadratic),
        is_stale=w.is_stale))
    cdef Summary summary = p.diagonal.summarise(False)
    p.note_diagonal(summary)
    w.worst = WorstProbe(axis=-1, step=trial.step, change=w.change,
                         misfit=misfit if is_finite(trial) and trial.f != p.estimate.f else 0)
    cdef double wanted = p.wanted_change(summary, summary.count) if summary.size > 0 else w.change
    w.is_stale = not 1 / SCALE_LEEWAY < wanted / w.change < SCALE_LEEWAY
    if not (unsized or w.is_stale or w.probes == 1) or w.probes >= MOST_SCALINGS:
        p.estimate.objection = 0 if is_finite(trial) else NOT_MEASURED
        return False
    w.change = wanted
    return p.probe(p.diagonal.scaled_direction(w.change, w.probes > 1), 1)


# ---- Conjugate gradients from g ----

cdef double amplification(const Estimate* e, double steps) noexcept nogil:
    """Overestimate 1 / the least eigenvalue of the Hessian, scaled to a unit diagonal.

    There are two signs of a small one. f has changed by at most |f| along a path as long as x.
    And conjugate gradients need k steps only where the condition number is about k^2.
    """
    return max(e.size / fmin(fabs(e.f), 2 * e.decrease or INFINITY), fmax(steps / 4, 1) ** 2)


cdef bint multiply(Prober p) noexcept nogil:
    p.work.direction.length = p.work.iteration.length
    return p.work.iteration.residual > 0 and p.probe_at(p.work.iteration.step)


cdef bint begin_products(Prober p, bint is_random) noexcept nogil:
    if not 0 < p.work.iteration.scale < INFINITY:
        return False
    p.work.iteration.move = sqrt(p.work.change)
    p.krylov.begin(&p.work.iteration, is_random)
    if p.krylov.overwrites_scales():
        p.scales_unit = 0
    return True


cdef bint take_product(Prober p, Trial trial) noexcept nogil:
    """Take the product from a probe. Return whether the iteration can go on."""
    cdef Work* w = &p.work
    if not is_finite(trial):
        return False
    p.krylov.measure(&w.iteration)
    p.estimate.form = PRODUCTS
    if not w.iteration.curvature > 0:
        w.curves_down = w.iteration.curvature <= 0
        return False
    p.krylov.advance(&w.iteration)
    return True


cdef bint is_resolved(Prober p, double residual) noexcept nogil:
    """Whether the directions that remain in this residual could add only a negligible gain."""
    cdef Estimate* e = &p.estimate
    cdef double factor = amplification(e, p.request.steps)
    e.unmeasured_gain = residual and residual * fmax(factor, 1 / p.work.softest)
    return e.unmeasured_gain <= negligible_bound(p.tolerances, e)


cdef bint start_newton(Prober p) noexcept nogil:
    """Begin conjugate gradients from g, unless f has vanished or the decrement is known."""
    p.work.softest = 1
    if has_vanished(p.tolerances, &p.estimate):
        return False
    if p.request.is_exact:
        p.estimate.decrement = fmax(p.estimate.decrement, p.request.expected * p.estimate.unit)
        return False
    if is_resolved(p, p.estimate.decrement) and p.tolerances.rtol == 0:
        return False
    return begin_products(p, False) and multiply(p)


cdef bint record_newton(Prober p, Trial trial) noexcept nogil:
    cdef Work* w = &p.work
    cdef Estimate* e = &p.estimate
    if not take_product(p, trial):
        return False
    w.gain, w.softest = w.gain + w.iteration.gain, fmin(w.softest, w.iteration.curvature)
    e.decrement = fmax(e.decrement, w.gain)
    if is_resolved(p, w.iteration.residual) and w.probes >= FEWEST_PRODUCTS - 1:
        return False
    if w.gain > fmax(negligible_decrement(p.tolerances, e), T.RECOVERED * fabs(e.f)):
        return False
    return w.spent + FEWEST_PRODUCTS < p.request.allowance and multiply(p)


# ---- And from a random vector, as symmetry can keep g away from the way out of a saddle ----

cdef bint start_softest(Prober p) noexcept nogil:
    """Probe the preconditioner's softest mode, which a few Lanczos steps would not reach."""
    return (p.krylov.built.is_on() and begin_products(p, True) and p.work.iteration.residual > 0
            and p.krylov.begin_at_softest(&p.work.iteration) and multiply(p))


cdef bint record_softest(Prober p, Trial trial) noexcept nogil:
    take_product(p, trial)
    return False


cdef bint start_lanczos(Prober p) noexcept nogil:
    if not begin_products(p, True):
        return False
    p.work.goal = EXPOSED * p.work.iteration.residual / p.estimate.count
    return multiply(p)


cdef bint record_lanczos(Prober p, Trial trial) noexcept nogil:
    """Go on until the residual is small, which it cannot become if any eigenvalue is negative."""
    cdef Work* w = &p.work
    cdef double before = w.iteration.residual
    if not take_product(p, trial) or w.iteration.residual <= w.goal:
        return False
    cdef bint grows = w.iteration.residual > before and w.spent < T.LEAST_ALLOWANCE
    cdef bint may_be_saddle = w.iteration.symmetric > 0 and w.spent < T.SYMMETRIC_ALLOWANCE
    return (w.spent < p.request.allowance or w.probes < FEWEST_PRODUCTS or grows
            or may_be_saddle) and multiply(p)
