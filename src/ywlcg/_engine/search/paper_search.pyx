"""The trial steps behind the paper's Table 2, for preset="paper" alone.

The paper does not state its rule; this one is inferred from the table. It has no safeguards: a
step may turn negative, and the seventh is taken untested, which voids Theorem 3.
"""

from libc.math cimport INFINITY, copysign, fabs, isfinite

from .conditions cimport decreases_enough, flattens_enough, is_finite
from .line_search cimport ACCEPT, HIT_NONFINITE, TRY_NEXT
from ..records cimport BY_CONDITIONS, UNTESTED


cdef enum:
    TESTED_TRIALS = 6


cdef Outcome take(Search* s, Trial trial, int acceptance, PaperCounts* tally) noexcept nogil:
    tally.ni += 1
    s.acceptance = acceptance
    return ACCEPT if is_finite(trial) else HIT_NONFINITE


cdef Outcome propose(Search* s, const Settings* c, double a, PaperCounts* tally) noexcept nogil:
    if isfinite(a) and (fabs(a) <= s.limit or c.max_step < INFINITY):
        s.next = copysign(min(fabs(a), s.limit), a)
        return TRY_NEXT
    # The paper's runs go on to evaluate at NaN until the trials run out. Count those, and stop.
    tally.nfg += TESTED_TRIALS - s.trials
    tally.ni += 1
    return HIT_NONFINITE


cdef Outcome advance(Search* s, const Settings* c, Trial trial, PaperCounts* tally) noexcept nogil:
    cdef Trial low = s.low
    cdef double w = trial.step - low.step
    if s.trials == TESTED_TRIALS:
        return take(s, trial, UNTESTED, tally)
    s.trials += 1
    tally.nfg += 1
    if not decreases_enough(c, s.origin, s.length2, trial):
        return propose(s, c, low.step + (w / 2) / (1 + (low.f - trial.f) / (w * low.slope)), tally)
    tally.nfg += 1
    if flattens_enough(c, s.origin, s.length2, trial):
        return take(s, trial, BY_CONDITIONS, tally)
    s.low = trial
    return propose(s, c, trial.step + w * trial.slope / (low.slope - trial.slope), tally)
