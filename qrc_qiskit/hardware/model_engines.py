"""Taking a model's `Training` from the engine that it was fitted on, and giving it to another."""

from collections.abc import Iterable
from dataclasses import replace

from ..engines.base import Engine
from ..engines.sampler import SamplerEngine
from ..engines.sampling.backends import fake_backend
from ..reservoirs.base import Reservoir
from ..synthesis.placed_copies import PlacedCopies
from ..synthesis.snapshot import Snapshot, is_device
from ..synthesis.trained_qubits import TrainedQubits, window_key
from .engine import RuntimeEngine
from .options import RunOptions
from .paid_rows import PaidRows
from .training import Training


def _device_name(engine: SamplerEngine) -> str | None:
    """None where the engine has no device with a calibration."""
    backend = engine.backend
    if isinstance(backend, str):
        return backend
    return backend.name if backend is not None and is_device(backend) else None


def training_of(
    engine: Engine | str, windows: Iterable[tuple[Reservoir, int | None]] = ()
) -> Training | None:
    """How an engine makes the rows of some reservoirs with their windows. None without a device."""
    if isinstance(engine, RuntimeEngine | PaidRows):
        return engine.training
    if not isinstance(engine, SamplerEngine) or (name := _device_name(engine)) is None:
        return None
    options = RunOptions(
        style=engine.style,
        dynamical_decoupling=engine.dynamical_decoupling,
        copies=engine.copies,
        spacing=engine.spacing,
        noise=engine.noise,
    )
    qubits = dict(engine.trained_qubits or {})
    for reservoir, window in windows:
        if (key := window_key(reservoir, window)) not in qubits:
            backend = fake_backend(name) if isinstance(engine.backend, str) else engine.backend
            places = PlacedCopies(reservoir, backend, window, **options.for_compiling()).places
            qubits[key] = TrainedQubits(places, Snapshot.of(backend), options.copies)
    return Training(name, options, qubits)


def as_trained(engine: Engine | str, training: Training) -> Engine | str:
    """The engine, kept to a training's qubits and to the options that it leaves open."""
    if isinstance(engine, RuntimeEngine):
        return engine.following(training)
    if not isinstance(engine, SamplerEngine) or (name := _device_name(engine)) is None:
        return engine
    qubits = training.moved_to(name, engine.copies, engine.spacing).qubits
    if not qubits:
        return engine
    if engine.copies == "auto" and len(qubits) == 1:  # So that `copies` shows where they are.
        (trained,) = qubits.values()
        engine = replace(engine, copies=trained.places, spacing=1)
    return replace(engine, trained_qubits=qubits)
