/* The x86 intrinsics, for functions that use extensions which the compiler flags do not enable. */
#ifndef YWLCG_INTRINSICS_H
#define YWLCG_INTRINSICS_H

#include <immintrin.h>

/* Older clang-cl leaves out the extensions that the command line does not name.
 * Each header needs those above it. */
#if defined(_MSC_VER) && defined(__clang__)
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#include <avx512fintrin.h>
#endif

/* clang-cl needs the attribute as any Clang does, but does not define __GNUC__. */
#if defined(__GNUC__) || defined(__clang__)
#define YWLCG_TARGET(extensions) __attribute__((target(extensions)))
#else
#define YWLCG_TARGET(extensions)
#endif

#endif
