"""Errors, checks, progress, safe writes and sweeps: nothing quantum."""
