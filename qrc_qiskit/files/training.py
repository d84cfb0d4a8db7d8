"""The part of a model file that says how its training rows were made on a device.

The hardware package is slow to import, so it is loaded only for engines that run circuits.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..engines.base import Engine, as_engine
from ..reservoirs.base import Reservoir
from ..support.storage import PathLike

if TYPE_CHECKING:
    from ..hardware.training import Training


def training_record(
    engine: Engine | str, windows: Iterable[tuple[Reservoir, int | None]]
) -> dict[str, Any] | None:
    """What to store for an engine that has run some reservoirs, each with its window."""
    if as_engine(engine).simulates:
        return None
    from ..hardware.model_engines import training_of

    training = training_of(engine, windows)
    return None if training is None else training.record()


def stored_training(content: dict[str, Any]) -> "Training | None":
    """That of a model file of any format, or None if it was trained on no device."""
    from ..hardware.model_engines import training_of
    from ..hardware.options import RunOptions
    from ..hardware.training import Training

    if "training" in content:
        return Training.restore(content["training"]) if content["training"] else None
    # Formats 1 and 2 have only the engine, or none for a device, which did not decouple unasked.
    engine = content["engine"]
    if engine is None:
        return Training(None, RunOptions(dynamical_decoupling=False))
    if isinstance(engine, dict) and engine.get("kind", "sampler") == "sampler":
        return training_of(Engine.restore(engine))
    return None


def engine_for(engine: Engine | str, content: dict[str, Any]) -> Engine | str:
    """An engine, kept to the qubits and options of a model file's training."""
    if as_engine(engine).simulates or (training := stored_training(content)) is None:
        return engine
    from ..hardware.model_engines import as_trained

    return as_trained(engine, training)


def missing_engine(path: PathLike, content: dict[str, Any]) -> str:
    """The message for a model that holds no engine, and is given none."""
    if training := content.get("training"):
        return (
            f"{path} was trained on {training['device']}, and a file never holds the consent to "
            "use a device. Name one with --backend and --runs, or pass engine=. To simulate it, "
            "give --backend alone."
        )
    return (
        f"{path} was saved with an engine that a file cannot hold, such as a noise model or a "
        "device. Say which engine to run it on, with engine= or --engine."
    )
