"""Circuits: windows, the line frame, basis changes, and compiling for a device."""
