import itertools

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, random_clifford
from strategies import seeds

import qrc_qiskit as qrc
from qrc_qiskit import algebra
from qrc_qiskit.algebra.paulis import decode
from qrc_qiskit.algebra.symplectic import PauliMap

routes = st.builds(
    lambda n, seed: qrc.Route(random_clifford(n, seed=seed)), st.integers(1, 3), seeds
)
MATRICES = {1: "11 10", 2: "0010 0011 1110 0100", 3: "110001 011010 001011 100100 100110 100111"}


@pytest.mark.parametrize("n", MATRICES)
def test_the_papers_symplectic_matrices(n):
    assert qrc.Route.singer(n).symplectic_matrix.tolist() == [
        list(map(int, row)) for row in MATRICES[n].split()
    ]


@pytest.mark.parametrize(
    ("source", "image"), [("XIII", "ZXZI"), ("IIIZ", "IYYY"), ("IIZII", "ZZYZX")]
)
def test_the_papers_generator_images(source, image):
    assert Pauli(source).evolve(qrc.Route.singer(len(source)).clifford, frame="s") == Pauli(image)


@pytest.mark.parametrize("n", range(1, 14))
def test_singer_routes_have_full_period(n):
    route = qrc.Route.singer(n)
    assert route.is_singer
    assert len(set(route.orbit("X" * n))) == route.order == 2**n + 1


@given(routes)
def test_the_pauli_map_is_conjugation(route):
    n, matrix = route.num_qubits, route.clifford.to_matrix()
    mapping = PauliMap(route.clifford)
    codes, signs = mapping.table()
    np.testing.assert_array_equal(mapping(np.arange(4**n)), (codes, signs))
    for label, code, sign in zip(dense.labels(n), codes[1:], signs[1:], strict=True):
        image = matrix @ dense.pauli(label) @ matrix.conj().T
        np.testing.assert_allclose(image, sign * dense.pauli(decode(code, n)), atol=1e-12)


@given(routes)
def test_polynomial_order_and_round_trip(route):
    matrix = route.symplectic_matrix
    coefficients = np.rint(np.poly(matrix)).real.astype(int) % 2
    assert route.characteristic_polynomial == int("".join(map(str, coefficients)), 2)
    powers = itertools.accumulate(itertools.repeat(matrix), lambda a, b: a @ b % 2)
    assert route.order == next(k for k, m in enumerate(powers, 1) if (m == np.eye(len(m))).all())
    np.testing.assert_array_equal(qrc.Route.from_symplectic(matrix).symplectic_matrix, matrix)
    assert sorted(itertools.chain(*algebra.orbits(route))) == dense.labels(route.num_qubits)


def test_irreducible_is_not_enough_for_a_singer_cycle():
    route = qrc.Route.singer(5).power(3)
    assert (route.is_irreducible, route.order, route.is_singer) == (True, 11, False)


def test_singer_classes_are_inequivalent():
    for n, count in {2: 1, 3: 1, 4: 2, 5: 2, 6: 4, 7: 6}.items():
        classes = algebra.singer_classes(n)
        assert all(route.is_singer for route in classes)
        assert len({route.characteristic_polynomial for route in classes}) == len(classes) == count


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_rows_are_orbits_and_columns_commute(n):
    route = qrc.Route.singer(n)
    array = algebra.singer_array(route)
    assert sorted(itertools.chain(*array)) == dense.labels(n)
    assert all(row == route.orbit(row[0]) for row in array)
    for column in zip(*array, strict=True):
        assert all(Pauli(a).commutes(Pauli(b)) for a, b in itertools.combinations(column, 2))


def test_bad_routes_are_refused():
    circuit = QuantumCircuit(1)
    circuit.t(0)
    for build, message in [
        (lambda: qrc.Route(circuit), "Clifford"),
        (lambda: qrc.Route.singer(0), "num_qubits"),
        (lambda: qrc.Route.singer(400), "num_qubits"),
        (lambda: qrc.Route.product(), "one or more"),
        (lambda: qrc.Route.from_symplectic([[1, 1], [1, 1]]), "not symplectic"),
        (lambda: qrc.Route.from_symplectic([[2, 0], [0, 1]]), "0 and 1"),
        (lambda: algebra.singer_array(qrc.preset("k15").route), "Singer"),
    ]:
        with pytest.raises(qrc.QRCError, match=message):
            build()
