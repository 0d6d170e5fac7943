"""Timed races.

An untimed run under the referee finds the call at which each solver gets there. The timed runs
stop at that call, so that the referee's own work is in nobody's time.
"""

import contextlib
import math
from functools import partial

import numpy as np

from benchmarks.peers.referee import Referee, Whistle, within
from benchmarks.peers.solvers import SOLVERS
from benchmarks.report import interleaved_medians, seconds


def run_for(solve, objective, x0, limit=math.inf):
    """Return the number of calls made."""
    calls = 0

    def counted(x):
        nonlocal calls
        if calls == limit:
            raise Whistle
        calls += 1
        return objective(x)

    with contextlib.suppress(Whistle), np.errstate(all="ignore"):
        solve(counted, x0)
    return calls


def race_on(names, objective, x0, bounds=None):
    """Return each solver's seconds and evaluations, which are infinite for a failure."""
    measures, counts = {}, dict.fromkeys(names, math.inf)
    for name in names:
        referee, solve = Referee(objective, bounds), within(bounds, SOLVERS[name])
        calls = run_for(solve, referee, x0.copy())
        if referee.solved:
            counts[name] = referee.evaluations
            run = partial(run_for, solve, objective, limit=calls)
            measures[name] = lambda run=run: seconds(run, x0.copy())
    times = interleaved_medians(measures, 1)
    brief = {name: measure for name, measure in measures.items() if times[name] < 0.5}
    return dict.fromkeys(names, math.inf) | times | interleaved_medians(brief, 3), counts
