"""Preconditioners that a run builds for itself: what one must do, and when each is tried."""
