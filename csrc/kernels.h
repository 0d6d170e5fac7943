/* Fused vector kernels. Each reads and writes every vector once; none needs aligned input.
 * A table of kernels takes vectors of doubles, or of floats. All arithmetic is in double. */
#ifndef YWLCG_KERNELS_H
#define YWLCG_KERNELS_H

#include <stddef.h>

#if defined(__x86_64__) || defined(_M_X64)
#define YWLCG_X86 1
#endif

/* Limits on x, or NULL for none. A kernel's comment gives its work without them. With them:
 * - every x that it writes is clipped;
 * - a variable is active if it lies on a limit that -g does not point away from, and g and y count
 *   as 0 there;
 * - a variable has stopped if its move has reached a limit, and the old d counts as 0 there;
 * - a new d is 0 where a variable is active or would leave the box. */
typedef struct {
    const void *lower, *upper;
} ywlcg_box;

/* Where a kernel adds the totals of a new gradient, with y = g_new - g and the step s. */
enum {
    YWLCG_GD, YWLCG_GG, YWLCG_GY, YWLCG_YY, /* g_new'd, g_new'g_new, g_new'y, y'y */
    YWLCG_DD,                               /* d'd, including the variables that have stopped */
    YWLCG_STOPPED,                          /* box only: d'd over the stopped variables */
    YWLCG_OLD_GS, YWLCG_GS,                 /* box only: g's, g_new's, including active variables */
    YWLCG_SY, YWLCG_SS,                     /* box only: s'y, s's */
    YWLCG_LARGEST                           /* max|g_new| */
};

/* Where a kernel adds the totals of a new direction. */
enum {
    YWLCG_LENGTH2,  /* d'd */
    YWLCG_SLOPE,    /* box only: g'd */
    YWLCG_SOONEST,  /* box only: 1 / the step at which the first variable stops */
    YWLCG_LATEST    /* box only: the step at which the last variable stops */
};

enum { YWLCG_MOST_PAIRS = 32 }; /* the most L-BFGS pairs that a fused kernel can take */

/* The L-BFGS pairs, as rows that start `stride` entries apart.
 * The newest rows times their scales are s and y. */
typedef struct {
    void *steps;   /* S */
    void *changes; /* Y */
    int is_single; /* the entries are floats, not doubles */
    ptrdiff_t stride, count, newest;
    double step_scale, change_scale;
} ywlcg_pairs;

/* The coefficients of apply_diagonal. */
typedef struct {
    double scale, sbs, sy, keep;
} ywlcg_update;

/* The coefficients of update_direction. */
typedef struct {
    double taken, beta, theta, first;
} ywlcg_direction_update;

/* The point x + step d, at which a gradient was evaluated. */
typedef struct {
    const void *x, *d;
    double step;
} ywlcg_point;

typedef struct {
    /* x += taken d; s = taken d; y = g - g_old; totals += (sum y^2 / b, sum b s^2, S'g).
     * In a box, S'y follows those totals, and the projected g is left in d. */
    void (*record_pair)(ptrdiff_t n, ywlcg_box box, ywlcg_pairs pairs, double taken, void *d,
                        const void *g, const void *g_old, const void *b, void *x,
                        double *totals);

    /* b = scale b max(1 - b s^2 / sbs, keep) + y^2 / sy; q = g + Y weights; r = q / b;
     * totals += (q'r, Y'r). r may be g. */
    void (*apply_diagonal)(ptrdiff_t n, ywlcg_pairs pairs, ywlcg_update update,
                           const double *weights, const void *g, void *b, void *r,
                           double *totals);

    /* d = -(d + S weights); x_trial = x + d. Accumulates the totals of d. */
    void (*finish_direction)(ptrdiff_t n, ywlcg_box box, ywlcg_pairs pairs, const double *weights,
                             const void *g, const void *x, void *d, void *x_trial,
                             double *totals);
} ywlcg_pair_kernels;

typedef struct {
    /* out = x + step d; out may be x. Every kernel rounds this sum in the same way. */
    void (*move)(ptrdiff_t n, ywlcg_box box, double step, const void *x, const void *d,
                 void *out);

    /* x += taken d; d = -p + beta d - theta (p - p_old); x_trial = x + first d.
     * In a box, it reads g and accumulates the totals of d. */
    void (*update_direction)(ptrdiff_t n, ywlcg_box box, ywlcg_direction_update by, const void *g,
                             const void *p, const void *p_old, void *x, void *d, void *x_trial,
                             double *totals);

    /* Accumulates the totals of g_new, and copies it to `copy` unless that is NULL. */
    void (*measure)(ptrdiff_t n, ywlcg_box box, ywlcg_point at, const void *g_new,
                    const void *g, void *copy, double *totals);

    /* g_new = g + ratio (g_far - g); g_new may be g_far.
     * Accumulates those totals of g_new that involve neither d nor s. */
    void (*interpolate)(ptrdiff_t n, ywlcg_box box, ywlcg_point at, double ratio,
                        const void *g_far, const void *g, void *g_new, double *totals);

    /* out = g, with 0 for the active variables; out may be g. The box must not be NULL. */
    void (*project)(ptrdiff_t n, ywlcg_box box, ywlcg_point at, const void *g, void *out);

    /* Indexed by the pairs' is_single. Vectors of floats need pairs of floats. */
    ywlcg_pair_kernels for_pairs[2];
} ywlcg_kernels;

/* The kernels for "avx512", "avx2" or "portable"; NULL if this processor cannot run them. */
const ywlcg_kernels *ywlcg_find_kernels(const char *name, int is_single);

#endif
