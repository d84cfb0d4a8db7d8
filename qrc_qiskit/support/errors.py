"""The package's errors and warnings."""

import importlib
import inspect
import traceback
import warnings
from types import ModuleType


class QRCError(ValueError):
    """A request that cannot be met. The message names the cause and the mend.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> try:
        ...     qrc.Shadows(0)
        ... except qrc.QRCError as error:
        ...     print(str(error)[:28])
        shots must be a whole number
    """


class TooLargeError(QRCError, MemoryError):
    """A request past a size limit, refused before anything was allocated.

    The environment variable QRC_MEMORY_GB sets the memory limit, which is 4 by default.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> try:
        ...     qrc.Exact().labels(20)
        ... except qrc.TooLargeError as error:
        ...     print(str(error)[:30])
        All 1,099,511,627,775 features
    """


class QRCWarning(UserWarning):
    """The result was computed, but may not be what was meant.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=QRCWarning):
        ...     pass  # In here, each of the package's warnings is an error.
    """


def warn_user(message: str) -> None:
    """Issue a `QRCWarning` that points at the line where the user called the package."""
    stack = traceback.walk_stack(inspect.currentframe())
    modules = [str(frame.f_globals.get("__name__")) for frame, _ in stack]
    outermost = max(depth for depth, name in enumerate(modules) if name.startswith("qrc_qiskit."))
    # Level 1 is this function, whose depth is 0, and the user is one frame further out.
    warnings.warn(message, QRCWarning, stacklevel=outermost + 2)


def import_extra(module: str, *, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QRCError(
            f"This needs {module.split('.')[0]}, which is not installed. Install the '{extra}' "
            f'extra: pip install ".[{extra}]" in a clone of qrc_qiskit.'
        ) from error
