"""Every job of a run, worked out before anything is sent."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from ..engines.sampling.copy_settings import CopySettings
from ..engines.sampling.segments import NO_ROW
from ..measurement.observables import Observables
from ..support.display import html_summary
from ..synthesis.placement import Place
from .cost import Cost
from .folder import Dates
from .limits import Job, Limits
from .options import RunOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The circuits and jobs of a run, from `plan_run`. Making one spends nothing.

    Attributes:
        backend: The device.
        circuits: The ISA circuits, by their steps and number. With copies, each one's classical
            bits follow those of the one before.
        jobs: What goes to the device together.
        places: The qubits of each copy, those that are read first. It can be given as `copies`.

    Examples:
        >>> import qrc_qiskit as qrc
        >>> options = {"measurement": qrc.Shadows(100), "window": 2, "copies": 3}
        >>> plan = qrc.plan_run("k3", [0.2, 0.9], "fake_guadalupe", **options)
        >>> plan.copies, plan.shots, plan.cost.executions
        (3, 102, 68)
        >>> figure = plan.plot()
    """

    backend: BackendV2
    source: dict[str, Any]
    observables: Observables
    circuits: dict[tuple[int, int], QuantumCircuit]
    jobs: list[Job]
    places: list[Place]
    copy_settings: CopySettings
    limits: Limits
    auto: tuple[int, float] | None  # The copies that "auto" would run, and their QPU seconds.
    options: RunOptions  # As they were given, with None for what was left open.
    has_feedback: bool = False  # Then it shows the cost, and cannot be sent as it stands.
    measurement: dict[str, Any] | None = None
    dates: Dates | None = None

    @property
    def cost(self) -> Cost:
        """The jobs, executions and estimated QPU time."""
        cost = Cost.of(self.jobs, self.backend.name, self.auto)
        return replace(cost, row_by_row=self.has_feedback)

    @property
    def copies(self) -> int:
        """How many copies of the window run side by side."""
        return len(self.places)

    @property
    def shots(self) -> int:
        """The shots of a row, over all copies. Those round the measurement's own total up."""
        assert self.observables.settings is not None
        return self.observables.settings.shots

    def plot(self) -> Figure:
        """Draw the chosen qubits on the chip.

        Returns:
            A Matplotlib figure.
        """
        from .drawing import draw_chip

        return draw_chip(self.backend, self.places, self.circuits[max(self.circuits)])

    def _how_rows_run(self) -> str:
        pubs = [pub for job in self.jobs for pub in job.pubs]
        most_steps = max(pub.steps for pub in pubs)
        if self.source["window"]:
            words = f"with a window of {self.source['window']}"
        elif self.has_feedback and pubs[0].has_segments:
            words = f"with histories of up to {most_steps} steps"
        elif pubs[0].has_segments:
            segments = len({int(rows.max()) for pub in pubs for rows in pub.rows})
            warm_up = max(int((pub.rows != NO_ROW).argmax(axis=1).max()) for pub in pubs)
            words = f"online, in {segments:,} segment(s) of up to {most_steps} steps"
            words += f" that include a warm-up of {warm_up}" if warm_up else ""
        else:
            words = "with whole histories"
        return f"{words}, and a job for each row" if self.has_feedback else words

    def _headline(self) -> str:
        source = self.source
        qubits = sum(map(len, self.places))
        rows = len(source["read"] if "read" in source else source["signal"][source["skip"] :])
        copies = "one copy" if self.copies == 1 else f"{self.copies} copies"
        plural = "s" if rows > 1 else ""
        decoupled = ", decoupled" if source["dynamical_decoupling"] else ""
        return (
            f"{rows:,} row{plural} of {self.shots:,} shots {self._how_rows_run()}: {copies} on "
            f"{qubits} of {self.backend.num_qubits} qubits{decoupled}"
        )

    def __str__(self) -> str:
        return f"{self._headline()}.\n{self.cost}"

    def __repr__(self) -> str:
        return f"<Plan: {self._headline()}, about {self.cost.qpu_seconds:,.1f} s>"

    def _repr_html_(self) -> str:
        cost, notes = self.cost, []
        header = ["device", "jobs", "executions", "QPU time", "at a cautious count"]
        times = [f"{seconds:,.1f} s" for seconds in (cost.qpu_seconds, cost.cautious_qpu_seconds)]
        if self.auto:
            notes.append(
                f'copies="auto" would run {self.auto[0]}, for about {self.auto[1]:,.1f} s.'
            )
        row = [cost.backend, f"{cost.jobs:,}", f"{cost.executions:,}", *times]
        return html_summary([self._headline()], header, [row], notes)
