"""The Ising ensembles and diagnostics that Figs. S4 and S5 and the selection share."""

import numpy as np

from ..analysis import fisher_metrics, ising_ensemble
from ..reservoirs.ising import IsingReservoir
from .common import Settings

METRICS = {
    "trace": "Tr H",
    "rank": "effective rank / delays",
    "weakest": "delays × λmin",
    "condition": "condition number",
}
# What a singular matrix's condition number is at least.
SINGULAR = 1e13


def ensemble(n: int, settings: Settings) -> tuple[list[IsingReservoir], np.ndarray]:
    """1,000 screened reservoirs of N qubits. Later figures find them in the sweep's cache."""
    return ising_ensemble(
        n, settings.size(1000, 8 if n == 5 else 40), seed=settings.seed, **settings.sweep
    )


def diagnostics(fisher: np.ndarray) -> dict[str, float | None]:
    """The four panels' values. A singular matrix has no condition number."""
    m = fisher_metrics(fisher)
    condition = m.condition if np.isfinite(m.condition) else None
    return dict(
        zip(METRICS, (m.trace, m.effective_rank / len(fisher), m.weakest, condition), strict=True)
    )


def columns(fishers: np.ndarray) -> dict[str, list[float]]:
    """Each diagnostic over an ensemble, leaving out those that do not exist."""
    rows = list(map(diagnostics, fishers))
    return {key: [value for row in rows if (value := row[key]) is not None] for key in METRICS}
