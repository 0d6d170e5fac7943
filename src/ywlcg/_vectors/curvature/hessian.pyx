"""The whole Hessian of a small problem, as the curvatures along conjugate directions.

The directions start as the axes. Differences of the gradient, or of f, fill a table of u_i'H u_j.
Scaled to a unit diagonal, its eigenvectors become the new directions. Those whose eigenvalues are
lost in the error of the table are measured again, each with a step of its own, and decomposed among
themselves.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from .. cimport blas
from ..backend cimport Turn
from ..entries cimport at, doubles, get, of, put
from .probes cimport (
    ASIDE, as_made, is_active, least_move, room_for, scatter, size_of, way_to, within_box,
)

cdef double COUPLED = 1e-2  # where the diagonal is 1
cdef double LARGEST_ENTRY = 1e8
cdef double ROUNDING = 1e-13  # of the largest eigenvalue
cdef double LEAK = 1e-5      # of one direction's slope into another's
cdef double COMPARABLE = 1e-2


cdef Py_ssize_t saved_bytes(Py_ssize_t n) noexcept nogil:
    return n * sizeof(Direction) + 2 * n * n * sizeof(double)


cdef inline double* row(Hessian h, Py_ssize_t j) noexcept nogil:
    return h.basis + j * h.n


cdef inline double dot(Hessian h, const double* a, const double* b) noexcept nogil:
    return blas.dot(h.n, doubles(a), doubles(b))


cdef inline void add(Hessian h, double factor, const double* a, double* out) noexcept nogil:
    if factor != 0:
        blas.add_multiple(h.n, factor, doubles(a), doubles(out))


cdef inline void clear(double* entries, Py_ssize_t count) noexcept nogil:
    memset(entries, 0, count * sizeof(double))


cdef Aim aim_along(Hessian h, const double* vector, double factor) noexcept nogil:
    cdef Py_ssize_t i
    h.probes.leave_line()
    for i in range(h.n):
        put(at(h.probes.vectors.d, i), 0, factor * vector[i])
    return h.probes.describe()


cdef double reach_along(Hessian h, const double* vector) noexcept nogil:
    """A variable near 0 counts as large as a move that would change f by its own height."""
    cdef Py_ssize_t i
    cdef double most = 0, root = sqrt(h.probes.height)
    for i in range(h.n):
        most = max(most, fabs(vector[i]) / max(size_of(h.probes, i),
                                               root * get(h.probes.scales(), i)))
    return 1 / most


cdef void reset(Direction* u, int shape, double slope, double curvature,
                double reach) noexcept nogil:
    memset(u, 0, sizeof(Direction))
    u.shape, u.slope, u.curvature, u.reach, u.too_long = shape, slope, curvature, reach, INFINITY


# ---- The eigendecomposition ----

cdef double unit_step(Hessian h, Py_ssize_t j, double change) noexcept nogil:
    """That over which f curves by 1. A flat direction keeps a diagonal entry below 1."""
    cdef const Direction* u = &h.directions[j]
    if u.shape == FLAT:
        return 1 / sqrt(max(fabs(u.curvature), change / u.step / u.step))
    return 1 / sqrt(fabs(u.curvature))


cdef inline double* by_probe(Hessian h, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
    """u_i'H u_j, by the probe along u_j."""
    return h.table + j * h.n + i


cdef double entry(Hessian h, Py_ssize_t i, Py_ssize_t j, double* mismatch) noexcept nogil:
    """u_i'H u_j. A probe along a flat direction is long, and so the less exact."""
    cdef double by_i = by_probe(h, i, j)[0], by_j = by_probe(h, j, i)[0]
    cdef int of_i = h.directions[i].shape, of_j = h.directions[j].shape
    mismatch[0] = fabs(by_i - by_j) if of_i == of_j == CURVED else 0
    if of_i == of_j == FLAT and i != j and not 0.5 < by_i / by_j < 2:
        return 0
    return (by_i + by_j) / 2 if of_i == of_j else by_i if of_i == CURVED else by_j


cdef bint is_coupled(Hessian h, Py_ssize_t j, double change) noexcept nogil:
    """Whether a flat variable is coupled to another, as at the saddle of a product."""
    cdef Py_ssize_t i
    cdef double mismatch, coupling
    cdef const Direction* u = h.directions
    for i in range(h.n):
        if i == j or not u[i].is_fresh or u[i].shape == ACTIVE:
            continue
        coupling = fabs(entry(h, i, j, &mismatch))
        if coupling * unit_step(h, i, change) * unit_step(h, j, change) > COUPLED or (
                coupling > 0 == u[i].curvature == u[j].curvature == u[i].slope == u[j].slope):
            return True
    return False


cdef bint is_included(Hessian h, Py_ssize_t j, double change) noexcept nogil:
    cdef const Direction* u = &h.directions[j]
    return u.is_fresh and (u.shape == CURVED
                           or u.shape == FLAT and u.is_axis and is_coupled(h, j, change))


cdef inline bint is_settled(const Direction* u) noexcept nogil:
    return u.shape == CURVED and not u.is_fresh


cdef void make_conjugate(Hessian h, Py_ssize_t j) noexcept nogil:
    """Take out of u_j what the error of earlier levels has left of their curved directions.

    Its row of the table becomes that of the Schur complement.
    """
    cdef Py_ssize_t i, k
    cdef double share
    for i in range(h.n):
        if not is_settled(&h.directions[i]):
            continue
        share = by_probe(h, j, i)[0] / h.directions[i].curvature
        add(h, -share, row(h, i), row(h, j))
        h.directions[j].slope -= share * h.directions[i].slope
        for k in range(h.n):
            if h.directions[k].is_fresh:
                by_probe(h, j, k)[0] -= share * by_probe(h, k, i)[0]


cdef double fill_matrix(Hessian h, Py_ssize_t count, const double* units,
                        double change) noexcept nogil:
    """Return its largest relative asymmetry, which shows the error of the differences."""
    cdef Py_ssize_t a, b, i, j
    cdef double value, mismatch, error = 0
    for a in range(count):
        for b in range(a + 1):
            i, j = h.included[a], h.included[b]
            value = entry(h, i, j, &mismatch) * units[a] * units[b]
            value = min(max(value, -LARGEST_ENTRY), LARGEST_ENTRY) if isfinite(value) else 0
            h.matrix[a * count + b] = h.matrix[b * count + a] = value
            error = max(error, mismatch * unit_step(h, i, change) * unit_step(h, j, change))
    return error


cdef void rotate(Hessian h, Py_ssize_t count, const double* units, double share,
                 double change) noexcept nogil:
    """Replace the included directions by the eigenvectors.

    One is left unmeasured if its eigenvalue is under this share of the curvatures that it combines.
    """
    cdef double* slopes = h.work + count * h.n
    cdef double* combined = slopes + count
    cdef Py_ssize_t a, b, j
    cdef double weight, rounding = ROUNDING * blas.largest_magnitude(count, doubles(h.values))
    clear(h.work, count * (h.n + 2))
    for a in range(count):
        for b in range(count):
            j, weight = h.included[b], h.matrix[a * count + b] * units[b]
            add(h, weight, row(h, j), h.work + a * h.n)
            slopes[a] += weight * h.directions[j].slope
            combined[a] += (weight / unit_step(h, j, change)) ** 2
    for a in range(count):
        j = h.included[a]
        memcpy(row(h, j), h.work + a * h.n, h.n * sizeof(double))
        reset(&h.directions[j],
              CURVED if fabs(h.values[a]) > share * combined[a] + rounding else UNMEASURED,
              slopes[a], h.values[a], reach_along(h, row(h, j)))


cdef double safe_curvature(Hessian h, const Direction* u, double least_slope,
                           double most_fall, double typical) noexcept nogil:
    """Positive; and so large along a direction in which f is constant that x does not drift."""
    cdef double slope = fabs(u.slope), curvature = fabs(u.curvature)
    if (u.shape == FLAT or curvature == 0) and slope > least_slope:
        curvature = max(curvature, slope / u.reach)
    elif u.shape == FLAT or curvature == 0:
        curvature = max(curvature, h.probes.height / u.reach / u.reach, typical) if u.is_axis else 1
    elif u.curvature < 0 and not u.is_axis:  # a long step could leave the basin
        curvature = max(curvature, 1)
    if u.shape != ACTIVE:
        curvature = max(curvature, slope / most_fall * slope)
    return min(max(curvature, 1e-300), 1e300) if curvature == curvature else 1


cdef inline double downward_bend(const Direction* u) noexcept nogil:
    return -u.curvature * u.reach * u.reach if u.shape == CURVED else 0


cdef void project_on_flat(Hessian h, const double* vector, double* out) noexcept nogil:
    """On the flat directions that are no axes, by Gram-Schmidt."""
    cdef Py_ssize_t j, k, count = 0
    cdef double* q
    clear(out, h.n)
    for j in range(h.n):
        if h.directions[j].shape != FLAT or h.directions[j].is_axis:
            continue
        q = h.matrix + count * h.n
        clear(q, h.n)
        add(h, 1 / blas.largest_magnitude(h.n, doubles(row(h, j))), row(h, j), q)
        for k in range(count):
            add(h, -dot(h, q, h.matrix + k * h.n), h.matrix + k * h.n, q)
        if dot(h, q, q) > 0:
            blas.scale(h.n, 1 / sqrt(dot(h, q, q)), doubles(q))
            add(h, dot(h, q, vector), q, out)
            count += 1


@cython.final
cdef class Hessian:
    def __init__(self, Probes probes):
        self.probes, self.n = probes, probes.vectors.sweep.n

    def __dealloc__(self):
        free(self.directions)

    cdef bint allocate(self) noexcept nogil:
        """Return whether there is room. It is not NumPy's, so asking needs no GIL."""
        cdef Py_ssize_t n = self.n, work = blas.eigen_work(n)
        if self.directions == NULL and n <= MOST_FOR_HESSIAN:
            self.directions = <Direction*>calloc(
                saved_bytes(n) + (n * n + work + 3 * n) * sizeof(double), 1)
        if self.directions == NULL:
            return False
        self.basis = <double*>(self.directions + n)
        self.table, self.matrix = self.basis + n * n, self.basis + 2 * n * n
        self.work = self.matrix + n * n
        self.values, self.newton = self.work + work, self.work + work + n
        self.included = <Py_ssize_t*>(self.newton + n)
        return True

    cdef void begin(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double slope
        clear(self.basis, 2 * self.n * self.n)
        for j in range(self.n):
            row(self, j)[j], slope = 1, of(self.probes.vectors.g, j)
            reset(&self.directions[j], ACTIVE if is_active(self.probes, j) else UNMEASURED,
                  slope if isfinite(slope) else 0, 0, size_of(self.probes, j))
            self.directions[j].is_axis = True

    cdef double first_step(self, Py_ssize_t j, double share, double change) noexcept nogil:
        """For an axis: by its last scale if `change` is not 0, or else this share of x_j."""
        cdef double scale = get(self.probes.scales(), j) if change else 0
        if scale > 0:
            return scale * sqrt(change)
        return share * (fabs(of(self.probes.vectors.x, j)) or self.probes.length)

    cdef double possible_step(self, Py_ssize_t j, double step) noexcept nogil:
        """The nearest one that keeps clear of the bounds and of the rounding of x; or 0."""
        cdef const double* u = row(self, j)
        cdef double ahead = INFINITY, behind = INFINITY
        cdef Py_ssize_t i
        if self.directions[j].is_axis:
            step = copysign(max(fabs(step), least_move(self.probes, j)), step)
            return as_made(self.probes, j, within_box(self.probes, j, step))
        for i in range(self.n):
            if u[i]:
                ahead = min(ahead, room_for(self.probes, i, step * u[i]) / fabs(2 * u[i]))
                behind = min(behind, room_for(self.probes, i, -step * u[i]) / fabs(2 * u[i]))
        if ahead < min(fabs(step), behind):
            step, ahead = -step, behind
        return copysign(min(fabs(step), ahead), step)

    cdef Aim aim(self, Py_ssize_t j, double step) noexcept nogil:
        """d = step u_j"""
        return aim_along(self, row(self, j), step)

    cdef Aim aim_at_axis(self, Py_ssize_t j, double step) noexcept nogil:
        clear(self.work, self.n)
        self.work[j] = step
        return aim_along(self, self.work, 1)

    cdef Aim aim_downward(self, double* curvature) noexcept nogil:
        """d = the sum of the directions in which f curves down most, each by 1; or 0."""
        cdef Py_ssize_t j
        cdef double most = 0
        curvature[0] = 0
        clear(self.work, self.n)
        for j in range(self.n):
            most = max(most, downward_bend(&self.directions[j]))
        for j in range(self.n):
            if downward_bend(&self.directions[j]) > COMPARABLE * most:
                curvature[0] += 1
                add(self, copysign(1, -self.directions[j].slope)
                    / sqrt(-self.directions[j].curvature), row(self, j), self.work)
        return aim_along(self, self.work, 1)

    cdef void record(self, Py_ssize_t j) noexcept nogil:
        """Fill row j of the table from the latest probe, which was along u_j."""
        cdef Direction* u = &self.directions[j]
        cdef double* y = self.values
        cdef Py_ssize_t i
        for i in range(self.n):
            y[i] = (get(self.probes.g_probe, i) - of(self.probes.vectors.g, i)) / u.step
            y[i] = 0 if i != j and self.directions[i].shape == ACTIVE else y[i]
        for i in range(self.n):
            self.table[j * self.n + i] = y[i] if u.is_axis else dot(self, row(self, i), y)
        u.curvature, u.is_fresh = self.table[j * self.n + j], True

    cdef void write_scales(self, double change) noexcept nogil:
        """While the directions are still the axes. A flat one curves by `change` over its step."""
        cdef Py_ssize_t j
        cdef const Direction* u
        cdef double scale, most = 1e18 if self.probes.vectors.sweep.precision.is_single else 1e150
        for j in range(self.n):
            u = &self.directions[j]
            scale = (1 / sqrt(fabs(u.curvature)) if u.is_sized
                     else fabs(u.step or u.wanted) / sqrt(change))
            scale = min(max(scale, 1 / most), most)
            put(self.probes.scales(), j, scale if u.is_sized else -scale)

    cdef double decompose(self, double change, double least_error, double margin) noexcept nogil:
        """Return the error. An eigenvalue within `margin` times that is left unmeasured.

        f should curve by about `change` over a probe.
        """
        cdef Py_ssize_t j, count = 0
        cdef double* units = self.newton
        cdef const Direction* u
        for j in range(self.n):
            u = &self.directions[j]
            if u.is_fresh and not u.is_axis:
                make_conjugate(self, j)
        for j in range(self.n):
            if is_included(self, j, change):
                self.included[count] = j
                units[count] = unit_step(self, j, change) if self.directions[j].is_axis else 1
                count += 1
        cdef double error = max(fill_matrix(self, count, units, change), least_error)
        if count and not blas.eigen(count, self.matrix, self.values, self.work):
            return INFINITY
        if count:
            rotate(self, count, units, min(margin * error, 0.5), change)
        for j in range(self.n):
            self.directions[j].is_fresh = False
        return error

    cdef Totals conclude(self, double negligible, double most_fall, double typical) noexcept nogil:
        """Fit Newton's step, along no direction of which f is to fall by over `most_fall`.

        A variable that f does not notice is given the `typical` curvature.
        """
        cdef Totals t = Totals(decrement=0, hidden=0, walled=0, step=0, flat=0, least=0)
        cdef Direction* u
        cdef Py_ssize_t j
        cdef double leak = 0
        for j in range(self.n):
            if not self.directions[j].is_axis:
                leak = max(leak, LEAK * fabs(self.directions[j].slope))
        clear(self.values, self.n)
        for j in range(self.n):
            u = &self.directions[j]
            u.shape = FLAT if u.shape == UNMEASURED else u.shape
            u.safe = safe_curvature(self, u, max(negligible / u.reach, 0 if u.is_axis else leak),
                                    most_fall, typical)
            if u.shape == ACTIVE:
                continue
            if u.shape == CURVED or u.is_axis:
                add(self, -u.slope / u.safe, row(self, j), self.values)
            if u.shape == FLAT:
                t.flat, t.hidden = t.flat + 1, t.hidden + fabs(u.slope) * u.reach
                t.walled += fabs(u.slope) * u.reach if u.rises and not u.is_axis else 0
                if not u.is_axis and fabs(u.step) < u.reach / 10:  # it was no parabola farther out
                    t.decrement += min(fabs(u.slope * u.step), u.slope / u.safe * u.slope)
                continue
            t.decrement += u.slope / fabs(u.curvature) * u.slope
            t.least = min(t.least, u.curvature)
        t.step = 1 / reach_along(self, self.values)
        return t

    cdef Aim aim_at_flat(self, Py_ssize_t axis, Target target) noexcept nogil:
        """Send a flat variable there at a step of 1; or for axis n, all other flat directions.

        ASIDE moves them all.
        """
        cdef Py_ssize_t j
        cdef const Direction* u
        self.probes.target = target
        for j in range(self.n):
            self.values[j] = way_to(self.probes, j, target)
        clear(self.work, self.n)
        if axis == self.n:
            project_on_flat(self, self.values, self.work)
        for j in range(self.n):
            u = &self.directions[j]
            if u.shape == FLAT and u.is_axis and (j == axis or target == ASIDE):
                self.work[j] += self.values[j]
            elif u.shape == FLAT and target == ASIDE:
                add(self, scatter(j) * u.reach / self.n, row(self, j), self.work)
        return aim_along(self, self.work, 1)

    cdef void write_inverse(self, Matrix inverse) noexcept nogil:
        cdef Py_ssize_t j
        inverse.clear()
        for j in range(self.n):
            inverse.add_square(row(self, j), 1 / self.directions[j].safe)

    cdef Aim describe_newton_step(self) noexcept nogil:
        """From x as it is now, and as far as its rounding allows."""
        cdef Py_ssize_t i
        cdef double slope = 0
        clear(self.newton, self.n)
        for i in range(self.n):
            self.values[i] = (0 if self.directions[i].shape == ACTIVE
                              else of(self.probes.vectors.g, i))
        for i in range(self.n):
            add(self, -dot(self, row(self, i), self.values) / self.directions[i].safe, row(self, i),
                self.newton)
        for i in range(self.n):
            self.newton[i] = as_made(self.probes, i, self.newton[i])
            slope += of(self.probes.vectors.g, i) * self.newton[i] if self.newton[i] else 0
        return Aim(slope=slope, length=sqrt(dot(self, self.newton, self.newton)), resolution=0,
                   room=INFINITY, is_open_behind=False)

    cdef Heading set_out(self, double first) noexcept nogil:
        """Make that step the search direction, and place its first trial."""
        cdef Py_ssize_t i
        for i in range(self.n):
            put(at(self.probes.vectors.x_trial, i), 0, -self.newton[i])
        return self.probes.vectors.turn(Turn(taken=0, beta=0, theta=0, first=first),
                                        at(self.probes.vectors.x_trial, 0),
                                        at(self.probes.vectors.x_trial, 0))
