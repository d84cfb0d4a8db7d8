"""JSON and Parquet, which name their own columns."""

import io
import json
import re
from typing import Any

import pandas as pd

from ..support.errors import QRCError
from .packing import check_size


def parquet_frame(data: bytes, most_bytes: int, most_cells: int) -> pd.DataFrame:
    """The table of a Parquet file. Its sizes are checked before any of it is unpacked."""
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise QRCError(
            'is a Parquet file, which needs pyarrow: pip install ".[parquet]" in a clone.'
        ) from error
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(file.metadata.num_rows * file.metadata.num_columns, most_cells, "cells")
        check_size(sum(group.total_byte_size for group in groups), most_bytes, "bytes unpacked")
        frame = file.read().to_pandas()
    except QRCError:
        raise
    except Exception as error:  # Each layer of a damaged file fails in its own way.
        raise QRCError(f"is not a readable Parquet file ({error}).") from error
    counted = frame.index.names == [None] and frame.index.dtype.kind == "i"
    return frame.reset_index(drop=counted, allow_duplicates=True)


def json_frame(text: str, most_cells: int) -> pd.DataFrame | None:
    """The table of a JSON document or of JSON lines, or None if the text is something else."""
    text = re.sub(r"\A\s*(?:```|//).*\n", "", text).rstrip("`\r\n")  # A code fence or a comment.
    if not re.match(r"\s*[\[{]", text):
        return None
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = json.loads("[" + re.sub(r"(?<=[}\]])\s*\n(?=\s*\S)", ",\n", text) + "]")
        return _table(content, most_cells)
    except QRCError:
        raise
    except (ValueError, TypeError, RecursionError) as error:
        if not re.match(r'\s*(\{\s*"|\[\s*[\[{]|\[\s*-?[\d.]+\s*,)', text):
            return None  # A header such as "[s],[mV]".
        raise QRCError(f"is JSON that is damaged or holds no table ({error}).") from error


def _table(content: Any, most_cells: int) -> pd.DataFrame:
    """The layouts that pandas writes, also where a service wraps them in an envelope."""
    if isinstance(content, dict) and {"columns", "data"} <= content.keys():
        frame = pd.DataFrame(content["data"], content.get("index"), content["columns"], object)
        return frame.reset_index(drop="index" not in content)
    parts = list(content.values()) if isinstance(content, dict) else content
    nested = [part for part in parts if isinstance(part, dict | list)]
    if 0 < len(nested) < 20:
        sizes = [len(str(part)) for part in nested]
        largest = nested[sizes.index(max(sizes))]
        inner = largest.values() if isinstance(largest, dict) else largest
        deep = any(isinstance(part, dict | list) for part in inner)
        record = isinstance(content, list) and isinstance(largest, dict) and len(parts) > 1
        if max(sizes) > sum(sizes) / 2 and not record and (deep or len(nested) == 1 < len(parts)):
            return _table(largest, most_cells)
    keys = {key for part in nested if isinstance(part, dict) for key in part}
    check_size(len(nested) * max([len(keys), *map(len, nested)]), most_cells, "cells")
    if isinstance(content, list):
        if 0 < len(nested) < len(parts) or (not keys and len(set(map(len, nested))) > 1):
            raise ValueError("its rows differ in kind or length")
        return pd.json_normalize(content) if keys else pd.DataFrame(content, dtype=object)
    if not nested:
        return pd.DataFrame({"index": list(content), "value": parts}, dtype=object)
    longest = max(nested, key=len)
    columns = {k: v for k, v in content.items() if type(v) is type(longest)}
    frame = pd.DataFrame(columns, dtype=object)
    if isinstance(longest, list):
        return frame
    by_row = all(key[:1].isdigit() for key in columns) and len(columns) > len(longest)
    return (frame.T if by_row else frame).reset_index()
