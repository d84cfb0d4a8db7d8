"""Jobs as the service holds them: finding them, reading them and cancelling them."""

from contextlib import suppress
from typing import Any

from qiskit.primitives import SamplerPubResult

from .account import Account, AccountError, ServiceError, runtime

UNSENT, DONE, UNKNOWN = "unsent", "done", "unknown"
PENDING = ("running", "queued", "initializing")
FAILED, CANCELLED, TIMED_OUT = "failed", "cancelled", "timed out"
FAILURES = (FAILED, CANCELLED, TIMED_OUT)
_GONE = (404, 410)  # HTTP statuses that say there is no such job.
_LONGEST_CAUSE = 300  # A decoder may quote the whole result.


class RemoteJob:
    """One job at the service. What cannot be read of it becomes its state, and not an error.

    Attributes:
        state, reason: As in `JobStatus`, once `read` has been called.
        finished: Whether the service says that it ran to its end, and so is paid for.
    """

    def __init__(self, account: Account, job: Any) -> None:
        self._account, self._job = account, job
        self.id: str = job.job_id()
        self.state, self.reason, self.finished = UNKNOWN, "", False

    def read(self) -> None:
        """Ask for the state."""
        try:
            self.state, reason = self._account.call(f"checking job {self.id}", self._state)
        except AccountError:
            raise
        except ServiceError as error:
            self.state = UNKNOWN
            reason = f"its state could not be read ({error.cause})"
        self.reason = self._account.scrub(reason)
        self.finished = self.state == DONE

    def _state(self) -> tuple[str, str]:
        job = self._job
        try:
            status = job.status().lower()
        except Exception:
            # The client also fetches the log of a failed job, and that may be what is lost.
            if getattr(job, "_status", None) != "ERROR":
                raise
            status = "error"
        if status in (DONE, *PENDING):
            return status, ""
        reason = getattr(job, "_reason", None) or ""  # Nothing public gives a cancellation's.
        if status == "error":
            try:
                job.result()
            except runtime().exceptions.RuntimeJobMaxTimeoutError:
                return TIMED_OUT, reason
            except runtime().exceptions.RuntimeJobFailureError:
                return FAILED, reason or job.error_message() or ""
        if status.startswith(CANCELLED):
            state = TIMED_OUT if "too long" in status else CANCELLED
            return state, reason or status.removeprefix(CANCELLED).strip(" -")
        return UNKNOWN, f"the service calls its state {status!r}. {reason}".strip()

    def results(self) -> list[SamplerPubResult] | None:
        """The results of a job that is done. Without any, its state becomes unknown."""
        try:
            results = self._account.call(
                f"fetching job {self.id}", lambda: list(self._job.result() or ())
            )
        except AccountError:
            raise
        except ServiceError as error:
            self.mark_unreadable(f"its result could not be read ({error.cause[:_LONGEST_CAUSE]})")
            return None
        if not results:
            self.mark_unreadable("the service gave no result for it")
        return results or None

    def mark_unreadable(self, why: str) -> None:
        """The fault may lie with the client or the network, so it must not be paid for again."""
        self.state = UNKNOWN
        self.reason = f"it finished, but {why}"

    def charge(self) -> float | None:
        """The QPU seconds that it cost, or None until IBM has a final figure."""
        try:
            usage = self._account.call(
                f"reading the usage of job {self.id}", lambda: dict(self._job.metrics()["usage"])
            )
        except AccountError:
            raise
        except ServiceError:
            return None
        seconds = usage.get("qpu_charge_time_seconds")
        final = usage.get("status", "pending") != "pending"
        return float(seconds) if final and isinstance(seconds, int | float) else None

    def cancel(self) -> None:
        """Cancel it, unless it has ended."""
        ended = runtime().exceptions.RuntimeInvalidStateError

        def stop() -> None:
            with suppress(ended):
                self._job.cancel()
                self.state = CANCELLED

        self._account.call(f"cancelling job {self.id}", stop)


def find_jobs(
    account: Account, tag: str, job_id: str | None, instance: str | None
) -> list[RemoteJob]:
    """Every job that one attempt made. The client repeats a request, so there may be several.

    Without an `instance`, all are searched. An empty list means that there is no such job: where
    that is not sure, this raises a `ServiceError`.
    """
    instances = account.instances()
    found: dict[str, Any] = {}
    trouble = None
    if instance is not None and instance not in instances:
        raise ServiceError("looking for a job", f"this account lacks its instance, {instance}")
    for one in instances if instance is None else [instance]:
        try:
            found |= {job.job_id(): job for job in account.jobs(one, job_tags=[tag], limit=None)}
        except AccountError:
            raise
        except ServiceError as error:
            trouble = error
    if job_id is not None and job_id not in found:  # Lists lag, and users can change tags.
        try:
            found[job_id] = account.call("looking for a job", lambda: account.service.job(job_id))
        except ServiceError as error:
            if error.status not in _GONE:
                raise
    if trouble and not found:
        raise trouble
    return [RemoteJob(account, job) for job in found.values()]
