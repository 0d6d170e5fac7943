#include "kernels.h"

#ifdef YWLCG_X86
#include "intrinsics.h"

#define TARGET YWLCG_TARGET("avx512f")
#define TABLE(suffix) ywlcg_kernels_avx512##suffix
#define LANES 8

typedef __m512d vec;
typedef __mmask8 mask;

#define splat _mm512_set1_pd
#define sub _mm512_sub_pd
#define mul _mm512_mul_pd
#define divide _mm512_div_pd
#define mul_add _mm512_fmadd_pd
#define maximum _mm512_max_pd
#define minimum _mm512_min_pd
#define at_most(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ)
#define both(a, b) ((mask)((a) & (b)))
#define either(a, b) ((mask)((a) | (b)))
#define choose(first, a, b) _mm512_mask_blend_pd(first, b, a)
#define unless(is_cut, v) _mm512_maskz_mov_pd((mask)~(is_cut), v)
#define differs(a, b) _mm512_cmp_pd_mask(a, b, _CMP_NEQ_UQ)
#define to_single(v) _mm512_cvtps_pd(_mm512_cvtpd_ps(v))
#define is_any(m) (m)
#define magnitude _mm512_abs_pd
#define first_lanes(count) ((__mmask8)((1u << (count)) - 1))

TARGET static inline vec load_doubles(const double *from, int count)
{
    return count == LANES ? _mm512_loadu_pd(from) : _mm512_maskz_loadu_pd(first_lanes(count), from);
}

TARGET static inline void store_doubles(double *to, vec v, int count)
{
    if (count == LANES) _mm512_storeu_pd(to, v);
    else _mm512_mask_storeu_pd(to, first_lanes(count), v);
}

TARGET static inline vec load_floats(const float *from, int count)
{
    return _mm512_cvtps_pd(count == LANES
        ? _mm256_loadu_ps(from)
        : _mm512_castps512_ps256(_mm512_maskz_loadu_ps(first_lanes(count), from)));
}

TARGET static inline void store_floats(float *to, vec v, int count)
{
    if (count == LANES) _mm256_storeu_ps(to, _mm512_cvtpd_ps(v));
    else _mm512_mask_storeu_ps(to, first_lanes(count), _mm512_castps256_ps512(_mm512_cvtpd_ps(v)));
}

#include "kernels_body.h"
#endif
