/* Fused vector kernels. Each reads and writes every vector once; none needs aligned input. */
#ifndef YWLCG_KERNELS_H
#define YWLCG_KERNELS_H

#include <stddef.h>

#if defined(__x86_64__) || defined(_M_X64)
#define YWLCG_X86 1
#endif

/* With y = g_new - g: the places of g_new'd, g_new'g_new, g_new'y, y'y, d'd and max|g_new|. */
enum { YWLCG_GD, YWLCG_GG, YWLCG_GY, YWLCG_YY, YWLCG_DD, YWLCG_LARGEST };

enum { YWLCG_MOST_PAIRS = 32 }; /* that a kernel can take */

/* The step pairs, as rows that start `stride` apart. The newest rows times their scales are s and y. */
typedef struct {
    void *steps;   /* S */
    void *changes; /* Y */
    int is_single; /* the entries are floats, not doubles */
    ptrdiff_t stride, count, newest;
    double step_scale, change_scale;
} ywlcg_pairs;

typedef struct {
    double scale, sbs, sy, keep;
} ywlcg_update;

typedef struct {
    /* x += taken d; s = taken d; y = g - g_old; totals += (sum y^2 / b, sum b s^2, S'g). */
    void (*record_pair)(ptrdiff_t n, ywlcg_pairs pairs, double taken, const double *d,
                        const double *g, const double *g_old, const double *b, double *x,
                        double *totals);

    /* b = scale b max(1 - b s^2 / sbs, keep) + y^2 / sy; q = g + Y weights; r = q / b;
     * totals += (q'r, Y'r). */
    void (*apply_diagonal)(ptrdiff_t n, ywlcg_pairs pairs, ywlcg_update update,
                           const double *weights, const double *g, double *b, double *r,
                           double *totals);

    /* d = -(d + S weights); x_trial = x + d. Returns d'd. */
    double (*finish_direction)(ptrdiff_t n, ywlcg_pairs pairs, const double *weights,
                               const double *x, double *d, double *x_trial);
} ywlcg_pair_kernels;

typedef struct {
    /* out = x + step d; out may be x. Every kernel rounds this sum in the same way. */
    void (*move)(ptrdiff_t n, double step, const double *x, const double *d, double *out);

    /* x += taken d; d = -p + beta d - theta (p - p_old); x_trial = x + first d. */
    void (*turn)(ptrdiff_t n, double taken, double beta, double theta, double first,
                 const double *p, const double *p_old, double *x, double *d, double *x_trial);

    /* Accumulates the six totals above, and copies g_new to `copy` unless that is NULL. */
    void (*measure)(ptrdiff_t n, const double *g_new, const double *g, const double *d,
                    double *copy, double *totals);

    /* g_new = g + ratio (g_far - g), which may be g_far; accumulates the totals without d. */
    void (*interpolate)(ptrdiff_t n, double ratio, const double *g_far, const double *g,
                        double *g_new, double *totals);

    ywlcg_pair_kernels for_pairs[2]; /* indexed by is_single */
} ywlcg_kernels;

/* The kernels for "avx512", "avx2" or "portable"; NULL if this processor cannot run them. */
const ywlcg_kernels *ywlcg_find_kernels(const char *name);

#endif
