"""The README's picture: how well three qubits recall their inputs, against the shots they get.

    python benchmarks/headline.py

It is the paper's linear task, with its amplitude and split. Each seed draws a signal and its shots.
The baselines are left out: a delay line holds the answers, and persistence knows nothing of them.
"""

import numpy as np
import pandas as pd
from common import SEEDS, print_errors

import qrc_qiskit as qrc
from qrc_qiskit.comparison.table import draw
from qrc_qiskit.support.plotting import BLUE, GREEN, ORANGE, new_figure, save_figure

DELAYS, SHOTS = range(2, 9), [100, 400, 1600, 6400, 25_600, 102_400]
ROWS, SPLIT = 4000, {"washout": 400, "test_fraction": 0.225}


def errors(contenders: dict, shots: int) -> pd.DataFrame:
    """The mean NRMSE over the delays, for each contender and seed."""
    tables = []
    for seed in SEEDS:
        u = np.random.default_rng(seed).uniform(-1, 1, ROWS)
        past = qrc.learning.lagged(u, max(DELAYS) + 1)[:, DELAYS]
        options = {"shots": shots, "amplitude": 0.25, "seeds": [seed], "jobs": 1, **SPLIT}
        tables.append(qrc.compare(contenders, u, past, **options))
    table = pd.concat(tables)
    return table[table.contender.isin(contenders)]


def contenders_for(shots: int) -> dict:
    """The presets are read by shadows. The design is made for these shots."""
    return {
        "Ising reservoir": "ising",
        "the paper's routed reservoir, k9": "k9",
        "qrc.design, for these delays": qrc.design(3, DELAYS, shots=shots),
    }


if __name__ == "__main__":
    table = pd.concat([errors(contenders_for(shots), shots) for shots in SHOTS])
    print_errors("shots", table)
    exact = errors({name: (name, qrc.Exact()) for name in ("ising", "k9")}, shots=1)
    print_errors("exact values", exact, by="measurement")
    figure, (ax,) = new_figure(size=(6.6, 2.9))
    ax.set_prop_cycle(color=[ORANGE, BLUE, GREEN])
    draw(table, ax)
    ax.set(xlabel="shots for each time step", ylabel="error (NRMSE)", ylim=(0, 1))
    ax.set_title(
        "Recalling the input 2 to 8 steps back, on three qubits (median of five seeds)", fontsize=11
    )
    ax.legend(frameon=False, loc="upper right")
    save_figure(figure, "docs/images/headline.png")
