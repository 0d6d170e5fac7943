"""The whole Hessian of a small problem, as the curvatures along conjugate directions.

The directions start as the axes. Differences of the gradient, or of f, fill a table of u_i'H u_j.
decomposition.pyx then makes its eigenvectors the new directions, and newton_step.pyx uses them.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from .. cimport blas
from ..entries cimport at, doubles, get, of, put
from .probes cimport (
    ASIDE, as_made, is_active, least_move, room_for, pseudo_random, size_of, way_to, within_box,
)

cdef double COMPARABLE = 1e-2


cdef Py_ssize_t saved_bytes(Py_ssize_t n) noexcept nogil:
    return n * sizeof(Direction) + 2 * n * n * sizeof(double)


cdef double dot(Hessian h, const double* a, const double* b) noexcept nogil:
    return blas.dot(h.n, doubles(a), doubles(b))


cdef void add(Hessian h, double factor, const double* a, double* out) noexcept nogil:
    if factor != 0:
        blas.add_multiple(h.n, factor, doubles(a), doubles(out))


cdef void clear(double* entries, Py_ssize_t count) noexcept nogil:
    memset(entries, 0, count * sizeof(double))


cdef ProbeDirection set_direction(Hessian h, const double* vector, double factor) noexcept nogil:
    cdef Py_ssize_t i
    h.probes.leave_line()
    for i in range(h.n):
        put(at(h.probes.vectors.d, i), 0, factor * vector[i])
    return h.probes.describe()


cdef double reach_along(Hessian h, const double* vector) noexcept nogil:
    """The step along a vector that moves some variable by its own size.

    A variable near 0 counts as large as a move that would change f by the scale of f.
    """
    cdef Py_ssize_t i
    cdef double most = 0, root = sqrt(h.probes.f_scale)
    for i in range(h.n):
        most = max(most, fabs(vector[i]) / max(size_of(h.probes, i),
                                               root * get(h.probes.scales(), i)))
    return 1 / most


cdef void reset(Direction* u, int shape, double slope, double curvature,
                double reach) noexcept nogil:
    memset(u, 0, sizeof(Direction))
    u.shape, u.slope, u.curvature, u.reach, u.too_long = shape, slope, curvature, reach, INFINITY


cdef inline double downward_change(const Direction* u) noexcept nogil:
    return -u.curvature * u.reach * u.reach if u.shape == CURVED else 0


cdef void project_on_flat(Hessian h, const double* vector, double* out) noexcept nogil:
    """Project a vector on the flat directions that are not axes, by Gram-Schmidt."""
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
        """Return whether there is room. The memory is not NumPy's, so this needs no GIL."""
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
        """The first step along an axis: by its last scale if `change` is not 0, or a share of x_j.
        """
        cdef double scale = get(self.probes.scales(), j) if change else 0
        if scale > 0:
            return scale * sqrt(change)
        return share * (fabs(of(self.probes.vectors.x, j)) or self.probes.length)

    cdef double possible_step(self, Py_ssize_t j, double step) noexcept nogil:
        """The step nearest to this that keeps clear of the bounds and of the rounding of x; or 0.
        """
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

    cdef ProbeDirection basis_direction(self, Py_ssize_t j, double step) noexcept nogil:
        """d = step u_j"""
        return set_direction(self, row(self, j), step)

    cdef ProbeDirection axis_direction(self, Py_ssize_t j, double step) noexcept nogil:
        clear(self.work, self.n)
        self.work[j] = step
        return set_direction(self, self.work, 1)

    cdef ProbeDirection downward_direction(self, double* curvature) noexcept nogil:
        """d = the sum of the directions of most negative curvature, each with u'Hu = -1; or 0."""
        cdef Py_ssize_t j
        cdef double most = 0
        curvature[0] = 0
        clear(self.work, self.n)
        for j in range(self.n):
            most = max(most, downward_change(&self.directions[j]))
        for j in range(self.n):
            if downward_change(&self.directions[j]) > COMPARABLE * most:
                curvature[0] += 1
                add(self, copysign(1, -self.directions[j].slope)
                    / sqrt(-self.directions[j].curvature), row(self, j), self.work)
        return set_direction(self, self.work, 1)

    cdef double fall_to_floor(self) noexcept nogil:
        """By how much f should fall from the latest probe, in Newton's step across its valley."""
        cdef Py_ssize_t j
        cdef double slope, fall = 0
        for j in range(self.n):
            self.values[j] = 0 if is_active(self.probes, j) else get(self.probes.g_probe, j)
            self.work[j] = self.probes.step * of(self.probes.vectors.d, j)
        for j in range(self.n):
            if self.directions[j].shape == CURVED and self.directions[j].curvature > 0:
                slope = dot(self, row(self, j), self.values)
                add(self, -slope / self.directions[j].curvature, row(self, j), self.work)
                fall += slope / self.directions[j].curvature * slope / 2
        return fall

    cdef ProbeDirection floor_direction(self) noexcept nogil:
        """d = the way to the end of that step. Call `fall_to_floor` first."""
        return set_direction(self, self.work, 1)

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
        """Store the scales, while the directions are the axes. A flat one gets u'Hu = `change`."""
        cdef Py_ssize_t j
        cdef const Direction* u
        cdef double scale, most = 1e18 if self.probes.vectors.sweep.precision.is_single else 1e150
        for j in range(self.n):
            u = &self.directions[j]
            scale = (1 / sqrt(fabs(u.curvature)) if u.is_sized
                     else fabs(u.step or u.wanted) / sqrt(change))
            scale = min(max(scale, 1 / most), most)
            put(self.probes.scales(), j, scale if u.is_sized else -scale)

    cdef ProbeDirection flat_direction(self, Py_ssize_t axis, Target target) noexcept nogil:
        """d = the way to the target, for a flat variable; or for axis n, for the other flats.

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
                add(self, pseudo_random(j) * u.reach / self.n, row(self, j), self.work)
        return set_direction(self, self.work, 1)
