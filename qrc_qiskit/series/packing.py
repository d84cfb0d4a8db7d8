"""A file's bytes, unpacked and within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..support.errors import QRCError, TooLargeError

# These and the formats that are not read go by patterns for their first bytes.
_STREAMS = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_NO_DATA = re.compile(r"(^|/)(\.|__MACOSX|read.?me|licen[cs]e|metadata)|/$|\.(pdf|md|html?)$", re.I)
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis": "an OpenDocument file",
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff": "an image",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    rb"MATLAB 7\.3": "a MATLAB file of version 7.3 (`save -v7` writes one that is read)",
    rb"SQLite format": "an SQLite database",
    rb"ARROW1": "a Feather file",
    rb"\x80[\x04\x05]\x95": "a pickle",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "a tar, 7z, rar or zstd archive",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "a web page or XML",
    rb"version https://git-lfs": "a Git LFS pointer, not the data that it points to",
}


def check_size(size: int, limit: int, unit: str) -> None:
    """Refuse what is too large."""
    if size > limit:
        raise TooLargeError(f"has {size:,} {unit}; the limit is {limit:,}. Save the part you need.")


@contextmanager
def refusing(problem: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one clear error."""
    try:
        yield
    except QRCError:
        raise
    except Exception as error:
        raise QRCError(f"is {problem} ({error}).") from error


def unpack(path: Path, limit: int, member: str | None) -> tuple[bytes, dict[str, str]]:
    """The content, and facts on its packing. `member` picks a file of a zip archive."""
    try:
        check_size(path.stat().st_size, limit, "bytes")
        with path.open("rb") as file:
            data = file.read(limit)
    except OSError as error:
        raise QRCError(f"cannot be read: {error.strerror}.") from error
    facts = {}
    for _ in range(3):  # An archive may hold a packed file, or itself.
        for mark, what in _FOREIGN.items():
            if re.match(mark, data[:1000], re.DOTALL):
                raise QRCError(f"is {what}, which is not read. Save the data as CSV or xlsx.")
        module = next((own for mark, own in _STREAMS.items() if re.match(mark, data)), None)
        if module:
            facts["packing"] = module.__name__
            with refusing(f"a {module.__name__} file that cannot be unpacked"):
                data = module.open(io.BytesIO(data)).read(limit + 1)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with refusing("a zip archive or xlsx workbook that cannot be unpacked"):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if "[Content_Types].xml" in archive.namelist():  # A workbook.
                    unpacked = sum(entry.file_size for entry in archive.infolist())
                    check_size(unpacked, 5 * limit, "bytes unpacked")
                    break
                facts |= {"member": _member(archive.namelist(), member), "packing": "zip"}
                data = archive.open(facts["member"]).read(limit + 1)
        if len(data) > limit:
            raise TooLargeError(f"is above the limit of {limit:,} bytes once unpacked.")
    return data, facts


def _member(names: list[str], wanted: str | None) -> str:
    files = [name for name in names if not _NO_DATA.search(name)]
    named = [name for name in names if wanted in (name, Path(name).name, Path(name).stem)]
    chosen = named or files
    if len(chosen) > 1:
        listed = ", ".join(map(repr, chosen[:20]))
        raise QRCError(f"is a zip archive of several files: {listed}. Choose one with --sheet.")
    if not chosen:
        raise QRCError("is a zip archive with no data file in it.")
    return chosen[0]
