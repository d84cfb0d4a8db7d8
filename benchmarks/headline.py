"""The README's picture: how well three qubits recall their inputs, against the shots they get.

python benchmarks/headline.py
"""

import numpy as np
from common import print_table

import qrc_qiskit as qrc
from qrc_qiskit.learning import Protocol, delay_benchmark
from qrc_qiskit.support.plotting import BLUE, GREEN, ORANGE, new_figure, save_figure

DELAYS, SHOTS = range(2, 9), [100, 400, 1600, 6400, 25_600, 102_400]


def errors(
    reservoir: qrc.Reservoir | str, plan: qrc.Measurement, window: int | None = None
) -> float:
    """The paper's linear task: the mean NRMSE over the delays."""
    protocol = Protocol(delays=DELAYS, engine="direct", window=window, draws=1)
    return delay_benchmark([reservoir], [plan], protocol, jobs=1).mean[0, 0, 0].mean()


if __name__ == "__main__":
    designs = [qrc.design(3, DELAYS, shots=shots) for shots in SHOTS]
    curves = {
        "Ising reservoir": [errors("ising", qrc.Shadows(shots)) for shots in SHOTS],
        "the paper's routed reservoir, k9": [errors("k9", qrc.Shadows(shots)) for shots in SHOTS],
        "qrc.design, for these delays": [
            errors(d.reservoir, d.measurement, d.window) for d in designs
        ],
    }
    print_table(
        ["", *map(str, SHOTS)], ([name, *np.round(curve, 3)] for name, curve in curves.items())
    )
    print(
        "With exact values:",
        {name: round(errors(name, qrc.Exact()), 3) for name in ("ising", "k9")},
    )
    figure, (ax,) = new_figure(size=(6.6, 2.9))
    for (name, curve), colour in zip(curves.items(), (ORANGE, BLUE, GREEN), strict=True):
        ax.semilogx(SHOTS, curve, "o-", color=colour, label=name, ms=4)
    ax.set_xticks(SHOTS, [f"{shots:,}" for shots in SHOTS])
    ax.minorticks_off()
    ax.set(xlabel="shots for each time step", ylabel="error (NRMSE)", ylim=(0, 1))
    ax.set_title("Recalling the input 2 to 8 steps back, on three qubits")
    ax.legend(frameon=False, loc="upper right")
    save_figure(figure, "docs/images/headline.png")
