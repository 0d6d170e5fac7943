"""Passes that compare each entry of g with its own change under a small move of every variable.

The move is kept in d, so a probe is a trial like any other and needs no storage. A run makes a
handful, so they are plain loops.

An active variable, which g presses against a bound, passes and stays where it is. Its entry of d
points out of the box, and only keeps a scale for it. No other move reaches a bound.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, isinf, sqrt
from libc.stdint cimport uint32_t, uint64_t

from .box cimport Range
from .entries cimport at, get, of, put
from .precision cimport LAST_PLACES
from .sweep cimport Block, Task

cdef double MOST_SHRINKAGE = 1e-8
cdef double AMPLE_ROOM = 1e3  # times a move, for the wider probes that may follow it


cdef struct Entry:
    double x
    double g  # all four are magnitudes
    double u
    double y
    bint has_passed  # an earlier probe
    bint is_active   # then g, u and y are 0


cdef struct Grade:
    double growth
    double decrement
    double step


# The last bit of a move is of no account, so it records whether the variable has passed.
cdef union DoubleMove:
    double value
    uint64_t bits


cdef union SingleMove:
    float value
    uint32_t bits


cdef inline double marked(Probes p, double move, bint has_passed) noexcept nogil:
    if p.vectors.sweep.precision.is_single:
        return SingleMove(bits=SingleMove(value=move).bits >> 1 << 1 | has_passed).value
    return DoubleMove(bits=DoubleMove(value=move).bits >> 1 << 1 | has_passed).value


cdef inline bint is_marked(Probes p, double move) noexcept nogil:
    if p.vectors.sweep.precision.is_single:
        return SingleMove(value=move).bits & 1
    return DoubleMove(value=move).bits & 1


cdef double as_made(Probes p, double x, double move) noexcept nogil:
    """What the rounding of x leaves of a move."""
    return (<double><float>(x + move) if p.vectors.sweep.precision.is_single else x + move) - x


cdef inline double resolution(Probes p) noexcept nogil:
    return LAST_PLACES * p.vectors.sweep.precision.epsilon


cdef double room_for(Vectors v, Py_ssize_t i, double move) noexcept nogil:
    cdef Range limits = v.box.range(i)
    return of(v.x, i) - limits.lower if move < 0 else limits.upper - of(v.x, i)


cdef bint is_active(Probes p, Py_ssize_t i) noexcept nogil:
    """g presses the variable against a bound, or one is so near that it makes no difference."""
    if not p.vectors.box.is_on:
        return False
    cdef double g = of(p.vectors.g, i), room = room_for(p.vectors, i, -g)
    if g == 0:
        return room == 0 == room_for(p.vectors, i, -1)
    return room <= max(p.slack / fabs(g), resolution(p) * fabs(of(p.vectors.x, i)))


cdef inline Entry entry(Probes p, Py_ssize_t i) noexcept nogil:
    cdef double x = of(p.vectors.x, i), g = of(p.vectors.g, i), d = of(p.vectors.d, i)
    if is_active(p, i):
        return Entry(x=fabs(x), g=0, u=0, y=0, has_passed=True, is_active=True)
    return Entry(x=fabs(x), g=fabs(g), u=fabs(as_made(p, x, p.step * d)),
                 y=fabs(get(p.g_probe, i) - g), has_passed=is_marked(p, d), is_active=False)


cdef inline bint is_idle(Probes p, Py_ssize_t i) noexcept nogil:
    """By g, f would not notice a move to 0, and the probe has not seen it curve up."""
    cdef double g = of(p.vectors.g, i)
    return (fabs(g * of(p.vectors.x, i)) <= p.slack
            and (get(p.g_probe, i) - g) * of(p.vectors.d, i) <= 0 and not is_active(p, i))


cdef inline Grade grade(Probes p, Entry e) noexcept nogil:
    """Other variables move y_i too, by Cauchy-Schwarz no more than their energy allows."""
    cdef const Criteria* c = &p.criteria
    if e.g == 0:
        return Grade(growth=INFINITY, decrement=0, step=0)
    cdef Grade own = Grade(growth=0, decrement=INFINITY, step=INFINITY)
    cdef double energy = max(e.u * e.y, p.mean_energy), ratio = e.g / e.y
    if e.y > 0:
        own = Grade(growth=e.y / e.g if e.u * e.y >= c.energy else 0,
                    decrement=ratio * ratio * energy,
                    step=ratio * energy / e.y / max(e.x, c.length))
    if e.has_passed:
        return Grade(growth=max(own.growth, c.growth), decrement=min(own.decrement, c.decrement),
                     step=min(own.step, c.step))
    return own


cdef inline bint passes(Probes p, Entry e) noexcept nogil:
    cdef Grade own = grade(p, e)
    return (own.growth >= p.criteria.growth and own.decrement <= p.criteria.decrement
            and own.step <= p.criteria.step)


cdef inline double scatter(Py_ssize_t i) noexcept nogil:
    """A fixed number in [-1, 1) for each place, with no pattern that a grid could match."""
    cdef uint64_t bits = <uint64_t>(i + 1) * <uint64_t>0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 29)) * <uint64_t>0xD6E8FEB86659FD93ULL
    return <double>(bits >> 11) / 4503599627370496.0 - 1


cdef inline double within_box(Vectors v, Py_ssize_t i, double move) noexcept nogil:
    """Turn back from a bound that is near, and go at most halfway to one."""
    cdef double ahead = room_for(v, i, move), behind = room_for(v, i, -move)
    if ahead < AMPLE_ROOM * fabs(move) and behind > ahead:
        move, ahead = -move, behind
    return copysign(min(fabs(move), ahead / 2), move)


cdef inline void add_move(Probes p, Py_ssize_t i, double move, double* totals) noexcept nogil:
    if move != 0:
        totals[0] += of(p.vectors.g, i) * move
        totals[1] += move * move
        totals[2] += fabs(of(p.vectors.g, i) * of(p.vectors.x, i))
    if move != 0 and p.vectors.box.is_on:
        totals[3] = max(totals[3], fabs(move) / room_for(p.vectors, i, move))


cdef inline void set_move(Probes p, Py_ssize_t i, double move, double* totals,
                          bint has_passed=False) noexcept nogil:
    if is_active(p, i):
        put(at(p.vectors.d, i), 0, copysign(move, -of(p.vectors.g, i)))
        return
    if p.vectors.box.is_on:
        move = within_box(p.vectors, i, move)
    put(at(p.vectors.d, i), 0, marked(p, move, has_passed))
    add_move(p, i, move, totals)


cdef inline double in_range(Probes p, double size) noexcept nogil:
    return min(max(size, 1 / p.most_move), p.most_move)


cdef void aim_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double size, random
    for i in range(block.start, block.start + block.count):
        random = scatter(i)
        size = fabs(of(p.vectors.x, i))
        size = max(size, p.target * (p.next_to_zero if size > 0 else 1))
        size *= p.share * (0.5 + fabs(random))
        set_move(p, i, copysign(in_range(p, size), -of(p.vectors.g, i) or random), totals)


cdef void weigh_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entry e
    cdef double decrement
    for i in range(block.start, block.start + block.count):
        e = entry(p, i)
        decrement = e.g * (e.g / e.y * e.u) if e.y > 0 else 0
        totals[0] += e.u * e.y
        totals[1] += not e.is_active
        totals[2] += e.u * e.u if e.y > 0 else 0
        totals[3] += decrement
        totals[4] = max(totals[4], decrement)
        totals[5] = max(totals[5], decrement / e.g / max(e.x, p.target) if decrement else 0)


cdef void size_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entry e
    for i in range(block.start, block.start + block.count):
        e = entry(p, i)
        if e.y > 0 < p.mean_energy:
            totals[0] += e.x * e.y / max(e.u * e.y, p.mean_energy) * e.x * e.y


cdef void count_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entry e
    cdef Grade own
    for i in range(block.start, block.start + block.count):
        e = entry(p, i)
        own = grade(p, e)
        totals[0] += (e.g > 0 or e.y > 0) and UNEVEN * e.u * e.y < p.mean_energy or e.g > 0 == e.y
        totals[1] += is_idle(p, i)
        totals[2] = max(totals[2], 1 / own.growth)
        totals[3] = max(totals[3], own.decrement)
        totals[4] = max(totals[4], own.step)
        if e.y > 0 and not e.has_passed:
            totals[5] = max(totals[5], e.g * e.u / max(e.u * e.y, p.mean_energy) * e.g * e.u)


cdef void resize_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entry e
    cdef double factor, move
    for i in range(block.start, block.start + block.count):
        e, move = entry(p, i), p.step * of(p.vectors.d, i)
        factor = 1
        if e.y > 0:
            factor = min(max(sqrt(p.target / (fabs(move) * e.y)), MOST_SHRINKAGE), p.share)
        elif e.g > 0:
            factor = min(1e3, p.share)
        elif e.is_active:  # Cauchy-Schwarz bounds its curvature by how it answers the others
            e.y = fabs(get(p.g_probe, i) - of(p.vectors.g, i))
            if e.y > 0:
                factor = min(sqrt(p.target) * sqrt(p.mean_energy) / (fabs(move) * e.y), 1)
        set_move(p, i, copysign(in_range(p, factor * fabs(move)), move), totals, passes(p, e))


cdef void idle_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double x, move
    for i in range(block.start, block.start + block.count):
        x, move = of(p.vectors.x, i), 0
        if is_idle(p, i):
            move = -x or scatter(i) * p.target
            move = move if room_for(p.vectors, i, move) > 0 else -move
            move = copysign(min(fabs(move), room_for(p.vectors, i, move)), move)
        put(at(p.vectors.d, i), 0, move)
        add_move(p, i, move, totals)


cdef void active_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double x, g, size, least = max(1e5 * DBL_EPSILON, 100 * p.vectors.sweep.precision.epsilon)
    for i in range(block.start, block.start + block.count):
        x, g, size = of(p.vectors.x, i), of(p.vectors.g, i), 0
        if is_active(p, i) and 0 < fabs(g) < INFINITY:
            size = min(p.target / fabs(g), p.share * max(fabs(x), p.criteria.length))
            size = min(max(size, least * fabs(x)), room_for(p.vectors, i, g) / AMPLE_ROOM)
        put(at(p.vectors.d, i), 0, as_made(p, x, copysign(size, g)))
        add_move(p, i, of(p.vectors.d, i), totals)


cdef void outward_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double x
    cdef bint moves
    for i in range(block.start, block.start + block.count):
        x = of(p.vectors.x, i)
        moves = isinf(room_for(p.vectors, i, x)) and (p.moves_all or not passes(p, entry(p, i)))
        set_move(p, i, x if moves else 0, totals)


cdef void scales_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double inverse_curvature
    for i in range(block.start, block.start + block.count):
        inverse_curvature = in_range(p, of(p.vectors.d, i) * of(p.vectors.d, i) / p.target)
        put(p.out, i, 1 / inverse_curvature if p.inverts else inverse_curvature)


cdef double* total(Probes p, Task task, Py_ssize_t sums, Py_ssize_t maxima=0) noexcept nogil:
    cdef double* totals = p.vectors.sweep.run(task, p, sums, maxima)
    p.vectors.sweep.combine(totals, sums, maxima)
    return totals


cdef Aim take_aim(Probes p, Task task) noexcept nogil:
    p.leave_line()
    cdef double* totals = total(p, task, 3, 1)
    return Aim(slope=totals[0], length=sqrt(totals[1]), room=0.5 / totals[3],
               resolution=p.vectors.sweep.precision.epsilon * totals[2])


@cython.final
cdef class Probes:
    def __init__(self, Best best):
        self.vectors, self.best = best.vectors, best
        is_single = self.vectors.sweep.precision.is_single
        self.most_move, self.next_to_zero = (1e36, 1e-30) if is_single else (1e150, 1e-40)

    cdef void stand_at(self, double f, double norm, double slack) noexcept nogil:
        self.f, self.norm, self.slack = f, norm, slack

    cdef void leave_line(self) noexcept nogil:
        """d is about to change, and the best point may lie on it."""
        self.best.leave_line(self.f, self.norm)

    cdef Aim aim(self, double share, double length) noexcept nogil:
        """Send each variable downhill by about this share of |x_i|, or of `length` at 0."""
        self.share, self.target = share, length
        return take_aim(self, <Task>aim_block)

    cdef void take(self, double step, bint is_best) noexcept nogil:
        """Take the trial at `step` as the latest probe, for the passes below."""
        self.step, self.g_probe = step, self.best.latest_gradient(is_best)

    cdef Response weigh(self, double length) noexcept nogil:
        """The size counts each variable as this long besides, at the softest curvature."""
        self.target = length
        cdef double* totals = total(self, <Task>weigh_block, 4, 2)
        self.mean_energy = totals[0] / max(totals[1], 1)
        cdef Response response = Response(
            count=totals[1], energy=totals[0], mean_energy=self.mean_energy, decrement=totals[3],
            top_decrement=totals[4], top_step=totals[5],
            size=totals[0] * (length / totals[2]) * length * totals[1] if totals[2] > 0 else 0)
        response.size += total(self, <Task>size_block, 1)[0]
        return response

    cdef Census count(self, Criteria criteria) noexcept nogil:
        self.criteria = criteria
        cdef double* totals = total(self, <Task>count_block, 2, 4)
        return Census(uneven=totals[0], idle=totals[1], growth=1 / totals[2], decrement=totals[3],
                      step=totals[4], least_decrement=totals[5])

    cdef Aim resize(self, Criteria criteria, double energy, double most_growth) noexcept nogil:
        """Give every variable a move of this energy: a step of Sinkhorn's scaling."""
        self.criteria, self.target, self.share = criteria, energy, most_growth
        return take_aim(self, <Task>resize_block)

    cdef Aim aim_at_idle(self, double length) noexcept nogil:
        """Send each idle variable to 0, or away from 0 by about this length."""
        self.target = length
        return take_aim(self, <Task>idle_block)

    cdef Aim aim_at_active(self, double rise, double share, double length) noexcept nogil:
        """Send each active variable into the box, far enough for f to rise this much if g is right.

        None goes beyond this share of |x_i| or `length`.
        """
        self.target, self.share, self.criteria.length = rise, share, length
        return take_aim(self, <Task>active_block)

    cdef Aim aim_outward(self, bint moves_all) noexcept nogil:
        """d_i = x_i where no bound is in the way, for all or those that failed the last count."""
        self.moves_all = moves_all
        return take_aim(self, <Task>outward_block)

    cdef void scale_pairs(self, PairStore pairs, double energy) noexcept nogil:
        """Set B to the curvatures at which each move in d has this energy."""
        self.out, self.target, self.inverts = at(pairs.diagonal, 0), energy, True
        self.vectors.sweep.run(<Task>scales_block, self)

    cdef void scale_preconditioner(self, Preconditioner h, double energy) noexcept nogil:
        """Set H to their inverses. It takes the best point's vector, so that a run stays at six."""
        self.out, self.target, self.inverts = at(self.best.g, 0), energy, False
        self.vectors.sweep.run(<Task>scales_block, self)
        h.diagonal, self.best.is_lent, self.best.may_set_aside = self.out, True, False
