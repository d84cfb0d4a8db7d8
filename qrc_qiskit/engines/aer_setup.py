"""Aer, set up so that circuits with resets come out right."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from ..support.checks import check_memory
from ..support.errors import QRCError

# With resets, any other method follows one random trajectory. Fusion can corrupt density matrices
# from 8 qubits up (qiskit-aer#2245).
AER_OPTIONS = {"method": "density_matrix", "fusion_enable": False}
_THREADED_QUBITS = 7


def aer_options(num_qubits: int, noise_model: NoiseModel | None = None) -> dict[str, Any]:
    """Simulator options for circuits that use `num_qubits` qubits."""
    check_memory(
        48 * 4**num_qubits,
        f"Aer's density matrix of {num_qubits} qubits",
        "Use fewer qubits or engine='direct'",
    )
    threads = {"max_parallel_threads": 1} if num_qubits < _THREADED_QUBITS else {}
    return {**AER_OPTIONS, **threads, "noise_model": noise_model}


def saved_states(
    simulator: AerSimulator, circuit: QuantumCircuit, **options: Any
) -> list[np.ndarray]:
    """Run once, and list the matrices that were saved as "0", "1", ... by each experiment.

    Whole matrices are saved because saved expectation values are wrong when Aer drops idle qubits
    (qiskit-aer#2442).
    """
    result = simulator.run(circuit, shots=1, **options).result()
    if not result.success:
        raise QRCError(f"Aer could not run the circuit: {result.status}")
    saved = (result.data(index) for index in range(len(result.results)))
    return [data[str(k)].data for data in saved for k in range(len(data))]
