"""The bounds, as differences must respect them."""

import numpy as np

from ..._arguments.arrays import Array
from ..._arguments.bounds import Limits

_NO_LIMITS = np.array([-np.inf]), np.array([np.inf])


class Box:
    def __init__(self, limits: Limits | None) -> None:
        self.lower, self.upper = limits or _NO_LIMITS
        self.is_on = bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    def contains(self, x: Array) -> bool:
        return not self.is_on or bool(((self.lower <= x.real) & (x.real <= self.upper)).all())

    def clip(self, x: Array) -> Array:
        clipped: Array = np.clip(x, self.lower, self.upper)
        return clipped

    def room_for(self, x: Array, move: Array) -> Array:
        return np.where(move < 0, x - self.lower, self.upper - x)

    def most_room(self, x: Array) -> Array:
        room: Array = np.maximum(x - self.lower, self.upper - x)
        return room

    def is_active(self, x: Array, g: Array) -> Array:
        """Which variables lie on a limit that -g does not point away from."""
        active: Array = ((x <= self.lower) & (g >= 0)) | ((x >= self.upper) & (g <= 0))
        return active

    def inward_signs(self, x: Array, move: Array) -> Array:
        """-1 where a variable's move would leave the box, and it has more room the other way."""
        if not self.is_on:
            return np.ones_like(move)
        ahead = self.room_for(x, move)
        return np.where((ahead < np.abs(move)) & (ahead < self.most_room(x)), -1.0, 1.0)
