"""One block of each vector pass: by a fused kernel if one is given, and otherwise by BLAS.

csrc/kernels.h states what each pass computes. BLAS cannot clip, so in a box the portable kernels
stand in for it. Memoryviews, `out`, `source` and `g_far` are whole vectors; all else points at the
block.
"""

from libc.float cimport DBL_MIN

from . cimport blas, rows
from .backend cimport DD, GD, GG, GY, LARGEST, LENGTH2, MOST_FUSED_PAIRS, YY, portable_kernels
from .sweep cimport BLOCK_LENGTH


cdef inline const Kernels* kernels_for(const Kernels* fused, Limits box) noexcept nogil:
    return portable_kernels() if box.lower and not fused else fused


cdef void move(const Kernels* fused, Block block, Limits box, double step, const double[::1] x,
               const double[::1] d, double* out) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    if fused or box.lower:
        kernels_for(fused, box).move(n, box, step, &x[i], &d[i], out + i)
        return
    blas.copy(n, &x[i], out + i)
    blas.add_multiple(n, step, &d[i], out + i)


cdef void subtract(Py_ssize_t n, const double* new, const double* old, double* out) noexcept nogil:
    blas.copy(n, new, out)
    blas.add_multiple(n, -1, old, out)


cdef void turn(const Kernels* fused, Block block, Limits box, Turn by, const double[::1] g,
               const double* p, const double* p_old, double[::1] x, double[::1] d,
               double[::1] x_trial, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    cdef double[BLOCK_LENGTH] y
    if by.beta == 0 and by.theta == 0:  # a restart: p_old may hold anything, even NaN
        p_old = p
    if fused or box.lower:
        kernels_for(fused, box).turn(n, box, by, &g[i], p, p_old, &x[i], &d[i], &x_trial[i], totals)
        return
    move(NULL, block, box, by.taken, x, d, &x[0])
    subtract(n, p, p_old, y)
    blas.scale(n, by.beta, &d[i])
    blas.add_multiple(n, -by.theta, y, &d[i])
    blas.add_multiple(n, -1, p, &d[i])
    move(NULL, block, box, by.first, x, d, &x_trial[0])


cdef void measure_change(Py_ssize_t n, const double* g_new, const double* g,
                         double* totals) noexcept nogil:
    cdef double[BLOCK_LENGTH] y
    subtract(n, g_new, g, y)
    totals[GG] += blas.dot(n, g_new, g_new)
    totals[GY] += blas.dot(n, g_new, y)
    totals[YY] += blas.dot(n, y, y)
    totals[LARGEST] = max(totals[LARGEST], blas.largest_magnitude(n, g_new))


cdef void measure(const Kernels* fused, Block block, Limits box, Point at, const double* source,
                  double[::1] g_new, const double[::1] g, double* totals) noexcept nogil:
    """Measure `source`, and leave it in g_new, where it may be already."""
    cdef Py_ssize_t i = block.start, n = block.count
    if fused or box.lower:
        kernels_for(fused, box).measure(n, box, at, source + i, &g[i],
                                        NULL if source == &g_new[0] else &g_new[i], totals)
        return
    blas.copy(n, source + i, &g_new[i])
    measure_change(n, &g_new[i], &g[i], totals)
    totals[GD] += blas.dot(n, &g_new[i], at.d)
    totals[DD] += blas.dot(n, at.d, at.d)


cdef void interpolate(const Kernels* fused, Block block, Limits box, Point at, double ratio,
                      const double* g_far, const double[::1] g, double[::1] g_new,
                      double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    cdef double[BLOCK_LENGTH] y
    if fused or box.lower:
        kernels_for(fused, box).interpolate(n, box, at, ratio, g_far + i, &g[i], &g_new[i], totals)
        return
    subtract(n, g_far + i, &g[i], y)
    blas.copy(n, &g[i], &g_new[i])
    blas.add_multiple(n, ratio, y, &g_new[i])
    measure_change(n, &g_new[i], &g[i], totals)


cdef const double* project(const Kernels* fused, Block block, Limits box, Point at,
                           const double[::1] g, double* scratch) noexcept nogil:
    """Return the block of the projected gradient: that of g itself, if there is no box."""
    if not box.lower:
        return &g[block.start]
    kernels_for(fused, box).project(block.count, box, at, &g[block.start], scratch)
    return scratch


cdef void record_pair(const Kernels* fused, Block block, Limits box, Pairs pairs, double taken,
                      double[::1] d, const double[::1] g, const double[::1] g_old,
                      const double[::1] b, double[::1] x, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count, k
    cdef double[BLOCK_LENGTH] s, y
    cdef Pairs rest = pairs
    if fused and pairs.count <= MOST_FUSED_PAIRS:
        fused.for_pairs[pairs.is_single].record_pair(n, box, pairs, taken, &d[i], &g[i], &g_old[i],
                                                     &b[i], &x[i], totals)
        return
    if box.lower:
        rest.count = 0  # which leaves the products to BLAS
        kernels_for(fused, box).for_pairs[pairs.is_single].record_pair(
            n, box, rest, taken, &d[i], &g[i], &g_old[i], &b[i], &x[i], totals)
        rows.read_newest(n, pairs, pairs.changes, pairs.change_scale, y)
        rows.add_products(n, pairs, pairs.steps, &d[i], totals + 2)
        rows.add_products(n, pairs, pairs.steps, y, totals + 2 + pairs.count)
        return
    move(fused, block, box, taken, x, d, &x[0])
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
                         const double[::1] weights, const double* g, double[::1] b,
                         double[::1] r, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count, k
    if fused and pairs.count <= MOST_FUSED_PAIRS:
        fused.for_pairs[pairs.is_single].apply_diagonal(n, pairs, update, &weights[0], g,
                                                        &b[i], &r[i], totals)
        return
    cdef double kept
    cdef double[BLOCK_LENGTH] s, y, q
    rows.read_newest(n, pairs, pairs.steps, pairs.step_scale, s)
    rows.read_newest(n, pairs, pairs.changes, pairs.change_scale, y)
    blas.copy(n, g, q)
    rows.add_rows(n, pairs, pairs.changes, &weights[0], q)
    for k in range(n):
        kept = max(1 - b[i + k] * s[k] * s[k] / update.sbs, update.keep)
        b[i + k] = update.scale * b[i + k] * kept + y[k] * y[k] / update.sy
        r[i + k] = q[k] / max(b[i + k], DBL_MIN)
    totals[0] += blas.dot(n, q, &r[i])
    rows.add_products(n, pairs, pairs.changes, &r[i], totals + 1)


cdef void finish_direction(const Kernels* fused, Block block, Limits box, Pairs pairs,
                           const double[::1] weights, const double[::1] g, const double[::1] x,
                           double[::1] d, double[::1] x_trial, double* totals) noexcept nogil:
    cdef Py_ssize_t i = block.start, n = block.count
    if not (fused and pairs.count <= MOST_FUSED_PAIRS):
        rows.add_rows(n, pairs, pairs.steps, &weights[0], &d[i])
        pairs.count = 0
    if fused or box.lower:
        kernels_for(fused, box).for_pairs[pairs.is_single].finish_direction(
            n, box, pairs, &weights[0], &g[i], &x[i], &d[i], &x_trial[i], totals)
        return
    blas.scale(n, -1, &d[i])
    move(NULL, block, box, 1, x, d, &x_trial[0])
    totals[LENGTH2] += blas.dot(n, &d[i], &d[i])
