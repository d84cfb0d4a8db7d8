"""Jobs for a fake backend or a simulator, run on this machine, one copy's qubits at a time."""

import functools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from ..engines.sampling.pubs import (
    Pub,
    PubCounts,
    copy_counts,
    joined_copies,
    outcome_counts,
    pub_inputs,
    sum_by_outcome,
)
from ..engines.sampling.samplers import SeededPub, run_pubs, sampler_for
from ..engines.sampling.segments import NO_ROW
from ..noise.device import DeviceNoise, NoiseOptions
from ..noise.segment import NoisySegment
from ..noise.window import check_width
from ..simulation.aer_setup import aer_options
from ..support.progress import progress
from ..support.seeds import derive_seed
from ..support.storage import digest
from ..synthesis.device import renumber, restrict, used_qubits, with_plain_instructions
from ..synthesis.window import parameter_values
from .account import runtime
from .folder import RunFolder
from .options import RunOptions


class SimulatedCopies:
    """The circuits of a run folder under the noise of a calibration."""

    def __init__(self, folder: RunFolder, target: Target, options: NoiseOptions) -> None:
        check_width(folder.request.reservoir.width)
        self._folder, request = folder, folder.request
        self._measuring = request.reservoir.lowered if request.step_bits else None
        self._noise_of = functools.cache(
            lambda qubits: DeviceNoise(restrict(target, qubits), options)
        )
        self._segments: dict[int, NoisySegment] = {}

    def localised(self, circuit: QuantumCircuit) -> tuple[DeviceNoise, QuantumCircuit]:
        """The noise of an ISA circuit's qubits, and the circuit on those alone."""
        qubits = tuple(used_qubits(circuit))
        return self._noise_of(qubits), renumber(circuit, qubits)

    def _segment(self, copy: int, circuit: QuantumCircuit) -> NoisySegment:
        if copy not in self._segments:
            assert self._measuring is not None
            place = tuple(self._folder.places[copy])  # It lists the step's qubits in their order.
            noise = self._noise_of(place)
            circuit = renumber(circuit, place)
            self._segments[copy] = NoisySegment(noise, circuit, self._measuring)
        return self._segments[copy]

    def probabilities(self, pub: Pub, copy: int, circuit: QuantumCircuit) -> np.ndarray:
        """Those of each outcome of one copy's part of a pub, (rows, 2^k)."""
        folder = self._folder
        inputs = pub_inputs(folder.request, pub)
        if pub.has_segments:
            each_step = map(self._segment(copy, circuit).probabilities, inputs)
            return np.array(list(each_step))[pub.rows != NO_ROW]
        noise, circuit = self.localised(circuit)
        of_bits = noise.probabilities(circuit, inputs, self._measuring)
        return sum_by_outcome(
            folder.settings, folder.copy_settings.table[pub.setting, copy], of_bits.T
        ).T

    def counts(self, pub: Pub, copy: int, circuit: QuantumCircuit, seed: int | None) -> np.ndarray:
        """Shots of one copy's part of a pub, (rows, 2^k). In a segment each is one history."""
        rng = np.random.default_rng(seed)
        if not pub.has_segments:
            chances = self.probabilities(pub, copy, circuit).clip(0)
            return rng.multinomial(pub.shots, chances / chances.sum(axis=1, keepdims=True))
        segment = self._segment(copy, circuit)
        each_step = [
            segment.counts(inputs, pub.shots, [int(rng.integers(2**62))])
            for inputs in pub_inputs(self._folder.request, pub)
        ]
        return np.array(each_step)[pub.rows != NO_ROW]


def rehearse(backend: BackendV2, folder: RunFolder, missing: list[int]) -> None:
    """Run some jobs here and now, and save their counts."""
    on_aer = isinstance(backend, AerSimulator)
    if not on_aer:
        noisy = SimulatedCopies(folder, backend.target, RunOptions.restore(folder.source).noise)

    def sample(pub: Pub, copy: int, circuit: QuantumCircuit, seed: int | None) -> PubCounts:
        values = parameter_values(circuit, pub_inputs(folder.request, pub))
        if on_aer:
            seed = int(np.random.default_rng(seed).integers(2**62))
            seeded = SeededPub(with_plain_instructions(circuit), values, pub.shots, seed)
            (result,) = run_pubs(sampler_for(backend), [seeded])
        elif folder.request.step_bits:  # Aer would take each shot by itself, for many minutes.
            return noisy.counts(pub, copy, circuit, seed)
        else:
            noise, circuit = noisy.localised(circuit)
            circuit, model = noise.for_aer(circuit)
            sampler = runtime().Sampler(mode=AerSimulator(**aer_options(circuit.num_qubits, model)))
            # Aer takes a signed 64-bit seed.
            sampler.options.simulator.seed_simulator = None if seed is None else seed >> 2
            (result,) = sampler.run([(circuit, values)], shots=pub.shots).result()
        setting_ids = folder.copy_settings.table[pub.setting, [copy]]
        return copy_counts(outcome_counts(result, folder.settings, pub, setting_ids), 0, copies=1)

    # With the request in the seed, other data gets other noise.
    seed = derive_seed(folder.source["seed"], int(digest(folder.source), 16))
    total = folder.copy_settings.copies * sum(folder.jobs[index].circuits for index in missing)
    with progress(f"Simulating {backend.name}", total) as advance:
        for index in missing:
            counts = []
            for number, pub in enumerate(folder.jobs[index].pubs):
                each_copy = []
                for copy, (_, circuit) in enumerate(folder.pieces(pub, whole=on_aer)):
                    # One seed would be reused for every pub of a job, and correlate the bases.
                    own_seed = derive_seed(seed, index, number, copy)
                    each_copy.append(sample(pub, copy, circuit, own_seed))
                    advance(len(pub.rows))
                counts.append(joined_copies(each_copy))
            folder.write_counts(index, counts)
