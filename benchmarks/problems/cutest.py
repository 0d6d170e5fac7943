"""CUTEst problems from sif2jax, cached as exported JAX functions.

Importing sif2jax takes minutes, so each problem is exported once and then read from the cache.
"""

import os
import tomllib
from pathlib import Path

import jax
import numpy as np
from jax import export

jax.config.update("jax_enable_x64", True)

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ywlcg-cutest"
NAMES = {
    group: text.split()
    for group, text in tomllib.loads(Path(__file__).with_suffix(".toml").read_text()).items()
}


def _export(name):
    import sif2jax

    problem = next(each for each in sif2jax.problems if each.name == name)
    x0 = np.asarray(problem.y0, dtype=float)
    function = jax.jit(jax.value_and_grad(lambda x: problem.objective(x, problem.args)))
    exported = export.export(function)(jax.ShapeDtypeStruct(x0.shape, x0.dtype))
    CACHE.mkdir(parents=True, exist_ok=True)
    np.save(CACHE / f"{name}.npy", x0)
    if name in NAMES["bounded"]:
        np.save(CACHE / f"{name}.bounds.npy", np.asarray(problem.bounds, dtype=float))
    (CACHE / f"{name}.jax").write_bytes(exported.serialize())


def load(name):
    """Return the objective, which gives (f, g) in NumPy, and the starting point."""
    if not (CACHE / f"{name}.jax").exists():
        _export(name)
    compiled = jax.jit(export.deserialize(bytearray((CACHE / f"{name}.jax").read_bytes())).call)

    def objective(x):
        f, g = compiled(x)
        return float(f), np.asarray(g)

    return objective, np.load(CACHE / f"{name}.npy")


def limits(name):
    """Return the lower and the upper limits of a problem with bounds that has been loaded."""
    return np.load(CACHE / f"{name}.bounds.npy")
