"""f and g of the 52 problems, each in O(n). Comments count from 1, as the formulas do."""

from cpython.pycapsule cimport PyCapsule_New, PyCapsule_SetContext
from libc.math cimport cos, sin
from libc.stdint cimport intptr_t
from libc.string cimport memset

from . cimport _terms as terms
from ._terms cimport Single, Term

ctypedef double (*Formula)(intptr_t n, const double* x, double* g, void* data) noexcept nogil
ctypedef Single (*SingleTerm)(double x, double i) noexcept nogil
ctypedef Term (*PairTerm)(double a, double b) noexcept nogil

cdef const char* SIGNATURE = "double (intptr_t, double const *, double *, void *)"


cdef double singles(intptr_t n, const double* x, double* g, void* term) noexcept nogil:
    cdef double f = 0
    cdef Single t
    cdef intptr_t i
    for i in range(n):
        t = (<SingleTerm>term)(x[i], i + 1)
        f += t.f
        g[i] = t.dx
    return f


cdef double pairs(intptr_t n, const double* x, double* g, void* term) noexcept nogil:
    cdef double f = 0
    cdef Term t
    cdef intptr_t i
    for i in range(0, n - 1, 2):
        t = (<PairTerm>term)(x[i], x[i + 1])
        f += t.f
        g[i], g[i + 1] = t.da, t.db
    return f


cdef double chain(intptr_t n, const double* x, double* g, void* term) noexcept nogil:
    cdef double f = 0, carried = 0
    cdef Term t
    cdef intptr_t i
    for i in range(n - 1):
        t = (<PairTerm>term)(x[i], x[i + 1])
        f += t.f
        g[i], carried = carried + t.da, t.db
    g[n - 1] = carried
    return f


cdef double trigonometric(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, shared = 0, total = 0, r, sine
    cdef intptr_t i
    for i in range(n):
        g[i] = cos(x[i])
        shared += 1 - g[i]
    for i in range(n):
        sine = sin(x[i])
        r = shared + (i + 1) * (1 - g[i]) - sine
        f += r * r
        total += r
        g[i] = 2 * r * ((i + 1) * sine - g[i])
    for i in range(n):
        g[i] += 2 * total * sin(x[i])
    return f


cdef double wood(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, a, b, c, d, r, s
    cdef intptr_t i
    for i in range(0, n - 3, 4):
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        r, s = a * a - b, c * c - d
        f += (100 * r * r + (a - 1) * (a - 1) + 90 * s * s + (c - 1) * (c - 1)
              + 10.1 * ((b - 1) * (b - 1) + (d - 1) * (d - 1)) + 19.8 * (b - 1) * (d - 1))
        g[i] = 400 * a * r + 2 * (a - 1)
        g[i + 1] = -200 * r + 20.2 * (b - 1) + 19.8 * (d - 1)
        g[i + 2] = 360 * c * s + 2 * (c - 1)
        g[i + 3] = -180 * s + 20.2 * (d - 1) + 19.8 * (b - 1)
    return f


cdef double sum_of_squares(intptr_t n, const double* x) noexcept nogil:
    cdef double total = 0
    cdef intptr_t i
    for i in range(n):
        total += x[i] * x[i]
    return total


cdef double qp1(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double penalty = sum_of_squares(n, x) - 0.5, f = 0, r
    cdef intptr_t i
    for i in range(n):
        r = x[i] * x[i] - 2 if i < n - 1 else 0
        f += r * r
        g[i] = 4 * x[i] * (r + penalty)
    return f + penalty * penalty


cdef double qp2(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double penalty = sum_of_squares(n, x) - 100, f = 0, r
    cdef intptr_t i
    for i in range(n):
        r = x[i] * x[i] - sin(x[i]) if i < n - 1 else 0
        f += r * r
        g[i] = 2 * r * (2 * x[i] - cos(x[i])) + 4 * x[i] * penalty
    return f + penalty * penalty


cdef double qf2(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, r
    cdef intptr_t i
    for i in range(n):
        r = x[i] * x[i] - 1
        f += (i + 1) * r * r
        g[i] = 2 * (i + 1) * x[i] * r
    g[n - 1] -= 1
    return f / 2 - x[n - 1]


cdef double bdqrtic(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, last = x[n - 1], total = 0, r, s
    cdef intptr_t i, k
    memset(g, 0, n * sizeof(double))
    for i in range(n - 4):
        r, s = 3 - 4 * x[i], 5 * last * last
        for k in range(4):
            s += (k + 1) * x[i + k] * x[i + k]
        f += r * r + s * s
        total += s
        g[i] -= 8 * r
        for k in range(4):
            g[i + k] += 4 * (k + 1) * x[i + k] * s
    g[n - 1] += 20 * last * total
    return f


cdef double arwhead(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, g_last = 0
    cdef Term t
    cdef intptr_t i
    for i in range(n - 1):
        t = terms.engval1(x[i], x[n - 1])
        f += t.f
        g[i] = t.da
        g_last += t.db
    g[n - 1] = g_last
    return f


cdef double nondia(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, total = 0, r
    cdef intptr_t i
    for i in range(n - 1):
        r = x[0] - x[i] * x[i]
        f += r * r
        total += r
        g[i] = -400 * x[i] * r
    g[n - 1] = 0
    g[0] += 2 * (x[0] - 1) + 200 * total
    return (x[0] - 1) * (x[0] - 1) + 100 * f


cdef double dqdrtic(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, weight
    cdef intptr_t i
    for i in range(n):
        weight = (i < n - 2) + 100 * (1 <= i < n - 1) + 100 * (i >= 2)
        f += weight * x[i] * x[i]
        g[i] = 2 * weight * x[i]
    return f


cdef double eg2(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, total = 0, last = x[n - 1], angle, cosine
    cdef intptr_t i
    for i in range(n - 1):
        angle = x[0] + x[i] * x[i] - 1
        cosine = cos(angle)
        f += sin(angle)
        total += cosine
        g[i] = 2 * x[i] * cosine
    g[0] += total
    g[n - 1] = last * cos(last * last)
    return f + sin(last * last) / 2


cdef struct Dixmaan:
    double beta
    double gamma  # and delta, which equals it
    int power     # k1 and k4; k2 = k3 = 0


cdef inline double ramp(intptr_t i, intptr_t n, int power) noexcept nogil:
    cdef double t = (i + 1.0) / n
    return 1 if power == 0 else t if power == 1 else t * t


cdef double dixmaan(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef Dixmaan c = (<Dixmaan*>data)[0]
    cdef double f = 0, a, b, r, weight
    cdef intptr_t m = n // 3, i
    for i in range(n):
        weight = ramp(i, n, c.power)
        f += weight * x[i] * x[i]
        g[i] = 2 * weight * x[i]
    for i in range(n - 1 if c.beta else 0):
        a, b = x[i], x[i + 1]
        r = b + b * b
        f += c.beta * a * a * r * r
        g[i] += 2 * c.beta * a * r * r
        g[i + 1] += 2 * c.beta * a * a * r * (1 + 2 * b)
    for i in range(2 * m):
        a, b = x[i], x[i + m]
        r = c.gamma * a * b * b * b
        f += r * a * b
        g[i] += 2 * r * b
        g[i + m] += 4 * r * a
    for i in range(m):
        weight = c.gamma * ramp(i, n, c.power)
        f += weight * x[i] * x[i + 2 * m]
        g[i] += weight * x[i + 2 * m]
        g[i + 2 * m] += weight * x[i]
    return 1 + f


cdef double running_sums(intptr_t n, const double* x, double* g, double diagonal,
                         double coupling) noexcept nogil:
    """sum (diagonal i x_i^2 + coupling S_i^2), with S_i = x_1 + ... + x_i."""
    cdef double f = 0, running = 0, tail = 0
    cdef intptr_t i
    for i in range(n):
        running += x[i]
        f += diagonal * (i + 1) * x[i] * x[i] + coupling * running * running
        g[i] = running
    for i in range(n - 1, -1, -1):
        tail += g[i]
        g[i] = 2 * diagonal * (i + 1) * x[i] + 2 * coupling * tail
    return f


cdef double ppq1(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = running_sums(n, x, g, 1, 0.01)
    g[0] += 2 * x[0]
    return f + x[0] * x[0]


cdef double ppq2(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    """A stand-in: no published definition of problem 52 is known."""
    return running_sums(n, x, g, 0.01, 1)


cdef double broyden(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    """Andrei's form, whose first residual lacks the classical -2 x_2 + 1."""
    cdef double r = (3 - 2 * x[0]) * x[0], f = r * r, carried = 0
    cdef intptr_t i
    g[0] = 2 * r * (3 - 4 * x[0])
    for i in range(1, n):
        r = (3 - 2 * x[i]) * x[i] - x[i - 1] - (2 * x[i + 1] if i < n - 1 else 0) + 1
        f += r * r
        g[i - 1] -= 2 * r
        g[i], carried = carried + 2 * r * (3 - 4 * x[i]), -4 * r
    return f


cdef double edensch(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    return 16 + chain(n, x, g, <void*>terms.edensch)


cdef double liarwhd(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = 0, total = 0, r
    cdef intptr_t i
    for i in range(n):
        r = x[i] * x[i] - x[0]
        f += 4 * r * r + (x[i] - 1) * (x[i] - 1)
        total += r
        g[i] = 16 * x[i] * r + 2 * (x[i] - 1)
    g[0] -= 8 * total
    return f


cdef double dixon3dq(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double f = chain(n, x, g, <void*>terms.squared_difference)
    cdef double first = x[0] - 1, last = x[n - 1] - 1
    g[0] += 2 * first
    g[n - 1] += 2 * last
    return first * first + f + last * last


cdef double sinquad(intptr_t n, const double* x, double* g, void* data) noexcept nogil:
    cdef double first = x[0], last = x[n - 1], u = first - 1, s = last * last - first * first
    cdef double f = u * u * u * u + s * s, total = s, g_last = 4 * last * s, r, cosine
    cdef intptr_t i
    for i in range(1, n - 1):
        r, cosine = sin(x[i] - last) - first * first + x[i] * x[i], cos(x[i] - last)
        f += r * r
        total += r
        g[i] = 2 * r * (cosine + 2 * x[i])
        g_last -= 2 * r * cosine
    g[0], g[n - 1] = 4 * u * u * u - 4 * first * total, g_last
    return f


cdef object capsule(Formula formula, void* data=NULL):
    wrapped = PyCapsule_New(<void*>formula, SIGNATURE, NULL)
    PyCapsule_SetContext(wrapped, data)
    return wrapped


cdef Dixmaan[12] DIXMAAN


cdef object dixmaan_capsule(str letter):
    """The formula for DIXMAAN A to L, which combine four sets of weights with three powers."""
    cdef int index = ord(letter) - ord("A")
    DIXMAAN[index] = Dixmaan(beta=(0, 0.0625, 0.125, 0.26)[index % 4],
                             gamma=(0.125, 0.0625, 0.125, 0.26)[index % 4], power=index // 4)
    return capsule(dixmaan, &DIXMAAN[index])


# The formulas, by the paper's problem numbers.
CAPSULES = {
    1: capsule(pairs, <void*>terms.freudenstein_roth),
    2: capsule(trigonometric),
    3: capsule(pairs, <void*>terms.rosenbrock),
    4: capsule(pairs, <void*>terms.beale),
    5: capsule(singles, <void*>terms.raydan1),
    6: capsule(singles, <void*>terms.raydan2),
    7: capsule(singles, <void*>terms.diagonal1),
    8: capsule(singles, <void*>terms.diagonal3),
    9: capsule(singles, <void*>terms.hager),
    10: capsule(chain, <void*>terms.tridiagonal1),
    11: capsule(pairs, <void*>terms.tridiagonal1),
    12: capsule(pairs, <void*>terms.three_exponentials),
    13: capsule(pairs, <void*>terms.diagonal4),
    14: capsule(singles, <void*>terms.diagonal5),
    15: capsule(pairs, <void*>terms.himmelblau),
    16: capsule(chain, <void*>terms.psc1),
    17: capsule(pairs, <void*>terms.psc1),
    18: capsule(pairs, <void*>terms.bd1),
    19: capsule(pairs, <void*>terms.maratos),
    20: capsule(pairs, <void*>terms.cliff),
    21: capsule(wood),
    22: capsule(qp1),
    23: capsule(qp2),
    24: capsule(qf2),
    25: capsule(pairs, <void*>terms.ep1),
    26: capsule(chain, <void*>terms.tridiagonal2),
    27: capsule(bdqrtic),
    28: capsule(arwhead),
    29: capsule(nondia),
    30: capsule(dqdrtic),
    31: capsule(eg2),
    35: capsule(ppq1),
    36: capsule(broyden),
    37: capsule(edensch),
    38: capsule(liarwhd),
    39: capsule(singles, <void*>terms.diagonal6),
    40: capsule(dixon3dq),
    49: capsule(chain, <void*>terms.engval1),
    50: capsule(pairs, <void*>terms.denschnb),
    51: capsule(sinquad),
    52: capsule(ppq2),
    **{number: dixmaan_capsule(letter)
       for number, letter in zip((32, 33, 34, *range(41, 49)), "ABCFGHIJKLD")},
}
