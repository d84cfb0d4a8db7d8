import pytest

import qrc_qiskit as qrc


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes, or a list of lines."""

    def read(content, column=None, **options):
        content = "\n".join(content) + "\n" if isinstance(content, list) else content
        path = tmp_path / "series.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return qrc.read_series(path, column, **options)

    return read
