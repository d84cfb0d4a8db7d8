"""The qubits of a plan, drawn on the chip."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap

from ..support.plotting import BLUE, ORANGE, RED, literal, new_figure
from ..synthesis.device import working_bonds
from ..synthesis.placement import Footprint

_IDLE, _INCHES = "#dcdcdc", 0.48


def _positions(backend: BackendV2, coupling: CouplingMap) -> np.ndarray:
    """Where each qubit is, a unit from the next: as the device says, or by its distances."""
    stated = getattr(getattr(backend, "configuration", lambda: None)(), "coords", None)
    if stated and len(stated) == coupling.size():
        return np.array(stated, dtype=float)
    distance = np.minimum(coupling.distance_matrix, coupling.size())
    # Multidimensional scaling: the two main axes of the distances along the couplers.
    centre = np.eye(len(distance)) - 1 / len(distance)
    spread, axes = np.linalg.eigh(-centre @ distance**2 @ centre / 2)
    largest = [-1, -2]
    points = axes[:, largest] * np.sqrt(np.abs(spread[largest]))
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(len(points))
    if gaps.min() > 0.4:
        return points / gaps.min()
    turn = 2 * np.pi * np.arange(len(points)) / len(points)  # It is not flat: use a ring.
    return np.transpose([np.cos(turn), np.sin(turn)]) * max(1, len(points) / 6)


def draw_chip(
    backend: BackendV2, places: Sequence[Sequence[int]], circuit: QuantumCircuit
) -> Figure:
    """A figure of the device's qubits and couplers, with each copy's marked and numbered."""
    coupling = backend.target.build_coupling_map()
    working = working_bonds(backend.target) if coupling else None
    coupling = coupling or CouplingMap.from_full(max(2, max(map(max, places)) + 1))
    points = _positions(backend, coupling)
    copy = {qubit: index for index, place in enumerate(places) for qubit in place}
    resets = Footprint.of(circuit, ()).resets
    inputs = set()  # Those of a copy's qubits that are reset most often.
    for place in places:
        most = max(resets[qubit] for qubit in place)
        inputs |= {qubit for qubit in place if resets[qubit] == most}
    extent = np.ptp(points, axis=0) + 1.6
    scale = min(_INCHES, 14 / extent.max())
    figure, (ax,) = new_figure(size=(max(6, scale * extent[0]), scale * extent[1] + 0.9))

    pairs = sorted({tuple(sorted(pair)) for pair in coupling.get_edges()})
    dead = [pair for pair in pairs if working is not None and frozenset(pair) not in working]
    used = [(a, b) for a, b in pairs if a in copy and copy[a] == copy.get(b)]
    for chosen, colour, width in ((pairs, _IDLE, 1.5), (used, BLUE, 4), (dead, RED, 1.5)):
        ax.add_collection(
            LineCollection([points[[*pair]] for pair in chosen], colors=colour, lw=width)
        )
    in_use = dict.fromkeys(copy, BLUE) | dict.fromkeys(inputs, ORANGE)
    colours = [in_use.get(qubit, _IDLE) for qubit in range(len(points))]
    ax.scatter(*points.T, s=(44 * scale) ** 2, c=colours, zorder=3, linewidths=0)
    for qubit, point in enumerate(points):
        colour = "white" if qubit in copy else "#555555"
        ax.text(
            *point, str(qubit), ha="center", va="center_baseline", size=15 * scale, color=colour
        )
    for index, place in enumerate(places if len(places) > 1 else []):
        x, y = points[next((qubit for qubit in place if qubit in inputs), place[0])]
        ax.text(x + 0.2, y - 0.3, f"#{index}", size=17 * scale, weight="bold")

    marks = {"input": ORANGE, "reservoir": BLUE, "idle": _IDLE}
    legend = [Line2D([], [], marker="o", ls="", color=c, label=name) for name, c in marks.items()]
    if dead:
        legend.append(Line2D([], [], color=RED, label="broken coupler"))
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)
    count = "One copy" if len(places) == 1 else f"{len(places)} copies"
    low, high = points.min(axis=0) - 0.8, points.max(axis=0) + 0.8
    title = f"{count} on {len(copy)} of the {len(points)} qubits of {literal(backend.name)}"
    ax.set(title=title, aspect="equal", xlim=(low[0], high[0]), ylim=(high[1], low[1]))
    ax.set_axis_off()
    return figure
