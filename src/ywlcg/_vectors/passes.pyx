"""One block of each vector pass: by a fused kernel if one is given, and otherwise by BLAS.

csrc/kernels.h states what each pass computes. `pairs`, p and p_old point at the block; every
other vector is whole.
"""

from libc.float cimport DBL_MIN

from . cimport blas, rows
from .backend cimport DD, GD, GG, GY, LARGEST, MOST_FUSED_PAIRS, YY
from .sweep cimport BLOCK_LENGTH


cdef void move(const Kernels* fused, Block block, double step, const double[::1] x,
               const double[::1] d, double* out) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    if fused:
        fused.move(n, step, &x[i], &d[i], out + i)
        return
    blas.copy(n, &x[i], out + i)
    blas.add_multiple(n, step, &d[i], out + i)


cdef void subtract(Py_ssize_t n, const double* new, const double* old, double* out) noexcept nogil:
    blas.copy(n, new, out)
    blas.add_multiple(n, -1, old, out)


cdef void turn(const Kernels* fused, Block block, Turn by, const double* p, const double* p_old,
               double[::1] x, double[::1] d, double[::1] x_trial) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    cdef double[BLOCK_LENGTH] y
    if by.beta == 0 and by.theta == 0:  # a restart: p_old may hold anything, even NaN
        p_old = p
    if fused:
        fused.turn(n, by.taken, by.beta, by.theta, by.first, p, p_old, &x[i], &d[i], &x_trial[i])
        return
    move(NULL, block, by.taken, x, d, &x[0])
    subtract(n, p, p_old, y)
    blas.scale(n, by.beta, &d[i])
    blas.add_multiple(n, -by.theta, y, &d[i])
    blas.add_multiple(n, -1, p, &d[i])
    move(NULL, block, by.first, x, d, &x_trial[0])


cdef void measure_change(Py_ssize_t n, const double* g_new, const double* g,
                         double* totals) noexcept nogil:
    cdef double[BLOCK_LENGTH] y
    subtract(n, g_new, g, y)
    totals[GG] += blas.dot(n, g_new, g_new)
    totals[GY] += blas.dot(n, g_new, y)
    totals[YY] += blas.dot(n, y, y)
    totals[LARGEST] = max(totals[LARGEST], blas.largest_magnitude(n, g_new))


cdef void measure(const Kernels* fused, Block block, const double* source, double[::1] g_new,
                  const double[::1] g, const double[::1] d, double* totals) noexcept nogil:
    """Measure `source`, and leave it in g_new, where it may be already."""
    cdef Py_ssize_t i = block.start, n = block.count
    if fused:
        fused.measure(n, source + i, &g[i], &d[i], NULL if source == &g_new[0] else &g_new[i],
                      totals)
        return
    blas.copy(n, source + i, &g_new[i])
    measure_change(n, &g_new[i], &g[i], totals)
    totals[GD] += blas.dot(n, &g_new[i], &d[i])
    totals[DD] += blas.dot(n, &d[i], &d[i])


cdef void interpolate(const Kernels* fused, Block block, double ratio, const double* g_far,
                      const double[::1] g, double[::1] g_new, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    cdef double[BLOCK_LENGTH] y
    if fused:
        fused.interpolate(n, ratio, g_far + i, &g[i], &g_new[i], totals)
        return
    subtract(n, g_far + i, &g[i], y)
    blas.copy(n, &g[i], &g_new[i])
    blas.add_multiple(n, ratio, y, &g_new[i])
    measure_change(n, &g_new[i], &g[i], totals)


cdef void record_pair(const Kernels* fused, Block block, Pairs pairs, double taken,
                      const double[::1] d, const double[::1] g, const double[::1] g_old,
                      const double[::1] b, double[::1] x, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count, k
    if fused and pairs.count <= MOST_FUSED_PAIRS:
        fused.for_pairs[pairs.is_single].record_pair(n, pairs, taken, &d[i], &g[i], &g_old[i],
                                                     &b[i], &x[i], totals)
        return
    cdef double[BLOCK_LENGTH] s, y
    move(fused, block, taken, x, d, &x[0])
    blas.copy(n, &d[i], s)
    blas.scale(n, taken, s)
    subtract(n, &g[i], &g_old[i], y)
    for k in range(n):
        totals[0] += y[k] * (y[k] / max(b[i + k], DBL_MIN))
        totals[1] += s[k] * (b[i + k] * s[k])
    rows.write_newest(n, pairs, pairs.steps, pairs.step_scale, s)
    rows.write_newest(n, pairs, pairs.changes, pairs.change_scale, y)
    rows.add_products(n, pairs, pairs.steps, &g[i], totals + 2)


cdef void apply_diagonal(const Kernels* fused, Block block, Pairs pairs, DiagonalUpdate update,
                         const double[::1] weights, const double[::1] g, double[::1] b,
                         double[::1] r, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count, k
    if fused and pairs.count <= MOST_FUSED_PAIRS:
        fused.for_pairs[pairs.is_single].apply_diagonal(n, pairs, update, &weights[0], &g[i],
                                                        &b[i], &r[i], totals)
        return
    cdef double kept
    cdef double[BLOCK_LENGTH] s, y, q
    rows.read_newest(n, pairs, pairs.steps, pairs.step_scale, s)
    rows.read_newest(n, pairs, pairs.changes, pairs.change_scale, y)
    blas.copy(n, &g[i], q)
    rows.add_rows(n, pairs, pairs.changes, &weights[0], q)
    for k in range(n):
        kept = max(1 - b[i + k] * s[k] * s[k] / update.sbs, update.keep)
        b[i + k] = update.scale * b[i + k] * kept + y[k] * y[k] / update.sy
        r[i + k] = q[k] / max(b[i + k], DBL_MIN)
    totals[0] += blas.dot(n, q, &r[i])
    rows.add_products(n, pairs, pairs.changes, &r[i], totals + 1)


cdef double finish_direction(const Kernels* fused, Block block, Pairs pairs,
                             const double[::1] weights, const double[::1] x, double[::1] d,
                             double[::1] x_trial) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    if fused and pairs.count <= MOST_FUSED_PAIRS:
        return fused.for_pairs[pairs.is_single].finish_direction(n, pairs, &weights[0], &x[i],
                                                                 &d[i], &x_trial[i])
    rows.add_rows(n, pairs, pairs.steps, &weights[0], &d[i])
    blas.scale(n, -1, &d[i])
    move(fused, block, 1, x, d, &x_trial[0])
    return blas.dot(n, &d[i], &d[i])
