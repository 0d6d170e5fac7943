"""A PyTorch optimizer. Importing this module imports PyTorch, and importing ywlcg does not."""

import io
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._arguments.arrays import read_value
from ._arguments.options import engine_options, read_number
from ._arguments.tensors import Parameters, torch
from ._bridge.run import Run
from ._bridge.starting import new_run, offer_grid, start
from ._checkpoints import file as checkpoint
from ._minimize import DEFAULTS
from ._reporting.result import raise_any_error, result_of

__all__ = ["YWLCG"]

_KEY = "ywlcg"  # in `state`. That of a parameter would be cast to its dtype on loading.
_LONG_HISTORY = 50
_MOST_FOR_DENSE = 3000
_HISTORY_ENTRIES = 10_000_000  # beyond which a long history costs more than most closures
_SAME_LOSS = 100  # units in the last place: threads may add a sum up in another order


def _memory_for(history: int, n: int) -> int | str:
    """A network gains from a long history, and most from all of it."""
    if history < _LONG_HISTORY:
        return history
    return "auto" if n <= _MOST_FOR_DENSE else min(history, max(_HISTORY_ENTRIES // n, 5))


def _solver_options(group: dict[str, Any], n: int) -> dict[str, float]:
    for name in (
        "lr",
        "max_iter",
        "max_eval",
        "tolerance_grad",
        "tolerance_change",
        "history_size",
    ):
        if group[name] is not None and not read_number(name, group[name]) >= 0:
            raise ValueError(f"{name} must be at least 0, got {group[name]}")
    if group["line_search_fn"] not in (None, "strong_wolfe"):
        raise ValueError(
            f"line_search_fn must be None or 'strong_wolfe', got {group['line_search_fn']!r}"
        )
    memory = _memory_for(group["history_size"], n) if group["memory"] is None else group["memory"]
    given = {"gtol": group["tolerance_grad"] or None, "rtol": group["rtol"], "memory": memory}
    return engine_options(DEFAULTS | given | {"maxiter": math.inf}, DEFAULTS)


class YWLCG(torch.optim.Optimizer):  # type: ignore[misc]
    """Takes the place of ``torch.optim.LBFGS``, with the same arguments and the same closure.

    After `step`, even one that raises, the parameters hold the best point evaluated. If the loss or
    the parameters have changed since the last step, the run goes on from what it finds.

    Parameters
    ----------
    params
        In float32 or float64, real or complex. Those that are frozen or unused stay as they are.
        The first group's options hold for all groups.
    lr
        Accepted, and without effect: a line search chooses every step.
    line_search_fn
        Likewise without effect.
    max_iter
        Iterations in one `step`.
    max_eval
        Calls of the closure in one `step`, by default 1.25 times ``max_iter``. It gives way until
        one iteration is done.
    tolerance_grad
        The run has converged once max|g| is at most this. By default it goes on to nearly full
        precision. After that, `step` only evaluates the loss.
    tolerance_change
        A `step` ends once an iteration changes the loss by less than this. Off by default.
    history_size
        The number of L-BFGS pairs. From 50 it means "many": up to 3,000 weights, the run may go
        on to dense BFGS, and beyond that it keeps at most 1e7 / n pairs, and at least 5.
    memory
        As in `ywlcg.minimize`. It outranks ``history_size``.
    rtol
        As in `ywlcg.minimize`.

    Attributes
    ----------
    result : OptimizeResult or None
        As of the last `step`, with `status` and `message`. Its ``x`` and ``jac`` are flat.
    """

    def __init__(
        self,
        params: Iterable[Any],
        lr: float = 1,
        max_iter: int = 20,
        max_eval: int | None = None,
        tolerance_grad: float | None = None,
        tolerance_change: float | None = None,
        history_size: int = 100,
        line_search_fn: str | None = None,
        *,
        memory: int | str | None = None,
        rtol: float | None = None,
    ) -> None:
        defaults = {"lr": lr, "max_iter": max_iter, "max_eval": max_eval, "rtol": rtol}
        defaults |= {"tolerance_grad": tolerance_grad, "tolerance_change": tolerance_change}
        others = {"history_size": history_size, "line_search_fn": line_search_fn, "memory": memory}
        super().__init__(params, defaults | others)
        Run(np.zeros(1), _solver_options(self.param_groups[0], 1))  # which checks their ranges
        self._saved: checkpoint.Contents | None = None
        self._layout: list[list[int]] = []
        self.result: OptimizeResult | None = None

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Take up to ``max_iter`` iterations. Return the loss from before them, as LBFGS does."""
        if closure is None:
            raise TypeError("step needs a closure that computes the loss and calls backward on it")
        first_loss = self._evaluate(closure)
        parameters = Parameters([p for group in self.param_groups for p in group["params"]])
        saved = self._go_on_from(parameters, read_value(first_loss))
        try:
            self._iterate(saved.run, parameters, closure)
        finally:
            saved.run.allow_prediction(True)
            self.result = result_of(saved.run, saved.options, keep=True)
            parameters.assign(self.result.x)
        if saved.run.error is not None:
            self._saved = None
            raise_any_error(saved.run, self.result)
        return first_loss

    def _evaluate(self, closure: Callable[[], Any]) -> Any:
        for group in self.param_groups:
            for parameter in group["params"]:
                parameter.grad = None
        with torch.enable_grad():
            loss = closure()
        if loss is None:
            raise TypeError("the closure must return the loss")
        return loss

    def _go_on_from(self, parameters: Parameters, f: float) -> checkpoint.Contents:
        options = _solver_options(self.param_groups[0], parameters.packing.size)
        saved, last = self._saved, self.result
        if (
            saved is None
            or last is None
            or (saved.options, self._layout) != (options, parameters.layout)
            or not parameters.hold(last.x)
        ):
            run = new_run(x0 := parameters.flat(), options, None, None)
            offer_grid(run, "auto", options)
            start(run, x0)
            saved = self._saved = checkpoint.Contents(run, options, None)
            self._layout = parameters.layout
        elif abs(f - last.fun) <= _SAME_LOSS * np.finfo(last.x.dtype).eps * abs(f) < math.inf:
            return saved
        else:
            saved.run.change_objective(last.x)
        saved.run.tell(f, parameters.gather(saved.run.trial_vectors()[1]))
        return saved

    def _iterate(self, run: Run, parameters: Parameters, closure: Callable[[], Any]) -> None:
        group, first, calls = self.param_groups[0], run.steps, 1
        last = first + group["max_iter"]
        most_calls = group["max_iter"] * 5 // 4 if group["max_eval"] is None else group["max_eval"]
        while not run.done and run.steps < last and (calls < most_calls or run.steps == first):
            (x, g), (steps, f_old, *_) = run.trial_vectors(), run.last_step()
            parameters.assign(x)
            f, calls = read_value(self._evaluate(closure)), calls + 1
            # The parameters can keep only a point that has been evaluated.
            run.allow_prediction(steps + 1 < last and calls < most_calls)
            run.tell(f, parameters.gather(g))
            change = abs(f_old - run.last_step()[1])
            if run.steps > steps and change < (group["tolerance_change"] or 0):
                return

    def _stored(self) -> dict[str, Any]:
        """Only tensors and lists, which ``torch.load`` takes in its safe mode."""
        if self._saved is None:
            return {}
        checkpoint.write(buffer := io.BytesIO(), self._saved)
        data = torch.frombuffer(buffer.getbuffer(), dtype=torch.uint8).clone()
        return {_KEY: {"checkpoint": data, "layout": self._layout}}

    def state_dict(self) -> dict[str, Any]:
        """The whole run. With the model's own state, it resumes exactly."""
        self.state.update(self._stored())
        try:
            return dict(super().state_dict())
        finally:
            self.state.pop(_KEY, None)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "state": self._stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """``load_state_dict`` ends here too."""
        saved, result, stored = None, None, state["state"].get(_KEY)
        if stored is not None:
            data = io.BytesIO(stored["checkpoint"].cpu().numpy().tobytes())
            saved = checkpoint.read(data, "the optimizer's state", None, None, None)
            result = result_of(saved.run, saved.options, keep=True)
        defaults = state.get("defaults") or self.defaults
        groups = [defaults | group for group in state["param_groups"]]  # LBFGS's lack some
        super().__setstate__(state | {"state": defaultdict(dict), "param_groups": groups})
        self._saved, self.result = saved, result
        self._layout = [] if stored is None else stored["layout"]
