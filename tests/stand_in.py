"""A stand-in for IBM's service, kept in a folder so that several processes can share it.

Jobs really run, through Runtime's Sampler in local mode. The stand-in adds what local mode lacks:
ids, tags, a queue and failures.
"""

import json
import os
import pickle
from pathlib import Path

import qiskit_ibm_runtime
from qiskit.providers import BackendV2, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import exceptions

RealSampler = qiskit_ibm_runtime.Sampler
TOKEN = "secret-token-0123456789"
PENDING = ("QUEUED", "RUNNING")


class Device(BackendV2):
    """Not a simulator, as far as the package can tell."""

    def __init__(self):
        super().__init__(name="ibm_standin")
        self._target = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=1).target

    target = property(lambda self: self._target)
    max_circuits = None

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, *arguments, **options):
        raise AssertionError("Only the stand-in Sampler may run this device.")


class Job:
    def __init__(self, service, path):
        self._service, self._path = service, path

    @property
    def record(self):
        return json.loads(self._path.read_text())

    def set(self, status, **more):
        self._path.write_text(json.dumps({**self.record, "status": status, **more}))

    def job_id(self):
        return self._path.stem

    def status(self):
        self._service.fault("status")
        return self.record["status"]

    def result(self, timeout=None):
        self._service.fault("result")
        if self.record["status"] == "ERROR":
            raise getattr(exceptions, self.record["error"])(f"Reason, quoting {TOKEN}")
        return pickle.loads(self._path.with_suffix(".result").read_bytes())

    def cancel(self):
        if self.record["status"] not in PENDING:
            raise exceptions.RuntimeInvalidStateError("Job cannot be cancelled")
        self.set("CANCELLED")


class Service:
    """`arrive` is the state of a new job. `fault(step)` is called before each step."""

    def __init__(self, folder, arrive="DONE"):
        self.folder, self.arrive = Path(folder), arrive
        self.folder.mkdir(exist_ok=True)
        self.fault = lambda step: None
        self.batches = []

    def everything(self):
        return [Job(self, path) for path in sorted(self.folder.glob("*.json"))]

    def active_account(self):
        return {"token": TOKEN}

    def backend(self, name):
        return Device()

    def job(self, job_id):
        self.fault("job")
        return Job(self, self.folder / f"{job_id}.json")

    def jobs(self, limit=10, pending=None, job_tags=None):
        self.fault("jobs")
        found = [job for job in self.everything() if set(job_tags or []) <= set(job.record["tags"])]
        return [job for job in found if not pending or job.record["status"] in PENDING][:limit]

    def classes(self):
        """What replaces Runtime's own classes."""
        service = self

        class Batch:
            def __init__(self, backend):
                self.open = True
                service.batches.append(self)

            def status(self):
                return "In progress, accepting new jobs" if self.open else "Closed"

            def close(self):
                self.open = False

        class Sampler:
            def __init__(self, mode=None):
                assert isinstance(mode, Device) or mode.open
                self._local = RealSampler(mode=AerSimulator(method="density_matrix"))
                self.options = self._local.options

            def run(self, pubs, *, shots=None):
                service.fault("send")
                name = f"job{len(service.everything()):03d}-{os.getpid()}"
                results = []
                for index, pub in enumerate(pubs):
                    self.options.simulator.seed_simulator = 10**6 * (100 * int(name[3:6]) + index)
                    results += self._local.run([pub], shots=shots).result()
                (service.folder / f"{name}.result").write_bytes(pickle.dumps(results))
                record = {"tags": self.options.environment.job_tags, "status": service.arrive}
                (service.folder / f"{name}.json").write_text(json.dumps(record))
                service.fault("sent")
                return Job(service, service.folder / f"{name}.json")

        return {"Batch": Batch, "Sampler": Sampler, "QiskitRuntimeService": lambda: service}
