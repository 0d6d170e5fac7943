/* The kernels of kernels.h, written once for any vector width and either type of entry.
 *
 * The including file defines TABLE, and all that vector_loops.h needs.
 */
#include "box_body.h"
#include "vector_loops.h"

TARGET static void move(ptrdiff_t n, ywlcg_box box, double step, const void *x, const void *d,
                        void *out)
{
    FOR_EACH_VECTOR_IN(box,
        vec x_new = moved(step, load(d, i, count), load(x, i, count));
        store(out, i, boxed ? clip(limits_at(box, i, count), x_new) : x_new, count);
    );
}

TARGET static void update_direction(ptrdiff_t n, ywlcg_box box, ywlcg_direction_update by,
                                    const void *g, const void *p, const void *p_old, void *x,
                                    void *d, void *x_trial, double *totals)
{
    direction_sums sums = no_direction_sums();
    FOR_EACH_VECTOR_IN(box,
        limits in = boxed ? limits_at(box, i, count) : no_limits();
        vec d_old = load(d, i, count);
        vec p_new = load(p, i, count);
        vec x_new = moved(by.taken, d_old, load(x, i, count));
        if (boxed && moves_on_limit(in, x_new, d_old)) {
            x_new = clip(in, x_new);
            d_old = unless(has_stopped(in, x_new, d_old), d_old);
        }
        vec minus_y = sub(load(p_old, i, count), p_new);
        vec d_new = as_stored(
            sub(mul_add(splat(by.theta), minus_y, mul(splat(by.beta), d_old)), p_new));
        if (boxed) d_new = project_direction(in, x_new, load(g, i, count), d_new, &sums);
        vec trial = moved(by.first, d_new, x_new);
        store(x, i, x_new, count);
        store(d, i, d_new, count);
        store(x_trial, i, boxed ? clip(in, trial) : trial, count);
    );
    if (box.lower) total_direction(sums, totals);
}

typedef struct {
    vec gg, gy, yy, largest;
} change;

TARGET static inline void add_change(change *c, vec g, vec y)
{
    c->gg = mul_add(g, g, c->gg);
    c->gy = mul_add(g, y, c->gy);
    c->yy = mul_add(y, y, c->yy);
    c->largest = maximum(magnitude(g), c->largest);
}

TARGET static inline void total_change(change c, double *totals)
{
    totals[YWLCG_GG] += sum_of_lanes(c.gg);
    totals[YWLCG_GY] += sum_of_lanes(c.gy);
    totals[YWLCG_YY] += sum_of_lanes(c.yy);
    totals[YWLCG_LARGEST] = largest_of_lanes(c.largest, totals[YWLCG_LARGEST]);
}

TARGET static void measure(ptrdiff_t n, ywlcg_box box, ywlcg_point at, const void *g_new,
                           const void *g, void *copy, double *totals)
{
    const vec zero = splat(0.0);
    change c = {zero, zero, zero, zero};
    arrivals arrived = {zero, zero, zero, zero, zero};
    vec gd = zero, dd = zero, old_gd = zero;
    FOR_EACH_VECTOR_IN(box,
        vec g_i = load(g_new, i, count);
        vec g_old = load(g, i, count);
        vec d_i = load(at.d, i, count);
        vec y_i = sub(g_i, g_old);
        if (copy) store(copy, i, g_i, count);
        if (boxed) {
            limits in = limits_at(box, i, count);
            vec x = load(at.x, i, count), unclipped = moved(at.step, d_i, x);
            mask active = is_active(in, unclipped, g_i), is_on = is_on_limit(in, unclipped);
            if (moves_on_limit(in, unclipped, d_i)) {
                advance a = advance_by(in, x, at.step, d_i);
                active = is_active(in, a.x, g_i);
                add_arrivals(&arrived, a, d_i, g_old, g_i, unless(active, y_i));
                d_i = unless(a.has_stopped, d_i);
                is_on = a.has_stopped;
            }
            g_i = unless(active, g_i);
            y_i = unless(active, y_i);
            old_gd = mul_add(unless(is_on, g_old), d_i, old_gd);
        }
        gd = mul_add(g_i, d_i, gd);
        dd = mul_add(d_i, d_i, dd);
        add_change(&c, g_i, y_i);
    );
    total_change(c, totals);
    totals[YWLCG_GD] += sum_of_lanes(gd);
    totals[YWLCG_DD] += sum_of_lanes(dd);
    if (box.lower) total_step(arrived, splat(at.step), old_gd, gd, dd, totals);
}

TARGET static void interpolate(ptrdiff_t n, ywlcg_box box, ywlcg_point at, double ratio,
                               const void *g_far, const void *g, void *g_new, double *totals)
{
    const vec zero = splat(0.0);
    change c = {zero, zero, zero, zero};
    FOR_EACH_VECTOR_IN(box,
        vec g_old = load(g, i, count);
        vec rise = sub(load(g_far, i, count), g_old);
        vec g_i = as_stored(mul_add(splat(ratio), boxed ? finite_part(rise) : rise, g_old));
        vec y_i = sub(g_i, g_old);
        store(g_new, i, g_i, count);
        if (boxed) {
            mask active = is_active_at(box, at, i, count, g_i);
            g_i = unless(active, g_i);
            y_i = unless(active, y_i);
        }
        add_change(&c, g_i, y_i);
    );
    total_change(c, totals);
}

TARGET static void project(ptrdiff_t n, ywlcg_box box, ywlcg_point at, const void *g, void *out)
{
    FOR_EACH_VECTOR(
        vec g_i = load(g, i, count);
        store(out, i, unless(is_active_at(box, at, i, count, g_i), g_i), count);
    );
}

/* Keeps the zeros that pad a short vector, and an underflowed diagonal, from giving 0/0. */
TARGET static inline vec divisor(vec b) { return maximum(splat(LEAST_ENTRY), b); }

#define ROW float
#define load_row load_floats
#define store_row store_floats
#define NAMED(name) name##_single
#include "pair_kernels_body.h"

#ifdef YWLCG_SINGLE
const ywlcg_kernels TABLE(_single) = {
    move, update_direction, measure, interpolate, project,
    {{NULL, NULL, NULL}, {record_pair_single, apply_diagonal_single, finish_direction_single}},
};
#else
#define ROW double
#define load_row load_doubles
#define store_row store_doubles
#define NAMED(name) name##_double
#include "pair_kernels_body.h"

const ywlcg_kernels TABLE(_double) = {
    move, update_direction, measure, interpolate, project,
    {{record_pair_double, apply_diagonal_double, finish_direction_double},
     {record_pair_single, apply_diagonal_single, finish_direction_single}},
};
#endif
