"""Newton's step by linear conjugate gradients, where a probe multiplies the Hessian by a vector.

The probes are far longer than the step, so this sees a valley that the rounding of x, or the noise
of g, hides from a line search. It serves small problems, so its loops are plain.
"""

cimport cython
from libc.math cimport INFINITY, fabs, fmax, sqrt

from .backend cimport Turn
from .entries cimport at, get, of, put
from .probes cimport as_made, is_active, room_for
from .sweep cimport new_table

cdef double ROOM = 20     # times a variable's move: more than any probe takes
cdef double FLAT = 1e-20  # a curvature that is only rounding, where the diagonal is 1


# The last three are in units of the first, in which the diagonal of the Hessian is about 1.
cdef struct Unknown:
    double move       # at an energy of 1
    double free_move  # the same, or 0 for a variable that is too near a bound to be probed
    double residual
    double direction
    double step


cdef inline Unknown* unknown(Newton t, Py_ssize_t i) noexcept nogil:
    return <Unknown*>&t.table[i, 0]


cdef inline double total(Newton t, double value) noexcept nogil:
    cdef double[2] totals = [value, 0]
    t.vectors.sweep.combine(totals, 1, 0)
    return totals[0]


cdef double length_of_direction(Newton t) noexcept nogil:
    cdef Py_ssize_t i
    cdef double squares = 0
    for i in range(t.vectors.sweep.n):
        squares += unknown(t, i).direction ** 2
    return sqrt(total(t, squares))


cdef inline double change_of_gradient(Newton t, Py_ssize_t i) noexcept nogil:
    cdef double move = unknown(t, i).free_move
    return (get(t.probes.g_probe, i) - of(t.vectors.g, i)) * move if move else 0


@cython.final
cdef class Newton:
    def __init__(self, Probes probes):
        self.probes, self.vectors = probes, probes.vectors
        self.table = new_table(max(self.vectors.sweep.n, 1), sizeof(Unknown) // sizeof(double))
        self.uphill = self.vectors.sweep.new_vector()

    cdef double begin(self, double energy, double* residual) noexcept nogil:
        """Each move in d has this energy. Return the decrement of the variables left out."""
        cdef Py_ssize_t i
        cdef Unknown* u
        cdef double length, move, r, squares = 0, left_out = 0
        for i in range(self.vectors.sweep.n):
            u, length = unknown(self, i), fabs(of(self.vectors.d, i))
            move = length / sqrt(energy)
            r = 0 if is_active(self.probes, i) else -of(self.vectors.g, i) * move
            if min(room_for(self.vectors, i, -1), room_for(self.vectors, i, 1)) < ROOM * length:
                u[0] = Unknown(move=move, free_move=0, residual=0, direction=0, step=r)
                left_out += r * r
            else:
                u[0] = Unknown(move=move, free_move=move, residual=r, direction=r, step=0)
                squares += r * r
        residual[0] = total(self, squares)
        return total(self, left_out)

    cdef Aim aim(self, double energy) noexcept nogil:
        """Set d to the direction, at this energy by the diagonal."""
        cdef Py_ssize_t i
        cdef double factor = sqrt(energy) / length_of_direction(self), squares = 0
        self.probes.leave_line()
        for i in range(self.vectors.sweep.n):
            put(at(self.vectors.d, i), 0,
                factor * unknown(self, i).direction * unknown(self, i).free_move)
            squares += of(self.vectors.d, i) ** 2
        return Aim(slope=0, length=sqrt(total(self, squares)), resolution=0, room=INFINITY)

    cdef double advance(self, double energy, double* residual) noexcept nogil:
        """One iteration, from the latest probe. Return what it adds to the Newton decrement."""
        cdef Py_ssize_t i, n = self.vectors.sweep.n
        cdef Unknown* u
        cdef double curvature = 0, squares = 0, before = residual[0]
        cdef double length = length_of_direction(self)
        cdef double step = self.probes.step * sqrt(energy) / length
        for i in range(n):
            curvature += unknown(self, i).direction * change_of_gradient(self, i) / step
        cdef double alpha = before / fmax(fabs(total(self, curvature)), FLAT * length ** 2)
        for i in range(n):
            u = unknown(self, i)
            u.step += alpha * u.direction
            u.residual -= alpha * change_of_gradient(self, i) / step
            squares += u.residual ** 2
        residual[0] = total(self, squares)
        for i in range(n):
            u = unknown(self, i)
            u.direction = u.residual + residual[0] / before * u.direction
        return alpha * before

    cdef void restore_moves(self, double energy) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.vectors.sweep.n):
            put(at(self.vectors.d, i), 0, unknown(self, i).move * sqrt(energy))

    cdef Aim aim_at_minimum(self) noexcept nogil:
        """Describe Newton's step, as far as x can take it."""
        cdef Py_ssize_t i
        cdef double step, slope = 0, squares = 0
        for i in range(self.vectors.sweep.n):
            step = as_made(self.probes, of(self.vectors.x, i),
                           unknown(self, i).step * unknown(self, i).move)
            put(at(self.uphill, i), 0, -step)
            slope += of(self.vectors.g, i) * step if step else 0
            squares += step * step
        slope = total(self, slope)
        return Aim(slope=slope, length=sqrt(total(self, squares)), resolution=0, room=INFINITY)

    cdef Heading set_out(self, double first) noexcept nogil:
        """Make that step the search direction, and place its first trial."""
        return self.vectors.turn(Turn(taken=0, beta=0, theta=0, first=first), at(self.uphill, 0),
                                 at(self.uphill, 0))
