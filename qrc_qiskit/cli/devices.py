"""The engine on which `qrc fit` and `qrc predict` get their rows: a simulator, device or run."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..support.errors import QRCError
from .choices import Measuring, Reservoirs, Simulator, find_reservoir
from .modelling import given, refuse
from .spending import Spending

if TYPE_CHECKING:
    from ..engines.base import Engine
    from ..hardware.training import Training

_AMPLITUDE_DIGITS = 12


def check_spending(spending: Spending, runs: Path | None) -> None:
    """Refuse consent and limits where nothing is sent."""
    if runs is None:
        refuse(given(spending), "without --runs: nothing is sent to a device.")


def device_engine(
    simulator: Simulator, spending: Spending, runs: Path, **defaults: Any
) -> "Engine":
    """The engine that submits to --backend. `defaults` stand for flags that were not given."""
    if simulator.backend is None:
        raise QRCError("--runs needs a device: name it with --backend.")
    if simulator.engine is not None:
        refuse(["--engine"], "with --runs, which submits to the device itself.")
    from ..hardware.engine import RuntimeEngine

    options = defaults | simulator.device_options() | vars(spending)
    # The flag caps all that a command spends, however many requests that takes.
    options["total_qpu_seconds"] = options.pop("max_qpu_seconds")
    return RuntimeEngine(simulator.backend, runs, **options)


def predicting_engine(
    model_file: Path, simulator: Simulator, spending: Spending, runs: Path | None
) -> "Engine | str | None":
    """The engine that the flags ask for, or None for the model's own.

    What the flags leave open stays as it was in training.
    """
    check_spending(spending, runs)
    if runs is None and not given(simulator):
        return None
    if runs is None and simulator.engine is not None and simulator.backend is None:
        return simulator.resolve()
    from ..engines.sampling.backends import is_simulated
    from ..files.models import load_training

    if runs is None:
        training = load_training(model_file)
        return simulator.resolve(**_simulating_as(training) if training else {})
    engine = device_engine(simulator, spending, runs)  # Bad flags are named before a bad file.
    if is_simulated(simulator.backend) and (training := load_training(model_file)):
        # `load_model` gives a device the model's other options, but noise is for rehearsals only.
        return device_engine(simulator, spending, runs, **training.options.noise.changed())
    return engine


def _simulating_as(training: "Training") -> dict[str, Any]:
    """The keywords of a `SamplerEngine` that makes rows as a training did."""
    from ..engines.sampling.backends import is_simulated

    options = training.options.for_compiling() | training.options.noise.changed()
    if training.device is not None and is_simulated(training.device):
        options["backend"] = training.device
    for trained in training.qubits.values():
        if trained.calibration.name == training.device:  # It was trained on a snapshot.
            options["backend"] = trained.calibration
    return options


def paid_run_parameters(run: Path, reservoirs: Reservoirs, measuring: Measuring) -> dict[str, Any]:
    """An estimator's arguments for fitting on a finished run. They default to the run's own."""
    from ..hardware.folder import RunFolder
    from ..hardware.run import HardwareRun

    names = reservoirs.reservoir or []
    if len(names) > 1 or "auto" in names:
        raise QRCError("A run holds the rows of one reservoir. Leave out --reservoir.")
    folder = RunFolder(run)
    request = folder.request
    reservoir, design = find_reservoir(names[0]) if names else (request.reservoir, None)
    window = request.window if measuring.window is None else measuring.window
    measurement = folder.measurement
    if measurement is None or measuring.measurement is not None or measuring.shots is not None:
        asked = Measuring(measurement=measuring.measurement, shots=measuring.shots, window=window)
        measurement, _ = asked.resolve(reservoir, design, sampled=True)
    amplitude = reservoirs.amplitude
    if amplitude is None:  # The data's range was scaled onto 1/2 ± amplitude.
        amplitude = round(float(abs(request.signal - 0.5).max()), _AMPLITUDE_DIGITS)
    return {
        "reservoir": reservoir,
        "measurement": measurement,
        "window": window,
        "amplitude": amplitude,
        "engine": HardwareRun(run).engine(),
    }
