"""Circuits as OpenQASM 3, QPY and drawings."""

import contextlib
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.exceptions import QiskitError

from ..reservoirs.base import Reservoir
from ..reservoirs.circuit import CircuitReservoir
from ..reservoirs.unitary import UnitaryReservoir
from ..series.text import decode
from ..support.errors import QRCError, TooLargeError
from ..support.storage import atomic_file, write_text
from ..synthesis.device import with_resets

MAX_BYTES = 100_000_000
_QPY = b"QISKIT"
_COMMENT = re.compile(r"//.*|/\*[\s\S]*?\*/")


def is_circuit_file(path: Path) -> bool:
    """Whether a file is OpenQASM or QPY, by its name or its start."""
    with path.open("rb") as file:
        head = file.read(4096).replace(b"\0", b"")
    named = path.suffix.lower() in (".qasm", ".qasm3", ".qpy")
    return named or head.startswith(_QPY) or bool(re.search(rb"OPENQASM\s+\d", head))


def read_circuits(path: Path) -> tuple[list[QuantumCircuit], list[str]]:
    """The circuits of a file, and their parameters: as OpenQASM declares them, or else by name."""
    if path.stat().st_size > MAX_BYTES:
        raise TooLargeError(f"{path} is over the {MAX_BYTES // 10**6} MB limit of a circuit file.")
    data, declared = path.read_bytes(), list[str]()
    if data.startswith(_QPY):
        try:
            circuits = qpy.load(io.BytesIO(data))
        except Exception as error:  # Its errors are of many types, and quote raw bytes.
            raise QRCError(
                f"{path} cannot be read as QPY. It is damaged, or a newer Qiskit wrote it."
            ) from error
    else:
        try:
            text = "\n".join(decode(data, None, ())[0].splitlines())
            source = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
            circuits = [_from_qasm(source)]
        except Exception as error:  # A syntax error has no type of its own, and no message.
            told = isinstance(error, QiskitError | QRCError)
            cause = (
                getattr(error, "message", error) if told else "it is empty or has a syntax error"
            )
            raise QRCError(f"{path} cannot be read as OpenQASM: {cause}.") from error
        declared = re.findall(r"\binput\s[^;]*?(\w+)\s*;", source)
    if not any(circuit.num_qubits for circuit in circuits):
        raise QRCError(f"{path} holds no OpenQASM or QPY circuit with qubits.")
    used = dict.fromkeys(one.name for circuit in circuits for one in circuit.parameters)
    return circuits, list(dict.fromkeys([*declared, *used]))


def _from_qasm(source: str) -> QuantumCircuit:
    if re.search(r"OPENQASM\s+2", source):
        return qasm2.loads(source, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
        return qasm3.loads(source)


def read_reservoir(path: Path, read: Sequence[int] | None = None) -> Reservoir:
    """A `CircuitReservoir`, or for one circuit with no parameter a `UnitaryReservoir`."""
    circuits, inputs = read_circuits(path)
    try:
        if inputs or len(circuits) > 1 or read is not None:
            return CircuitReservoir(circuits, inputs, read)
        return UnitaryReservoir(circuits[0])
    except QRCError as error:
        raise type(error)(f"{path}: {error}") from error


def to_qasm(circuit: QuantumCircuit) -> str:
    """OpenQASM 3 in standard gates. Qiskit cannot export a Clifford or a matrix as it stands."""
    if {"clifford", "unitary"} & circuit.count_ops().keys():
        circuit = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    return qasm3.dumps(with_resets(circuit))


def diagram(circuit: QuantumCircuit) -> str:
    """A text drawing without idle wires, folded to 100 columns."""
    bare = circuit.copy()
    bare.global_phase = 0
    return (
        "\n".join(line.rstrip() for line in bare.draw("text", fold=100, idle_wires=False).lines())
        + "\n"
    )


def write_circuit(circuit: QuantumCircuit, folder: Path, name: str, *, binary: bool) -> list[Path]:
    """Write NAME.qasm and NAME.txt, and with `binary` NAME.qpy."""
    texts = {folder / f"{name}.qasm": to_qasm(circuit), folder / f"{name}.txt": diagram(circuit)}
    for path, text in texts.items():
        write_text(path, text)
    if not binary:
        return list(texts)
    with atomic_file(folder / f"{name}.qpy") as file:
        qpy.dump(circuit, file)
    return [*texts, folder / f"{name}.qpy"]
