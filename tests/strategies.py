"""Random reservoirs and signals for property tests."""

import numpy as np
from hypothesis import strategies as st
from qiskit import QuantumCircuit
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
