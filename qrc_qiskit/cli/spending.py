"""The options for a device: what it costs, and how noisy a simulated one is."""

import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..support.errors import QRCError
from .options import option

if TYPE_CHECKING:
    from ..synthesis.copies import Copies

CopiesOption = Annotated[
    str | None,
    option(
        "Copies of the window side by side on the device: a number, auto, or the qubits of each, "
        "as in 0,1,2,3/5,6,7,17. Default: a model's own, or 1.",
        metavar="COPIES",
    ),
]
Spacing = Annotated[int, option("Idle qubits to keep between copies.")]
DecouplingOption = Annotated[
    bool | None,
    option(
        "Echo idle time on the device. Default: a run's or model's own; else on for a real device.",
        "--dynamical-decoupling/--no-dynamical-decoupling",
        show_default=False,
    ),
]
RunsOption = Annotated[
    Path | None, option("Submit to --backend through Runtime, with run folders here.")
]


def parse_copies(text: str | None) -> "Copies":
    """The value of `copies` for what --copies was given."""
    if text is None or re.fullmatch(r"-?[0-9]+", text):
        return int(text or 1)
    if text == "auto":
        return "auto"
    if not re.fullmatch(r"[0-9]+([,/][0-9]+)+", text):
        raise QRCError(f"--copies takes a number, auto, or qubits such as 0,1/3,4; not {text!r}.")
    return [list(map(int, place.split(","))) for place in text.split("/")]


@dataclass
class Noise:
    """How a simulated device departs from its calibration."""

    reset_error: Annotated[
        float | None,
        option("The chance that a fake device's reset fails."),
    ] = None
    detuning: Annotated[
        float | None, option("In Hz: how fast a fake device's waiting qubits turn, such as 2e4.")
    ] = None
    noise_scale: Annotated[
        float | None, option("Multiplies a fake device's errors. 2 is nearer to a real device.")
    ] = None

    def noise(self) -> dict[str, Any]:
        """The keywords for the flags that were given."""
        values = {field.name: getattr(self, field.name) for field in fields(Noise)}
        return {name: value for name, value in values.items() if value is not None}


@dataclass
class Spending:
    """Consent and limits for a device."""

    yes: Annotated[bool, option("Send without asking.", "--yes", "-y")] = False
    max_qpu_seconds: Annotated[
        float | None, option("A cap on all QPU time, failed attempts included.")
    ] = None
    mode: Annotated[str, option("job or batch.")] = "job"
    rep_delay: Annotated[
        float | None,
        option("Seconds between executions, such as 100e-6. Default: the device's own."),
    ] = None
