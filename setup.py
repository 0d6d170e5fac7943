"""Build the extension modules. YWLCG_DEBUG=1 adds bounds checks and debugging symbols."""

import multiprocessing
import os
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

DEBUG = os.environ.get("YWLCG_DEBUG") == "1"
WINDOWS = sys.platform == "win32"
GENERATED = Path("build", "debug" if DEBUG else "cython")
KERNELS = sorted(path.stem for path in Path("csrc").glob("kernels_*.c"))
C_SOURCES = {"ywlcg._vectors.backend": ["dispatch", *KERNELS], "ywlcg._vectors.sweep": ["platform"]}
WITH_LOOPS = ("ywlcg._vectors", "ywlcg.problems")
# One copy of Cython's memoryview support serves every module.
SHARED = "ywlcg._cython_support"


def declare_blas_integer() -> None:
    """SciPy 1.18 names the type in which its BLAS counts, which may be 64 bits wide."""
    scipy_pxd = Path(find_spec("scipy").origin).parent / "linalg" / "cython_blas.pxd"
    if "blas_int" in scipy_pxd.read_text():
        declaration = "from scipy.linalg.cython_blas cimport blas_int\n"
    else:
        declaration = "ctypedef int blas_int\n"
    include = GENERATED / "blas_int.pxi"
    if not include.exists() or include.read_text() != declaration:
        GENERATED.mkdir(parents=True, exist_ok=True)
        include.write_text(declaration)


def extension(name: str, source: str) -> Extension:
    # The engine rebuilds an evaluated point from x + a d, so no pass may round it differently.
    flags = ["-ffp-contract=off", "-g" if DEBUG else "-g0"]
    # Only loops over vectors repay the longer build.
    flags.append("-O3" if name.startswith(WITH_LOOPS) else "-O2")
    return Extension(
        name,
        [source, *(f"csrc/{stem}.c" for stem in C_SOURCES.get(name, []))],
        depends=[path.as_posix() for path in Path("csrc").glob("*.h")],
        include_dirs=["csrc", numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        libraries=[] if WINDOWS else ["m", "pthread"],
        extra_compile_args=[] if WINDOWS else flags,
    )


declare_blas_integer()
modules = [
    extension(".".join(path.with_suffix("").parts[1:]), path.as_posix())
    for path in sorted(Path("src").rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(
        [*modules, extension(SHARED, f"{GENERATED.as_posix()}/_cython_support.c")],
        build_dir=str(GENERATED),
        include_path=["src", str(GENERATED)],
        # A worker that is not forked would run this script again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
            "freethreading_compatible": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
