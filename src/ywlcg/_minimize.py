"""The main entry point."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import DTypeLike
from scipy import LowLevelCallable
from scipy.optimize import OptimizeResult

from ._arguments.arrays import read_start
from ._arguments.comm import Ranks, together
from ._arguments.hessian import read_hessian
from ._arguments.options import engine_options, read_flag
from ._arguments.scipy_options import ScipyOptions, absorb, warn_of_no_effect
from ._arguments.structure import Structure, is_structured
from ._arguments.tree_bounds import bounds_by_field, flat_bounds
from ._bridge.starting import new_run, offer_preconditioners, start
from ._objectives import structured
from ._objectives.forms import Objective
from ._reporting.result import raise_any_error, result_of, summary
from ._reporting.watch import Watcher, converting


def minimize(
    fun: Callable[..., Any] | LowLevelCallable,
    x0: Any,
    args: Any = (),
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    hess_sparsity: Any = "auto",
    bounds: Any = None,
    dtype: DTypeLike | None = None,
    method: str = "mtths",
    line_search: str = "ywl",
    delta: float | None = None,
    delta1: float | None = None,
    sigma: float | None = None,
    psi: float | Sequence[float] | None = None,
    preset: str | None = None,
    gtol: float | None = None,
    norm: float | None = None,
    tol: float | None = None,
    rtol: float | None = None,
    ftol: float | None = None,
    maxiter: float | None = None,
    maxfun: float | None = None,
    max_time: float | None = None,
    max_step: float | None = None,
    precond: Any = None,
    make_precond: Callable[[Any], Any] | None = None,
    grid: Sequence[int] | int | str | bool | None = "auto",
    memory: int | str = "auto",
    predict: bool | str = "auto",
    callback: Callable[..., Any] | None = None,
    trace: bool = False,
    progress: bool = False,
    disp: bool = False,
    threads: int = 1,
    comm: Any = None,
    **scipy_options: Unpack[ScipyOptions],
) -> OptimizeResult:
    """Minimise a smooth function of many variables, within bounds if it has any.

    Parameters
    ----------
    fun
        ``fun(x, *args)`` gives f. It may keep or edit ``x``. A compiled function
        ``double (intptr_t n, const double *x, double *g, void *data)``, such as a
        ``scipy.LowLevelCallable`` or a Numba ``cfunc``, is solved without the GIL. With
        ``dtype=np.float32`` it takes ``float *``.
    x0
        The start, of any shape; a scalar becomes shape ``(1,)``. It is never changed. If it is
        complex, g is df/d(Re x) + i df/d(Im x). It may also be a tree of arrays: dicts, lists,
        tuples, dataclasses or JAX's nodes. Then x, the gradient, ``bounds`` and the result have
        that structure too, and leaves that are not numbers pass through.
    args
        Passed on to ``fun`` and ``jac``.
    jac
        A callable ``jac(x, *args)``; ``True`` if ``fun`` returns ``(f, g)``; ``"inplace"`` if
        ``fun(x, g, *args)`` fills ``g``; or differences, with a step fitted to each variable:
        ``None`` or ``"2-point"`` for forward ones that turn central near the end, ``"3-point"`` for
        central ones throughout, or ``"cs"`` for complex steps. A callable is skipped where f is not
        finite.
    hess
        ``hess(x, *args)`` gives the Hessian, dense or sparse, as in SciPy. The run factorises it,
        shifted if it is indefinite, and renews it as x moves. An approximation such as
        Gauss-Newton's will do, as it never decides success.
    hessp
        ``hessp(x, p, *args)`` gives the Hessian times p. It, or a ``LinearOperator`` from
        ``hess``, takes the place of gradients in measuring a sparse Hessian.
    hess_sparsity
        A matrix with the Hessian's pattern, which the run then fills by differences of the
        gradient. With ``"auto"``, a slow run finds the pattern itself. ``False`` turns that off.
    bounds
        A ``scipy.optimize.Bounds``, a ``(low, high)`` pair for each variable, or one pair for all.
        ``None`` or an infinity is no limit. ``x0`` is moved into this box, and ``fun`` is never
        called outside it.
    dtype
        ``np.float32`` keeps every vector in single precision, or complex64 for a complex ``x0``.
        That saves up to half the RAM and the solver's time. The default is float64, for any ``x0``.
    method
        The conjugate gradient direction: ``"mtths"``, that of Li, Wang, Jin and Pham (2018), or
        ``"ttprp"``, three-term Polak-Ribiere-Polyak.
    line_search
        The conditions on a step: ``"ywl"``, those of Yuan, Wei and Lu, or ``"wolfe"``, the weak
        Wolfe conditions.
    delta
        The constant of sufficient decrease in those conditions, below 1/2 and by default 0.1.
    delta1
        The constant of the extra term in ``"ywl"``, between 0 and ``delta``, and by default
        ``delta / 2``.
    sigma
        The constant of the curvature condition, between ``delta`` and 1, and by default 0.9.
    psi
        The damping of ``"mtths"``, as one number or three, by default 1e-10. A larger one tightens
        the bound on the direction and slows hard problems.
    preset
        ``"paper"`` repeats the experiment of Li et al.: its constants, stop rules and unsafeguarded
        trial steps. Other options override it. Not for real work.
    gtol
        Stop when the gradient's norm is at most this. Without it, the run goes on to nearly full
        precision, by a test that does not depend on the units of x or f.
    norm
        The order of that norm, by default ``inf``. A variable that is active, on its bound, counts
        as 0 in it.
    tol
        Another name for ``gtol``, as in SciPy. It is ignored if ``gtol`` is given.
    rtol
        Stop once f is within about this relative distance of its minimum. That saves evaluations
        on more than 20 variables, unless f tends to 0.
    ftol
        Stop when a step changes f by less than this: relatively, or absolutely once |f| is at
        most 1e-5. Off by default, as it can stop far from a minimum.
    maxiter
        A limit on steps, by default ``max(200 n, 10000)``.
    maxfun
        A limit on calls of ``fun``.
    max_time
        A limit on seconds, checked after each call.
    max_step
        A limit on the Euclidean distance from an iterate to any trial point.
    precond
        An approximate inverse Hessian, symmetric positive definite: its diagonal, a dense or sparse
        matrix, a ``LinearOperator``, or a function of an array shaped like ``x0``. You may also
        pass ``scipy.sparse.linalg.splu(A)`` for an approximate Hessian A, and the run then solves
        with A. For a refit, pass the `Covariance` of an earlier fit.
    make_precond
        ``make_precond(x)`` gives a ``precond`` for the point x, such as a sparse
        factorisation of the Hessian there. It is called at ``x0``, and then ever less often.
    grid
        With ``"auto"``, a slow run looks for a grid in x, and learns a spectral preconditioner on
        it. A shape states the grid, with any axis of fields first or last. ``False`` turns it off.
    memory
        How many L-BFGS pairs to keep. ``0`` runs conjugate gradients throughout, and stores 6
        arrays of the size of ``x0``. ``m`` runs L-BFGS on the last m steps, and ``"full"``
        self-scaled BFGS on a dense matrix. ``"auto"`` starts as 0, switches to L-BFGS once the
        directions stop being conjugate, and to ``"full"`` in a slow run of up to 3,000 variables.
        With up to 50 variables, that matrix starts from a measured Hessian, and the switch is
        immediate if their units differ widely.
    predict
        Whether to interpolate instead of evaluating where f is quadratic along the line.
        ``"auto"`` does so, except with a ``callback``, ``memory=0`` or ``preset="paper"``.
    callback
        ``callback(xk)`` or ``callback(intermediate_result)``, after each step. Raise
        ``StopIteration`` in it to end the run.
    trace
        Keep a row for each step in ``result.trace``.
    progress
        Show a live bar.
    disp
        Print a summary.
    threads
        Threads for the vector passes. The result is the same for any number.
    comm
        An mpi4py communicator. Each rank passes its slice of x, and ``fun`` returns the global
        f with the local gradient.
    **scipy_options
        What ``scipy.optimize.minimize`` passes to CG or L-BFGS-B, so that this function can be its
        ``method``. Among them, ``workers`` evaluates the points of a differenced gradient in
        parallel: a number of processes, or a map-like callable.

    Returns
    -------
    OptimizeResult
        ``x``, with the evaluated ``fun``, ``jac`` and ``gradient_norm`` there; ``success``;
        ``status``, a `Status`; ``message``; ``nit``, ``nfev`` and ``njev``; ``memory``, as it was
        at the end; and ``memory_from`` and ``dense_from``, the steps taken before L-BFGS and the
        dense matrix took over, or None; and ``grid`` and ``hessian``, what the run built
        its preconditioner from, or None. With ``bounds``, ``active_mask`` is -1 for a variable on
        its lower bound, 1 on its upper, and otherwise 0.

    Notes
    -----
    An exception raised during the run, Ctrl-C included, propagates with the result so far in its
    attribute ``ywlcg_result``.

    Examples
    --------
    >>> from scipy.optimize import rosen, rosen_der
    >>> minimize(rosen, [-1.2, 1.0], jac=rosen_der).x.round(6)
    array([1., 1.])
    """
    given = locals()
    if type(x0) is not np.ndarray and is_structured(x0):
        return _minimize_structure(
            {k: given[k] for k in ("fun", "x0", "args", *DEFAULTS)}, scipy_options
        )
    ranks = None if comm is None else Ranks(comm)
    prints_output = ranks is None or ranks.is_first
    with together(ranks):
        if scipy_options:
            given = absorb(scipy_options, given, DEFAULTS)
        options = engine_options(given, DEFAULTS)
        if bounds is not None:
            bounds = bounds_by_field(bounds, x0)
        x0 = read_start(x0, dtype, may_be_empty=ranks is not None)
        objective = Objective(fun, jac, args, x0)
        if objective.is_differenced:
            if ranks is not None:
                raise ValueError("comm needs a gradient: pass jac as True, a callable or 'inplace'")
            options |= objective.settings
        elif scipy_options.get("workers") is not None:
            warn_of_no_effect("workers", "it serves only finite differences, and jac is given", 3)
        run = new_run(x0, options, precond, bounds, make_precond)
        hessian = read_hessian(hess, hessp, hess_sparsity, args, run.like)
        unmet_need = offer_preconditioners(run, options, grid, hessian, ranks)
        # SciPy always passes `constraints`, so this warns only when called directly.
        if unmet_need and "constraints" not in scipy_options:
            warn_of_no_effect("hess" if hessian.matrix else "hessp", f"it needs {unmet_need}", 3)
        watcher = None
        if callback is not None or trace or progress or scipy_options.get("return_all"):
            watcher = Watcher(
                run,
                callback,
                trace=read_flag("trace", trace),
                progress=read_flag("progress", progress) and prints_output,
                keeps_points=bool(scipy_options.get("return_all")),
            )
        if ranks is not None:
            ranks.declare(options, x0, precond=run.has_given_precond, callback=callback is not None)
    if callback is not None or (ranks is not None and ranks.any_declared("callback")):
        run.prefer_evaluated_steps()
    try:
        start(run, x0, ranks)
        del x0  # free any converted copy, as memory=0 promises only six vectors
        objective.solve(run, options, watcher, scipy_options)
    finally:
        if watcher is not None:
            watcher.close()
    result = result_of(run, options)
    if watcher is not None:
        watcher.add_history(result)
    raise_any_error(run, result)
    if disp and prints_output:
        print(summary(result))
    return result


def _minimize_structure(given: dict[str, Any], extra: ScipyOptions) -> OptimizeResult:
    structure = Structure(given["x0"])
    restructure = partial(structured.restructure, structure=structure)
    given["fun"], given["jac"] = structured.flat_objective(given["fun"], given["jac"], structure)
    given["x0"] = structured.FlatStart(structure, given["x0"])
    if given["bounds"] is not None:
        given["bounds"] = flat_bounds(given["bounds"], structure)
    given["precond"] = structured.flat_precond(given["precond"], structure)
    given["make_precond"] = structured.flat_make_precond(given["make_precond"], structure)
    given["hess"], given["hessp"] = structured.flat_hessian(
        given["hess"], given["hessp"], structure
    )
    given["grid"] = structured.flat_grid(given["grid"], structure)
    given["callback"] = converting(given["callback"], structure.point, restructure)
    try:
        return restructure(minimize(**given, **extra))
    except BaseException as error:
        if "ywlcg_result" in vars(error):
            restructure(vars(error)["ywlcg_result"])
        raise


DEFAULTS: dict[str, Any] = minimize.__kwdefaults__ or {}
