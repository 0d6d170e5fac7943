from .backend cimport DiagonalUpdate, Kernels, Limits, Pairs, Point, Turn
from .sweep cimport Block


cdef void move(const Kernels* fused, Block block, Limits box, double step, const double[::1] x,
               const double[::1] d, double* out) noexcept nogil
cdef void turn(const Kernels* fused, Block block, Limits box, Turn by, const double[::1] g,
               const double* p, const double* p_old, double[::1] x, double[::1] d,
               double[::1] x_trial, double* totals) noexcept nogil
cdef void measure(const Kernels* fused, Block block, Limits box, Point at, const double* source,
                  double[::1] g_new, const double[::1] g, double* totals) noexcept nogil
cdef void interpolate(const Kernels* fused, Block block, Limits box, Point at, double ratio,
                      const double* g_far, const double[::1] g, double[::1] g_new,
                      double* totals) noexcept nogil
cdef const double* project(const Kernels* fused, Block block, Limits box, Point at,
                           const double[::1] g, double* scratch) noexcept nogil
cdef void record_pair(const Kernels* fused, Block block, Limits box, Pairs pairs, double taken,
                      double[::1] d, const double[::1] g, const double[::1] g_old,
                      const double[::1] b, double[::1] x, double* totals) noexcept nogil
cdef void apply_diagonal(const Kernels* fused, Block block, Pairs pairs, DiagonalUpdate update,
                         const double[::1] weights, const double* g, double[::1] b,
                         double[::1] r, double* totals) noexcept nogil
cdef void finish_direction(const Kernels* fused, Block block, Limits box, Pairs pairs,
                           const double[::1] weights, const double[::1] g, const double[::1] x,
                           double[::1] d, double[::1] x_trial, double* totals) noexcept nogil
