# Arrays of doubles or of floats, behind one type. Numbers are read and written as doubles.

# A vector of either type, as one row of bytes per entry. It keeps its memory alive.
ctypedef unsigned char[:, ::1] Vector


# A pointer into an array, with the type of its entries.
cdef struct Entries:
    void* data
    bint is_single


cdef inline Entries doubles(const double* data) noexcept nogil:
    return Entries(<void*>data, False)


cdef inline Entries at(Vector vector, Py_ssize_t first) noexcept nogil:
    return Entries(&vector[first, 0], vector.shape[1] == sizeof(float))


cdef inline Py_ssize_t bytes_in(Entries entries, Py_ssize_t count) noexcept nogil:
    return count * <Py_ssize_t>(sizeof(float) if entries.is_single else sizeof(double))


cdef inline Entries past(Entries entries, Py_ssize_t count) noexcept nogil:
    return Entries(<char*>entries.data + bytes_in(entries, count), entries.is_single)


cdef inline double get(Entries entries, Py_ssize_t i) noexcept nogil:
    if entries.is_single:
        return (<float*>entries.data)[i]
    return (<double*>entries.data)[i]


cdef inline double of(Vector vector, Py_ssize_t i) noexcept nogil:
    return get(at(vector, i), 0)


cdef inline void put(Entries entries, Py_ssize_t i, double value) noexcept nogil:
    if entries.is_single:
        (<float*>entries.data)[i] = <float>value
    else:
        (<double*>entries.data)[i] = value


cdef inline void fill(Py_ssize_t n, double value, Entries out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        put(out, i, value)
