"""A PyTorch optimizer. Importing this module imports PyTorch, and importing ywlcg does not."""

import copy
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._bridge.run import Run
from ._reporting.result import result_of
from ._torch import storage, torch
from ._torch.groups import solver_options, warn_of_ignored
from ._torch.parameters import Limits
from ._torch.training import History, Step

__all__ = ["YWLCG"]


class YWLCG(torch.optim.Optimizer):  # type: ignore[misc]
    """Takes the place of ``torch.optim.LBFGS``, with the same arguments and the same closure.

    After `step`, even one that raises, the parameters hold the best point evaluated, and ``grad``
    its gradient. If the loss or the parameters change between steps, the run goes on from there.

    Parameters
    ----------
    params
        In float32 or float64, real or complex. Those that are frozen or unused stay as they are.
        The first group's options hold for all groups, except ``bounds``.
    lr
        Accepted, and without effect: a line search chooses every step.
    line_search_fn
        Likewise without effect.
    max_iter
        Iterations in one `step`. ``math.inf`` is no limit.
    max_eval
        Calls of the closure in one `step`, by default 1.25 times ``max_iter``. It applies only
        once one iteration is done.
    tolerance_grad
        The run has converged once max|g| is at most this. By default, or if it is not positive, it
        goes on to nearly full precision. After that, `step` only evaluates the loss.
    tolerance_change
        A `step` ends once an iteration changes the loss by less than this. Off by default.
    history_size
        The number of L-BFGS pairs. From 50 it means "many": up to 3,000 weights, the run may go
        on to dense BFGS, and beyond that it keeps at most 1e7 / n pairs, and at least 5.
    memory
        As in `ywlcg.minimize`. It overrides ``history_size``.
    rtol
        As in `ywlcg.minimize`.
    bounds
        ``(low, high)`` for every parameter. Each is None, a number, or a tensor that broadcasts to
        each parameter. A group's own ``"bounds"`` replace these. Complex parameters need a group
        whose ``"bounds"`` are None.
    """

    state: dict[Any, Any]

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
        bounds: Any = None,
    ) -> None:
        defaults = {"lr": lr, "max_iter": max_iter, "max_eval": max_eval, "rtol": rtol}
        defaults |= {"tolerance_grad": tolerance_grad, "tolerance_change": tolerance_change}
        others = {"history_size": history_size, "line_search_fn": line_search_fn, "memory": memory}
        super().__init__(params, defaults | others | {"bounds": bounds})
        Run(np.zeros(1), solver_options(self.param_groups[0], 1))  # which checks their ranges
        Limits(self.param_groups)  # likewise
        warn_of_ignored(self.param_groups, self.defaults)
        self._history = History()
        self._counts()  # torch.distributed.checkpoint calls step(None) if it finds no state

    @property
    def result(self) -> OptimizeResult | None:
        """As of the last `step`, with `status` and `message`. Its ``x`` and ``jac`` are flat."""
        return self._history.result

    @result.setter
    def result(self, value: OptimizeResult | None) -> None:
        self._history.result = value

    @cached_property
    def _params(self) -> list[Any]:
        """LBFGS's name, which programs use to find its state. A subclass may assign it."""
        return self._all_parameters

    @property
    def _all_parameters(self) -> list[Any]:
        return [p for group in self.param_groups for p in group["params"]]

    def _counts(self) -> dict[str, int]:
        """The counts, where LBFGS keeps them. As there, clearing the state starts afresh."""
        counts: dict[str, int] = self.state[self._all_parameters[0]] if self._all_parameters else {}
        if "n_iter" not in counts:
            counts.update(n_iter=0, func_evals=0)
            self._history.saved = None
        return counts

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Take up to ``max_iter`` iterations. Return the loss from before them, as LBFGS does."""
        if closure is None:
            raise TypeError("step needs a closure that computes the loss and calls backward on it")
        warn_of_ignored(self.param_groups, self.defaults)
        return Step(self.param_groups, closure, self._history, self._counts()).take()

    def _state_with_run(self) -> dict[Any, Any]:
        """torch.distributed.checkpoint keeps only trainable parameters' states, and needs each."""
        self._counts()
        state: dict[Any, Any] = {p: {} for p in self._all_parameters}
        state |= {key: copy.copy(entry) for key, entry in self.state.items()}
        if (saved := self._history.saved) is not None:
            holder = next(
                (p for p in self._all_parameters if p.requires_grad), self._all_parameters[0]
            )
            state[holder][storage.KEY] = storage.pack(saved, self._history.layout)
        return state

    def state_dict(self) -> dict[str, Any]:
        """The whole run. With the model's own state, it resumes exactly."""
        own, self.state = self.state, self._state_with_run()
        try:
            state_dict = dict(super().state_dict())
        finally:
            self.state = own
        for group in state_dict["param_groups"]:
            group["bounds"] = storage.plain_bounds(group["bounds"])
        return state_dict

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Resume from `state_dict`. Of LBFGS's, it takes the options and the counts."""
        if any("history_size" not in group for group in state_dict.get("param_groups", ())):
            message = "this is the state of neither YWLCG nor LBFGS, so it is not loaded"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return
        super().load_state_dict(state_dict | {"state": storage.with_run_apart(state_dict["state"])})

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "state": storage.with_run_apart(self._state_with_run())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """``load_state_dict`` ends here too."""
        entries, groups = defaultdict(dict, state["state"]), state["param_groups"]
        history = _history_in(entries.pop(storage.KEY, None), groups)
        # LBFGS's groups lack some options, and those of older versions lack bounds.
        defaults = {"bounds": None} | (state.get("defaults") or self.defaults)
        own = getattr(self, "param_groups", [defaults] * len(groups))
        groups = [
            defaults | {"bounds": old["bounds"]} | new for old, new in zip(own, groups, strict=True)
        ]
        super().__setstate__(
            state | {"defaults": defaults, "state": entries, "param_groups": groups}
        )
        self._history = history
        if self._all_parameters:
            entries[self._all_parameters[0]] = _counts_in(
                entries[self._all_parameters[0]], history.result
            )


def _history_in(stored: dict[str, Any] | None, groups: list[dict[str, Any]]) -> History:
    if stored is None:
        return History()
    saved, layout = storage.unpack(stored)
    if not storage.fits(layout, [p for group in groups for p in group["params"]]):
        message = "this state is for parameters of other shapes, so the run starts afresh"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return History()
    return History(saved, layout, result_of(saved.run, saved.options, keep=True))


def _counts_in(entry: dict[str, Any], result: OptimizeResult | None) -> dict[str, int]:
    """Read the counts from a state. Older states have them only in the run."""
    nit, nfev = (0, 0) if result is None else (result["nit"], result["nfev"])
    return {"n_iter": entry.get("n_iter", nit), "func_evals": entry.get("func_evals", nfev)}
