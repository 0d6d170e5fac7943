"""Turns the directions of a measured Hessian into its eigenvectors.

The table is first scaled to a unit diagonal. Directions whose eigenvalues are lost in its error are
measured again, each with a step of its own, and decomposed among themselves.
"""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy

from .. cimport blas
from ..entries cimport doubles
from .hessian cimport (
    ACTIVE, CURVED, FLAT, UNMEASURED, Direction, add, clear, reach_along, reset, row,
)

cdef double COUPLED = 1e-2    # the least entry that counts as a coupling, where the diagonal is 1
cdef double LARGEST_ENTRY = 1e8
cdef double ROUNDING = 1e-13  # the error in any eigenvalue, as a share of the largest


cdef double unit_step(Hessian h, Py_ssize_t j, double change) noexcept nogil:
    """The step s with s'Hs = 1. For a flat direction it is shorter, so that s'Hs < 1."""
    cdef const Direction* u = &h.directions[j]
    if u.shape == FLAT:
        return 1 / sqrt(max(fabs(u.curvature), change / u.step / u.step))
    return 1 / sqrt(fabs(u.curvature))


cdef inline double* by_probe(Hessian h, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
    """u_i'H u_j, by the probe along u_j."""
    return h.table + j * h.n + i


cdef double entry(Hessian h, Py_ssize_t i, Py_ssize_t j, double* mismatch) noexcept nogil:
    """u_i'H u_j. A flat direction has no more coupling than both probes show.

    Its scale is so large that the truncation error of either would pass for a strong one.
    """
    cdef double by_i = by_probe(h, i, j)[0], by_j = by_probe(h, j, i)[0]
    cdef int of_i = h.directions[i].shape, of_j = h.directions[j].shape
    mismatch[0] = fabs(by_i - by_j) if of_i == of_j == CURVED else 0
    if of_i == of_j == FLAT and i != j and not 0.5 < by_i / by_j < 2:
        return 0
    return (by_i + by_j) / 2 if of_i == of_j else by_i if fabs(by_i) < fabs(by_j) else by_j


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
    """Fill the scaled matrix. Return its largest asymmetry, which shows its error."""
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


cdef double decompose(Hessian h, double change, double least_error, double margin) noexcept nogil:
    """Decompose the Hessian, and return its error.

    An eigenvalue within `margin` times the error is left unmeasured. `change` is the u'Hu of a
    typical probe.
    """
    cdef Py_ssize_t j, count = 0
    cdef double* units = h.newton
    cdef const Direction* u
    for j in range(h.n):
        u = &h.directions[j]
        if u.is_fresh and not u.is_axis:
            make_conjugate(h, j)
    for j in range(h.n):
        if is_included(h, j, change):
            h.included[count] = j
            units[count] = unit_step(h, j, change) if h.directions[j].is_axis else 1
            count += 1
    cdef double error = max(fill_matrix(h, count, units, change), least_error)
    if count and not blas.eigen(count, h.matrix, h.values, h.work):
        return INFINITY
    if count:
        rotate(h, count, units, min(margin * error, 0.5), change)
    for j in range(h.n):
        h.directions[j].is_fresh = False
    return error
