/* Asks the processor and the operating system which kernels can run. */
#include <string.h>

#include "kernels.h"

extern const ywlcg_kernels ywlcg_kernels_portable_double, ywlcg_kernels_portable_single;

#ifdef YWLCG_X86
extern const ywlcg_kernels ywlcg_kernels_avx2_double, ywlcg_kernels_avx2_single;
extern const ywlcg_kernels ywlcg_kernels_avx512_double, ywlcg_kernels_avx512_single;

#ifdef _MSC_VER
#include <intrin.h>
static void cpuid(unsigned leaf, unsigned out[4]) { __cpuidex((int *)out, (int)leaf, 0); }
static unsigned saved_registers(void) { return (unsigned)_xgetbv(0); }
#else
#include <cpuid.h>
static void cpuid(unsigned leaf, unsigned out[4])
{
    __cpuid_count(leaf, 0, out[0], out[1], out[2], out[3]);
}

static unsigned saved_registers(void)
{
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

enum { EAX, EBX, ECX };
enum { FMA = 1 << 12, OSXSAVE = 1 << 27, AVX = 1 << 28 }; /* leaf 1, ECX */
enum { AVX2 = 1 << 5, AVX512F = 1 << 16 };                /* leaf 7, EBX */
enum { YMM_STATE = 0x06, ZMM_STATE = 0xe6 };              /* XCR0 */

static int has_all(unsigned word, unsigned bits) { return (word & bits) == bits; }

static int supports(unsigned extension, unsigned state)
{
    unsigned out[4];
    cpuid(0, out);
    if (out[EAX] < 7) return 0;
    cpuid(1, out);
    if (!has_all(out[ECX], FMA | OSXSAVE | AVX) || !has_all(saved_registers(), state)) return 0;
    cpuid(7, out);
    return has_all(out[EBX], extension);
}
#endif

const ywlcg_kernels *ywlcg_find_kernels(const char *name, int is_single)
{
#ifdef YWLCG_X86
    if (!strcmp(name, "avx512") && supports(AVX512F, ZMM_STATE))
        return is_single ? &ywlcg_kernels_avx512_single : &ywlcg_kernels_avx512_double;
    if (!strcmp(name, "avx2") && supports(AVX2, YMM_STATE))
        return is_single ? &ywlcg_kernels_avx2_single : &ywlcg_kernels_avx2_double;
#endif
    if (strcmp(name, "portable")) return NULL;
    return is_single ? &ywlcg_kernels_portable_single : &ywlcg_kernels_portable_double;
}
