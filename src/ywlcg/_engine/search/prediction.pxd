from libc.stdint cimport int64_t

from .line_search cimport Search
from ..._vectors.working cimport InnerProducts
from ..records cimport Trial


cdef struct Predictor:
    double error        # the estimated error in the iterate's g; 0 if that was evaluated
    double next_error   # the same at the minimiser that was last predicted
    double least_ratio  # the least ratio of a predicted step to the trial's
    int64_t pause       # steps waited after the last failure
    int64_t resume_at   # the step at which predicting is allowed again


cdef bint predict(Predictor* predictor, int64_t steps, const Search* search, Trial trial,
                  const InnerProducts* dots, Trial* minimiser) noexcept nogil
cdef void back_off(Predictor* predictor, int64_t steps) noexcept nogil
