cimport numpy as cnp

from .._vectors.entries cimport Entries, Vector


cdef inline object owner_of(Vector vector):
    """The array that owns a working vector's memory. Every view of that memory refers to it."""
    return vector.base.base


cdef inline cnp.ndarray view_of(object owner, void* data, cnp.ndarray like):
    """An array on `data`, with the shape and type of `like`, that keeps `owner` alive."""
    cdef cnp.ndarray view = cnp.PyArray_SimpleNewFromData(
        cnp.PyArray_NDIM(like), cnp.PyArray_DIMS(like), cnp.PyArray_TYPE(like), data)
    cnp.set_array_base(view, owner)
    return view


cdef inline cnp.ndarray empty_like(cnp.ndarray like):
    return cnp.PyArray_EMPTY(
        cnp.PyArray_NDIM(like), cnp.PyArray_DIMS(like), cnp.PyArray_TYPE(like), False)


cdef inline bint is_laid_out_like(object array, cnp.ndarray like):
    return (cnp.PyArray_CheckExact(array)
            and cnp.PyArray_TYPE(array) == cnp.PyArray_TYPE(like)
            and cnp.PyArray_ISCARRAY_RO(array)
            and cnp.PyArray_SAMESHAPE(array, like))


cdef inline bint is_self_contained(object array):
    return cnp.PyArray_CHKFLAGS(array, cnp.NPY_ARRAY_OWNDATA | cnp.NPY_ARRAY_WRITEABLE)


cdef inline void* data_of(object array):
    return cnp.PyArray_DATA(array)


cdef inline bint holds_floats(object array):
    return cnp.PyArray_TYPE(array) in (cnp.NPY_FLOAT, cnp.NPY_CFLOAT)


cdef inline Entries entries_of(object array):
    return Entries(data_of(array), holds_floats(array))


cdef inline object as_array(Vector vector):
    """A flat view of the vector, as reals."""
    return vector.base.reshape(-1).view(f"f{vector.shape[1]}")


cdef inline Vector as_vector(object array):
    """A Vector on the array's memory. NumPy makes the owner of that memory the view's base."""
    return array.reshape(-1).view("u1").reshape(-1, 4 if holds_floats(array) else 8)
