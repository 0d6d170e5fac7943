"""Chooses the back end of the vector passes: at import, or as YWLCG_BACKEND says."""

import os


cdef extern from "kernels.h":
    const Kernels* ywlcg_find_kernels(const char* name, bint is_single)


ctypedef const Kernels* Table

# Indexed by is_single.
cdef Table[2] kernels, portable
portable[0], portable[1] = find("portable", False), find("portable", True)
cdef str name_in_use = "blas"


cdef Table find(str name, bint is_single):
    return ywlcg_find_kernels(name.encode(), is_single)


cdef const Kernels* chosen_kernels(bint is_single) noexcept nogil:
    return kernels[is_single]


cdef const Kernels* portable_kernels(bint is_single) noexcept nogil:
    return portable[is_single]


def available():
    """Name the back ends that this processor can run, fastest first."""
    return [name for name in ("avx512", "avx2", "portable") if find(name, False) != NULL] + ["blas"]


def in_use():
    return name_in_use


def select(str name):
    """Use this back end in solvers made from now on."""
    global name_in_use
    if name not in available():
        raise ValueError(
            f"YWLCG_BACKEND must be one of {', '.join(available())} on this processor, "
            f"got {name!r}"
        )
    kernels[0], kernels[1] = find(name, False), find(name, True)
    name_in_use = name


select(os.environ.get("YWLCG_BACKEND", "").lower() or available()[0])
