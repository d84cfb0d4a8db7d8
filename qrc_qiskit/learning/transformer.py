"""A released import path. The code is in `estimators.transformer`."""

from ..estimators.transformer import ReservoirTransformer

__all__ = ["ReservoirTransformer"]
