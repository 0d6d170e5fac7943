"""Fits the step of each direction to the change in f that it causes.

A step is right when its second difference is well above the noise of f, and far below the scale on
which f curves. Minuit sizes its steps in the same spirit. Nothing here assumes a unit for x.
"""

import copy
import math

import numpy as np

from ..._arguments.arrays import Array
from . import noise as noise_of
from .noise import Noise
from .stencil import Models, Stencil

_LEEWAY = 300  # the factor by which a second difference may miss its target: 17 in the step
_MOST_GROWTH, _MOST_SHRINKAGE = 1e4, 1e-6
_LEAST_CLARITY = 10  # times the noise
_MOST_ROUNDS = 6
_MOST_MEASUREMENTS = 4
_CLEAR = 30  # times the noise
_LARGE = 1e-2  # over a change of this share of its scale, f need not be quadratic


def scatter(count: int) -> Array:
    """Fixed factors of either sign, whose squares add up to about 1."""
    random = np.random.default_rng(0).uniform(-0.5, 0.5, count)
    factors: Array = (random + np.copysign(0.5, random)) / np.sqrt(count)
    return factors


class _Fitting:
    """Narrows each step down between one that was too short and one that was too long."""

    def __init__(
        self,
        stencil: Stencil,
        steps: Array,
        noise: Noise,
        lengthenings: int,
        most: Array | None = None,
    ) -> None:
        self.stencil, self.noise, self.lengthenings = stencil, noise, lengthenings
        self.least = stencil.least_steps()
        self.most = np.full_like(steps, np.inf) if most is None else np.maximum(most, self.least)
        self.steps = stencil.within_box(np.arange(steps.size), steps.clip(self.least, self.most))
        self.models = Models(self.steps.copy(), *np.full((2, steps.size), np.nan))
        self.too_short = np.zeros_like(steps)
        self.too_long = np.full_like(steps, np.inf)
        self.is_irregular = False

    def fit(self, stops_if_irregular: bool) -> None:
        which = np.arange(self.steps.size)
        for number in range(_MOST_ROUNDS + 2 * self.lengthenings):
            if which.size == 0 or (self.is_irregular and stops_if_irregular and number > 1):
                return
            which = self._resize(which, self._try(which), number)
        self.is_irregular |= which.size > 0

    def _try(self, which: Array) -> Array:
        """Return the quadratic terms, and keep the differences that are nearest to the target."""
        scale, old = self.noise.scale(self.stencil.f), self.models
        steps = self.stencil.exact(which, self.steps[which])
        first, second, is_one_sided = self.stencil.parabolas(which, steps)
        new = Models(steps, first, second)
        quadratic_terms, before = new.quadratic_terms(scale), old.quadratic_terms(scale)[which]
        # The second difference of a smooth f grows as the square of the step, and noise does not.
        due = before * (steps / old.steps[which]) ** 2
        has_shrunk = (steps < old.steps[which]) & (before > 0)
        is_odd = ((quadratic_terms > 10 * due) | (quadratic_terms == 0)) & (before < _LARGE * scale)
        self.is_irregular |= bool((has_shrunk & is_odd).any())
        # Between a step that leaves f unchanged and one that leaves its domain, a plateau may end.
        is_blocked = is_one_sided & self._is_short(quadratic_terms) & (self.too_short[which] > 0)
        quadratic_terms[is_blocked] = np.nan
        keep = self._distance(quadratic_terms) <= self._distance(before)
        old.steps[which[keep]] = steps[keep]
        old.first[which[keep]], old.second[which[keep]] = new.first[keep], new.second[keep]
        return quadratic_terms

    def _is_short(self, quadratic_terms: Array) -> Array:
        f, noise = self.stencil.f, self.noise
        return quadratic_terms <= max(
            _LEAST_CLARITY * noise.at(f), noise.central_target(f) / _LEEWAY
        )

    def _distance(self, quadratic_terms: Array) -> Array:
        """How far each is from the target. From best to worst: clear of noise, faint, 0, NaN."""
        f = self.stencil.f
        orders = np.abs(np.log(quadratic_terms / (self.noise.central_target(f) or quadratic_terms)))
        orders += 20 * (quadratic_terms < _LEAST_CLARITY * self.noise.at(f))
        return np.where(
            np.isfinite(quadratic_terms), np.where(quadratic_terms == 0, 1e4, orders), np.inf
        )

    def _resize(self, which: Array, quadratic_terms: Array, number: int) -> Array:
        """Return the directions to try again."""
        steps, target = self.steps[which], self.noise.central_target(self.stencil.f)
        is_finite, is_unchanged = np.isfinite(quadratic_terms), quadratic_terms == 0
        excess = np.where(
            is_finite, quadratic_terms / target if target else 1.0 * ~is_unchanged, 1e6
        )
        is_short = self._is_short(quadratic_terms)
        self.too_short[which[is_short]] = steps[is_short]
        self.too_long[which[excess > _LEEWAY]] = steps[excess > _LEEWAY]
        wanted = steps * np.clip(excess**-0.5, _MOST_SHRINKAGE, _MOST_GROWTH)
        low, high = self.too_short[which], self.too_long[which]
        is_between = (low < wanted) & (wanted < high)
        middle = np.sqrt(np.where(low > 0, low, steps)) * np.sqrt(high)
        wanted = np.where(is_between, wanted, middle).clip(self.least[which], self.most[which])
        self.steps[which] = wanted = self.stencil.within_box(which, wanted)
        is_flat = is_unchanged & (high == np.inf) & (number >= self.lengthenings)
        is_off = is_short | (excess > _LEEWAY)
        again: Array = which[is_off & ~is_flat & (np.abs(np.log(wanted / steps)) > 0.1)]
        return again


def fit(
    stencil: Stencil, steps: Array, noise: Noise, lengthenings: int = 1, most: Array | None = None
) -> Models:
    """Start from `steps`. One that leaves f unchanged is lengthened up to `lengthenings` times."""
    fitting = _Fitting(stencil, steps, noise, lengthenings, most)
    fitting.fit(stops_if_irregular=False)
    return fitting.models


def fit_or_calibrate(stencil: Stencil, steps: Array, noise: Noise) -> Models:
    """As `fit`, but measure the noise if f does not change as a smooth function would."""
    fitting = _Fitting(stencil, steps, noise, 1)
    fitting.fit(stops_if_irregular=True)
    if fitting.is_irregular and np.isfinite(fitting.models.first).all():
        return calibrate(stencil, fitting.models, noise)[0]
    return fitting.models


def calibrate(
    stencil: Stencil, models: Models, noise: Noise, lengthenings: int = 1
) -> tuple[Models, bool]:
    """Measure the noise and fit the steps to it, in turn, until they stand clear of it.

    What passes for noise at a kink grows with the steps. Then nothing is learnt, and the
    flag that f is smooth is off.
    """
    f, trial, fitted, first = stencil.f, copy.copy(noise), models, math.inf
    for number in range(_MOST_MEASUREMENTS):
        quadratic_terms = fitted.quadratic_terms(trial.scale(f))
        is_informative = quadratic_terms > 0
        # f need not be smooth on a bound, as a root is not.
        is_free = ~stencil.calls.box.is_active(stencil.x, fitted.first)
        # Far out in a tail, f levels off within a step, which would pass for noise.
        is_local = (fitted.steps <= np.abs(stencil.x)) | (stencil.x == 0)
        is_local &= ~fitted.is_lopsided
        for is_better in (is_free, is_local, quadratic_terms <= _LARGE * trial.scale(f)):
            if (is_informative & is_better).any():
                is_informative &= is_better
        if not is_informative.any():
            return fitted, True
        move = stencil.move(fitted.steps * is_informative * scatter(quadratic_terms.size))
        measured = noise_of.measure(
            stencil.calls, stencil.x, f, move, quadratic_terms[is_informative].min() / 2
        )
        if math.isnan(measured):  # the domain ends close by
            return fitted, True
        trial.learn(measured, f)
        first = min(first, trial.at(f) or math.inf)
        if trial.at(f) > noise_of.MOST_GROWTH * first or not noise.is_plausible(measured, f):
            break
        is_clear = np.median(quadratic_terms[is_informative]) >= _CLEAR * trial.at(f)
        wanted = np.maximum(refitted(fitted, trial, f, fitted.steps), stencil.least_steps())
        # Over steps that long, the shape of f may have passed for noise.
        has_fallen = number == 0 and trial.at(f) < noise.at(f) / _LEEWAY < _LARGE * abs(f)
        if not is_clear or has_fallen or (wanted < fitted.steps / _LEEWAY).any():
            fitted = fit(stencil, wanted, trial, lengthenings)
        if (is_clear and not has_fallen) or not np.isfinite(fitted.first).all():
            noise.learn(measured, f)
            return fitted, True
    return models, False


def refitted(models: Models, noise: Noise, f: float, otherwise: Array) -> Array:
    """The steps that the models suggest at this f."""
    steps = models.steps * np.sqrt(noise.central_target(f) / models.quadratic_terms(noise.scale(f)))
    return np.where((steps > 0) & (steps < np.inf), steps, otherwise)
