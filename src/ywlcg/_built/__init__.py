"""Preconditioners that a run builds for itself: their interface, and when each is tried."""
