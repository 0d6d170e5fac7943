"""Differences of f along some directions through a point, with steps that are given."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._arguments.arrays import Array
from .calls import Calls

_LEAST_ULPS = 32
_SHARE_OF_ROOM = 0.45
_INNER_SHARE = 1 / 8  # of a step, for a second point on the same side: f may be quartic


@dataclass(frozen=True)
class Stencil:
    """A point, and directions through it: the columns of `basis`, or else the axes."""

    calls: Calls
    x: Array
    f: float
    basis: Array | None = None

    def move(self, offsets: Array) -> Array:
        return offsets if self.basis is None else self.basis @ offsets

    def least_steps(self) -> Array:
        ulps = _LEAST_ULPS * np.spacing(np.abs(self.x))
        steps: Array = ulps if self.basis is None else (ulps[:, None] / np.abs(self.basis)).min(0)
        return np.maximum(steps, 1e-150)

    def within_box(self, which: Array, steps: Array) -> Array:
        """Shorten the steps along axes to fit well on one side, if any step does."""
        if self.basis is not None or not self.calls.box.is_on:
            return steps
        most = np.maximum(_SHARE_OF_ROOM * self.calls.box.most_room(self.x), self.least_steps())
        shortened: Array = np.minimum(steps, most[which])
        return shortened

    def exact(self, which: Array, offsets: Array) -> Array:
        """The offsets that x will really take."""
        return (self.x[which] + offsets) - self.x[which] if self.basis is None else offsets

    def changes(self, which: Array, offsets: Array) -> Array:
        """The changes in f. They are 0 for a variable whose bounds leave no room for a step."""
        if self.basis is not None or not self.calls.box.is_on:
            return self._changes(which, offsets)
        has_room = (_SHARE_OF_ROOM * self.calls.box.most_room(self.x) >= self.least_steps())[which]
        changes = np.zeros(which.size)
        changes[has_room] = self._changes(which[has_room], offsets[has_room])
        return changes

    def _changes(self, which: Array, offsets: Array) -> Array:
        return self.calls.values(self._points(which, offsets), which.size) - self.f

    def _nears_limit(self, which: Array, steps: Array) -> Array | bool:
        box, x = self.calls.box, self.x
        if self.basis is not None or not box.is_on:
            return False
        nears: Array = np.minimum(x - box.lower, box.upper - x)[which] < steps
        return nears

    def _points(self, which: Array, offsets: Array) -> Iterator[Array]:
        for i, offset in zip(which.tolist(), offsets.tolist(), strict=True):
            if self.basis is None:
                point = self.x.copy()
                point[i] += offset
                yield point
            else:
                yield self.x + offset * self.basis[:, i]

    def parabolas(self, which: Array, steps: Array) -> tuple[Array, Array, Array]:
        """Return the first and second differences, and where f was finite on only one side."""
        both, signed = np.tile(which, 2), np.append(steps, -steps)
        offsets = self.exact(both, signed)
        changes = self.changes(both, offsets)
        is_inside = np.isfinite(changes)
        (mirrored,) = np.nonzero(~is_inside & np.roll(is_inside, which.size))
        if mirrored.size:
            offsets[mirrored] = self.exact(both[mirrored], -_INNER_SHARE * signed[mirrored])
            changes[mirrored] = self.changes(both[mirrored], offsets[mirrored])
        a, b = offsets.reshape(2, -1) / steps
        rate_a, rate_b = changes.reshape(2, -1) / (a, b)
        is_one_sided = (a * b > 0) & np.logical_not(self._nears_limit(which, steps))
        return (a * rate_b - b * rate_a) / (a - b), 2 * (rate_a - rate_b) / (a - b), is_one_sided


@dataclass
class Models:
    """A quadratic model along each direction: t steps change f by t first + t^2 second / 2."""

    steps: Array
    first: Array
    second: Array

    @property
    def slopes(self) -> Array:
        return self.first / self.steps

    @property
    def is_lopsided(self) -> Array:
        """Whether f changes on one side only, as where a tail levels off."""
        lopsided: Array = np.abs(np.abs(self.first / self.second) - 0.5) < 0.2
        return lopsided

    def without(self, active: Array) -> "Models":
        """The same models, with zeros for these directions."""
        return Models(self.steps, np.where(active, 0, self.first), np.where(active, 0, self.second))

    def quadratic_terms(self, scale: float) -> Array:
        """The sizes of the second differences, which are 0 where f has not changed.

        Where f is nearly straight, use that of a parabola that would fall by `scale`.
        """
        straight = self.first * (self.first / (2 * scale)) if scale else 0 * self.first
        quadratic_terms: Array = np.maximum(np.abs(self.second), straight)
        return quadratic_terms

    def decrements(self, scale: float) -> Array:
        """Twice what f would lose at each parabola's vertex."""
        decrements: Array = np.where(
            self.first == 0, 0, self.first * (self.first / self.quadratic_terms(scale))
        )
        return decrements
