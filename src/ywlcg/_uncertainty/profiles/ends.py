"""`profile_interval`: where the least f, with one parameter held, has risen by a given amount.

The square root of that rise is nearly linear in the parameter, so Newton's method suits it.
"""

import contextlib
import itertools
import math
import warnings
from typing import Any

import numpy as np
from scipy.special import erfinv

from ..._arguments.hessian import GivenHessian
from ..._arguments.options import read_number
from ..covariance import Covariance, is_small, measure, read_errordef
from ..dense import measure_roughly
from ..directions import Directions
from ..fit import Fit
from ..inverse import InverseHessian
from .interval import Interval
from .section import Point, PoorStart, Section

_TOLERANCE = 4e-3  # the error allowed in the rise at an end, as a share of errordef
_RELATIVE_TOLERANCE = 1e-2  # the same as a share of the rise. The smaller of the two holds.
_LOWER = 1e-2  # an f that is lower by this share of errordef is reported
_MOST_GROWTH = 10  # of the distance from the estimate, in one step
_FARTHEST = 1e6  # times the first distance: a profile that is still low there has no end
_MOST_POINTS = 60
_POOR_START = 100  # times the rise: a start that high is far off the profile
_MOST_HALVINGS = 3
_DIP, _MOST_DIPS = 0.2, 4  # of errordef; and how many are examined on each side


class _Side:
    """The search for one end. Distances are from the estimate, and heights are above its f."""

    def __init__(self, section: Section, sign: int, rise: float) -> None:
        self.section, self.sign, self.rise = section, sign, rise
        fit, self.index = section.fit, section.index
        self.centre = Point(fit.x, section.inverse.f, 0)
        self.bound = float((fit.upper if sign > 0 else fit.lower)[self.index])
        self.points: list[Point] = []
        self.inner = self.centre  # the farthest point at which f is too low
        self.outer: Point | None = None  # the nearest at which it is too high

    def distance(self, point: Point) -> float:
        return abs(float(point.x[self.index]) - float(self.centre.x[self.index]))

    def root(self, point: Point) -> float:
        return math.sqrt(max(point.f - self.centre.f, 0))

    def find(self, first: float) -> tuple[float, str]:
        tolerance = min(_TOLERANCE * self.section.errordef, _RELATIVE_TOLERANCE * self.rise)
        estimate, distance = float(self.centre.x[self.index]), first
        if estimate == self.bound:
            return self.bound, "bound"
        while len(self.points) < _MOST_POINTS:
            point = self._advance(distance)
            value, excess = float(point.x[self.index]), point.f - self.centre.f - self.rise
            if abs(excess) <= tolerance:
                return value, "crossing"
            if excess < 0 and value == self.bound:
                return value, "bound"
            if excess < 0:
                self.inner = point
            else:
                self.outer = point
            inner = self.distance(self.inner)
            if self.outer is None and inner > _FARTHEST * max(first, abs(estimate)):
                return self.bound, "none" if math.isinf(self.bound) else "bound"
            # An estimate that has run off to 1e9 may have its end near 1.
            resolution = 1e-6 * min(inner, abs(float(self.inner.x[self.index])))
            if self.outer is not None and self.distance(self.outer) - inner <= resolution:
                break
            distance = self._next_distance(point)
        return float(self.inner.x[self.index]), "edge"

    def search_dips(self) -> None:
        """A long step may have passed a lower minimum. The cubic between two points shows that."""
        for _ in range(_MOST_DIPS):
            known = [p for p in (self.centre, *self.points) if math.isfinite(p.f + p.slope)]
            pairs = itertools.pairwise(sorted(known, key=self.distance))
            f, distance = min((self._dip(*pair) for pair in pairs), default=(math.inf, 0))
            if f == math.inf:
                return
            self._solve(distance)

    def _dip(self, near: Point, far: Point) -> tuple[float, float]:
        """The least f on that cubic and its distance, if it is clearly below both points."""
        start, width = self.distance(near), self.distance(far) - self.distance(near)
        a, b, change = self.sign * width * near.slope, self.sign * width * far.slope, far.f - near.f
        t = np.linspace(0, 1, 21)
        cubic = near.f + t * (a + t * (3 * change - 2 * a - b + t * (a + b - 2 * change)))
        least = int(np.argmin(cubic))
        is_dip = cubic[least] < min(near.f, far.f) - _DIP * self.section.errordef
        return (float(cubic[least]), start + width * t[least]) if is_dip else (math.inf, 0)

    def doubt(self, end: str, name: str) -> str:
        where = f"at the {'high' if self.sign > 0 else 'low'} end of the interval of {name}"
        if end == "edge":
            return f"f jumps, or stops being finite, {where}"
        if end == "crossing" and not self.points[-1].is_solved:
            return f"f could not be minimised {where}, which may be too narrow"
        return ""

    def _advance(self, distance: float) -> Point:
        """Until the end is bracketed, halve a step whose predicted start is far off the profile."""
        inner, room = self.distance(self.inner), abs(self.bound - float(self.centre.x[self.index]))
        for _ in range(_MOST_HALVINGS if self.outer is None else 0):
            with contextlib.suppress(PoorStart):
                return self._solve(distance, self.centre.f + _POOR_START * self.rise)
            distance = (inner + min(distance, room)) / 2
        return self._solve(distance)

    def _solve(self, distance: float, ceiling: float = math.inf) -> Point:
        """Start on a parabola: along the tangent, and through the nearest known point."""
        known = [point for point in self.points if point.f < math.inf and self.distance(point)]
        way = self.sign * self.section.tangent
        start = self.centre.x + distance * way
        if known:
            near = min(known, key=lambda point: abs(self.distance(point) - distance))
            ratio = distance / self.distance(near)
            bend = near.x - self.centre.x - self.distance(near) * way
            start += bend * (ratio**2 if ratio <= 2 else ratio)  # far out, a secant is safer
        point = self.section.solve(start, ceiling)
        # A start far from the profile may end in another valley.
        if not (point.is_solved and point.f - self.centre.f < _MOST_GROWTH * self.rise):
            retry = self.inner.x.astype(float)
            retry[self.index] = start[self.index]
            point = min(point, self.section.solve(retry), key=lambda point: point.f)
        self.points.append(point)
        return point

    def _next_distance(self, point: Point) -> float:
        """By Newton's method or a secant, within the bracket; or else by bisection."""
        here, root, goal = self.distance(point), self.root(point), math.sqrt(self.rise)
        before = self.points[-2] if len(self.points) > 1 else self.centre
        rate = np.float64(self.sign * point.slope) / (2 * root)
        if not 0 < rate < math.inf:
            rate = np.float64(root - self.root(before)) / (here - self.distance(before))
        wanted = here + (goal - root) / rate if rate > 0 else math.inf
        inner = self.distance(self.inner)
        if self.outer is None:
            # Where f has hardly risen, the slope of its square root is mostly error.
            least = 3 * inner if root < goal / 10 else inner
            return float(np.clip(wanted, least, _MOST_GROWTH * inner))
        outer = self.distance(self.outer)
        is_slow = not abs(goal - root) < abs(goal - self.root(before)) / 2 and len(self.points) > 2
        if inner < wanted < outer and not is_slow:
            return float(wanted)
        return math.sqrt(inner * outer) if inner else outer / 2 ** len(self.points)


def _curvature(fit: Fit, cov: Any, errordef: float) -> InverseHessian:
    if not (cov is None or (isinstance(cov, Covariance) and np.array_equal(cov._x, fit.x))):
        raise ValueError("cov must be what covariance returned for this very result")
    if cov is not None and (fit.has_gradient or isinstance(cov._inverse, Directions)):
        return cov._inverse
    if not fit.has_gradient:  # differences need the directions
        fit.hessian = GivenHessian()
    if is_small(fit) and not fit.hessian.has_code:
        return measure_roughly(fit, errordef)
    return measure(fit, errordef)


def _first_distance(section: Section, rise: float) -> float:
    """The end of the Wald interval, or a tenth of a parameter that has no curvature."""
    inverse, i = section.inverse, section.index
    by_parabola = math.sqrt(2 * rise * section.variance)
    if inverse.is_free[i] and inverse.diagonal[i] > section.variance / 2:
        return by_parabola
    return min(by_parabola, 0.1 * abs(float(section.fit.x[i])) or 1.0)


def profile_interval(
    fun: Any,
    result: Any,
    parameter: Any,
    *,
    level: float = 0.95,
    jac: Any = None,
    args: Any = (),
    bounds: Any = None,
    hess: Any = None,
    hessp: Any = None,
    hess_sparsity: Any = "auto",
    errordef: float | None = None,
    cov: Covariance | None = None,
) -> Interval:
    """The profile-likelihood confidence interval of one parameter, as Minuit's MINOS gives.

    Parameters
    ----------
    fun
        As for `covariance`; and so are ``result``, ``jac``, ``args``, ``bounds``, ``hess``,
        ``hessp`` and ``hess_sparsity``.
    parameter
        An index, a key, or a path to one number, such as ``("slopes", 2)``.
    level
        The confidence level. One standard error is 0.6827.
    errordef
        As for `covariance`: by default that of ``cov``, or 0.5.
    cov
        The `Covariance` of this result, which saves measuring it for each parameter.

    Warns
    -----
    RuntimeWarning
        If it finds a lower f than the fit's, or an end is in doubt.

    Examples
    --------
    The rate behind a count of 3:

    >>> import numpy as np
    >>> def nll(rate):
    ...     return rate[0] - 3 * np.log(rate[0])
    >>> low, high = profile_interval(nll, [3.0], 0, bounds=(1e-9, None))
    >>> round(low, 2), round(high, 1)
    (0.75, 7.8)
    """
    errordef = read_errordef(getattr(cov, "errordef", 0.5) if errordef is None else errordef)
    if not 0 < read_number("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, got {level}")
    rise = errordef * 2 * float(erfinv(level)) ** 2
    fit = Fit(fun, result, jac, args, bounds, hess, hessp, hess_sparsity)
    index = fit.layout.find(parameter)
    name = fit.layout.name(index)
    if fit.lower[index] == fit.upper[index]:
        raise ValueError(f"{name} is fixed by its bounds, so it has no interval")
    with np.errstate(all="ignore"):
        section = Section(fit, _curvature(fit, cov, errordef), index, errordef)
        sides = [_Side(section, sign, rise) for sign in (-1, 1)]
        (low, high), ends = zip(
            *(side.find(_first_distance(section, rise)) for side in sides), strict=True
        )
        doubts = [side.doubt(end, name) for side, end in zip(sides, ends, strict=True)]
        for side in sides:
            side.search_dips()
    points = [sides[0].centre, *sides[0].points, *sides[1].points]
    f, best = points[0].f, min(points, key=lambda point: point.f)
    is_better = best.f < f - _LOWER * errordef
    if is_better:
        doubts.append(
            f"f is lower by {f - best.f:.3g} at {name} = {best.x[index]:.6g}, so the fit is not "
            "the minimum, and this interval is not valid: refit from its better_x"
        )
    for doubt in filter(None, doubts):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    is_curved = section.inverse.diagonal[index] > section.variance / 2
    return Interval._of(
        low,
        high,
        ends=ends,
        better_x=fit.layout.point(best.x) if is_better else None,
        better_fun=best.f if is_better else None,
        name=name,
        estimate=float(fit.x[index]),
        stderr=math.sqrt(2 * errordef * section.variance) if is_curved else math.nan,
        rise=rise,
        errordef=errordef,
        nfev=fit.nfev,
        points=np.array(sorted((p.x[index], p.f - f) for p in points if p.f < math.inf)),
    )
