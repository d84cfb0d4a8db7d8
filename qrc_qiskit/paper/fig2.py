"""Fig. 2: two hit words on the period-5 Singer route, among all fifteen strings."""

import itertools

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from qiskit.quantum_info import Pauli

from ..algebra import Route, admissible_words, format_polynomial, singer_array
from ..algebra.paulis import encode_all
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import clifford_preset
from ..support.plotting import BLUE, GREEN, ORANGE, new_figure
from .common import Claim, Data, PaperOptions, equal
from .steps import StepReader

_POLYNOMIALS = {
    "k3": "x^2 + x + 1",
    "k5": "x^4 + x^3 + x^2 + x + 1",
    "k9": "x^6 + x^3 + 1",
    "k15": "x^6 + x^4 + x^3 + x^2 + 1",
}


def _route(name: str) -> Route | None:
    """A preset's route, if its step really moves every string that way."""
    reservoir = clifford_preset(name)
    marks = StepReader(reservoir).hits(np.arange(1, 4**reservoir.num_qubits))
    return None if "?" in marks else reservoir.route


def compute(options: PaperOptions) -> Data:
    """The array of routes by commuting classes, for the first and the last admissible word."""
    route = Route.singer(2)
    array = np.array(singer_array(route))
    words = admissible_words(route)
    panels = []
    for word in (min(words), max(words)):
        write, damp = words[word]
        row, column = np.argwhere(array == write)[0]
        # Put Q last in the top row, so that this row holds the delays in order.
        labels = np.roll(array, (-row, -column - 1), axis=(0, 1)).tolist()
        reader = StepReader(CliffordReservoir(route, write=write, damp=damp, r=0.5))
        marks = [reader.hits(encode_all(line)) for line in labels]
        panels.append(
            {
                "write": write,
                "damp": damp,
                "word": reader.word(),
                "labels": labels,
                "hits": [[mark == "1" for mark in line] for line in marks],
                "routed": [[mark != "?" for mark in line] for line in marks],
            }
        )
    routes = {name: _route(name) for name in (*_POLYNOMIALS, "k17", "k33")}
    return {
        "panels": panels,
        "periods": [found and found.order for found in routes.values()],
        "singer": [name for name, found in routes.items() if found and found.is_singer],
        "polynomials": {
            name: found and format_polynomial(found.characteristic_polynomial)
            for name, found in routes.items()
            if name in _POLYNOMIALS
        },
    }


def claims(data: Data) -> list[Claim]:
    """Periods, polynomials, and the partition."""
    labels, routed = (np.array(data["panels"][0][key]) for key in ("labels", "routed"))
    commuting = sum(
        all(Pauli(a).commutes(Pauli(b)) for a, b in itertools.combinations(column, 2))
        for column in labels.T[routed.all(axis=0)].tolist()
    )
    return [
        equal("Periods of V3, V5, V9, V15, V17, V33", [3, 5, 9, 15, 17, 33], data["periods"]),
        equal("Routes that are Singer cycles", ["k3", "k5", "k9", "k17", "k33"], data["singer"]),
        *(
            equal(f"Characteristic polynomial of {k}", v, data["polynomials"][k])
            for k, v in _POLYNOMIALS.items()
        ),
        equal("Distinct strings on the three routes of V5", 15, len(set(labels[routed]))),
        equal("Columns that commute", 5, commuting),
    ]


def plot(data: Data) -> Figure:
    """Rows are routes and columns commute. The written route is on top."""
    figure, axes = new_figure(1, 2, size=(4.2, 2.6))
    for panel, ax in zip(data["panels"], axes, strict=True):
        colours = np.where(np.array(panel["hits"])[..., None], to_rgba(ORANGE), to_rgba(GREEN))
        colours[0, :, -1], colours[1:, :, -1] = 0.85, 0.25  # Opacity: the other routes are faint.
        ax.pcolormesh(colours, edgecolors="white", linewidth=4)
        for (row, column), label in np.ndenumerate(panel["labels"]):
            ax.text(column + 0.5, row + 0.5, label, ha="center", va="center", family="monospace")
        ax.annotate("", (0, 0.5), (-0.5, 0.5), arrowprops={"color": BLUE, "width": 2})
        ax.set(
            xlim=(-0.55, 5), ylim=(3, 0), yticks=[], xlabel="step along the route (orange: damped)"
        )
        ax.set_xticks(np.arange(5) + 0.5, [f"$P_{k}$" for k in range(1, 6)])
        ax.set_title(f"Q = {panel['write']}, G = {panel['damp']}, η = {panel['word']}", fontsize=10)
        ax.spines[:].set_visible(False)
    return figure
