"""Old names for `Measurement.record` and `Measurement.restore`."""

from typing import Any

from .base import Measurement
from .standard import as_measurement as as_measurement

measurement_from_record = Measurement.restore


def measurement_record(measurement: Measurement) -> dict[str, Any]:
    """`measurement.record()`."""
    return measurement.record()
