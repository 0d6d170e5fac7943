cdef extern from "kernels.h" nogil:
    enum:
        GD "YWLCG_GD"
        GG "YWLCG_GG"
        GY "YWLCG_GY"
        YY "YWLCG_YY"
        DD "YWLCG_DD"
        LARGEST "YWLCG_LARGEST"
        MOST_FUSED_PAIRS "YWLCG_MOST_PAIRS"

    ctypedef struct Pairs "ywlcg_pairs":
        void* steps
        void* changes
        bint is_single
        ptrdiff_t stride
        ptrdiff_t count
        ptrdiff_t newest
        double step_scale
        double change_scale

    ctypedef struct DiagonalUpdate "ywlcg_update":
        double scale
        double sbs
        double sy
        double keep

    ctypedef struct PairKernels "ywlcg_pair_kernels":
        void (*record_pair)(ptrdiff_t, Pairs, double, const double*, const double*, const double*,
                            const double*, double*, double*) noexcept nogil
        void (*apply_diagonal)(ptrdiff_t, Pairs, DiagonalUpdate, const double*, const double*,
                               double*, double*, double*) noexcept nogil
        double (*finish_direction)(ptrdiff_t, Pairs, const double*, const double*, double*,
                                   double*) noexcept nogil

    ctypedef struct Kernels "ywlcg_kernels":
        void (*move)(ptrdiff_t, double, const double*, const double*, double*) noexcept nogil
        void (*turn)(ptrdiff_t, double, double, double, double, const double*, const double*,
                     double*, double*, double*) noexcept nogil
        void (*measure)(ptrdiff_t, const double*, const double*, const double*, double*,
                        double*) noexcept nogil
        void (*interpolate)(ptrdiff_t, double, const double*, const double*, double*,
                            double*) noexcept nogil
        PairKernels[2] for_pairs


# NULL when the BLAS back end is chosen.
cdef const Kernels* chosen_kernels() noexcept nogil
