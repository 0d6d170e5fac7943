"""All that the iteration needs of an approximate inverse Hessian H.

fixed.pyx is the identity or a preconditioner, lbfgs.pyx limited memory, and bfgs.pyx a full matrix.
policy.pyx says which is in force. newton.pyx serves for one step, after a convergence test.
"""


cdef class InverseHessian:
    cdef bint needs_products(self) noexcept nogil:
        """Whether `direct` needs the inner products to be weighted by the preconditioner."""
        return True

    cdef bint can_direct(self, const Step* last) noexcept nogil:
        """Whether H can give a direction, once it has the pair of this step."""
        return True

    cdef Line direct(self, const Step* last, const Products* products,
                     double longest) noexcept nogil:
        """Take the step `last` and its pair, build d by formula (7) in H, and place a trial.

        A step of 0 is a restart. The slope is not negative if H has left the range.
        """

    cdef void forget(self) noexcept nogil:
        """Discard what H has learnt from the pairs."""

    cdef void retreat(self) noexcept nogil:
        """Recover from a predicted step that has proved wrong."""
        self.forget()

    cdef void rescale(self, Diagonal measured) noexcept nogil:
        """Begin again from the curvatures that the probes have measured."""

    cdef void guess_diagonal(self, Diagonal out, double curvature) noexcept nogil:
        """Guess the Hessian's diagonal, given the curvature along the last step."""
        out.guess_from(None, self.preconditioner, curvature)

    cdef double least_ratio(self) noexcept nogil:
        """The least ratio of a predicted step to the trial that predicts it."""
        return 0.1
