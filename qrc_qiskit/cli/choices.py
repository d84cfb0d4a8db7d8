"""The options that choose a reservoir, a measurement and an engine."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from ..support.errors import QRCError
from .options import Seed, option
from .spending import CopiesOption, DecouplingOption, Noise, Spacing, parse_copies
from .terminal import note

if TYPE_CHECKING:
    from ..designer.result import Design
    from ..designer.tuned import TunedDesign
    from ..engines.base import Engine
    from ..files.reservoirs import Found
    from ..measurement.base import Measurement
    from ..reservoirs.base import Reservoir


DEFAULT_AMPLITUDE, DEFAULT_SHOTS = 0.25, 6400
MEASUREMENT_NAMES = "exact, shadows, mub, targeted or probabilities"
RESERVOIR_HELP = (
    "A preset (k3 k5 k9 k15 k17 k33 ising), a design file, or a step as OpenQASM or QPY. "
    "step.qasm@0,2,initial=zero,b=IZ reads qubits 0 and 2, starts in zeros, and feeds the feature "
    "IZ back to the parameter b."
)


def find_reservoir(name: str) -> "Found":
    """A preset, a circuit file, or a design file with its reservoir."""
    from ..files import reservoirs  # Not at the top, so that `qrc --help` needs no Qiskit.

    return reservoirs.find_reservoir(name)


@dataclass
class Measuring:
    """What is measured, and from how far back."""

    measurement: Annotated[
        str | None,
        option(
            f"{MEASUREMENT_NAMES} (which are exact unless shots are needed). Default: a design's "
            "own; probabilities if the step measures; else exact, or shadows if shots are needed."
        ),
    ] = None
    shots: Annotated[
        int | None, option("For each time step. Default: a design's own, or 6400.")
    ] = None
    window: Annotated[
        int | None, option("Inputs that a row sees. Default: a design's own, or all.")
    ] = None

    def resolve(
        self, reservoir: "Reservoir", design: "Design | TunedDesign | None", *, sampled: bool
    ) -> tuple["Measurement", int | None]:
        """The measurement and window. `sampled` says that exact values cannot be had."""
        from ..measurement.base import Measurement
        from ..measurement.standard import Probabilities

        window = design.window if design and self.window is None else self.window
        shots = self.shots
        if shots is None:
            shots = (design.measurement.shots if design else None) or DEFAULT_SHOTS
        if design and self.measurement in (None, design.measurement.record()["kind"]):
            return design.measurement.with_shots(shots), window
        needs_shots = sampled or self.shots is not None
        kind = self.measurement
        if kind is None and reservoir.is_read_by_bits:
            kind = "probabilities"
        elif kind is None:
            kind = "shadows" if needs_shots else "exact"
        if kind == "probabilities" and not needs_shots:
            return Probabilities(), window
        measurement = Measurement.named(kind).suited(reservoir, shots, window)
        if self.shots is not None and not hasattr(measurement, "shots"):
            raise QRCError("Exact values take no --shots. Leave out one of the two options.")
        return measurement, window


@dataclass
class Simulator(Noise):
    """Where a reservoir is simulated."""

    engine: Annotated[
        str | None, option("aer, direct or sampler. Default: aer; in compare, direct.")
    ] = None
    backend: Annotated[
        str | None, option("Simulate a device's noise: fake_fez, or ibm_fez as calibrated today.")
    ] = None
    dynamical_decoupling: DecouplingOption = None
    copies: CopiesOption = None
    spacing: Spacing = 1

    @property
    def sampled(self) -> bool:
        """Whether only shots can be had."""
        return self.backend is not None or self.engine == "sampler"

    def resolve(self, **defaults: Any) -> "Engine | str":
        """The engine. `defaults` are keywords of `SamplerEngine`, for flags that were not given."""
        from ..engines.base import Engine

        name = self.engine or "aer"
        simulates = Engine.named(name).simulates
        if simulates and self == Simulator(engine=self.engine):
            return name
        if simulates and self.engine:
            raise QRCError(f"--engine {name} has no device. Leave it out to use --backend.")
        from ..engines.sampler import SamplerEngine
        from ..engines.sampling.backends import is_simulated

        options = defaults | self.device_options()
        if self.backend is not None:
            options["backend"] = self.backend
        if self.backend is not None and not is_simulated(self.backend):
            from ..hardware.gateway import snapshot

            options = {"dynamical_decoupling": True} | options | {"backend": snapshot(self.backend)}
            note(f"Note: {self.backend} is simulated from today's calibration. Nothing is sent.")
        return SamplerEngine(**options)

    def device_options(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `SamplerEngine` or `RuntimeEngine`."""
        options = self.noise()
        if self.dynamical_decoupling is not None:
            options["dynamical_decoupling"] = self.dynamical_decoupling
        if self.copies is not None or self.spacing != 1:
            options |= {"copies": parse_copies(self.copies), "spacing": self.spacing}
        return options


@dataclass
class Reservoirs:
    """The reservoirs of a model."""

    reservoir: Annotated[
        list[str] | None,
        option(
            f"{RESERVOIR_HELP} Repeat it for several. Default: k9; "
            "`forecast` chooses one, as does `fit` with auto."
        ),
    ] = None
    amplitude: Annotated[
        float | None,
        option(
            "Data is scaled to 1/2 plus or minus this. Default: a design's own; else 0.25, "
            "unless the reservoir is chosen too."
        ),
    ] = None
    seed: Seed = 0

    def parameters(self, measuring: Measuring, *, sampled: bool) -> dict[str, Any]:
        """The arguments of an estimator, but for the engine."""
        found = [find_reservoir(name) for name in self.reservoir or ["k9"]]
        resolved = [measuring.resolve(one, design, sampled=sampled) for one, design in found]
        amplitudes = [design.amplitude if design else DEFAULT_AMPLITUDE for _, design in found]
        return {
            "reservoir": [one for one, _ in found],
            "measurement": [measurement for measurement, _ in resolved],
            "window": [window for _, window in resolved],
            "amplitude": amplitudes if self.amplitude is None else self.amplitude,
            "seed": self.seed,
        }
