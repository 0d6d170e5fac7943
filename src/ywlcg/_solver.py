"""The ask/tell interface."""

import io
import os
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.optimize import OptimizeResult

from ._arguments.arrays import Array, read_start
from ._arguments.comm import Ranks, together
from ._arguments.hessian import read_hessian
from ._arguments.options import KINDS, engine_options, read_flag, reject_unknown
from ._arguments.scipy_options import warn_of_no_effect
from ._arguments.structure import is_structured
from ._arguments.tree_bounds import bounds_by_field
from ._bridge.starting import new_run, offer_preconditioners, start
from ._checkpoints import file as checkpoint
from ._checkpoints.built import uses_hessian
from ._minimize import DEFAULTS
from ._reporting.result import raise_any_error, result_of
from ._reporting.watch import TRACE_FIELDS, trace_row

_LOOP_OPTIONS = ("args", "jac", "callback", "progress", "disp")  # Solver rejects these


class Solver:
    """Minimise with the loop in your hands, for objectives that are batched, remote or slow.

    It takes the options of `minimize`, except those of the loop itself: ``args``, ``jac``,
    ``callback``, ``progress`` and ``disp``. It gives the same iterates, and it pickles.

    Examples
    --------
    >>> solver = Solver([3.0, 4.0], gtol=1e-8)
    >>> while not solver.done:
    ...     x = solver.ask()
    ...     solver.tell(x @ x, 2 * x)
    >>> solver.result().success
    True
    """

    def __init__(
        self,
        x0: ArrayLike,
        *,
        hess: Any = None,
        hessp: Any = None,
        hess_sparsity: Any = "auto",
        bounds: Any = None,
        dtype: DTypeLike | None = None,
        precond: Any = None,
        make_precond: Any = None,
        grid: Any = "auto",
        trace: bool = False,
        comm: Any = None,
        **options: Any,
    ) -> None:
        ranks = None if comm is None else Ranks(comm)
        with together(ranks):
            for name in options.keys() - KINDS.keys():
                if name in _LOOP_OPTIONS:
                    raise TypeError(f"Solver takes no {name}: do that in your ask/tell loop")
                reject_unknown(name, DEFAULTS.keys() - _LOOP_OPTIONS)
            if is_structured(x0):
                raise TypeError("Solver needs x0 as one array: only minimize takes a structure")
            bounds = bounds_by_field(bounds, x0)
            x0 = read_start(x0, dtype, may_be_empty=ranks is not None)
            settings = engine_options(DEFAULTS | options, DEFAULTS)
            self._saved = checkpoint.Contents(
                run=new_run(x0, settings, precond, bounds, make_precond),
                options=settings,
                trace=[] if read_flag("trace", trace) else None,
            )
            hessian = read_hessian(hess, hessp, hess_sparsity, (), self._saved.run.like)
            if need := offer_preconditioners(self._saved.run, settings, grid, hessian, ranks):
                warn_of_no_effect("hess" if hessian.matrix else "hessp", f"it needs {need}", 3)
            if ranks is not None:
                ranks.declare(settings, x0, precond=self._saved.run.has_given_precond)
        self._precond = precond if self._saved.run.has_operator else None
        self._make_precond = make_precond
        self._hessian = (hess, hessp) if uses_hessian(self._saved.run) else (None, None)
        start(self._saved.run, x0, ranks)

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return self._saved.run.done

    def ask(self) -> Array:
        """Return a new array with the point to evaluate. It is the same point until `tell`."""
        if self.done:
            raise RuntimeError("the run has ended, so there is nothing to ask: call result()")
        self._saved.asked = True
        return self._saved.run.ask()

    def tell(self, f: ArrayLike, g: ArrayLike) -> None:
        """Give f and its gradient at the point from `ask`. Bad input leaves the run as it was.

        After Ctrl-C in here, go on with `ask`, or `save` the run.
        """
        saved, run = self._saved, self._saved.run
        if self.done:
            raise RuntimeError("the run has ended, so there is nothing to tell: call result()")
        if not saved.asked:
            raise RuntimeError("tell answers an ask: call ask() for the next point first")
        steps, calls = run.steps, run.nfev
        try:
            run.tell(f, g)
        finally:  # Ctrl-C during the engine's passes is raised as they return
            saved.asked = run.nfev == calls
            if saved.trace is not None and run.steps > steps:
                saved.trace.append(trace_row(run))
        if self.done:
            self._raise_any_error()

    def _raise_any_error(self) -> None:
        """Raise the error that ended the run, if any. After Ctrl-C, reopen the run first.

        An ordinary exception in a preconditioner would recur, so the run stays ended.
        """
        run, result = self._saved.run, self.result()
        if not (isinstance(run.error, Exception | None) or run.has_ranks):
            run.resume()
        raise_any_error(run, result)

    def result(self) -> OptimizeResult:
        """Return the best point so far, as `minimize` does. Until `done`, its status is RUNNING."""
        result = result_of(self._saved.run, self._saved.options, keep=True)
        if self._saved.trace is not None:
            result["trace"] = np.array(self._saved.trace, TRACE_FIELDS)
        return result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint to exactly this path, replacing any earlier file atomically."""
        checkpoint.write_atomically(path, self._saved)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        precond: Any = None,
        make_precond: Any = None,
        hess: Any = None,
        hessp: Any = None,
        comm: Any = None,
    ) -> Self:
        """Resume from `save`, bit for bit.

        A file holds no code, so pass ``comm``, ``make_precond``, ``hess`` and ``hessp`` again, and
        ``precond`` unless it was a diagonal.
        """
        ranks = None if comm is None else Ranks(comm)
        solver = cls.__new__(cls)
        with together(ranks), open(path, "rb") as file:
            solver._saved = checkpoint.read(
                file, os.fspath(path), precond, make_precond, ranks, (hess, hessp)
            )
            run = solver._saved.run
            if ranks is not None:
                ranks.declare(solver._saved.options, run.like, evaluations=run.nfev)
        solver._precond, solver._make_precond = precond, make_precond
        solver._hessian = hess, hessp
        return solver

    def __getstate__(self) -> tuple[Any, ...]:
        if self._saved.run.has_ranks:
            raise TypeError("a Solver with comm cannot be pickled: use save and load")
        buffer = io.BytesIO()
        checkpoint.write(buffer, self._saved)
        return buffer.getvalue(), self._precond, self._make_precond, self._hessian

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        data, self._precond, *rest = state
        self._make_precond = rest[0] if rest else None
        self._hessian = rest[1] if len(rest) > 1 else (None, None)
        self._saved = checkpoint.read(
            io.BytesIO(data), "the pickle", self._precond, self._make_precond, None, self._hessian
        )
