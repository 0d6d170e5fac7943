"""Finds the grid with three nudges of a trial point, and then preconditions each step.

1. One entry, which shows the shape. This is all that a problem without a grid pays.
2. Every entry at random, which shows the couplings and the variables that f ignores.
3. A ramp, which shows the edges.

The line search gets the trial's own values only after those, so they do not disturb it.
"""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, Self

import numpy as np

from .._arguments.arrays import Array, count_reals
from .._arguments.bounds import Limits
from .._arguments.grid import Shape
from .._built.candidate import Stage
from . import layout
from .spectrum import Spectrum

_STIFFEST = 0.005  # smoothest mode over the diagonal: above it, steps cost less than transforms
_LEAST_SPAN = 50  # and likewise for the condition number that H removes
_FAIR_MISFIT = 4  # of H to the pairs: a worse one must be this much better than the identity's:
_LEAST_GAIN = 5
_TRIAL_PAIRS = 3  # that it may learn from, before it must pay
_FIRST_PAIRS = 6  # that it learns from, before it takes only every third
_PLACES = 3  # to nudge, if f ignores the first
_GOLDEN = (5**0.5 - 1) / 2


class Nudge(IntEnum):
    NONE = 0
    ONE_ENTRY = 1
    RANDOM = 2
    RAMP = 3


def _fields_needed(known: Mapping[str, Array], is_on: bool) -> list[str]:
    """Those that a learner in this state has, besides the ones that it starts with."""
    nudge = Nudge(int(known.get("nudge", Nudge.NONE)))
    conditions = {
        "f g size": nudge != Nudge.NONE,
        "centre": nudge == Nudge.ONE_ENTRY,
        "live move response": nudge == Nudge.RAMP,
        "sums": is_on,
        "edges coupling weight": bool(known.keys() & {"sums", "edges", "coupling", "weight"}),
    }
    return [name for names, holds in conditions.items() if holds for name in names.split()]


class Learner:
    """Vectors are flat reals. All that a checkpoint needs is in `known`."""

    name = "learner"
    price = 10  # its probes, and the time that a fruitless trial takes
    is_promising = is_exact = False

    def __init__(self, shape: Shape, is_stated: bool, limits: Limits | None) -> None:
        self.limits = limits
        self.known: dict[str, Any] = {"shape": shape, "stated": is_stated}
        self.reset()

    def reset(self) -> None:
        """Forget all but the shape."""
        self.spectrum: Spectrum | None = None
        self.known = {"shape": self.shape, "stated": self.is_stated, "nudge": Nudge.NONE}
        self.known |= {"places": 0, "looks": 0, "pairs": 0, "steps": 0}

    @property
    def shape(self) -> Shape:
        return tuple(map(int, self.known["shape"]))

    @property
    def is_stated(self) -> bool:
        return bool(self.known["stated"])

    @property
    def _knows_shape(self) -> bool:
        return self.is_stated or "edges" in self.known

    def report(self, is_on: bool) -> dict[str, Any] | None:
        if "edges" not in self.known:
            return None
        edges = tuple(layout.EDGES[edge] for edge in self.known["edges"])
        return {"shape": self.shape, "edges": edges, "steps": self.known["steps"], "on": is_on}

    # ---- Probing ----

    def nudge(self, trial: Array) -> None:
        """Move the trial point to the one that is asked for."""
        if self.known["nudge"] != Nudge.NONE:
            trial[:] = self._nudged(trial)

    def _nudged(self, trial: Array) -> Array:
        kind, size = self.known["nudge"], self.known["size"]
        if kind == Nudge.ONE_ENTRY:
            nudged, at = trial.copy(), self.known["centre"]
            ends = trial[at] + np.array([size, -size])
            ends = ends if self.limits is None else ends.clip(*self._limits_at(at, trial))
            nudged[at] = ends[int(abs(ends[1] - trial[at]) > 2 * abs(ends[0] - trial[at]))]
            return nudged
        if kind == Nudge.RANDOM:
            move = np.random.default_rng(0).uniform(-size / 2, size / 2, trial.size)
            move += np.copysign(3 * size / 4, move)  # of unlike sizes, so that none cancel
        else:
            move = size / 4 * layout.ramp(self.shape).reshape(-1) * self.known["live"]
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
        known = self.known
        if known["nudge"] == Nudge.NONE:
            size = max(0.1 * np.abs(trial - x).max(), 3e-6 * np.abs(trial).max())
            known |= {"f": f, "g": g.copy(), "size": float(size), "places": 0}
            return self._ask(Nudge.RANDOM) if self._knows_shape else self._ask_one_entry(trial)
        move, response = self._nudged(trial) - trial, np.subtract(g, known["g"], dtype=float)
        if not (np.isfinite(f) and np.isfinite(response).all()):
            return Stage.WAITING
        if known["nudge"] == Nudge.ONE_ENTRY:
            return self._record_one_entry(response * np.sign(move[known["centre"]]), trial)
        if known["nudge"] == Nudge.RANDOM:
            return self._record_random(move.astype(float), response)
        return self._record_ramp(response * np.sign(move.sum()))

    def first_values(self) -> tuple[float, Array] | None:
        self.known["nudge"] = Nudge.NONE
        for name in ("size", "centre", "move", "response"):
            self.known.pop(name, None)
        return (float(self.known.pop("f")), self.known.pop("g")) if "g" in self.known else None

    def _limits_at(self, places: Any, trial: Array) -> list[Array]:
        return [np.broadcast_to(side, trial.shape)[places] for side in self.limits or ()]

    def _ask(self, nudge: Nudge) -> Stage:
        self.known["nudge"] = nudge
        return Stage.PROBING

    def _ask_one_entry(self, trial: Array) -> Stage:
        """Scattered places, and among them one that is free and that f is known to notice."""
        self.known["places"] += 1
        places = (
            _GOLDEN * (self.known["places"] + _PLACES * np.arange(32)) % 1 * trial.size
        ).astype(int)
        merits = 1 * (self.known["g"][places] != 0)
        if self.limits is not None:
            lower, upper = self._limits_at(places, trial)
            merits += 2 * (lower < upper)
        self.known["centre"] = places[merits.argmax()]
        return self._ask(Nudge.ONE_ENTRY)

    def _record_one_entry(self, response: Array, trial: Array) -> Stage:
        centre = int(self.known["centre"])
        if response[centre] == self.known["g"][centre] == 0 and self.known["places"] < _PLACES:
            return self._ask_one_entry(trial)
        found = layout.find_shape(response, centre, self.shape)
        if found is None:
            return Stage.OFF
        if found[1] > _STIFFEST * 3 ** self.known["looks"]:  # as the run is 3 times as long at each
            self.known["looks"] += 1
            return Stage.WAITING
        self.known["shape"] = found[0]
        return self._ask(Nudge.RANDOM)

    def _record_random(self, move: Array, response: Array) -> Stage:
        is_live = (move != 0) & ((response != 0) | (self.known["g"] != 0))
        self.known |= {"live": is_live, "move": move * is_live, "response": response * is_live}
        return self._ask(Nudge.RAMP)

    def _record_ramp(self, response: Array) -> Stage:
        known = self.known
        s, y, is_live = (known[name].reshape(self.shape) for name in ("move", "response", "live"))
        coupling = layout.couplings(np.sign(s), y)
        edges = layout.find_edges(
            4 * response.reshape(self.shape), np.sign(s) * y, is_live, coupling
        )
        if self.spectrum is None or (edges != known["edges"]).any():
            self.spectrum = Spectrum(self.shape, edges, coupling)
            self.spectrum.learn(s.reshape(-1), y.reshape(-1))
            known |= {"edges": edges, "coupling": coupling, "pairs": 0}
            known |= {"sums": self.spectrum.sums, "weight": self.spectrum.weight}
        if is_live.all():
            del known["live"]
        return Stage.ON if np.isfinite(self.spectrum.span) else self._give_up()

    # ---- Preconditioning ----

    def wants_pair(self) -> bool:
        """Learning costs as much as applying, and soon has little to add."""
        self.known["pairs"] += 1
        self.known["steps"] += 1
        return bool(self.known["pairs"] <= _FIRST_PAIRS or self.known["pairs"] % 3 == 0)

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        assert self.spectrum is not None
        self.spectrum.learn(s, y)
        self.known["weight"] = self.spectrum.weight
        (ours, plain), span = self.spectrum.misfits, self.spectrum.span
        is_on_trial = self.is_stated or self.known["pairs"] < _TRIAL_PAIRS
        pays = span >= _LEAST_SPAN and ours <= max(_FAIR_MISFIT, plain / _LEAST_GAIN)
        return Stage.ON if span < np.inf and (is_on_trial or pays) else self._give_up()

    def _give_up(self) -> Stage:
        self.spectrum = None
        for name in ("sums", "live"):
            self.known.pop(name, None)
        return Stage.WAITING

    def apply(self, q: Array, x: Array, g: Array) -> Array:
        """Hq, over the variables that are free and that f does not ignore."""
        assert self.spectrum is not None
        moves: Any = None
        if "live" in self.known:
            self.known["live"] |= g != 0
            moves = self.known["live"]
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

    @classmethod
    def restored(
        cls, known: Mapping[str, Array], is_on: bool, limits: Limits | None, like: Array
    ) -> Self:
        learner = cls((), False, limits)
        for name in (*learner.known, *_fields_needed(known, is_on)):
            if name not in known:
                raise KeyError(f"learner.{name}")
        learner.known = {name: v if v.ndim else v.item() for name, v in known.items()}
        n = count_reals(like)
        vectors = [known[name] for name in ("g", "live", "move", "response") if name in known]
        if math.prod(learner.shape) != n or any(v.shape != (n,) for v in vectors):
            raise ValueError("its grid does not fit x")
        if "g" in known:  # which the engine will read
            learner.known["g"] = known["g"].astype(like.real.dtype)
        if "sums" in known:
            learner.spectrum = Spectrum(learner.shape, known["edges"], known["coupling"])
            learner.spectrum.sums[...], learner.spectrum.weight = (
                known["sums"],
                float(known["weight"]),
            )
            learner.known["sums"] = learner.spectrum.sums
            with np.errstate(all="ignore"):
                learner.spectrum.fit()
        return learner
