/* The kernels of kernels.h, written once for any vector width.
 *
 * The including file defines LANES, TARGET, TABLE, the type `vec` and its operations.
 * `load` and `store` touch `count` <= LANES elements, and `load` fills the rest with zeros.
 * `load_floats` and `store_floats` convert as well.
 */
#include <float.h>

/* The body is expanded twice so that `count` is a constant in the main loop. */
#define FOR_EACH_VECTOR(...)                  \
    do {                                      \
        ptrdiff_t i = 0;                      \
        for (; i + LANES <= n; i += LANES) {  \
            const int count = LANES;          \
            __VA_ARGS__                       \
        }                                     \
        if (i < n) {                          \
            const int count = (int)(n - i);   \
            __VA_ARGS__                       \
        }                                     \
    } while (0)

TARGET static inline double sum_of_lanes(vec v)
{
    double lanes[LANES], total = 0.0;
    store(lanes, v, LANES);
    for (int i = 0; i < LANES; i++) total += lanes[i];
    return total;
}

TARGET static inline double largest_of_lanes(vec v, double largest)
{
    double lanes[LANES];
    store(lanes, v, LANES);
    for (int i = 0; i < LANES; i++) largest = lanes[i] > largest ? lanes[i] : largest;
    return largest;
}

TARGET static void move(ptrdiff_t n, double step, const double *x, const double *d, double *out)
{
    FOR_EACH_VECTOR(
        store(out + i, mul_add(splat(step), load(d + i, count), load(x + i, count)), count);
    );
}

TARGET static void turn(ptrdiff_t n, double taken, double beta, double theta, double first,
                        const double *p, const double *p_old, double *x, double *d,
                        double *x_trial)
{
    FOR_EACH_VECTOR(
        vec d_old = load(d + i, count);
        vec p_new = load(p + i, count);
        vec x_new = mul_add(splat(taken), d_old, load(x + i, count));
        vec minus_y = sub(load(p_old + i, count), p_new);
        vec d_new = sub(mul_add(splat(theta), minus_y, mul(splat(beta), d_old)), p_new);
        store(x + i, x_new, count);
        store(d + i, d_new, count);
        store(x_trial + i, mul_add(splat(first), d_new, x_new), count);
    );
}

TARGET static void measure(ptrdiff_t n, const double *g_new, const double *g, const double *d,
                           double *copy, double *totals)
{
    vec gd = splat(0.0), gg = gd, gy = gd, yy = gd, dd = gd, largest = gd;
    FOR_EACH_VECTOR(
        vec g_i = load(g_new + i, count);
        vec d_i = load(d + i, count);
        vec y_i = sub(g_i, load(g + i, count));
        if (copy) store(copy + i, g_i, count);
        gd = mul_add(g_i, d_i, gd);
        gg = mul_add(g_i, g_i, gg);
        gy = mul_add(g_i, y_i, gy);
        yy = mul_add(y_i, y_i, yy);
        dd = mul_add(d_i, d_i, dd);
        largest = maximum(magnitude(g_i), largest);
    );
    totals[YWLCG_GD] += sum_of_lanes(gd);
    totals[YWLCG_GG] += sum_of_lanes(gg);
    totals[YWLCG_GY] += sum_of_lanes(gy);
    totals[YWLCG_YY] += sum_of_lanes(yy);
    totals[YWLCG_DD] += sum_of_lanes(dd);
    totals[YWLCG_LARGEST] = largest_of_lanes(largest, totals[YWLCG_LARGEST]);
}

TARGET static void interpolate(ptrdiff_t n, double ratio, const double *g_far, const double *g,
                               double *g_new, double *totals)
{
    vec gg = splat(0.0), gy = gg, yy = gg, largest = gg;
    FOR_EACH_VECTOR(
        vec g_old = load(g + i, count);
        vec g_i = mul_add(splat(ratio), sub(load(g_far + i, count), g_old), g_old);
        vec y_i = sub(g_i, g_old);
        store(g_new + i, g_i, count);
        gg = mul_add(g_i, g_i, gg);
        gy = mul_add(g_i, y_i, gy);
        yy = mul_add(y_i, y_i, yy);
        largest = maximum(magnitude(g_i), largest);
    );
    totals[YWLCG_GG] += sum_of_lanes(gg);
    totals[YWLCG_GY] += sum_of_lanes(gy);
    totals[YWLCG_YY] += sum_of_lanes(yy);
    totals[YWLCG_LARGEST] = largest_of_lanes(largest, totals[YWLCG_LARGEST]);
}

/* Keeps the zeros that pad a short vector, and an underflowed diagonal, from giving 0/0. */
TARGET static inline vec divisor(vec b) { return maximum(splat(DBL_MIN), b); }

#define ENTRY double
#define load_entries load
#define store_entries store
#define NAMED(name) name##_double
#include "pair_kernels_body.h"

#define ENTRY float
#define load_entries load_floats
#define store_entries store_floats
#define NAMED(name) name##_single
#include "pair_kernels_body.h"

const ywlcg_kernels TABLE = {
    move, turn, measure, interpolate,
    {{record_pair_double, apply_diagonal_double, finish_direction_double},
     {record_pair_single, apply_diagonal_single, finish_direction_single}},
};
