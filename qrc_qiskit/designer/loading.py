"""Open the files that `design` and `tune` save."""

from typing import Any

from ..measurement.base import Measurement
from ..reservoirs.base import Reservoir
from ..support.errors import QRCError
from ..support.storage import PathLike, read_document
from .result import Design, Stored, Unreachable
from .tuned import VERSION, ErrorBudget, TunedDesign


def load_design(path: PathLike) -> Design | TunedDesign:
    """Read a saved result of `design` or `tune`.

    Args:
        path: A file that `save` wrote.

    Returns:
        An equal design, of the kind that was saved.

    Raises:
        QRCError: If the file is missing, damaged, no design, or from a newer release.

    Examples:
        >>> import tempfile, qrc_qiskit as qrc
        >>> d = qrc.design(2, delays=[0, 1])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     d.save(f"{folder}/design.json")
        ...     load_design(f"{folder}/design.json") == d
        True
    """
    record = read_document(path, "design", VERSION)
    try:
        record["reservoir"] = Reservoir.restore(record["reservoir"])
        record["measurement"] = Measurement.restore(record["measurement"])
        return _tuned(record) if record.pop("kind", None) == "tuned" else _designed(record)
    except (KeyError, TypeError) as error:
        raise QRCError(
            f"{path} does not hold a whole design ({error!r}). Make it again."
        ) from error


def _tuned(record: dict[str, Any]) -> TunedDesign:
    record["budgets"] = [ErrorBudget(**entry) for entry in record["budgets"]]
    record.setdefault("difference", None)  # Format 2 did not store it.
    return TunedDesign(**record)


def _designed(record: dict[str, Any]) -> Design:
    for entry in [*record["stored"], *record["unreachable"]]:
        entry["target"] = tuple(entry["target"])  # JSON has only lists.
    record["stored"] = [Stored(**entry) for entry in record["stored"]]
    record["unreachable"] = [Unreachable(**entry) for entry in record["unreachable"]]
    return Design(**record)
