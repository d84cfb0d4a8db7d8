"""One of IBM's devices: looking it up, and sending jobs to it."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit.transpiler import Target

from ..engines.sampling.backends import fake_backend, is_simulated
from ..support.errors import QRCError
from ..synthesis.snapshot import Snapshot
from .account import BUSY, Account, ServiceError, runtime

FRACTIONAL_GATES = frozenset({"rx", "rzz"})
BoundPub = tuple[QuantumCircuit, np.ndarray]
_OPEN_BATCH = (None, "Pending", "In progress, accepting new jobs")


def find_backend(
    backend: BackendV2 | str,
    account: Account | None = None,
    instance: str | None = None,
    *,
    fractional: bool = False,
) -> BackendV2:
    """A backend from its name, through `instance` if the account has it.

    A device offers its fractional gates only if it is looked up with `fractional`.
    """
    if not isinstance(backend, str):
        return backend
    if is_simulated(backend):
        return fake_backend(backend)
    account = account or Account()
    service = account.service
    chosen = instance if instance in account.instances() else None

    def look_up() -> BackendV2:
        device = service.backend(backend, instance=chosen, use_fractional_gates=fractional)
        device.properties()  # Fetched on first use otherwise, where a failure would be unguarded.
        return device

    return account.call(f"looking up {backend}", look_up)


def snapshot(backend: BackendV2 | str) -> Snapshot:
    """A device's present calibration, as a backend to simulate. It spends no QPU time.

    Args:
        backend: A device or fake backend, or its name.

    Returns:
        A backend that stands wherever a fake one does. A model file can hold it.

    Raises:
        QRCError: If the device cannot be looked up.

    Examples:
        >>> snapshot("fake_manila").name
        'snapshot_manila'
    """
    backend = find_backend(backend)
    if not isinstance(backend, BackendV2):
        raise QRCError(f"Expected a Qiskit backend or a name such as 'ibm_fez', not {backend!r}.")
    return Snapshot.of(backend)


def is_fractional(backend: BackendV2) -> bool:
    """Whether a device was looked up with its fractional gates."""
    return not FRACTIONAL_GATES.isdisjoint(backend.target.operation_names)


def instance_of(backend: BackendV2) -> str | None:
    """The id of the instance that pays for a device's jobs. The client keeps it private."""
    return None if is_simulated(backend) else getattr(backend, "_instance", None)


class Gateway:
    """A device, through an account. With `batch`, its jobs go in batch mode."""

    def __init__(self, account: Account, backend: BackendV2, *, batch: bool = False) -> None:
        self._account, self._backend, self._batched = account, backend, batch
        self._batch: Any = None
        self.instance = instance_of(backend)

    def calibration(self, when: float | None = None) -> Target:
        """The device as it is now, or as it was at some `time.time()`."""

        def read() -> Target:
            self._backend.properties(refresh=True)  # A backend keeps what it first saw.
            moment = None if when is None else datetime.fromtimestamp(when)
            return self._backend.target_history(moment)

        return self._account.call("reading the calibration", read)

    @cached_property
    def _billed(self) -> BackendV2:
        """The device, looked up so that its jobs go to the instance that is to pay for them.

        The client sends a job to its service's default instance, whatever the backend's is.
        """
        account, name = self._account, self._backend.name
        fractional = is_fractional(self._backend)
        with suppress(ServiceError):
            if len(account.instances()) == 1:
                return self._backend
            if self.instance == instance_of(find_backend(name, account, fractional=fractional)):
                return self._backend
        return find_backend(name, account.within(self.instance), fractional=fractional)

    def pending(self, enough: int) -> int:
        """How many jobs of the instance are waiting or running, counted up to `enough`."""
        return len(self._account.jobs(self.instance, pending=True, limit=enough))

    def send(
        self,
        pubs: Sequence[BoundPub],
        shots: int,
        tag: str,
        *,
        cap: int | None,
        rep_delay: float | None,
    ) -> str:
        """Submit one job, which IBM stops after `cap` seconds of QPU time, and return its id."""

        def submit() -> str:
            # A batch expires, after ten minutes on the Open plan.
            if self._batched and (self._batch is None or self._batch.status() not in _OPEN_BATCH):
                self._batch = runtime().Batch(backend=self._billed)
            sampler = runtime().Sampler(mode=self._batch or self._billed)
            sampler.options.environment.job_tags = ["qrc_qiskit", tag]
            sampler.options.max_execution_time = cap
            sampler.options.execution.rep_delay = rep_delay
            try:
                return sampler.run(pubs, shots=shots).job_id()
            except QiskitBackendNotFoundError as error:
                # The client lists the devices again, and takes a busy service for one without any.
                error.status_code = BUSY
                raise

        return self._account.call("sending a job", submit)

    def close(self) -> None:
        """Let an open batch end once its jobs have run."""
        batch, self._batch = self._batch, None
        if batch is not None:
            self._account.call("closing the batch", batch.close)
