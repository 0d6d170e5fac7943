/* Helpers for the kernels in a box, on one SIMD vector. kernels.h defines the terms. */
#include "vector_loops.h"

typedef struct {
    vec lower, upper;
} limits;

TARGET static inline limits limits_at(ywlcg_box box, ptrdiff_t i, int count)
{
    return (limits){load(box.lower, i, count), load(box.upper, i, count)};
}

TARGET static inline limits no_limits(void) { return (limits){splat(-DBL_MAX), splat(DBL_MAX)}; }

TARGET static inline vec clip(limits in, vec x) { return minimum(maximum(x, in.lower), in.upper); }

/* g, with 0 where it is not finite. An active slope may be infinite, as that of sqrt is at 0. */
TARGET static inline vec finite_part(vec g)
{
    return choose(at_most(magnitude(g), splat(DBL_MAX)), g, splat(0.0));
}

TARGET static inline mask is_on_limit(limits in, vec x)
{
    return either(at_most(x, in.lower), at_most(in.upper, x));
}

/* Few variables reach or leave a limit in any one step, so a branch on this is cheap. */
TARGET static inline int moves_on_limit(limits in, vec x, vec d)
{
    return is_any(both(is_on_limit(in, x), differs(d, splat(0.0))));
}

TARGET static inline mask has_stopped(limits in, vec x, vec d)
{
    return either(both(at_most(x, in.lower), at_most(d, splat(0.0))),
                  both(at_most(in.upper, x), at_most(splat(0.0), d)));
}

TARGET static inline mask is_active(limits in, vec x, vec g)
{
    return either(both(at_most(x, in.lower), at_most(splat(0.0), g)),
                  both(at_most(in.upper, x), at_most(g, splat(0.0))));
}

TARGET static inline mask is_active_at(ywlcg_box box, ywlcg_point at, ptrdiff_t i, int count, vec g)
{
    limits in = limits_at(box, i, count);
    vec x = moved(at.step, load(at.d, i, count), load(at.x, i, count));
    return is_active(in, clip(in, x), g);
}

typedef struct {
    vec x, s;
    mask has_stopped;
} advance;

/* Take a step in the box. s is exactly step d, unless a limit has cut it short. */
TARGET static inline advance advance_by(limits in, vec x, double step, vec d)
{
    advance a;
    a.x = moved(step, d, x);
    a.has_stopped = has_stopped(in, a.x, d);
    a.x = clip(in, a.x);
    a.s = choose(a.has_stopped, sub(a.x, x), mul(splat(step), d));
    return a;
}

/* Sums over the few variables that have reached a limit during a step. */
typedef struct {
    vec dd, old_gs, gs, sy, ss;
} arrivals;

TARGET static inline void add_arrivals(arrivals *sums, advance a, vec d, vec g_old, vec g, vec y)
{
    vec s = choose(a.has_stopped, a.s, splat(0.0));
    sums->dd = mul_add(choose(a.has_stopped, d, splat(0.0)), d, sums->dd);
    sums->old_gs = mul_add(finite_part(g_old), s, sums->old_gs);
    sums->gs = mul_add(finite_part(g), s, sums->gs);
    sums->sy = mul_add(y, s, sums->sy);
    sums->ss = mul_add(s, s, sums->ss);
}

/* Total the products with s. `sums` covers the variables that stopped. The others have s = step d,
 * so their part comes from the given products with d. */
TARGET static inline void total_step(arrivals sums, vec step, vec old_gd, vec gd, vec dd,
                                     double *totals)
{
    totals[YWLCG_DD] += sum_of_lanes(sums.dd);
    totals[YWLCG_STOPPED] += sum_of_lanes(sums.dd);
    totals[YWLCG_OLD_GS] += sum_of_lanes(mul_add(step, old_gd, sums.old_gs));
    totals[YWLCG_GS] += sum_of_lanes(mul_add(step, gd, sums.gs));
    totals[YWLCG_SY] += sum_of_lanes(mul_add(step, sub(gd, old_gd), sums.sy));
    totals[YWLCG_SS] += sum_of_lanes(mul_add(step, mul(step, dd), sums.ss));
}

/* Sums over a new direction. A variable's rate is 1 / the step at which it reaches a limit. */
typedef struct {
    vec length2, slope, top_rate, least_rate;
} direction_sums;

TARGET static inline direction_sums no_direction_sums(void)
{
    return (direction_sums){splat(0.0), splat(0.0), splat(0.0), splat(DBL_MAX)};
}

/* Zero d for each variable that is active or would leave the box, and add d to the sums. */
TARGET static inline vec project_direction(limits in, vec x, vec g, vec d, direction_sums *h)
{
    const vec zero = splat(0.0);
    mask active = is_active(in, x, g);
    d = unless(active, d);
    if (moves_on_limit(in, x, d)) d = unless(has_stopped(in, x, d), d);
    h->length2 = mul_add(d, d, h->length2);
    h->slope = mul_add(unless(active, g), d, h->slope);
    /* A variable that does not move has a rate of NaN, which the maximum and minimum ignore. */
    vec room = sub(choose(at_most(d, zero), in.lower, in.upper), x);
    vec rate = divide(d, unless(at_most(magnitude(d), zero), room));
    h->top_rate = maximum(rate, h->top_rate);
    h->least_rate = minimum(rate, h->least_rate);
    return d;
}

TARGET static inline void total_direction(direction_sums h, double *totals)
{
    totals[YWLCG_LENGTH2] += sum_of_lanes(h.length2);
    totals[YWLCG_SLOPE] += sum_of_lanes(h.slope);
    totals[YWLCG_SOONEST] = largest_of_lanes(h.top_rate, totals[YWLCG_SOONEST]);
    totals[YWLCG_LATEST] = largest_of_lanes(divide(splat(1.0), h.least_rate), totals[YWLCG_LATEST]);
}
