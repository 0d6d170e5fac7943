#define YWLCG_SINGLE
#include "kernels_avx2.c"
