import numpy as np
import pandas as pd
import pytest

import qrc_qiskit as qrc
from qrc_qiskit.series.cells import Name

FRAME = pd.DataFrame(
    {"Year": range(1990, 2010), "rain": range(95, 115), "max temp": np.arange(20) + 0.5, "wind": 7}
)


@pytest.mark.parametrize("blank", [[3, 11], [0, 19], list(range(1, 19))], ids=len)
@pytest.mark.parametrize("column", ["rain", "max temp", "wind"])
@pytest.mark.parametrize("form", ["{:>11}", "{:<11}"])
def test_a_blank_in_an_aligned_table_is_a_gap(read, form, column, blank):
    frame = FRAME.astype(object)
    frame.loc[blank, column] = ""
    text = ["".join(map(form.format, row)) for row in [frame.columns, *frame.to_numpy()]]
    for name in FRAME.columns[1:]:
        expected = FRAME[name].drop(blank if name == column else [])
        assert read(text, name, fill="drop").values.tolist() == expected.tolist()


def test_an_empty_column_and_stars_shift_nothing(read):
    text = ["Year    a    b    c", "2001    1         3", "2002    4         6"]
    assert read(text, "c").values.tolist() == [3, 6]
    text = [
        "Year    a    b    c",
        "2001    1    2    3",
        "2002    4*****    6",
        "2003**********    9",
    ]
    assert read(text, "c").values.tolist() == [3, 6, 9]
    assert (read(text, "a").missing, read(text, "b").missing) == (1, 2)
    assert read(["d,v", "1,2", "2,***", "3,4"], "v").missing == 1


def test_a_short_row_that_is_not_aligned_is_refused(read):
    text = ["t a b", "1 10 20", "2 21", "3 12 22"]
    with pytest.raises(qrc.QRCError, match="2 cells on line 3"):
        read(text, "a")
    text[2] = "2  21"
    assert read(text, "a").missing == 1 and read(text, "b").values.tolist() == [20, 21, 22]


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("level", [0, 500])
def test_the_default_header_of_pandas(read, level, width):
    values = level + np.random.default_rng(0).normal(size=(30, width))
    series = read(pd.DataFrame(values).to_csv(), width + 1)
    assert series.values.tolist() == values[:, -1].tolist() and series.names == [str(width - 1)]
    bare = pd.DataFrame(values).to_csv(index=False)
    assert read(bare, "0").values.tolist() == values[:, 0].tolist()
    plainly_names = level > 0 and width > 1
    series = read(bare, width)
    assert series.rows == (30 if plainly_names else 31)
    assert f"--header {0 if plainly_names else 1}" in series.notes[0]


@pytest.mark.parametrize("first", ["1", "0,1,2", "52,503", "1,1,1", "0,0,0,0,0", "1,2,3,4,5,6"])
def test_a_first_row_of_numbers_is_data_and_a_doubt_is_said(read, first):
    start = np.array(first.split(","), float)
    rows = [",".join(f"{v:.3f}" for v in start * 0.9**k + 0.013) for k in range(1, 30)]
    series = read([first, *rows], 1, separator=",")
    assert (series.rows, series.values[0]) == (30, start[0]) and "--header 1" in series.notes[0]


def test_a_first_row_of_numbers_is_a_header_if_it_cannot_be_data(read):
    rows = [f"{50.5 + k},{500.25 + k}" for k in range(9)]
    assert read(["101,205", *rows], "205").rows == 9
    assert read(["52,503", *rows], [Name("503")]).rows == 9
    assert read(["101,205", *rows], [Name("column 2")], header=1).rows == 9
    assert read(["low,mid,high", "1850,1900,1950", "1851,1903,1920"], "mid").rows == 2
    assert not read(["0", "1.5", "0", "2"]).notes
    assert read(["0,1", "2024-01-01,5", "2024-01-02,6"]).values.tolist() == [5, 6]
    assert read(["1M,3M", "1.5,2.5", "1.6,2.4"], "3M").values.tolist() == [2.5, 2.4]


METADATA = {
    "a row of values": ["lat,lon", "50.5,10.5"],
    "a row of values and a blank": ["lat,lon", "50.5,10.5", ""],
    "a wider block": ["id,lat,lon,height,since", "7,50.5,10.5,3,2020-01-01", ""],
    "several rows": ["channel,gain", "1,0.5", "2,0.25", "3,2", "4,1", ""],
    "two blocks": ["lat,lon", "50.5,10.5", "", "gain,offset", "2,0", ""],
    "keys and values": ["rate,100", "operator,AB", "gain,2.5", "points,30", "offset,0"],
    "keys and words": ["station,Harbour", "unit,cm"],
    "more keys than data": [*(f"key {k},{k}" for k in range(50)), ""],
    "an instrument's sections": ["[Header]", "rate=100", "started: 2024-01-01 10:00", "[Data]"],
    "numbers alone": ["30", "0.5,100", ""],
}


@pytest.mark.parametrize("time", ["step", "date"])
@pytest.mark.parametrize("block", METADATA)
def test_metadata_above_the_header_is_neither_names_nor_data(read, block, time):
    rows = [f"{k if time == 'step' else f'2024-01-{k:02}'},{k + 0.5}" for k in range(1, 31)]
    series = read([*METADATA[block], f"{time},level", *rows])
    assert series.names == ["level"] and series.values.tolist() == [k + 0.5 for k in range(1, 31)]


@pytest.mark.parametrize("separator", [",", " ", "\t", ";"])
@pytest.mark.parametrize("quote", ['"', ""])
@pytest.mark.parametrize(
    "names", [range(1, 7), range(140, 146), [9, 2, 7, 1, 30, 4], "abcdef"], ids=str
)
def test_r_writes_no_name_over_its_row_names(read, names, quote, separator):
    rows = [[f"{quote}{name}{quote}", f"{9 - k}.25", f"{k}.5"] for k, name in enumerate(names)]
    text = [separator.join(row) for row in [[f"{quote}{n}{quote}" for n in "xy"], *rows]]
    assert read(text, "y").values.tolist() == [k + 0.5 for k in range(6)]
    assert read(text, "x").values[0] == 9.25


def test_what_is_not_read_as_data_is_said(read):
    series = read(["day,v", "lost,1", "2024-01-02,2", "2024-01-03,3"])
    assert series.rows == 2 and "Line 2" in series.notes[0]
    with pytest.raises(qrc.QRCError, match="text among its data on line 4"):
        read(["t    v", "1    5", "2    6", "restarted", "3    7"], "v")


def test_letters_multiply(read):
    series = read(["d;v", "1;49,8K", "2;-1,2M", "3;$3B", "4;0k", "5;17"], "v")
    assert (
        series.values.tolist() == [49_800, -1_200_000, 3e9, 0, 17] and "49,800" in series.notes[0]
    )


@pytest.mark.parametrize("mark", ["9999", "999.9", "99.9", "-999", "1e+20"])
def test_a_likely_mark_for_gaps_draws_a_hint(read, mark):
    assert f"--missing {mark}" in read(["v", "50.5", mark, "52.5", "51.5"]).notes[0]
    assert not read(["v", "97", "99", "98", "95"]).notes


def test_a_date_and_its_clock_share_one_name_between_blanks(read):
    rows = [f"2024-01-01 0{k}:00:00 {k}.5" for k in range(6)]
    for body in (rows, [f'"{k + 7}" {row}' for k, row in enumerate(rows)]):
        series = read(['"date" "co2"', *body], "co2")
        assert series.values[-1] == 5.5 and str(series.time.spacing) == "1 hour"


def test_values_that_look_like_years_are_no_header(read):
    text = [",".join(str(2000 + k + lag) for lag in range(5)) for k in range(30)]
    assert read(text, 1).values.tolist() == list(range(2000, 2030))


@pytest.mark.parametrize(("row", "remark"), [(1, "ERR,ERR"), (5, "paused,restart")])
def test_a_remark_among_the_data_is_no_header(read, row, remark):
    rows = [f"{k},{k}.5" for k in range(30)]
    with pytest.raises(qrc.QRCError, match=f"line {row + 2}"):
        read(["t,x", *rows[:row], remark, *rows[row:]], 2)


def test_a_quote_that_is_never_closed_swallows_no_row(tmp_path):
    path = tmp_path / "notes.csv"
    path.write_text('value,note\n1,"open\n2,plain\n3,five" wide\n4,plain\n')
    assert qrc.read_series(path, "value").values.tolist() == [1, 2, 3, 4]
