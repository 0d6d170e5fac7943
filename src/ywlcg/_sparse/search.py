"""Finds the pattern of a Hessian by group testing: move some variables, and see which rows change.

A row "changes" when its entry of the gradient does. The length of a row is its number of nonzeros.

1. A few screening probes estimate the mean length of the rows.
2. Each random round splits the variables into random groups, and moves each group in turn. A pair
   (i, j) is a candidate if in every round row i changed with j's group, and row j with i's.
3. Once the candidates are few enough to list, targeted rounds prove or refute the doubtful ones.

The live variables, those that can move, are numbered in a shuffled order throughout, so that the
search does not depend on how the caller ordered them.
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
STAGES = ("screening", "searching", "searching", "found", "dense")  # the name of each phase
SCREENS = 5  # the number of screening probes; the last moves one variable alone
MOST_SCREENS = 7  # if that variable seems to have a long row, others are tried, up to this total
LONGEST = 400  # a mean row length beyond which neither the search nor a factor would pay
SATURATED = 0.9  # if this share of the rows change, a probe says nothing of their length
# The groups in a random round, per entry of a mean row. Near 1 / ln 2, half of the rows change in
# each probe, so that each row gives a whole bit of information.
GROUPS_PER_ENTRY = 1.4
# The random rounds aim to leave this many false candidates per true entry. A higher ratio would
# cost time and RAM in listing them.
FALSE_PER_TRUE = 2.0
SPARE_ROUNDS = 5  # random rounds beyond the plan, before the Hessian counts as dense
MOST_ROUNDS = 30  # the limit on random rounds, and separately on targeted ones
# The share of the entries that may be left in doubt. A false one only costs colours, so the share
# doubles with each targeted round beyond the few that a mesh needs.
DOUBT, MOST_DOUBT, QUICK_ROUNDS = 0.002, 0.08, 6
# The estimate of calls allows one probe per long row, up to this many. Beyond that they share
# probes.
LONG_ROWS_PRICED = 200
FEWEST_GROUPS = 3  # the least size of a targeted round; a random one has at least one more
# Rounds that make no progress may grow to this many groups, however short most rows are.
MOST_FUTILE_GROUPS = 40
REVIEW = 0.8  # the random rounds are read again each time the candidates shrink to this share
# The integers of the state. The current round has `size` probes, and `probe` is the next. `least`
# is the fewest groups for the next targeted round, and `targeted` counts those rounds. `reviewed`
# is how many candidates there were when the random rounds were last read.
_COUNTS = ("phase", "calls", "probe", "size", "least", "targeted", "reviewed")
# The arrays of the state, each with its type and number of dimensions.
_ARRAYS = {
    "live": ("bool", 1),
    "lengths": ("float64", 1),  # the mean row length, as each screen or random round found it
    "sizes": ("int64", 1),  # the number of groups in each finished random round
    "changed": ("uint8", 2),  # a row of bits for each probe: random rounds, then the current one
    "groups": ("int32", 1),  # the group of each variable in the current round
    "pairs": ("int32", 2),
    "is_sure": ("bool", 1),
}


def _generator(*counters: int) -> np.random.Generator:
    return np.random.default_rng(counters)


def _within(array: Array, low: float, high: float) -> bool:
    return bool(np.all((low <= array) & (array <= high)))


def _read(state: Mapping[str, Any]) -> dict[str, Any]:
    """Copy a saved state, and check the types of its fields."""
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
        if len(copy["live"]) != n or not search._is_consistent():
            raise ValueError("the search for a pattern is damaged")
        return search

    @property
    def stage(self) -> str:
        return STAGES[int(self.state["phase"])]

    @property
    def calls_left(self) -> int:
        """An estimate of the probes still needed. It is rough until the screening is over."""
        state = self.state
        if state["phase"] >= FOUND:
            return 0
        size = self._random_size()
        left_in_round = state["size"] - state["probe"]
        if state["phase"] == TARGETED:
            return int(left_in_round + size // (1 + state["targeted"]))
        targeted = 15 + 3 * size // 2  # as measured on meshes
        later = max(self._planned_rounds() - len(state["sizes"]) - 1, 0) * size + targeted
        if state["phase"] == SCREENING:
            return int(max(SCREENS - state["calls"], 1) + min(size + later, self._n))
        return int(
            left_in_round + (max(later, self._long_rows()) if state["size"] < self._n else 0)
        )

    def _long_rows(self) -> int:
        """Count the rows that changed at every probe of the first random round, once it is over."""
        first = self.state["changed"][: self.state["sizes"][:1].sum()]
        always = np.unpackbits(np.bitwise_and.reduce(first)) if len(first) else 0
        return min(int(np.count_nonzero(always)), LONG_ROWS_PRICED)

    def move(self) -> Array:
        """The next probe's move of each variable: random, so that no two changes cancel."""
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
        """Record which entries of the gradient the move changed at all."""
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
        """The variables of the next screening probe: new ones, enough to change 1 row in 4."""
        lengths = self.state["lengths"]
        share = min(0.3 / lengths[-1], 0.02) if len(lengths) else 0.005
        if len(lengths) >= SCREENS - 1:
            share = 0.5 / self._n  # one variable alone shows how many dense rows it is in
        start = len(lengths) * max(self._n // SCREENS, 1)
        return np.arange(start, start + math.ceil(share * self._n)) % self._n

    def _screen(self, changed: Array) -> None:
        """Estimate the mean row length from one probe, and end the screening if that decides it."""
        moved = self._screened()
        share = float(np.delete(changed, moved).mean())
        length = 1 - math.log1p(-share) * self._n / len(moved) if share < SATURATED else self._n
        lengths = self.state["lengths"] = np.append(self.state["lengths"], min(length, self._n))
        # A probe that moves one global parameter changes every row, so it takes three probes to
        # declare the Hessian dense.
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
        """How many random rounds should leave FALSE_PER_TRUE false candidates per true entry."""
        size, length = self._random_size(), self._length()
        hidden = 1 - (1 - 1 / size) ** (length - 1)
        survival = 1 / size + (1 - 1 / size) * hidden**2
        surplus = self._n / (FALSE_PER_TRUE * length)
        return max(math.ceil(math.log(surplus) / -math.log(min(survival, 0.5))), 1)

    def _shared_rounds(self, sizes: Array) -> int:
        """How many of the first rounds move whole blocks of 64 variables, for faster decoding.

        They are few enough that the blocks leave no more false pairs than random groups would.
        """
        if self._blocks < 2 * sizes[0]:
            return 0
        return int(np.cumprod(sizes[: int(math.log(self._blocks, 4))] <= self._blocks).sum())

    def _random_groups(self, sizes: Array) -> Array:
        """The group of each variable in the last of the random rounds with these sizes."""
        width = 64 if self._shared_rounds(sizes) == len(sizes) else 1
        groups = _generator(2, len(sizes)).permutation(-(-self._n // width)) % sizes[-1]
        return np.repeat(groups.astype(np.int32), width)[: self._n]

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
            # The planned rounds were not enough, so use more groups, which separates longer rows.
            size = min(size << min(spare, 3), max(size, MOST_FUTILE_GROUPS), self._n)
        self._begin(RANDOM, Round(self._random_groups(np.append(sizes, size)), size))

    def _end_random(self) -> None:
        state, size = self.state, self.state["size"]
        state["sizes"] = np.append(state["sizes"], size)
        share = np.count_nonzero(np.unpackbits(state["changed"][-size:])) / (size * self._n)
        length = math.log1p(-min(share, 0.99)) / math.log1p(-1 / size)
        state["lengths"] = np.append(state["lengths"], min(max(length, 1), self._n))
        spare = 0 if size == self._n else len(state["sizes"]) - self._planned_rounds()
        longest = min(4 * state["lengths"][0] + 30, LONGEST)  # far above the screening's estimate
        if spare >= 0 and self._list_candidates(spare):
            self._begin_targeted()
        elif spare >= SPARE_ROUNDS or self._length() > longest or len(state["sizes"]) > MOST_ROUNDS:
            self._finish(DENSE)
        else:
            self._begin_random()

    def _list_candidates(self, spare: int) -> bool:
        """List the candidates, and return whether they were few enough.

        No random round can refute a pair of long rows, so the limit grows with each spare round.
        """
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
        """For each finished random round, yield its groups and the range of its probes."""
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
        """Unpack the bits to a column per probe. A last column of 1s is for unmoved variables."""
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
        # True pairs that are still in doubt can mask false ones, which the planner's simulation
        # does not foresee. So use more groups after a round that gained little.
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

    def _is_consistent(self) -> bool:
        """Whether a restored state is consistent, so that the compiled loops stay in range."""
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
