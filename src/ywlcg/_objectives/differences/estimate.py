"""The part of a convergence test that differences of f do: the noise, and the Hessian."""

from dataclasses import replace

import numpy as np

from ..._arguments.arrays import Array
from ..._bridge.measured_hessian import MeasuredHessian
from . import hessian, valleys
from . import noise as noise_of
from .gradients import Differences
from .noise import EPSILON, Noise
from .stencil import Models, Stencil
from .steps import calibrate, scatter

_LENGTHENINGS = 4  # of a step that leaves f unchanged, by 1e4 each
_FAR, _FAR_ROUNDING = 100, 1e-9  # times x, and the share of f that rounding may take there
_EXPANSION, _MOST_EXPANSIONS = 8, 12  # of a move that has lowered f
_SLIGHT = 1e-5  # of the scale of f: it is still quadratic over such a change


def scales_of(models: Models, scale: float, has_effect: Array | bool = True) -> Array:
    """1 / sqrt(H_ii). A variable that has had no effect on f is taken to be as stiff as any."""
    scales = models.steps / np.sqrt(models.quadratic_terms(scale))
    is_known = (scales > 0) & (scales < np.inf) & has_effect
    return np.where(is_known, scales, scales[is_known].min() if is_known.any() else 1).clip(
        1e-150, 1e150
    )


def has_clear_effect(x: Array, models: Models, noise: float) -> Array:
    """Over a step beyond the size of x, only a straight line is surely more than rounding."""
    first, second = np.abs(models.first), np.abs(models.second)
    is_short = models.steps <= np.maximum(np.abs(x), 1)
    plain: Array = (first > 4 * second + 10 * noise) | (is_short & (second > 10 * noise))
    return plain


def _free_part(stencil: Stencil, models: Models) -> Models:
    """Without the active variables, and those that are as good as on their bound."""
    box, x, slopes = stencil.calls.box, stencil.x, models.slopes
    room = box.room_for(x, -slopes)
    is_near = (np.abs(slopes) * room < EPSILON * abs(stencil.f)) & (room < models.steps)
    return models.without(box.is_active(x, slopes) | is_near)


def _is_smooth(stencil: Stencil, models: Models, noise: Noise) -> bool:
    """A second difference grows as the square of its step, and at a kink only in proportion."""
    is_informative = (np.abs(models.second) > 10 * noise.at(stencil.f)) & ~models.is_lopsided
    if not is_informative.any():
        return True
    move = models.steps * scatter(models.steps.size) * is_informative
    room = _SLIGHT * noise.scale(stencil.f) / np.abs(models.second[is_informative]).max()
    ratio = np.clip(np.sqrt(room), 4, 1000)
    move *= stencil.calls.box.inward_signs(stencil.x, 4 * ratio * move)
    line = Stencil(stencil.calls, stencil.x, stencil.f, move[:, None])
    near, far = np.abs(line.parabolas(np.zeros(2, int), np.array([2, 2 * ratio]))[1])
    return not far < ratio**1.5 * (near - 2 * noise.at(stencil.f))


class Estimator:
    def __init__(self, differences: Differences, measured: MeasuredHessian, gtol: float) -> None:
        self.differences, self.calls, self.noise = differences, differences.calls, differences.noise
        self.measured, self.gtol = measured, gtol

    def estimate(self, x: Array) -> None:
        measured, f = self.measured, self.measured.f
        stencil = Stencil(self.calls, x, f)
        if not measured.is_routine:
            self.differences.given = None
        self.differences.is_central |= measured.failures > 0
        models, is_smooth = self._calibrated_models(stencil)
        is_finite = bool(np.isfinite(models.first).all())
        if not is_finite or self._resolves_gtol(_free_part(stencil, models), f, self.gtol):
            self._begin(stencil, models, models.second != 0)
            measured.finish(is_finite)
            return
        if is_smooth and measured.failures > 1 and self._learn_roughness(stencil, models):
            models = self.differences.fit(x, f, _LENGTHENINGS)
        free = _free_part(stencil, models)
        is_smooth = is_smooth and _is_smooth(stencil, free, self.noise)
        shapes = hessian.shapes_of_axes(stencil, free, self.noise)
        first = np.where(free.first != 0, shapes.slopes, models.first)
        scales = self._begin(stencil, replace(models, first=first), shapes.is_curved)
        newton_step, falls = -free.slopes * scales**2, False
        if measured.is_dense:
            hessian.measure(measured, stencil, shapes, self.noise)
            moves, slopes = measured.conjugate_moves()
            newton_step = -moves @ slopes
            falls = measured.follows_valleys and valleys.falls_along_floor(
                stencil, moves, scales, self.noise
            )
        if measured.failures and measured.decrement > self.noise.at(f):
            # A search may lose this step in the rounding of x.
            self.calls.value(self.calls.box.clip(x + newton_step))
        if not measured.only_measures:
            self._move_to_lowest(x, falls)
        measured.finish(is_smooth)

    def _begin(self, stencil: Stencil, models: Models, is_curved: Array) -> Array:
        f = stencil.f
        has_effect = is_curved | has_clear_effect(stencil.x, models, self.noise.at(f))
        scales = np.where(is_curved, 1, -1) * scales_of(models, self.noise.scale(f), has_effect)
        error = self._errors(_free_part(stencil, models), f).max()
        self.measured.begin(models.slopes, scales, self.noise.at(f), error)
        return scales

    def _calibrated_models(self, stencil: Stencil) -> tuple[Models, bool]:
        differences, x, f = self.differences, stencil.x, stencil.f
        models = differences.models
        if (
            models is None
            or not np.array_equal(differences.fitted_at, x)
            or not models.quadratic_terms(self.noise.scale(f)).all()
        ):
            models = differences.fit(x, f, _LENGTHENINGS)
        if not np.isfinite(models.first).all():
            return models, False
        # Noise loosens the convergence test, so it must be measured at this very point.
        models, is_smooth = calibrate(stencil, models, self.noise, _LENGTHENINGS)
        return differences.keep(models, x, f), is_smooth

    def _errors(self, models: Models, f: float) -> Array:
        """The error that noise leaves in each entry of the gradient."""
        return np.where(
            models.quadratic_terms(self.noise.scale(f)) > 0, self.noise.at(f) / models.steps, 0
        )

    def _resolves_gtol(self, models: Models, f: float, gtol: float) -> bool:
        return bool(np.abs(models.slopes).max() <= gtol >= self._errors(models, f).max())

    def _learn_roughness(self, stencil: Stencil, models: Models) -> bool:
        """An adaptive solver inside f makes jumps, which steps as short as ours seldom meet."""
        f = stencil.f
        free = _free_part(stencil, models)
        step = -free.without(free.is_lopsided).slopes * scales_of(free, self.noise.scale(f)) ** 2
        noise = noise_of.measure(self.calls, stencil.x, f, step)
        is_all_noise = abs(f) <= 10 * noise
        if not (
            noise > 10 * self.noise.at(f) and (self.noise.is_plausible(noise, f) or is_all_noise)
        ):
            return False
        self.noise.learn(noise, f)
        return True

    def _move_to_lowest(self, here: Array, falls: bool) -> None:
        """Move x to the lowest point seen, if f fell by more than predicted, as off a plateau."""
        measured, (f, x) = self.measured, self.calls.lowest
        decrease = measured.f - f - 5 * self.noise.at(measured.f)
        if x is not None and (np.abs(x - here) > _FAR * np.maximum(np.abs(here), 1)).any():
            decrease -= _FAR_ROUNDING * abs(f)
        is_unpredicted = falls or decrease > 1.5 * measured.decrement + measured.least_fall
        is_due = measured.failures and 10 * decrease > measured.decrement > measured.least_fall
        if x is None or not (is_unpredicted or is_due):
            return
        if is_unpredicted:
            f, x = self._follow_while_falling(here, x, f)
        self.calls.centre = x
        models = self.differences.fit(x, f)
        if np.isfinite(models.first).all():
            measured.move(x, f, models.slopes, not is_unpredicted)

    def _follow_while_falling(self, here: Array, x: Array, f: float) -> tuple[float, Array]:
        """A probe's length from a saddle, the slope is still too slight for a line search."""
        for _ in range(_MOST_EXPANSIONS):
            farther = self.calls.box.clip(here + _EXPANSION * (x - here))
            f_farther = self.calls.value(farther)
            if not -np.inf < f_farther < f - self.measured.least_fall:
                break
            f, x = f_farther, farther
        return f, x
