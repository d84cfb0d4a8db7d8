"""The times of a series' rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .spacing import Spacing


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """One time for each row of a series, oldest first. It is sliced like the values.

    Attributes:
        name: The time column's name.
        values: Shape (time,): `datetime64` as the file's clock shows it, or floats for years and
            other plain numbers. Matplotlib and pandas take either.
        spacing: The rule that the times follow. `str` gives it in words, such as "1 month".
        style: How a time is written: a `strftime` format, or a format such as ".0f" for numbers.
        zones: Each time's offset from UTC as text, such as "+01:00", if the file gives one.
    """

    name: str
    values: np.ndarray
    spacing: Spacing
    style: str
    zones: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | np.ndarray) -> "TimeAxis":
        zones = None if self.zones is None else self.zones[rows]
        return replace(self, values=self.values[rows], zones=zones)

    def following(self, steps: int) -> "TimeAxis":
        """Continue the axis at its spacing.

        Args:
            steps: How many times to add.

        Returns:
            The `steps` times after the last one, in its zone.
        """
        last = np.flatnonzero(pd.notna(self.values))[-1]
        values = self.spacing.after(self.values[last], len(self) - last + np.arange(steps))
        return replace(self[np.full(steps, last)], values=values)

    def labels(self) -> list[str]:
        """The times as text.

        Returns:
            One for each row, in ISO 8601 at the file's precision: "2024", "2024-Q1", "2024-03",
            "2024-W09", "2024-03-01" or "2024-03-01 12:00:00+01:00". An unreadable time is "".
        """
        if self.values.dtype.kind != "M":
            texts = pd.Index([format(value, self.style) for value in self.values.tolist()])
        else:
            index = pd.DatetimeIndex(self.values)
            texts = (index.to_period("Q") if "%q" in self.style else index).strftime(self.style)
        texts = texts.fillna("").to_numpy(object) + ("" if self.zones is None else self.zones)
        return np.where(pd.isna(self.values), "", texts).tolist()
