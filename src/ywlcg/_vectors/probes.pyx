"""Passes that compare each entry of g with its own change under a small move of every variable.

The move is kept in d, so a probe is a trial like any other and needs no storage. A run makes a
handful, so they are plain loops.

A variable that g presses against a limit is held: it passes, and stays where it is. Its entry of d
points out of the box, and only keeps a scale for it. No other move reaches a limit.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, isfinite, isinf, sqrt
from libc.stdint cimport uint32_t, uint64_t

from .box cimport Range
from .entries cimport at, get, of, put
from .sweep cimport Block, Task

cdef double MOST_SHRINKAGE = 1e-8
cdef double PINNED = 1e-16
cdef double UNEVEN = 100
cdef double AMPLE_ROOM = 1e3  # times a move, for the wider probes that may follow it


cdef struct Entry:
    double x
    double g  # all four are magnitudes
    double u
    double y
    bint has_passed  # an earlier probe
    bint is_held     # then g, u and y are 0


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


cdef inline double as_made(Probes p, double x, double move) noexcept nogil:
    """What the rounding of x leaves of a move."""
    return (<double><float>(x + move) if p.vectors.sweep.precision.is_single else x + move) - x


cdef inline double room_for(Probes p, Py_ssize_t i, double move) noexcept nogil:
    cdef Range limits = p.vectors.box.range(i)
    return of(p.vectors.x, i) - limits.lower if move < 0 else limits.upper - of(p.vectors.x, i)


cdef inline bint is_held(Probes p, Py_ssize_t i) noexcept nogil:
    cdef double g = of(p.vectors.g, i)
    return p.vectors.box.is_on and room_for(p, i, -g) == 0 and (g != 0 or room_for(p, i, -1) == 0)


cdef inline Entry entry(Probes p, Py_ssize_t i) noexcept nogil:
    cdef double x = of(p.vectors.x, i), g = of(p.vectors.g, i), d = of(p.vectors.d, i)
    if is_held(p, i):
        return Entry(x=fabs(x), g=0, u=0, y=0, has_passed=True, is_held=True)
    return Entry(x=fabs(x), g=fabs(g), u=fabs(as_made(p, x, p.step * d)),
                 y=fabs(get(p.g_probe, i) - g), has_passed=is_marked(p, d), is_held=False)


cdef inline bint is_idle(Entry e) noexcept nogil:
    return e.g == 0 == e.y and not e.is_held


cdef inline double scatter(Py_ssize_t i) noexcept nogil:
    """A fixed number in [-1, 1) for each place, with no pattern that a grid could match."""
    cdef uint64_t bits = <uint64_t>(i + 1) * <uint64_t>0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 29)) * <uint64_t>0xD6E8FEB86659FD93ULL
    return <double>(bits >> 11) / 4503599627370496.0 - 1


cdef inline double within_box(Probes p, Py_ssize_t i, double move) noexcept nogil:
    """Turn back from a limit that is near, and go at most halfway to one."""
    cdef double ahead = room_for(p, i, move), behind = room_for(p, i, -move)
    if ahead < AMPLE_ROOM * fabs(move) and behind > ahead:
        move, ahead = -move, behind
    return copysign(min(fabs(move), ahead / 2), move)


cdef inline void add_move(Probes p, Py_ssize_t i, double move, double* totals) noexcept nogil:
    if move != 0:
        totals[0] += of(p.vectors.g, i) * move
        totals[1] += move * move
        totals[2] += fabs(of(p.vectors.g, i) * of(p.vectors.x, i))
        totals[5] = max(totals[5], fabs(move / of(p.vectors.x, i)))
    if move != 0 and p.vectors.box.is_on:
        totals[3] = max(totals[3], fabs(move) / room_for(p, i, move))
        totals[4] = max(totals[4], fabs(move) / room_for(p, i, -move))


cdef inline void set_move(Probes p, Py_ssize_t i, double move, double* totals,
                          bint has_passed=False) noexcept nogil:
    if is_held(p, i):
        put(at(p.vectors.d, i), 0, copysign(move, -of(p.vectors.g, i)))
        totals[4] = INFINITY if room_for(p, i, of(p.vectors.g, i)) > 0 else totals[4]
        return
    if p.vectors.box.is_on:
        move = within_box(p, i, move)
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
    cdef double gain
    for i in range(block.start, block.start + block.count):
        e = entry(p, i)
        if e.is_held:
            continue
        gain = e.g * (e.g / e.y * e.u) if e.y > 0 else 0
        totals[0] += e.u * e.y
        totals[1] += 1
        totals[2] += gain
        totals[3] = max(totals[3], gain)
        totals[4] = max(totals[4], 1 / max(e.u * e.y, 1e-300))


cdef inline bint is_close(Probes p, Entry e, double energy) noexcept nogil:
    """`energy` is that of a move which would give y_i with every other variable held still."""
    cdef const Tolerance* t = &p.tolerance
    cdef double ratio = e.g / e.y, gain = ratio * ratio * energy, distance = ratio * energy / e.y
    return (gain <= t.gain or distance <= t.rounding * max(e.x, p.next_to_zero * t.length)
            or (gain <= t.vanished_gain and distance <= t.closeness * max(e.x, t.length)))


cdef inline bint passes(Probes p, Entry e) noexcept nogil:
    """One probe is enough. Among many variables, some y_i of each probe cancel by chance."""
    # Other variables move y_i too, by Cauchy-Schwarz no more than their energy allows.
    return e.g == 0 or e.has_passed or (
        e.y >= p.tolerance.growth * e.g and e.u * e.y >= p.tolerance.energy
        and is_close(p, e, max(e.u * e.y, p.mean_energy)))


cdef void count_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entry e
    for i in range(block.start, block.start + block.count):
        e = entry(p, i)
        totals[0] += not passes(p, e)
        totals[1] += e.y > 0 and not e.has_passed and not is_close(p, e, e.u * e.y)
        totals[2] += (e.g > 0 or e.y > 0) and UNEVEN * e.u * e.y < p.mean_energy
        totals[3] += is_idle(e)


cdef void resize_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entry e
    cdef double factor, move
    for i in range(block.start, block.start + block.count):
        e, move = entry(p, i), p.step * of(p.vectors.d, i)
        factor = 1
        if e.y > 0:
            factor = min(max(sqrt(p.target / (fabs(move) * e.y)), MOST_SHRINKAGE), p.share)
            if p.holds and e.g / e.y * fabs(move) <= p.tolerance.rounding * e.x:
                factor *= PINNED
        elif e.g > 0:
            factor = min(1e3, p.share)
        elif e.is_held:  # Cauchy-Schwarz bounds its curvature by how it answers the others
            e.y = fabs(get(p.g_probe, i) - of(p.vectors.g, i))
            if e.y > 0:
                factor = min(sqrt(p.target) * sqrt(p.mean_energy) / (fabs(move) * e.y), 1)
        set_move(p, i, copysign(in_range(p, factor * fabs(move)), move), totals, passes(p, e))


cdef void idle_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef Entry e
    for i in range(block.start, block.start + block.count):
        e = entry(p, i)
        set_move(p, i, scatter(i) * p.share * max(e.x, p.target) if is_idle(e) else 0, totals)


cdef void held_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double x, g, size, least = max(1e5 * DBL_EPSILON, 100 * p.vectors.sweep.precision.epsilon)
    for i in range(block.start, block.start + block.count):
        x, g, size = of(p.vectors.x, i), of(p.vectors.g, i), 0
        if is_held(p, i) and isfinite(g):
            size = min(p.rise / fabs(g), p.share * max(fabs(x), p.target))
            size = min(max(size, least * fabs(x)), room_for(p, i, g) / 2)
        put(at(p.vectors.d, i), 0, as_made(p, x, copysign(size, g)))
        add_move(p, i, of(p.vectors.d, i), totals)


cdef void outwards_block(Probes p, Block block, double* totals) noexcept nogil:
    cdef Py_ssize_t i
    cdef double x
    for i in range(block.start, block.start + block.count):
        x = of(p.vectors.x, i)
        set_move(p, i, x if isinf(room_for(p, i, x)) and not passes(p, entry(p, i)) else 0, totals)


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
    cdef double* totals = total(p, task, 3, 3)
    cdef double epsilon = p.vectors.sweep.precision.epsilon
    return Aim(slope=totals[0], length=sqrt(totals[1]), grain=epsilon * totals[2],
               places=totals[5] / epsilon, room=1 / totals[3], room_behind=1 / totals[4])


@cython.final
cdef class Probes:
    def __init__(self, Best best):
        self.vectors, self.best = best.vectors, best
        is_single = self.vectors.sweep.precision.is_single
        self.most_move, self.next_to_zero = (1e36, 1e-30) if is_single else (1e150, 1e-40)

    cdef Aim aim(self, double share, double length) noexcept nogil:
        """Send each variable downhill by about this share of |x_i|, or of `length` at 0."""
        self.share, self.target = share, length
        return take_aim(self, <Task>aim_block)

    cdef void take(self, double step, bint is_best) noexcept nogil:
        """Take the trial at `step` as the latest probe, for the passes below."""
        self.step, self.g_probe = step, self.best.latest_gradient(is_best)

    cdef Response weigh(self) noexcept nogil:
        cdef double* totals = total(self, <Task>weigh_block, 3, 2)
        self.mean_energy = totals[0] / max(totals[1], 1)
        return Response(count=totals[1], energy=totals[0], mean_energy=self.mean_energy,
                        gain=totals[2], top_gain=totals[3], least_energy=1 / totals[4])

    cdef Census count(self, Tolerance tolerance) noexcept nogil:
        self.tolerance = tolerance
        cdef double* totals = total(self, <Task>count_block, 4)
        return Census(failing=totals[0], beyond_doubt=totals[1], uneven=totals[2], idle=totals[3])

    cdef Aim resize(self, double energy, double most_growth, bint holds) noexcept nogil:
        """Give every variable a move of this energy: a step of Sinkhorn's scaling.

        With `holds`, give next to none to those that are within rounding of their place.
        """
        self.target, self.share, self.holds = energy, most_growth, holds
        return take_aim(self, <Task>resize_block)

    cdef Aim aim_at_idle(self, double share, double length) noexcept nogil:
        self.share, self.target = share, length
        return take_aim(self, <Task>idle_block)

    cdef Aim aim_at_held(self, double rise, double share, double length) noexcept nogil:
        """Send each held variable into the box, far enough for f to rise this much if g is right.

        None goes beyond this share of |x_i| or `length`.
        """
        self.rise, self.share, self.target = rise, share, length
        return take_aim(self, <Task>held_block)

    cdef Aim aim_outwards(self) noexcept nogil:
        """d_i = x_i for the variables that failed the latest count and meet no limit."""
        return take_aim(self, <Task>outwards_block)

    cdef void scale_pairs(self, PairStore pairs, double energy) noexcept nogil:
        """Set B to the curvatures at which each move in d has this energy."""
        self.out, self.target, self.inverts = at(pairs.diagonal, 0), energy, True
        self.vectors.sweep.run(<Task>scales_block, self)

    cdef void scale_metric(self, Preconditioner metric, double energy) noexcept nogil:
        """Set H to their inverses. It takes the best point's vector, so that a run stays at six."""
        self.out, self.target, self.inverts = at(self.best.g, 0), energy, False
        self.vectors.sweep.run(<Task>scales_block, self)
        metric.diagonal, self.best.is_lent, self.best.may_set_aside = self.out, True, False
