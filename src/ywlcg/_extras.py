"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

_EXTRAS = {"matplotlib": "plot", "tqdm": "progress", "mpi4py": "mpi", "torch": "torch"}


def require(module: str, purpose: str) -> ModuleType:
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {package}: run `pip install {package}`, "
            f"or install ywlcg with its [{_EXTRAS[package]}] extra"
        ) from error
