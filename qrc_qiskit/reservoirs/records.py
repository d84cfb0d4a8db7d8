"""Old names for `Reservoir.record` and `Reservoir.restore`."""

from typing import Any

from .base import Reservoir

reservoir_from_record = Reservoir.restore


def reservoir_record(reservoir: Reservoir) -> dict[str, Any]:
    """`reservoir.record()`."""
    return reservoir.record()
