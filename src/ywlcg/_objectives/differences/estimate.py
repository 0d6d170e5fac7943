"""The estimate of how far x is from a minimum, by differences of f."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arguments.arrays import Array
from . import noise as noise_of
from . import valleys
from .gradients import Differences
from .noise import EPSILON, Noise
from .stencil import Profile, Stencil
from .steps import calibrate, scatter
from .valleys import Model

_PATIENCE = 4  # lengthenings, by 1e4 each, of a step that f does not notice
_FREE_CALLS = 500  # that a survey may always spend; otherwise half as many as the run has
_SLIGHT = 1e-5  # of the scale of f: it is still quadratic over such a change
_PLAIN = 1e-3  # of the scale of f: no rounding can hide such a change
_ROUNDING = 1e-12  # of |f|: that of a long sum
_MOST_SURVEYED = 1000


@dataclass(frozen=True)
class Finding:
    """`estimate` fills the engine's record. The rest is where to go on from, if the run does."""

    x: Array
    g: Array
    model: Model  # of the free variables
    axes: Model  # of all, one at a time
    estimate: dict[str, Any]


def _free_part(stencil: Stencil, profile: Profile) -> Profile:
    """Without the active variables, and those that are as good as on their bound."""
    box, x, slopes = stencil.calls.box, stencil.x, profile.slopes
    is_near = np.abs(slopes) * box.room_for(x, -slopes) < EPSILON * abs(stencil.f)
    return profile.without(box.is_active(x, slopes) | is_near)


def _is_smooth(stencil: Stencil, profile: Profile, noise: Noise) -> bool:
    """A second difference grows as the square of its step, and at a kink only in proportion."""
    move = profile.steps * scatter(profile.steps.size) * (profile.second != 0)
    room = _SLIGHT * noise.scale(stencil.f) / np.abs(profile.second).max()
    ratio = np.clip(np.sqrt(room), 4, 1000)
    move *= stencil.calls.box.inward_signs(stencil.x, 4 * ratio * move)
    line = Stencil(stencil.calls, stencil.x, stencil.f, move[:, None])
    near, far = np.abs(line.parabolas(np.zeros(2, int), np.array([2, 2 * ratio]))[1])
    return not far < ratio**1.5 * (near - 2 * noise.at(stencil.f))


def _try_active(stencil: Stencil, profile: Profile, rise: float) -> None:
    """No search tests a slope that keeps its variable on a bound, and a coarse f can spoil one."""
    box, x = stencil.calls.box, stencil.x
    (active,) = np.nonzero(box.is_active(x, profile.first) & (profile.first != 0))
    steps = stencil.within_box(active, rise / np.abs(profile.slopes[active]))
    stencil.changes(active, np.copysign(steps, profile.first[active]))


def _try_idle(stencil: Stencil, profile: Profile) -> None:
    """Where f does not curve up nearby, go most of the way to 0: x may be far too large."""
    box, x = stencil.calls.box, stencil.x
    is_idle = (profile.second <= 0) | (profile.steps > np.abs(x))
    is_idle &= (x != 0) & ~box.is_active(x, profile.first)
    if is_idle.any():
        points = (box.clip(np.where(is_idle, x / 10**k, x)) for k in range(1, 5))
        stencil.calls.values(points, 4)


def _diverges(stencil: Stencil, step: Array) -> bool:
    """f levels off far out along x: along the variables that still move, or along all."""
    x, f = stencil.x, stencil.f
    outward = np.where(stencil.calls.box.room_for(x, x) == np.inf, x, 0)
    for move in (np.where(np.abs(step) > 1e-3 * np.abs(x), outward, 0), outward):
        near, far = stencil.calls.values([x + 4 * move, x + 16 * move], 2)
        if far <= near < f and (f - far <= 1e-6 * abs(f) or 0 <= far <= 1e-12 * f):
            return True
    return False


def _size(x: Array, profile: Profile, scale: float, length: float) -> float:
    """x'diag(H)x, with each variable `length` long besides, at the softest curvature."""
    curvatures = profile.responses(scale) / profile.steps / profile.steps
    live = curvatures > 0
    softest = live.sum() ** 2 / np.sum(1 / curvatures[live]) if live.any() else 0
    return float(curvatures @ x**2 + softest * length**2)


class Estimator:
    def __init__(self, differences: Differences, gtol: float) -> None:
        self.differences, self.calls, self.noise = differences, differences.calls, differences.noise
        self.gtol = gtol
        self.request: dict[str, Any] = {}

    def estimate(self, x: Array, request: dict[str, Any]) -> Finding:
        f, failures, self.request = request["f"], request["failures"], request
        stencil = Stencil(self.calls, x, f)
        if not request["is_routine"]:
            self.differences.given = None
        self.differences.is_central |= failures > 0
        profile, is_smooth = self._profile(stencil)
        if not np.isfinite(profile.first).all():
            return self._conclude(stencil, profile, valleys.along_axes(profile, 1), growth=0)
        free = _free_part(stencil, profile)
        if self._resolves_gtol(free, f, self.gtol):
            return self._conclude(stencil, profile, valleys.along_axes(free, self.noise.scale(f)))
        if is_smooth and failures > 1 and self._learn_roughness(stencil, free):
            profile = self.differences.fit(x, f, _PATIENCE)
            free = _free_part(stencil, profile)
        is_smooth = is_smooth and _is_smooth(stencil, free, self.noise)
        is_full = x.size <= _MOST_SURVEYED and valleys.cost(x.size) <= max(
            _FREE_CALLS, self.calls.count / 2
        )
        model = valleys.along_axes(free, self.noise.scale(f))
        if is_full:
            surveyed = valleys.survey(stencil, free, self.noise)
            # It is no less for all variables than for one, unless rounding has spoilt it.
            is_full = surveyed.decrement >= (model.slopes**2).max() / 100
            model = surveyed if is_full else model
        if failures and model.decrement_at(x) > self.noise.at(f):
            # A search may lose this step in the rounding of x.
            self.calls.value(self.calls.box.clip(x + model.newton_step))
        if not request["is_routine"]:
            _try_active(stencil, profile, _PLAIN * self.noise.scale(f))
            _try_idle(stencil, profile)
        is_rough = failures > 0 or self.noise.at(f) > _ROUNDING * abs(f)
        axes = valleys.along_axes(free, self.noise.scale(f))
        falls = (
            is_full
            and not request["is_routine"]
            and valleys.falls_along_floor(stencil, model, axes, self.noise)
        )
        is_random = is_rough and self.calls.value(x) != f
        diverges = request["has_levelled"] and _diverges(stencil, model.newton_step)
        growth = np.inf if is_smooth else 1
        found = self._conclude(
            stencil,
            profile,
            model,
            growth=growth,
            is_full=is_full,
            diverges=diverges,
            is_random=is_random,
        )
        return found if diverges else self._from_lowest(found, failures > 0, falls)

    def _profile(self, stencil: Stencil) -> tuple[Profile, bool]:
        differences, x, f = self.differences, stencil.x, stencil.f
        profile = differences.profile
        if (
            profile is None
            or not np.array_equal(differences.fitted_at, x)
            or not profile.responses(self.noise.scale(f)).all()
        ):
            profile = differences.fit(x, f, _PATIENCE)
        if not np.isfinite(profile.first).all():
            return profile, False
        # Noise is an excuse, so it must be measured here.
        profile, is_smooth = calibrate(stencil, profile, self.noise, _PATIENCE)
        return differences.keep(profile, x, f), is_smooth

    def _errors(self, profile: Profile, f: float) -> Array:
        """In the gradient."""
        return np.where(
            profile.responses(self.noise.scale(f)) > 0, self.noise.at(f) / profile.steps, 0
        )

    def _resolves_gtol(self, profile: Profile, f: float, gtol: float) -> bool:
        return bool(np.abs(profile.slopes).max() <= gtol >= self._errors(profile, f).max())

    def _learn_roughness(self, stencil: Stencil, profile: Profile) -> bool:
        """An adaptive solver inside f makes jumps, which steps as short as ours seldom meet."""
        f = stencil.f
        step = valleys.along_axes(profile, self.noise.scale(f)).newton_step
        noise = noise_of.measure(self.calls, stencil.x, f, step)
        has_drowned = abs(f) <= 10 * noise
        if not (
            noise > 10 * self.noise.at(f) and (self.noise.is_plausible(noise, f) or has_drowned)
        ):
            return False
        self.noise.learn(noise, f)
        return True

    def _conclude(self, stencil: Stencil, profile: Profile, model: Model, **known: Any) -> Finding:
        x, f, free = stencil.x, stencil.f, _free_part(stencil, profile)
        length = self.request["length"]
        estimate = {
            "unit": 1,
            "f": f,
            "decrement": model.decrement_at(x),
            "step": np.max(np.abs(model.newton_step) / np.maximum(np.abs(x), length)),
            "size": _size(x, free, self.noise.scale(f), length),
            "noise": self.noise.at(f),
            "growth": np.inf,
            "may_vanish": self.request["may_vanish"],
            "gradient_error": self._errors(free, f).max(),
            **dict.fromkeys(["is_full", "diverges", "is_inconsistent", "is_random"], False),
        }
        axes = valleys.along_axes(profile, self.noise.scale(f))
        return Finding(x, profile.slopes, model, axes, estimate | known)

    def _from_lowest(self, found: Finding, has_stalled: bool, falls: bool) -> Finding:
        """Off a plateau or a saddle, f falls by more than any slope foretold. Go on from there."""
        (f, x), old = self.calls.lowest, found.estimate
        decrease = old["f"] - f - 5 * old["noise"]
        is_surprise = falls or decrease > 1.5 * found.model.decrement + 1e-14 * abs(f)
        if x is None or not (is_surprise or (has_stalled and decrease > old["decrement"] / 10)):
            return found
        self.calls.centre = x
        profile = self.differences.fit(x, f)
        if not np.isfinite(profile.first).all():
            return found
        free = _free_part(Stencil(self.calls, x, f), profile)
        model = found.model.with_gradient(free.slopes)
        estimate = old | {"f": f, "decrement": np.inf, "step": np.inf}
        if is_surprise:
            model = valleys.along_axes(free, self.noise.scale(f))
        return Finding(x, profile.slopes, model, found.axes, estimate)
