"""The sampler engine: every shot comes from a measured circuit."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Self

from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ..measurement.observables import Observables
from ..noise.device import NoiseOptions
from ..reservoirs.base import Reservoir
from ..support.checks import check_choice
from ..support.errors import QRCError
from ..support.kinds import Record
from ..synthesis.compiler import COMPILE_STYLES
from ..synthesis.copies import Copies, check_copies
from ..synthesis.snapshot import Snapshot
from ..synthesis.trained_qubits import TrainedQubits
from .base import Engine, Session
from .sampling.backends import fake_backend, is_simulated
from .sampling.samplers import backend_of, check_sampler, is_free, sampler_for
from .sampling.sessions import FakeDevice, Sampling

_LAYOUT = ("copies", "spacing")


@dataclass(frozen=True, eq=False)
class SamplerEngine(Engine, kind="sampler"):
    """One parametrised circuit for each setting, from the reservoir's start.

    Without a window, a step that is read by its own measurements runs in segments, as in
    `plan_run`.

    Args:
        backend: What takes the shots. None is Aer's `SamplerV2` without noise, and an
            `AerSimulator` is that with the simulator's noise model. A fake backend, its name or a
            `snapshot` simulates that device's gate, readout and idle noise. A `BaseSamplerV2`, or
            any other `BackendV2`, is run as it is. For IBM's devices prefer
            `RuntimeEngine`, which shows the cost and never pays twice.
        style: As in `compile_window`.
        dynamical_decoupling: As in `compile_window`.
        reset_error: The chance that a reset on a fake backend leaves |1⟩.
        detuning: In Hz. On a fake backend, a qubit that waits for a time t turns by
            RZ(2π·detuning·t). Dynamical decoupling cancels that.
        noise_scale: Multiplies a fake backend's gate and readout errors, and divides its T1 and
            T2. 1 is the calibration, and real devices are noisier than that.
        copies: How many copies of the window run side by side, as in `plan_run`. Each is
            simulated under the noise of its own qubits, without crosstalk.
        spacing: As in `plan_run`.
        yes: Agree to run on a sampler or backend that may cost money, which is any that is not
            known to be a local simulator.
        trained_qubits: Set by `load_model`, to keep a model on the qubits of its training.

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
    detuning: float = 0.0
    noise_scale: float = 1.0
    copies: Copies = 1
    spacing: int = 1
    yes: bool = False
    trained_qubits: Mapping[str, TrainedQubits] | None = field(default=None, repr=False)

    simulates = False

    def __post_init__(self) -> None:
        backend = self.backend
        check_choice(self.style, "style", COMPILE_STYLES)
        extra_noise = self.noise.changed()
        for name, value in zip(_LAYOUT, check_copies(self.copies, self.spacing), strict=True):
            object.__setattr__(self, name, value)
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
                "real device use RuntimeEngine, or simulate its calibration with snapshot(name)."
            )
        if extra_noise and not self._is_fake:
            raise QRCError(f"{', '.join(extra_noise)} needs a fake backend, such as 'fake_fez'.")
        bare = backend is None or (isinstance(backend, BaseSamplerV2) and not backend_of(backend))
        if bare and (self.dynamical_decoupling or self.style != "auto" or self.copies != 1):
            raise QRCError(
                "copies, style and dynamical_decoupling need a backend, such as 'fake_fez'."
            )

    @property
    def noise(self) -> NoiseOptions:
        """`reset_error`, `detuning` and `noise_scale` together."""
        return NoiseOptions(self.reset_error, self.detuning, self.noise_scale)

    @property
    def _is_fake(self) -> bool:
        is_aer_or_a_sampler = isinstance(self.backend, AerSimulator | BaseSamplerV2 | None)
        return not is_aer_or_a_sampler and is_simulated(self.backend)

    def prepare(self, reservoir: Reservoir, observables: Observables) -> Session:
        """Choose what takes the shots."""
        backend = fake_backend(self.backend) if isinstance(self.backend, str) else self.backend
        names = ("style", "dynamical_decoupling", *_LAYOUT, "trained_qubits")
        options = {name: getattr(self, name) for name in names}
        if self._is_fake:
            return FakeDevice(backend, options, self.noise)
        if isinstance(backend, BaseSamplerV2):
            return Sampling(backend_of(backend), options, backend)
        return Sampling(backend, options, sampler_for(backend))

    def to_fields(self) -> Record:
        """A fake backend goes by its name. A file never holds the consent to pay."""
        backend = self.backend
        if self._is_fake and type(backend).__module__.startswith("qiskit_ibm_runtime"):
            backend = getattr(backend, "backend_name", backend)
        if isinstance(backend, Snapshot):
            backend = backend.record()
        if not isinstance(backend, str | dict | None):
            raise QRCError(f"A file cannot hold an engine's {type(backend).__name__}.")
        left_out = ("yes", "trained_qubits", *(_LAYOUT if self.copies == 1 else ()))
        fields = {
            name: value for name, value in super().to_fields().items() if name not in left_out
        }
        return fields | {"backend": backend}

    @classmethod
    def from_fields(cls, fields: Record) -> Self:
        """The inverse of `to_fields`."""
        if isinstance(fields.get("backend"), dict):
            fields = fields | {"backend": Snapshot.restore(fields["backend"])}
        return cls(**fields)
