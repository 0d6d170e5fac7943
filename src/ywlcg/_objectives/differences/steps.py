"""Fits the step of each direction to how f responds.

A step is right when its second difference is well above the noise of f, and far below the scale on
which f bends. Minuit sizes its steps in the same spirit. Nothing here assumes a unit for x.
"""

import copy
import math

import numpy as np

from ..._arguments.arrays import Array
from . import noise as noise_of
from .noise import Noise
from .stencil import Profile, Stencil

_LEEWAY = 300  # on the response, so about 17 on the step
_MOST_GROWTH, _MOST_SHRINKAGE = 1e4, 1e-6
_LEAST_CLARITY = 10  # times the noise
_MOST_ROUNDS = 6
_MOST_MEASUREMENTS = 4
_CLEAR = 30  # times the noise
_LOUD = 1e-2  # of the scale of f: such a response need not be quadratic


def scatter(count: int) -> Array:
    """Fixed factors of either sign, whose squares add up to about 1."""
    random = np.random.default_rng(0).uniform(-0.5, 0.5, count)
    factors: Array = (random + np.copysign(0.5, random)) / np.sqrt(count)
    return factors


class _Fitting:
    """Narrows each step down between one that was too short and one that was too long."""

    def __init__(
        self, stencil: Stencil, steps: Array, noise: Noise, patience: int, most: Array | None = None
    ) -> None:
        self.stencil, self.noise, self.patience = stencil, noise, patience
        self.least = stencil.least_steps()
        self.most = np.full_like(steps, np.inf) if most is None else np.maximum(most, self.least)
        self.steps = stencil.within_box(np.arange(steps.size), steps.clip(self.least, self.most))
        self.profile = Profile(self.steps.copy(), *np.full((2, steps.size), np.nan))
        self.too_short = np.zeros_like(steps)
        self.too_long = np.full_like(steps, np.inf)
        self.surprised = False

    def fit(self, stops_if_surprised: bool) -> None:
        which = np.arange(self.steps.size)
        for number in range(_MOST_ROUNDS + 2 * self.patience):
            if which.size == 0 or (self.surprised and stops_if_surprised and number > 1):
                return
            which = self._resize(which, self._try(which), number)
        self.surprised |= which.size > 0

    def _try(self, which: Array) -> Array:
        """Return the responses, and keep the differences that come nearest to the one wanted."""
        scale, old = self.noise.scale(self.stencil.f), self.profile
        steps = self.stencil.exact(which, self.steps[which])
        first, second, is_one_sided = self.stencil.parabolas(which, steps)
        new = Profile(steps, first, second)
        responses, before = new.responses(scale), old.responses(scale)[which]
        # A smooth f answers as the square of the step, and noise does not.
        due = before * (steps / old.steps[which]) ** 2
        has_shrunk = (steps < old.steps[which]) & (before > 0)
        is_odd = ((responses > 10 * due) | (responses == 0)) & (before < _LOUD * scale)
        self.surprised |= bool((has_shrunk & is_odd).any())
        # Between a step that f ignores and one that leaves its domain, a plateau may end.
        is_blocked = is_one_sided & self._is_short(responses) & (self.too_short[which] > 0)
        responses[is_blocked] = np.nan
        keep = self._distance(responses) <= self._distance(before)
        old.steps[which[keep]] = steps[keep]
        old.first[which[keep]], old.second[which[keep]] = new.first[keep], new.second[keep]
        return responses

    def _is_short(self, responses: Array) -> Array:
        f, noise = self.stencil.f, self.noise
        return responses <= max(_LEAST_CLARITY * noise.at(f), noise.central_response(f) / _LEEWAY)

    def _distance(self, responses: Array) -> Array:
        """Any answer is nearer than none, and none is nearer than NaN. Faint ones are noise."""
        f = self.stencil.f
        orders = np.abs(np.log(responses / (self.noise.central_response(f) or responses)))
        orders += 20 * (responses < _LEAST_CLARITY * self.noise.at(f))
        return np.where(np.isfinite(responses), np.where(responses == 0, 1e4, orders), np.inf)

    def _resize(self, which: Array, responses: Array, number: int) -> Array:
        """Return the directions to try again."""
        steps, target = self.steps[which], self.noise.central_response(self.stencil.f)
        is_finite, is_mute = np.isfinite(responses), responses == 0
        excess = np.where(is_finite, responses / target if target else 1.0 * ~is_mute, 1e6)
        is_short = self._is_short(responses)
        self.too_short[which[is_short]] = steps[is_short]
        self.too_long[which[excess > _LEEWAY]] = steps[excess > _LEEWAY]
        wanted = steps * np.clip(excess**-0.5, _MOST_SHRINKAGE, _MOST_GROWTH)
        low, high = self.too_short[which], self.too_long[which]
        is_between = (low < wanted) & (wanted < high)
        middle = np.sqrt(np.where(low > 0, low, steps)) * np.sqrt(high)
        wanted = np.where(is_between, wanted, middle).clip(self.least[which], self.most[which])
        self.steps[which] = wanted = self.stencil.within_box(which, wanted)
        is_idle = is_mute & (high == np.inf) & (number >= self.patience)
        is_off = is_short | (excess > _LEEWAY)
        again: Array = which[is_off & ~is_idle & (np.abs(np.log(wanted / steps)) > 0.1)]
        return again


def fit(
    stencil: Stencil, steps: Array, noise: Noise, patience: int = 1, most: Array | None = None
) -> Profile:
    """Start from `steps`. One that f does not notice is lengthened `patience` times."""
    fitting = _Fitting(stencil, steps, noise, patience, most)
    fitting.fit(stops_if_surprised=False)
    return fitting.profile


def fit_warily(stencil: Stencil, steps: Array, noise: Noise) -> Profile:
    """As `fit`, but measure the noise if f does not answer as a smooth function would."""
    fitting = _Fitting(stencil, steps, noise, 1)
    fitting.fit(stops_if_surprised=True)
    if fitting.surprised and np.isfinite(fitting.profile.first).all():
        return calibrate(stencil, fitting.profile, noise)[0]
    return fitting.profile


def calibrate(
    stencil: Stencil, profile: Profile, noise: Noise, patience: int = 1
) -> tuple[Profile, bool]:
    """Measure the noise and fit the steps to it, in turn, until they stand clear of it.

    What passes for noise at a kink grows with the steps. Then nothing is learnt, and the
    flag that f is smooth is off.
    """
    f, trial, fitted, first = stencil.f, copy.copy(noise), profile, math.inf
    for number in range(_MOST_MEASUREMENTS):
        responses = fitted.responses(trial.scale(f))
        is_telling = responses > 0
        # f need not be smooth on a bound, as a root is not.
        is_free = ~stencil.calls.box.is_active(stencil.x, fitted.first)
        # Far out in a tail, f levels off within a step, which would pass for noise.
        is_local = (fitted.steps <= np.abs(stencil.x)) | (stencil.x == 0)
        is_local &= ~fitted.is_lopsided
        for is_better in (is_free, is_local, responses <= _LOUD * trial.scale(f)):
            if (is_telling & is_better).any():
                is_telling &= is_better
        if not is_telling.any():
            return fitted, True
        move = stencil.move(fitted.steps * is_telling * scatter(responses.size))
        measured = noise_of.measure(
            stencil.calls, stencil.x, f, move, responses[is_telling].min() / 2
        )
        if math.isnan(measured):  # the domain ends close by
            return fitted, True
        trial.learn(measured, f)
        first = min(first, trial.at(f) or math.inf)
        if trial.at(f) > noise_of.MOST_GROWTH * first or not noise.is_plausible(measured, f):
            break
        is_clear = np.median(responses[is_telling]) >= _CLEAR * trial.at(f)
        wanted = np.maximum(refitted(fitted, trial, f, fitted.steps), stencil.least_steps())
        # Over steps that long, the shape of f may have passed for noise.
        has_fallen = number == 0 and trial.at(f) < noise.at(f) / _LEEWAY < _LOUD * abs(f)
        if not is_clear or has_fallen or (wanted < fitted.steps / _LEEWAY).any():
            fitted = fit(stencil, wanted, trial, patience)
        if (is_clear and not has_fallen) or not np.isfinite(fitted.first).all():
            noise.learn(measured, f)
            return fitted, True
    return profile, False


def refitted(profile: Profile, noise: Noise, f: float, otherwise: Array) -> Array:
    """The steps that the profile suggests at this f."""
    steps = profile.steps * np.sqrt(noise.central_response(f) / profile.responses(noise.scale(f)))
    return np.where((steps > 0) & (steps < np.inf), steps, otherwise)
