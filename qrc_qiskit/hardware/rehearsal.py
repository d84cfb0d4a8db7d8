"""Jobs for a fake backend: Runtime's own Sampler in local mode, on one copy's qubits at a time."""

import functools
from collections.abc import Callable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from ..engines.aer_setup import aer_options
from ..engines.device_noise import DeviceNoise
from ..engines.noisy_window import check_width
from ..engines.program import outcome_counts, window_inputs
from ..support.progress import progress
from ..support.seeds import derive_seed
from ..support.storage import digest
from ..synthesis.device import renumber, restrict, used_qubits, with_resets
from ..synthesis.window import parameter_values
from .account import runtime
from .folder import RunFolder


def local_noise(target: Target) -> Callable[[QuantumCircuit], tuple[DeviceNoise, QuantumCircuit]]:
    """A function from an ISA circuit to the noise of its qubits, and itself on those alone."""
    noise = functools.cache(lambda qubits: DeviceNoise(restrict(target, qubits)))
    return lambda circuit: (noise(qubits := tuple(used_qubits(circuit))), renumber(circuit, qubits))


def rehearse(backend: BackendV2, folder: RunFolder, missing: list[int]) -> None:
    """Run some jobs here and now, and save their counts."""
    check_width(folder.request.reservoir.width)
    # With the request in the seed, other data gets other noise.
    seed = derive_seed(folder.source["seed"], int(digest(folder.source), 16))
    localise, total = local_noise(backend.target), sum(folder.jobs[k].circuits for k in missing)
    with progress(f"Simulating {backend.name}", total * folder.rota.copies) as advance:
        for index in missing:
            counts = []
            for number, pub in enumerate(folder.jobs[index].pubs):
                inputs, each = window_inputs(folder.request, pub.rows, pub.steps), []
                for copy, (setting, circuit) in enumerate(folder.pieces(pub)):
                    width = len(used_qubits(circuit))
                    if isinstance(backend, AerSimulator):
                        circuit, model = with_resets(circuit), backend.options.noise_model
                    else:
                        noise, circuit = localise(circuit)
                        circuit, model = noise.noisy(circuit), noise.readout_model()
                    sampler = runtime().Sampler(mode=AerSimulator(**aer_options(width, model)))
                    # One seed would be reused for every pub of a job, and correlate the bases.
                    own = derive_seed(seed, index, number, copy)
                    sampler.options.simulator.seed_simulator = None if own is None else own >> 2
                    job = sampler.run(
                        [(circuit, parameter_values(circuit, inputs))], shots=pub.shots
                    )
                    each.append(outcome_counts(job.result()[0], folder.scheme, np.array([setting])))
                    advance(len(inputs))
                counts.append(np.concatenate(each, axis=1))
            folder.write_counts(index, counts)
