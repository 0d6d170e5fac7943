"""What the automatic `memory` and `predict` come to, and the storage that a run then needs.

`variables` counts over all ranks, so that every rank reaches the same answer.
"""

from libc.math cimport floor, fmin

from .records cimport AUTOMATIC, FULL, THE_CALLER

cdef double AUTO_BYTES = 2.0 ** 30
cdef double FEWEST_PAIRS = 3
cdef double PAIRS_PER_VARIABLE = 3  # more would only repeat directions
cdef double SMALL_PROBLEM = 100     # up to here, many pairs cost little and span much of the space
cdef double LARGE_PROBLEM = 20000   # from here, the pairs leave the cache and cost their bytes


cdef bint predicts(const Settings* settings) noexcept nogil:
    if settings.differenced != THE_CALLER:
        return False
    if settings.predict == AUTOMATIC:
        return settings.memory != 0 and not settings.paper
    return settings.predict


cdef Py_ssize_t automatic_pairs(double variables, Precision precision) noexcept nogil:
    if variables <= SMALL_PROBLEM:
        return <Py_ssize_t>fmin(20, PAIRS_PER_VARIABLE * variables)
    if variables < LARGE_PROBLEM:
        return 10
    cdef double room = AUTO_BYTES / variables - 2 * precision.bytes  # less B and the spare x
    cdef double pairs = fmin(floor(room / (2 * sizeof(float))), 5)
    return <Py_ssize_t>pairs if pairs >= FEWEST_PAIRS else 0


cdef Storage storage_with(const Settings* settings, Py_ssize_t pairs,
                          bint is_single) noexcept nogil:
    return Storage(pairs=pairs, is_single=is_single and pairs > 0,
                   has_spare_x=pairs > 0 or settings.memory == FULL or predicts(settings))


cdef Storage wanted_storage(const Settings* settings, double variables,
                            Precision precision) noexcept nogil:
    cdef Py_ssize_t pairs = 0 if settings.memory == FULL else settings.memory
    if pairs == AUTOMATIC:
        pairs = automatic_pairs(variables, precision)
    return storage_with(settings, pairs, precision.is_single or variables >= LARGE_PROBLEM)


cdef bint reduce_storage(Storage* storage, const Settings* settings) noexcept nogil:
    """RAM is short: drop something that the caller did not ask for. False if there is nothing."""
    if storage.pairs > 0 and settings.memory == AUTOMATIC:
        storage[0] = storage_with(settings, 0, False)
    elif storage.pairs == 0 and storage.has_spare_x and settings.predict == AUTOMATIC:
        storage.has_spare_x = False
    else:
        return False
    return True
