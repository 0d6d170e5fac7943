"""Compares a gradient with differences of f along a few directions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._arguments.arrays import Array, as_reals, first_nonfinite, read_start
from .._arguments.structure import Structure, is_structured
from .._bridge.consistency import compare
from .forms import Objective
from .structured import flat_objective

_DIRECTIONS = 2  # the number of random directions that are tested
# The first move of x_i is this share of |x_i|, or of 1 if x_i is 0. Rescaled moves aim to change f
# by at most this share of |f|.
_FIRST_SHARE = 1e-4
_RESIZINGS = 2  # how many times the moves are rescaled to even out their effects on f
_MOST_SHORTENINGS = 6  # how many times a move that leaves the domain is cut by 1000
_LEAST_ULPS = 1e4  # a move spans this many ulps of x_i, as far as _FIRST_SHARE allows
# A variable with no slope or curvature has no known scale, so each of these is tried.
_FLAT_SCALES = (1, 1e-4, 1e-8, 1e4, 1e8)
_WIDEST = 1e12  # a step may grow by this factor, if f is too imprecise to resolve the first
_MOST_SUSPECTS = 10  # `locate` stops after finding this many wrong entries
# The relative error that is allowed in a slope. A gradient in single precision passes.
_RELATIVE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class GradientCheck:
    """The result of `check_gradient`, which is true if the gradient passed."""

    ok: bool
    error: float
    """The largest mismatch in a directional derivative, relative to its size."""
    components: tuple[int, ...]
    """With ``locate=True``, up to ten wrong entries, as indices into ``x.ravel()``."""
    nfev: int
    message: str

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.message


class _Checker:
    def __init__(self, objective: Objective, point: Array) -> None:
        self.objective, self.point, self.stored = objective, point, as_reals(point)
        self.x = self.stored.astype(float, copy=False)
        self.calls = 1
        self.f, g = objective.evaluate(point.copy())
        culprit = first_nonfinite(g, "gradient") if math.isfinite(self.f) else f"f = {self.f}"
        if culprit:
            raise ValueError(f"the objective must be finite at x, got {culprit}")
        self.g = as_reals(g).astype(float)  # fun may reuse its array
        self.curvatures = np.zeros_like(self.g)

    def moved(self, move: Array) -> Array:
        with np.errstate(over="ignore"):
            rounded: Array = (self.x + move).astype(self.stored.dtype, copy=False)
        return rounded

    def evaluate(self, move: Array) -> tuple[float, Array]:
        self.calls += 1
        point = self.moved(move).view(self.point.dtype).reshape(self.point.shape)
        f, g = self.objective.evaluate(point)
        return f, as_reals(g)

    def shorten_into_domain(self, move: Array) -> tuple[Array, float, Array]:
        """Shorten the move until f is finite on both sides. Return it, with f and g at its end."""
        for _ in range(_MOST_SHORTENINGS):
            if math.isfinite(self.evaluate(-move)[0]):
                f, g = self.evaluate(move)
                if math.isfinite(f) and np.isfinite(g).all():
                    return move, f, g
            move = move / 1e3
        raise ValueError("f must be finite on every side of x: check at another point")

    def balanced_sizes(self, signs: Array) -> Array:
        """Size each variable's move to change f about equally, so that none masks another."""
        sizes, slopes = _FIRST_SHARE * np.where(self.x == 0, 1, np.abs(self.x)), np.abs(self.g)
        for _ in range(_RESIZINGS):
            move, f, g = self.shorten_into_domain(sizes * signs)
            sizes, changes = np.abs(move), np.abs(g - self.g)
            self.curvatures = changes / sizes
            effects = sizes * (slopes + changes)
            if not effects.any():
                break
            target = min(np.median(effects[effects > 0]), _FIRST_SHARE * max(abs(f), abs(self.f)))
            with np.errstate(all="ignore"):
                bend = 2 * np.sqrt(self.curvatures) * math.sqrt(target)
                factors = 2 * target / (slopes + np.hypot(slopes, bend)) / sizes
            sizes = sizes * np.where((effects > 0) & (target > 0), factors.clip(1e-8, 1e8), 1)
        least = _LEAST_ULPS * np.spacing(np.abs(self.stored))
        resolved: Array = np.maximum(sizes, np.minimum(least, _FIRST_SHARE * np.abs(self.x)))
        return resolved

    def compare(self, direction: Array, widest: float) -> tuple[bool, float]:
        """Return whether g'direction matches differences, and the relative mismatch."""

        def line(step: float) -> tuple[float, float]:
            f, g = self.evaluate(step * direction)
            return f, float(g @ direction) if math.isfinite(f) else math.nan

        size = float(np.hypot.reduce(self.g * direction))
        # Near a minimum, most of g is due to the rounding of x, so allow for that.
        is_single = np.array_equal(self.g, self.g.clip(-1e38, 1e38).astype(np.float32))
        rounding = float(np.hypot.reduce(self.curvatures * direction * self.x))
        tolerance = _RELATIVE_TOLERANCE * size + (1e-7 if is_single else 1e-14) * rounding
        matches, error = compare(line, self.f, float(self.g @ direction), widest, tolerance)
        if error == math.inf and size > 0:  # the first two points were outside the domain
            return self.compare(self.shorten_into_domain(direction / 1e3)[0], widest)
        return matches, min(error / size, 1) if size else float(not matches)

    def directions(self) -> Iterator[tuple[Array, float]]:
        """Yield each direction, with the most that a step along it may be lengthened."""
        generator = np.random.default_rng(1)
        sizes = self.balanced_sizes(generator.choice([-1, 1], self.x.size))
        # A gradient entry that stays 0 says nothing of its variable's scale, so such variables get
        # directions of their own.
        is_flat = (self.g == 0) & (self.curvatures == 0)
        groups = [(~is_flat, 1.0, _WIDEST)] * _DIRECTIONS
        for group, scale, widest in groups + [(is_flat, scale, 30) for scale in _FLAT_SCALES]:
            factors = generator.uniform(-0.5, 0.5, sizes.size)
            moves = group * scale * sizes * (factors + np.copysign(0.5, factors))
            if (direction := self.moved(moves) - self.x).any():
                yield direction, widest

    def locate(self, direction: Array, widest: float) -> list[int]:
        """Halve the ranges that fail, until they are single entries."""
        found: list[int] = []
        ranges = [(0, direction.size)]
        while ranges and len(found) < _MOST_SUSPECTS:
            start, stop = ranges.pop()
            part = np.zeros_like(direction)
            part[start:stop] = direction[start:stop]
            if not part.any() or self.compare(part, widest)[0]:
                continue
            if stop - start == 1:
                found.append(start * self.point.size // direction.size)
            else:
                middle = (start + stop) // 2
                ranges += [(middle, stop), (start, middle)]
        return sorted(set(found))


def check_gradient(
    fun: Any,
    x: Any,
    args: Any = (),
    *,
    jac: Any = True,
    locate: bool = False,
    dtype: DTypeLike | None = None,
) -> GradientCheck:
    """Test a gradient at ``x``, in some 10 to 30 evaluations whatever its size.

    ``fun``, ``args``, ``jac`` and ``dtype`` are as in `minimize`. With ``locate=True``, a mismatch
    is narrowed down to components, for some 10 log2(n) more evaluations each. Choose an ``x`` away
    from the minimum and from any symmetry, where a mistake could vanish.
    """
    if is_structured(x):
        structure = Structure(x, "x")
        (fun, jac), x = flat_objective(fun, jac, structure), structure.flatten(x, "x")
    point = read_start(x, dtype, name="x")
    if culprit := first_nonfinite(point, "x"):
        raise ValueError(f"x must be finite, got {culprit}")
    objective = Objective(fun, jac, args, point)
    if objective.is_differenced:
        raise ValueError(f"jac must be a callable, True or 'inplace', got {jac!r}")
    checker = _Checker(objective, point)
    worst = 0.0
    for direction, widest in checker.directions():
        matches, error = checker.compare(direction, widest)
        worst = max(worst, error)
        if not matches:
            wrong = tuple(checker.locate(direction, widest)) if locate else ()
            where = f"Wrong entries: {list(wrong)}." if locate else "Pass locate=True to see where."
            message = f"The gradient does not match f: relative error {worst:.2g}. {where}"
            return GradientCheck(False, worst, wrong, checker.calls, message)
    message = f"The gradient matches f as well as differences can tell: relative error {worst:.2g}."
    return GradientCheck(True, worst, (), checker.calls, message)
