import dataclasses
import importlib
import json
import re

import pytest
from qiskit.quantum_info import random_unitary

import qrc_qiskit as qrc
from qrc_qiskit.paper import fig3, fig_s1, report, table_s2
from qrc_qiskit.paper.common import PaperOptions, digits
from qrc_qiskit.paper.steps import StepReader
from qrc_qiskit.support.storage import to_json


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    return folder, qrc.reproduce("all", folder, quick=True, jobs=1)


def test_every_claim_holds_but_the_known_ones_and_the_output_says_quick(quick):
    folder, claims = quick
    assert {claim["name"] for claim in claims} == set(report.NAMES)
    failing = [
        (c["name"], c["measured"]) for c in claims if not c["holds"] and c["name"] != "selection"
    ]
    assert failing[:2] == [("fig4", [12]), ("fig-s4", 2.6042)]
    # The median L·λmin of Ising rises over the first windows, before it falls.
    assert [(name, max(windows) <= 4) for name, windows in failing[2:]] == [("fig-s5", True)] * 2
    for name in report.NAMES:
        assert json.loads((folder / f"{name}.json").read_text())["quick"]
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    text = (folder / "report.md").read_text(encoding="utf-8")
    assert "Quick protocol" in text
    assert "| < 2.6 | 2.6042 | **no** |" in text


def test_the_headline_counts_our_own_bounds(quick):
    folder, claims = quick
    assert all(claim["ours"] == ("is ours" in claim["note"]) for claim in claims)
    ours = [claim["holds"] for claim in claims if claim["ours"]]
    headline = f"in {len(ours)} of the {len(claims)}, of which {sum(ours)} hold"
    assert ours and headline in (folder / "report.md").read_text(encoding="utf-8")


def test_each_note_stands_once_under_the_number_that_its_claims_carry(quick):
    folder, claims = quick
    text = (folder / "report.md").read_text(encoding="utf-8")
    footnotes = re.findall(r"^(\d+)\. (.*)$", text, re.MULTILINE)
    numbers = {note: number for number, note in footnotes}
    assert len(numbers) == len(footnotes) > 0
    for claim in claims:
        mark = f"<sup>{numbers[claim['note']]}</sup>" if claim["note"] else ""
        assert f"| {claim['claim']}{mark} | {report.shown(claim['paper'])} |" in text


def test_every_lost_product_is_reported_and_no_failure_is_restated(quick):
    measured = {claim["claim"]: claim["measured"] for claim in quick[1]}
    assert measured["Product delays that k15 loses"] == [4, 6, 7, *range(9, 21)]
    assert list(measured.values()).count(2.6042) == 1


def test_claims_fail_on_other_numbers(quick):
    assert not digits("r", "0.56520", 0.56521).holds
    words, table = (
        json.loads((quick[0] / f"{name}.json").read_text())["data"] for name in ("fig3", "table-s2")
    )
    words["k9"].pop(0)
    assert [claim.holds for claim in fig3.claims(words)[:2]] == [False, False]
    table["rows"][7]["L₂ min"] = 8
    assert [claim.claim[:5] for claim in table_s2.claims(table) if not claim.holds] == ["N = 9"]


# Words of the claims that are about no Clifford reservoir, or that a random step meets too.
UNAFFECTED = (
    *("Ising", "ising", "damping", "0.82636"),
    *("500 steps", "H − I", "Plateau", "k9 loses, though written"),
)


@pytest.mark.parametrize("name", report.NAMES)
def test_no_claim_about_a_clifford_reservoir_survives_a_random_step(name, quick, monkeypatch):
    def garbage(self):
        return random_unitary(2 << self.num_qubits, seed=0).data

    monkeypatch.setattr(qrc.CliffordReservoir, "unitary", property(garbage))
    monkeypatch.setattr(table_s2, "_PAPER", {n: table_s2._PAPER[n] for n in (2, 3, 4)})
    monkeypatch.setattr(fig_s1, "AMPLITUDES", (0.4,))
    # These keep only what does not depend on a step that they build for themselves.
    cache = quick[0] / "cache" if name in ("fig-s4", "fig-s5", "selection") else None
    module = importlib.import_module(f"qrc_qiskit.paper.{name.replace('-', '_')}")
    data = json.loads(
        to_json(module.compute(PaperOptions(True, sweep={"jobs": 1, "cache": cache})))
    )
    survivors = [f"{c.claim} {c.paper}" for c in module.claims(data) if c.holds]
    assert [text for text in survivors if not any(word in text for word in UNAFFECTED)] == []


@pytest.mark.parametrize("n", [3, 7])
@pytest.mark.parametrize("change", ["r", "write", "damp", "route"])
def test_a_probe_notices_a_step_that_is_a_little_off(n, change, monkeypatch):
    route = qrc.Route.singer(n)
    true = qrc.CliffordReservoir(route, write="Z" * n, damp="X".ljust(n, "I"), r=0.5)
    others = {"r": 0.5001, "write": "Y" * n, "damp": "Y".ljust(n, "I"), "route": route.power(2)}
    other = dataclasses.replace(true, **{change: others[change]})
    assert StepReader(true).word() == true.hit_word
    assert StepReader(true).product_window() == qrc.analysis.product_window(true)
    matrix, circuit = other.unitary, other.step_circuit()
    monkeypatch.setattr(qrc.CliffordReservoir, "unitary", matrix)
    monkeypatch.setattr(qrc.CliffordReservoir, "step_circuit", lambda _: circuit)
    assert StepReader(dataclasses.replace(true)).word() != true.hit_word


def test_bad_options_are_refused_even_by_a_figure_with_no_sweep(tmp_path):
    for names, options in ([[], {}], ["fig2", {"jobs": 0}]):
        with pytest.raises(qrc.QRCError):
            qrc.reproduce(names, tmp_path / "out", **options)
    with pytest.raises(TypeError, match="workers"):
        qrc.reproduce("fig2", tmp_path / "out", workers=2)
    assert not (tmp_path / "out").exists()
