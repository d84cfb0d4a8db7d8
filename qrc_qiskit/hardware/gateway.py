"""The few calls that reach IBM Runtime. Credentials stay inside `QiskitRuntimeService`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import SamplerPubResult
from qiskit.providers import BackendV2

from ..engines.backends import fake_backend, is_simulated
from ..support.errors import QRCError, import_extra

BoundPub = tuple[QuantumCircuit, np.ndarray]
PENDING = ("INITIALIZING", "QUEUED", "RUNNING")
_OPEN_BATCH = (None, "Pending", "In progress, accepting new jobs")


def runtime() -> Any:
    """The module qiskit_ibm_runtime."""
    return import_extra("qiskit_ibm_runtime", extra="ibm")


def find_backend(backend: BackendV2 | str) -> BackendV2:
    """A backend from its name. No name ever stands for a default device."""
    if not isinstance(backend, str):
        return backend
    return fake_backend(backend) if is_simulated(backend) else Gateway(backend).backend


class Gateway:
    """One device, through the user's account."""

    def __init__(self, backend: BackendV2 | str, service: Any = None) -> None:
        self._backend, self._service = backend, service or getattr(backend, "service", None)
        self._batch: Any = None

    @contextmanager
    def _calling(self, action: str) -> Iterator[None]:
        """Report a failure without its traceback or any credential that its text may quote."""
        try:
            yield
        except QRCError:
            raise
        except Exception as error:
            if type(error).__name__ == "AccountNotFoundError":
                raise QRCError(
                    "No IBM Quantum account is set up. Save one with QiskitRuntimeService."
                    "save_account(token=..., instance=...), or set QISKIT_IBM_TOKEN and "
                    "QISKIT_IBM_INSTANCE. To rehearse without one, use the backend fake_fez."
                ) from None
            raise QRCError(
                f"IBM Runtime failed while {action} ({type(error).__name__}: "
                f"{self._scrub(str(error))}). Nothing is lost: put it right and run this again."
            ) from None

    def _scrub(self, text: str) -> str:
        account = (self._service.active_account() if self._service else None) or {}
        for secret in filter(None, [os.environ.get("QISKIT_IBM_TOKEN"), account.get("token")]):
            text = text.replace(secret, "[token]")
        return text

    @property
    def service(self) -> Any:
        """The service, opened on first use."""
        if self._service is None:
            with self._calling("opening the account"):
                self._service = runtime().QiskitRuntimeService()
        return self._service

    @cached_property
    def backend(self) -> BackendV2:
        """The device, with today's calibration."""
        if not isinstance(self._backend, str):
            return self._backend
        with self._calling(f"looking up {self._backend}"):
            return self.service.backend(self._backend)

    def pending(self, enough: int) -> int:
        """How many jobs of the account are waiting or running, counted up to `enough`."""
        with self._calling("counting pending jobs"):
            return len(self.service.jobs(pending=True, limit=enough))

    def send(self, pubs: Sequence[BoundPub], shots: int, tag: str, *, batch: bool) -> str:
        """Submit one job, and return its id."""
        with self._calling("sending a job"):
            # A batch expires, after ten minutes on the Open plan.
            if batch and (self._batch is None or self._batch.status() not in _OPEN_BATCH):
                self._batch = runtime().Batch(backend=self.backend)
            sampler = runtime().Sampler(mode=self._batch if batch else self.backend)
            sampler.options.environment.job_tags = ["qrc_qiskit", tag]
            return sampler.run(pubs, shots=shots).job_id()

    def close(self) -> None:
        """Let an open batch end once its jobs have run."""
        batch, self._batch = self._batch, None
        if batch is not None:
            with self._calling("closing the batch"):
                batch.close()

    def find(self, tag: str) -> str | None:
        """The id of the job with a tag, if it arrived."""
        with self._calling("looking for a job"):
            found = self.service.jobs(job_tags=[tag], limit=None)
            return found[0].job_id() if found else None

    def check(self, job_id: str) -> tuple[str, str, list[SamplerPubResult] | None]:
        """A job's state, the reason if it failed, and its results if it is done."""
        with self._calling(f"checking job {job_id}"):
            job, errors = self.service.job(job_id), runtime().exceptions
            status = job.status()
            if status in (*PENDING, "CANCELLED"):
                return status.lower(), "", None
            try:
                return "done", "", list(job.result())
            except errors.RuntimeJobMaxTimeoutError as error:
                return "timed out", self._scrub(error.message), None
            except errors.RuntimeJobFailureError as error:
                return "failed", self._scrub(error.message), None

    def cancel(self, job_id: str) -> None:
        """Cancel a job, unless it has already ended."""
        ended = runtime().exceptions.RuntimeInvalidStateError
        with self._calling(f"cancelling job {job_id}"), suppress(ended):
            self.service.job(job_id).cancel()
