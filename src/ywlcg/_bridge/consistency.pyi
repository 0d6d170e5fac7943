from collections.abc import Callable

def compare(
    line: Callable[[float], tuple[float, float]],
    f: float,
    slope: float,
    widest: float,
    tolerance: float,
) -> tuple[bool, float]: ...
