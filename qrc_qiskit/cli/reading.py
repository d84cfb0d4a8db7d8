"""The options that say how to read a series."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.errors import QRCError
from .options import option
from .terminal import note

if TYPE_CHECKING:
    from ..series.reader import Series


DataFile = Annotated[
    Path,
    typer.Argument(
        help="A CSV, text, JSON, xlsx, Parquet, npy or mat file, packed or not.", metavar="FILE"
    ),
]


@dataclass
class Reading:
    """How to read a series."""

    column: Annotated[
        list[str] | None, option("A name, or a position from 1. Repeat it for several.")
    ] = None
    missing: Annotated[
        list[str] | None, option("A further mark for a missing value, such as -200.")
    ] = None
    fill: Annotated[str, option("For missing values: previous, drop or refuse.")] = "previous"
    separator: Annotated[
        str | None, option("A character, or comma, semicolon, tab, space, none.")
    ] = None
    decimal: Annotated[str | None, option("The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, option("The text encoding, such as cp1251.")] = None
    header: Annotated[int | None, option("The line with the column names; 0 for none.")] = None
    order: Annotated[str, option("auto, oldest-first or newest-first.")] = "auto"
    sheet: Annotated[str | None, option("The sheet, file in a zip, or MATLAB variable.")] = None
    time: Annotated[
        list[str] | None, option("The column to sort by, or none. Repeat it for a split date.")
    ] = None
    day_first: Annotated[
        bool | None,
        option("How to read 01/02/2024.", "--day-first/--month-first", show_default=False),
    ] = None
    where: Annotated[
        list[str] | None,
        option("Pick one series of several; row=2 picks a row.", metavar="COLUMN=VALUE"),
    ] = None

    def read(
        self,
        path: Path,
        columns: list[str] | None = None,
        *,
        most: int | None = None,
        by_name: bool = False,
    ) -> "Series":
        """The series, as (time, columns). What was filled or assumed goes to standard error.

        With `by_name`, `columns` are names and never positions, as those stored in a model are.
        """
        from ..series.cells import Name
        from ..series.reader import read_series

        if by_name and columns:
            columns = [Name(name) for name in columns]
        columns = columns or self.column or []
        if most is not None and len(columns) > most:
            raise QRCError(f"This command takes {most} --column, not {len(columns)}.")
        where = dict(pair.split("=", 1) for pair in self.where or () if "=" in pair)
        if len(where) < len(self.where or ()):
            raise QRCError("--where takes COLUMN=VALUE, once for each column: --where shop=north.")
        options = {"column": columns, "missing": self.missing or (), "where": where}
        series = read_series(path, **{**vars(self), **options})
        for text in series.notes:
            note(f"Note: {text}")
        return series
