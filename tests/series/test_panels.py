import itertools

import pandas as pd
import pytest

import qrc_qiskit as qrc

TIMES = {
    "date": pd.date_range("2024-01-01", periods=20).strftime("%Y-%m-%d"),
    "year": range(2001, 2021),
    "t": range(20),
}


@pytest.mark.parametrize("stacked", [True, False])
@pytest.mark.parametrize("ids", [("north", "south"), (1, 2, 3), (4711, 815), ("Total", "part")])
@pytest.mark.parametrize("time", TIMES)
def test_a_panel_is_refused_until_one_series_is_picked(read, time, ids, stacked):
    rows = [(n, k, t) for n in range(len(ids)) for k, t in enumerate(TIMES[time])]
    rows = rows if stacked else sorted(rows, key=lambda row: row[1])
    text = [f"{time},who,v", *(f"{t},{ids[n]},{100 * n + k}" for n, k, t in rows)]
    for column in (None, "v"):
        with pytest.raises(qrc.QRCError, match=f"'who'.*--where who={ids[0]}"):
            read(text, column)
    series = read(text, where={"WHO": ids[1]})
    assert series.values.tolist() == list(range(100, 120)) and not series.notes
    assert read(text, "v", time="none").rows == len(rows)


def test_several_ids_are_all_named(read):
    rows = itertools.product(("A", "B b"), (1, 2), TIMES["date"])
    text = ["where,what,date,v", *(f"{a},{b},{t},{k}" for k, (a, b, t) in enumerate(rows))]
    with pytest.raises(qrc.QRCError, match="--where where=A --where what=1"):
        read(text)
    with pytest.raises(qrc.QRCError, match="told apart by 'what'"):
        read(text, where={"where": "b B"})
    assert read(text, where={"where": "B b", "what": 2.0}).values[0] == 60
    with pytest.raises(qrc.QRCError, match="no row with 'C' in 'where', which holds 'A', 'B b'"):
        read(text, where={"where": "C"})


def test_series_that_share_no_times_are_known_by_the_name_of_their_id(read):
    rows = [f"{t},{'ab'[k % 2]},{k}" for k, t in enumerate(TIMES["date"])]
    with pytest.raises(qrc.QRCError, match="--where sensor=a"):
        read(["date,sensor,v", *rows])
    assert read(["date,weather,v", *rows]).rows == 20


def test_repeated_times_alone_make_no_panel(read):
    dates = [*TIMES["date"], *TIMES["date"][-6:]]
    series = read(["date,n,v", *(f"{t},{k * 7 % 11},{k}" for k, t in enumerate(dates))], "v")
    assert series.facts["repeated times"] == "6"


@pytest.mark.parametrize("title", [[], ["Source,Somewhere", "", "Updated,2024-01-01,,,,,", ""]])
@pytest.mark.parametrize(
    ("names", "last"),
    [
        ("2019,2020,2021,2022,2023", "2022"),
        (",".join(f"{y} [YR{y}]" for y in range(2019, 2024)), "2022"),
        ("2024-01,2024-02,2024-03,2024-04,2024-05", "2024-04"),
        ("1/22/20,1/23/20,1/24/20,1/25/20,1/26/20", "2020-01-25"),
    ],
)
def test_a_wide_file_is_read_by_its_row(read, title, names, last):
    text = [
        *title,
        f"Land,Code,ISO 3166,{names}",
        "Aland,A,11,1,5,2,4,",
        "Bland,B,12,,7,,6,",
        "Cland,C,13,3,1,4,1,5",
    ]
    series = read(text, where={"Code": "B"})
    assert (series.values.tolist(), series.time.labels()[-1]) == ([7, 7, 6], last)
    with pytest.raises(qrc.QRCError, match=r"runs across.*--where Land=Aland"):
        read(text)
    column = read(text, 5)
    assert column.values.tolist() == [5, 7, 1] and "runs across" in column.notes[0]
