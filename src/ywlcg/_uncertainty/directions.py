"""The inverse Hessian of a small problem to a few percent, as the convergence test measures it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._arguments.arrays import Array
from .._bridge.measured_hessian import MeasuredHessian
from .._bridge.starting import new_run, start
from .._engine.termination.estimate import Form
from .._objectives.differences.noise import EPSILON
from .._objectives.forms import Objective
from .fit import Fit
from .inverse import InverseHessian, NoCovariance

MOST_PARAMETERS = 1000  # for which the test can measure the whole Hessian


@dataclass
class Directions(InverseHessian):
    g: Array
    curved: Array  # conjugate columns, along each of which the curvature of f is 1 or -1
    curves_down: bool  # it is -1 along some
    flat: Array  # columns along which f has no curvature
    step: float  # the step of a probe along a curved column
    noise: float  # of f
    newton_share: float  # the most that Newton's step moves a parameter, relative to its size

    def solve(self, b: Array) -> Array:
        product: Array = self.curved @ (self.curved.T @ b)
        return product

    def precondition(self, v: Array) -> Array:
        product: Array = super().precondition(v) + self.flat @ (self.flat.T @ v)
        return product


def unit_columns(columns: Array, scales: Array) -> Array:
    """Of unit length, where the Hessian's diagonal is 1."""
    unit: Array = columns / np.linalg.norm(columns / scales[:, None], axis=0)
    return unit


def _run_test(fit: Fit, lower: Array, upper: Array) -> Directions:
    fun, jac = (fit.evaluate, True) if fit.has_gradient else (fit.value, None)
    objective = Objective(fun, jac, (), fit.x, warns_of_cost=False)
    run = new_run(fit.x, objective.settings, None, np.c_[lower, upper])
    hessian = MeasuredHessian(run)
    hessian.measure_only()
    start(run, fit.x)
    objective.solve(run, objective.settings, None, {})
    if run.error is not None:
        raise run.error
    if run.last_test()[0] != Form.DENSE:
        raise NoCovariance("f or its gradient is not finite at x, or right beside it")
    basis, shapes, curvatures, _ = hessian.directions()
    unit, scales, change, noise, newton_share = hessian.sizes()
    is_curved = shapes == "curved"
    curved = basis[:, is_curved] / np.sqrt(np.abs(curvatures[is_curved]) / unit)
    # A parameter in which f has no curvature has no scale but its own size.
    is_flat_axis = (
        (shapes == "flat") & (np.count_nonzero(basis, axis=0) == 1) & (basis.diagonal() == 1)
    )
    scales = np.where(is_flat_axis, np.maximum(np.abs(fit.x), 1), scales)
    return Directions(
        f=run.first_f,
        is_free=shapes != "active",
        is_undetermined=np.zeros(fit.x.size, bool),
        diagonal=np.sum(curved**2, axis=1),
        scales=scales,
        logdet=math.nan,
        decrement=hessian.decrement / unit,
        g=run.outcome(True)[2],
        curved=curved,
        curves_down=bool((curvatures[is_curved] < 0).any()),
        flat=unit_columns(basis[:, shapes == "flat"], scales),
        step=math.sqrt(change),
        noise=max(noise, EPSILON * abs(run.first_f)),
        newton_share=newton_share,
    )


def measure_directions(fit: Fit, errordef: float) -> Directions:
    first = _run_test(fit, fit.lower, fit.upper)
    # A parameter without curvature has no real scale by which a bound could be near.
    steps = min(first.step, math.sqrt(2 * errordef)) * (~first.is_free | (first.diagonal > 0))
    is_held = fit.is_held(first.g, first.scales, steps, errordef)
    if np.array_equal(is_held, ~first.is_free):
        return first
    # The convergence test judges nearness to a bound by the size of all of x, so it can take a
    # small parameter for active. Hide those bounds from it: `fit` still enforces them.
    lower = np.where(is_held, fit.x, np.where(first.is_free, fit.lower, -np.inf))
    upper = np.where(is_held, fit.x, np.where(first.is_free, fit.upper, np.inf))
    rest = _run_test(fit, lower, upper)
    decrement = rest.decrement + fit.inward_decrement(first.g, first.scales, is_held)
    return replace(rest, decrement=decrement, scales=first.scales)
