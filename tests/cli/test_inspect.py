from pathlib import Path


def test_inspect(command):
    Path("gaps.csv").write_text("day;T\n1;.\n2;13,6\n3;-200\n4;28,5\n5;-200\n")
    data = command("inspect gaps.csv --column T --missing -200 --json")
    assert [data[key] for key in ("rows", "missing", "first", "last")] == [5, 3, 13.6, 28.5]
