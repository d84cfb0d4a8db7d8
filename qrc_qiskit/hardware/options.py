"""How a request is put on a device, and the description by which its run folder is found."""

from dataclasses import dataclass, replace
from typing import Any, Self

from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ..engines.request import Request
from ..engines.sampling.backends import is_simulated
from ..noise.device import AS_CALIBRATED, NoiseOptions
from ..reservoirs.base import Reservoir
from ..support.checks import check_between, check_choice
from ..support.errors import QRCError
from ..support.storage import digest
from ..synthesis.compiler import COMPILE_STYLES
from ..synthesis.copies import Copies, check_copies
from ..synthesis.timing import has_timing

# A folder's name is a digest of its request. These options came after the first release, so at
# their defaults they are left out, and a request still finds the folder that it paid for.
_LATER_DEFAULTS: dict[str, Any] = {"copies": 1, "spacing": 1, "rep_delay": None, "noise": {}}


@dataclass(frozen=True)
class RunOptions:
    """The options of `plan_run` that say how its circuits run."""

    style: str = "auto"
    dynamical_decoupling: bool | None = None
    copies: Copies = 1
    spacing: int = 1
    rep_delay: float | None = None
    noise: NoiseOptions = AS_CALIBRATED

    def __post_init__(self) -> None:
        check_choice(self.style, "style", COMPILE_STYLES)
        checked: dict[str, Any] = {}
        checked["copies"], checked["spacing"] = check_copies(self.copies, self.spacing)
        if self.dynamical_decoupling is not None:
            checked["dynamical_decoupling"] = bool(self.dynamical_decoupling)
        if self.rep_delay is not None:
            name = "rep_delay, in seconds,"
            checked["rep_delay"] = check_between(self.rep_delay, name, 0, 1, closed=True)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def on(self, backend: BackendV2, reservoir: Reservoir) -> Self:
        """The options for one backend. Decoupling that was left open is on for a real device.

        It stays off for a step with an `if_test`, which cannot be decoupled.
        """
        real = not is_simulated(backend)
        if (extra := self.noise.changed()) and (real or isinstance(backend, AerSimulator)):
            raise QRCError(
                f"{', '.join(extra)} is for rehearsals on a fake backend, not for {backend.name}."
            )
        if self.dynamical_decoupling is not None:
            return self
        branches = reservoir.has_own_gates and any(op.condition for op in reservoir.lowered.ops())
        decouple = real and has_timing(backend.target) and not branches
        return replace(self, dynamical_decoupling=decouple)

    def for_compiling(self) -> dict[str, Any]:
        """The keywords of `PlacedCopies`."""
        names = ("style", "dynamical_decoupling", "copies", "spacing")
        return {name: getattr(self, name) for name in names}

    def record(self) -> dict[str, Any]:
        """Plain data for `restore`."""
        fields = {**vars(self), "noise": self.noise.changed()}
        return {name: value for name, value in fields.items() if not _is_left_out(name, value)}

    @classmethod
    def restore(cls, record: dict[str, Any]) -> Self:
        """The inverse of `record`. It also reads the options out of a request's description."""
        fields = _LATER_DEFAULTS | {k: v for k, v in record.items() if k in vars(cls())}
        fields["noise"] = NoiseOptions(**fields["noise"])
        return cls(**fields)


def _is_left_out(name: str, value: object) -> bool:
    return name in _LATER_DEFAULTS and value == _LATER_DEFAULTS[name]


def describe(
    request: Request, backend: str, seed: int | None, options: RunOptions
) -> dict[str, Any]:
    """What was asked for. Two requests with the same description may share a run folder."""
    skip = int(request.ends[0])
    gaps = {} if request.read[skip:].all() else {"read": request.ends.tolist()}
    return {
        "backend": backend,
        "reservoir": request.reservoir.record(),
        "signal": request.signal.tolist(),
        "origins": request.origins.tolist(),
        "skip": skip,
        **gaps,
        "window": request.window,
        "measurement": digest(request.observables.record()),
        "seed": seed,
        **options.record(),
    }
