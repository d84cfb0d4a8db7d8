"""Waiting for jobs, and saying what is still open."""

import collections
import sys
import time
from collections.abc import Callable
from pathlib import Path

from ..support.progress import progress
from .folder import RunFolder
from .remote import FAILURES, UNKNOWN, UNSENT
from .tracking import JobStatus, Tracker

_MOST_EXTRA_LOOKS = 5
_LONGEST_PAUSE = 60
_REASONS_SHOWN = 3


def time_to_arrive(folder: RunFolder, status: JobStatus, limit: float) -> float:
    """The seconds in which a request that got no reply may yet become a job."""
    attempts = folder.attempts(status.index)
    if status.state != UNSENT or not attempts or attempts[-1].get("refused"):
        return 0.0
    return min(limit, attempts[-1]["time"] + limit - time.time())


def settle(tracker: Tracker, status: JobStatus, left: float, poll: float | None) -> JobStatus:
    """Give a job `left` seconds to arrive. With no `poll` to wait by, its state is unknown."""
    if left <= 0:
        return status
    reason = f"it was sent without a reply, and may still arrive within {left:.0f} s"
    if poll is None:
        return JobStatus(status.index, UNKNOWN, None, reason)
    print(f"Waiting for job {status.index}: {reason}.", file=sys.stderr)
    pause = poll or 1.0
    while left > 0 and status.state == UNSENT:
        time.sleep(min(left, pause))
        left -= pause
        pause = min(2 * pause, _LONGEST_PAUSE)
        status = tracker.look(status.index)
    return status


def wait_for(look: Callable[[], list[JobStatus]], poll: float) -> list[JobStatus]:
    """Poll while a job is pending. An unknown state may pass, so it gets a few more looks."""
    statuses = look()
    reported = 0
    extra_looks = 0
    with progress("Waiting for jobs", len(statuses)) as advance:
        while watched := sum(job.pending or job.state == UNKNOWN for job in statuses):
            extra_looks = 0 if any(job.pending for job in statuses) else extra_looks + 1
            if extra_looks > _MOST_EXTRA_LOOKS:
                break
            ended = len(statuses) - watched
            advance(ended - reported)
            reported = ended
            time.sleep(poll * 2 ** max(0, extra_looks - 1))
            statuses = look()
    return statuses


def incomplete(open_jobs: list[JobStatus], path: Path) -> str:
    """The message for jobs that are not done."""
    states = collections.Counter(status.state for status in open_jobs)
    counted = ", ".join(f"{count} {state}" for state, count in states.items())
    reasons = [f"Job {job.index}: {job.reason.rstrip('.')}." for job in open_jobs if job.reason]
    parts = [f"Not every job is done: {counted}.", *reasons[:_REASONS_SHOWN]]
    if states.keys() & FAILURES:
        parts.append(f"Send those again with `qrc submit --run {path} --retry`.")
    elif UNSENT in states:
        parts.append(f"Send the rest with `qrc submit --run {path}`.")
    elif UNKNOWN in states:
        parts.append(
            "An unknown job is never sent again: collect later, and if its result still cannot be "
            "read, upgrade qiskit-ibm-runtime."
        )
    else:
        parts.append("Collect later, or with --wait.")
    return " ".join([*parts, "Finished jobs are kept."])
