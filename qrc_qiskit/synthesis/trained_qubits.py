"""The qubits on which a reservoir's training rows were made, for later rows to keep to."""

from dataclasses import dataclass
from typing import Any, Self

from qiskit.transpiler import Target

from ..reservoirs.base import Reservoir
from ..support.errors import QRCError, warn_user
from ..support.storage import digest
from .copies import Copies, check_copies
from .placement import BROKEN, Footprint, Place, Placer
from .snapshot import Snapshot

# A place has got much worse if its summed error has grown by both this factor and this amount.
_WORSE_FACTOR, _WORSE_AMOUNT = 1.5, 0.02
_PLACES_NAMED = 3


def window_key(reservoir: Reservoir, window: int | None) -> str:
    """Under this name an engine, or a model file, keeps the `TrainedQubits` of a reservoir."""
    return digest([reservoir.record(), window])[:16]


@dataclass(frozen=True, eq=False)
class TrainedQubits:
    """Where one reservoir ran.

    Attributes:
        places: The qubits of each copy.
        calibration: The device as it was then.
        copies: What was asked for. With the calibration, it compiles to the same gates again.
    """

    places: list[Place]
    calibration: Snapshot
    copies: Copies

    def record(self) -> dict[str, Any]:
        """Plain data for `restore`."""
        return {**vars(self), "calibration": self.calibration.record()}

    @classmethod
    def restore(cls, record: dict[str, Any]) -> Self:
        """The inverse of `record`."""
        copies, _ = check_copies(record["copies"], spacing=1)
        places = [tuple(place) for place in record["places"]]
        return cls(places, Snapshot.restore(record["calibration"]), copies)

    def check(self, today: Target, footprint: Footprint, places: list[Place]) -> None:
        """Warn of places whose calibration has got much worse, and refuse any that is gone."""
        then = Placer(self.calibration.target, footprint)
        now = Placer(today, footprint)
        worse = []
        for place in places:
            if not now.is_coupled(place):
                raise QRCError(
                    f"The model was trained on the qubits {sorted(place)}, which the device no "
                    "longer couples. Wait for its next calibration, or train a new model."
                )
            before, after = then.error(place), now.error(place)
            if after > max(_WORSE_FACTOR * before, before + _WORSE_AMOUNT):
                change = f"{before:.2f} to {after:.2f}" if after < BROKEN else "now broken"
                worse.append(f"qubits {','.join(map(str, sorted(place)))}: {change}")
        if worse:
            warn_user(
                f"The calibration has got much worse since training for {len(worse)} of "
                f"{len(places)} copies (summed error of {'; '.join(worse[:_PLACES_NAMED])}). "
                "Predictions will suffer. Wait for the next calibration, or train a new model."
            )
