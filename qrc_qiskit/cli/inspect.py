"""qrc inspect"""

from .options import Json
from .reading import DataFile, Reading
from .terminal import show_facts, show_json


def inspect(file: DataFile, reading: Reading, as_json: Json = False) -> None:
    """Show how a file is read."""
    series = reading.read(file, most=1)
    values = series.values[:, 0]
    summary = {"column": series.names[0], "rows": series.rows, "missing": series.missing}
    summary |= {
        "first": values[0],
        "last": values[-1],
        "minimum": values.min(),
        "maximum": values.max(),
    }
    if as_json:
        show_json({**summary, "read_as": series.facts, "notes": series.notes})
    else:
        show_facts(summary | series.facts)
