"""A reservoir by its name: a preset, a design file, or a circuit file with its options."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..reservoirs.base import Reservoir
from ..reservoirs.presets import PRESETS, preset
from ..support.errors import QRCError

if TYPE_CHECKING:
    from ..designer.result import Design
    from ..designer.tuned import TunedDesign


class Found(NamedTuple):
    """A reservoir, and the design that it belongs to, if any."""

    reservoir: Reservoir
    design: "Design | TunedDesign | None" = None


def find_reservoir(name: str) -> Found:
    """The reservoir that a name stands for.

    What a circuit file cannot say follows its name after an @, between commas: the qubits to read,
    the start, and the feature that a parameter is fed back: "step.qasm@0,2,initial=zero,theta=IZ".
    """
    if name in PRESETS:
        return Found(preset(name))
    # These are slow to import, and a preset needs neither.
    from ..designer.loading import load_design
    from .circuits import is_circuit_file, read_reservoir

    path, options = split_options(name)
    if is_circuit_file(path):
        return Found(read_reservoir(path, **_parse_options(options)))
    if options:
        raise QRCError(f"Only a circuit file takes options after an @, and {path} is none.")
    design = load_design(path)
    return Found(design.reservoir, design)


def split_options(name: str) -> tuple[Path, list[str]]:
    """The file and its options. Both a path and a label may hold an @ of their own."""
    path, options = name, ""
    while not os.path.exists(path):  # noqa: PTH110  Path.exists raises if a name is too long.
        if "@" not in path:
            raise QRCError(
                f"{name!r} is neither a preset ({', '.join(PRESETS)}) nor a design or circuit file."
            )
        path = path.rpartition("@")[0]
        options = name[len(path) + 1 :]
    return Path(path), options.split(",") if options else []


def _parse_options(options: list[str]) -> dict[str, Any]:
    """The keywords of `CircuitReservoir` that the options stand for."""
    read = []
    named: dict[str, str] = {}
    for option in map(str.strip, options):
        key, _, value = option.partition("=")
        if option.isascii() and option.isdigit():
            read.append(int(option))
        elif not key or not value:
            raise QRCError(
                f"Cannot read {option!r} after the @. Give qubits to read, initial=zero, or "
                "PARAMETER=FEATURE for feedback, between commas: step.qasm@0,2,initial=zero,b=IZ."
            )
        elif key in named:
            raise QRCError(f"{key} is given twice after the @. Give it once.")
        else:
            named[key] = value
    initial = named.pop("initial", None)
    return {"read": read or None, "initial": initial, "feedback": named}
