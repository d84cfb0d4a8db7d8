import json

import pytest

import qrc_qiskit as qrc
from qrc_qiskit.paper import fig3, report, table_s2
from qrc_qiskit.paper.common import Settings, digits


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
    assert failing == [("fig-s4", 2.6042)]
    for name in report.NAMES:
        assert json.loads((folder / f"{name}.json").read_text())["quick"]
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    text = (folder / "report.md").read_text(encoding="utf-8")
    assert "Quick protocol" in text
    assert "| < 2.6 | 2.6042 | **no** |" in text


def test_claims_fail_on_other_numbers():
    assert not digits("r", "0.56520", 0.56521).holds
    words = fig3.compute(Settings())
    words["k9"].pop(0)
    assert [claim.holds for claim in fig3.claims(words)[:2]] == [False, False]
    table = table_s2.compute(Settings(sweep={"jobs": 1}))
    table["rows"][7]["L₂ min"] = 8
    assert [claim.claim[:5] for claim in table_s2.claims(table) if not claim.holds] == ["N = 9"]
