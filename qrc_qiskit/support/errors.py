"""The package's errors and warnings."""

import importlib
from types import ModuleType


class QRCError(ValueError):
    """A request that cannot be met. The message names the cause and the mend."""


class TooLargeError(QRCError, MemoryError):
    """A request past a size limit, refused before anything was allocated."""


class QRCWarning(UserWarning):
    """The result was computed, but may not be what was meant."""


def import_extra(module: str, *, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QRCError(
            f"This needs {module.split('.')[0]}, which is not installed. Install the '{extra}' "
            f'extra: pip install ".[{extra}]" in a clone of qrc_qiskit.'
        ) from error
