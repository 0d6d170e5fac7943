from collections.abc import Callable
from typing import Any

from .._arguments.arrays import Array

_Box = tuple[Array, Array] | None

def move(step: float, x: Array, d: Array, out: Array, box: _Box) -> None: ...
def update_direction(
    by: dict[str, float],
    g: Array,
    p: Array,
    p_old: Array,
    x: Array,
    d: Array,
    x_trial: Array,
    box: _Box,
) -> Array: ...
def measure(
    source: Array, g_new: Array, g: Array, x: Array, step: float, d: Array, box: _Box
) -> Array: ...
def interpolate(
    ratio: float, g_far: Array, g: Array, g_new: Array, x: Array, step: float, d: Array, box: _Box
) -> Array: ...
def memory_passes(
    taken: float,
    update: dict[str, float],
    newest: int,
    steps: Array,
    changes: Array,
    scales: tuple[float, float],
    weights: Array,
    g: Array,
    g_old: Array,
    b: Array,
    x: Array,
    d: Array,
    x_trial: Array,
    box: _Box,
) -> tuple[Array, Array, Array]: ...
def search(
    phi: Callable[[float], tuple[float, float]], first_step: float, length2: float
) -> tuple[bool, float]: ...
def time_passes(n: int, steps: int, threads: int = ...) -> float: ...
def verdict_for(
    estimate: dict[str, Any], failures: int, options: dict[str, float]
) -> dict[str, int]: ...
