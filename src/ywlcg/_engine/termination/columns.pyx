"""Measures the whole Hessian by differences of the gradient, with a probe for each direction.

Each round probes the directions that are still unmeasured, and then judges their steps together,
as the right size depends on them all. Once all are measured, the softest eigenvectors get rounds of
their own.
"""

from libc.float cimport DBL_MIN, FLT_EPSILON
from libc.math cimport INFINITY, NAN, copysign, fabs, fmax, fmin, isfinite, sqrt

from ..._vectors.curvature cimport decomposition
from ..._vectors.curvature.diagonal cimport Summary
from ..._vectors.curvature.hessian cimport ACTIVE, CURVED, FLAT, MOST_LEVELS, UNMEASURED, Direction
from ..._vectors.curvature.newton_step cimport Totals, sum_up
from ..._vectors.precision cimport is_a_float
from ..search.conditions cimport is_finite
from . cimport tolerances as T
from .classify cimport flat_scale_of
from .estimate cimport DENSE, NOT_MEASURED, RENEWAL, SETTLED
from .prober cimport WorstProbe

cdef int MOST_PROBES = 8        # the most probes along one direction
cdef double MOST_FACTOR = 1e4   # the most by which a step changes from one probe to the next
cdef double LEAST_FACTOR = 5
cdef double BACK_OFF = 1e-2     # the factor on a step whose probe was not finite
cdef double FIRST_REACH = 1e-2  # the longest first step along an eigenvector, as a share of x


# How f changed over a probe.
cdef struct Fit:
    double linear     # |g's| for the step s
    double quadratic  # |s'Hs|, from the change in the slope
    double rise
    double misfit     # the distance from the parabola that the two slopes describe, less the noise
    double noise
    double error      # the same less rounding alone, as a wrong gradient inflates the noise


cdef Fit fit_of(Prober p, const Direction* u) noexcept nogil:
    cdef double f = p.estimate.f, rounding = p.tolerances.epsilon * sqrt(p.estimate.size)
    cdef Fit fit
    fit.linear, fit.quadratic = fabs(u.slope * u.step), fabs(u.curvature * u.step * u.step)
    fit.rise, fit.noise = u.f - f, p.estimate.known_noise
    if is_a_float(f) and is_a_float(u.f):
        fit.noise = fmax(fit.noise, 4 * FLT_EPSILON * fabs(f))
    fit.misfit = fabs(fit.rise - u.step * (u.slope + u.curvature * u.step / 2))
    fit.error = fit.misfit - T.ROUNDING * fabs(f)
    rounding = 4 * rounding * sqrt(fmax(p.estimate.per_variable, fit.quadratic))
    fit.misfit -= fit.noise + fmin(rounding, T.MISFIT * fit.quadratic)
    return fit


cdef inline double scale_of_f(Prober p) noexcept nogil:
    return fmin(fabs(p.estimate.f), p.estimate.size or INFINITY)


cdef inline double tiny_share(Prober p) noexcept nogil:
    return fmax(T.LEAST_CHANGE, T.LEEWAY * p.tolerances.epsilon)


cdef bint is_parabola(Prober p, const Direction* u, Fit fit) noexcept nogil:
    """Whether f was quadratic over the probe, by its value or by the slopes of two probes.

    No convex f has a misfit above its quadratic. A slight one is left to the consistency check.
    """
    return (fit.misfit <= T.MISFIT * fmax(fit.quadratic, fit.linear)
            or fabs(u.curvature - u.earlier) < T.MISFIT * fabs(u.curvature)
            or fit.misfit > fit.quadratic + fit.linear
            and fabs(fit.rise) <= T.SLIGHT * scale_of_f(p))


cdef bint shows_curvature(Prober p, const Direction* u, Fit fit) noexcept nogil:
    """Whether the probe was long enough to measure a curvature."""
    cdef bint follows_slope = p.request.reason == RENEWAL or (
        fit.linear > T.CLEAR * fit.noise and fit.misfit <= T.MISFIT * fit.linear)
    if (follows_slope and u.is_axis and fit.quadratic > tiny_share(p) * fit.linear
            and fit.linear / fit.quadratic * fit.linear > T.SLIGHT * scale_of_f(p)):
        return True  # a rough curvature is enough for a direction that is far from its minimum
    return (fit.quadratic >= p.work.change / T.LEEWAY
            and fit.quadratic >= fmin(T.GROWTH * fit.linear, T.CLEAR * fit.noise))


cdef double longer_step(Prober p, const Direction* u, Fit fit) noexcept nogil:
    """The next step, after a probe that was too short."""
    cdef double step = fabs(u.step), wanted = p.work.change
    if fit.quadratic > 0 and u.earlier and not 0.5 < u.curvature / u.earlier < 2:
        return step  # the curvature depends on the step
    if fit.quadratic > 0:
        if fit.quadratic < T.GROWTH * fit.linear:
            wanted = fmax(wanted, LEAST_FACTOR * T.CLEAR * fit.noise)
        step *= fmin(fmax(sqrt(wanted / fit.quadratic), LEAST_FACTOR), MOST_FACTOR)
    elif fit.linear > 0 and step < MOST_FACTOR * u.reach:
        step *= fmin(wanted / fit.linear, MOST_FACTOR)
    else:
        step = T.FIRST_SHARE * u.reach
    return step if u.is_axis or fmax(u.curvature, u.earlier) < 0 else fmin(step, u.reach)


cdef void judge(Prober p, Direction* u) noexcept nogil:
    """Classify a direction as curved or flat, or else choose the step of its next probe."""
    cdef Fit fit = fit_of(p, u)
    cdef double step = fabs(u.step), wanted, change = p.work.change
    cdef double observed = fmax(fit.quadratic, fabs(fit.rise))
    if not isfinite(u.f):
        u.too_long, wanted, u.step = step, BACK_OFF * step, -u.step
    elif fit.quadratic == fit.linear == 0 and u.probes == 1:  # g may be too coarse for the step
        wanted = fmax(step, T.FIRST_SHARE * u.reach)
    elif not is_parabola(p, u, fit):
        # Shrink by the fourth root, in case f is quartic.
        wanted = step * fmin(fmax(sqrt(sqrt(change / observed)), 1 / MOST_FACTOR), 1 / LEAST_FACTOR)
        u.too_long, wanted = step, wanted if observed > change / T.LEEWAY else step
    elif fit.quadratic > fmax(T.LEEWAY * change, T.SLIGHT * p.estimate.size) and u.probes == 1:
        # Too long a step spoils the off-diagonal entries.
        wanted = step * sqrt(change / fit.quadratic)
    elif shows_curvature(p, u, fit):
        u.shape = CURVED
        return
    else:
        u.too_short, wanted = step, fmax(longer_step(p, u, fit), step)
    u.rises |= fit.rise > p.same_f() and u.slope * u.step <= 0 and step <= FIRST_REACH * u.reach
    if wanted != step and not u.too_short < wanted < u.too_long:
        wanted = sqrt(u.too_short) * sqrt(u.too_long)
    u.wanted = copysign(wanted, u.step)
    if u.probes >= MOST_PROBES or 0.5 < wanted / step < 2:
        u.shape = FLAT


cdef void size_by_axes(Prober p) noexcept nogil:
    """Trust x'diag(H)x only where f was quadratic, or the probe was too short to meet a wall."""
    cdef Py_ssize_t j
    cdef Direction* u
    cdef Fit fit
    for j in range(p.hessian.n):
        u = &p.hessian.directions[j]
        fit = fit_of(p, u)
        u.is_sized = u.is_fresh and isfinite(u.f) and fit.quadratic > 0 and (
            is_parabola(p, u, fit) and (u.shape != FLAT or fit.quadratic >= T.GROWTH * fit.linear)
            or fabs(u.step) <= tiny_share(p) * u.reach and fit.quadratic >= T.GROWTH * fit.linear)
    p.hessian.write_scales(p.work.change)
    cdef Summary summary = p.diagonal.summarise(False)
    p.note_diagonal(summary)
    p.work.change = p.wanted_change(summary, 1)


cdef bint judge_round(Prober p) noexcept nogil:
    """Return whether any direction needs another probe."""
    cdef Py_ssize_t j
    cdef bint is_unfinished = False
    if p.work.round == 0:
        size_by_axes(p)
    for j in range(p.hessian.n):
        if p.hessian.directions[j].shape == UNMEASURED:
            judge(p, &p.hessian.directions[j])
            is_unfinished |= p.hessian.directions[j].shape == UNMEASURED
    return is_unfinished


cdef void finish_axes(Prober p) noexcept nogil:
    """Once the axes are measured, note the probe that fits its gradient worst."""
    cdef Py_ssize_t j
    cdef Direction* u
    cdef Fit fit
    size_by_axes(p)
    for j in range(p.hessian.n):
        u = &p.hessian.directions[j]
        fit = fit_of(p, u)
        if u.shape != ACTIVE and u.is_fresh and fit.rise != 0:
            p.note_misfit(WorstProbe(axis=j, step=u.step, misfit=fit.error, change=fit.quadratic))


cdef bint decompose(Prober p, double change, double least_error) noexcept nogil:
    """Decompose the Hessian. Return whether there are eigenvectors to measure again."""
    cdef Py_ssize_t j
    p.probes.f_scale = flat_scale_of(p.tolerances, &p.estimate)
    p.work.error = decomposition.decompose(p.hessian, change, fmax(p.work.error, least_error),
                                           T.SOFT)
    p.work.error, p.work.round = fmax(p.work.error, T.LATER_ERROR), p.work.round + 1
    if p.work.error == INFINITY:
        p.estimate.objection = NOT_MEASURED
    elif p.work.round < MOST_LEVELS:
        for j in range(p.hessian.n):
            if p.hessian.directions[j].shape == UNMEASURED:
                return True
    conclude(p)
    return False


cdef void size_soft_steps(Prober p) noexcept nogil:
    """Choose the first step along each eigenvector that is to be measured again."""
    cdef Py_ssize_t j
    cdef Direction* u
    for j in range(p.hessian.n):
        u = &p.hessian.directions[j]
        if u.shape == UNMEASURED:
            u.wanted = copysign(min(sqrt(p.work.change / fabs(u.curvature)), FIRST_REACH * u.reach,
                                    sqrt(fmax(p.probes.f_scale, p.work.change))), -u.slope)


cdef bint probe_next(Prober p) noexcept nogil:
    """Begin the next probe of this round, and return whether there is one.

    The active variables are probed only if the run will go on.
    """
    cdef Direction* u
    cdef double step
    cdef Fit fit
    while p.work.index + 1 < p.hessian.n:
        p.work.index += 1
        u = &p.hessian.directions[p.work.index]
        if not (u.shape == UNMEASURED or u.shape == ACTIVE and u.probes == 0
                and p.request.reason != SETTLED):
            continue
        step, u.probes = p.hessian.possible_step(p.work.index, u.wanted), u.probes + 1
        if (not 0.5 < step / u.step < 2
                and p.probe(p.hessian.basis_direction(p.work.index, step), 1)):
            u.step = step * p.work.next
            return True
        if u.shape == UNMEASURED:  # there is no room for another step
            fit = fit_of(p, u)
            u.shape = CURVED if is_parabola(p, u, fit) and shows_curvature(p, u, fit) else FLAT
    return False


cdef bint go_on(Prober p) noexcept nogil:
    while not probe_next(p):
        p.work.index = -1
        if judge_round(p):
            continue
        if p.work.round == 0:
            finish_axes(p)
        if not decompose(p, p.work.change, T.LEAST_ERROR):
            return False
        size_soft_steps(p)
    return True


cdef bint start(Prober p) noexcept nogil:
    """Probe downhill, to cross any kink. For dense BFGS probe uphill, so that x stays the best."""
    cdef Py_ssize_t j
    cdef Direction* u
    cdef double change = 0, least = 0
    # f has vanished, so x may be 0.
    if fabs(p.estimate.f) <= T.LEAST_CHANGE ** 2 * p.estimate.decrease:
        least = T.ZERO_SHARE * p.probes.length
    if p.scales_unit == p.estimate.unit:
        change = p.wanted_change(p.diagonal.summarise(False), 1)
    p.work.index, p.work.change = -1, change or fmax(T.LEAST_CHANGE * fabs(p.estimate.f), DBL_MIN)
    p.hessian.begin()
    for j in range(p.hessian.n):
        u = &p.hessian.directions[j]
        u.wanted = copysign(fmax(p.hessian.first_step(j, T.FIRST_SHARE, change), least),
                            u.slope if p.request.reason == RENEWAL else -u.slope or 1)
    return go_on(p)


cdef bint record(Prober p, Trial trial) noexcept nogil:
    cdef Direction* u = &p.hessian.directions[p.work.index]
    u.f = trial.f if is_finite(trial) else NAN
    if is_finite(trial):
        u.earlier = u.curvature if u.is_fresh else 0
        p.hessian.record(p.work.index)
    return go_on(p)


cdef void conclude(Prober p) noexcept nogil:
    """Fill the estimate from the Hessian, whether gradients or values have measured it."""
    cdef double most_fall = 4 * fmax(fabs(p.estimate.f), p.estimate.decrease) or INFINITY
    p.probes.f_scale = flat_scale_of(p.tolerances, &p.estimate)
    cdef Totals totals = sum_up(p.hessian, p.same_f(), most_fall, 1 / p.work.iteration.scale ** 2)
    p.estimate.form, p.estimate.flat, p.estimate.step = DENSE, totals.flat, totals.step
    p.estimate.decrement = fmax(totals.decrement, p.estimate.per_variable)
    p.estimate.flat_gain = fmax(totals.flat_gain, p.estimate.linear_gain)
    p.estimate.valley_gain, p.estimate.inflates_x = totals.valley_gain, totals.inflates_x
    p.estimate.may_vanish &= not totals.least < -T.SOFT * T.LEAST_ERROR
