"""Feeds the engine without a gradient: a value first, then one slope, and only then all of them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._arguments.arrays import Array, as_reals
from ..._bridge.run import Run
from .. import loops
from . import valleys
from .box import Box
from .calls import Calls, Function, mapper
from .estimate import Estimator
from .gradients import Differences, GivenSteps, complex_step
from .valleys import Model

_RIDGE = 1e-14  # keeps the preconditioner positive definite through rounding
_SLOPE_SHARE = 1e-3  # of the step: a search needs few digits of a slope


class _Driver:
    def __init__(
        self, run: Run, calls: Calls, scheme: str | None, given: GivenSteps, gtol: float
    ) -> None:
        self.run, self.calls, self.given, self.gtol = run, calls, given, gtol
        self.differences = (
            None if scheme == "cs" else Differences(calls, given, scheme == "3-point")
        )
        self.estimator: Estimator | None = None
        self.may_scale = run.may_scale
        self.gradients = 0

    def advance(self) -> None:
        try:
            with np.errstate(all="ignore"):
                if self.estimator is not None and (request := self.run.estimate_request()):
                    self._estimate(self.estimator, request)
                else:
                    self._evaluate(as_reals(self.run.ask()))
        finally:
            self.run.nfev, self.run.njev = self.calls.count, self.gradients

    def _evaluate(self, x: Array) -> None:
        run, f = self.run, self.calls.value(x)
        if self.calls.count == 1:
            run.note_first_value(f)
        need = run.screen(f)
        if need == "slope":
            back = x - _SLOPE_SHARE * (x - as_reals(run.iterate_x()))
            need = run.screen(f, (f - self.calls.value(back)) / _SLOPE_SHARE)
        if need is not None:
            g = self._gradient(x, f) if math.isfinite(f) else np.full_like(x, np.nan)
            run.tell(f, self._shaped(g))

    def _gradient(self, x: Array, f: float) -> Array:
        differences = self.differences
        g = complex_step(self.calls, x, self.given) if differences is None else differences(x, f)
        self.gradients += 1
        if differences is None:
            return g
        if self.estimator is None:
            self.estimator = Estimator(differences, self.gtol)
            profile = differences.profile or differences.fit(x, f)
            axes = valleys.along_axes(profile, differences.noise.scale(f))
            self._steer_by(
                axes.with_gradient(np.where(self.calls.box.is_active(x, g), 0, profile.slopes)),
                axes,
            )
        self.run.note_noise(differences.noise.at(f))
        return g

    def _estimate(self, estimator: Estimator, request: dict[str, Any]) -> None:
        self.calls.centre = x = as_reals(self.run.iterate_x())
        found = estimator.estimate(x, request)
        self.calls.centre = None
        self.gradients += 1
        self._steer_by(found.model, found.axes)
        self.run.note_noise(found.estimate["noise"])
        self.run.tell_estimate(found.x, found.g, found.estimate)

    def _steer_by(self, model: Model, axes: Model) -> None:
        """Take the model's inverse Hessian as the preconditioner, and try its Newton step first."""
        distance = float(np.hypot.reduce(model.newton_step))
        if not (self.may_scale and 0 < distance < math.inf):
            return
        unit = np.abs(model.moves).max()  # which keeps the squares in range
        moves, alone = model.moves / unit, np.minimum((axes.moves / unit) ** 2, 1e100)
        own = moves**2 if moves.ndim == 1 else (moves**2).sum(axis=1)
        # A variable that f has not noticed yet is taken to be as stiff as any.
        rest = np.where(own > 0, _RIDGE * own, np.where(alone > 0, alone, own[own > 0].min()))

        def inverse_hessian(v: Array) -> Array:
            return self._shaped(moves @ (as_reals(v) @ moves) + rest * as_reals(v))

        self.run.use_precond(own + rest if moves.ndim == 1 else inverse_hessian, distance)

    def _shaped(self, reals: Array) -> Array:
        return reals.view(self.run.like.dtype).reshape(self.run.like.shape)


def solve(
    run: Run,
    fun: Callable[..., Any],
    args: tuple[Any, ...],
    scheme: str | None,
    options: Mapping[str, float],
    scipy_options: Mapping[str, Any],
    observer: Callable[[], None] | None,
) -> None:
    like = run.like
    if scheme == "cs" and like.dtype.kind == "c":
        raise ValueError("jac='cs' needs a real x0: use '3-point' for a complex one")
    function = Function(fun, args, like.shape, like.dtype.kind == "c")
    given = GivenSteps(scipy_options, like)
    with mapper(scipy_options.get("workers"), function) as map_:
        driver = _Driver(
            run,
            Calls(function, Box(run.bounds), options, map_),
            scheme,
            given,
            options.get("gtol", -1),
        )
        loops.drive_in_turns(run, driver.advance, observer)
