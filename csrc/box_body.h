/* What the kernels do in a box, on one vector of variables. kernels.h defines the terms. */

typedef struct {
    vec lower, upper;
} limits;

TARGET static inline limits limits_at(ywlcg_box box, ptrdiff_t i, int count)
{
    return (limits){load(box.lower + i, count), load(box.upper + i, count)};
}

TARGET static inline limits no_limits(void) { return (limits){splat(-DBL_MAX), splat(DBL_MAX)}; }

TARGET static inline vec clip(limits in, vec x) { return minimum(maximum(x, in.lower), in.upper); }

TARGET static inline vec unless(mask is_cut, vec v) { return choose(is_cut, splat(0.0), v); }

/* The slope of a held variable may be infinite, as that of a root is at 0. */
TARGET static inline vec finite_part(vec g)
{
    return choose(at_most(magnitude(g), splat(DBL_MAX)), g, splat(0.0));
}

TARGET static inline mask has_stopped(limits in, vec x, vec d)
{
    return either(both(at_most(x, in.lower), at_most(d, splat(0.0))),
                  both(at_most(in.upper, x), at_most(splat(0.0), d)));
}

TARGET static inline mask is_held(limits in, vec x, vec g)
{
    return either(both(at_most(x, in.lower), at_most(splat(0.0), g)),
                  both(at_most(in.upper, x), at_most(g, splat(0.0))));
}

TARGET static inline mask is_held_at(ywlcg_box box, ywlcg_point at, ptrdiff_t i, int count, vec g)
{
    limits in = limits_at(box, i, count);
    vec x = mul_add(splat(at.step), load(at.d + i, count), load(at.x + i, count));
    return is_held(in, clip(in, x), g);
}

typedef struct {
    vec x, s;
    mask has_stopped;
} advance;

/* s is free of the rounding of x, unless a limit has cut it short. */
TARGET static inline advance advance_by(limits in, vec x, double step, vec d)
{
    advance a;
    a.x = clip(in, mul_add(splat(step), d, x));
    a.has_stopped = has_stopped(in, a.x, d);
    a.s = choose(a.has_stopped, sub(a.x, x), mul(splat(step), d));
    return a;
}

/* A variable's rate is 1 / the step at which it stops. */
typedef struct {
    vec length2, slope, top_rate, least_rate;
} heading;

TARGET static inline heading no_heading(void)
{
    return (heading){splat(0.0), splat(0.0), splat(0.0), splat(DBL_MAX)};
}

TARGET static inline vec cut_down(limits in, vec x, vec g, vec d, heading *h)
{
    const vec zero = splat(0.0);
    mask is_still = either(either(is_held(in, x, g), has_stopped(in, x, d)),
                           at_most(magnitude(d), zero));
    vec room = choose(at_most(d, zero), sub(x, in.lower), sub(in.upper, x));
    vec rate = divide(magnitude(d), choose(is_still, splat(1.0), room));
    d = unless(is_still, d);
    h->length2 = mul_add(d, d, h->length2);
    h->slope = mul_add(unless(is_still, g), d, h->slope);
    h->top_rate = maximum(unless(is_still, rate), h->top_rate);
    h->least_rate = minimum(choose(is_still, splat(DBL_MAX), rate), h->least_rate);
    return d;
}

TARGET static inline void total_heading(heading h, double *totals)
{
    totals[YWLCG_LENGTH2] += sum_of_lanes(h.length2);
    totals[YWLCG_SLOPE] += sum_of_lanes(h.slope);
    totals[YWLCG_SOONEST] = largest_of_lanes(h.top_rate, totals[YWLCG_SOONEST]);
    totals[YWLCG_LATEST] = largest_of_lanes(divide(splat(1.0), h.least_rate), totals[YWLCG_LATEST]);
}
