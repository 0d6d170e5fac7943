"""Feeds the engine without a gradient: a value first, then one slope, and only then all of them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._arguments.arrays import Array, as_reals
from ..._bridge.measured_hessian import MeasuredHessian
from ..._bridge.run import Run
from .. import loops
from .box import Box
from .calls import Calls, Function, mapper
from .estimate import Estimator, has_clear_effect, scales_of
from .gradients import Differences, GivenSteps, complex_step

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
        self.gradients = 0

    def advance(self) -> None:
        try:
            with np.errstate(all="ignore"):
                if self.estimator is not None and self.run.awaits_estimate:
                    self._estimate(self.estimator)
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
            if self.estimator is None and self.differences is not None and not run.done:
                self._start_in_scales(self.differences, x, f)

    def _gradient(self, x: Array, f: float) -> Array:
        differences = self.differences
        g = complex_step(self.calls, x, self.given) if differences is None else differences(x, f)
        self.gradients += 1
        if differences is not None:
            self.run.note_noise(differences.noise.at(f))
        return g

    def _start_in_scales(self, differences: Differences, x: Array, f: float) -> None:
        measured = MeasuredHessian(self.run)
        self.estimator = Estimator(differences, measured, self.gtol)
        models = differences.models or differences.fit(x, f)
        has_effect = has_clear_effect(x, models, differences.noise.at(f))
        measured.start_in(scales_of(models, differences.noise.scale(f), has_effect))

    def _estimate(self, estimator: Estimator) -> None:
        self.calls.centre = x = as_reals(self.run.iterate_x())
        estimator.estimate(x)
        self.calls.centre = None
        self.gradients += 1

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
