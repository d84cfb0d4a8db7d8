"""Qiskit's samplers: which of them may cost money, and keeping Aer's right and independent."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.primitives import (
    BackendSamplerV2,
    BaseSamplerV2,
    BitArray,
    DataBin,
    SamplerPubResult,
    StatevectorSampler,
)
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from ...simulation.aer_setup import aer_bytes, aer_options
from ...support.checks import memory_limit
from ...support.errors import QRCError, import_extra
from ...support.seeds import derive_seed
from ...synthesis.device import used_qubits
from .backends import is_simulated

# Aer binds the angles of some other gates wrongly, such as that of CP (qiskit-aer#2403).
_BOUND_BY_AER = frozenset(("rx", "ry", "rz", "p", "u", "rxx", "ryy", "rzz", "rzx"))
_DENSITY_MATRIX = "density_matrix"


class SeededPub(NamedTuple):
    """A circuit with its parameters' values (rows, parameters), its shots, and their seed."""

    circuit: QuantumCircuit
    values: np.ndarray
    shots: int
    seed: int


def _from_runtime(thing: object) -> bool:
    return any(kind.__module__.startswith("qiskit_ibm_runtime") for kind in type(thing).__mro__)


def backend_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    """The backend that a sampler runs on, if it says."""
    found = getattr(sampler, "_backend" if isinstance(sampler, SamplerV2) else "backend", None)
    found = found() if callable(found) else found
    return found if isinstance(found, BackendV2) else None


def is_free(runner: BaseSamplerV2 | BackendV2) -> bool:
    """Whether something is known to run on this machine."""
    if not isinstance(runner, BaseSamplerV2):
        return is_simulated(runner)
    known = isinstance(runner, SamplerV2 | BackendSamplerV2) or _from_runtime(runner)
    return known and is_simulated(backend_of(runner))


def check_sampler(sampler: BaseSamplerV2) -> None:
    """Refuse a sampler that is wrong on circuits with resets."""
    if isinstance(sampler, StatevectorSampler):
        raise QRCError(
            "StatevectorSampler draws each reset once for all shots, so its counts would be wrong. "
            "Use SamplerEngine(), or Aer's SamplerV2."
        )


def sampler_for(backend: BackendV2 | None) -> BaseSamplerV2:
    """The usual sampler of a backend, or Aer's."""
    if backend is None or isinstance(backend, AerSimulator):
        return SamplerV2() if backend is None else SamplerV2.from_backend(backend)
    if _from_runtime(backend):
        return import_extra("qiskit_ibm_runtime", extra="ibm").Sampler(mode=backend)
    return BackendSamplerV2(backend=backend)


def _aer_option(sampler: Any, name: str) -> Any:
    """An option that a sampler gives to Aer. Those of a run go before those of its backend."""
    of_runs = getattr(sampler.options, "run_options", None) or {}
    return of_runs.get(name, getattr(getattr(backend_of(sampler), "options", None), name, None))


def _without_first_resets(circuit: QuantumCircuit) -> QuantumCircuit:
    """Without noise, these do nothing but make Aer simulate each shot by itself."""
    result = circuit.copy_empty_like()
    used: set[Any] = set()
    for gate in circuit.data:
        if gate.name != "reset" or used.intersection(gate.qubits):
            result.append(gate, copy=False)
            used.update(() if gate.is_directive() else gate.qubits)
    return result


def _measures_early(circuit: QuantumCircuit) -> bool:
    """Whether anything follows a measurement, so that Aer must simulate each shot by itself."""
    measured: set[Any] = set()
    for gate in circuit.data:
        if gate.is_control_flow() or (
            measured.intersection(gate.qubits) and gate.name != "barrier"
        ):
            return True
        measured.update(gate.qubits if gate.name == "measure" else ())
    return False


def _binds_rightly(circuit: QuantumCircuit) -> bool:
    return all(gate.name in _BOUND_BY_AER for gate in circuit.data if gate.is_parameterized())


def _method_options(
    circuit: QuantumCircuit, method: str | None, *, prefers_vector: bool
) -> dict[str, Any]:
    """Aer's options for a circuit. A method other than the density matrix is left as it is."""
    if method not in ("automatic", _DENSITY_MATRIX):
        return {}
    width = len(used_qubits(circuit))
    too_wide = aer_bytes(width) > memory_limit()
    options = aer_options(width, pure=method == "automatic" and (prefers_vector or too_wide))
    del options["noise_model"]
    return options


def _run_locally(sampler: Any, pub: SeededPub) -> SamplerPubResult:
    """One pub on a local simulator, on the method that its user chose or else on the best one."""
    circuit = pub.circuit
    method = _aer_option(sampler, "method")
    # A fake backend states no method, and keeps its noise model to itself.
    is_ideal = method is not None and _aer_option(sampler, "noise_model") is None
    if is_ideal:
        circuit = _without_first_resets(circuit)
    is_pure = is_ideal and {"reset", "kraus"}.isdisjoint(circuit.count_ops())
    measures_early = _measures_early(circuit)
    options = _method_options(circuit, method, prefers_vector=is_pure or measures_early)
    if isinstance(sampler, SamplerV2 | BackendSamplerV2):  # Runtime's takes no options for Aer.
        method = options.get("method", method)
    # Where Aer simulates each shot by itself, the rows of one run would share random numbers.
    shot_by_shot = measures_early or not (is_pure or method == _DENSITY_MATRIX)

    def run(circuit: QuantumCircuit, values: np.ndarray | None, seed: int) -> SamplerPubResult:
        seeded = _reseeded(sampler, seed, options)
        try:
            return seeded.run([(circuit, values)], shots=pub.shots).result()[0]
        except QiskitError as error:
            raise QRCError(
                f"Aer could not run these circuits with the method {method!r}: {error.message}. "
                "Use fewer qubits, another method, or the engine 'direct'."
            ) from error

    if not shot_by_shot and _binds_rightly(circuit):
        return run(circuit, pub.values, pub.seed)
    rows = [
        run(circuit.assign_parameters(values), None, pub.seed * len(pub.values) + row).data
        for row, values in enumerate(pub.values)
    ]
    registers = {
        name: BitArray(np.stack([row[name].array for row in rows]), bits.num_bits)
        for name, bits in rows[0].items()
    }
    return SamplerPubResult(DataBin(**registers, shape=(len(rows),)))


def _reseeded(sampler: Any, seed: int, aer: dict[str, Any]) -> Any:
    """A copy with its own seed. One seed would give every run and every pub the same noise."""
    twin = copy.copy(sampler)
    options = twin._options = copy.deepcopy(sampler.options)  # noqa: SLF001 (no setter)
    if isinstance(sampler, SamplerV2):
        twin._seed = _joined(sampler.seed, seed)  # noqa: SLF001
        options.run_options.update(aer)
    elif isinstance(sampler, BackendSamplerV2):
        options.seed_simulator = _joined(options.seed_simulator, seed)
        if hasattr(sampler.backend.options, "fusion_enable"):
            options.run_options = {**(options.run_options or {}), **aer}
    else:
        twin.options = options
        options.simulator.seed_simulator = _joined(options.simulator.seed_simulator, seed)
    return twin


def _joined(own: object, seed: int) -> int:
    """One seed from a sampler's own, if it has one, and a pub's. Aer takes fewer than 64 bits."""
    return (derive_seed(seed, own if isinstance(own, int) else 0) or 0) >> 2


def run_pubs(sampler: BaseSamplerV2, pubs: Sequence[SeededPub]) -> list[SamplerPubResult]:
    """Run pubs: on a simulator each with its seed, and on anything else in few jobs."""
    if is_free(sampler):
        return [_run_locally(sampler, pub) for pub in pubs]
    results: dict[int, SamplerPubResult] = {}
    for shots in sorted({pub.shots for pub in pubs}):  # Some services take one shot count a job.
        alike = [index for index, pub in enumerate(pubs) if pub.shots == shots]
        job = sampler.run([(pubs[k].circuit, pubs[k].values) for k in alike], shots=shots)
        results.update(zip(alike, job.result(), strict=True))
    return [results[index] for index in range(len(pubs))]
