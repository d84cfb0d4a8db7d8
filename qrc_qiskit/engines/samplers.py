"""Qiskit's samplers: which of them may cost money, and keeping their shots independent."""

import copy
from collections.abc import Sequence
from typing import Any

from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, SamplerPubResult, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer.primitives import SamplerV2

from ..support.errors import QRCError, import_extra
from ..support.seeds import derive_seed
from .aer_setup import AER_OPTIONS
from .backends import is_simulated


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


def sampler_for(backend: BackendV2) -> BaseSamplerV2:
    """The usual sampler of a backend."""
    if _from_runtime(backend):
        return import_extra("qiskit_ibm_runtime", extra="ibm").Sampler(mode=backend)
    return BackendSamplerV2(backend=backend)


def _reseeded(sampler: Any, seed: int) -> Any:
    """A copy with its own seed. One seed would give every run and every pub the same noise."""
    twin = copy.copy(sampler)
    options = twin._options = copy.deepcopy(sampler.options)  # noqa: SLF001 (no setter)
    if isinstance(sampler, SamplerV2):
        twin._seed = _joined(sampler.seed, seed)  # noqa: SLF001
        # Other methods share shots between parameter sets, and are far slower with resets.
        options.run_options.update(AER_OPTIONS)
    elif isinstance(sampler, BackendSamplerV2):
        options.seed_simulator = _joined(options.seed_simulator, seed)
        if hasattr(sampler.backend.options, "fusion_enable"):
            options.run_options = {**(options.run_options or {}), **AER_OPTIONS}
    else:
        twin.options = options
        options.simulator.seed_simulator = _joined(options.simulator.seed_simulator, seed)
    return twin


def _joined(own: object, seed: int) -> int:
    return (derive_seed(seed, own if isinstance(own, int) else 0) or 0) >> 2


def run_pubs(
    sampler: BaseSamplerV2, pubs: Sequence[tuple[Any, ...]], seeds: Sequence[int]
) -> list[SamplerPubResult]:
    """Run pubs (circuit, values, shots): a simulator each with its seed, others in few jobs."""
    if is_free(sampler):
        return [
            _reseeded(sampler, seed).run([pub[:2]], shots=pub[2]).result()[0]
            for pub, seed in zip(pubs, seeds, strict=True)
        ]
    results: dict[int, SamplerPubResult] = {}
    for shots in sorted({pub[2] for pub in pubs}):  # Some services take one shot count a job.
        alike = [index for index, pub in enumerate(pubs) if pub[2] == shots]
        job = sampler.run([pubs[index][:2] for index in alike], shots=shots)
        results.update(zip(alike, job.result(), strict=True))
    return [results[index] for index in range(len(pubs))]
