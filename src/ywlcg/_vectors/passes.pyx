"""One block of each vector pass: by a fused kernel if one is given, and otherwise by BLAS.

csrc/kernels.h states what each pass computes. BLAS cannot clip, so in a box the portable kernels
stand in for it.
"""

from . cimport blas, rows
from .backend cimport DD, GD, GG, GY, LARGEST, LENGTH2, MOST_FUSED_PAIRS, YY, portable_kernels
from .entries cimport doubles, get, put
from .precision cimport Precision, precision_of
from .sweep cimport BLOCK_LENGTH


cdef inline const Kernels* kernels_for(const Kernels* fused, Entries any_vector) noexcept nogil:
    return fused if fused else portable_kernels(any_vector.is_single)


cdef void move(const Kernels* fused, Py_ssize_t n, Limits box, double step, Entries x, Entries d,
               Entries out) noexcept nogil:
    if fused or box.lower:
        kernels_for(fused, x).move(n, box, step, x.data, d.data, out.data)
        return
    blas.copy(n, x, out)
    blas.add_multiple(n, step, d, out)


cdef Entries difference(Py_ssize_t n, Entries new, Entries old, double* out) noexcept nogil:
    blas.copy(n, new, doubles(out))
    blas.add_multiple(n, -1, old, doubles(out))
    return doubles(out)


cdef void update_direction(const Kernels* fused, Py_ssize_t n, Limits box, DirectionUpdate by,
                           Entries g, Entries p, Entries p_old, Entries x, Entries d,
                           Entries x_trial, double* totals) noexcept nogil:
    cdef double[BLOCK_LENGTH] scratch
    if by.beta == 0 and by.theta == 0:  # a restart: p_old may hold anything, even NaN
        p_old = p
    if fused or box.lower:
        kernels_for(fused, x).update_direction(n, box, by, g.data, p.data, p_old.data, x.data,
                                               d.data, x_trial.data, totals)
        return
    move(NULL, n, box, by.taken, x, d, x)
    blas.scale(n, by.beta, d)
    blas.add_multiple(n, -by.theta, difference(n, p, p_old, scratch), d)
    blas.add_multiple(n, -1, p, d)
    move(NULL, n, box, by.first, x, d, x_trial)


cdef void measure_change(Py_ssize_t n, Entries g_new, Entries g, double* totals) noexcept nogil:
    cdef double[BLOCK_LENGTH] scratch
    cdef Entries y = difference(n, g_new, g, scratch)
    totals[GG] += blas.dot(n, g_new, g_new)
    totals[GY] += blas.dot(n, g_new, y)
    totals[YY] += blas.dot(n, y, y)
    totals[LARGEST] = max(totals[LARGEST], blas.largest_magnitude(n, g_new))


cdef void measure(const Kernels* fused, Py_ssize_t n, Limits box, Point point, Entries source,
                  Entries g_new, Entries g, double* totals) noexcept nogil:
    """Total the inner products of the gradient `source`, and copy it to g_new if need be."""
    if fused or box.lower:
        kernels_for(fused, g).measure(n, box, point, source.data, g.data,
                                      NULL if source.data == g_new.data else g_new.data, totals)
        return
    cdef Entries d = Entries(<void*>point.d, g.is_single)
    blas.copy(n, source, g_new)
    measure_change(n, g_new, g, totals)
    totals[GD] += blas.dot(n, g_new, d)
    totals[DD] += blas.dot(n, d, d)


cdef void interpolate(const Kernels* fused, Py_ssize_t n, Limits box, Point point, double ratio,
                      Entries g_far, Entries g, Entries g_new, double* totals) noexcept nogil:
    cdef double[BLOCK_LENGTH] scratch
    if fused or box.lower:
        kernels_for(fused, g).interpolate(n, box, point, ratio, g_far.data, g.data, g_new.data,
                                          totals)
        return
    cdef Entries y = difference(n, g_far, g, scratch)
    blas.copy(n, g, g_new)
    blas.add_multiple(n, ratio, y, g_new)
    measure_change(n, g_new, g, totals)


cdef Entries project(const Kernels* fused, Py_ssize_t n, Limits box, Point point, Entries g,
                     void* scratch) noexcept nogil:
    """Return the projected gradient: g itself, if there is no box."""
    if not box.lower:
        return g
    kernels_for(fused, g).project(n, box, point, g.data, scratch)
    return Entries(scratch, g.is_single)


cdef void record_pair(const Kernels* fused, Py_ssize_t n, Limits box, Pairs pairs, double taken,
                      Entries d, Entries g, Entries g_old, Entries b, Entries x,
                      double* totals) noexcept nogil:
    cdef double[BLOCK_LENGTH] s, y
    cdef bint is_fused = fused and pairs.count <= MOST_FUSED_PAIRS
    cdef Pairs fusible = pairs
    fusible.count = pairs.count if is_fused else 0  # with 0, BLAS forms the products below
    if is_fused or box.lower:
        kernels_for(fused, x).for_pairs[pairs.is_single].record_pair(
            n, box, fusible, taken, d.data, g.data, g_old.data, b.data, x.data, totals)
        if not is_fused:
            rows.read_newest(n, pairs, pairs.changes, pairs.change_scale, y)
            rows.add_products(n, pairs, pairs.steps, d, totals + 2)
            rows.add_products(n, pairs, pairs.steps, doubles(y), totals + 2 + pairs.count)
        return
    move(fused, n, box, taken, x, d, x)
    blas.copy(n, d, doubles(s))
    blas.scale(n, taken, doubles(s))
    difference(n, g, g_old, y)
    cdef double least = precision_of(b.is_single).least
    cdef Py_ssize_t i
    for i in range(n):
        totals[0] += y[i] * (y[i] / max(get(b, i), least))
        totals[1] += s[i] * (get(b, i) * s[i])
    rows.write_newest(n, pairs, pairs.steps, pairs.step_scale, s)
    rows.write_newest(n, pairs, pairs.changes, pairs.change_scale, y)
    rows.add_products(n, pairs, pairs.steps, g, totals + 2)


cdef void apply_diagonal(const Kernels* fused, Py_ssize_t n, Pairs pairs, DiagonalUpdate update,
                         const double* weights, Entries g, Entries b, Entries r,
                         double* totals) noexcept nogil:
    if fused and pairs.count <= MOST_FUSED_PAIRS:
        fused.for_pairs[pairs.is_single].apply_diagonal(n, pairs, update, weights, g.data, b.data,
                                                        r.data, totals)
        return
    cdef Precision precision = precision_of(b.is_single)
    cdef double kept, b_new
    cdef double[BLOCK_LENGTH] s, y, q
    cdef Py_ssize_t i
    rows.read_newest(n, pairs, pairs.steps, pairs.step_scale, s)
    rows.read_newest(n, pairs, pairs.changes, pairs.change_scale, y)
    blas.copy(n, g, doubles(q))
    rows.add_rows(n, pairs, pairs.changes, weights, doubles(q))
    for i in range(n):
        kept = max(1 - get(b, i) * s[i] * s[i] / update.sbs, update.keep)
        b_new = update.scale * get(b, i) * kept + y[i] * y[i] / update.sy
        put(b, i, min(b_new, precision.most))
        put(r, i, q[i] / max(b_new, precision.least))
    totals[0] += blas.dot(n, doubles(q), r)
    rows.add_products(n, pairs, pairs.changes, r, totals + 1)


cdef void finish_direction(const Kernels* fused, Py_ssize_t n, Limits box, Pairs pairs,
                           const double* weights, Entries g, Entries x, Entries d, Entries x_trial,
                           double* totals) noexcept nogil:
    if not (fused and pairs.count <= MOST_FUSED_PAIRS):
        rows.add_rows(n, pairs, pairs.steps, weights, d)
        pairs.count = 0
    if fused or box.lower:
        kernels_for(fused, x).for_pairs[pairs.is_single].finish_direction(
            n, box, pairs, weights, g.data, x.data, d.data, x_trial.data, totals)
        return
    blas.scale(n, -1, d)
    move(NULL, n, box, 1, x, d, x_trial)
    totals[LENGTH2] += blas.dot(n, d, d)
