/* Loads, stores and loops, for any vector width and either type of entry.
 *
 * Each kernels_*.c defines LANES, TARGET, the type `vec` of doubles and its operations,
 * and YWLCG_SINGLE if the vectors hold floats. Loads and stores touch `count` <= LANES elements,
 * and a load fills the rest with zeros. Comparisons give a `mask`. `choose(mask, a, b)` is a where
 * the mask is set and b elsewhere; `unless(mask, v)` is 0 where it is set and v elsewhere.
 * `maximum` and `minimum` give their second argument if either is NaN.
 */
#ifndef YWLCG_VECTOR_LOOPS_H
#define YWLCG_VECTOR_LOOPS_H

#include <float.h>

/* `as_stored` is what a load would give after a store. */
#ifdef YWLCG_SINGLE
#define load(from, i, count) load_floats((const float *)(from) + (i), count)
#define store(to, i, v, count) store_floats((float *)(to) + (i), v, count)
#define as_stored to_single
#define in_range(b) minimum(splat(FLT_MAX), b)
#define LEAST_ENTRY FLT_MIN
#else
#define load(from, i, count) load_doubles((const double *)(from) + (i), count)
#define store(to, i, v, count) store_doubles((double *)(to) + (i), v, count)
#define as_stored(v) (v)
#define in_range(b) (b)
#define LEAST_ENTRY DBL_MIN
#endif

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

/* The body is also expanded for each value of `boxed`, so that a run without a box pays nothing. */
#define FOR_EACH_VECTOR_IN(box, ...)          \
    do {                                      \
        if (box.lower) {                      \
            const int boxed = 1;              \
            FOR_EACH_VECTOR(__VA_ARGS__);     \
        } else {                              \
            const int boxed = 0;              \
            FOR_EACH_VECTOR(__VA_ARGS__);     \
        }                                     \
    } while (0)

TARGET static inline double sum_of_lanes(vec v)
{
    double lanes[LANES], total = 0.0;
    store_doubles(lanes, v, LANES);
    for (int i = 0; i < LANES; i++) total += lanes[i];
    return total;
}

TARGET static inline double largest_of_lanes(vec v, double largest)
{
    double lanes[LANES];
    store_doubles(lanes, v, LANES);
    for (int i = 0; i < LANES; i++) largest = lanes[i] > largest ? lanes[i] : largest;
    return largest;
}

/* x + step d, rounded to the type in which the objective receives it. */
TARGET static inline vec moved(double step, vec d, vec x)
{
    return as_stored(mul_add(splat(step), d, x));
}

#endif
