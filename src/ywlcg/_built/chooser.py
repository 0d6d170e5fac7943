"""Decides when to try building each preconditioner.

A candidate is tried once the run has taken, or clearly will take, enough steps to outweigh the
price of the try. This is the ski-rental rule, which bounds the work that failed tries waste.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arguments.arrays import Array
from .candidate import Candidate, Stage

# A candidate is always tried once the steps number this many times its price. A failed try then
# adds at most a quarter to the run.
_PRICE_MULTIPLE = 4
_PROMISING_MULTIPLE = 2  # the same multiple, for a candidate that is likely to work
# A try is made sooner if the predicted steps left are this many times its price.
_PREDICTED_MULTIPLE = 3
_SHORT_RUN = 40  # fewer steps than this show no rate of convergence
_SLOW = 1e-4  # a short run counts as slow while |g|^2 is above this share of its peak
_DECADES = 18  # the powers of ten by which |g|^2 is assumed to fall in a whole run
_RETRY = 3  # a failed try is repeated once the run is this many times as long
_EXCLUSIVE_STEPS = 200  # before this step, no candidate is tried while another is on


class Chooser:
    """Tracks the stage of each candidate. At most one is on, and at most one is probing."""

    def __init__(self, candidates: Sequence[Candidate]) -> None:
        self.candidates = candidates
        self.stages = [Stage.WAITING] * len(candidates)
        self.retry_steps = [0] * len(candidates)  # the earliest step of each one's next try
        self.history: list[tuple[int, float]] = []  # (step, decades by which |g|^2 has fallen)
        self.next_look = 0  # the step at which the engine should next call `look`
        self.probing_index = next((k for k, each in enumerate(candidates) if each.is_stated), -1)

    @property
    def stage(self) -> Stage:
        if self.probing_index >= 0:
            return Stage.PROBING
        if Stage.ON in self.stages:
            return Stage.ON
        return Stage.WAITING if Stage.WAITING in self.stages else Stage.OFF

    @property
    def probing(self) -> Candidate:
        return self.candidates[self.probing_index]

    @property
    def on(self) -> Candidate:
        return self.candidates[self.stages.index(Stage.ON)]

    @property
    def bars_dense(self) -> bool:
        """Whether a candidate is expected to beat dense BFGS, which the run then leaves off."""
        return any(
            stage != Stage.OFF and (each.is_stated or each.beats_dense)
            for each, stage in zip(self.candidates, self.stages, strict=True)
        )

    def report(self, name: str, is_running: bool) -> dict[str, Any] | None:
        for each, stage in zip(self.candidates, self.stages, strict=True):
            if each.name == name:
                return each.report(is_running and stage == Stage.ON)
        return None

    # ---- When to try ----

    def look(self, steps: int, share: float) -> None:
        """Decide whether a candidate starts to probe. `share` is |g|^2 over its peak."""
        self.next_look = steps + (
            1 if steps < _SHORT_RUN or Stage.ON in self.stages else steps // 8
        )
        if not self.history or steps >= self.history[-1][0] * 9 / 8:
            self.history.append((steps, -math.log10(max(share, 1e-300))))
        for k, (each, stage) in enumerate(zip(self.candidates, self.stages, strict=True)):
            is_due = steps >= self.retry_steps[k] and self._is_worth_trying(each, steps, share)
            if stage == Stage.ON:
                is_due = each.wants_renewal(is_due)
            elif stage == Stage.OFF or (Stage.ON in self.stages and steps < _EXCLUSIVE_STEPS):
                is_due = False
            if is_due:
                self.probing_index, self.retry_steps[k] = k, _RETRY * steps
                return

    def _is_worth_trying(self, candidate: Candidate, steps: int, share: float) -> bool:
        price = candidate.price
        if steps >= price * (
            _PROMISING_MULTIPLE if candidate.is_likely_to_work else _PRICE_MULTIPLE
        ):
            return True
        if steps < _SHORT_RUN:
            return steps >= price and share > _SLOW
        return (
            steps >= price / _PRICE_MULTIPLE
            and self._steps_left(steps) >= _PREDICTED_MULTIPLE * price
        )

    def _steps_left(self, steps: int) -> float:
        """Predict the steps still to come, from the rate of the latter half of the run."""
        when, decades = np.array([row for row in self.history if 2 * row[0] >= steps]).T
        rate = np.polyfit(when, decades, 1)[0] if when.size > 2 else math.inf
        # Over a few steps, |g| may stall in a run that is fast on the whole.
        rate = max(rate, max(decades for _, decades in self.history) / steps / 2)
        return max(_DECADES - decades.max(), 1) / rate if rate > 0 else math.inf

    # ---- The outcome of a try ----

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> bool:
        """Pass f and g to the probing candidate, and return whether its probes have ended."""
        stage = self.probing.record(f, g, x, trial, is_lower)
        if stage != Stage.PROBING:
            self.end_try(stage)
        return stage != Stage.PROBING

    def end_try(self, stage: Stage) -> None:
        """End the try in progress, and leave its candidate at this stage."""
        k, self.probing_index = self.probing_index, -1
        if stage == Stage.ON:  # turn off the one in use, and all earlier ones, for good
            self.stages = [Stage.OFF if old == Stage.ON else old for old in self.stages]
            self.stages[:k] = [Stage.OFF] * k
        if self.candidates[k].is_likely_to_work:
            self.retry_steps[k] = 0
        self.stages[k] = stage

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> bool:
        """Pass a step to the candidate in use. Return whether the L-BFGS pairs must go."""
        on = self.on
        self.stages[self.stages.index(Stage.ON)] = on.learn(s, y, x, g)
        return on.invalidates_pairs()

    def give_up(self) -> None:
        self.probing_index, self.stages = -1, [Stage.OFF] * len(self.stages)

    def restart(self) -> None:
        """After an exception, build again whatever was in use."""
        if self.probing_index < 0 and Stage.ON in self.stages:
            self.probing_index = self.stages.index(Stage.ON)
        if self.probing_index >= 0:
            self.probing.reset()
            self.stages[self.probing_index] = Stage.WAITING

    # ---- Checkpoints ----

    @property
    def saved(self) -> dict[str, Any]:
        return {
            "stages": np.array(self.stages),
            "dues": np.array(self.retry_steps),
            "history": np.array(self.history, float).reshape(-1, 2),
            "next_look": self.next_look,
            "prober": self.probing_index,
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        stages = {int(stage): stage for stage in Stage.__members__.values()}
        self.stages = [stages[number] for number in saved["stages"].tolist()]
        self.retry_steps = [int(due) for due in saved["dues"].tolist()]
        self.history = [(int(steps), decades) for steps, decades in saved["history"].tolist()]
        self.next_look, self.probing_index = int(saved["next_look"]), int(saved["prober"])
        count = len(self.candidates)
        if not (
            len(self.stages) == len(self.retry_steps) == count and -1 <= self.probing_index < count
        ):
            raise ValueError("its preconditioners do not match their stages")
