"""Circuits as OpenQASM 3, QPY and drawings."""

from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy, transpile

from ..support.storage import atomic_file, write_text


def to_qasm(circuit: QuantumCircuit) -> str:
    """OpenQASM 3 in standard gates. Qiskit cannot export a Clifford or a matrix as it stands."""
    if {"clifford", "unitary"} & circuit.count_ops().keys():
        circuit = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    return qasm3.dumps(circuit)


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
