from .backend cimport DiagonalUpdate, DirectionUpdate, Kernels, Limits, Pairs, Point
from .entries cimport Entries


cdef void move(const Kernels* fused, Py_ssize_t n, Limits box, double step, Entries x, Entries d,
               Entries out) noexcept nogil
cdef void update_direction(const Kernels* fused, Py_ssize_t n, Limits box, DirectionUpdate by,
                           Entries g, Entries p, Entries p_old, Entries x, Entries d,
                           Entries x_trial, double* totals) noexcept nogil
cdef void measure(const Kernels* fused, Py_ssize_t n, Limits box, Point point, Entries source,
                  Entries g_new, Entries g, double* totals) noexcept nogil
cdef void interpolate(const Kernels* fused, Py_ssize_t n, Limits box, Point point, double ratio,
                      Entries g_far, Entries g, Entries g_new, double* totals) noexcept nogil
cdef Entries project(const Kernels* fused, Py_ssize_t n, Limits box, Point point, Entries g,
                     void* scratch) noexcept nogil
cdef void record_pair(const Kernels* fused, Py_ssize_t n, Limits box, Pairs pairs, double taken,
                      Entries d, Entries g, Entries g_old, Entries b, Entries x,
                      double* totals) noexcept nogil
cdef void apply_diagonal(const Kernels* fused, Py_ssize_t n, Pairs pairs, DiagonalUpdate update,
                         const double* weights, Entries g, Entries b, Entries r,
                         double* totals) noexcept nogil
cdef void finish_direction(const Kernels* fused, Py_ssize_t n, Limits box, Pairs pairs,
                           const double* weights, Entries g, Entries x, Entries d, Entries x_trial,
                           double* totals) noexcept nogil
