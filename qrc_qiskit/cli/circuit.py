"""qrc circuit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.errors import QRCError
from .choices import RESERVOIR_HELP, find_reservoir
from .options import Decoupling, Json, option
from .terminal import note, say, show_facts, show_json

if TYPE_CHECKING:
    from ..reservoirs.base import Reservoir

_LONGEST_DRAWING = 60


def circuit(
    names: Annotated[
        list[str], typer.Argument(help=f"{RESERVOIR_HELP} Or all.", metavar="NAME...")
    ],
    steps: Annotated[
        int | None,
        option("The window's length. Default: one step, or on a device a design's window."),
    ] = None,
    backend: Annotated[str | None, option("Compile for a device, such as fake_fez.")] = None,
    style: Annotated[
        str | None, option("native or unitary; with --backend also line or auto.")
    ] = None,
    dynamical_decoupling: Decoupling = False,
    seed: Annotated[int | None, option("Seeds the compiler. Default: 0.")] = None,
    out: Annotated[Path, option("The folder to write to.")] = Path("results"),
    as_json: Json = False,
) -> None:
    """Write a step or a window as OpenQASM 3 and a drawing; a window also as QPY."""
    from ..files.circuits import diagram, write_circuit
    from ..files.reservoirs import split_options
    from ..hardware.gateway import find_backend
    from ..reservoirs.presets import PRESETS
    from ..synthesis.compiler import compile_window
    from ..synthesis.device import two_qubit_count, used_qubits
    from ..synthesis.timing import duration
    from ..synthesis.window import window_circuit

    if dynamical_decoupling and backend is None:
        raise QRCError("--dynamical-decoupling needs a device: name it with --backend.")
    if seed is not None and backend is None:
        note("Warning: --seed has no effect without --backend: nothing else here is random.")
    chosen = {name: find_reservoir(name) for name in (PRESETS if "all" in names else names)}
    device = None if backend is None else find_backend(backend)
    reports = {}
    for name, (reservoir, design) in chosen.items():
        source = None
        if name not in PRESETS:
            source, _ = split_options(name)
        stem = source.stem if source else name
        facts: dict[str, Any] = {}
        if device is not None:
            length = (getattr(design, "window", None) or 1) if steps is None else steps
            built = compile_window(
                reservoir,
                device,
                length,
                style=style or "auto",
                dynamical_decoupling=dynamical_decoupling,
                seed=seed or 0,
            )
            stem += f"_{device.name}_{length}"
            facts = {
                "duration_us": round(1e6 * duration(built, device.target), 3),
                "qubits": used_qubits(built),
            }
        elif steps is not None:
            built = window_circuit(reservoir, steps, style=style or "native")
            stem += f"_{steps}"
        else:
            built = reservoir.step_circuit(style or "native")
        if source and source.resolve().with_suffix("") == (out / stem).resolve():
            raise QRCError(f"This would write over {source}. Choose another folder with --out.")
        files = write_circuit(built, out, stem, binary=bool(built.parameters))
        facts = {"two_qubit_gates": two_qubit_count(built), "depth": built.depth(), **facts}
        reports[name] = {**facts, "files": list(map(str, files))}
        if not as_json:
            if len(chosen) == 1 and (drawing := diagram(built)).count("\n") <= _LONGEST_DRAWING:
                say(drawing)
            show_facts(
                {"reservoir": name} | {key.replace("_", " "): value for key, value in facts.items()}
            )
        note(f"Wrote {', '.join(map(str, files))}")
        _note_what_is_left_out(reservoir, is_window=steps is not None or device is not None)
    if as_json:
        show_json(reports if len(reports) > 1 else reports[name])


def _note_what_is_left_out(reservoir: "Reservoir", *, is_window: bool) -> None:
    if labels := reservoir.feedback_labels:
        note(
            f"Note: the feedback is left open. The last {len(labels)} parameter(s) of a step take "
            f"{', '.join(labels)} as measured on the row before."
        )
    if reservoir.has_own_gates and reservoir.lowered.initial.name != "mixed" and not is_window:
        note("Note: a single step does not hold its initial state. A window does: use --steps.")
