"""Submit, watch, collect and cancel the jobs of a run folder."""

from __future__ import annotations

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ..engines.base import Engine
from ..engines.features import Features
from ..engines.sampling.backends import is_simulated
from ..engines.sampling.pubs import add_counts
from ..measurement.counts import CountCollector
from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError, warn_user
from ..support.storage import PathLike
from ..synthesis.snapshot import Snapshot, is_device
from ..synthesis.trained_qubits import TrainedQubits, window_key
from .account import Account
from .budget import committed_seconds
from .check import compare
from .cost import Cost, check_budget, confirm
from .folder import RunFolder
from .gateway import FRACTIONAL_GATES, Gateway, find_backend, is_fractional
from .opening import exclusive, write_plan
from .options import RunOptions
from .paid_rows import PaidRows
from .planned import Plan
from .rehearsal import rehearse
from .remote import DONE, FAILURES, UNKNOWN, UNSENT
from .sending import Sender, note_id
from .tracking import JobStatus, Tracker
from .training import Training
from .waiting import incomplete, settle, time_to_arrive, wait_for

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from qiskit_ibm_runtime import QiskitRuntimeService

MODES = ("job", "batch")
POLL_SECONDS = 10.0
SETTLE_SECONDS = 930.0  # The client gives a submission 900 s.


class HardwareRun:
    """A run folder. Any process may open it, at any time, and pick up where another stopped.

    Args:
        folder: Made by `create` or `qrc submit`.
        service: The account to use. By default the saved one is opened when it is needed.
        backend: The run's device, where its name is not enough, as for an `AerSimulator`.

    Raises:
        QRCError: If the folder holds no run, or is damaged.

    Examples:
        >>> import tempfile, qrc_qiskit as qrc
        >>> options = {"measurement": qrc.Shadows(300), "window": 2, "seed": 0}
        >>> plan = qrc.plan_run("k3", [0.2, 0.9], "fake_manila", **options)
        >>> folder = tempfile.TemporaryDirectory()
        >>> run = HardwareRun.create(folder.name, plan)
        >>> run.status()[0].state, run.cost().executions
        ('unsent', 600)
        >>> run.submit(yes=True)[0].state
        'done'
        >>> HardwareRun(folder.name).collect().values.shape, len(run.check())
        ((2, 3), 1)
        >>> folder.cleanup()
    """

    def __init__(
        self,
        folder: PathLike,
        *,
        service: QiskitRuntimeService | None = None,
        backend: BackendV2 | None = None,
    ) -> None:
        self._folder = RunFolder(folder)
        name = self._folder.source["backend"]
        own = getattr(backend, "service", None)
        if backend is not None and getattr(backend, "name", None) != name:
            raise QRCError(f"{folder} holds a run for {name}, not for {backend!r}.")
        # A device belongs to the service that looked it up.
        foreign = own is not None and service is not None and service is not own
        self._backend: BackendV2 | str = name if backend is None or foreign else backend
        self._account = Account(own if service is None else service, POLL_SECONDS / 10)
        self._tracker = Tracker(self._folder, self._account)
        if service is not None and self._folder.simulated:
            warn_user(f"service is not used: {name} is simulated on this machine.")

    @classmethod
    def create(
        cls, folder: PathLike, plan: Plan, *, service: QiskitRuntimeService | None = None
    ) -> HardwareRun:
        """Write a plan to a folder, or reopen the folder if it holds the same request.

        Args:
            folder: Where the run is kept.
            plan: From `plan_run`.
            service: The account to use. By default it is that of the plan's backend.

        Returns:
            The run. Nothing has been sent.

        Raises:
            QRCError: If the folder holds another request.
        """
        write_plan(plan, Path(folder))
        return cls(folder, service=service, backend=plan.backend)

    def _device(self) -> BackendV2:
        """The run's device, with the gates that its circuits were planned in."""
        folder, backend = self._folder, self._backend
        if folder.simulated and not is_simulated(backend):
            if (stored := folder.calibration) is None:
                raise QRCError(f"{backend} cannot be found by its name. Pass it as backend=.")
            return stored
        gates = {name for circuit in folder.circuits.values() for name in circuit.count_ops()}
        fractional = not folder.simulated and not FRACTIONAL_GATES.isdisjoint(gates)
        if fractional and not isinstance(backend, str) and not is_fractional(backend):
            backend = backend.name
        return find_backend(backend, self._account, folder.instance, fractional=fractional)

    def _calibration_at(self, index: int) -> Target:
        """The device as it was when a job was sent."""
        backend = self._device()
        sent = self._folder.attempts(index)
        if not sent:
            return backend.target
        return Gateway(self._account, backend).calibration(sent[-1]["time"])

    def status(self) -> list[JobStatus]:
        """Ask for the state of every job, and save the counts of those that have finished.

        A job that reached IBM twice has its twin cancelled, with a warning.

        Returns:
            For each job its `index`, `state`, `job_id` and the `reason` for a failure.

        Raises:
            QRCError: If the account cannot be opened. A job that cannot be read is no error.
        """
        return [self._tracker.look(index) for index in range(len(self._folder.jobs))]

    def _settled(self, status: JobStatus, wait: bool) -> JobStatus:
        """Finish the record of an attempt that an interruption left without an id."""
        left = time_to_arrive(self._folder, status, SETTLE_SECONDS)
        status = settle(self._tracker, status, left, POLL_SECONDS if wait else None)
        note_id(self._folder, status)
        return status

    def _missing(self, statuses: list[JobStatus], retry: bool) -> tuple[list[int], Cost]:
        folder = self._folder
        wanted = (UNSENT, *FAILURES) if retry else (UNSENT,)
        missing = [status.index for status in statuses if status.state in wanted]
        jobs = [folder.jobs[index] for index in missing]
        untouched = all(status.state == UNSENT for status in statuses)
        return missing, Cost.of(jobs, folder.source["backend"], folder.auto if untouched else None)

    def cost(self, *, retry: bool = False) -> Cost:
        """What `submit` would send now.

        Args:
            retry: As in `submit`.

        Returns:
            The cost of the jobs that are still missing, as `Plan.cost` gives it for all.
        """
        _, cost = self._missing(self.status(), retry)
        return cost

    def spent(self) -> float:
        """What the run has taken of a budget.

        Returns:
            QPU seconds over all attempts: IBM's charge for a job, or its cap until that is known.
        """
        with exclusive(self._folder.path):
            return committed_seconds(self._folder, self._account)

    def submit(
        self,
        *,
        yes: bool = False,
        max_qpu_seconds: float | None = None,
        mode: str = "job",
        retry: bool = False,
        max_pending: int | None = None,
        wait: bool = True,
    ) -> list[JobStatus]:
        """Show the cost of the jobs that are still missing, ask, and send them.

        Args:
            yes: Do not ask.
            max_qpu_seconds: A cap on the whole run, earlier and failed attempts included. Nothing
                is sent if the estimate is over what is left of it. Otherwise each job gets a share
                of that as its `max_execution_time`, at which IBM stops it.
            mode: "job" or "batch".
            retry: Also send the jobs that failed, were cancelled or timed out.
            max_pending: How many jobs the instance may have waiting at once. By default any.
            wait: Wait for room under that limit, and for a job that an interrupted call may have
                sent. Otherwise leave those jobs for a later call.

        Returns:
            The `status` afterwards.

        Raises:
            QRCError: Without consent, over the budget, if the qubits have failed since the plan,
                or if the service fails. Calling it again sends only what is still missing.
        """
        batch = check_choice(mode, "mode", MODES) == "batch"
        room = None if max_pending is None else check_integer(max_pending, "max_pending")
        folder = self._folder
        budget = check_budget(max_qpu_seconds)
        with exclusive(folder.path):
            folder.stop_mark.unlink(missing_ok=True)
            statuses = [self._settled(status, wait) for status in self.status()]
            missing, cost = self._missing(statuses, retry)
            if not missing:
                return statuses
            print(f"To send: {cost}", file=sys.stderr)
            committed = 0.0
            if budget < math.inf:
                committed = committed_seconds(folder, self._account, resent=missing)
            cost.check(budget, committed)
            backend = self._device()
            if folder.simulated:
                if batch or room or not wait:
                    warn_user(
                        f"{backend.name} has no queue: mode, max_pending and wait do nothing."
                    )
                confirm(yes)
                rehearse(backend, folder, missing)
            else:
                sender = Sender(
                    folder, self._account, backend, missing, budget=budget - committed, batch=batch
                )
                sender.ask(cost, yes)
                sender.send(max_pending=room, wait=wait, poll=POLL_SECONDS)
        # A second look would call a job that may be on its way unsent.
        return [s if s.state == UNKNOWN else self._tracker.look(s.index) for s in statuses]

    def collect(self, *, wait: bool = False) -> Features:
        """The features, once every job is done.

        Args:
            wait: Poll until no job is pending.

        Returns:
            Features whose `values` have shape (rows, features), with the raw `counts`.

        Raises:
            QRCError: If a job is not done. The message says what to do.
        """
        folder = self._folder
        statuses = wait_for(self.status, POLL_SECONDS) if wait else self.status()
        if open_jobs := [status for status in statuses if status.state != DONE]:
            raise QRCError(incomplete(open_jobs, folder.path))
        collector = CountCollector(
            folder.observables, folder.request.rows, keep=True, copies=folder.copy_settings.copies
        )
        for index, job in enumerate(folder.jobs):
            for pub, counts in zip(job.pubs, folder.counts(index), strict=True):
                add_counts(collector, pub, folder.copy_settings.table[pub.setting], counts)
        return Features(collector.features(), folder.observables, counts=collector.counts())

    def engine(self) -> Engine:
        """The finished run as an engine, to fit a model on its rows without paying again.

        Returns:
            An engine that sends nothing. It serves the run's reservoir, measurement and window,
            for the run's signal or the start of it. A model that is saved with it keeps the qubits.

        Raises:
            QRCError: If a job is not done.
        """
        return PaidRows(self._folder, self.collect(), self.training())

    def training(self) -> Training:
        """The run's options, qubits and calibration, as a model that it trains stores them."""
        folder = self._folder
        name = self._folder.source["backend"]
        options = RunOptions.restore(folder.source)
        calibration = folder.calibration
        if folder.version < 3 and is_device(self._device()):
            calibration = Snapshot(name, self._calibration_at(0))
        if calibration is None:  # A simulator has no qubits to keep to.
            return Training(name, options)
        qubits = TrainedQubits(list(map(tuple, folder.places)), calibration, options.copies)
        key = window_key(folder.request.reservoir, folder.request.window)
        return Training(name, options, {key: qubits})

    def check(self, *, noise_scale: float = 1.0) -> pd.DataFrame:
        """Compare each copy's values so far with a simulation of its qubits' calibrated noise.

        One copy that differs is on bad qubits. If most do, and a run with one copy agrees, suspect
        crosstalk. The calibration is that of the time when the first job was sent.

        Args:
            noise_scale: As in `SamplerEngine`. On a device that is noisier than its calibration
                throughout, a higher one leaves only the copies that are worse than the rest.

        Returns:
            A table with a line for each `copy`, and its `qubits`. `signal` is the slope of the
            measured values against the simulated ones as the inputs vary, so 1 is as simulated;
            `signal_error` is its standard error. `deviation` is their rms difference, and
            `shot_noise` what shots alone would make of that. The `verdict` is "differs" where the
            signal, or the deviation beyond shot noise, is clearly off by over a fifth. It is
            "agrees" where the signal is within a fifth of 1, and the data rules out that half of
            it is lost. Otherwise it is "too few shots", and `rows_needed` says about how many
            such rows would decide, or is None if what the copy measures hardly varies.

        Raises:
            QRCError: If no job is done yet.
            TooLargeError: If a copy has too many qubits to simulate.
        """
        folder = self._folder
        statuses = self.status()
        if not (finished := [status.index for status in statuses if status.state == DONE]):
            raise QRCError(incomplete(statuses, folder.path))
        target = self._calibration_at(finished[0])
        if target.build_coupling_map() is None:
            raise QRCError(
                f"{folder.source['backend']} has no calibration to check the run against."
            )
        return compare(folder, target, finished, noise_scale)

    def plot(self) -> Figure:
        """Draw the run's qubits on the chip, with its present calibration.

        Returns:
            A Matplotlib figure.
        """
        from .drawing import draw_chip

        circuits = self._folder.circuits
        return draw_chip(self._device(), self._folder.places, circuits[max(circuits)])

    def cancel(self) -> list[JobStatus]:
        """Cancel the pending jobs, and stop any process that is still sending. Results are kept.

        Returns:
            The `status` afterwards.

        Raises:
            QRCError: If the account cannot be opened.
        """
        self._folder.stop_mark.touch()
        for index in range(len(self._folder.jobs)):
            try:
                self._tracker.cancel(index)
            except QRCError as error:
                if not self._folder.has_counts(index):
                    raise
                warn_user(f"A finished job could not be checked for twins. {error}")
        return self.status()
