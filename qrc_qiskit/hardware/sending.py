"""Send a folder's jobs to a device, so that a kill at any moment loses none and repeats none."""

import sys
import time
from collections.abc import Sequence
from contextlib import suppress

from qiskit.providers import BackendV2

from ..support.errors import QRCError, warn_user
from ..support.progress import progress
from ..synthesis.device import dead_parts
from .account import Account, AccountError, ServiceError
from .budget import share_budget
from .cost import Cost, confirm
from .folder import Attempt, RunFolder
from .gateway import Gateway
from .limits import check_isa
from .tracking import JobStatus, Tracker


def note_id(folder: RunFolder, status: JobStatus) -> None:
    """Put the id of the job that counts in the latest attempt. It needs the folder's lock."""
    attempts = folder.attempts(status.index)
    if attempts and status.job_id not in (None, *(attempt["id"] for attempt in attempts)):
        attempts[-1]["id"] = status.job_id
        folder.write_attempts(status.index, attempts)


class Sender:
    """Sends some of a folder's jobs, for the holder of its lock.

    Args:
        missing: The index of each job to send.
        budget: The QPU seconds that they may take together, or infinity.
    """

    def __init__(
        self,
        folder: RunFolder,
        account: Account,
        backend: BackendV2,
        missing: Sequence[int],
        *,
        budget: float,
        batch: bool,
    ) -> None:
        self._folder, self._account = folder, account
        self._gateway = Gateway(account, backend, batch=batch)
        caps = share_budget([folder.jobs[index] for index in missing], budget)
        # The jobs that are still to go, each with the seconds after which IBM is to stop it.
        self._waiting = dict(zip(missing, caps, strict=True))

    def _check_device(self) -> None:
        """Refuse a device that can no longer run the circuits which are still to go."""
        folder = self._folder
        target = self._gateway.calibration()
        pubs = (pub for index in self._waiting for pub in folder.jobs[index].pubs)
        for key in sorted({pub.key for pub in pubs}):
            check_isa(folder.circuits[key], target)
            if dead := dead_parts(folder.circuits[key], target):
                raise QRCError(
                    f"No more jobs were sent, as they would return noise: the device's calibration "
                    f"now marks {dead[0]} as broken. Try again after its next calibration, or plan "
                    "again in a new folder, on other qubits."
                )

    def ask(self, cost: Cost, yes: bool) -> None:
        """Check the device, say what the account has left, and get consent."""
        self._check_device()
        instance = self._gateway.instance
        caps = sum(cap for cap in self._waiting.values() if cap)
        name = self._account.instances().get(instance or "", "in use")
        allowance = self._account.allowance(instance)
        print(f"The instance {name} {allowance.words}.", file=sys.stderr)
        if caps:
            print(f"IBM is told to stop these jobs at {caps:,} s in all.", file=sys.stderr)
        if (left := allowance.seconds) is not None and left < cost.qpu_seconds:
            warn_user(
                f"This needs more than the {left:,.0f} s left: jobs will wait, or be stopped."
            )
        elif caps and caps < cost.cautious_qpu_seconds:
            warn_user(
                "The limit is below the cautious count. A stopped job is paid, but gives nothing."
            )
        confirm(yes)

    def send(self, *, max_pending: int | None, wait: bool, poll: float) -> None:
        """Send the jobs in turn. At `max_pending`, look again each `poll` seconds, or stop."""
        folder, gateway, waited = self._folder, self._gateway, False
        try:
            with progress("Sending jobs", len(self._waiting)) as advance:
                while self._waiting and not folder.stop_mark.exists():
                    if max_pending is None or gateway.pending(max_pending) < max_pending:
                        if waited:  # A queue can outlast a calibration.
                            self._check_device()
                        index = next(iter(self._waiting))
                        waited = False
                        self._send(index, self._waiting.pop(index))
                        advance(1)
                    elif wait:
                        time.sleep(poll)
                        waited = True
                        advance(0)
                    else:
                        break
        finally:
            gateway.close()

    def _send(self, index: int, cap: int | None) -> None:
        folder, instance = self._folder, self._gateway.instance
        pubs, shots = folder.bound(index)
        # An attempt that never arrived hands on its tag, so it is found even if it turns up.
        attempts = [
            one for one in folder.attempts(index) if one["id"] or one.get("instance") != instance
        ]
        tag = f"qrc-{folder.id}-{index}-{sum(bool(one['id']) for one in attempts)}"
        attempt: Attempt = {"tag": tag, "time": time.time(), "id": None}
        attempt |= {"instance": instance, "cap": cap}
        folder.write_attempts(index, [*attempts, attempt])
        tracker = Tracker(folder, self._account)
        delay = folder.source.get("rep_delay")
        try:
            attempt["id"] = self._gateway.send(pubs, shots, tag, cap=cap, rep_delay=delay)
        except ServiceError as error:
            # Only a request without a reply, or with a server's error, may still be on its way.
            attempt["refused"] = error.status is None or error.status in range(400, 500)
            if not isinstance(error, AccountError):
                with suppress(QRCError):  # Each of the client's repeats may have made a job.
                    tracker.look(index)
            raise
        finally:
            folder.write_attempts(index, [*attempts, attempt])
        if folder.stop_mark.exists():
            tracker.cancel(index)
        else:
            note_id(folder, tracker.look(index))
