"""qrc circuit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..support.errors import QRCError
from .choices import RESERVOIR_HELP, find_reservoir
from .options import Decoupling, Json, option
from .terminal import note, say, show_facts, show_json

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
    from ..hardware.gateway import find_backend
    from ..reservoirs.presets import PRESETS
    from ..synthesis.compiler import compile_window
    from ..synthesis.device import duration, two_qubit_count, used_qubits
    from ..synthesis.window import window_circuit

    if dynamical_decoupling and backend is None:
        raise QRCError("--dynamical-decoupling needs a device: name it with --backend.")
    if seed is not None and backend is None:
        note("Warning: --seed has no effect without --backend: nothing else here is random.")
    chosen = {name: find_reservoir(name) for name in (PRESETS if "all" in names else names)}
    device, reports = None if backend is None else find_backend(backend), {}
    for name, (reservoir, design) in chosen.items():
        stem = Path(name).stem
        facts: dict[str, Any] = {}
        if device is not None:
            length = getattr(design, "window", 1) if steps is None else steps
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
            built, stem = (
                window_circuit(reservoir, steps, style=style or "native"),
                f"{stem}_{steps}",
            )
        else:
            built = reservoir.step_circuit(style or "native")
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
    if as_json:
        show_json(reports if len(reports) > 1 else reports[name])
