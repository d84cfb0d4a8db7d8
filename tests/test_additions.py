"""The four additions of docs/architecture.md, each made as that page says."""

import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from qiskit.quantum_info import Kraus, Pauli

import qrc_qiskit as qrc
from qrc_qiskit.estimators.config import is_ideal
from qrc_qiskit.series import sources
from qrc_qiskit.simulation import choice
from qrc_qiskit.simulation.state import State
from qrc_qiskit.steps.step import Op

U = np.random.default_rng(0).uniform(0.25, 0.75, 12)


@pytest.fixture
def built_in(monkeypatch):
    """Make a class one of the package's own, as if it were written in that module."""

    def place(kind, module):
        kind.__module__, kind.__qualname__ = f"qrc_qiskit.{module}", kind.__name__
        __import__(kind.__module__)
        monkeypatch.setattr(sys.modules[kind.__module__], kind.__name__, kind, raising=False)
        return kind

    return place


def test_a_kind_of_state_needs_only_play_and_encode(monkeypatch):
    class Swapped(State):
        """For a step that swaps its input into one qubit, whose state is then Ry(πs)|0⟩."""

        held_qubits = 1

        def __init__(self, codes):
            self.codes, self.current = codes, np.zeros(3)

        def encode(self, density_matrix):
            return np.array([np.trace(density_matrix @ Pauli(p).to_matrix()).real for p in "XYZ"])

        def play(self, schedule, out):
            rows = iter(out)
            for angle, read in zip(np.pi * schedule.inputs.ravel(), schedule.read, strict=True):
                self.current = np.array([np.sin(angle), 0, np.cos(angle)])
                if read:
                    next(rows)[:] = self.current[self.codes - 1]

    def swap():
        return qrc.UnitaryReservoir(np.eye(4)[[0, 2, 1, 3]])

    options = {"engine": "direct", "measurement": qrc.Shadows(100), "seed": 0}
    expected = [qrc.run(swap(), U, window=window, **options).values for window in (None, 3)]
    monkeypatch.setattr(choice, "is_cheaper_purified", lambda step: False)
    monkeypatch.setattr(choice, "PauliVectors", lambda step, codes: Swapped(codes))
    found = [qrc.run(swap(), U, window=window, **options).values for window in (None, 3)]
    np.testing.assert_allclose(found, expected)


def flip(rate):
    return Kraus([np.sqrt(1 - rate) * np.eye(2), np.sqrt(rate) * Pauli("Z").to_matrix()])


class UsersDephasing(qrc.Engine):
    def evolve(self, circuit, state):
        return state.evolve(circuit).evolve(flip(0.1), [0])


@pytest.mark.parametrize("hook", ["_noisy_step", "evolve"])
def test_a_noise_needs_only_one_method(built_in, hook):
    def noisy_step(self, reservoir, sampled):
        step, noise = reservoir.lowered, Op(flip(0.1).to_instruction(), (0,))
        return replace(step, nodes=tuple((*ops, noise) for ops in step.nodes), routing=None)

    method = noisy_step if hook == "_noisy_step" else UsersDephasing.evolve
    engine = built_in(type("Dephasing", (qrc.Engine,), {hook: method}), "engines.direct")()
    found = qrc.run("k9", U, engine=engine).values
    np.testing.assert_allclose(found, qrc.run("k9", U, engine=UsersDephasing()).values, atol=1e-9)
    assert np.abs(found - qrc.run("k9", U, engine="direct").values).max() > 0.01
    assert not is_ideal(engine)


def test_a_measurement_needs_only_its_hooks(built_in):
    def two_bases():
        @dataclass(frozen=True)
        class TwoBases(qrc.Measurement):
            shots: int
            paulis: tuple = ("IZZ", "XXI")

            def observables(self, num_qubits):
                return self.paulis

            def bases(self, num_qubits):
                return ["Z" * num_qubits, "X" * num_qubits]

            def labels(self, num_qubits):
                return ["bond", "flip"]

        return TwoBases

    ours = built_in(two_bases(), "measurement.standard")
    found, expected = (
        qrc.run("k9", U, engine="direct", measurement=kind(500), seed=0).to_frame()
        for kind in (ours, two_bases())
    )
    pd.testing.assert_frame_equal(found, expected)
    with pytest.raises(qrc.QRCError, match="No basis of TwoBases reads YYY"):
        qrc.run("k9", U, engine="direct", measurement=ours(500, ("IZZ", "YYY")))


def test_a_file_format_needs_only_a_function(monkeypatch, tmp_path):
    def read_doubles(data, wanted):
        return sources.from_frame(pd.DataFrame({"u": np.frombuffer(data[8:])}), "doubles")

    monkeypatch.setitem(sources.BY_FIRST_BYTES, b"DOUBLES\0", read_doubles)
    (tmp_path / "signal.bin").write_bytes(b"DOUBLES\0" + U.tobytes())
    np.testing.assert_array_equal(qrc.read_series(tmp_path / "signal.bin").values, U)
