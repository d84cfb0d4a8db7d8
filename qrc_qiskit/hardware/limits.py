"""What one job may hold, what it costs, and splitting pubs to fit."""

import collections
import dataclasses
import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit, qpy
from qiskit.transpiler import Target

from ..engines.program import Pub
from ..support.errors import QRCError

JOB_OVERHEAD_SECONDS = 2.0
_CONTROL_COST = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10, "reset": 17, "barrier": 0}
_OTHER_COST = 5


@dataclass(frozen=True, kw_only=True)
class Limits:
    """IBM's limits on one job.

    Attributes:
        executions: Parameter sets × shots, over all pubs.
        control_instructions: On any one qubit, counting every parameter set.
        seconds: Estimated QPU time.
        payload_bytes: Circuits and parameters, as sent.
    """

    executions: int = 10_000_000
    control_instructions: int = 26_800_000
    seconds: float = 3 * 3600.0
    payload_bytes: int = 50_000_000


@dataclass(frozen=True)
class Load:
    """What one circuit adds to a job."""

    control_instructions: int
    seconds: float
    payload_bytes: int


def circuit_load(circuit: QuantumCircuit, target: Target, rep_delay: float) -> Load:
    """Measure an ISA circuit. It is refused if the device cannot run it as it stands."""
    control: collections.Counter[int] = collections.Counter()
    check_isa(circuit, target)
    for gate in circuit.data:
        for qubit in gate.qubits:
            control[circuit.find_bit(qubit).index] += _CONTROL_COST.get(gate.name, _OTHER_COST)
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer)
    duration = circuit.estimate_duration(target) if target.dt else 0.0
    # Twice the binary size covers Base64 and the envelope.
    return Load(max(control.values()), duration + rep_delay, 2 * buffer.tell())


def check_isa(circuit: QuantumCircuit, target: Target) -> None:
    """Runtime's client does not check this, and a job that fails it has still queued."""
    used = {(g.name, tuple(circuit.find_bit(q).index for q in g.qubits)) for g in circuit.data}
    for name, qubits in sorted(used):
        if name != "barrier" and not target.instruction_supported(name, qubits):
            raise QRCError(
                f"The device does not offer {name} on qubits {qubits}. If it has changed since the "
                "run was planned, plan again in a new folder."
            )


@dataclass(frozen=True)
class Job:
    """Pubs that go together. They all have the same shots."""

    pubs: list[Pub]
    seconds: float

    @property
    def executions(self) -> int:
        """Parameter sets × shots."""
        return sum(len(pub.rows) * pub.shots for pub in self.pubs)


def split_jobs(
    pubs: Iterable[Pub], loads: Mapping[tuple[int, int], Load], limits: Limits, max_shots: int
) -> list[Job]:
    """Pack pubs into few jobs, cutting them by shots and by rows where a limit demands it."""
    by_shots: dict[int, list[Pub]] = collections.defaultdict(list)
    for pub in pubs:
        time = (limits.seconds - JOB_OVERHEAD_SECONDS) / loads[pub.steps, pub.setting].seconds
        whole, rest = divmod(pub.shots, cap := max(1, min(max_shots, limits.executions, int(time))))
        for shots in filter(None, [cap] * whole + [rest]):
            by_shots[shots].append(dataclasses.replace(pub, shots=shots))
    return [job for group in by_shots.values() for job in _pack(group, loads, limits)]


def _pack(pubs: list[Pub], loads: Mapping[tuple[int, int], Load], limits: Limits) -> Iterator[Job]:
    most = np.array(dataclasses.astuple(limits))
    empty = np.array([0, 0, JOB_OVERHEAD_SECONDS, 0])
    used, held = empty, list[Pub]()
    for pub in pubs:
        load, rows = loads[pub.steps, pub.setting], pub.rows
        once = np.array([0, 0, 0, load.payload_bytes])
        each = np.array(
            [pub.shots, load.control_instructions, pub.shots * load.seconds, 16 * pub.steps]
        )
        while len(rows):
            fit = min(len(rows), int(((most - used - once) // each).min()))
            if fit > 0:
                held.append(dataclasses.replace(pub, rows=rows[:fit]))
                used, rows = used + once + fit * each, rows[fit:]
            elif held:
                yield Job(held, float(used[2]))
                used, held = empty, []
            else:
                raise QRCError("One circuit alone is over the limits of a job. Shorten the window.")
    yield Job(held, float(used[2]))
