"""Submit, watch, collect and cancel the jobs of a run folder."""

from __future__ import annotations

import collections
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qiskit.primitives import SamplerPubResult
from qiskit.providers import BackendV2

from ..engines.features import Features
from ..engines.program import add_counts, outcome_counts, window_inputs
from ..measurement.tally import Tally
from ..support.checks import check_choice, check_integer
from ..support.errors import QRCError
from ..support.progress import progress
from ..support.seeds import derive_seed
from ..support.storage import PathLike, digest
from ..synthesis.window import parameter_values
from .folder import RunFolder, exclusive, write_plan
from .gateway import BoundPub, Gateway, find_backend
from .limits import check_isa
from .plan import Cost, Plan
from .rehearsal import rehearse

POLL_SECONDS = 10.0
SETTLE_SECONDS = 30.0
UNSENT, DONE = "unsent", "done"
FAILURES = ("failed", "cancelled", "timed out")


@dataclass(frozen=True)
class JobStatus:
    """One job of a run.

    Attributes:
        index: Its place in the plan.
        state: "unsent", "initializing", "queued", "running", "done", "failed", "cancelled" or
            "timed out".
        job_id: IBM's id for the latest attempt.
        reason: Why it failed.
    """

    index: int
    state: str
    job_id: str | None = None
    reason: str = ""

    @property
    def pending(self) -> bool:
        """Whether it is waiting or running."""
        return self.state not in (UNSENT, DONE, *FAILURES)


def confirm(cost: Cost, *, yes: bool, max_qpu_seconds: float | None) -> None:
    """Show a cost, and go on only within the budget and with consent."""
    print(f"To send: {cost}.", file=sys.stderr)
    cost.check(max_qpu_seconds)
    if not yes:
        print("Send? [y/N] ", end="", file=sys.stderr, flush=True)
        try:
            yes = input().strip().lower() in ("y", "yes")
        except (EOFError, OSError):
            print(file=sys.stderr)
    if not yes:
        raise QRCError("Nothing was sent. Answer y, or pass --yes (yes=True in Python).")


class HardwareRun:
    """A run folder. Any process may open it, at any time, and pick up where another stopped.

    Args:
        folder: Made by `create` or `qrc submit`.
        service: A `QiskitRuntimeService`. By default the saved account is opened when needed.
    """

    def __init__(self, folder: PathLike, *, service: Any = None) -> None:
        self._folder = RunFolder(folder)
        self._backend: BackendV2 | str = self._folder.source["backend"]
        self._gateway = Gateway(self._backend, service)

    @classmethod
    def create(cls, folder: PathLike, plan: Plan, *, service: Any = None) -> HardwareRun:
        """Write a plan to a folder, or reopen the folder if it holds the same request."""
        write_plan(plan, Path(folder))
        run = cls(folder, service=service)
        run._backend, run._gateway = plan.backend, Gateway(plan.backend, service)
        return run

    def _look(self, index: int) -> JobStatus:
        """A job's state. A finished job's counts are saved at once."""
        attempts = self._folder.attempts(index)
        job_id = attempts[-1]["id"] if attempts else None
        if self._folder.has_counts(index):
            return JobStatus(index, DONE, job_id)
        if attempts and job_id is None:
            job_id = self._gateway.find(attempts[-1]["tag"])
        if job_id is None:
            return JobStatus(index, UNSENT)
        state, reason, results = self._gateway.check(job_id)
        if results is not None and not self._keep(index, results):
            return JobStatus(index, "failed", job_id, "its result does not match the plan")
        return JobStatus(index, state, job_id, reason)

    def _keep(self, index: int, results: list[SamplerPubResult]) -> bool:
        """Save a job's counts, if they are what the plan asked for."""
        pubs, scheme = self._folder.jobs[index].pubs, self._folder.probe.scheme
        assert scheme is not None
        try:
            pairs = zip(pubs, results, strict=True)
            counts = [outcome_counts(result, scheme, pub.setting) for pub, result in pairs]
        except ValueError:
            return False
        if matches := list(map(len, counts)) == [len(pub.rows) for pub in pubs]:
            self._folder.write_counts(index, counts)
        return matches

    def status(self) -> list[JobStatus]:
        """Ask for the state of every job, and save the counts of those that have finished."""
        return [self._look(index) for index in range(len(self._folder.jobs))]

    def _settled(self, status: JobStatus) -> JobStatus:
        """Finish the record of an attempt that a killed process left without an id."""
        attempts = self._folder.attempts(status.index)
        if not attempts or attempts[-1]["id"] is not None:
            return status
        if status.state == UNSENT:
            # The request may still be on its way, so give it time before calling it lost.
            time.sleep(
                min(SETTLE_SECONDS, max(0, attempts[-1]["time"] + SETTLE_SECONDS - time.time()))
            )
            status = self._look(status.index)
        if status.job_id is not None:
            attempts[-1]["id"] = status.job_id
            self._folder.write_attempts(status.index, attempts)
        return status

    def _missing(self, statuses: list[JobStatus], retry: bool) -> tuple[list[int], Cost]:
        wanted = (UNSENT, *FAILURES) if retry else (UNSENT,)
        missing = [status.index for status in statuses if status.state in wanted]
        jobs = [self._folder.jobs[index] for index in missing]
        return missing, Cost.of(jobs, self._folder.source["backend"])

    def cost(self, *, retry: bool = False) -> Cost:
        """What `submit` would send now."""
        return self._missing(self.status(), retry)[1]

    def submit(
        self,
        *,
        yes: bool = False,
        max_qpu_seconds: float | None = None,
        mode: str = "job",
        retry: bool = False,
        max_pending: int = 3,
        wait: bool = True,
    ) -> list[JobStatus]:
        """Show the cost of the jobs that are still missing, ask, and send them.

        Args:
            yes: Do not ask.
            max_qpu_seconds: Send nothing if the estimate for these jobs is higher.
            mode: "job" or "batch".
            retry: Also send the jobs that failed, were cancelled or timed out.
            max_pending: How many jobs the account may have waiting at once.
            wait: Wait for room under that limit. Otherwise stop there, to be called again later.
        """
        batch = check_choice(mode, "mode", ("job", "batch")) == "batch"
        max_pending, folder = check_integer(max_pending, "max_pending"), self._folder
        with exclusive(folder.path):
            statuses = list(map(self._settled, self.status()))
            missing, cost = self._missing(statuses, retry)
            if not missing:
                return statuses
            backend = find_backend(self._backend) if folder.simulated else self._gateway.backend
            for circuit in folder.circuits.values():
                check_isa(circuit, backend.target)
            confirm(cost, yes=yes, max_qpu_seconds=max_qpu_seconds)
            folder.stop_mark.unlink(missing_ok=True)
            if folder.simulated:
                for index in missing:
                    # With the request in the seed, other data gets other noise.
                    seed = derive_seed(folder.source["seed"], index, int(digest(folder.source), 16))
                    self._keep(index, rehearse(backend, *self._bound(index), seed))
            else:
                self._send_all(missing, batch=batch, max_pending=max_pending, wait=wait)
        return self.status()

    def _bound(self, index: int) -> tuple[list[BoundPub], int]:
        folder, pubs = self._folder, self._folder.jobs[index].pubs
        circuits = [folder.circuits[pub.steps, pub.setting] for pub in pubs]
        return [
            (circuit, parameter_values(circuit, window_inputs(folder.request, pub.rows, pub.steps)))
            for circuit, pub in zip(circuits, pubs, strict=True)
        ], pubs[0].shots

    def _send_all(self, missing: list[int], *, batch: bool, max_pending: int, wait: bool) -> None:
        folder, waiting = self._folder, collections.deque(missing)
        try:
            with progress("Sending jobs", len(missing)) as advance:
                while waiting and not folder.stop_mark.exists():
                    if self._gateway.pending(max_pending) < max_pending:
                        self._send(waiting.popleft(), batch=batch)
                        advance(1)
                    elif wait:
                        time.sleep(POLL_SECONDS)
                        advance(0)
                    else:
                        break
        finally:
            self._gateway.close()

    def _send(self, index: int, *, batch: bool) -> None:
        folder, (pubs, shots) = self._folder, self._bound(index)
        # An attempt that never arrived keeps its tag, so it would be found even if it turned up.
        attempts = [attempt for attempt in folder.attempts(index) if attempt["id"] is not None]
        tag = f"qrc-{folder.id}-{index}-{len(attempts)}"
        attempts.append({"tag": tag, "time": time.time(), "id": None})
        folder.write_attempts(index, attempts)
        attempts[-1]["id"] = job_id = self._gateway.send(pubs, shots, tag, batch=batch)
        folder.write_attempts(index, attempts)
        if folder.stop_mark.exists():
            self._gateway.cancel(job_id)

    def collect(self, *, wait: bool = False) -> Features:
        """The features, once every job is done. With `wait`, poll until none is pending."""
        statuses = self.status()
        with progress("Waiting for jobs", len(statuses)) as advance:
            ended = 0
            while wait and (pending := sum(status.pending for status in statuses)):
                advance(len(statuses) - pending - ended)
                ended = len(statuses) - pending
                time.sleep(POLL_SECONDS)
                statuses = self.status()
        if open_jobs := [status for status in statuses if status.state != DONE]:
            raise QRCError(self._incomplete(open_jobs))
        folder = self._folder
        tally = Tally(folder.probe, folder.request.rows, keep=True)
        for index, job in enumerate(folder.jobs):
            for pub, counts in zip(job.pubs, folder.counts(index), strict=True):
                add_counts(tally, pub, counts)
        return Features(tally.features(), folder.probe, counts=tally.counts())

    def _incomplete(self, open_jobs: list[JobStatus]) -> str:
        states = collections.Counter(status.state for status in open_jobs)
        command = f"`qrc submit --run {self._folder.path}"
        parts = [
            f"Not every job is done: {', '.join(f'{n} {state}' for state, n in states.items())}."
        ]
        parts += [
            f"Job {status.index}: {status.reason}" for status in open_jobs[:3] if status.reason
        ]
        if states.keys() & FAILURES:
            parts.append(f"Send those again with {command} --retry`.")
        elif UNSENT in states:
            parts.append(f"Send the rest with {command}`.")
        else:
            parts.append("Collect later, or with --wait.")
        return " ".join([*parts, "Finished jobs are kept."])

    def cancel(self) -> list[JobStatus]:
        """Cancel the pending jobs, and stop any process that is still sending. Results are kept."""
        self._folder.stop_mark.touch()
        for status in self.status():
            if status.pending and status.job_id:
                self._gateway.cancel(status.job_id)
        return self.status()
