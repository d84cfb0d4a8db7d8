"""Fig. 2: two hit words on the period-5 Singer route, among all fifteen strings."""

import itertools

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from qiskit.quantum_info import Pauli

from ..algebra import Route, admissible_words, format_polynomial, singer_array
from ..reservoirs.presets import clifford_preset
from ..support.plotting import BLUE, GREEN, ORANGE, new_figure
from .common import Claim, Data, Settings, equal

_POLYNOMIALS = {
    "k3": "x^2 + x + 1",
    "k5": "x^4 + x^3 + x^2 + x + 1",
    "k9": "x^6 + x^3 + 1",
    "k15": "x^6 + x^4 + x^3 + x^2 + 1",
}


def compute(settings: Settings) -> Data:
    """The array of routes by commuting classes, for the first and the last admissible word."""
    route = Route.singer(2)
    array, words, panels = np.array(singer_array(route)), admissible_words(route), []
    for word in (min(words), max(words)):
        write, damp = words[word]
        row, column = np.argwhere(array == write)[0]
        labels = np.roll(array, (-row, -column - 1), axis=(0, 1)).tolist()
        hits = [[bool(Pauli(label).anticommutes(Pauli(damp))) for label in line] for line in labels]
        panels.append({"write": write, "damp": damp, "word": word, "labels": labels, "hits": hits})
    routes = {name: clifford_preset(name).route for name in (*_POLYNOMIALS, "k17", "k33")}
    return {
        "panels": panels,
        "periods": [route.order for route in routes.values()],
        "singer": [name for name, route in routes.items() if route.is_singer],
        "polynomials": {
            k: format_polynomial(routes[k].characteristic_polynomial) for k in _POLYNOMIALS
        },
    }


def claims(data: Data) -> list[Claim]:
    """Periods, polynomials, and the partition."""
    labels = np.array(data["panels"][0]["labels"])
    commuting = sum(
        all(Pauli(a).commutes(Pauli(b)) for a, b in itertools.combinations(column, 2))
        for column in labels.T.tolist()
    )
    return [
        equal("Periods of V3, V5, V9, V15, V17, V33", [3, 5, 9, 15, 17, 33], data["periods"]),
        equal("Routes that are Singer cycles", ["k3", "k5", "k9", "k17", "k33"], data["singer"]),
        *(
            equal(f"Characteristic polynomial of {k}", v, data["polynomials"][k])
            for k, v in _POLYNOMIALS.items()
        ),
        equal("Distinct strings on the three routes of V5", 15, len(set(labels.flat))),
        equal("Columns that commute", 5, commuting),
    ]


def plot(data: Data) -> Figure:
    """Rows are routes and columns commute. The written route is on top."""
    figure, axes = new_figure(1, 2, size=(4.2, 2.6))
    for panel, ax in zip(data["panels"], axes, strict=True):
        colours = np.where(np.array(panel["hits"])[..., None], to_rgba(ORANGE), to_rgba(GREEN))
        colours[..., 3] = [[0.85], [0.25], [0.25]]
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
