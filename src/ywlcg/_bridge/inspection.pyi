from collections.abc import Callable

from .._arguments.arrays import Array

def move(step: float, x: Array, d: Array, out: Array) -> None: ...
def turn(
    by: dict[str, float], p: Array, p_old: Array, x: Array, d: Array, x_trial: Array
) -> None: ...
def measure(source: Array, g_new: Array, g: Array, d: Array) -> Array: ...
def interpolate(ratio: float, g_far: Array, g: Array, g_new: Array) -> Array: ...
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
) -> tuple[Array, Array, float]: ...
def search(
    phi: Callable[[float], tuple[float, float]], first_step: float, length2: float
) -> tuple[bool, float]: ...
def time_passes(n: int, steps: int, threads: int = ...) -> float: ...
def triad(a: Array, b: Array, c: Array) -> None: ...
