"""Measurements as plain data. Stored files hold these records, so their layout is fixed."""

from typing import Any

import numpy as np

from ..algebra.paulis import encode_all
from ..support.errors import QRCError
from .base import Measurement
from .standard import CyclicMUB, Exact, Shadows
from .targeted import Targeted


def as_measurement(measurement: Measurement | None) -> Measurement:
    """The default is `Exact()`."""
    if measurement is not None and not isinstance(measurement, Measurement):
        raise QRCError(
            "measurement must be Exact(), Shadows(shots), CyclicMUB(shots) or "
            f"Targeted(paulis, shots), not {measurement!r}."
        )
    return measurement or Exact()


def measurement_record(measurement: Measurement) -> dict[str, Any]:
    """Everything that defines a measurement, ready for JSON."""
    if isinstance(measurement, Exact):
        return {"kind": "exact", "paulis": measurement.paulis and list(measurement.paulis)}
    if isinstance(measurement, Targeted):
        # The settings are stored as found: a later release may group the strings differently.
        plan = {"settings": measurement.settings, "shares": measurement.shares}
        return {"kind": "targeted", "paulis": list(measurement.paulis), **plan}
    if isinstance(measurement, Shadows | CyclicMUB):
        kind = "shadows" if isinstance(measurement, Shadows) else "mub"
        return {"kind": kind, "shots": measurement.shots}
    raise QRCError(f"A {type(measurement).__name__} cannot be stored.")


def measurement_from_record(record: dict[str, Any]) -> Measurement:
    """The inverse of `measurement_record`."""
    if record["kind"] == "exact":
        return Exact(record["paulis"])
    if record["kind"] == "targeted":
        generators = np.array([encode_all(setting) for setting in record["settings"]])
        return Targeted.from_settings(record["paulis"], generators, np.array(record["shares"]))
    return {"shadows": Shadows, "mub": CyclicMUB}[record["kind"]](record["shots"])
