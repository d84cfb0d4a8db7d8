from pathlib import Path


def test_inspect(command):
    Path("gaps.csv").write_text("day;T\n1;.\n2;13,6\n3;-200\n4;28,5\n5;-200\n")
    data = command("inspect gaps.csv --column T --missing -200 --json")
    assert [data[key] for key in ("rows", "missing", "first", "last")] == [5, 3, 13.6, 28.5]


def test_inspect_reports_the_time_or_that_there_is_none(command):
    Path("days.csv").write_text("d,v\n2024-01-05,4\n2024-01-01,1\n2024-01-02,2\n2024-01-02,3\n")
    facts = command("inspect days.csv --json")["read_as"]
    keys = ("time", "spacing", "repeated times", "absent times")
    assert [facts[key] for key in keys] == ["d", "1 day", "1", "2"]
    assert command("inspect days.csv --time none --json")["first"] == 4
    assert "none found" in command("inspect data.csv --column x")


def test_where_picks_a_series(command):
    Path("shops.csv").write_text("year,shop,v\n2020,a=1,1\n2020,b,2\n2021,a=1,3\n2021,b,4\n")
    assert "--where shop=a=1" in command("inspect shops.csv", status=1)
    assert command("inspect shops.csv --where shop=a=1 --json")["last"] == 3
    assert "COLUMN=VALUE" in command("inspect shops.csv --where shop", status=1)
