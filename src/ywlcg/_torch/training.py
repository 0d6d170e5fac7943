"""One call of `step`: it continues the last run if it can, or else starts a new one."""

import math
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from .._arguments.arrays import Array
from .._bridge.run import Run
from .._bridge.starting import new_run, offer_preconditioners, start
from .._checkpoints.file import Contents
from .._objectives.advice import advise_on_trial_error
from .._reporting.result import raise_any_error, result_of
from .gradients import Gradients, has_nonzero_gradient
from .groups import Group, most_calls, solver_options
from .parameters import Layout, Limits, Parameters

_SAME = 100  # units in the last place: threads may add a sum up in another order
_CLAMPED = (
    "The closure changes the parameters, so its gradient is not that of the loss at the point that "
    "YWLCG chose. If it clamps them, pass bounds=(low, high) instead."
)


@dataclass
class History:
    """What lasts from one step to the next."""

    saved: Contents | None = None
    layout: Layout = field(default_factory=list)
    result: OptimizeResult | None = None
    gradients: Gradients = field(default_factory=Gradients)
    was_x_moved: bool = False  # by the closure, in the step that left `saved`


def _has_bounds(run: Run, bounds: Bounds | None) -> bool:
    if bounds is None or run.bounds is None:
        return bounds is None and run.bounds is None
    return bool((run.bounds[0] == bounds.lb).all() and (run.bounds[1] == bounds.ub).all())


def _is_same_loss(run: Run, last: OptimizeResult, f: float, g: Array) -> bool:
    """The value alone cannot tell: at u = 0, u'u / 2 - load'u is 0 for any load."""
    rounding = _SAME * np.finfo(g.dtype).eps
    if not abs(f - last.fun) <= rounding * abs(f) < math.inf:
        return False
    is_same = g == last.jac
    if not is_same.all():
        with np.errstate(invalid="ignore"):
            is_same |= np.abs(g - last.jac) <= rounding * last["gradient_norm"]
        is_same |= run.bounds is not None and np.equal(*run.bounds)  # fixed, so g may be NaN
    return bool(is_same.all())


class Step:
    """`counts` has LBFGS's ``n_iter`` and ``func_evals``, which a closure may read."""

    parameters: Parameters
    saved: Contents

    def __init__(
        self,
        groups: Sequence[Group],
        closure: Callable[[], Any],
        history: History,
        counts: dict[str, int],
    ) -> None:
        self.group, self.closure, self.history, self.counts = groups[0], closure, history, counts
        self.all_parameters = [p for group in groups for p in group["params"]]
        self.limits = Limits(groups)
        self.first_iteration, self.first_call = counts["n_iter"], counts["func_evals"]
        self.was_x_moved = self.was_x_ever_moved = False  # by the closure

    def take(self) -> Any:
        """Return the first loss."""
        self.limits.clip()
        loss, f = self._evaluate()
        self._go_on_from(loss, f)
        try:
            self._iterate()
        finally:
            result = self._finish()
        if (run := self.saved.run).error is not None:
            self.history.saved = None
            raise_any_error(run, result)
        if not result.success and (self.was_x_ever_moved if run.done else self.was_x_moved):
            result["message"] += f" {_CLAMPED}"
            warnings.warn(_CLAMPED, RuntimeWarning, stacklevel=4)
        return loss

    def _call(self) -> Any:
        self.counts["func_evals"] += 1
        return self.closure()

    def _evaluate(self) -> tuple[Any, float]:
        return self.history.gradients.evaluate(self.all_parameters, self._call)

    # ---- Choosing the run ----

    def _go_on_from(self, loss: Any, f: float) -> None:
        """Keep the run if nothing has changed, or its curvatures if only the loss has."""
        saved, last = self.history.saved, self.history.result
        places = self.history.gradients.places_given(self.all_parameters, loss)
        if saved is not None and last is not None:
            # One that joined late may have no gradient here, and is still a variable of that run.
            earlier = {row[0] for row in self.history.layout if self._is_trainable(row[0])}
            self.parameters, self.saved = Parameters(self.all_parameters, places | earlier), saved
            if self._is_where_run_stopped(last):
                g = self.parameters.gather(np.empty_like(last.x))
                if _is_same_loss(saved.run, last, f, g):
                    self.was_x_ever_moved = saved.run.done and self.history.was_x_moved
                    return
                if earlier <= places:
                    saved.run.change_objective(last.x)
                    saved.run.tell(f, g)
                    return
        run = self._start(places)
        x, g = run.trial_vectors()
        if self.parameters.equals(x):  # unless the bounds have moved it
            run.tell(f, self.parameters.gather(g))

    def _is_trainable(self, place: int) -> bool:
        return place < len(self.all_parameters) and self.all_parameters[place].requires_grad

    def _is_where_run_stopped(self, last: OptimizeResult) -> bool:
        parameters = self.parameters
        return (
            self.saved.options == solver_options(self.group, parameters.packing.size)
            and self.history.layout == parameters.layout
            and parameters.equals(last.x)
            and _has_bounds(self.saved.run, parameters.bounds(self.limits))
        )

    def _start(self, places: Collection[int]) -> Run:
        parameters = Parameters(self.all_parameters, places)
        options, x0 = solver_options(self.group, parameters.packing.size), parameters.flat()
        run = new_run(x0, options, None, parameters.bounds(self.limits))
        offer_preconditioners(run, options)
        start(run, x0)
        self.parameters, self.saved = parameters, Contents(run, options, None)
        return run

    # ---- Iterating ----

    def _has_room(self, iterations_ahead: int) -> bool:
        """`max_eval` applies only once one iteration is done."""
        iterations = self.counts["n_iter"] - self.first_iteration + iterations_ahead
        calls = self.counts["func_evals"] - self.first_call
        return bool(
            iterations < self.group["max_iter"]
            and (calls < most_calls(self.group) or not iterations)
        )

    def _iterate(self) -> None:
        has_advanced = True
        while not (run := self.saved.run).done and (run.nfev == 0 or self._has_room(0)):
            (x, g), (steps, f_old, *_) = run.trial_vectors(), run.last_step()
            f = self._evaluate_trial(x)
            may_be_last = not self._has_room(1)
            # This costs a pass over x, so ordinary iterations go without.
            self.was_x_moved = (may_be_last or not has_advanced) and not self.parameters.equals(x)
            self.was_x_ever_moved |= self.was_x_moved
            if math.isfinite(f) and (late := self._late_places()):
                self.parameters.assign(run.outcome(True)[0])
                self._start(self.parameters.places | late)
                continue
            # The parameters can keep only a point that has been evaluated.
            run.allow_prediction(not may_be_last)
            run.tell(f, self.parameters.gather(g))
            self.counts["n_iter"] += run.steps - steps
            has_advanced, change = run.steps > steps, abs(f_old - run.last_step()[1])
            if has_advanced and change < (self.group["tolerance_change"] or 0):
                return

    def _evaluate_trial(self, x: Array) -> float:
        self.parameters.assign(x)
        try:
            return self._evaluate()[1]
        except Exception as error:
            advise_on_trial_error(error)
            raise

    def _late_places(self) -> set[int]:
        """Of the parameters that have their first gradient only now."""
        others = set(range(len(self.all_parameters))) - self.parameters.places
        return {place for place in others if has_nonzero_gradient(self.all_parameters[place])}

    def _finish(self) -> OptimizeResult:
        run, history = self.saved.run, self.history
        run.allow_prediction(True)
        result = result_of(run, self.saved.options, keep=True)
        history.saved, history.layout, history.result = self.saved, self.parameters.layout, result
        history.was_x_moved = self.was_x_ever_moved
        if not self.parameters.equals(result.x):  # the last call was a probe or a rejected trial
            for p, gradient in self.parameters.untied_parts(result.jac):
                history.gradients.replace(p, gradient)
        self.parameters.assign(result.x)
        if run.done and self.counts["n_iter"] == self.first_iteration:
            self.counts["n_iter"] += 1  # as LBFGS counts a stall. Loops that watch it rely on that.
        return result
