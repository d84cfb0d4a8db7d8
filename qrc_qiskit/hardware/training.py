"""How a model's training rows were made on a device, so that later rows are made the same way."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..support.errors import warn_user
from ..synthesis.copies import Copies
from ..synthesis.snapshot import chip_name
from ..synthesis.trained_qubits import TrainedQubits
from .options import RunOptions


@dataclass(frozen=True)
class Training:
    """A readout is fitted to the noise of certain qubits under certain options: these.

    Attributes:
        device: The backend's name, or None if it is not known.
        options: Those of its runs.
        qubits: Where each reservoir ran, by `window_key`. Model formats 1 and 2 do not say.
    """

    device: str | None
    options: RunOptions
    qubits: Mapping[str, TrainedQubits] = field(default_factory=dict)

    def record(self) -> dict[str, Any]:
        """Plain data for `restore`."""
        qubits = {key: trained.record() for key, trained in self.qubits.items()}
        return {"device": self.device, "settings": self.options.record(), "qubits": qubits}

    @classmethod
    def restore(cls, record: dict[str, Any]) -> Self:
        """The inverse of `record`."""
        qubits = {key: TrainedQubits.restore(one) for key, one in record["qubits"].items()}
        return cls(record["device"], RunOptions.restore(record["settings"]), qubits)

    def moved_to(self, device: str, copies: Copies | None, spacing: int) -> Self:
        """What still holds on a device with the copies that are asked for, or with None any.

        It warns if the qubits of the training are given up.
        """
        same_copies = copies is None or self._allows(copies, spacing)
        same_chip = chip_name(device) == chip_name(self.device or device)
        if self.qubits and not (same_copies and same_chip):
            where = "other qubits or copies" if same_chip else self.device
            warn_user(f"The model was trained on {where}, so its readout may not suit these.")
        if same_copies and same_chip and self.qubits:
            return replace(self, device=device)
        options = self.options
        if copies is not None:
            options = replace(options, copies=copies, spacing=spacing)
        return replace(self, device=device, options=options, qubits={})

    def _allows(self, copies: Copies, spacing: int) -> bool:
        """Whether the trained qubits are one way to have these copies."""
        if spacing not in (1, self.options.spacing):
            return False
        if isinstance(copies, str):
            return True
        if isinstance(copies, int):
            return all(len(trained.places) == copies for trained in self.qubits.values())
        listed = set(map(frozenset, copies))
        return all(set(map(frozenset, one.places)) == listed for one in self.qubits.values())
