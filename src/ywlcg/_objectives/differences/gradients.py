"""Gradients by differences: forward ones while they suffice, and otherwise central."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._arguments.arrays import Array, as_numbers
from .calls import Calls
from .noise import Noise
from .stencil import Models, Stencil
from .steps import fit, fit_or_calibrate, refitted

SCHEMES = ("2-point", "3-point", "cs")
_FIRST_SHARE = 1e-5  # of |x_i|, or of 1 at 0: only a first guess
# A forward difference is off by a decrement about as large as the noise.
_FORWARD_MARGIN = 1e5
_MOST_FORWARD = 12  # gradients in a row, after which the curvatures are stale
_LEEWAY = 100  # on the greatest change that a forward step should make


def _read_step(name: str, step: Any, like: Array) -> Array | None:
    if step is None:
        return None
    steps = np.abs(as_numbers(step, name)).astype(float).reshape(-1)
    if steps.size not in (1, like.size) or not (np.isfinite(steps) & (steps > 0)).all():
        raise ValueError(f"{name} must be a positive number, or one for each variable, got {step}")
    return np.repeat(np.broadcast_to(steps, like.size), like.itemsize // 8)


def first_steps(x: Array) -> Array:
    steps: Array = _FIRST_SHARE * np.where(x == 0, 1, np.abs(x))
    return steps


class GivenSteps:
    """SciPy's `eps` and `finite_diff_rel_step`."""

    def __init__(self, options: Mapping[str, Any], like: Array) -> None:
        self._absolute = _read_step("eps", options.get("eps"), like)
        name = "finite_diff_rel_step"
        self._relative = _read_step(name, options.get(name), like)

    def at(self, x: Array) -> Array | None:
        if self._absolute is not None:
            return np.maximum(self._absolute, np.spacing(np.abs(x)))
        return None if self._relative is None else self._relative * np.maximum(np.abs(x), 1)


def complex_step(calls: Calls, x: Array, given: GivenSteps) -> Array:
    """Nothing cancels, so any step that is short enough is exact."""
    steps = given.at(x)
    if steps is None:
        steps = np.maximum(1e-30 * np.where(x == 0, 1e-30, np.abs(x)), 1e-200)
    points = (np.where(np.arange(x.size) == i, x + 1j * steps, x) for i in range(x.size))
    return calls.imaginary_parts(points, x.size) / steps


class Differences:
    """Keeps each variable's step up to date, from the latest central gradient."""

    def __init__(self, calls: Calls, given: GivenSteps | None, is_central: bool) -> None:
        self.calls, self.given, self.is_central = calls, given, is_central
        self.noise = Noise(0)
        self.models: Models | None = None
        self.fitted_at: Array = np.empty(0)
        self._forward_left = 0

    def __call__(self, x: Array, f: float) -> Array:
        if self.models is None:
            self.noise = Noise(f)
        stencil = Stencil(self.calls, x, f)
        steps = None if self.given is None else self.given.at(x)
        if steps is not None:
            return self._by_given_steps(stencil, steps)
        if self.models is not None and self._forward_left > 0 and not self.is_central:
            slopes = self._forward(stencil, self.models)
            if slopes is not None:
                return slopes
        return self.fit(x, f).slopes

    def fit(self, x: Array, f: float, lengthenings: int = 0) -> Models:
        """Fit the steps at x. One that leaves f unchanged is lengthened up to so many times."""
        stencil, steps = Stencil(self.calls, x, f), first_steps(x)
        if self.models is not None:
            steps = refitted(self.models, self.noise, f, steps)
        if lengthenings:
            return self.keep(fit(stencil, steps, self.noise, lengthenings), x, f)
        return self.keep(fit_or_calibrate(stencil, steps, self.noise), x, f)

    def keep(self, models: Models, x: Array, f: float) -> Models:
        if np.isfinite(models.first).all():
            self.models, self.fitted_at = models, x
            self._forward_left = _MOST_FORWARD
            self._count_forward(models, x, f)
        return models

    def _count_forward(self, models: Models, x: Array, f: float) -> None:
        is_free = ~self.calls.box.is_active(x, models.first)
        decrement = models.decrements(self.noise.scale(f))[is_free].sum()
        self._forward_left -= 1
        if not decrement > _FORWARD_MARGIN * self.noise.at(f):
            self._forward_left = 0

    def _forward(self, stencil: Stencil, known: Models) -> Array | None:
        """Forward differences, less the bias of the known curvatures. None if those are stale."""
        f, noise, everything = stencil.f, self.noise, np.arange(stencil.x.size)
        quadratic_terms = known.quadratic_terms(noise.scale(f))
        is_flat = quadratic_terms == 0
        steps = known.steps * np.sqrt(noise.forward_target(f) / quadratic_terms)
        steps = np.maximum(np.where(is_flat, first_steps(stencil.x), steps), stencil.least_steps())
        steps = stencil.within_box(everything, steps)
        steps = stencil.exact(everything, steps * self.calls.box.inward_signs(stencil.x, steps))
        changes = stencil.changes(everything, steps)
        most = _LEEWAY * math.sqrt(noise.forward_target(f)) * math.sqrt(noise.scale(f))
        if not (np.abs(changes) <= most).all() or changes[is_flat].any():
            return None
        shares = steps / known.steps
        first = changes / shares - known.second * shares / 2
        self._count_forward(Models(known.steps, first, known.second), stencil.x, f)
        slopes: Array = first / known.steps
        return slopes

    def _by_given_steps(self, stencil: Stencil, steps: Array) -> Array:
        everything = np.arange(steps.size)
        steps = stencil.within_box(everything, steps)
        if self.is_central:
            return stencil.parabolas(everything, steps)[0] / steps
        slopes = np.full_like(steps, math.nan)
        for sign in (1, -1):  # at the edge of the domain, the other side must do
            which = everything[~np.isfinite(slopes)]
            offsets = stencil.exact(which, sign * steps[which])
            slopes[which] = stencil.changes(which, offsets) / offsets
        return slopes
