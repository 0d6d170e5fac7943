"""The parts of `ywlcg.torch`: parameters, their gradients, groups of them, and the stored state."""

from typing import Any

from .._extras import require

torch: Any = require("torch", "ywlcg.torch")
