"""A released import path. The code is in `estimators.supervised`."""

from ..estimators.supervised import QRCClassifier, QRCRegressor

__all__ = ["QRCClassifier", "QRCRegressor"]
