"""Finds the pattern of a Hessian by group testing: move some variables, and see which rows change.

1. A few probes screen the rows for their mean length.
2. Each random round deals the variables into groups at random, and moves each group. A pair is a
   candidate if in every round each of its rows changed with the other's group.
3. Once the candidates are few enough to list, targeted rounds separate the doubtful from the sure.

The live variables are numbered in a shuffled order throughout, which hides the caller's.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, eye_array

from .._arguments.arrays import Array
from .candidates import Candidates, Planner, Round, symmetric
from .decoding import Decoder

SCREENING, RANDOM, TARGETED, FOUND, DENSE = range(5)
STAGES = ("screening", "searching", "searching", "found", "dense")
SCREENS = 5  # the last moves one variable alone
MOST_SCREENS = 7  # while that variable seems to have a long row, another is tried
LONGEST = 400  # a mean row length beyond which neither the search nor a factor would pay
SATURATED = 0.9  # a share of changed rows from which no length can be read
GROUPS_PER_ENTRY = 1.4  # near 1 / ln 2: half of the rows change, so each tells a whole bit
FALSE_PER_TRUE = 2.0  # planned for when the candidates are listed: more costs time and RAM
SPARE_ROUNDS = 5  # random rounds beyond the plan, before the Hessian counts as dense
MOST_ROUNDS = 30  # of either kind
# The share of the entries that may be left in doubt. A false one only costs colours, so the share
# doubles with each targeted round beyond the few that a mesh needs.
DOUBT, MOST_DOUBT, QUICK_ROUNDS = 0.002, 0.08, 6
LONG_ROWS_PRICED = 200  # each takes about a probe; where there are more, they share probes
FEWEST_GROUPS = 3
MOST_FUTILE_GROUPS = 40  # the groups to which futile rounds may grow, however short most rows are
REVIEW = 0.8  # the random rounds are read again each time the candidates shrink to this share
# `least` is the fewest groups for the next targeted round. `targeted` counts those rounds.
# `reviewed` is how many candidates there were when the random rounds were last read.
_COUNTS = ("phase", "calls", "probe", "size", "least", "targeted", "reviewed")
_ARRAYS = {
    "live": ("bool", 1),
    "lengths": ("float64", 1),  # the mean row length, as each screen or random round read it
    "sizes": ("int64", 1),  # of the random rounds that are over
    "changed": ("uint8", 2),  # a row of bits for each random probe, then for the round in hand
    "groups": ("int32", 1),  # of the round in hand, which has `size` probes, and is at `probe`
    "pairs": ("int32", 2),
    "is_sure": ("bool", 1),
}


def _generator(*counters: int) -> np.random.Generator:
    return np.random.default_rng(counters)


def _within(array: Array, low: float, high: float) -> bool:
    return bool(np.all((low <= array) & (array <= high)))


def _read(state: Mapping[str, Any]) -> dict[str, Any]:
    """A copy, with the types checked."""
    copy: dict[str, Any] = {name: np.array(state[name], order="C") for name in (*_COUNTS, *_ARRAYS)}
    for name in _COUNTS:
        if copy[name].shape or copy[name].dtype.kind not in "iu" or copy[name] < 0:
            raise ValueError(f"the search for a pattern has a damaged {name!r}")
        copy[name] = int(copy[name])
    for name, (dtype, ndim) in _ARRAYS.items():
        if copy[name].dtype != dtype or copy[name].ndim != ndim:
            raise ValueError(f"the search for a pattern has a damaged {name!r}")
    return copy


class PatternSearch:
    """Call `move` and `record` in turn, until the stage is "found" or "dense"."""

    def __init__(self, live: Array) -> None:
        self.state: dict[str, Any] = dict.fromkeys(_COUNTS, 0)
        for name, (dtype, ndim) in _ARRAYS.items():
            self.state[name] = np.zeros((0, 2)[:ndim], dtype)
        self.state["live"] = np.array(live, bool)
        self._variables = _generator(0).permutation(np.flatnonzero(live))
        self._n = len(self._variables)
        self._blocks = -(-self._n // 64)
        self.state["phase"] = SCREENING if self._n > 1 else FOUND

    @classmethod
    def restored(cls, state: Mapping[str, Any], n: int) -> Self:
        copy = _read(state)
        search = cls(copy["live"])
        search.state = copy
        if len(copy["live"]) != n or not search._is_sound():
            raise ValueError("the search for a pattern is damaged")
        return search

    @property
    def stage(self) -> str:
        return STAGES[int(self.state["phase"])]

    @property
    def calls_left(self) -> int:
        """An estimate, which means little until the screening is over."""
        state = self.state
        if state["phase"] >= FOUND:
            return 0
        size = self._random_size()
        in_hand = state["size"] - state["probe"]
        if state["phase"] == TARGETED:
            return int(in_hand + size // (1 + state["targeted"]))
        targeted = 15 + 3 * size // 2  # as measured on meshes
        later = max(self._planned_rounds() - len(state["sizes"]) - 1, 0) * size + targeted
        if state["phase"] == SCREENING:
            return int(max(SCREENS - state["calls"], 1) + min(size + later, self._n))
        return int(in_hand + (max(later, self._long_rows()) if state["size"] < self._n else 0))

    def _long_rows(self) -> int:
        """Those that changed at every probe of the first random round, once that is over."""
        first = self.state["changed"][: self.state["sizes"][:1].sum()]
        always = np.unpackbits(np.bitwise_and.reduce(first)) if len(first) else 0
        return min(int(np.count_nonzero(always)), LONG_ROWS_PRICED)

    def move(self) -> Array:
        """A factor for each variable. They are random, so that no two changes cancel."""
        state = self.state
        is_screening = state["phase"] == SCREENING
        group = (
            self._screened() if is_screening else np.flatnonzero(state["groups"] == state["probe"])
        )
        draws = _generator(1, state["calls"]).uniform(-0.5, 0.5, len(group))
        factors = np.zeros(len(state["live"]))
        factors[self._variables[group]] = draws + np.copysign(0.5, draws)
        return factors

    def record(self, changed: Array) -> None:
        """Take note of which entries of the gradient the move changed at all."""
        state = self.state
        changed = np.asarray(changed, bool)[self._variables]
        if state["phase"] == SCREENING:
            self._screen(changed)
        elif state["phase"] < FOUND:
            bits = np.packbits(changed, bitorder="little")
            state["changed"][state["probe"] - state["size"], : len(bits)] = bits
            state["probe"] += 1
            if state["probe"] == state["size"]:
                (self._end_random if state["phase"] == RANDOM else self._end_targeted)()
        state["calls"] += 1

    def pattern(self) -> "csr_array[np.bool_]":
        n = len(self.state["live"])
        pairs = self._variables.astype(np.int32)[self.state["pairs"]]
        pattern = csr_array(symmetric(pairs, n) + eye_array(n, dtype=np.bool_, format="csr"))
        pattern.sort_indices()
        return pattern

    def _screened(self) -> Array:
        """Enough variables to change a quarter of the rows, and others each time."""
        lengths = self.state["lengths"]
        share = min(0.3 / lengths[-1], 0.02) if len(lengths) else 0.005
        if len(lengths) >= SCREENS - 1:
            share = 0.5 / self._n  # one variable alone shows how many global ones it meets
        start = len(lengths) * max(self._n // SCREENS, 1)
        return np.arange(start, start + math.ceil(share * self._n)) % self._n

    def _screen(self, changed: Array) -> None:
        moved = self._screened()
        share = float(np.delete(changed, moved).mean())
        length = 1 - math.log1p(-share) * self._n / len(moved) if share < SATURATED else self._n
        lengths = self.state["lengths"] = np.append(self.state["lengths"], min(length, self._n))
        # One global parameter in a probe changes every row, so no single probe decides.
        if len(lengths) >= 3 and np.sort(lengths)[len(lengths) - 3] > min(LONGEST, self._n - 1):
            self._finish(DENSE)
        elif len(lengths) >= SCREENS:
            typical, alone = np.median(lengths[:SCREENS]), lengths[SCREENS - 1 :].min()
            if alone <= 2 * typical or len(lengths) == MOST_SCREENS:
                is_global = alone >= min(LONGEST, self._n)
                self.state["lengths"] = np.array([typical if is_global else max(typical, alone)])
                self._begin_random()

    def _length(self) -> float:
        lengths = self.state["lengths"]
        return float(lengths[-1]) if len(lengths) else 1.0

    def _random_size(self) -> int:
        return min(max(round(GROUPS_PER_ENTRY * self._length()), FEWEST_GROUPS + 1), self._n)

    def _planned_rounds(self) -> int:
        size, length = self._random_size(), self._length()
        hidden = 1 - (1 - 1 / size) ** (length - 1)
        survival = 1 / size + (1 - 1 / size) * hidden**2
        surplus = self._n / (FALSE_PER_TRUE * length)
        return max(math.ceil(math.log(surplus) / -math.log(min(survival, 0.5))), 1)

    def _shared_rounds(self, sizes: Array) -> int:
        """The first rounds move whole blocks, while that leaves as few false pairs as chance."""
        if self._blocks < 2 * sizes[0]:
            return 0
        return int(np.cumprod(sizes[: int(math.log(self._blocks, 4))] <= self._blocks).sum())

    def _random_groups(self, sizes: Array) -> Array:
        """The groups of the last of these rounds."""
        width = 64 if self._shared_rounds(sizes) == len(sizes) else 1
        dealt = _generator(2, len(sizes)).permutation(-(-self._n // width)) % sizes[-1]
        return np.repeat(dealt.astype(np.int32), width)[: self._n]

    def _begin(self, phase: int, round_: Round) -> None:
        changed = np.zeros((round_.size, 8 * self._blocks), np.uint8)
        if kept := self.state["sizes"].sum():
            changed = np.concatenate([self.state["changed"][:kept], changed])
        self.state.update(round_._asdict(), phase=phase, probe=0, changed=changed)

    def _begin_random(self) -> None:
        size, sizes = self._random_size(), self.state["sizes"]
        if not len(sizes) and size * (self._planned_rounds() + 1) >= self._n:
            size = self._n  # it is cheaper to move each variable alone
        elif (spare := len(sizes) - self._planned_rounds()) > 0:
            size = min(
                size << min(spare, 3), max(size, MOST_FUTILE_GROUPS), self._n
            )  # for the longer rows
        self._begin(RANDOM, Round(self._random_groups(np.append(sizes, size)), size))

    def _end_random(self) -> None:
        state, size = self.state, self.state["size"]
        state["sizes"] = np.append(state["sizes"], size)
        share = np.count_nonzero(np.unpackbits(state["changed"][-size:])) / (size * self._n)
        length = math.log1p(-min(share, 0.99)) / math.log1p(-1 / size)
        state["lengths"] = np.append(state["lengths"], min(max(length, 1), self._n))
        spare = 0 if size == self._n else len(state["sizes"]) - self._planned_rounds()
        longest = min(4 * state["lengths"][0] + 30, LONGEST)  # far more than the screening read
        if spare >= 0 and self._list_candidates(spare):
            self._begin_targeted()
        elif spare >= SPARE_ROUNDS or self._length() > longest or len(state["sizes"]) > MOST_ROUNDS:
            self._finish(DENSE)
        else:
            self._begin_random()

    def _list_candidates(self, spare: int) -> bool:
        """Pairs of long rows outlive any random round, so each spare round allows for more."""
        sizes = self.state["sizes"]
        probes = np.stack([groups + start for groups, start, _ in self._random_rounds()], axis=1)
        words = self.state["changed"].view("<u8").astype(np.uint64, copy=False)
        limit = (1 + FALSE_PER_TRUE) * self._length() * self._n * 1.3**spare
        pairs = Decoder(words, probes, self._shared_rounds(sizes)).pairs(int(limit) + 10_000)
        if pairs is not None:
            self.state.update(pairs=pairs, is_sure=np.zeros(len(pairs), bool), least=FEWEST_GROUPS)
            self._review()
        return pairs is not None

    def _random_rounds(self) -> Iterator[tuple[Array, int, int]]:
        """The groups of each round that is over, its first probe, and the one after its last."""
        sizes = self.state["sizes"]
        for r, end in enumerate(np.cumsum(sizes)):
            yield self._random_groups(sizes[: r + 1]), int(end - sizes[r]), int(end)

    def _review(self) -> None:
        """Read the random rounds again: with fewer candidates, they prove more pairs."""
        candidates = self._candidates()
        for groups, start, end in self._random_rounds():
            candidates = candidates.with_proved(
                groups, self._table(self.state["changed"][start:end])
            )
        self.state.update(candidates._asdict(), reviewed=len(candidates.pairs))

    def _table(self, changed: Array) -> Array:
        """A column for each probe, and one for the still variables, which refute nothing."""
        table = np.ones((self._n, len(changed) + 1), np.uint8)
        table[:, :-1] = np.unpackbits(changed, axis=1, count=self._n, bitorder="little").T
        return table

    def _candidates(self) -> Candidates:
        return Candidates(self.state["pairs"], self.state["is_sure"])

    def _begin_targeted(self) -> None:
        state, candidates, most = self.state, self._candidates(), self._random_size()
        slow_rounds = min(max(state["targeted"] - QUICK_ROUNDS, 0), MOST_ROUNDS)
        doubt = min(DOUBT * 2**slow_rounds, MOST_DOUBT)
        is_settled = candidates.doubtful() <= doubt * len(candidates.pairs)
        if is_settled or state["least"] > self._most_groups() or state["targeted"] >= MOST_ROUNDS:
            is_dense = candidates.doubtful() > max(len(candidates.pairs) / 2, 2 * self._n)
            self._finish(DENSE if is_dense else FOUND)
        else:
            planner = Planner(candidates, self._n, _generator(3, state["targeted"]))
            self._begin(TARGETED, planner.best(state["least"], max(most, state["least"])))

    def _most_groups(self) -> int:
        return max(2 * self._random_size(), MOST_FUTILE_GROUPS)

    def _end_targeted(self) -> None:
        state, before = self.state, self._candidates()
        table = self._table(state["changed"][-state["size"] :])
        after = before.without_refuted(state["groups"], table).with_proved(state["groups"], table)
        # True pairs that are still in doubt hide others, which no simulation foresees.
        if after.doubtful() > 0.97 * before.doubtful():
            state["least"] = 2 * max(state["size"], state["least"])
        elif after.doubtful() > 0.8 * before.doubtful():
            state["least"] = min(2 * state["size"], self._most_groups())
        state.update(after._asdict(), targeted=state["targeted"] + 1)
        if len(after.pairs) < REVIEW * state["reviewed"]:
            self._review()
        self._begin_targeted()

    def _finish(self, phase: int) -> None:
        self.state["phase"] = phase
        for name in ("changed", "groups", "is_sure", *(["pairs"] if phase == DENSE else [])):
            self.state[name] = self.state[name][:0].copy()

    def _is_sound(self) -> bool:
        state, n = self.state, self._n
        if state["pairs"].shape[1] != 2 or not _within(state["pairs"], 0, n - 1):
            return False
        if state["phase"] >= FOUND:
            return bool(state["phase"] <= DENSE)
        if n < 2 or not _within(state["lengths"], 1, n) or not _within(state["sizes"], 2, n):
            return False
        if state["phase"] == SCREENING:
            return bool(
                state["calls"] == len(state["lengths"]) < MOST_SCREENS and not state["sizes"].size
            )
        return bool(
            (2 if state["phase"] == RANDOM else 1) <= state["size"] <= n
            and state["probe"] < state["size"]
            and len(state["lengths"]) > 0
            and (state["phase"] == RANDOM or state["least"] > 0)
            and state["changed"].shape == (state["sizes"].sum() + state["size"], 8 * self._blocks)
            and state["groups"].shape == (n,)
            and _within(state["groups"], 0, state["size"])
            and len(state["is_sure"]) == len(state["pairs"])
        )
