from .noise cimport Evidence
from ..records cimport Settings, Trial


cdef enum Outcome:
    TRY_NEXT       # evaluate at `next`
    ACCEPT         # take the latest trial; `acceptance` says on what grounds
    HIT_LIMIT      # f still falls at the longest step allowed
    HIT_NONFINITE  # f falls only towards values that are not finite
    CONTRADICTED   # f rises where the slopes say that it falls
    UNRESOLVED     # the slopes are rounding, or the bracket has closed on no acceptable step


cdef enum Purpose:
    NARROWING
    SETTLING  # evaluate an earlier trial again, and take it as it is


# How closely a search looks for rounding in the slopes.
cdef enum SlopeCheck:
    NO_CHECK
    FREE_CHECK   # compare the trials that the search makes anyway
    EXTRA_TRIAL  # make a second trial for the purpose


cdef struct Search:
    # Set for each line.
    Trial origin
    double length2           # |d|^2 in (5) and (6)
    double limit             # the longest step allowed
    double first_breakpoint  # the step at which a variable first meets its bound
    double end               # the step at which every variable has stopped
    double tiny_step         # below this, a jump in f is rounding and not a feature
    bint is_loose            # a quasi-Newton step needs less accuracy than conjugacy does
    double noise             # changes in f up to this mean nothing; the search may raise it
    double plausible_noise   # a conflict up to this size, at a tiny step, is taken to be noise
    double ceiling           # no step ends above this f, whatever the noise
    int slope_check
    double next
    # Progress.
    Trial behind             # the previous `low`
    Trial low                # decreases f enough, and still descends
    Trial high               # past a minimiser or too high; at step infinity until one is found
    int trials
    int acceptable           # trials that met the conditions but not the accuracy
    int repeats              # trials that rounded to an end of the bracket
    int nonfinite
    int purpose              # a Purpose: that of the trial at `next`
    int blocked              # trials that only the ceiling ruled out
    Trial previous
    Evidence seen
    int acceptance


cdef void begin(Search* s, Trial origin, double first_step) noexcept nogil
cdef Outcome advance(Search* s, const Settings* c, Trial trial, bint stationary) noexcept nogil

# Reasons to give a search up early.
cdef bint contradicts_prediction(const Search* s) noexcept nogil
cdef bint is_below_noise(const Search* s) noexcept nogil

# For finite differences, where a slope costs another call.
cdef double slope_of_parabola(const Search* s, Trial trial) noexcept nogil
cdef bint is_clear_of_noise(const Search* s, Trial trial, double margin) noexcept nogil
cdef bint needs_true_slope(const Search* s, Trial trial) noexcept nogil
