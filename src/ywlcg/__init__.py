"""Minimise large smooth functions by three-term conjugate gradients under the YWL line search."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import compat, problems
from ._checkpoints import old_names as _old_names
from ._config import __version__, show_config
from ._minimize import minimize
from ._objectives.gradient_check import GradientCheck, check_gradient
from ._reporting.plots import plot_profile, plot_trace
from ._reporting.profile import Profile, performance_profile
from ._solver import Solver
from ._status import Status
from ._uncertainty.covariance import Covariance, covariance
from ._uncertainty.profiles.ends import profile_interval
from ._uncertainty.profiles.interval import Interval

__all__ = [
    "Covariance",
    "GradientCheck",
    "Interval",
    "Profile",
    "Solver",
    "Status",
    "__version__",
    "check_gradient",
    "compat",
    "covariance",
    "minimize",
    "performance_profile",
    "plot_profile",
    "plot_trace",
    "problems",
    "profile_interval",
    "show_config",
]

_old_names.register()


def __getattr__(name: str) -> _ModuleType:
    if name == "torch":  # which imports PyTorch
        return _import_module(".torch", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
