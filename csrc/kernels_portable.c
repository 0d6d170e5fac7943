/* GCC and Clang turn two-lane vectors into NEON or SSE2. Other compilers get scalar code. */
#include <math.h>
#include <stdint.h>

#include "kernels.h"

#define TARGET
#define TABLE(suffix) ywlcg_kernels_portable##suffix

#ifdef __GNUC__
#define LANES 2
typedef double vec __attribute__((vector_size(16)));
typedef int64_t mask __attribute__((vector_size(16)));

static inline vec splat(double value) { return (vec){value, value}; }
static inline vec magnitude(vec v) { return (vec)((mask)v & ~(mask)splat(-0.0)); }

/* Round to float through volatile memory, as GCC 12 would optimise the two conversions away. */
static inline vec to_single(vec v)
{
    volatile float first = (float)v[0], second = (float)v[1];
    return (vec){first, second};
}

static inline int is_any(mask m) { return (m[0] | m[1]) != 0; }

static inline vec choose(mask first, vec a, vec b)
{
    return (vec)((first & (mask)a) | (~first & (mask)b));
}

static inline vec load_doubles(const double *from, int count)
{
    return (vec){from[0], count == LANES ? from[1] : 0.0};
}

static inline void store_doubles(double *to, vec v, int count)
{
    to[0] = v[0];
    if (count == LANES) to[1] = v[1];
}

static inline vec load_floats(const float *from, int count)
{
    return (vec){from[0], count == LANES ? from[1] : 0.0f};
}

static inline void store_floats(float *to, vec v, int count)
{
    to[0] = (float)v[0];
    if (count == LANES) to[1] = (float)v[1];
}
#else
#define LANES 1
typedef double vec;
typedef int mask;

#define splat(value) (value)
#define magnitude fabs
#define load_doubles(from, count) ((void)(count), *(from))
#define store_doubles(to, v, count) (*(to) = (v))
#define load_floats load_doubles
#define to_single(v) ((double)(float)(v))
#define store_floats(to, v, count) (*(to) = (float)(v))
#define is_any(m) (m)
#define choose(first, a, b) ((first) ? (a) : (b))
#endif

static inline vec maximum(vec a, vec b) { return choose((mask)(a > b), a, b); }
static inline vec minimum(vec a, vec b) { return choose((mask)(a < b), a, b); }

#define at_most(a, b) ((mask)((a) <= (b)))
#define differs(a, b) ((mask)((a) != (b)))
#define unless(is_cut, v) choose(is_cut, splat(0.0), v)
#define both(a, b) ((a) & (b))
#define either(a, b) ((a) | (b))
#define sub(a, b) ((a) - (b))
#define mul(a, b) ((a) * (b))
#define divide(a, b) ((a) / (b))
#define mul_add(a, b, c) ((a) * (b) + (c))

#include "kernels_body.h"
