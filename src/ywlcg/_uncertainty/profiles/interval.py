"""What `profile_interval` returns, and its picture."""

import os
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._arguments.arrays import Array
from ..._reporting.plots import deliver, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Interval(tuple[float, float]):
    """The pair ``(low, high)``, with what was found on the way.

    Attributes
    ----------
    ends
        Why each end lies where it does: ``"crossing"``, where f has risen by ``rise``; ``"bound"``,
        at a bound that came first; ``"none"``, if f never rises so far, and the end is infinite;
        or ``"edge"``, where f jumps or stops being finite.
    better_x, better_fun
        A point with a lower f than the fit's, and that f; or None. Refit from there.
    name, estimate, stderr
        Of the parameter.
    rise
        ``errordef`` times the quantile of chi-square at ``level``.
    errordef, nfev
        As given, and the calls of ``fun``.
    points
        The profile: a row for each value of the parameter, with the rise of f there.
    """

    ends: tuple[str, str]
    better_x: Any
    better_fun: float | None
    name: str
    estimate: float
    stderr: float
    rise: float
    errordef: float
    nfev: int
    points: Array

    @classmethod
    def _of(cls, low: float, high: float, **attributes: Any) -> Self:
        interval = cls((low, high))
        vars(interval).update(attributes)
        return interval

    @property
    def low(self) -> float:
        return self[0]

    @property
    def high(self) -> float:
        return self[1]

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot the profile against its parabola. The figure is returned, and saved to any path."""
        figure = new_figure(path, 4.2)
        axes = figure.subplots()
        values, rises = self.points[np.unique(self.points[:, 0], return_index=True)[1]].T
        grid = np.linspace(values[0], values[-1], 200)
        # The signed root of the rise is nearly straight, so a few points describe it.
        least = int(np.argmin(rises))
        roots = np.sign(values - values[least]) * np.sqrt(rises - rises[least])
        axes.plot(grid, np.interp(grid, values, roots) ** 2 + rises[least], label="profile")
        axes.plot(values, rises, "C0o")
        parabola = self.errordef * ((grid - self.estimate) / self.stderr) ** 2
        axes.plot(grid, parabola, "--", label="parabola of the standard error")
        axes.axhline(self.rise, color="grey", linestyle=":", label="rise at the ends")
        axes.set(xlabel=self.name, ylabel="least f, above the fit's")
        axes.set_ylim(rises[least] - 0.05 * self.rise, 1.5 * self.rise)
        axes.set_title(f"{self.name}: from {self.low:.4g} to {self.high:.4g}")
        axes.legend()
        return deliver(figure, path)
