"""Finds the grid with three nudges of a trial point, and then preconditions each step.

1. One entry, which shows the shape. This is all that a problem without a grid pays.
2. Every entry at random, which shows the couplings and the variables that f ignores.
3. A ramp, which shows the edges.

The line search gets the trial's own values only after those, so they do not disturb it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np

from .._arguments.arrays import Array, count_reals
from .._arguments.bounds import Limits
from .._arguments.grid import Shape
from .._built.candidate import Stage
from . import layout
from .spectrum import Spectrum

# On a well-conditioned problem, plain steps cost less than the transforms.
_STIFFEST = 0.005  # the most curvature of the smoothest mode, as a share of the diagonal
_LEAST_SPAN = 50  # the least condition number that H must remove
_FAIR_MISFIT = 4  # H is kept if its misfit to the pairs is below this
_LEAST_GAIN = 5  # H is also kept if its misfit is this many times below the identity's
_TRIAL_PAIRS = 3  # H learns from this many pairs before it is judged
_FIRST_PAIRS = 6  # after this many pairs, H learns from only every third
_PLACES = 3  # how many single entries are tried, if f does not depend on the first
_GOLDEN = (5**0.5 - 1) / 2
_COUNTERS = ("places", "looks", "pairs", "steps")


class Nudge(IntEnum):
    NONE = 0
    ONE_ENTRY = 1
    RANDOM = 2
    RAMP = 3


@dataclass
class Probes:
    """One round of nudges, around one trial point."""

    f: float  # at the trial itself
    g: Array
    size: float  # of a nudge
    nudge: Nudge = Nudge.RANDOM  # the one that is asked for
    centre: int = 0  # the entry that ONE_ENTRY moves
    pair: tuple[Array, Array] | None = None  # the random move, and its change in g


class Learner:
    """Vectors are flat reals."""

    name = "learner"
    price = 10  # its probes, and the time that a fruitless trial takes
    is_likely_to_work = is_exact = False

    def __init__(self, shape: Shape, is_stated: bool, limits: Limits | None) -> None:
        self.shape, self.is_stated, self.limits = tuple(map(int, shape)), is_stated, limits
        self.reset()

    def reset(self) -> None:
        """Forget all but the shape."""
        self.probes: Probes | None = None
        self.edges: Array | None = None  # of each axis, as places in layout.EDGES
        self.coupling: Array | None = None  # the stiffness along each axis
        self.live: Array | None = None  # the variables that f does not ignore, unless all
        self.spectrum: Spectrum | None = None
        self.places = 0  # the entries nudged in this round
        self.looks = 0  # the rounds that found the grid not yet worth its transforms
        self.pairs = 0  # offered to this spectrum
        self.steps = 0  # preconditioned

    def report(self, is_on: bool) -> dict[str, Any] | None:
        if self.edges is None:
            return None
        edges = tuple(layout.EDGES[edge] for edge in self.edges)
        return {"shape": self.shape, "edges": edges, "steps": self.steps, "on": is_on}

    # ---- Probing ----

    def nudge(self, trial: Array) -> None:
        """Move the trial point to the one that is asked for."""
        if self.probes is not None:
            trial[:] = self._nudged(self.probes, trial)

    def _nudged(self, probes: Probes, trial: Array) -> Array:
        kind, size = probes.nudge, probes.size
        if kind == Nudge.ONE_ENTRY:
            nudged, at = trial.copy(), probes.centre
            ends = trial[at] + np.array([size, -size])
            ends = ends if self.limits is None else ends.clip(*self._limits_at(at, trial))
            nudged[at] = ends[int(abs(ends[1] - trial[at]) > 2 * abs(ends[0] - trial[at]))]
            return nudged
        if kind == Nudge.RANDOM:
            move = np.random.default_rng(0).uniform(-size / 2, size / 2, trial.size)
            move += np.copysign(3 * size / 4, move)  # of unlike sizes, so that none cancel
        else:
            assert self.live is not None
            move = size / 4 * layout.ramp(self.shape).reshape(-1) * self.live
        if self.limits is None:
            return np.asarray(trial + move, trial.dtype)
        forth, back = (
            np.clip(trial + way, *self.limits).astype(trial.dtype) for way in (move, -move)
        )
        room = np.abs(forth - trial), np.abs(back - trial)
        is_back = (
            room[1].sum() > 1.01 * room[0].sum() if kind == Nudge.RAMP else room[1] > 2 * room[0]
        )
        return np.asarray(np.where(is_back, back, forth))

    def wants_renewal(self, is_due: bool) -> bool:
        return is_due

    def spoils_pairs(self) -> bool:
        return False

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> Stage:
        probes = self.probes
        if probes is None:
            size = max(0.1 * np.abs(trial - x).max(), 3e-6 * np.abs(trial).max())
            self.probes, self.places = Probes(f, g.copy(), float(size)), 0
            has_shape = self.is_stated or self.edges is not None
            return Stage.PROBING if has_shape else self._ask_one_entry(self.probes, trial)
        move, g_change = self._nudged(probes, trial) - trial, np.subtract(g, probes.g, dtype=float)
        if not (np.isfinite(f) and np.isfinite(g_change).all()):
            return Stage.WAITING
        if probes.nudge == Nudge.ONE_ENTRY:
            return self._record_one_entry(probes, g_change * np.sign(move[probes.centre]), trial)
        if probes.nudge == Nudge.RANDOM:
            return self._record_random(probes, move.astype(float), g_change)
        return self._record_ramp(probes, g_change * np.sign(move.sum()))

    def end_probes(self) -> tuple[float, Array] | None:
        probes, self.probes = self.probes, None
        return None if probes is None else (probes.f, probes.g)

    def _limits_at(self, places: Any, trial: Array) -> list[Array]:
        return [np.broadcast_to(side, trial.shape)[places] for side in self.limits or ()]

    def _ask_one_entry(self, probes: Probes, trial: Array) -> Stage:
        """Choose an entry to nudge: if possible, one that is not fixed and has a nonzero slope."""
        self.places += 1
        places = (_GOLDEN * (self.places + _PLACES * np.arange(32)) % 1 * trial.size).astype(int)
        merits = 1 * (probes.g[places] != 0)
        if self.limits is not None:
            lower, upper = self._limits_at(places, trial)
            merits += 2 * (lower < upper)
        probes.nudge, probes.centre = Nudge.ONE_ENTRY, int(places[merits.argmax()])
        return Stage.PROBING

    def _record_one_entry(self, probes: Probes, g_change: Array, trial: Array) -> Stage:
        if g_change[probes.centre] == probes.g[probes.centre] == 0 and self.places < _PLACES:
            return self._ask_one_entry(probes, trial)
        found = layout.find_shape(g_change, probes.centre, self.shape)
        if found is None:
            return Stage.OFF
        if found[1] > _STIFFEST * 3**self.looks:  # as the run is 3 times as long at each
            self.looks += 1
            return Stage.WAITING
        self.shape, probes.nudge = tuple(map(int, found[0])), Nudge.RANDOM
        return Stage.PROBING

    def _record_random(self, probes: Probes, move: Array, g_change: Array) -> Stage:
        self.live = (move != 0) & ((g_change != 0) | (probes.g != 0))
        probes.nudge, probes.pair = Nudge.RAMP, (move * self.live, g_change * self.live)
        return Stage.PROBING

    def _record_ramp(self, probes: Probes, g_change: Array) -> Stage:
        assert probes.pair is not None and self.live is not None
        s, y, is_live = (vector.reshape(self.shape) for vector in (*probes.pair, self.live))
        coupling = layout.couplings(np.sign(s), y)
        edges = layout.find_edges(
            4 * g_change.reshape(self.shape), np.sign(s) * y, is_live, coupling
        )
        if self.spectrum is None or (edges != self.edges).any():
            self.spectrum = Spectrum(self.shape, edges, coupling)
            self.spectrum.learn(*probes.pair)
            self.edges, self.coupling, self.pairs = edges, coupling, 0
        if is_live.all():
            self.live = None
        return Stage.ON if np.isfinite(self.spectrum.span) else self._give_up()

    # ---- Preconditioning ----

    def wants_pair(self) -> bool:
        """Skip most later pairs, as learning costs as much as applying H and soon adds little."""
        self.pairs += 1
        self.steps += 1
        return self.pairs <= _FIRST_PAIRS or self.pairs % 3 == 0

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        assert self.spectrum is not None
        self.spectrum.learn(s, y)
        (ours, plain), span = self.spectrum.misfits, self.spectrum.span
        is_on_trial = self.is_stated or self.pairs < _TRIAL_PAIRS
        pays = span >= _LEAST_SPAN and ours <= max(_FAIR_MISFIT, plain / _LEAST_GAIN)
        return Stage.ON if span < np.inf and (is_on_trial or pays) else self._give_up()

    def _give_up(self) -> Stage:
        self.spectrum = self.live = None
        return Stage.WAITING

    def apply(self, q: Array, x: Array, g: Array) -> Array:
        """Hq, over the variables that are free and that f does not ignore."""
        assert self.spectrum is not None
        if self.live is not None:
            self.live |= g != 0
        moves = self.live
        if self.limits is not None:
            lower, upper = self.limits
            is_free = ((x > lower) | (g < 0)) & ((x < upper) | (g > 0))
            moves = is_free if moves is None else is_free & moves
        if moves is None:
            return self.spectrum.apply(q.astype(float))
        product = self.spectrum.apply(np.multiply(q, moves, dtype=float))
        product *= moves
        return product

    # ---- Checkpoints ----

    @property
    def saved(self) -> dict[str, Any]:
        saved: dict[str, Any] = {name: getattr(self, name) for name in _COUNTERS}
        saved |= {"shape": self.shape, "stated": self.is_stated, "nudge": Nudge.NONE}
        if (probes := self.probes) is not None:
            saved |= {"nudge": probes.nudge, "f": probes.f, "g": probes.g, "size": probes.size}
            if probes.nudge == Nudge.ONE_ENTRY:
                saved["centre"] = probes.centre
            if probes.pair is not None:
                saved["move"], saved["response"] = probes.pair
        if self.edges is not None:
            saved |= {"edges": self.edges, "coupling": self.coupling}
        if self.spectrum is not None:
            saved |= {"sums": self.spectrum.sums, "weight": self.spectrum.weight}
        return saved if self.live is None else saved | {"live": self.live}

    @classmethod
    def restored(
        cls, saved: Mapping[str, Array], is_on: bool, limits: Limits | None, like: Array
    ) -> Self:
        """The inverse of `saved`. A missing field raises KeyError."""
        self = cls(saved["shape"].tolist(), bool(saved["stated"]), limits)
        n = count_reals(like)
        vectors = [saved[name] for name in ("g", "live", "move", "response") if name in saved]
        if math.prod(self.shape) != n or any(v.shape != (n,) for v in vectors):
            raise ValueError("its grid does not fit x")
        for name in _COUNTERS:
            setattr(self, name, int(saved[name]))
        nudge = Nudge(int(saved["nudge"]))
        if nudge != Nudge.NONE:
            g = saved["g"].astype(like.real.dtype)  # which the engine will read
            centre = int(saved["centre"]) if nudge == Nudge.ONE_ENTRY else 0
            pair = (saved["move"], saved["response"]) if nudge == Nudge.RAMP else None
            self.probes = Probes(float(saved["f"]), g, float(saved["size"]), nudge, centre, pair)
        if nudge == Nudge.RAMP or "live" in saved:
            self.live = saved["live"]
        if saved.keys() & {"edges", "coupling"}:
            self.edges, self.coupling = saved["edges"], saved["coupling"]
        if is_on or "sums" in saved:
            self.spectrum = Spectrum(self.shape, saved["edges"], saved["coupling"])
            self.spectrum.sums[...], self.spectrum.weight = saved["sums"], float(saved["weight"])
            with np.errstate(all="ignore"):
                self.spectrum.fit()
        return self
