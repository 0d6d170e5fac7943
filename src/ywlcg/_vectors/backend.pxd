cdef extern from "kernels.h" nogil:
    enum:
        GD "YWLCG_GD"
        GG "YWLCG_GG"
        GY "YWLCG_GY"
        YY "YWLCG_YY"
        DD "YWLCG_DD"
        STOPPED "YWLCG_STOPPED"
        OLD_GS "YWLCG_OLD_GS"
        GS "YWLCG_GS"
        SY "YWLCG_SY"
        SS "YWLCG_SS"
        LENGTH2 "YWLCG_LENGTH2"
        SLOPE "YWLCG_SLOPE"
        SOONEST "YWLCG_SOONEST"
        LATEST "YWLCG_LATEST"
        LARGEST "YWLCG_LARGEST"
        MOST_FUSED_PAIRS "YWLCG_MOST_PAIRS"

    ctypedef struct Limits "ywlcg_box":
        const void* lower
        const void* upper

    ctypedef struct Point "ywlcg_point":
        const void* x
        const void* d
        double step

    ctypedef struct DirectionUpdate "ywlcg_direction_update":
        double taken  # the step that x has yet to take along the old d
        double beta
        double theta
        double first  # the first trial step along the new d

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
        void (*record_pair)(ptrdiff_t, Limits, Pairs, double, void*, const void*, const void*,
                            const void*, void*, double*) noexcept nogil
        void (*apply_diagonal)(ptrdiff_t, Pairs, DiagonalUpdate, const double*, const void*, void*,
                               void*, double*) noexcept nogil
        void (*finish_direction)(ptrdiff_t, Limits, Pairs, const double*, const void*, const void*,
                                 void*, void*, double*) noexcept nogil

    ctypedef struct Kernels "ywlcg_kernels":
        void (*move)(ptrdiff_t, Limits, double, const void*, const void*, void*) noexcept nogil
        void (*update_direction)(ptrdiff_t, Limits, DirectionUpdate, const void*, const void*,
                                 const void*, void*, void*, void*, double*) noexcept nogil
        void (*measure)(ptrdiff_t, Limits, Point, const void*, const void*, void*,
                        double*) noexcept nogil
        void (*interpolate)(ptrdiff_t, Limits, Point, double, const void*, const void*, void*,
                            double*) noexcept nogil
        void (*project)(ptrdiff_t, Limits, Point, const void*, void*) noexcept nogil
        PairKernels[2] for_pairs


# chosen_kernels returns NULL when the BLAS back end is chosen.
cdef const Kernels* chosen_kernels(bint is_single) noexcept nogil
cdef const Kernels* portable_kernels(bint is_single) noexcept nogil
