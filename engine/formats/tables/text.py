"""Text tables: the encoding, the separator and the rows."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Sequence

from ...core.errors import InputError
from ...core.progress import Progress
from .cells import looks_numeric
from .layout import SEARCHED_ROWS, Row, filled, find_header, is_comment

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", ",", "|")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s)\]]*[)\]])?)')
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def decode(data: bytes, source: str, encoding: str = "", progress: Progress | None = None) -> str:
    """The file's text, by its byte-order mark, else the given encoding, else UTF-8, else Windows-1252."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    head = data[:2000]
    if not marked and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or encoding or "utf-8")
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise InputError(
                f"{source} is not valid {marked or encoding} text (byte {error.start}). "
                "Save it again as UTF-8."
            ) from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            line = data.count(b"\n", 0, error.start) + 1
            (progress or Progress()).warn(
                f"{source} is not Unicode and was read as Windows-1252. If letters look wrong (first on line "
                f"{line}), save it as UTF-8 or give the setting encoding."
            )
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(
            f"{source} is neither text nor a known table format. Save it as CSV, xlsx or GeoPackage."
        )
    return text.translate(_INVISIBLE)


def split_rows(text: str, source: str, own_names: Sequence[str]) -> tuple[list[Row], str]:
    """The rows of cells, and the separator that explains the text best."""
    lines = re.split(r"\r\n|\r|\n", text)
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        return _split(["", *lines[1:]], declared[1]), declared[1]
    sample = [line for line in lines[: 10 * SEARCHED_ROWS] if line.strip()][:SEARCHED_ROWS]
    scores = {separator: _score(_split(sample, separator), own_names) for separator in _SEPARATORS}
    # Spaces also part the words of a header, so they count only when nothing else gives a table.
    if max(scores.values())[0] < 2 and max(scores.values())[1] < 0.95:
        scores[" "] = _score(_split(sample, " "), own_names)
    separator = max(scores, key=lambda candidate: scores[candidate])
    if separator == " ":
        return _aligned(lines, source, own_names), separator
    return _split(lines, separator), separator


def _split(lines: Sequence[str], separator: str) -> list[Row]:
    if separator == " ":
        rows = [[quoted or word for quoted, word in _WORD.findall(line)] for line in lines]
        # "# frequency velocity" has two names, not three.
        rows = [["#" + row[1], *row[2:]] if row[:1] == ["#"] and row[1:] else row for row in rows]
        return [(number, list(cells)) for number, cells in enumerate(rows, 1)]
    try:
        reader = csv.reader(
            (line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
        )
        return [(reader.line_num, list(cells)) for cells in reader]
    except csv.Error:
        # Line by line, a stray quote cannot swallow the rows after it.
        return [(number, _split_line(line, separator)) for number, line in enumerate(lines, 1)]


def _split_line(line: str, separator: str) -> list[object]:
    if line.count('"') % 2 or len(line) > csv.field_size_limit():
        return list(line.split(separator))
    return list(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))


def _score(rows: list[Row], own_names: Sequence[str]) -> tuple[int, float, float]:
    """Known names in the header; the share of cleanly separated rows of one width; the share of numbers."""
    rows = [row for row in rows if filled(row[1])]
    place, known = find_header(rows, own_names) if rows else (None, 0)
    data = [cells for _, cells in rows[0 if place is None else place + 1 :] if not is_comment(cells)]
    if not data:
        return known, 0.0, 0.0
    width = Counter(map(len, data)).most_common(1)[0][0]
    texts = [text for cells in data for text in filled(cells)]
    if width < 2 or (place is not None and len(rows[place][1]) < 2):
        return 0, 0.0, 0.0
    even = [
        cells
        for cells in data
        if len(cells) == width and not re.search(r"\d[\s;]+[-\d]", "|".join(filled(cells)))
    ]
    return (known if known > 1 else 0), len(even) / len(data), sum(map(looks_numeric, texts)) / len(texts)


def _aligned(lines: Sequence[str], source: str, own_names: Sequence[str]) -> list[Row]:
    """Rows separated by spaces. Only its position reveals an empty cell, so uneven rows are cut by column."""
    rows = [row for row in _split(lines, " ") if row[1]]
    place, _ = find_header(rows, own_names)
    if place is None:
        return rows
    header, data = rows[place], [row for row in rows[place + 1 :] if not is_comment(row[1])]
    uneven = [
        number for number, cells in data if len(cells) != len(header[1]) and any(map(looks_numeric, cells))
    ]
    if not uneven:
        return rows
    texts = {number: lines[number - 1].expandtabs() for number, _ in [header, *data]}
    inked = {column for text in texts.values() for column, char in enumerate(text) if char != " "}
    starts = [column for column in sorted(inked) if column - 1 not in inked]
    # Ink under no name continues the cell before it.
    title = texts[header[0]]
    starts = [
        start
        for start, stop in zip(starts, [*starts[1:], None])
        if title[start:stop].strip() or start == starts[0]
    ]
    cut: list[Row] = [
        (number, [text[start:stop] for start, stop in zip(starts, [*starts[1:], len(text)])])
        for number, text in texts.items()
    ]
    if (
        len(starts) < 2
        or len(filled(cut[0][1])) != len(starts)
        or any(
            len(words := text.split()) > 1 and all(map(looks_numeric, words))
            for _, cells in cut
            for text in filled(cells)
        )
    ):
        raise InputError(
            f"{source}, row {uneven[0]} does not have the header's {len(header[1])} cells, and with spaces "
            "as separators the missing or extra one cannot be located. Write NA in empty cells, or save the "
            "table as CSV."
        )
    return cut
