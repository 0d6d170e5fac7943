import ctypes

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import LowLevelCallable, optimize
from support import CENTRE, ORIGIN, assert_same_run, bowl

from ywlcg import Status, check_gradient, minimize

VECTOR = ctypes.POINTER(ctypes.c_double)
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_ssize_t, VECTOR, VECTOR, ctypes.c_void_p)
REFERENCE = minimize(bowl, ORIGIN, jac=True)


@PROTOTYPE
def through_ctypes(n, x, g, data):
    f, np.ctypeslib.as_array(g, (n,))[:] = bowl(np.ctypeslib.as_array(x, (n,)))
    return f + (ctypes.cast(data, VECTOR)[0] if data else 0)


def test_ctypes_with_and_without_user_data():
    assert_same_run(minimize(through_ctypes, ORIGIN), REFERENCE)
    offset = ctypes.c_double(5)
    fun = LowLevelCallable(through_ctypes, ctypes.cast(ctypes.pointer(offset), ctypes.c_void_p))
    assert_allclose(minimize(fun, ORIGIN).fun, 5)
    assert_allclose(optimize.minimize(fun, ORIGIN, method=minimize).fun, 5)


def test_cffi():
    ffi = pytest.importorskip("cffi").FFI()

    @ffi.callback("double (intptr_t, const double *, double *, void *)")
    def function(n, x, g, data):
        point, gradient = (np.frombuffer(ffi.buffer(v, 8 * n)) for v in (x, g))
        f, gradient[:] = ffi.from_handle(data)(point)
        return f

    assert_same_run(minimize(LowLevelCallable(function, ffi.new_handle(bowl)), ORIGIN), REFERENCE)


def test_numba_cfunc_and_njit():
    numba = pytest.importorskip("numba")

    @numba.cfunc("float64(intp, CPointer(float64), CPointer(float64), voidptr)")
    def distance(n, x, g, data):
        f = 0.0
        for i in range(n):
            g[i] = x[i] - CENTRE[i]
            f += g[i] ** 2 / 2
        return f

    assert_allclose(minimize(distance, ORIGIN).x, CENTRE)
    jitted = numba.njit(lambda x: (((x - 1) ** 2).sum(), 2 * (x - 1)))
    assert_allclose(minimize(jitted, ORIGIN, jac=True).x, 1)


def test_a_callback_sees_each_step_and_can_stop():
    def third(intermediate_result):
        if intermediate_result.nit == 3:
            raise StopIteration

    result = minimize(through_ctypes, ORIGIN, callback=third, trace=True, memory=5)
    assert (result.status, len(result.trace)) == (Status.STOPPED, 3)


def test_a_wrong_signature_shows_the_right_one():
    wrong = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, VECTOR)(lambda n, x: 0.0)
    with pytest.raises(ValueError, match=r"double \(intptr_t n.*got 'double \(int, double \*\)'"):
        minimize(LowLevelCallable(wrong), ORIGIN)
    with pytest.raises(ValueError, match="user_data"):
        minimize(through_ctypes, ORIGIN, args=(1,))


@pytest.mark.parametrize("value", [ctypes.c_double, ctypes.c_float])
def test_float_pointers_go_with_float32(value):
    floats = ctypes.POINTER(ctypes.c_float)

    @ctypes.CFUNCTYPE(value, ctypes.c_ssize_t, floats, floats, ctypes.c_void_p)
    def function(n, x, g, data):
        f, np.ctypeslib.as_array(g, (n,))[:] = bowl(np.ctypeslib.as_array(x, (n,)))
        return f + 3

    result = minimize(function, ORIGIN, dtype=np.float32)
    assert result.success
    assert_allclose([*result.x, result.fun], [*CENTRE, 3], atol=1e-5)
    assert check_gradient(function, ORIGIN, dtype=np.float32).ok
    with pytest.raises(ValueError, match=r"pass dtype=np\.float32"):
        minimize(function, ORIGIN)
    with pytest.raises(ValueError, match=r"const float \*x.*pass dtype=np\.float64"):
        minimize(through_ctypes, ORIGIN, dtype=np.float32)
