"""A finished run as an engine, so that a model can be fitted on rows that are already paid for."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..engines.base import Advance, Engine, Session
from ..engines.features import Features
from ..engines.request import Request
from ..measurement.observables import Observables
from ..reservoirs.base import Reservoir
from ..support.errors import QRCError
from .folder import RunFolder
from .options import describe
from .training import Training

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class PaidRows(Engine):
    """Gives the rows of one run, for its signal or the start of that. See `HardwareRun.engine`."""

    folder: RunFolder = field(repr=False)
    features: Features = field(repr=False)
    training: Training = field(repr=False)

    simulates = False

    def __deepcopy__(self, memo: object) -> Self:
        """Estimators copy their engine, but this one never changes."""
        return self

    def prepare(self, reservoir: Reservoir, observables: Observables) -> Session:
        """Itself: there is nothing to prepare."""
        return self

    def execute(self, request: Request, advance: Advance) -> Features:
        """Look the rows up."""
        if differences := self._differences(request):
            raise QRCError(
                f"{self.folder.path} holds the rows of another {', '.join(differences)}. Give the "
                "data and settings that it was submitted with, or use a device for new rows."
            )
        rows = np.searchsorted(self.folder.request.ends, request.ends)
        counts = self.features.counts
        assert counts is not None
        counts = counts[counts["row"].isin(rows)].reset_index(drop=True)
        counts = counts.assign(row=np.searchsorted(rows, counts["row"]))
        return Features(self.features.values[rows], self.folder.observables, counts=counts)

    def _differences(self, request: Request) -> list[str]:
        asked = describe(request, "", None, self.training.options)
        changed = self.folder.differences(asked)
        differences = [name for name in changed if name in ("reservoir", "window", "measurement")]
        return differences if self._holds_signal(request) else [*differences, "signal"]

    def _holds_signal(self, request: Request) -> bool:
        paid = self.folder.request
        length = len(request.signal)
        return (
            paid.signal[:length].shape == request.signal.shape
            and np.allclose(paid.signal[:length], request.signal, rtol=0, atol=_ROUNDING)
            and np.array_equal(paid.origins[paid.origins < length], request.origins)
            and bool(paid.read[request.ends].all())
        )
