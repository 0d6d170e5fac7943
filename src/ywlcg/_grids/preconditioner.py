"""Finds a grid from three perturbations of a trial point, and then preconditions each step.

1. Moving one entry shows the shape. A problem without a grid pays only for this probe.
2. Moving every entry at random shows the couplings, and the variables that f ignores.
3. Adding a ramp shows the boundary conditions.

The line search gets f and g at the trial only after these probes, so they do not disturb it.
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

# On a well-conditioned problem, plain steps cost less than the transforms. The next two limits
# detect such a problem.
# The most curvature of the smoothest mode, as a share of the diagonal.
_MOST_SMOOTH_CURVATURE = 0.005
_LEAST_CONDITION = 50  # the least condition number that the inverse Hessian H must have
_FAIR_MISFIT = 4  # H is kept if its misfit to the pairs (s, y) is below this
_LEAST_GAIN = 5  # H is also kept if its misfit is this many times below the identity's
_TRIAL_PAIRS = 3  # H learns from this many pairs before it is judged
_FIRST_PAIRS = 6  # after this many pairs, H learns from only every third
_MOST_ENTRIES_TRIED = 3  # how many single entries are tried, if f does not depend on the first
_GOLDEN = (5**0.5 - 1) / 2  # multiples of this, modulo 1, spread those entries evenly over x
# The attributes that a checkpoint stores as integers.
_COUNTERS = ("places", "looks", "pairs", "steps")


class Perturbation(IntEnum):
    NONE = 0
    ONE_ENTRY = 1
    RANDOM = 2
    RAMP = 3


@dataclass
class Probes:
    """The state of one round of perturbations, about one trial point."""

    f: float  # f and g at the unperturbed trial
    g: Array
    size: float  # the typical move of one entry
    kind: Perturbation = Perturbation.RANDOM  # the perturbation that is being evaluated
    centre: int = 0  # the entry that ONE_ENTRY moves
    pair: tuple[Array, Array] | None = None  # the random move, and the change in g that it caused


class GridPreconditioner:
    """A `Candidate` that is diagonal in the modes of a grid. Vectors are flat reals."""

    name = "learner"  # the prefix of its fields in a checkpoint
    price = 10  # evaluations: the probes, and the time lost if H is tried and then dropped
    is_likely_to_work = beats_dense = is_exact = False

    def __init__(self, shape: Shape, is_stated: bool, limits: Limits | None) -> None:
        self.shape, self.is_stated, self.limits = tuple(map(int, shape)), is_stated, limits
        self.reset()

    def reset(self) -> None:
        """Forget all but the shape."""
        self.probes: Probes | None = None
        self.edges: Array | None = None  # the kind of each axis, as an index into layout.EDGES
        self.coupling: Array | None = None  # the stiffness along each axis
        self.live: Array | None = None  # a mask of the variables that f depends on; None for all
        self.spectrum: Spectrum | None = None
        self.places = 0  # how many single entries have been perturbed in this round
        self.looks = 0  # how many rounds found a grid too well conditioned to repay the transforms
        self.pairs = 0  # how many steps have been taken with the present spectrum
        self.steps = 0  # how many steps have been preconditioned in all

    def report(self, is_on: bool) -> dict[str, Any] | None:
        if self.edges is None:
            return None
        edges = tuple(layout.EDGES[edge] for edge in self.edges)
        return {"shape": self.shape, "edges": edges, "steps": self.steps, "on": is_on}

    # ---- Probing ----

    def perturb(self, trial: Array) -> None:
        """Overwrite the trial point with the next probe."""
        if self.probes is not None:
            trial[:] = self._perturbed(self.probes, trial)

    def _perturbed(self, probes: Probes, trial: Array) -> Array:
        """The probe's point. Where a bound leaves too little room, the move is reversed."""
        kind, size = probes.kind, probes.size
        if kind == Perturbation.ONE_ENTRY:
            perturbed, at = trial.copy(), probes.centre
            ends = trial[at] + np.array([size, -size])
            ends = ends if self.limits is None else ends.clip(*self._limits_at(at, trial))
            perturbed[at] = ends[int(abs(ends[1] - trial[at]) > 2 * abs(ends[0] - trial[at]))]
            return perturbed
        if kind == Perturbation.RANDOM:
            move = np.random.default_rng(0).uniform(-size / 2, size / 2, trial.size)
            move += np.copysign(3 * size / 4, move)  # unequal sizes, so that none cancel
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
            room[1].sum() > 1.01 * room[0].sum()
            if kind == Perturbation.RAMP
            else room[1] > 2 * room[0]
        )
        return np.asarray(np.where(is_back, back, forth))

    def wants_renewal(self, is_due: bool) -> bool:
        return is_due

    def invalidates_pairs(self) -> bool:
        return False

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> Stage:
        probes = self.probes
        if probes is None:
            size = max(0.1 * np.abs(trial - x).max(), 3e-6 * np.abs(trial).max())
            self.probes, self.places = Probes(f, g.copy(), float(size)), 0
            has_shape = self.is_stated or self.edges is not None
            return Stage.PROBING if has_shape else self._ask_one_entry(self.probes, trial)
        move, g_change = (
            self._perturbed(probes, trial) - trial,
            np.subtract(g, probes.g, dtype=float),
        )
        if not (np.isfinite(f) and np.isfinite(g_change).all()):
            return Stage.WAITING
        if probes.kind == Perturbation.ONE_ENTRY:
            return self._record_one_entry(probes, g_change * np.sign(move[probes.centre]), trial)
        if probes.kind == Perturbation.RANDOM:
            return self._record_random(probes, move.astype(float), g_change)
        return self._record_ramp(probes, g_change * np.sign(move.sum()))

    def end_probes(self) -> tuple[float, Array] | None:
        probes, self.probes = self.probes, None
        return None if probes is None else (probes.f, probes.g)

    def _limits_at(self, places: Any, trial: Array) -> list[Array]:
        return [np.broadcast_to(side, trial.shape)[places] for side in self.limits or ()]

    def _ask_one_entry(self, probes: Probes, trial: Array) -> Stage:
        """Choose an entry to perturb: if possible, a free one with a nonzero slope."""
        self.places += 1
        places = (
            _GOLDEN * (self.places + _MOST_ENTRIES_TRIED * np.arange(32)) % 1 * trial.size
        ).astype(int)
        merits = 1 * (probes.g[places] != 0)
        if self.limits is not None:
            lower, upper = self._limits_at(places, trial)
            merits += 2 * (lower < upper)
        probes.kind, probes.centre = Perturbation.ONE_ENTRY, int(places[merits.argmax()])
        return Stage.PROBING

    def _record_one_entry(self, probes: Probes, g_change: Array, trial: Array) -> Stage:
        if (
            g_change[probes.centre] == probes.g[probes.centre] == 0
            and self.places < _MOST_ENTRIES_TRIED
        ):
            return self._ask_one_entry(probes, trial)
        found = layout.find_shape(g_change, probes.centre, self.shape)
        if found is None:
            return Stage.OFF
        # Relax the limit at each retry, as the run has by then gone on 3 times as long.
        if found[1] > _MOST_SMOOTH_CURVATURE * 3**self.looks:
            self.looks += 1
            return Stage.WAITING
        self.shape, probes.kind = tuple(map(int, found[0])), Perturbation.RANDOM
        return Stage.PROBING

    def _record_random(self, probes: Probes, move: Array, g_change: Array) -> Stage:
        self.live = (move != 0) & ((g_change != 0) | (probes.g != 0))
        probes.kind, probes.pair = Perturbation.RAMP, (move * self.live, g_change * self.live)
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
        return Stage.ON if np.isfinite(self.spectrum.condition) else self._give_up()

    # ---- Preconditioning ----

    def wants_pair(self) -> bool:
        """Skip most later pairs, as learning costs as much as applying H and soon adds little."""
        self.pairs += 1
        self.steps += 1
        return self.pairs <= _FIRST_PAIRS or self.pairs % 3 == 0

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        assert self.spectrum is not None
        self.spectrum.learn(s, y)
        (ours, plain), condition = self.spectrum.misfits, self.spectrum.condition
        is_on_trial = self.is_stated or self.pairs < _TRIAL_PAIRS
        pays = condition >= _LEAST_CONDITION and ours <= max(_FAIR_MISFIT, plain / _LEAST_GAIN)
        return Stage.ON if condition < np.inf and (is_on_trial or pays) else self._give_up()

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
        saved |= {"shape": self.shape, "stated": self.is_stated, "nudge": Perturbation.NONE}
        if (probes := self.probes) is not None:
            saved |= {"nudge": probes.kind, "f": probes.f, "g": probes.g, "size": probes.size}
            if probes.kind == Perturbation.ONE_ENTRY:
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
        kind = Perturbation(int(saved["nudge"]))
        if kind != Perturbation.NONE:
            g = saved["g"].astype(like.real.dtype)  # the engine reads g in the precision of x
            centre = int(saved["centre"]) if kind == Perturbation.ONE_ENTRY else 0
            pair = (saved["move"], saved["response"]) if kind == Perturbation.RAMP else None
            self.probes = Probes(float(saved["f"]), g, float(saved["size"]), kind, centre, pair)
        if kind == Perturbation.RAMP or "live" in saved:
            self.live = saved["live"]
        if saved.keys() & {"edges", "coupling"}:
            self.edges, self.coupling = saved["edges"], saved["coupling"]
        if is_on or "sums" in saved:
            self.spectrum = Spectrum(self.shape, saved["edges"], saved["coupling"])
            self.spectrum.sums[...], self.spectrum.weight = saved["sums"], float(saved["weight"])
            with np.errstate(all="ignore"):
                self.spectrum.fit()
        return self
