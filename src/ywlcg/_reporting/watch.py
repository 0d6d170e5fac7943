"""What happens after each step: the callback, the trace and the progress bar."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._arguments.arrays import Array, describe
from .._arguments.functions import signature_of
from .._bridge.run import Run
from .._engine.records import Acceptance
from .._extras import require
from .result import iterate_of

ACCEPTANCES: dict[int, str] = {
    Acceptance.BY_CONDITIONS: "conditions",
    Acceptance.BY_SLOPES: "slopes",
    Acceptance.BY_PREDICTION: "predicted",
    Acceptance.AT_MAX_STEP: "max_step",
    Acceptance.AT_DOMAIN_EDGE: "domain_edge",
    Acceptance.UNTESTED: "untested",
}
TRACE_FIELDS = np.dtype(
    [
        ("nit", "i8"),
        ("fun", "f8"),
        ("gradient_norm", "f8"),
        ("step", "f8"),
        ("distance", "f8"),
        ("nfev", "i8"),
        ("accepted", "U11"),
        ("restarted", "?"),
        ("memory", "?"),
    ]
)


def trace_row(run: Run) -> tuple[Any, ...]:
    *figures, acceptance, restarted, learnt = run.last_step()
    return (*figures, ACCEPTANCES[acceptance], restarted, learnt)


def converting(
    callback: Any, of_x: Callable[[Array], Any], of_result: Callable[[OptimizeResult], Any]
) -> Any:
    """Wrap the callback so that `of_x` or `of_result` first converts its argument."""
    if not callable(callback):
        return callback
    if _wants_result(callback):
        return lambda intermediate_result: callback(
            intermediate_result=of_result(intermediate_result)
        )
    return lambda x: callback(of_x(x))


def _wants_result(callback: Callable[..., Any]) -> bool:
    """Whether the callback takes a result. As in SciPy, its only parameter's name decides."""
    signature = signature_of(callback)
    return signature is not None and set(signature.parameters) == {"intermediate_result"}


class Watcher:
    def __init__(
        self,
        run: Run,
        callback: Callable[..., Any] | None,
        *,
        trace: bool = False,
        progress: bool = False,
        keeps_points: bool = False,
    ) -> None:
        """`keeps_points` is SciPy's return_all."""
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, got {describe(callback)}")
        self.run, self.callback = run, callback
        self.wants_result = callback is not None and _wants_result(callback)
        self.rows: list[tuple[Any, ...]] | None = [] if trace else None
        self.points: list[Array] | None = [] if keeps_points else None
        self.bar = None
        if progress:
            tqdm = require("tqdm.auto", "progress=True").tqdm
            self.bar = tqdm(desc="ywlcg", unit=" steps")

    def __call__(self) -> None:
        run = self.run
        if self.points is not None:
            self.points.append(run.iterate_x())
        if run.steps == 0:
            return
        if self.rows is not None:
            self.rows.append(trace_row(run))
        if self.bar is not None:
            f, norm = run.last_step()[1:3]
            self.bar.set_postfix_str(f"f={f:.8g}, |g|={norm:.2e}", refresh=False)
            self.bar.update()
        if self.callback is not None and self.wants_result:
            self.callback(intermediate_result=iterate_of(run))
        elif self.callback is not None:
            self.callback(run.iterate_x())

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()

    def add_history(self, result: OptimizeResult) -> None:
        if self.rows is not None:
            result["trace"] = np.array(self.rows, TRACE_FIELDS)
        if self.points is not None:
            result["allvecs"] = self.points
