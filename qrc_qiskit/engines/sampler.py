"""The sampler engine: every shot comes from a measured circuit."""

import functools
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from ..measurement.probe import Probe
from ..measurement.tally import Tally
from ..reservoirs.base import Reservoir
from ..support.checks import check_between, check_choice, check_memory
from ..support.errors import QRCError
from ..support.kinds import Record
from ..synthesis.compiler import COMPILE_STYLES
from ..synthesis.window import parameter_values
from .aer_setup import aer_options
from .backends import fake_backend, is_simulated
from .base import Advance, Engine, Session
from .circuits import Circuits
from .device_noise import DeviceNoise
from .features import Features
from .program import add_counts, outcome_counts, pubs, sampled_scheme, window_inputs, windows
from .request import Request
from .samplers import backend_of, check_sampler, is_free, run_pubs, sampler_for

_SHOTS_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class SamplerEngine(Engine, kind="sampler"):
    """One parametrised circuit for each setting, from the maximally mixed state.

    Args:
        backend: What takes the shots. None is Aer's `SamplerV2` without noise, and an
            `AerSimulator` is that with the simulator's noise model. A fake backend, or its name,
            simulates that device's gate, readout and idle noise. A `BaseSamplerV2`, or any other
            `BackendV2` that has reset, is run as it is. For IBM's devices prefer `RuntimeEngine`,
            which shows the cost and never pays twice.
        style: As in `compile_window`.
        dynamical_decoupling: As in `compile_window`.
        reset_error: The chance that a reset on a fake backend leaves |1⟩.
        yes: Agree to run on a sampler or backend that may cost money, which is any that is not
            known to be a local simulator.

    Raises:
        QRCError: If the backend may cost money and `yes` is not set.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> shots = qrc.Shadows(300)
        >>> qrc.run("k3", [0.2, 0.9], engine=SamplerEngine(), measurement=shots).values.shape
        (2, 3)
    """

    backend: BackendV2 | BaseSamplerV2 | str | None = None
    _: KW_ONLY
    style: str = "auto"
    dynamical_decoupling: bool = False
    reset_error: float = 0.0
    yes: bool = False

    simulates = False

    def __post_init__(self) -> None:
        backend = self.backend
        check_choice(self.style, "style", COMPILE_STYLES)
        check_between(self.reset_error, "reset_error", 0, 1, closed=True)
        if isinstance(backend, BaseSamplerV2):
            check_sampler(backend)
        if isinstance(backend, BackendV2 | BaseSamplerV2):
            if self.yes is not True and not is_free(backend):
                raise QRCError(
                    f"{type(backend).__name__} may cost money, and SamplerEngine only simulates "
                    "unless you pass yes=True. For IBM's devices, RuntimeEngine shows the cost "
                    "first and never pays twice."
                )
        elif backend is not None and not (isinstance(backend, str) and is_simulated(backend)):
            raise QRCError(
                f"By name, SamplerEngine only simulates, and {backend!r} is no fake backend. For a "
                "real device use `qrc submit`, plan_run or RuntimeEngine."
            )
        if self.reset_error and not self._is_fake:
            raise QRCError("reset_error needs a fake backend, such as 'fake_fez'.")
        bare = backend is None or (isinstance(backend, BaseSamplerV2) and not backend_of(backend))
        if bare and (self.dynamical_decoupling or self.style != "auto"):
            raise QRCError("style and dynamical_decoupling need a backend, such as 'fake_fez'.")

    @property
    def _is_fake(self) -> bool:
        backend = self.backend
        return not isinstance(backend, AerSimulator | BaseSamplerV2 | None) and is_simulated(
            backend
        )

    def prepare(self, reservoir: Reservoir, probe: Probe, state: Any = None) -> Session:
        """Choose what takes the shots."""
        backend = fake_backend(self.backend) if isinstance(self.backend, str) else self.backend
        options = {"style": self.style, "dynamical_decoupling": self.dynamical_decoupling}
        if self._is_fake:
            return _FakeDevice(backend, options, self.reset_error, probe.nodes)
        if isinstance(backend, BaseSamplerV2):
            return _Sampling(backend_of(backend), options, backend)
        if isinstance(backend, AerSimulator | None):
            settings = aer_options(reservoir.width, backend and backend.options.noise_model)
            return _Sampling(backend, options, SamplerV2(options={"backend_options": settings}))
        return _Sampling(backend, options, sampler_for(backend))

    def to_fields(self) -> Record:
        """A fake backend goes by its name. A file never holds the consent to pay."""
        backend = self.backend
        if self._is_fake and type(backend).__module__.startswith("qiskit_ibm_runtime"):
            backend = getattr(backend, "backend_name", backend)
        if not isinstance(backend, str | None):
            raise QRCError(f"A file cannot hold an engine's {type(backend).__name__}.")
        return {k: v for k, v in super().to_fields().items() if k != "yes"} | {"backend": backend}


class _CircuitSession:
    """Keeps the compiled circuits while the longest window stays the same."""

    def __init__(self, backend: BackendV2 | None, options: dict[str, Any]) -> None:
        self._backend, self._options = backend, options
        self._circuits: Circuits | None = None

    def execute(self, request: Request, advance: Advance) -> Features:
        sampled_scheme(request)
        if self._circuits is None or self._circuits.longest != request.longest:
            arguments = request.reservoir, request.probe, self._backend, request.longest
            self._circuits = Circuits(*arguments, **self._options)
        tally = Tally(self._circuits.probe, request.rows, keep=request.keep_counts)
        self._fill(request, self._circuits, tally, advance)
        return Features(tally.features(), request.probe, counts=tally.counts())

    def _fill(self, request: Request, circuits: Circuits, tally: Tally, advance: Advance) -> None:
        raise NotImplementedError


class _Sampling(_CircuitSession):
    def __init__(
        self, backend: BackendV2 | None, options: dict[str, Any], sampler: BaseSamplerV2
    ) -> None:
        super().__init__(backend, options)
        self._sampler = sampler

    def _fill(self, request: Request, circuits: Circuits, tally: Tally, advance: Advance) -> None:
        scheme, timed = tally.scheme, isinstance(self._backend, AerSimulator)
        check_memory(200 * scheme.shots, "Sampling shot by shot", "Use fewer shots or engine='aer'")
        circuit = functools.lru_cache(scheme.settings)(
            functools.partial(circuits.circuit, timed=timed)
        )
        for rows in request.blocks(min(256, _SHOTS_AT_ONCE // scheme.shots)):
            wanted, bound, seeds = list(pubs(request, scheme, rows)), [], []
            for pub in wanted:
                built, inputs = (
                    circuit(pub.steps, pub.setting),
                    window_inputs(request, pub.rows, pub.steps),
                )
                bound.append((built, parameter_values(built, inputs), pub.shots))
                # The last row's key has seen the inputs of all the others.
                seeds.append(int(request.keys[pub.rows[-1]]) * scheme.settings + pub.setting)
            for pub, result in zip(wanted, run_pubs(self._sampler, bound, seeds), strict=True):
                add_counts(tally, pub, outcome_counts(result, scheme, pub.setting))
            advance(rows.stop - rows.start)


class _FakeDevice(_CircuitSession):
    """The settings share all but their last layer, so the noisy window runs once a row."""

    def __init__(
        self, backend: BackendV2, options: dict[str, Any], reset_error: float, nodes: int
    ) -> None:
        super().__init__(backend, options)
        self._reset_error = reset_error
        self._prepared = functools.lru_cache(maxsize=nodes)(self._prepare)

    def _prepare(
        self, circuits: Circuits, steps: int, node: int
    ) -> tuple[DeviceNoise, QuantumCircuit, np.ndarray]:
        window, scheme = circuits.window(steps, node), circuits.probe.scheme
        assert scheme is not None
        bases, n = len(scheme.generators), scheme.num_qubits
        size = (32 << scheme.bits) * scheme.settings + (64 << n)
        check_memory(
            size << 2 * len(window.qubits), "The noisy readout", "Use fewer qubits or settings"
        )
        noise = DeviceNoise(window.target, self._reset_error)
        effects = np.zeros((bases, 2**scheme.bits, 4 ** len(window.qubits)), complex)
        for basis, tail in enumerate(circuits.tails(steps, node)):
            np.add.at(effects[basis], scheme.outcomes(basis, np.arange(2**n)), noise.effects(tail))
        return noise, noise.noisy(window.body), effects

    def _fill(self, request: Request, circuits: Circuits, tally: Tally, advance: Advance) -> None:
        from ..measurement.draws import draw

        scheme = tally.scheme
        for rows in request.blocks(min(128, (1 << 22) >> 2 * request.reservoir.width)):
            keys = request.keys[rows]
            shots = scheme.allocate(keys, even=True)
            odds = np.empty((len(keys), scheme.nodes, len(scheme.generators), 2**scheme.bits))
            for steps, members in windows(request, rows):
                inputs = window_inputs(request, members, steps)
                for node in range(scheme.nodes):
                    noise, body, effects = self._prepared(circuits, steps, node)
                    states = noise.states(body, inputs).reshape(len(members), -1)
                    odds[members - rows.start, node] = np.tensordot(states, effects, (1, 2)).real
            row, setting = np.nonzero(shots)
            chosen = odds.reshape(*shots.shape, -1)[row, setting]
            tally.add(
                rows.start + row, setting, draw(shots[row, setting], chosen, keys[row], setting)
            )
            advance(len(shots))
