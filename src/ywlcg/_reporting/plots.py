"""Pictures of a run and of a comparison. matplotlib is needed only when one is drawn."""

import os
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import OptimizeResult

from .._extras import require
from .profile import Profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Path = str | os.PathLike[str] | None
# Legend labels for the values of trace["accepted"].
_STEP_LABELS = {
    "conditions": "ordinary step",
    "slopes": "judged by slopes: f too flat to tell",
    "predicted": "interpolated, not evaluated",
    "max_step": "cut short by max_step",
    "domain_edge": "cut short where f stops being finite",
    "untested": "taken untested, as in the paper",
}


def new_figure(path: _Path, height: float) -> "Figure":
    """Make a figure. One that goes to a file bypasses pyplot, so that it needs no display."""
    if path is None:
        make = require("matplotlib.pyplot", "Plotting").figure
    else:
        make = require("matplotlib.figure", "Plotting").Figure
    figure: Figure = make(figsize=(6.4, height), layout="constrained")
    return figure


def deliver(figure: "Figure", path: _Path) -> "Figure":
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    if path is not None:
        figure.savefig(path, dpi=110)
    return figure


def plot_trace(result: OptimizeResult, path: _Path = None) -> "Figure":
    """Plot f, the gradient norm and the length of each step of a run with ``trace=True``.

    The figure is returned, and saved if ``path`` is given.
    """
    if "trace" not in result:
        raise ValueError("result has no trace: run minimize with trace=True")
    trace = result.trace
    figure = new_figure(path, 6.4)
    top, middle, bottom = figure.subplots(3, sharex=True)
    for axes, values, label in (
        (top, trace["fun"] - trace["fun"].min(initial=np.inf), "f above its lowest"),
        (middle, trace["gradient_norm"], "gradient norm"),
    ):
        axes.semilogy(trace["nfev"], np.where(values > 0, values, np.nan), marker=".", ms=3)
        axes.set_ylabel(label)
    for kind in np.unique(trace["accepted"]):
        rows = trace[trace["accepted"] == kind]
        bottom.semilogy(rows["nfev"], rows["distance"], ".", label=_STEP_LABELS[kind])
    if trace["memory"].any():
        first = trace["nfev"][np.argmax(trace["memory"])]
        middle.axvline(first, color="grey", linestyle=":", label="L-BFGS from here")
        middle.legend()
    if trace.size:
        bottom.legend(fontsize="small")
    bottom.set(xlabel="evaluations", ylabel="step length")
    top.set_title(f"{result.status.name}: f = {result.fun:.10g} after {result.nit} steps")
    return deliver(figure, path)


def plot_profile(profile: Profile, path: _Path = None, *, title: str = "") -> "Figure":
    """Plot a `performance_profile`. The figure is returned, and saved if ``path`` is given."""
    figure = new_figure(path, 4.6)
    axes = figure.subplots()
    tau = np.append(profile.tau, max(1.2 * profile.tau[-1], 2))
    styles = cycle(("-", "--", "-.", ":"))
    for (name, fractions), style in zip(profile.fractions.items(), styles, strict=False):
        axes.step(tau, np.append(fractions, fractions[-1]), style, where="post", label=name)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, tau[-1]), ylim=(0, 1.02), title=title)
    axes.set(xlabel="cost, relative to the best solver's", ylabel="share of problems solved")
    figure.legend(loc="outside lower center", ncols=3, fontsize="small", frameon=False)
    return deliver(figure, path)
