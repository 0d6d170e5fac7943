"""Minimise large smooth functions by three-term conjugate gradients under the YWL line search."""

from . import compat, problems
from ._checkpoints import old_names as _old_names
from ._config import __version__, show_config
from ._minimize import minimize
from ._objectives.gradient_check import GradientCheck, check_gradient
from ._reporting.plots import plot_profile, plot_trace
from ._reporting.profile import Profile, performance_profile
from ._solver import Solver
from ._status import Status

__all__ = [
    "GradientCheck",
    "Profile",
    "Solver",
    "Status",
    "__version__",
    "check_gradient",
    "compat",
    "minimize",
    "performance_profile",
    "plot_profile",
    "plot_trace",
    "problems",
    "show_config",
]

_old_names.register()
