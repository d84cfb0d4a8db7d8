"""What `tune` returns. It lives here so that `load_design` can open it."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimators.config import marked_as_tuned
from ..measurement.rotated import Rotated
from ..measurement.standard import Probabilities
from ..reservoirs.base import Reservoir
from ..support.display import html_summary
from ..support.storage import PathLike, write_document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VERSION = 3
_HEADER = ("target", "bias", "shot noise", "predicted NRMSE")


@dataclass(frozen=True)
class ErrorBudget:
    """The predicted NRMSE at one number of shots, in two parts whose squares add.

    Attributes:
        shots: The total for one time step.
        biases: For each target, the error that the readout makes on exact probabilities.
        noises: For each target, the error that sampling adds.
    """

    shots: int
    biases: list[float]
    noises: list[float]

    @property
    def bias(self) -> float:
        """The root mean square of `biases`."""
        return math.hypot(*self.biases) / math.sqrt(len(self.biases))

    @property
    def shot_noise(self) -> float:
        """The root mean square of `noises`."""
        return math.hypot(*self.noises) / math.sqrt(len(self.noises))

    @property
    def error(self) -> float:
        """Both parts together."""
        return math.hypot(self.bias, self.shot_noise)


@dataclass(frozen=True)
class TunedDesign:
    """A reservoir and measurement fitted to data by `tune`. Print it to see how it fares.

    Its errors are NRMSEs on the validation rows, taken before those rows were fitted too. With
    several targets they are root mean squares.

    Attributes:
        reservoir: The tuned step, or the reservoir that was given.
        measurement: The tuned basis change with its shots, or `Probabilities` for an online step.
        window: How many rows a state has seen, or None for all.
        amplitude: The estimators should map each column onto 1/2 ± amplitude.
        origin: What the winning start was, or None if only the measurement was tuned.
        device: The backend whose noise is in the errors, or None.
        parameters: How many numbers were tuned, not counting the readout.
        rows: How many rows (or sequences) were fitted, and how many validated.
        refitted: Whether a last pass fitted the validation rows too.
        targets: Their names.
        budgets: The errors of this same design at other numbers of shots, fewest first.
        history: The fitting and the validation NRMSE at each evaluation of the winning start.
            A step that was cut to a window starts its history anew there.
        lags: How many of the last rows the readout is to get beside the features.
        difference: Whether `qrc tune` worked on the steps between values. None for a file of
            format 2, which does not say.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> u = np.random.default_rng(0).uniform(size=300)
        >>> d = qrc.tune(u[1:], u[:-1], reservoir="k5", shots=1000, jobs=1)
        >>> round(math.hypot(d.bias, d.shot_noise) - d.predicted_error, 9)
        0.0
    """

    reservoir: Reservoir
    measurement: Rotated | Probabilities
    window: int | None
    amplitude: float
    origin: str | None
    device: str | None
    parameters: int
    rows: list[int]
    refitted: bool
    targets: list[str]
    budgets: list[ErrorBudget] = field(repr=False)
    history: list[list[float]] = field(repr=False)
    lags: int = 0
    difference: bool | None = False

    def __post_init__(self) -> None:
        for name in ("reservoir", "measurement"):
            marked = marked_as_tuned(getattr(self, name), self.parameters, sum(self.rows))
            object.__setattr__(self, name, marked)

    @property
    def shots(self) -> int:
        """Those of one time step, which the design was tuned for."""
        assert self.measurement.shots is not None
        return self.measurement.shots

    @property
    def online(self) -> bool:
        """Whether the step measures as it goes, so that one execution gives a shot of every row."""
        return isinstance(self.measurement, Probabilities)

    @property
    def budget(self) -> ErrorBudget:
        """The errors at the design's own shots, target by target."""
        return next(one for one in self.budgets if one.shots == self.shots)

    @property
    def predicted_error(self) -> float:
        """The expected NRMSE with sampled shots."""
        return self.budget.error

    @property
    def bias(self) -> float:
        """The part of `predicted_error` that the readout makes on exact probabilities."""
        return self.budget.bias

    @property
    def shot_noise(self) -> float:
        """The part of `predicted_error` that sampling adds. The squares of the parts add."""
        return self.budget.shot_noise

    def _what_was_tuned(self) -> str:
        n = self.reservoir.num_qubits
        if self.origin is None:
            return f"the measurement of a given {n}-qubit reservoir"
        if self.online:
            memory = self.reservoir.width - n
            return f"an online step of {memory} memory and {n} measured qubits, from {self.origin}"
        return f"a {n}-qubit step and its measurement, from {self.origin}"

    def _device_line(self) -> str:
        gates = []
        if self.origin is not None:
            gates.append(f"{self.reservoir.step_circuit().count_ops()['cz']} CZ a step")
        if isinstance(self.measurement, Rotated):
            gates.append(f"{self.measurement.circuit.count_ops().get('cz', 0)} CZ to change basis")
        where = f"{self.device}, averaged over its copies" if self.online else self.device
        return f"Under the noise of {where}, with {' and '.join(gates)}"

    def _lines(self) -> list[str]:
        fitted, validated = self.rows
        refitted = ", then refitted on both" if self.refitted else ""
        lines = [
            f"Tuned {self._what_was_tuned()}",
            f"{self.parameters:,} parameters, fitted on {fitted:,} rows and validated on "
            f"{validated:,} others{refitted}",
            f"{self.shots:,} shots in one setting, window {self.window or 'none'}, "
            f"amplitude {self.amplitude:g}, {self.lags} lag(s) beside the features",
        ]
        return lines if self.device is None else [*lines, self._device_line()]

    def _rows(self) -> list[list[str]]:
        own = self.budget
        rows = list(zip(self.targets, own.biases, own.noises, strict=True))
        if len(rows) > 1:
            rows.append(("root mean square", own.bias, own.shot_noise))
        return [
            [name, f"{bias:.3f}", f"{noise:.3f}", f"{math.hypot(bias, noise):.3f}"]
            for name, bias, noise in rows
        ]

    def _notes(self) -> list[str]:
        own = self.shots
        others = [one for one in self.budgets if one.shots in (own // 10, own * 10)]
        notes = [f"With {one.shots:,} shots it would be {one.error:.3f}." for one in others]
        if self.predicted_error >= 1:
            notes.append("That is no better than predicting the mean.")
        return [" ".join(notes)]

    def explain(self) -> str:
        """What was tuned, and each target's predicted error.

        Returns:
            The text that `print` shows.
        """
        table = [_HEADER, *self._rows()]
        width = max(len(row[0]) for row in table)
        cells = [
            f"{name:<{width}}{bias:>8}{noise:>12}{error:>17}" for name, bias, noise, error in table
        ]
        return "\n".join([*self._lines(), *cells, *self._notes()])

    def __str__(self) -> str:
        return self.explain()

    def _repr_html_(self) -> str:
        return html_summary(self._lines(), _HEADER, self._rows(), self._notes())

    def plot(self) -> "Figure":
        """Draw the predicted error against shots, and the course of the tuning.

        Only the readout is fitted anew for each number of shots. Tuning for that number does
        better still.

        Returns:
            A figure of two panels.
        """
        from .plots import tuning_figure

        return tuning_figure(
            shots=[one.shots for one in self.budgets],
            biases=[one.bias for one in self.budgets],
            noises=[one.shot_noise for one in self.budgets],
            own_shots=self.shots,
            history=np.array(self.history),
        )

    def record(self) -> dict[str, Any]:
        """The design as plain data.

        Returns:
            What `save` writes, ready for JSON.

        Raises:
            QRCError: If a given reservoir is of a kind that no file can hold.
        """
        return {
            **vars(self),
            "kind": "tuned",
            "reservoir": self.reservoir.record(),
            "measurement": self.measurement.record(),
            "budgets": list(map(asdict, self.budgets)),
        }

    def save(self, path: PathLike) -> None:
        """Write a JSON file for `load_design`. Commands take it in place of a preset.

        Args:
            path: The file. It appears whole or not at all.

        Raises:
            QRCError: If `path` is a folder, or as for `record`.
        """
        write_document(path, "design", VERSION, self.record())
