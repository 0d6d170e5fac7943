from ..._vectors.probes cimport Probes
from ..records cimport Iterate, Trial
from .agreement cimport Ladder
from .tolerance cimport Scales


cdef enum Finding:
    PROBE_NEXT      # evaluate at `next`
    AT_MINIMUM      # every variable passes, and f agrees with its gradient
    AT_FLOOR        # likewise, in a run that is stuck
    NO_MINIMUM
    WRONG_GRADIENT
    RECEDING        # f has levelled off, however far out x goes


cdef enum Stage:
    VARIABLES       # does each entry of g grow, and is its gain negligible?
    NOISE           # is f as noisy as the searches found it?
    AGREEMENT       # does f follow its gradient?
    IDLE_VARIABLES  # does f ignore those whose entry is always 0?
    HELD_VARIABLES  # does f rise as those that g presses against a limit leave it?
    OUTWARDS        # does f rise again?


# What an examination is asked, in the engine's units.
cdef struct Brief:
    double expected       # the gain that the run's own next step promised
    double length         # stands in for the size of a variable that is 0
    double longest        # distance to a probe
    double far            # a distance at which rounding can explain nothing
    bint has_gtol
    bint is_stuck
    int fresh_starts      # near the floor, that have not helped; after one, noise is an excuse
    bint doubts_gradient  # compare it with f even where x is no minimum
    bint has_seen_conflict  # between f and its slopes
    bint may_rescale
    bint may_recede


cdef struct Examination:
    Brief brief
    Scales scales
    int stage
    int probes
    int finding          # to give if f agrees with its gradient
    double next
    Trial origin
    double length        # |d|
    double grain         # in f, from the rounding of x
    double finest        # the shortest step that x can follow
    double room          # the longest step that stays clear of the box,
    double room_behind   # and the same backwards
    double first_energy  # of the first probe that counted
    double gain
    double most_noise    # that f can have, as it followed some probe
    double energy        # of each variable's move in d, once their scales are known; else 0
    bint is_at_zero      # f is next to 0, and has been since x0
    bint is_near_floor   # rounding or noise could explain every gain
    bint holds           # variables at their rounding should stand still, to let the others move
    bint has_idle
    bint may_have_held
    Trial passed         # the probe that every variable passed,
    double harmless      # and the misfit that it may have
    Ladder ladder


cdef bint is_blind(const Examination* exam) noexcept nogil
cdef Finding begin(Examination* exam, Brief brief, Scales scales, Probes probes,
                   const Iterate* at) noexcept nogil
cdef Finding advance(Examination* exam, Probes probes, const Iterate* at, Trial trial,
                     bint is_best) noexcept nogil
