"""Columns of samples below a text header: the part that all text formats share."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError
from .channels import Request, Trace, check_length, check_sample_count
from .files import HEAD_BYTES, File
from .headers import decode, split_lines

_CHUNK_ROWS = 2**18
_VALUE = r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf))"
_CLOCK = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]?)?(?:\d\d?:\d\d:\d\d(?:[.,]\d+)?(?:Z|[-+]\d\d:?\d\d)?)?"
_CELL = re.compile(f"{_VALUE}|{_CLOCK}")
#: Delimiter (None for any white space) and decimal mark. A decimal comma is the last resort.
_DIALECTS = ((";", "."), (";", ","), (",", "."), (None, "."), (None, ","))


@dataclass(frozen=True)
class Layout:
    """How a text file's samples are laid out, judged from its first lines."""

    header: list[str]
    #: The first rows of samples, split into cells.
    rows: list[list[str]]
    delimiter: str | None
    decimal: str
    encoding: str

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def split(self, line: str) -> list[str]:
        return _cells(line, self.delimiter)


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip(' \t"') for cell in line.strip().rstrip(delimiter or " ").split(delimiter)]


def _is_row(line: str, delimiter: str | None, decimal: str) -> bool:
    cells = _cells(line, delimiter)
    if not any(cells) or (delimiter and len(cells) < 2):
        return False
    return all(_CELL.fullmatch(cell) and (decimal == "," or "," not in cell) for cell in cells)


def _are_halves_of_numbers(rows: list[list[str]]) -> bool:
    """True of one column with decimal commas: signs stand only before the comma, and nothing counts rows."""
    if not all(re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", ",".join(row)) for row in rows):
        return False
    wholes = [int(row[0]) for row in rows]
    return wholes != sorted(wholes) or any(row[0] == "-0" for row in rows)


def find_layout(head: bytes) -> Layout | None:
    """The layout, if the text comes to rows of numbers that are all as wide as each other."""
    wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    if not wide and head[:1024].count(b"\0") > 64:
        return None
    lines = split_lines(decode(head))
    if len(head) >= HEAD_BYTES:
        lines.pop()
    filled = [index for index, line in enumerate(lines) if line.strip()]
    for place, first in enumerate(filled):
        if not re.match(r'[\s"]*([-+.,\d]|(?i:nan))', lines[first]):
            continue
        sample = [lines[index] for index in filled[place : place + 8]]
        for delimiter, decimal in _DIALECTS:
            width = len(_cells(sample[0], delimiter))
            if all(_is_row(line, delimiter, decimal) for line in sample) and all(
                len(_cells(line, delimiter)) == width for line in sample[:-1]
            ):
                rows = [_cells(lines[index], delimiter) for index in filled[place:]]
                rows = [row for row in rows if len(row) == width]
                if delimiter == "," and width == 2 and _are_halves_of_numbers(rows):
                    continue
                return Layout(lines[:first], rows, delimiter, decimal, "utf-16" if wide else "latin-1")
    return None


def require_layout(head: bytes, width: int) -> Layout:
    layout = find_layout(head)
    if layout is None or layout.width < width:
        raise InputError(
            f"no {width} columns of samples follow its header. Copy or export it again from the instrument."
        )
    return layout


def read_frames(file: File, layout: Layout, columns: Sequence[int]) -> Iterator[Any]:
    """The columns as data frames, a part of the file at a time."""
    import pandas as pd

    count = 0
    with file.open() as stream:
        if layout.encoding != "utf-16" and stream.read(3) != b"\xef\xbb\xbf":
            stream.seek(0)
        text = io.TextIOWrapper(stream, encoding=layout.encoding, errors="replace")
        for _ in layout.header:
            text.readline()
        try:
            with pd.read_csv(
                text,
                sep=layout.delimiter or r"\s+",
                decimal=layout.decimal,
                header=None,
                usecols=sorted(set(columns)),
                comment="#",
                skipinitialspace=True,
                chunksize=_CHUNK_ROWS,
                low_memory=False,
            ) as frames:
                for frame in frames:
                    count += len(frame)
                    check_sample_count(count)
                    yield frame
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"its samples end after row {count:,}. Export it again from the instrument."
            ) from error


def as_numbers(column: Any, decimal: str) -> np.ndarray:
    """A frame's column as floats, with NaN for whatever is not a number."""
    import pandas as pd

    if column.dtype.kind not in "iuf":
        column = pd.to_numeric(column.astype(str).str.replace(decimal, ".", regex=False), errors="coerce")
    return column.to_numpy(dtype=float)


def read_columns(
    request: Request, layout: Layout, declared: int | None, scale: float = 1.0
) -> dict[str, list[Trace]]:
    """Evenly sampled channels whose keys are their column numbers."""
    traces: dict[str, list[Trace]] = {channel.key: [] for channel in request.channels}
    count = 0
    for frame in read_frames(request.file, layout, [int(key) for key in traces]):
        for channel in request.channels:
            values = as_numbers(frame[int(channel.key)], layout.decimal)
            start = (channel.start or 0.0) + count / channel.rate
            traces[channel.key].append(Trace.of(start, channel.rate, values, scale))
        count += len(frame)
    check_length(count, declared, request.notes)
    return traces
