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


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("level", [0, 500])
def test_the_default_header_of_pandas_is_no_value(read, level, width, index):
    values = level + np.random.default_rng(0).normal(size=(30, width))
    series = read(pd.DataFrame(values).to_csv(index=index), width + index)
    assert series.values.tolist() == values[:, -1].tolist() and series.names == [str(width - 1)]


def test_a_header_of_numbers_is_told_from_data_or_the_doubt_is_said(read):
    rows = [f"{50.5 + k},{500.25 + k}" for k in range(9)]
    assert read(["101,205", *rows], 2).names == ["205"]
    doubtful = read(["52,503", *rows], 2)
    assert doubtful.rows == 10 and "--header 1" in doubtful.notes[0]
    assert read(["52,503", *rows], [Name("503")]).rows == 9
    assert read(["101,205", *rows], [Name("column 2")]).rows == 9
    assert read(["low,mid,high", "1850,1900,1950", "1851,1903,1920"], "mid").rows == 2
    curve = read([f"{np.sin(k / 10):.17g}" for k in range(60)])
    assert curve.rows == 60 and "--header 1" in curve.notes[0]
    assert not read(["0", "1.5", "0", "2"]).notes
    assert read(["0,1", "2024-01-01,5", "2024-01-02,6"]).values.tolist() == [5, 6]
    assert read(["1M,3M", "1.5,2.5", "1.6,2.4"], "3M").values.tolist() == [2.5, 2.4]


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
