import itertools

import dense
import pytest
from hypothesis import given
from qiskit.quantum_info import Pauli
from strategies import clifford_reservoirs

import qrc_qiskit as qrc
from qrc_qiskit import algebra

WORDS = {
    "k3": "011",
    "k5": "00011",
    "k9": "000001001",
    "k15": "000001011001101",
    "k17": "10001000001000111",
    "k33": "101000100011000000011000100010111",
}


@pytest.mark.parametrize("name", WORDS)
def test_the_presets_words(name):
    assert qrc.preset(name).hit_word == WORDS[name]


def test_the_xor_rule():
    five, three = qrc.Route.singer(2), qrc.Route.singer(1)
    words = algebra.hit_word(five, "XI", "YY"), algebra.hit_word(three, "X", "X")
    assert algebra.composite_word(*words) == WORDS["k15"]


@pytest.mark.parametrize(("name", "count"), [("k9", 32), ("k15", 22)])
def test_admissible_words_match_brute_force(name, count):
    route = qrc.preset(name).route
    damps = [g for g in dense.labels(3) if algebra.undamped_orbit(route, g) is None]
    pairs = [
        (q, g)
        for q, g in itertools.product(dense.labels(3), damps)
        if Pauli(q).anticommutes(Pauli(g))
    ]
    words = {word for pair in pairs if len(word := algebra.hit_word(route, *pair)) == route.order}
    found = algebra.admissible_words(route)
    assert found.keys() == words
    assert len(words) == count
    assert all(algebra.hit_word(route, *pair) == word for word, pair in found.items())


@given(clifford_reservoirs(3))
def test_the_echo_state_test_agrees_with_the_spectrum(reservoir):
    orbit = algebra.undamped_orbit(reservoir.route, reservoir.damp)
    assert (orbit is None) == qrc.UnitaryReservoir(dense.unitary(reservoir)).has_echo_state
    assert (orbit is None) == reservoir.has_echo_state
    assert all(Pauli(label).commutes(Pauli(reservoir.damp)) for label in orbit or [])


@pytest.mark.parametrize(
    "call",
    [
        lambda: algebra.hit_word("k9", "XIX", "ZXI"),
        lambda: algebra.undamped_orbit(qrc.preset("k3"), "X"),
        lambda: algebra.admissible_words(3),
        lambda: algebra.orbits(None),
        lambda: algebra.singer_array("k5"),
        lambda: algebra.composite_word(),
        lambda: algebra.composite_word("011", 101),
        lambda: algebra.composite_word(*("1" * length for length in range(1, 40))),
        lambda: algebra.format_polynomial(-3),
        lambda: qrc.analysis.word_qfim("1" * 10**6, 0.5),
        lambda: qrc.analysis.ising_ensemble(3, 10**12),
    ],
)
def test_bad_and_huge_arguments_are_refused(call):
    with pytest.raises(qrc.QRCError):
        call()
