"""Random reservoirs and signals for property tests."""

import numpy as np
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, Reset
from qiskit.circuit.library import (
    CCXGate,
    CRXGate,
    HGate,
    RXGate,
    RZZGate,
    UGate,
    UnitaryGate,
    iSwapGate,
)
from qiskit.quantum_info import Pauli, random_clifford, random_unitary

import qrc_qiskit as qrc

seeds = st.integers(0, 2**31)
signals = st.lists(st.floats(0, 1), min_size=1, max_size=8)
windows = st.none() | st.integers(1, 10)


def random_clifford_reservoir(n, seed):
    rng = np.random.default_rng(seed)
    write = damp = "I" * n
    while Pauli(write).commutes(Pauli(damp)):
        write, damp = ("".join(rng.choice(list("IXYZ"), n)) for _ in range(2))
    route = qrc.Route(random_clifford(n, seed=seed))
    return qrc.CliffordReservoir(route, write=write, damp=damp, r=rng.uniform(0.1, 0.9))


def swapping_reservoir():
    """Its native step has swap gates, which the transpiler likes to turn into a relabelling."""
    route = QuantumCircuit(4)
    for qubit in range(3):
        route.swap(qubit, qubit + 1)
    reservoir = qrc.CliffordReservoir(route, write="IIIZ", damp="IIIX", r=0.5)
    assert "swap" in reservoir.step_circuit().count_ops()
    return reservoir


def clifford_reservoirs(most=4):
    return st.builds(random_clifford_reservoir, st.integers(1, most), seeds)


def unitary_reservoirs(most=3):
    def build(n, seed):
        return qrc.UnitaryReservoir(random_unitary(2 ** (n + 1), seed=seed))

    return st.builds(build, st.integers(1, most), seeds)


def signal(length, seed=0):
    return np.random.default_rng(seed).uniform(0.25, 0.75, length)


def assert_standard(scores):
    """Independent scores have mean 0 and variance 1, within five standard errors."""
    scores = np.ravel(scores)
    assert abs(scores.mean()) < 5 / np.sqrt(scores.size)
    assert abs(scores.var() - 1) < 5 * np.sqrt(2 / scores.size)


# A column name that a spreadsheet, Rich, Matplotlib and a terminal would each interpret.
NAME = "=[bold]$x^{$\x1b"


def random_circuit_step(seed, most=3):
    """The nodes, inputs and read qubits of a random step with resets anywhere."""
    rng = np.random.default_rng(seed)
    width, inputs = rng.integers(1, most + 1), [Parameter(n) for n in "zya"[: rng.integers(1, 4)]]
    nodes = [QuantumCircuit(width) for _ in range(rng.integers(1, 4))]
    if rng.random() < 0.5:
        nodes[0].reset(rng.integers(width))
    for one in inputs:
        nodes[rng.integers(len(nodes))].ry(3 * one - 0.4, rng.integers(width))
    for node in nodes:
        for _ in range(5):
            qubits, (a, b) = rng.permutation(width).tolist(), rng.integers(len(inputs), size=2)
            angle = [inputs[a] * inputs[b], (2 * inputs[a]).sin() + 1, 0.7][rng.integers(3)]
            gates = [Reset(), HGate(), UGate(angle, 0.3, inputs[b]), RXGate(angle)]
            gates += [CRXGate(angle), iSwapGate(), RZZGate(angle), CCXGate()]
            gates += [UnitaryGate(random_unitary(4, seed=rng))]
            fitting = [gate for gate in gates if gate.num_qubits <= width]
            gate = fitting[rng.integers(len(fitting))]
            node.append(gate, qubits[: gate.num_qubits])
    return nodes, inputs, rng.permutation(width)[: rng.integers(1, width + 1)].tolist()


def k9_as_a_circuit():
    s, step = Parameter("s"), QuantumCircuit(4)
    step.reset(3)
    step.ry(np.pi * s, 3)
    return qrc.CircuitReservoir(step.compose(qrc.preset("k9").step_circuit()), [s], read=range(3))
