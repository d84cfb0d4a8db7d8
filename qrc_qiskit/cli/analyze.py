"""qrc analyze"""

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.errors import QRCError
from .choices import RESERVOIR_HELP, find_reservoir
from .options import Json, option
from .terminal import note, show_facts, show_json

if TYPE_CHECKING:
    from ..algebra.route import Route


def _route(text: str) -> "Route":
    """The route in a circuit file, or a product of Singer cycles such as V17^3 or V5xV3."""
    from ..algebra.route import Route
    from ..files.circuits import read_circuits

    if Path(text).is_file():
        circuits, _ = read_circuits(Path(text))
        return Route(circuits[0])
    spelled = text.strip().lower()
    factors = []
    for part in re.split(r"\s*[x*]\s*", "v5xv3" if spelled == "v15" else spelled):
        match = re.fullmatch(r"v(?P<period>\d+)(?:\^(?P<power>\d+))?", part)
        period = int(match["period"]) if match else 0
        qubits = (period - 1).bit_length() - 1
        if not match or qubits < 1 or period != 2**qubits + 1:
            raise QRCError(
                f"Cannot read the route {text!r}. Give a Singer cycle by its period (V3, V5, V9, "
                "V17, ...), a power (V17^3), a product (V5xV3), or an OpenQASM file."
            )
        factors.append(Route.singer(qubits).power(int(match["power"] or 1)))
    return Route.product(*factors)


def _shown(value: Any) -> Any:
    """A value of the summary, for a reader. There None stands for infinity."""
    if value is None:
        return "infinite"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    return " ".join(value) if isinstance(value, list) else value


def _describe(summary: dict[str, Any]) -> dict[str, Any]:
    """The lines to print. The Fisher matrix is left to the plot and the JSON."""
    hidden = {"qfim", "products"}
    if not summary.get("undamped_orbit"):
        hidden.add("undamped_orbit")
    facts = {
        key.replace("_", " "): _shown(value) for key, value in summary.items() if key not in hidden
    }
    if "products" in summary:
        gaps = []
        for product in summary["products"]:
            first, second = product["delays"]
            if first == 0:
                gaps.append(str(second) if product["alias"] is None else f"{second} (aliased)")
        facts["products"] = f"u[t-a]*u[t-b] for b - a = {', '.join(gaps)}" if gaps else "none"
    return facts


def analyze(
    name: Annotated[str | None, typer.Argument(help=RESERVOIR_HELP, metavar="[NAME]")] = None,
    route: Annotated[str | None, option("V9, V17^3, V5xV3, or an OpenQASM file.")] = None,
    write: Annotated[str | None, option("Q, such as XIX.")] = None,
    damp: Annotated[str | None, option("G, such as ZXI.")] = None,
    r: Annotated[float | None, option("The fading, in (0, 1).", "--r", "-r")] = None,
    delays: Annotated[int | None, option("Default: one period, up to 65.")] = None,
    index: Annotated[int, option("Which input of a circuit, from 0.", "--input")] = 0,
    out: Annotated[Path, option("The folder for analysis.png.")] = Path("results"),
    as_json: Json = False,
) -> None:
    """Show a route, hit word, echo state, QFIM and products."""
    from ..analysis.summary import summarize
    from ..reservoirs.clifford import CliffordReservoir
    from ..reservoirs.drawing import draw_memory
    from ..reservoirs.presets import as_clifford
    from ..support.plotting import save_figure

    parts = {
        "route": None if route is None else _route(route),
        "write": write,
        "damp": damp,
        "r": r,
    }
    given: dict[str, Any] = {key: value for key, value in parts.items() if value is not None}
    if name is not None:
        reservoir = find_reservoir(name).reservoir
        if given:
            reservoir = dataclasses.replace(
                as_clifford(reservoir, "Setting a route, Q, G or r"), **given
            )
    elif len(given) == len(parts):
        reservoir = CliffordReservoir(**given)
    else:
        raise QRCError("Give a preset or design file, or all of --route, --write, --damp and --r.")
    summary = summarize(reservoir, delays, index)
    save_figure(
        draw_memory(reservoir.lowered, delays, index, name or str(route)), out / "analysis.png"
    )
    if as_json:
        show_json(summary)
    else:
        show_facts(_describe(summary))
    note(f"Wrote {out / 'analysis.png'}")
