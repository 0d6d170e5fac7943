#include "kernels.h"

#ifdef YWLCG_X86
#include "intrinsics.h"

#define TARGET YWLCG_TARGET("avx2,fma")
#define TABLE(suffix) ywlcg_kernels_avx2##suffix
#define LANES 4

typedef __m256d vec;
typedef __m256d mask;

#define splat _mm256_set1_pd
#define sub _mm256_sub_pd
#define mul _mm256_mul_pd
#define divide _mm256_div_pd
#define mul_add _mm256_fmadd_pd
#define maximum _mm256_max_pd
#define minimum _mm256_min_pd
#define at_most(a, b) _mm256_cmp_pd(a, b, _CMP_LE_OQ)
#define both _mm256_and_pd
#define either _mm256_or_pd
#define choose(first, a, b) _mm256_blendv_pd(b, a, first)
#define unless _mm256_andnot_pd
#define differs(a, b) _mm256_cmp_pd(a, b, _CMP_NEQ_UQ)
#define to_single(v) _mm256_cvtps_pd(_mm256_cvtpd_ps(v))
#define is_any _mm256_movemask_pd
#define magnitude(v) _mm256_andnot_pd(splat(-0.0), v)
#define first_lanes(count) \
    _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_set_epi64x(3, 2, 1, 0))

TARGET static inline vec load_doubles(const double *from, int count)
{
    return count == LANES ? _mm256_loadu_pd(from) : _mm256_maskload_pd(from, first_lanes(count));
}

/* Masked stores are microcoded, and slow, on AMD processors. */
TARGET static inline void store_doubles(double *to, vec v, int count)
{
    if (count == LANES) {
        _mm256_storeu_pd(to, v);
        return;
    }
    if (count == 1) _mm_store_sd(to, _mm256_castpd256_pd128(v));
    else _mm_storeu_pd(to, _mm256_castpd256_pd128(v));
    if (count == 3) _mm_store_sd(to + 2, _mm256_extractf128_pd(v, 1));
}

#define first_floats(count) _mm_cmpgt_epi32(_mm_set1_epi32(count), _mm_set_epi32(3, 2, 1, 0))

TARGET static inline vec load_floats(const float *from, int count)
{
    return _mm256_cvtps_pd(count == LANES ? _mm_loadu_ps(from)
                                          : _mm_maskload_ps(from, first_floats(count)));
}

TARGET static inline void store_floats(float *to, vec v, int count)
{
    if (count == LANES) _mm_storeu_ps(to, _mm256_cvtpd_ps(v));
    else _mm_maskstore_ps(to, first_floats(count), _mm256_cvtpd_ps(v));
}

#include "kernels_body.h"
#endif
