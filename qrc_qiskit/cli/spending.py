"""The options that decide what a device costs."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from ..support.errors import QRCError
from .options import option

if TYPE_CHECKING:
    from ..synthesis.copies import Copies

CopiesOption = Annotated[
    str | None,
    option(
        "Copies of the window side by side on the device: a number, auto, or the qubits of each, "
        "as in 0,1,2,3/5,6,7,17. Default: 1.",
        metavar="COPIES",
    ),
]
Spacing = Annotated[int, option("Idle qubits to keep between copies.")]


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
class Spending:
    """Consent and limits for a device."""

    yes: Annotated[bool, option("Send without asking.", "--yes", "-y")] = False
    max_qpu_seconds: Annotated[
        float | None, option("Send nothing if the estimate is higher, and stop the jobs there.")
    ] = None
    mode: Annotated[str, option("job or batch.")] = "job"
    rep_delay: Annotated[
        float | None,
        option("Seconds between executions, such as 100e-6. Default: the device's own."),
    ] = None
