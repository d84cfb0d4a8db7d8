"""What jobs cost, and the user's consent to that."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..support.checks import check_between
from ..support.errors import QRCError
from .limits import CIRCUIT_SECONDS, Job


@dataclass(frozen=True)
class Cost:
    """What some jobs would spend. `str` gives it in words.

    Attributes:
        backend: The device's name.
        jobs: How many jobs there are.
        executions: Runs of a circuit: rows × shots, or with copies about that ÷ copies. An
            online run has segments in place of rows.
        qpu_seconds: IBM's formula: 2 s a job, and for each execution the repetition delay, the
            initial reset and the circuit.
        circuits: Circuits with their inputs bound: each row, or segment, has one or more.
        cautious_qpu_seconds: `qpu_seconds`, plus 36 ms for each of those. Some users' bills
            suggest such a charge.
        auto_copies: How many copies `copies="auto"` would run, where this run has only one and
            more would cost less. Otherwise None.
        auto_qpu_seconds: About what `qpu_seconds` would then be.
        row_by_row: Whether each row needs a job of its own, as it does with feedback.

    Examples:
        >>> print(Cost("ibm_fez", jobs=1, executions=4000, qpu_seconds=3.1))
        1 job(s), 4,000 executions, about 3.1 s of QPU time on ibm_fez.
    """

    backend: str
    jobs: int
    executions: int
    qpu_seconds: float
    circuits: int = 0
    cautious_qpu_seconds: float = 0.0
    auto_copies: int | None = None
    auto_qpu_seconds: float | None = None
    row_by_row: bool = False

    @classmethod
    def of(cls, jobs: Sequence[Job], backend: str, auto: Sequence[float] | None = None) -> "Cost":
        """The sum over some jobs.

        Args:
            jobs: Those to be sent.
            backend: The device's name.
            auto: `auto_copies` and `auto_qpu_seconds`, if they are known.

        Returns:
            Their cost.
        """
        executions = sum(job.executions for job in jobs)
        seconds = sum(job.seconds for job in jobs)
        circuits = sum(job.circuits for job in jobs)
        cautious = sum(job.cautious_seconds for job in jobs)
        cost = cls(backend, len(jobs), executions, seconds, circuits, cautious)
        if not auto:
            return cost
        auto_copies, auto_seconds = auto
        return replace(cost, auto_copies=int(auto_copies), auto_qpu_seconds=auto_seconds)

    def check(self, max_qpu_seconds: float | None, committed: float = 0.0) -> None:
        """Refuse a cost that is over a budget.

        Args:
            max_qpu_seconds: The budget, or None for no limit.
            committed: The part of it that earlier jobs have spent, or may yet spend.

        Raises:
            QRCError: If `qpu_seconds` is higher.
        """
        budget = check_budget(max_qpu_seconds)
        if self.qpu_seconds and self.qpu_seconds > budget - committed:
            gone = f", of which earlier jobs take {committed:,.1f} s" if committed else ""
            mend = "--copies auto, " if self.auto_copies else ""
            raise QRCError(
                f"Nothing was sent: about {self.qpu_seconds:,.1f} s of QPU time is over the "
                f"limit of {budget:g} s{gone}. Use {mend}fewer shots or rows, or raise the limit."
            )

    def __str__(self) -> str:
        lines = [
            f"{self.jobs} job(s), {self.executions:,} executions, about {self.qpu_seconds:,.1f} s "
            f"of QPU time on {self.backend}."
        ]
        if self.row_by_row:
            lines.append(
                "With feedback that is a job for each row, and each waits in the queue only once "
                "the one before has finished."
            )
        if self.circuits:
            lines.append(
                f"A cautious count, with {1e3 * CIRCUIT_SECONDS:g} ms more for each of the "
                f"{self.circuits:,} circuits, is {self.cautious_qpu_seconds:,.1f} s."
            )
        if self.auto_qpu_seconds is not None:
            lines.append(
                f"With --copies auto, {self.auto_copies} copies side by side would take about "
                f"{self.auto_qpu_seconds:,.1f} s and save "
                f"{1 - self.auto_qpu_seconds / self.qpu_seconds:.0%}."
            )
        return "\n".join(lines)


def check_budget(max_qpu_seconds: float | None) -> float:
    """A budget in seconds, infinite for none."""
    if max_qpu_seconds is None:
        return np.inf
    return check_between(max_qpu_seconds, "max_qpu_seconds", 0, np.inf, closed=True)


def confirm(yes: bool) -> None:
    """Go on only with consent."""
    if not yes:
        print("Send? [y/N] ", end="", file=sys.stderr, flush=True)
        try:
            yes = input().strip().lower() in ("y", "yes")
        except (EOFError, OSError):
            print(file=sys.stderr)
    if not yes:
        raise QRCError("Nothing was sent. Answer y, or pass --yes (yes=True in Python).")
