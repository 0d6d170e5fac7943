"""Chooses the back end of the vector passes: at import, or as YWLCG_BACKEND says."""

import os


cdef extern from "kernels.h":
    const Kernels* ywlcg_find_kernels(const char* name)


cdef const Kernels* kernels = NULL
cdef const Kernels* portable = ywlcg_find_kernels("portable")
cdef str name_in_use = "blas"


cdef const Kernels* chosen_kernels() noexcept nogil:
    return kernels


cdef const Kernels* portable_kernels() noexcept nogil:
    return portable


def available():
    """Name the back ends that this processor can run, fastest first."""
    fused = [
        name for name in ("avx512", "avx2", "portable") if ywlcg_find_kernels(name.encode()) != NULL
    ]
    return [*fused, "blas"]


def in_use():
    return name_in_use


def select(str name):
    """Use this back end in solvers made from now on."""
    global kernels, name_in_use
    if name not in available():
        raise ValueError(
            f"YWLCG_BACKEND must be one of {', '.join(available())} on this processor, "
            f"got {name!r}"
        )
    kernels = ywlcg_find_kernels(name.encode())
    name_in_use = name


select(os.environ.get("YWLCG_BACKEND", "").lower() or available()[0])
