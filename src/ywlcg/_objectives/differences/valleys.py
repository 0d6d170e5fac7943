"""Finds the valleys and saddles that no single variable shows.

Differences give the Hessian only to a few digits. That is enough to find its soft directions, and
each of those then gets a step of its own, along which its slope and curvature are exact again.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..._arguments.arrays import Array
from .noise import Noise
from .stencil import Profile, Stencil
from .steps import fit

_SOFT = 1e-2  # eigenvalue, where the diagonal is 1
_MOST_LEVELS = 3
_HIDDEN = 1e-6  # of |f|: a valley hides as much as its condition number times the noise
_STRIDE = 1e-2  # of x


@dataclass(frozen=True)
class Model:
    """f along conjugate directions: the columns of `moves`, or else the axes with these lengths.

    Each has a second difference of 1, so that the inverse Hessian is moves @ moves.T.
    """

    moves: Array
    slopes: Array

    @property
    def decrement(self) -> float:
        return float(self.slopes @ self.slopes)

    def with_gradient(self, g: Array) -> "Model":
        return Model(self.moves, g * self.moves if self.moves.ndim == 1 else g @ self.moves)

    def decrement_at(self, x: Array) -> float:
        """Less what the rounding of x puts out of reach."""
        step = self.newton_step
        missed = np.where(np.abs(step) < np.abs(x), ((x + step) - x) - step, 0)
        lengths = (
            np.abs(self.moves)
            if self.moves.ndim == 1
            else np.hypot.reduce(self.moves, 1, initial=0)
        )
        live = lengths > 0
        shares = missed[live] / lengths[live]
        if not (shares.any() and np.isfinite(self.decrement + lengths.sum())):
            return self.decrement
        if self.moves.ndim == 2:
            shares = np.linalg.lstsq(self.moves[live] / lengths[live, None], shares, rcond=None)[0]
        return max(self.decrement - float(shares @ shares), 0)

    @property
    def newton_step(self) -> Array:
        step: Array = -(
            self.moves * self.slopes if self.moves.ndim == 1 else self.moves @ self.slopes
        )
        return step


def along_axes(profile: Profile, scale: float) -> Model:
    """A variable that f has not noticed gets no move."""
    roots = np.sqrt(profile.responses(scale))
    shares = np.where(roots > 0, 1 / roots, 0)
    return Model(profile.steps * shares, profile.first * shares)


def cost(n: int) -> int:
    return n * (n - 1) // 2


def _second_differences(stencil: Stencil, moves: Array, first: Array, second: Array) -> Array:
    """Those of each pair of moves. A pair that leaves the domain counts as uncoupled."""
    pairs = list(itertools.combinations(range(first.size), 2))
    points = (stencil.x + moves[:, i] + moves[:, j] for i, j in pairs)
    alone, (rows, columns) = first + second / 2, np.triu_indices(first.size, 1)
    mixed = stencil.calls.values(points, len(pairs)) - stencil.f - alone[rows] - alone[columns]
    table = np.diag(second)
    table[rows, columns] = table[columns, rows] = np.where(np.isfinite(mixed), mixed, 0)
    return table


def _straightened(outer: Stencil, moves: Array, noise: Noise) -> Model:
    """A straight line leaves a valley that curves. Richardson's rule takes out the wall."""
    stencil, count = Stencil(outer.calls, outer.x, outer.f, moves), moves.shape[1]
    (first, second), (far_first, far_second) = (
        stencil.parabolas(np.arange(count), np.full(count, reach))[:2] for reach in (1.0, 2.0)
    )
    first = np.where(np.isfinite(far_first), (8 * first - far_first) / 6, first)
    second = np.where(np.isfinite(far_second), (16 * second - far_second) / 12, second)
    second = np.maximum(np.abs(second), 3 * noise.at(outer.f))
    roots = np.sqrt(Profile(np.ones(count), first, second).responses(noise.scale(outer.f)))
    is_known = roots > 0
    return Model((moves / roots)[:, is_known], (first / roots)[is_known])


def survey(stencil: Stencil, profile: Profile, noise: Noise, level: int = 1) -> Model:
    scale = noise.scale(stencil.f)
    responses = profile.responses(scale)
    (live,) = np.nonzero(responses > 0)
    signs = stencil.calls.box.inward_signs(stencil.x, profile.steps) if level == 1 else 1
    moves, roots = stencil.move(np.diag(signs * profile.steps))[:, live], np.sqrt(responses[live])
    first = (signs * profile.first)[live]
    if live.size < 2 or level == _MOST_LEVELS:
        return (
            _straightened(stencil, moves, noise)
            if level > 1
            else Model(moves / roots, first / roots)
        )
    table = _second_differences(stencil, moves, first, profile.second[live])
    values, vectors = np.linalg.eigh((table / roots / roots[:, None]).clip(-1e100, 1e100))
    directions, slopes = (moves / roots) @ vectors, (first / roots) @ vectors
    is_firm = np.abs(values) > max(_SOFT, 10 * noise.at(stencil.f) / responses[live].min())
    if (
        values[0] < 0 and is_firm[0]
    ):  # a saddle, from which the estimate takes the lowest point seen
        move = directions[:, 0] * math.sqrt(responses[live].mean())
        stencil.calls.values([stencil.x + move, stencil.x - move], 2)
    firm_roots = np.sqrt(np.abs(values[is_firm]))
    firm = Model(directions[:, is_firm] / firm_roots, slopes[is_firm] / firm_roots)
    if level > 1:
        firm = _straightened(stencil, firm.moves * math.sqrt(responses[live].mean()), noise)
    if is_firm.all():
        return firm
    floor = Stencil(stencil.calls, stencil.x, stencil.f, directions[:, ~is_firm])
    steps = np.sqrt(responses[live].mean() / np.maximum(np.abs(values[~is_firm]), 1e-6))
    soft = survey(floor, fit(floor, steps, noise), noise, level + 1)
    return Model(np.hstack([firm.moves, soft.moves]), np.append(firm.slopes, soft.slopes))


def falls_along_floor(stencil: Stencil, model: Model, axes: Model, noise: Noise) -> bool:
    """Step well along the softest direction, either way, and then back down to the valley's floor.

    Where the valley curves, noise hides its slope from any straight line. The calls keep the
    lowest point that this finds.
    """
    live = axes.moves > 0
    if model.moves.ndim == 1 or model.moves.shape[1] < 2:
        return False
    softness = np.sum((model.moves[live] / axes.moves[live, None]) ** 2, axis=0)
    if not softness.max() > np.clip(_HIDDEN * abs(stencil.f) / noise.at(stencil.f), 1 / _SOFT, 1e6):
        return False
    along, walls = model.moves[:, softness.argmax()], np.delete(model.moves, softness.argmax(), 1)
    stride = _STRIDE * along / np.nanmax(np.abs(along / stencil.x))
    goal = stencil.f - min(5 * noise.at(stencil.f), 1e-3 * abs(stencil.f))
    return any(_floor_below(stencil, stencil.x + move, walls) < goal for move in (stride, -stride))


def _floor_below(stencil: Stencil, x: Array, walls: Array) -> float:
    """Newton's method across the valley, for as long as f drops fast."""
    count, f, height = walls.shape[1], stencil.calls.value(x), math.inf
    while 0 < f - stencil.f < height / 4:
        height = f - stencil.f
        steps = np.full(count, math.sqrt(height))
        first, second, _ = Stencil(stencil.calls, x, f, walls).parabolas(np.arange(count), steps)
        x = x - walls @ (steps * first / second)
        f = stencil.calls.value(x)
    return f
