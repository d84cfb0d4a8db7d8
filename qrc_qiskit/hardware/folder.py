"""The run folder: format version 3.

    plan.json         the request, the measurement and its settings, the copies, each job's pubs,
                      the calibration that it was planned by, and the rows' dates if they have any
    circuits.qpy      the ISA circuits, in the order that plan.json lists
    jobs/0000.json    each attempt at a job: its tag, instance and cap, written before sending,
                      then its id, and its charge once a budget has needed that
    counts/0000.json  the raw counts of a finished job: for each pub, a packed array of
                      (rows, copies, outcomes), or past 12 bits a sparse one in CSR form

In plan.json, "scheme" holds the `Observables` and "rota" the `CopySettings`.
A pub of an online run lists the row of each step of each segment, with −1 for none.
Every file appears whole or not at all, and plan.json is written after the circuits.
Older folders are read as they stand. Version 2 lacks the measurement, calibration and dates.
Version 1 also has only one copy, no instances, and counts as plain lists.
"""

import base64
import hashlib
import io
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qpy
from scipy import sparse

from ..engines.request import Request
from ..engines.sampling.copy_settings import CopySettings
from ..engines.sampling.pubs import Pub, PubCounts, pub_inputs
from ..measurement.base import Measurement
from ..measurement.observables import Observables
from ..reservoirs.base import Reservoir
from ..support.errors import QRCError
from ..support.storage import PathLike, digest, read_document, write_document
from ..synthesis.copies import split_copies
from ..synthesis.device import used_qubits
from ..synthesis.snapshot import Snapshot
from ..synthesis.window import parameter_values
from .gateway import BoundPub
from .limits import Job

VERSION = 3
_JOB_VERSION = _COUNTS_VERSION = 2
Attempt = dict[str, Any]


@dataclass(frozen=True)
class Dates:
    """The time of each row as text, with the members of a `TimeAxis` that a table needs."""

    name: str
    texts: list[str]

    def labels(self) -> list[str]:
        """One for each row."""
        return self.texts


def _packed(counts: PubCounts) -> dict[str, Any]:
    """Millions of small numbers, most of them zero, are slow and large as lists."""
    if not isinstance(counts, np.ndarray):
        parts = counts.data, counts.indices, counts.indptr
        return {"shape": counts.shape, "sparse": list(map(_packed, parts))}
    counts = counts.astype(counts.dtype.newbyteorder("<"))
    data = base64.b64encode(zlib.compress(counts.tobytes(), 1)).decode()
    return {"shape": counts.shape, "type": counts.dtype.str, "zlib": data}


def _unpacked(stored: dict[str, Any] | list[list[int]]) -> PubCounts:
    if isinstance(stored, list):
        return np.array(stored)[:, None]
    if "sparse" in stored:
        parts = tuple(np.array(_unpacked(part)) for part in stored["sparse"])
        return sparse.csr_array(parts, shape=tuple(stored["shape"]))
    data = zlib.decompress(base64.b64decode(stored["zlib"]))
    return np.frombuffer(data, stored["type"]).reshape(stored["shape"])


def _pub(record: dict[str, Any]) -> Pub:
    return Pub(**{**record, "rows": np.array(record["rows"])})


def _version_of(plan: dict[str, Any]) -> int:
    """The format of a plan.json, by the key that each version added."""
    if "calibration" in plan:
        return 3
    return 2 if "places" in plan else 1


def _same_matrix(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two reservoirs' records hold the same unitary."""
    if "real" not in first or "real" not in second:
        return False
    one, other = (np.array([record["real"], record["imag"]]) for record in (first, second))
    return one.shape == other.shape and np.allclose(one, other, rtol=0, atol=1e-12)


class RunFolder:
    """Reads a run folder, and records attempts and counts in it."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        if not (self.path / "plan.json").is_file():
            raise QRCError(
                f"{path} is not a run folder: it has no plan.json. `qrc submit` makes one."
            )
        self._plan = plan = read_document(self.path / "plan.json", "run", VERSION)
        self.id: str = plan["id"]
        self.source: dict[str, Any] = plan["request"]
        self.version = _version_of(plan)
        self.simulated: bool = plan["simulated"]
        self.observables = Observables.from_record(plan["scheme"])
        assert self.observables.settings is not None
        self.settings = self.observables.settings
        self.copy_settings = CopySettings.share(self.observables.settings, 1)
        if (stored := plan.get("rota")) and stored["shots"]:
            self.copy_settings = CopySettings(
                np.array(stored["settings"]), np.array(stored["shots"])
            )
        self.auto: list[float] | None = plan.get("auto")
        self.limits: dict[str, float] | None = plan.get("limits")
        self.jobs = [Job(list(map(_pub, job["pubs"])), job["seconds"]) for job in plan["jobs"]]

    @property
    def calibration(self) -> Snapshot | None:
        """The device as it was when the run was planned."""
        record = self._plan.get("calibration")
        return Snapshot.restore(record) if record else None

    @property
    def measurement(self) -> Measurement | None:
        """The one that was given to `plan_run`, if it is of a registered kind."""
        record = self._plan.get("measurement")
        return Measurement.restore(record) if record else None

    @property
    def dates(self) -> Dates | None:
        """Those of the series that `qrc submit` read."""
        record = self._plan.get("dates")
        return Dates(record["name"], record["labels"]) if record else None

    def differences(self, source: dict[str, Any]) -> list[str]:
        """The parts of a request's description that are not this folder's."""
        own = self.source
        names = [name for name in own | source if digest(own.get(name)) != digest(source.get(name))]
        # Version 1 stored a user's circuit with other gates, so there only the matrix can tell.
        if self.version == 1 and _same_matrix(own["reservoir"], source["reservoir"]):
            return [name for name in names if name != "reservoir"]
        return names

    @cached_property
    def request(self) -> Request:
        """The signal and its windows."""
        source = self.source
        signal = np.array(source["signal"])
        origins = np.array(source["origins"])
        read = np.zeros(len(signal), dtype=bool)
        read[source.get("read", slice(source["skip"], None))] = True
        reservoir = Reservoir.restore(source["reservoir"])
        return Request(reservoir, self.observables, source["window"], signal, origins, read)

    @cached_property
    def circuits(self) -> dict[tuple[int, ...], QuantumCircuit]:
        """The circuit of each `Pub.key`."""
        path = self.path / "circuits.qpy"
        listed = self._plan["circuits"]
        data = path.read_bytes() if path.is_file() else b""
        if hashlib.sha256(data).hexdigest() != listed["sha256"]:
            raise QRCError(
                f"{path} is missing or damaged. Restore it; sent jobs can still be collected."
            )
        return dict(zip(map(tuple, listed["keys"]), qpy.load(io.BytesIO(data)), strict=True))

    @cached_property
    def places(self) -> list[list[int]]:
        """The qubits of each copy."""
        if self.version > 1:
            return self._plan["places"]
        return [sorted({qubit for one in self.circuits.values() for qubit in used_qubits(one)})]

    def pieces(self, pub: Pub, *, whole: bool = False) -> list[tuple[int, QuantumCircuit]]:
        """Each copy's setting in a pub, and its part of the circuit.

        A segment repeats its first step, so only that is given unless it is wanted `whole`.
        """
        first_step = pub.has_segments and not whole
        circuits = split_copies(self.circuits[pub.key], self.places, first_step=first_step)
        return list(zip(self.copy_settings.table[pub.setting].tolist(), circuits, strict=True))

    def bound(self, index: int) -> tuple[list[BoundPub], int]:
        """A job's circuits, each with the inputs of its rows, and their shots."""
        pubs = self.jobs[index].pubs
        bound = []
        for pub in pubs:
            circuit = self.circuits[pub.key]
            bound.append((circuit, parameter_values(circuit, pub_inputs(self.request, pub))))
        return bound, pubs[0].shots

    @property
    def instance(self) -> str | None:
        """The instance that the latest job went to, or that the plan was made for."""
        sent = [attempt for index in range(len(self.jobs)) for attempt in self.attempts(index)]
        latest = max(sent, key=lambda attempt: attempt["time"], default=self._plan)
        return latest.get("instance")

    def _file(self, kind: str, index: int) -> Path:
        return self.path / kind / f"{index:04d}.json"

    def attempts(self, index: int) -> list[Attempt]:
        """Each try at a job, oldest first."""
        path = self._file("jobs", index)
        return read_document(path, "job", _JOB_VERSION)["attempts"] if path.exists() else []

    def write_attempts(self, index: int, attempts: list[Attempt]) -> None:
        """Only the holder of the lock may call this."""
        write_document(self._file("jobs", index), "job", _JOB_VERSION, {"attempts": attempts})

    def has_counts(self, index: int) -> bool:
        """Whether a job's result is safe on disk."""
        return self._file("counts", index).exists()

    def counts(self, index: int) -> list[PubCounts]:
        """Those of each pub."""
        path = self._file("counts", index)
        try:
            return list(map(_unpacked, read_document(path, "counts", _COUNTS_VERSION)["pubs"]))
        except QRCError as error:
            raise QRCError(f"{error} Delete it and collect again to fetch it anew.") from error

    def write_counts(self, index: int, counts: list[PubCounts]) -> None:
        """Any process may call this: they would all write the same."""
        content = {"pubs": list(map(_packed, counts))}
        write_document(self._file("counts", index), "counts", _COUNTS_VERSION, content)

    @property
    def stop_mark(self) -> Path:
        """`cancel` leaves this file, to stop a process that is still submitting."""
        return self.path / ".cancelled"
