"""The part of a convergence test that differences of f do: the noise, and the Hessian."""

from dataclasses import replace

import numpy as np

from ..._arguments.arrays import Array
from ..._bridge.survey import Survey
from . import hessian, valleys
from . import noise as noise_of
from .gradients import Differences
from .noise import EPSILON, Noise
from .stencil import Profile, Stencil
from .steps import calibrate, scatter

_PATIENCE = 4  # lengthenings, by 1e4 each, of a step that f does not notice
_FAR, _FAR_ROUNDING = 100, 1e-9  # times x, and the share of f that rounding may take there
_SLIGHT = 1e-5  # of the scale of f: it is still quadratic over such a change


def scales_of(profile: Profile, scale: float, is_noticed: Array | bool = True) -> Array:
    """1 / sqrt(H_ii). A variable that f has not noticed is taken to be as stiff as any."""
    scales = profile.steps / np.sqrt(profile.responses(scale))
    is_known = (scales > 0) & (scales < np.inf) & is_noticed
    return np.where(is_known, scales, scales[is_known].min() if is_known.any() else 1).clip(
        1e-150, 1e150
    )


def is_plain(x: Array, profile: Profile, noise: float) -> Array:
    """Over a step beyond the size of x, only a straight line is surely more than rounding."""
    first, second = np.abs(profile.first), np.abs(profile.second)
    is_short = profile.steps <= np.maximum(np.abs(x), 1)
    plain: Array = (first > 4 * second + 10 * noise) | (is_short & (second > 10 * noise))
    return plain


def _free_part(stencil: Stencil, profile: Profile) -> Profile:
    """Without the active variables, and those that are as good as on their bound."""
    box, x, slopes = stencil.calls.box, stencil.x, profile.slopes
    room = box.room_for(x, -slopes)
    is_near = (np.abs(slopes) * room < EPSILON * abs(stencil.f)) & (room < profile.steps)
    return profile.without(box.is_active(x, slopes) | is_near)


def _is_smooth(stencil: Stencil, profile: Profile, noise: Noise) -> bool:
    """A second difference grows as the square of its step, and at a kink only in proportion."""
    is_telling = (np.abs(profile.second) > 10 * noise.at(stencil.f)) & ~profile.is_lopsided
    if not is_telling.any():
        return True
    move = profile.steps * scatter(profile.steps.size) * is_telling
    room = _SLIGHT * noise.scale(stencil.f) / np.abs(profile.second[is_telling]).max()
    ratio = np.clip(np.sqrt(room), 4, 1000)
    move *= stencil.calls.box.inward_signs(stencil.x, 4 * ratio * move)
    line = Stencil(stencil.calls, stencil.x, stencil.f, move[:, None])
    near, far = np.abs(line.parabolas(np.zeros(2, int), np.array([2, 2 * ratio]))[1])
    return not far < ratio**1.5 * (near - 2 * noise.at(stencil.f))


class Estimator:
    def __init__(self, differences: Differences, survey: Survey, gtol: float) -> None:
        self.differences, self.calls, self.noise = differences, differences.calls, differences.noise
        self.survey, self.gtol = survey, gtol

    def estimate(self, x: Array) -> None:
        survey, f = self.survey, self.survey.f
        stencil = Stencil(self.calls, x, f)
        if not survey.is_routine:
            self.differences.given = None
        self.differences.is_central |= survey.failures > 0
        profile, is_smooth = self._profile(stencil)
        is_finite = bool(np.isfinite(profile.first).all())
        if not is_finite or self._resolves_gtol(_free_part(stencil, profile), f, self.gtol):
            self._begin(stencil, profile, profile.second != 0)
            survey.finish(is_finite)
            return
        if is_smooth and survey.failures > 1 and self._learn_roughness(stencil, profile):
            profile = self.differences.fit(x, f, _PATIENCE)
        free = _free_part(stencil, profile)
        is_smooth = is_smooth and _is_smooth(stencil, free, self.noise)
        shapes = hessian.shapes_of_axes(stencil, free, self.noise)
        first = np.where(free.first != 0, shapes.slopes, profile.first)
        scales = self._begin(stencil, replace(profile, first=first), shapes.is_curved)
        newton_step, falls = -free.slopes * scales**2, False
        if survey.is_dense:
            hessian.measure(survey, stencil, shapes, self.noise)
            moves, slopes = survey.conjugate_moves()
            newton_step = -moves @ slopes
            falls = survey.follows_valleys and valleys.falls_along_floor(
                stencil, moves, scales, self.noise
            )
        if survey.failures and survey.decrement > self.noise.at(f):
            # A search may lose this step in the rounding of x.
            self.calls.value(self.calls.box.clip(x + newton_step))
        if not survey.only_measures:
            self._move_to_lowest(x, falls)
        survey.finish(is_smooth)

    def _begin(self, stencil: Stencil, profile: Profile, is_curved: Array) -> Array:
        f = stencil.f
        is_noticed = is_curved | is_plain(stencil.x, profile, self.noise.at(f))
        scales = np.where(is_curved, 1, -1) * scales_of(profile, self.noise.scale(f), is_noticed)
        error = self._errors(_free_part(stencil, profile), f).max()
        self.survey.begin(profile.slopes, scales, self.noise.at(f), error)
        return scales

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
        free = _free_part(stencil, profile)
        step = -free.without(free.is_lopsided).slopes * scales_of(free, self.noise.scale(f)) ** 2
        noise = noise_of.measure(self.calls, stencil.x, f, step)
        has_drowned = abs(f) <= 10 * noise
        if not (
            noise > 10 * self.noise.at(f) and (self.noise.is_plausible(noise, f) or has_drowned)
        ):
            return False
        self.noise.learn(noise, f)
        return True

    def _move_to_lowest(self, here: Array, falls: bool) -> None:
        """Off a plateau, f falls by more than any slope has predicted."""
        survey, (f, x) = self.survey, self.calls.lowest
        decrease = survey.f - f - 5 * self.noise.at(survey.f)
        if x is not None and (np.abs(x - here) > _FAR * np.maximum(np.abs(here), 1)).any():
            decrease -= _FAR_ROUNDING * abs(f)
        is_surprise = falls or decrease > 1.5 * survey.decrement + survey.same_f
        is_due = survey.failures and 10 * decrease > survey.decrement > survey.same_f
        if x is None or not (is_surprise or is_due):
            return
        self.calls.centre = x
        profile = self.differences.fit(x, f)
        if np.isfinite(profile.first).all():
            survey.move(x, f, profile.slopes, not is_surprise)
