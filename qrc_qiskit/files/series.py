"""A released import path. The code is in `series.reader`."""

from ..series.reader import Series, read_series

__all__ = ["Series", "read_series"]
