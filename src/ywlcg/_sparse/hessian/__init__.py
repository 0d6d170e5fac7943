"""The Hessian as a preconditioner that a run builds: when to form it, and when to drop it."""

from .candidate import SparseHessian

__all__ = ["SparseHessian"]
