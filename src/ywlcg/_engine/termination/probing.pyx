"""The estimate from gradients, whatever the units and the origin of each variable.

A probe moves every variable a little, and each entry of g is compared with its own change. Moves
are resized until each costs f the same, so that a soft variable is seen beside a stiff one.
_vectors/probes.pxd defines the terms. Each stage has a `start` and a `hear`, which return whether
they want a probe.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt
from libc.string cimport memset

from ..._status cimport CONVERGED, RUNNING, Status
from ..._vectors.probes cimport UNEVEN, Census, Response
from ..search.conditions cimport is_finite, trapezoid_error
from . cimport consistency
from .classify cimport classify, has_vanished, is_at_noise, negligible_decrement

cdef double FIRST_SHARE = 1e-4  # of |x_i|: far above single precision, far below most features
cdef double AMPLE = 1e6         # energy over decrement: g then grows ten times more than it must
cdef double SLIGHT = 1e-6       # of |f|: such a change counts whatever its shape
cdef double LOUD = 1e-2         # of |f|: over a larger change, the shape is in doubt
cdef double CLEAR = 1e3         # times the noise
cdef double HARMLESS = 1e-10    # of |f|: a decrement that an error in g may hide
cdef double BADLY_SCALED = 1e4  # times the decrement that the run expected
cdef double OUTWARD_STEP = 16   # a steep wall that could end farther out would overflow
cdef int MOST_PROBES = 8
cdef int MOST_PRODUCTS = 40


cdef inline Status status_of(Prober p) noexcept nogil:
    return classify(&p.estimate, p.tolerances, p.request.failures)


cdef inline bint is_in_trouble(Prober p) noexcept nogil:
    return p.request.failures > 0 and status_of(p) != CONVERGED


cdef inline double known_noise(Prober p) noexcept nogil:
    return p.request.noise * p.estimate.unit


cdef bint probe(Prober p, Aim aim, double step) noexcept nogil:
    cdef Work* w = &p.work
    aim.room = fmin(aim.room, p.request.longest / aim.length)
    w.origin.slope, w.aim, w.next = aim.slope, aim, fmin(step, p.request.longest / aim.length)
    if not aim.length < INFINITY:
        w.energy = p.estimate.growth = 0
    return 0 < aim.length < INFINITY


# ---- Curvature: each variable by itself ----

cdef bint start_curvature(Prober p) noexcept nogil:
    if probe(p, p.probes.aim(FIRST_SHARE, p.request.length), 1):
        return True
    p.estimate.decrement, p.estimate.growth, p.estimate.size = 0, INFINITY, fabs(p.estimate.f)
    return False  # at a corner


cdef bint shorten(Prober p, double energy) noexcept nogil:
    """A variable whose move has just grown may have answered as its fourth power."""
    cdef Work* w = &p.work
    w.next = w.last.step * fmin(fmax(sqrt(sqrt(w.energy / energy)), 1e-3), 0.1)
    if w.probes >= MOST_PROBES:
        w.energy = p.estimate.growth = 0
    return w.probes < MOST_PROBES


cdef double least_energy(Prober p, Response response, double change, double misfit,
                         bint is_quadratic) noexcept nogil:
    """High on the wall of a valley, the gradient along its floor changes for no fault of its own.

    That is a cubic term, so it has no more energy than f's departure from a quadratic. Where f has
    vanished every probe is loud, and a quartic variable could never pass: a tiny probe will do.
    """
    cdef const Estimate* e = &p.estimate
    if fmax(change, response.energy) <= LOUD * fabs(e.f):
        return 0
    cdef bint is_tiny = response.energy <= 100 * AMPLE * p.tolerances.zero * e.size
    if is_tiny and has_vanished(p.tolerances, e):
        return fmin(10 * misfit, response.mean_energy / UNEVEN)
    return 10 * misfit if is_quadratic else INFINITY


cdef double next_energy(Prober p, Response response) noexcept nogil:
    """Ample for every variable and clear of the noise; loud only as far as growth needs it."""
    cdef double top = response.top_decrement or INFINITY, size = p.estimate.size / response.count
    cdef double noise = known_noise(p) / response.count if p.request.failures else 0
    cdef double needed = fmin(10 * p.tolerances.growth ** 2 * top,
                              fmax(FIRST_SHARE ** 2 * size, AMPLE * noise))
    cdef double most = fmax(LOUD / 10 * fabs(p.estimate.f) / response.count, needed)
    return fmax(fmin(fmax(AMPLE * top, CLEAR * noise), most),
                CLEAR * p.tolerances.epsilon ** 2 * size)


cdef Census measure(Prober p, Response response, double least_energy) noexcept nogil:
    """A stalled run wants every variable's scale. Any other only wants each to pass."""
    cdef Estimate* e = &p.estimate
    cdef Criteria* c = &p.work.criteria
    c.energy = fmax(least_energy, response.mean_energy / UNEVEN if p.request.failures else 0)
    cdef Census census = p.probes.count(c[0])
    e.growth, e.step, e.decrement = census.growth, census.step, census.decrement
    if p.request.failures:
        e.step, e.decrement = response.top_step, response.decrement
    elif has_vanished(p.tolerances, e):
        c.decrement, c.step = INFINITY, p.tolerances.step
    else:
        c.decrement, c.step = negligible_decrement(p.tolerances, e), INFINITY
    p.work.has_idle = census.idle > 0
    p.work.is_badly_scaled = response.decrement > BADLY_SCALED * p.request.expected * e.unit
    return census


cdef bint resize(Prober p, Response response, Census census) noexcept nogil:
    """Probe again if that could pass x, or find the scales that a restart needs."""
    cdef Work* w = &p.work
    cdef bint has_failed = census.least_decrement > w.criteria.decrement, is_done
    w.energy = next_energy(p, response)
    if census.uneven == 0:
        is_done = has_failed or 0.5 < response.mean_energy / w.energy < 2
    else:
        is_done = has_failed and not (w.is_badly_scaled or p.request.is_routine)
    if not is_done and w.probes < MOST_PROBES:
        return probe(p, p.probes.resize(w.criteria, w.energy, 1e8), 1)
    if not p.request.has_levelled:
        w.energy, w.last.step = response.mean_energy or w.energy, 1
        probe(p, p.probes.resize(w.criteria, w.energy, 3), 1)
    return False


cdef bint hear_curvature(Prober p, Trial trial) noexcept nogil:
    cdef Work* w = &p.work
    cdef Estimate* e = &p.estimate
    w.last = trial
    if not is_finite(trial):
        return shorten(p, INFINITY)
    cdef Response response = p.probes.weigh(p.request.length)
    cdef double energy = response.energy, change = fabs(trial.f - e.f)
    cdef double linear = fabs(w.origin.slope) * trial.step
    cdef double noise = known_noise(p) + sqrt(response.decrement) * sqrt(energy)
    cdef double misfit = fmax(fabs(trapezoid_error(w.origin, trial)) - noise, 0) if change else 0
    cdef double bend = trial.step * (trial.slope - w.origin.slope)
    cdef bint is_quadratic = 10 * misfit <= max(fabs(bend), linear)
    if not w.is_sized:  # a probe that climbs a wall would vouch for itself by its own size
        w.is_sized = is_quadratic and response.size > 0
        e.size = response.size if w.is_sized else fmin(response.size, e.size or INFINITY)
    w.count = response.count
    cdef double least = least_energy(p, response, change, misfit, is_quadratic)
    cdef Census census = measure(p, response, least)
    if status_of(p) != RUNNING or p.request.failures and e.growth >= w.criteria.growth:
        w.energy = response.mean_energy / trial.step ** 2
        return False
    if (not is_quadratic and 10 * energy > linear
            and fmax(energy, change) > SLIGHT * fabs(e.f)):
        return shorten(p, energy)
    return resize(p, response, census)


# ---- Consistency: the zero of a wrong gradient would pass too ----

cdef bint scan(Prober p, double narrowest, double tolerance) noexcept nogil:
    cdef Work* w = &p.work
    consistency.begin(&w.scan, narrowest, fmin(p.request.far / w.aim.length, w.aim.room), tolerance,
                      w.aim.resolution)
    w.next, w.is_scanning = w.scan.next, True
    return True


cdef bint hear_scan(Prober p, Trial trial) noexcept nogil:
    """An error e in the slope along moves of energy E hides a decrement of e^2 / E or more."""
    cdef Work* w = &p.work
    cdef Estimate* e = &p.estimate
    if consistency.advance(&w.scan, w.origin, trial):
        w.next = w.scan.next
        return True
    cdef double error = w.scan.steady_error
    if error < 0 or error > 0 and w.stage != ACTIVE:  # where a steeper rise does no harm
        e.is_inconsistent, e.step, e.noise = True, INFINITY, 0
        e.decrement = fmax(e.decrement, 30 * error / w.energy * error)
    else:
        e.noise = fmax(e.noise, w.scan.noise)
    return False


cdef double harmless_decrement(Prober p) noexcept nogil:
    cdef const Estimate* e = &p.estimate
    return max(HARMLESS * fmin(fabs(e.f), e.size), 1e-22 * e.size,
               10 * p.tolerances.epsilon ** 2 * e.size,
               100 * e.decrement if status_of(p) == CONVERGED else 0)


cdef bint start_consistency(Prober p) noexcept nogil:
    """The probe in hand is usually enough. If not, begin where the slope changes far less."""
    cdef Work* w = &p.work
    cdef double tolerance = sqrt(harmless_decrement(p)) * sqrt(w.energy)
    cdef double suspect = fabs(trapezoid_error(w.origin, w.last)) / w.last.step
    if is_in_trouble(p):
        suspect = fabs(w.origin.slope)
        tolerance = fmax(tolerance, 0.03 * suspect)
    elif (status_of(p) == RUNNING or w.energy == 0 or suspect <= tolerance
          or w.last.f == w.origin.f):
        return False
    cdef double share = fmin(3e-3 * suspect, tolerance / 10) / (w.energy * w.count * w.last.step)
    share = fmin(fmax(share, 1e-12), 1e-2)
    return 0 < w.aim.length < INFINITY and scan(p, share * w.last.step, tolerance)


# ---- Newton: conjugate gradients on the Hessian, which differences of g multiply by ----

cdef bint multiply(Prober p) noexcept nogil:
    return probe(p, p.newton.aim(p.work.energy * p.work.count), 1)


cdef bint start_newton(Prober p) noexcept nogil:
    """Near the rounding of x, or with a loose tolerance, the diagonal leaves too little margin."""
    cdef Estimate* e = &p.estimate
    cdef const Tolerances* t = p.tolerances
    cdef double resolution = t.epsilon ** 2 * e.size
    cdef bint has_margin = t.rtol == 0 and resolution <= 1e4 * t.by_diagonal * fabs(e.f)
    if (not p.is_small or t.ftol > 0 or e.growth < t.growth or e.is_inconsistent or is_at_noise(e)
            or status_of(p) == CONVERGED and (has_margin or has_vanished(t, e))
            or status_of(p) == RUNNING and not p.request.failures):
        return False
    cdef double left_out = p.newton.begin(p.work.energy, &p.work.residual)
    if not 0 < p.work.residual < INFINITY:
        return False
    e.decrement, e.is_full = left_out, True
    return multiply(p)


cdef bint hear_newton(Prober p, Trial trial) noexcept nogil:
    cdef Work* w = &p.work
    cdef Estimate* e = &p.estimate
    if not is_finite(trial):
        e.growth = 0
        return False
    e.decrement += p.newton.advance(w.energy * w.count, &w.residual)
    # If the minimum is no farther than 0 is, Cauchy-Schwarz bounds what the residual can add.
    cdef double hidden = sqrt(e.size) * sqrt(w.residual)
    return (w.probes < fmin(2 * w.count, MOST_PRODUCTS)
            and hidden > fmax(SLIGHT * fabs(e.f), e.noise) and multiply(p))


# ---- What has passed on the word of g alone ----

cdef bint start_idle(Prober p) noexcept nogil:
    """An entry that is as good as 0 may be forgotten, or lie on a plateau or a saddle."""
    if status_of(p) == RUNNING or not p.work.has_idle:
        return False
    p.work.energy = 0
    return probe(p, p.probes.aim_at_idle(p.request.length), 1e-2)


cdef bint hear_idle(Prober p, Trial trial) noexcept nogil:
    """Where f is flat, go most of the way to 0: a parameter that is far too large does that."""
    cdef Work* w = &p.work
    cdef double change = trial.f - w.origin.f
    if fabs(change) <= 10 * fmax(known_noise(p), p.estimate.noise):
        w.next = fmin(1 - 0.1 ** w.probes, w.aim.room)
        return w.probes < 5 and w.next > trial.step
    if trial.slope == 0 and w.probes == 1:
        return scan(p, trial.step / CLEAR, 0)
    if -INFINITY < change < -negligible_decrement(p.tolerances, &p.estimate):
        p.estimate.growth = 0
    return False


cdef bint start_active(Prober p) noexcept nogil:
    """An entry that keeps its variable on a bound may have the wrong sign."""
    if status_of(p) == RUNNING or not p.probes.vectors.box.is_on:
        return False
    cdef Work* w = &p.work
    cdef double rise = fmax(10 * harmless_decrement(p), CLEAR * p.estimate.noise)
    w.energy = 0
    return (probe(p, p.probes.aim_at_active(rise, SLIGHT, p.request.length), 1)
            and scan(p, w.next, fmax(fmin(rise, w.origin.slope) / 10, w.origin.slope / CLEAR)))


cdef bint start_outward(Prober p) noexcept nogil:
    """A valley without end leads to where the rounding of x hides its slope, and so may pass."""
    cdef bint has_passed = status_of(p) != RUNNING
    if not (p.request.has_grown if has_passed else p.request.has_levelled):
        return False
    p.work.energy = 0
    return probe(p, p.probes.aim_outward(has_passed), OUTWARD_STEP)


cdef bint hear_outward(Prober p, Trial trial) noexcept nogil:
    cdef Estimate* e = &p.estimate
    cdef double decrease = e.f - trial.f
    if status_of(p) == RUNNING:  # has f levelled off, at next to what it is now or at 0?
        e.diverges = p.work.origin.slope / 100 <= trial.slope <= 0 and (
            -known_noise(p) <= decrease <= SLIGHT * fabs(e.f) or 0 <= trial.f <= SLIGHT ** 2 * e.f)
    elif -decrease <= (100 * OUTWARD_STEP * p.tolerances.epsilon) ** 2 * e.size:
        e.decrement, e.step, e.diverges = INFINITY, INFINITY, decrease == 0
    return False


# ---- The stages in turn ----

cdef bint start(Prober p, int stage) noexcept nogil:
    if stage == CURVATURE:
        return start_curvature(p)
    if stage == REPEAT:
        p.work.next = 0
        return is_in_trouble(p) and p.work.aim.length < INFINITY
    if stage == CONSISTENCY:
        return start_consistency(p)
    if stage == NEWTON:
        return start_newton(p)
    if stage == IDLE:
        return start_idle(p)
    return start_active(p) if stage == ACTIVE else start_outward(p)


cdef bint hear(Prober p, int stage, Trial trial) noexcept nogil:
    if p.work.is_scanning:
        return hear_scan(p, trial)
    if stage == CURVATURE:
        return hear_curvature(p, trial)
    if stage == REPEAT:
        p.estimate.is_random = trial.f != p.estimate.f
        return False
    if stage == NEWTON:
        return hear_newton(p, trial)
    return hear_idle(p, trial) if stage == IDLE else hear_outward(p, trial)


cdef bint start_next_stage(Prober p) noexcept nogil:
    cdef Work* w = &p.work
    while w.stage < OUTWARD:
        w.stage, w.probes, w.is_scanning = w.stage + 1, 0, False
        if start(p, w.stage):
            return True
    return False


cdef inline void stand(Prober p) noexcept nogil:
    p.probes.stand_at(p.at.f, p.at.norm,
                      fmax(p.tolerances.by_diagonal, DBL_EPSILON) * fabs(p.estimate.f))


@cython.final
cdef class Prober:
    def __init__(self, Probes probes):
        self.probes = probes
        self.newton = Newton(probes) if probes.vectors.sweep.n <= MOST_FOR_NEWTON else None

    cdef bint begin(self) noexcept nogil:
        """Answer `request`."""
        cdef Estimate* e = &self.estimate
        memset(e, 0, sizeof(Estimate))
        memset(&self.work, 0, sizeof(Work))
        e.unit, e.decrement, e.step = self.at.unit, INFINITY, INFINITY
        e.may_vanish = self.request.may_vanish
        e.f = self.work.origin.f = self.at.f * self.at.unit
        self.work.criteria = Criteria(growth=self.tolerances.growth, energy=0, decrement=INFINITY,
                                      step=INFINITY, length=self.request.length)
        stand(self)
        return start_next_stage(self)

    cdef bint advance(self, Trial trial, bint is_best) noexcept nogil:
        if self.work.stage == ABANDONED:
            self.estimate.unit = 1
            return False
        stand(self)
        self.probes.take(trial.step, is_best)
        self.work.probes += 1
        return hear(self, self.work.stage, trial) or start_next_stage(self)
