"""The sampler engine: every shot comes from a measured circuit."""

import functools
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from ..measurement.scheme import Scheme, draw
from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..support.checks import check_between, check_choice, check_memory
from ..support.errors import QRCError
from ..synthesis.compiler import COMPILE_STYLES, CompiledWindow, compile_body, joined, measured
from ..synthesis.window import window_circuit
from .aer_setup import aer_options
from .backends import fake_backend, is_simulated
from .base import Advance, Engine, Request
from .device_noise import DeviceNoise
from .program import (
    add_counts,
    longest,
    outcome_counts,
    pubs,
    sampled_scheme,
    window_inputs,
    windows,
)

_SHOTS_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class SamplerEngine(Engine):
    """One parametrised circuit for each setting, from the maximally mixed state.

    Args:
        backend: None runs Aer's `SamplerV2` without noise, and an `AerSimulator` runs it with that
            simulator's noise model. A fake backend, or its name, compiles for that device and
            simulates its gate, readout and idle noise. For a real device use `RuntimeEngine`.
        style: As in `compile_window`.
        dynamical_decoupling: As in `compile_window`.
        reset_error: The chance that a reset on a fake backend leaves |1⟩.
    """

    backend: BackendV2 | str | None = None
    _: KW_ONLY
    style: str = "auto"
    dynamical_decoupling: bool = False
    reset_error: float = 0.0

    def __post_init__(self) -> None:
        check_choice(self.style, "style", COMPILE_STYLES)
        check_between(self.reset_error, "reset_error", 0, 1, closed=True)
        if self.backend is not None and not is_simulated(self.backend):
            raise QRCError(
                f"SamplerEngine only simulates, and {self.backend!r} is no simulator or fake "
                "backend. For a real device use `qrc submit`, plan_run or RuntimeEngine."
            )
        if self.reset_error and isinstance(self.backend, AerSimulator | None):
            raise QRCError("reset_error needs a fake backend, such as 'fake_fez'.")
        if self.backend is None and (self.dynamical_decoupling or self.style != "auto"):
            raise QRCError("style and dynamical_decoupling need a backend, such as 'fake_fez'.")

    def _compile(self, reservoir: Reservoir, steps: int) -> CompiledWindow:
        backend = fake_backend(self.backend) if isinstance(self.backend, str) else self.backend
        decouple = self.dynamical_decoupling
        return compile_body(
            reservoir, backend, steps, style=self.style, dynamical_decoupling=decouple
        )

    def _execute(self, request: Request, out: np.ndarray, advance: Advance) -> None:
        scheme, reservoir = sampled_scheme(request), request.reservoir
        n = reservoir.num_qubits
        if self.backend is None:
            scheme, bases = scheme.with_circuits()
            style = "native" if isinstance(reservoir, CliffordReservoir) else "unitary"

            def circuits(steps: int) -> list[QuantumCircuit]:
                body = window_circuit(reservoir, steps, style=style, barriers=False)
                return [joined(body, measured(basis, n + 1)) for basis in bases]

            _sample(request, scheme, circuits, aer_options(n + 1), out, advance)
        else:
            compiled = functools.cache(functools.partial(self._compile, reservoir))
            scheme, bases = scheme.with_circuits(compiled(longest(request)).distances(n))
            if isinstance(self.backend, AerSimulator):

                def circuits(steps: int) -> list[QuantumCircuit]:
                    window = compiled(steps)
                    return [window.on_device(tail, timed=True) for tail in window.tails(bases)]

                options = aer_options(n + 1, self.backend.options.noise_model)
                _sample(request, scheme, circuits, options, out, advance)
            else:
                self._simulate(request, scheme, compiled, bases, out, advance)
        out /= scheme.readings

    def _simulate(
        self,
        request: Request,
        scheme: Scheme,
        compiled: Callable[[int], CompiledWindow],
        bases: list[QuantumCircuit],
        out: np.ndarray,
        advance: Advance,
    ) -> None:
        """The settings share all but their last layer, so the noisy window runs once a row."""

        @functools.lru_cache(maxsize=1)
        def prepared(steps: int) -> tuple[DeviceNoise, QuantumCircuit, np.ndarray]:
            window = compiled(steps)
            size = 32 * len(bases) << scheme.num_qubits + 2 * len(window.qubits)
            check_memory(size, "The noisy readout", "Use fewer qubits or settings")
            noise = DeviceNoise(window.target, self.reset_error)
            effects = np.array([noise.effects(tail) for tail in window.tails(bases)])
            return noise, noise.noisy(window.body), effects

        for rows in request.blocks(min(128, (1 << 20) >> 2 * scheme.num_qubits)):
            shots = scheme.allocate(rows.stop - rows.start, request.streams[0], even=True)
            probabilities = np.empty((*shots.shape, 2**scheme.num_qubits))
            for steps, members in windows(request, rows):
                inputs = window_inputs(request, members, steps)
                noise, body, effects = prepared(steps)
                states = noise.states(body, inputs).reshape(len(members), -1)
                probabilities[members - rows.start] = np.tensordot(states, effects, (1, 2)).real
            row, setting = np.nonzero(shots)
            counts = draw(shots[row, setting], probabilities[row, setting], request.streams[1])
            scheme.accumulate(out[rows], row, setting, counts)
            advance(len(shots))


def _sample(
    request: Request,
    scheme: Scheme,
    circuits: Callable[[int], list[QuantumCircuit]],
    options: dict[str, object],
    out: np.ndarray,
    advance: Advance,
) -> None:
    check_memory(200 * scheme.shots, "Sampling shot by shot", "Use fewer shots or engine='aer'")
    circuits = functools.lru_cache(maxsize=1)(circuits)
    for rows in request.blocks(min(256, _SHOTS_AT_ONCE // scheme.shots)):
        for pub in pubs(request, scheme, rows):
            inputs = window_inputs(request, pub.rows, pub.steps)
            # A seeded sampler repeats itself on every run, so each pub gets its own.
            seed = int(request.streams[1].integers(2**62))
            sampler = SamplerV2(seed=seed, options={"backend_options": options})
            job = sampler.run([(circuits(pub.steps)[pub.setting], inputs)], shots=pub.shots)
            add_counts(out, scheme, pub, outcome_counts(job.result()[0]))
        advance(rows.stop - rows.start)
