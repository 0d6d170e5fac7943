# The released numbers of ywlcg.Status and core.pxd; a test compares the three. From MAX_TIME to
# INTERRUPTED, one rank may ask for a status, and the largest request wins.
cdef enum Status:
    RUNNING = -1
    CONVERGED = 0
    MAX_ITERATIONS = 1
    ROUNDING_FLOOR = 2
    NONFINITE_START = 3
    SMALL_CHANGE = 4
    MAX_EVALUATIONS = 5
    UNBOUNDED = 6
    INCONSISTENT_GRADIENT = 7
    NOT_SMOOTH = 8
    NONFINITE_REGION = 9
    BAD_PRECONDITIONER = 10
    MAX_TIME = 11
    STOPPED = 12
    INTERRUPTED = 13
    LEVELLED_OFF = 14
