"""What became of each job of a run folder."""

from dataclasses import dataclass
from typing import NamedTuple

from qiskit.primitives import SamplerPubResult

from ..engines.sampling.pubs import outcome_counts
from ..support.errors import warn_user
from .account import Account, AccountError, ServiceError
from .folder import RunFolder
from .remote import (
    CANCELLED,
    DONE,
    FAILED,
    PENDING,
    TIMED_OUT,
    UNKNOWN,
    UNSENT,
    RemoteJob,
    find_jobs,
)

_BEST_FIRST = (DONE, *PENDING, UNKNOWN, TIMED_OUT, FAILED, CANCELLED)


@dataclass(frozen=True)
class JobStatus:
    """One job of a run.

    Attributes:
        index: Its place in the plan.
        state: "unsent", "initializing", "queued", "running", "done", "failed", "cancelled",
            "timed out", or "unknown" where the service gave no answer that could be read. A job
            in an unknown state is never sent again.
        job_id: IBM's id for the latest attempt.
        reason: Why it failed, or why its state is unknown.
    """

    index: int
    state: str
    job_id: str | None = None
    reason: str = ""

    @property
    def pending(self) -> bool:
        """Whether it is waiting or running."""
        return self.state in PENDING


class _Survey(NamedTuple):
    """What the service holds of one job of the plan."""

    jobs: list[RemoteJob]  # Of all attempts.
    latest_ids: set[str]
    fallback: JobStatus  # The status if the latest attempt has no job.


class Tracker:
    """Follows a folder's jobs at the service, and keeps one of each alive."""

    def __init__(self, folder: RunFolder, account: Account) -> None:
        self._folder, self._account = folder, account

    def _survey(self, index: int) -> _Survey:
        found: dict[str, RemoteJob] = {}
        jobs: list[RemoteJob] = []
        status = JobStatus(index, UNSENT)
        for attempt in self._folder.attempts(index):
            job_id = attempt["id"]
            state, reason = (FAILED, "the service no longer has it") if job_id else (UNSENT, "")
            try:
                jobs = find_jobs(self._account, attempt["tag"], job_id, attempt.get("instance"))
            except AccountError:
                raise
            except ServiceError as error:
                jobs = []
                state = UNKNOWN
                reason = f"it could not be looked up ({error.cause})"
            found |= {job.id: job for job in jobs}
            status = JobStatus(index, state, job_id, reason)
        for job in found.values():
            job.read()
        return _Survey(list(found.values()), {job.id for job in jobs}, status)

    def look(self, index: int) -> JobStatus:
        """A job's state. A finished job's counts are saved at once, and twins are cancelled."""
        if self._folder.has_counts(index):
            attempts = self._folder.attempts(index)
            return JobStatus(index, DONE, attempts[-1]["id"] if attempts else None)
        jobs, latest, fallback = self._survey(index)
        for job in sorted(jobs, key=_rank):
            if job.state == DONE and self._save(index, job):
                break
        # An attempt that was given up counts only if it has finished, or come back to life.
        jobs = [job for job in jobs if job.id in latest or job.finished or job.state in PENDING]
        if not jobs:
            return fallback
        kept, *twins = sorted(jobs, key=_rank)
        for twin in twins:
            self._drop(index, twin, kept)
        return JobStatus(index, kept.state, kept.id, kept.reason)

    def _save(self, index: int, job: RemoteJob) -> bool:
        if (results := job.results()) and not self._keep(index, results):
            job.mark_unreadable("its result does not match the plan")
        return job.state == DONE

    def _keep(self, index: int, results: list[SamplerPubResult]) -> bool:
        """Save a job's counts, if they are what the plan asked for."""
        folder = self._folder
        pubs = folder.jobs[index].pubs
        settings = folder.settings
        setting_ids = folder.copy_settings.table
        try:
            pairs = zip(pubs, results, strict=True)
            counts = [
                outcome_counts(result, settings, pub, setting_ids[pub.setting])
                for pub, result in pairs
            ]
        except (ValueError, LookupError, AttributeError, TypeError):  # It may be any object.
            return False
        folder.write_counts(index, counts)
        return True

    def _drop(self, index: int, twin: RemoteJob, kept: RemoteJob) -> None:
        if twin.state == DONE:
            fate = "had already run"
        elif twin.state in PENDING:
            trouble = _cancel(twin)
            fate = "was cancelled" if twin.state == CANCELLED else trouble or "had already run"
        else:
            return
        message = f"Job {index} reached IBM twice. {kept.id} is kept, and {twin.id} {fate}."
        warn_user(message)

    def cancel(self, index: int) -> None:
        """Cancel all that a job's attempts left unfinished, even if its counts are in."""
        for job in self._survey(index).jobs:
            if job.state in (*PENDING, UNKNOWN) and (trouble := _cancel(job)):
                warn_user(f"Job {index} ({job.id}) {trouble}.")


def _rank(job: RemoteJob) -> tuple[int, str]:
    """Every process must keep the same twin, or between them they would cancel both."""
    return _BEST_FIRST.index(job.state), job.id


def _cancel(job: RemoteJob) -> str:
    """Why a job could not be cancelled, if so. That must not spare the others."""
    try:
        job.cancel()
    except ServiceError as error:
        return f"could not be cancelled ({error.cause})"
    return ""
