"""Jobs for a fake backend: Runtime's own Sampler in local mode, on the noise of the used qubits."""

from qiskit.primitives import SamplerPubResult
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ..engines.aer_setup import aer_options
from ..engines.device_noise import DeviceNoise
from ..support.progress import progress
from ..support.seeds import derive_seed
from ..support.storage import digest
from ..synthesis.device import renumber, restrict, used_qubits
from .account import runtime
from .folder import RunFolder


def rehearse(backend: BackendV2, folder: RunFolder, index: int) -> list[SamplerPubResult]:
    """Run one job here and now, and return the result of each pub."""
    # With the request in the seed, other data gets other noise.
    seed = derive_seed(folder.source["seed"], index, int(digest(folder.source), 16))
    pubs, shots = folder.bound(index)
    results, noises = [], {}
    with progress(f"Simulating a job on {backend.name}", len(pubs)) as advance:
        for index, (circuit, values) in enumerate(pubs):
            qubits = tuple(used_qubits(circuit))
            if isinstance(backend, AerSimulator):
                model = backend.options.noise_model
            else:
                if qubits not in noises:
                    noises[qubits] = DeviceNoise(restrict(backend.target, qubits))
                circuit = noises[qubits].noisy(renumber(circuit, qubits))
                model = noises[qubits].readout_model()
            sampler = runtime().Sampler(mode=AerSimulator(**aer_options(len(qubits), model)))
            # One seed would be reused for every pub of a job, and correlate the bases.
            own = derive_seed(seed, index)
            sampler.options.simulator.seed_simulator = None if own is None else own >> 2
            results.append(sampler.run([(circuit, values)], shots=shots).result()[0])
            advance(1)
    return results
