#define YWLCG_SINGLE
#include "kernels_avx512.c"
