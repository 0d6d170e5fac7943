"""Newton's step, its decrement and an inverse, from a Hessian that has been decomposed."""

from libc.math cimport INFINITY, fabs, sqrt

from ..backend cimport DirectionUpdate
from ..entries cimport Entries, at, of, put
from .hessian cimport ACTIVE, CURVED, FLAT, UNMEASURED, Direction, add, clear, dot, reach_along, row
from .probes cimport as_made

cdef double LEAK = 1e-5  # the share of one direction's slope that error can put into another's
cdef double INFLATION = 3  # a step this many times as long as x makes it far larger
cdef double STEEPER = 1.5  # far from the minimum, g'x is the decrement if f is quadratic


cdef double safe_curvature(Hessian h, const Direction* u, double least_slope,
                           double most_fall, double typical) noexcept nogil:
    """A positive curvature for Newton's step. Where f is constant it is large, to stop any drift.
    """
    cdef double slope = fabs(u.slope), curvature = fabs(u.curvature)
    if (u.shape == FLAT or curvature == 0) and slope > least_slope:
        curvature = max(curvature, slope / u.reach)
    elif u.shape == FLAT or curvature == 0:
        curvature = (max(curvature, h.probes.f_scale / u.reach / u.reach, typical) if u.is_axis
                     else 1)
    elif u.curvature < 0 and not u.is_axis:  # a long step could leave the basin
        curvature = max(curvature, 1)
    if u.shape != ACTIVE:
        curvature = max(curvature, slope / most_fall * slope)
    return min(max(curvature, 1e-300), 1e300) if curvature == curvature else 1


cdef bint inflates_x(Hessian h, const double* step, double decrement) noexcept nogil:
    """Whether the step is far longer than x, though f falls more steeply from x towards 0.

    From a start that is much too large, Newton's step can meet a curved valley still farther out.
    """
    cdef Py_ssize_t i
    cdef double xx = 0, gx = 0, x
    for i in range(h.n):
        x = of(h.probes.vectors.x, i)
        xx, gx = xx + x * x, gx + of(h.probes.vectors.g, i) * x
    return dot(h, step, step) > INFLATION ** 2 * max(xx, 1) and gx > STEEPER * decrement


cdef Totals sum_up(Hessian h, double negligible, double most_fall, double typical) noexcept nogil:
    """Fit Newton's step, along no direction of which f is to fall by over `most_fall`.

    A variable that f does not notice is given the `typical` curvature.
    """
    cdef Totals t = Totals(decrement=0, flat_gain=0, valley_gain=0, step=0, flat=0, least=0,
                           inflates_x=False)
    cdef Direction* u
    cdef Py_ssize_t j
    cdef double leak = 0
    for j in range(h.n):
        if not h.directions[j].is_axis:
            leak = max(leak, LEAK * fabs(h.directions[j].slope))
    clear(h.values, h.n)
    for j in range(h.n):
        u = &h.directions[j]
        u.shape = FLAT if u.shape == UNMEASURED else u.shape
        u.safe = safe_curvature(h, u, max(negligible / u.reach, 0 if u.is_axis else leak),
                                most_fall, typical)
        if u.shape == ACTIVE:
            continue
        if u.shape == CURVED or u.is_axis:
            add(h, -u.slope / u.safe, row(h, j), h.values)
        if u.shape == FLAT:
            t.flat, t.flat_gain = t.flat + 1, t.flat_gain + fabs(u.slope) * u.reach
            t.valley_gain += fabs(u.slope) * u.reach if u.rises and not u.is_axis else 0
            if not u.is_axis and fabs(u.step) < u.reach / 10:  # f was no parabola farther out
                t.decrement += min(fabs(u.slope * u.step), u.slope / u.safe * u.slope)
            continue
        t.decrement += u.slope / fabs(u.curvature) * u.slope
        t.least = min(t.least, u.curvature)
    t.step, t.inflates_x = 1 / reach_along(h, h.values), inflates_x(h, h.values, t.decrement)
    return t


cdef void write_inverse(Hessian h, Matrix inverse) noexcept nogil:
    cdef Py_ssize_t j
    inverse.clear()
    for j in range(h.n):
        inverse.add_square(row(h, j), 1 / h.directions[j].safe)


cdef ProbeDirection describe_step(Hessian h) noexcept nogil:
    """Compute Newton's step from x as it is now, as the rounding of x will leave it."""
    cdef Py_ssize_t i
    cdef double slope = 0
    clear(h.newton, h.n)
    for i in range(h.n):
        h.values[i] = 0 if h.directions[i].shape == ACTIVE else of(h.probes.vectors.g, i)
    for i in range(h.n):
        add(h, -dot(h, row(h, i), h.values) / h.directions[i].safe, row(h, i), h.newton)
    for i in range(h.n):
        h.newton[i] = as_made(h.probes, i, h.newton[i])
        slope += of(h.probes.vectors.g, i) * h.newton[i] if h.newton[i] else 0
    return ProbeDirection(slope=slope, length=sqrt(dot(h, h.newton, h.newton)), resolution=0,
                          room=INFINITY, is_open_behind=False)


cdef DirectionTotals begin_line(Hessian h, double first) noexcept nogil:
    """Make that step the search direction, and place its first trial."""
    cdef Entries p = at(h.probes.vectors.x_trial, 0)
    cdef Py_ssize_t i
    for i in range(h.n):
        put(p, i, -h.newton[i])
    return h.probes.vectors.update_direction(
        DirectionUpdate(taken=0, beta=0, theta=0, first=first), p, p)
