import pytest
from support import SETTINGS

from ywlcg._vectors import backend as backends


@pytest.fixture(params=SETTINGS, ids=lambda options: ",".join(map(str, options.items())) or "auto")
def setting(request):
    """Each kind of inverse Hessian, as options of minimize."""
    return request.param


@pytest.fixture(params=["avx512", "avx2", "portable", "blas"])
def backend(request):
    if request.param not in backends.available():
        pytest.skip(f"this processor lacks {request.param}")
    before = backends.in_use()
    backends.select(request.param)
    yield request.param
    backends.select(before)
