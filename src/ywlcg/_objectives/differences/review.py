"""Gathers the evidence on which the judge rules whether a run without a gradient has ended."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arguments.arrays import Array
from . import noise as noise_of
from . import valleys
from .gradients import Differences
from .noise import Noise
from .stencil import Profile, Stencil
from .steps import calibrate, scatter
from .valleys import Model

_PATIENCE = 4  # lengthenings, by 1e4 each, of a step that f does not notice
_FREE_CALLS = 500  # that a survey may always spend; otherwise half as many as the run has
_SLIGHT = 1e-5  # of the scale of f: it is still quadratic over such a change
_PLAIN = 1e-3  # of the scale of f: no rounding can hide such a change
_MOST_SURVEYED = 1000


@dataclass(frozen=True)
class Review:
    """Where to go on from, if the run does go on. `findings` fill the judge's record."""

    x: Array
    f: float
    g: Array
    model: Model  # of the variables that no bound holds
    axes: Model  # of all, one at a time
    findings: dict[str, Any]


def _free_part(stencil: Stencil, profile: Profile) -> Profile:
    return profile.without(stencil.calls.box.holds(stencil.x, profile.first))


def _is_smooth(stencil: Stencil, profile: Profile, noise: Noise) -> bool:
    """A second difference grows as the square of its step, and at a kink only in proportion."""
    move = profile.steps * scatter(profile.steps.size) * (profile.second != 0)
    room = _SLIGHT * noise.scale(stencil.f) / np.abs(profile.second).max()
    ratio = np.clip(np.sqrt(room), 4, 1000)
    move *= stencil.calls.box.inward_signs(stencil.x, 4 * ratio * move)
    line = Stencil(stencil.calls, stencil.x, stencil.f, move[:, None])
    near, far = np.abs(line.parabolas(np.zeros(2, int), np.array([2, 2 * ratio]))[1])
    return not far < ratio**1.5 * (near - 2 * noise.at(stencil.f))


def _try_held(stencil: Stencil, profile: Profile, rise: float) -> None:
    """No search tests a slope that holds its variable on a bound, and a coarse f can spoil one."""
    box, x = stencil.calls.box, stencil.x
    (held,) = np.nonzero(box.holds(x, profile.first) & (profile.first != 0))
    steps = stencil.within_box(held, rise / np.abs(profile.slopes[held]))
    stencil.changes(held, np.copysign(steps, profile.first[held]))


def _recedes(stencil: Stencil, step: Array, travelled: Array) -> bool:
    """f levels off much farther along the way: that of the variables still on it, or of all."""
    travelled = np.where(stencil.calls.box.room_for(stencil.x, travelled) == np.inf, travelled, 0)
    for move in (np.where(np.abs(step) > 1e-3 * np.abs(travelled), travelled, 0), travelled):
        points = stencil.x + 4 * move, stencil.x + 16 * move
        near, far = stencil.calls.values(points, 2) - stencil.f
        if 1.1 * near <= far <= near < 0:
            return True
    return False


class Reviewer:
    def __init__(self, differences: Differences, x0: Array, first_f: float) -> None:
        self.differences, self.calls, self.noise = differences, differences.calls, differences.noise
        self.x0, self.first_f = x0, first_f

    def review(self, x: Array, f: float, request: dict[str, Any]) -> Review:
        stencil = Stencil(self.calls, x, f)
        if not request["is_routine"]:
            self.differences.given = None
        self.differences.is_central |= request["is_stuck"]
        profile, is_smooth = self._profile(stencil)
        if not np.isfinite(profile.first).all():
            return self._conclude(stencil, profile, valleys.along_axes(profile, 1), is_smooth=False)
        free = _free_part(stencil, profile)
        if self._resolves_gtol(free, f, request["gtol"]):
            return self._conclude(stencil, profile, valleys.along_axes(free, self.noise.scale(f)))
        if is_smooth and request["is_last_resort"] and self._learn_roughness(stencil, free):
            profile = self.differences.fit(x, f, _PATIENCE)
            free = _free_part(stencil, profile)
        is_smooth = is_smooth and _is_smooth(stencil, free, self.noise)
        is_surveyed = x.size <= _MOST_SURVEYED and valleys.cost(x.size) <= max(
            _FREE_CALLS, self.calls.count / 2
        )
        model = valleys.along_axes(free, self.noise.scale(f))
        if is_surveyed:
            surveyed = valleys.survey(stencil, free, self.noise)
            # All variables together gain no less than one alone, unless rounding has spoilt it.
            is_surveyed = surveyed.gain >= (model.slopes**2).max() / 100
            model = surveyed if is_surveyed else model
        if request["is_stuck"] and model.gain_at(x) > self.noise.at(f):
            # A search may lose this step in the rounding of x.
            self.calls.value(self.calls.box.clip(x + model.newton_step))
        if not request["is_routine"]:
            _try_held(stencil, profile, _PLAIN * self.noise.scale(f))
        recedes = request["may_recede"] and _recedes(stencil, model.newton_step, x - self.x0)
        review = self._conclude(stencil, profile, model, is_smooth, is_surveyed, recedes)
        return review if recedes else self._from_lowest(review, request["is_stuck"])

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
        has_drowned = abs(f) + self.first_f - f <= 10 * noise
        if not (
            noise > 10 * self.noise.at(f) and (self.noise.is_plausible(noise, f) or has_drowned)
        ):
            return False
        self.noise.learn(noise, f)
        return True

    def _conclude(
        self,
        stencil: Stencil,
        profile: Profile,
        model: Model,
        is_smooth: bool = True,
        sees_valleys: bool = False,
        recedes: bool = False,
    ) -> Review:
        x, f = stencil.x, stencil.f
        gain = model.gain_at(x)
        shares = np.abs(model.newton_step) / np.abs(x - self.x0)
        findings = {
            "gain": gain,
            "noise": self.noise.at(f),
            "distance": shares[model.newton_step != 0].max(initial=0),
            "error": self._errors(_free_part(stencil, profile), f).max(),
            "is_smooth": is_smooth,
            "sees_valleys": sees_valleys,
            "recedes": recedes,
        }
        axes = valleys.along_axes(profile, self.noise.scale(f))
        return Review(x, f, profile.slopes, model, axes, findings)

    def _from_lowest(self, review: Review, is_stuck: bool) -> Review:
        """Off a plateau or a saddle, f falls by more than any slope foretold. Go on from there."""
        (f, x), gain = self.calls.lowest, review.findings["gain"]
        fall = review.f - f - 5 * self.noise.at(review.f)
        is_surprise = fall > 1.5 * review.model.gain + 1e-14 * abs(f)
        if x is None or not (is_surprise or (is_stuck and fall > gain / 10)):
            return review
        self.calls.centre = x
        profile = self.differences.fit(x, f)
        if not np.isfinite(profile.first).all():
            return review
        free = _free_part(Stencil(self.calls, x, f), profile)
        model = review.model.with_gradient(free.slopes)
        findings = review.findings | {"gain": max(gain, 2 * fall)}
        if is_surprise:
            model = valleys.along_axes(free, self.noise.scale(f))
            findings |= {"gain": np.inf, "distance": np.inf}
        return Review(x, f, profile.slopes, model, review.axes, findings)
