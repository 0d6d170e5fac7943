from .backend cimport DiagonalUpdate, Kernels, Pairs
from .sweep cimport Block


cdef struct Turn:
    double taken  # the step that x has yet to take along the old d
    double beta
    double theta
    double first  # the first trial step along the new d


cdef void move(const Kernels* fused, Block block, double step, const double[::1] x,
               const double[::1] d, double* out) noexcept nogil
cdef void turn(const Kernels* fused, Block block, Turn by, const double* p, const double* p_old,
               double[::1] x, double[::1] d, double[::1] x_trial) noexcept nogil
cdef void measure(const Kernels* fused, Block block, const double* source, double[::1] g_new,
                  const double[::1] g, const double[::1] d, double* totals) noexcept nogil
cdef void interpolate(const Kernels* fused, Block block, double ratio, const double* g_far,
                      const double[::1] g, double[::1] g_new, double* totals) noexcept nogil
cdef void record_pair(const Kernels* fused, Block block, Pairs pairs, double taken,
                      const double[::1] d, const double[::1] g, const double[::1] g_old,
                      const double[::1] b, double[::1] x, double* totals) noexcept nogil
cdef void apply_diagonal(const Kernels* fused, Block block, Pairs pairs, DiagonalUpdate update,
                         const double[::1] weights, const double[::1] g, double[::1] b,
                         double[::1] r, double* totals) noexcept nogil
cdef double finish_direction(const Kernels* fused, Block block, Pairs pairs,
                             const double[::1] weights, const double[::1] x, double[::1] d,
                             double[::1] x_trial) noexcept nogil
