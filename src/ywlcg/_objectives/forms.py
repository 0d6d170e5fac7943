"""Runs the engine on each form that `fun` and `jac` can take."""

import math
import warnings
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any

import numpy as np

from .._arguments.arrays import (
    Array,
    as_reals,
    describe,
    is_single,
    read_gradient,
    read_pair,
    read_value,
)
from .._arguments.scipy_options import unsplit
from .._bridge.run import Run
from .._engine.records import Source
from . import loops
from .compiled import CompiledObjective, find_capsule
from .differences import driver
from .differences.gradients import SCHEMES

Observer = Callable[[], None] | None
_SLOW_SIZE = 1000  # from this many variables, finite differences get a warning of their cost


def read_jac(jac: Any) -> Any:
    """Return None, True, a callable or a lower-case name."""
    if jac is None or callable(jac):
        return jac
    if isinstance(jac, (bool, np.bool_)):
        return True if jac else None
    if isinstance(jac, str) and jac.lower() in ("inplace", *SCHEMES):
        return jac.lower()
    raise ValueError(
        "jac must be a callable, True, 'inplace', None, '2-point', '3-point' or 'cs', "
        f"got {describe(jac)}"
    )


class Objective:
    """A checked `fun` with its `jac` and `args`."""

    def __init__(
        self, fun: Any, jac: Any, args: Any, x0: Array, *, warns_of_cost: bool = True
    ) -> None:
        self.fun, jac = unsplit(fun, jac) if callable(jac) else (fun, jac)
        self.jac = read_jac(jac)
        self.args = args if isinstance(args, tuple) else (args,)
        is_plain = type(self.fun) is FunctionType
        self.capsule = None if is_plain else find_capsule(self.fun, x0)
        is_compiled = self.capsule is not None or isinstance(self.fun, CompiledObjective)
        if self.capsule is None and not callable(self.fun):
            raise TypeError(f"fun must be callable, got {describe(fun)}")
        if is_compiled and (self.args or self.jac not in (None, True, "inplace")):
            raise ValueError(
                "a compiled fun fills in its own gradient and takes no args: leave jac and args "
                "out, and pass any data as scipy.LowLevelCallable(function, user_data)"
            )
        self.jac = True if is_compiled else self.jac
        self.is_differenced = self.jac is None or self.jac in SCHEMES
        if self.is_differenced and is_single(x0):
            raise ValueError(
                "dtype=float32 needs a gradient, as differences need x in float64: pass jac, or "
                "leave dtype out. fun may still compute in float32."
            )
        if self.is_differenced and warns_of_cost and x0.size >= _SLOW_SIZE:
            warnings.warn(
                f"without jac, each gradient by finite differences costs {x0.size} or more "
                "calls of fun, which is slow: supply jac, or use automatic differentiation",
                RuntimeWarning,
                stacklevel=3,
            )

    @property
    def settings(self) -> dict[str, float]:
        source = Source.COMPLEX_STEPS if self.jac == "cs" else Source.DIFFERENCES
        return {"differenced": source} if self.is_differenced else {}

    def solve(
        self, run: Run, options: Mapping[str, float], observer: Observer, extra: Mapping[str, Any]
    ) -> None:
        """Run to the end. `extra` may hold SciPy's options for differences."""
        if self.capsule is not None:
            loops.drive_compiled(run, self.capsule, observer)
        elif self.is_differenced:
            driver.solve(run, self.fun, self.args, self.jac, options, extra, observer)
        else:
            loops.drive(self._adapter(run), observer)

    def evaluate(self, x: Array) -> tuple[float, Array]:
        """Evaluate f and g once, outside a run. A separate `jac` is skipped if f is not finite."""
        g = np.full_like(x, np.nan)
        if self.capsule is not None:
            return loops.call_compiled(self.capsule, as_reals(x), as_reals(g)), g
        if self.jac is True:
            f, g = read_pair(self.fun(x, *self.args))
        elif callable(self.jac):
            f = read_value(self.fun(x.copy(), *self.args))
            g = self.jac(x, *self.args) if math.isfinite(f) else g
        else:
            f = self.fun(x, g, *self.args)
        return read_value(f), read_gradient(g, x)

    def _adapter(self, run: Run) -> loops.Objective:
        if self.jac is True:
            return loops.PairObjective(run, self.fun, self.args)
        if callable(self.jac):
            return loops.SplitObjective(run, self.fun, self.args, self.jac)
        return loops.InplaceObjective(run, self.fun, self.args)
