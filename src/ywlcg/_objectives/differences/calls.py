"""Calls f on flat real points, within the bounds, maxfun and max_time, in parallel if asked."""

import contextlib
import itertools
import math
import multiprocessing
import operator
import pickle
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from multiprocessing.pool import Pool
from typing import Any

import numpy as np

from ..._arguments.arrays import Array, as_numbers, describe, read_value
from ..._status import Status
from ..loops import LimitReached
from .box import Box

Map = Callable[[Callable[[Array], Any], Iterable[Array]], Iterable[Any]]

_MOST_REALS_AT_ONCE = 2**24  # in the points that wait for workers
# A pool's first value may take this many seconds, plus some times as long as one took here.
_SECONDS_TO_FORK, _SECONDS_TO_SPAWN, _SLOWDOWN = 5.0, 60.0, 10


@dataclass(frozen=True)
class Function:
    """The user's fun, of a flat point. It pickles if fun does."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    shape: tuple[int, ...]
    is_complex: bool

    def __call__(self, point: Array) -> Any:
        x = point.view(complex) if self.is_complex else point
        return self.fun(x.reshape(self.shape).copy(), *self.args)


class _PoolMap:
    """Maps in a pool of processes, or in this one if the pool gives no first value.

    A forked process lacks the threads of JAX or OpenMP, and waits for them for ever. Nothing shows
    beforehand whether fun needs them, and only a fork serves notebooks and unguarded scripts.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool, self._made = pool, time.monotonic()
        self._map: Map = self._first_map

    def __call__(self, function: Callable[[Array], Any], points: Iterable[Array]) -> Iterable[Any]:
        points = list(points)
        return self._map(function, points) if points else []

    def _first_map(
        self, function: Callable[[Array], Any], points: Iterable[Array]
    ) -> Iterable[Any]:
        is_forked = multiprocessing.get_start_method() == "fork"
        seconds = _SECONDS_TO_FORK if is_forked else _SECONDS_TO_SPAWN
        seconds += _SLOWDOWN * (time.monotonic() - self._made)  # which f(x0) has taken
        values = self._pool.imap(function, points)
        try:
            first = values.next(seconds)
        except multiprocessing.TimeoutError:
            self._pool.terminate()
            warnings.warn(
                f"the worker processes gave no value in {seconds:.0f} s, so the run goes on "
                "without them. JAX and threaded PyTorch hang in a forked process: pass "
                "workers=concurrent.futures.ThreadPoolExecutor().map, or the map of a pool from "
                "multiprocessing.get_context('spawn')",
                RuntimeWarning,
                stacklevel=1,
            )
            self._map = map
            return map(function, points)
        self._map = self._pool.map
        return [first, *values]


@contextlib.contextmanager
def mapper(workers: Any, function: Function) -> Iterator[Map | None]:
    """Read SciPy's `workers`: a map-like callable, or a number of processes, with -1 for all."""
    if workers is None or callable(workers):
        yield workers
        return
    is_count = hasattr(workers, "__index__") and not isinstance(workers, bool)
    if not is_count or not (workers >= 1 or workers == -1):
        raise ValueError(
            "workers must be a number of processes, -1 for all, or a map-like callable, "
            f"got {describe(workers)}"
        )
    if workers == 1:
        yield None
        return
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            f"workers={workers} sends fun and args to other processes, so they must pickle: define "
            "fun at the top of a module, or pass the map of a ThreadPoolExecutor"
        ) from error
    with multiprocessing.Pool(None if workers == -1 else operator.index(workers)) as pool:
        yield _PoolMap(pool)


def _imaginary_part(value: Any) -> float:
    number = as_numbers(value, "the result of fun")
    if number.dtype.kind != "c":
        raise TypeError("jac='cs' needs a fun that gives a complex value for a complex x")
    return float(number.item().imag)


class Calls:
    def __init__(
        self, function: Function, box: Box, options: Mapping[str, float], map_: Map | None
    ) -> None:
        self._function, self.box, self._map = function, box, map_
        self._most = options.get("maxfun", math.inf)
        self._deadline = time.monotonic() + options.get("max_time", math.inf)
        self._user_errors = np.geterr()
        self._longest = options.get("max_step", math.inf)
        self.centre: Array | None = None  # from which max_step is measured, during an estimate
        self.count = 0
        self.lowest: tuple[float, Array | None] = (math.inf, None)

    def value(self, point: Array) -> float:
        return float(self.values([point], 1)[0])

    def values(self, points: Iterable[Array], count: int) -> Array:
        """f at each point. No point is evaluated unless maxfun allows all."""
        values = []
        for point, result in self._results(points, count):
            values.append(f := read_value(result))
            if -math.inf < f < self.lowest[0]:
                self.lowest = (f, point)
        return np.array(values)

    def imaginary_parts(self, points: Iterable[Array], count: int) -> Array:
        return np.array([_imaginary_part(result) for _, result in self._results(points, count)])

    def _results(self, points: Iterable[Array], count: int) -> Iterator[tuple[Array, Any]]:
        if self.count + count > self._most:
            raise LimitReached(Status.MAX_EVALUATIONS, count)
        map_ = self._map if count > 1 else None
        size = max(_MOST_REALS_AT_ONCE // math.prod(self._function.shape), 1) if map_ else 1
        points = iter(points)
        while batch := list(itertools.islice(points, size)):
            if self.count and time.monotonic() > self._deadline:
                raise LimitReached(Status.MAX_TIME)
            allowed = [self._is_allowed(point) for point in batch]
            asked = list(itertools.compress(batch, allowed))
            self.count += len(asked)
            with np.errstate(**self._user_errors):
                results = list((map_ or map)(self._function, asked))
            if len(results) != len(asked):
                raise ValueError(f"workers gave {len(results)} values for {len(asked)} points")
            answers = iter(results)
            for point, is_allowed in zip(batch, allowed, strict=True):
                yield point, next(answers) if is_allowed else math.nan

    def _is_allowed(self, point: Array) -> bool:
        """Whether f may be called here. Any other point counts as outside the domain."""
        if not self.box.contains(point):
            return False
        if self.centre is not None and self._longest < math.inf:
            return bool(np.hypot.reduce(point - self.centre) <= self._longest)
        return bool(np.isfinite(point).all())
