from .noise cimport Evidence
from ..records cimport Settings, Trial


cdef enum Outcome:
    TRY_NEXT         # evaluate at `next`
    ACCEPT           # the trial just told, as `acceptance` says
    HIT_LIMIT        # f still falls at the longest step allowed
    HIT_NONFINITE    # f falls only towards values that are not finite
    CONTRADICTED     # f rises where the slopes say that it falls
    UNRESOLVED       # the slopes are rounding, or the bracket has closed on no acceptable step


cdef enum Purpose:
    NARROWING
    SETTLING  # an earlier trial, to be taken as it is


# How closely a search looks for rounding in the slopes.
cdef enum SlopeCheck:
    NO_CHECK
    FREE_CHECK  # among the trials that it makes anyway
    EXTRA_TRIAL      # and it makes a second trial to that end


cdef struct Search:
    # Set for each line.
    Trial origin
    double length2     # |d|^2 in (5) and (6)
    double limit       # the longest step allowed
    double first_breakpoint  # the step at which a box first bends the line,
    double end         # and that at which every variable has stopped
    double tiny_step   # below this, a jump in f is rounding and not a feature
    bint is_loose      # a quasi-Newton step needs less accuracy than conjugacy does
    double noise       # changes in f up to this mean nothing; the search may raise it
    double plausible_noise  # a conflict this small, at a tiny step, is noise without more ado
    double ceiling     # no step ends above this f, whatever the noise
    int slope_check
    double next
    # Progress.
    Trial behind       # what `low` was before
    Trial low          # decreases f enough, and still descends
    Trial high         # past a minimiser or too high; at step infinity until one is found
    int trials
    int acceptable     # trials that met the conditions but not the accuracy
    int repeats        # trials that told nothing new, as x could not resolve them
    int nonfinite
    int purpose        # of the trial at `next`
    int blocked        # trials that only the ceiling ruled out
    Trial previous
    Evidence seen
    int acceptance


cdef void begin(Search* s, Trial origin, double first_step) noexcept nogil
cdef Outcome advance(Search* s, const Settings* c, Trial trial, bint stationary) noexcept nogil

# Reasons to give a search up early.
cdef bint contradicts_prediction(const Search* s) noexcept nogil
cdef bint is_below_noise(const Search* s) noexcept nogil

# For a trial whose slope is dear.
cdef double slope_of_parabola(const Search* s, Trial trial) noexcept nogil
cdef bint is_clear_of_noise(const Search* s, Trial trial, double margin) noexcept nogil
cdef bint needs_true_slope(const Search* s, Trial trial) noexcept nogil
