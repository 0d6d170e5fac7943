from collections.abc import Callable
from typing import Any, final

from typing_extensions import disjoint_base

from .._arguments.arrays import Array
from .._bridge.run import Run

class LimitReached(Exception):
    status: int
    refused: int
    def __init__(self, status: int, refused: int = ...) -> None: ...

@disjoint_base
class Objective:
    def __init__(self, run: Run, fun: Callable[..., Any], args: tuple[Any, ...]) -> None: ...

@final
class PairObjective(Objective): ...

@final
class InplaceObjective(Objective): ...

@final
class SplitObjective(Objective):
    def __init__(
        self, run: Run, fun: Callable[..., Any], args: tuple[Any, ...], jac: Callable[..., Any]
    ) -> None: ...

def drive(objective: Objective, observer: Callable[[], None] | None = ...) -> None: ...
def drive_compiled(
    run: Run, capsule: object, observer: Callable[[], None] | None = ...
) -> None: ...
def call_compiled(capsule: object, x: Array, g: Array) -> float: ...
def drive_in_turns(
    run: Run, advance: Callable[[], None], observer: Callable[[], None] | None = ...
) -> None: ...
