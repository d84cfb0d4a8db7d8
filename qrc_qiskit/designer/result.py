"""A design, its explanation, and its file."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ..measurement.records import measurement_from_record, measurement_record
from ..measurement.targeted import Targeted
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.records import reservoir_from_record, reservoir_record
from ..support.storage import PathLike, read_document, write_document
from .targets import Target, target_name

VERSION = 1
MAX_QUBITS = 10


@dataclass(frozen=True)
class Stored:
    """A target that a design holds: its delays, string, shots and predicted NRMSE."""

    target: Target
    label: str
    shots: int
    error: float


@dataclass(frozen=True)
class Unreachable:
    """A target that a design lacks: why, and the fewest qubits found to hold it with the rest."""

    target: Target
    reason: str
    smallest_size: int | None

    def __str__(self) -> str:
        mend = f"{self.smallest_size} qubits would do"
        if len(set(self.target)) < len(self.target):
            mend = "no size would do, as only different inputs are multiplied"
        elif self.smallest_size is None:
            mend = f"no size up to {MAX_QUBITS} qubits would do"
        return f"{target_name(self.target)} cannot be had ({self.reason}): {mend}"


@dataclass(frozen=True)
class Design:
    """A reservoir, measurement and window chosen together. Print it to see why.

    Attributes:
        amplitude: The signal's half-range around 1/2 that the errors are predicted for.
        route_name: The Singer factors and their powers, such as "V17^3" or "V5 x V3".
        stored: Where each reachable target is.
        unreachable: The targets that are left out.
        validation_error: The mean NRMSE on validation data, if the design was refined.
    """

    reservoir: CliffordReservoir
    measurement: Targeted
    window: int
    amplitude: float
    route_name: str
    stored: list[Stored] = field(repr=False)
    unreachable: list[Unreachable]
    validation_error: float | None = None

    @property
    def predicted_error(self) -> float:
        """The mean predicted NRMSE of the stored targets."""
        return sum(entry.error for entry in self.stored) / len(self.stored)

    def explain(self) -> str:
        """The choice, where each target is stored with its predicted error, and what is missing."""
        reservoir, plan = self.reservoir, self.measurement
        lines = [
            f"Route {self.route_name}, Q = {reservoir.write}, G = {reservoir.damp}, "
            f"r = {reservoir.r:.4g}, window {self.window}, amplitude {self.amplitude:g}",
            f"{plan.shots:,} shots in {len(plan.shares)} setting(s):",
        ]
        settings = zip(plan.shares, plan.settings, strict=True)
        lines += [f"  {shots:>9,}  {' '.join(setting)}" for shots, setting in settings]
        lines.append(f"{'target':<18}{'stored on':<12}{'shots':>10}  predicted NRMSE")
        lines += [
            f"{target_name(entry.target):<18}{entry.label:<12}{entry.shots:>10,}  {entry.error:.3f}"
            for entry in self.stored
        ]
        lines.append(f"{'mean':<42}{self.predicted_error:.3f}")
        if self.validation_error is not None:
            lines.append(f"{'mean on validation data':<42}{self.validation_error:.3f}")
        return "\n".join(lines + list(map(str, self.unreachable)))

    def __str__(self) -> str:
        return self.explain()

    def record(self) -> dict[str, Any]:
        """The design as plain data."""
        return {
            **vars(self),
            "reservoir": reservoir_record(self.reservoir),
            "measurement": measurement_record(self.measurement),
            "stored": list(map(asdict, self.stored)),
            "unreachable": list(map(asdict, self.unreachable)),
        }

    def save(self, path: PathLike) -> None:
        """Write a JSON file for `load_design`. Commands take it in place of a preset."""
        write_document(path, "design", VERSION, self.record())


def load_design(path: PathLike) -> Design:
    """Read what `Design.save` wrote."""
    record = read_document(path, "design", VERSION)
    record["reservoir"] = reservoir_from_record(record["reservoir"])
    record["measurement"] = measurement_from_record(record["measurement"])
    for name, kind in (("stored", Stored), ("unreachable", Unreachable)):
        record[name] = [
            kind(**{**entry, "target": tuple(entry["target"])}) for entry in record[name]
        ]
    return Design(**record)
