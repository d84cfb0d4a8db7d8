"""A released import path. The code is in `estimators.forecaster`."""

from ..estimators.forecaster import Forecaster

__all__ = ["Forecaster"]
