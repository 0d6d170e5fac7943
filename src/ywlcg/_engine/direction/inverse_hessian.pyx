"""All that the iteration needs of an approximate inverse Hessian H.

fixed.pyx is the identity or a preconditioner, lbfgs.pyx limited memory, and bfgs.pyx a full matrix.
policy.pyx says which is in force. newton.pyx serves for one step, after a convergence test.
"""


cdef class InverseHessian:
    cdef bint needs_products(self) noexcept nogil:
        """Whether `direct` needs them measured in the fixed H."""
        return True

    cdef bint can_direct(self, const Step* last) noexcept nogil:
        """Whether it knows enough, once it has the pair of this step."""
        return True

    cdef Line direct(self, const Step* last, const Products* products,
                     double longest) noexcept nogil:
        """Take the step `last` and its pair, build d by formula (7) in H, and place a trial.

        A step of 0 is a restart. The slope is not negative if H has left the range.
        """

    cdef void forget(self) noexcept nogil:
        """Drop what the pairs have taught it."""

    cdef void retreat(self) noexcept nogil:
        """A predicted step has proved wrong."""
        self.forget()

    cdef void rescale(self, Diagonal measured) noexcept nogil:
        """Begin again from the curvatures that the probes have measured."""

    cdef void guess_diagonal(self, Diagonal out, double curvature) noexcept nogil:
        """Of the Hessian, for the convergence test. `curvature` is that along the last step."""
        out.guess_from(None, self.preconditioner, curvature)

    cdef double least_ratio(self) noexcept nogil:
        """Of a predicted step to the trial that predicts it."""
        return 0.1
