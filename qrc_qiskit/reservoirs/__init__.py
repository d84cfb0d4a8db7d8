"""Reservoirs: immutable values that define one step U on the reservoir and its input."""
