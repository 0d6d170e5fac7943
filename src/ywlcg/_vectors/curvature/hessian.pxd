from .probes cimport ProbeDirection, Probes, Target


cdef enum:
    MOST_FOR_HESSIAN = 1000  # variables: the eigenvalues of more take seconds
    MOST_LEVELS = 3          # the most decompositions in one test


cdef enum Shape:
    UNMEASURED
    CURVED  # f is a parabola along it, which may open downwards
    FLAT    # no step shows one: f is constant or straight, or has a kink, a tail or a higher power
    ACTIVE  # a variable on its bound


# One direction u of the basis. Slopes and curvatures are per unit step along it.
cdef struct Direction:
    int shape
    bint is_axis
    bint is_fresh     # its row of the table was measured along this very direction
    double slope      # g'u
    double curvature  # u'Hu
    double reach      # the step that moves some variable by its own size
    double safe       # a positive curvature, for Newton's step
    bint is_sized     # its curvature can be trusted to give its scale
    bint rises        # f rises within a short step downhill, as at a wall
    # The latest probe along it.
    double step       # signed
    double f
    # The search for a step that suits it, in magnitudes.
    int probes
    double wanted     # signed
    double too_short
    double too_long
    double earlier    # the curvature over the probe before


cdef class Hessian:
    cdef Probes probes
    cdef Py_ssize_t n
    # NULL until `allocate`. All that a checkpoint needs comes first.
    cdef Direction* directions
    cdef double* basis   # a row for each direction
    cdef double* table   # row j holds u_i'H u_j, from the probe along u_j
    cdef double* matrix  # the scaled table, and then its eigenvectors
    cdef double* work
    cdef double* values
    cdef double* newton  # Newton's step
    cdef Py_ssize_t* included

    cdef bint allocate(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef double first_step(self, Py_ssize_t j, double share, double change) noexcept nogil
    cdef double possible_step(self, Py_ssize_t j, double step) noexcept nogil
    cdef ProbeDirection basis_direction(self, Py_ssize_t j, double step) noexcept nogil
    cdef ProbeDirection axis_direction(self, Py_ssize_t j, double step) noexcept nogil
    cdef ProbeDirection downward_direction(self, double* curvature) noexcept nogil
    cdef double fall_to_floor(self) noexcept nogil
    cdef ProbeDirection floor_direction(self) noexcept nogil
    cdef void record(self, Py_ssize_t j) noexcept nogil
    cdef void write_scales(self, double change) noexcept nogil
    cdef ProbeDirection flat_direction(self, Py_ssize_t axis, Target target) noexcept nogil


cdef inline double* row(Hessian h, Py_ssize_t j) noexcept nogil:
    return h.basis + j * h.n


cdef Py_ssize_t saved_bytes(Py_ssize_t n) noexcept nogil
cdef double dot(Hessian h, const double* a, const double* b) noexcept nogil
cdef void add(Hessian h, double factor, const double* a, double* out) noexcept nogil
cdef void clear(double* entries, Py_ssize_t count) noexcept nogil
cdef double reach_along(Hessian h, const double* vector) noexcept nogil
cdef void reset(Direction* u, int shape, double slope, double curvature,
                double reach) noexcept nogil
