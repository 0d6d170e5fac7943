#define YWLCG_SINGLE
#include "kernels_portable.c"
