"""Any Clang can act as clang-cl, which defines _MSC_VER and __clang__ but not __GNUC__."""

import shutil
import subprocess

import pytest
from support import ROOT

CLANG = shutil.which("clang")
# All that the kernels need of Microsoft's C library, which other systems lack.
STAND_INS = {
    "math.h": "double fabs(double);",
    "string.h": "int strcmp(const char *, const char *);",
    "stdlib.h": "#include <stddef.h>\nvoid *malloc(size_t); void free(void *);",
    "malloc.h": "void *_aligned_malloc(size_t, size_t); void _aligned_free(void *);",
    "setjmp.h": "typedef int jmp_buf[64];",
}


@pytest.mark.skipif(not (CLANG and (ROOT / "csrc").exists()), reason="needs clang and csrc/")
@pytest.mark.parametrize(
    "stem", ["dispatch", *(c.stem for c in (ROOT / "csrc").glob("kernels*.c"))]
)
def test_clang_cl_compiles_the_kernels_without_a_flag_for_avx(stem, tmp_path):
    for name, text in STAND_INS.items():
        (tmp_path / name).write_text(text + "\n")
    clang_cl = [CLANG, "--driver-mode=cl", "--target=x86_64-pc-windows-msvc"]
    flags = ["/c", "/O2", "/W3", "/WX", f"/imsvc{tmp_path}"]
    source = ROOT / "csrc" / f"{stem}.c"
    done = subprocess.run(
        [*clang_cl, *flags, "--", source], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
