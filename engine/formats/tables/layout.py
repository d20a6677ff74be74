"""Finding the table in a sheet of cells: under titles, between comments and empty rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from .cells import is_blank, looks_numeric, text_of
from .headers import key, known_names, parse_header, split_header
from .stacked import join_headers
from .units import parse_unit

#: A row's number in its file, and its cells.
Row = tuple[int, list[object]]

SEARCHED_ROWS = 300
_SUMMARIES = {
    *("total", "totals", "sum", "mean", "average", "totale", "media", "promedio", "moyenne"),
    *("summe", "mittelwert", "jumlah", "ratarata"),
}
_UNIT_LABELS = {"unit", "units", "unita", "unidad", "unidades", "unite", "unites", "einheit", "satuan"}
COMMENT_MARKS = ("#", "//", "%", "!")
# What a spreadsheet writes for a failed formula: #DIV/0!, #NAME?, #N/A. Its row is data.
_FORMULA_ERROR = re.compile(r"#([¡¿]?[A-Z/0]+[!?]|N/[ADV]|NV|#{3,})")


def filled(cells: Iterable[object]) -> list[str]:
    return [text for text in map(text_of, cells) if text]


def is_comment(cells: Sequence[object]) -> bool:
    first = text_of(cells[0]) if cells else ""
    return first.startswith(COMMENT_MARKS) and not _FORMULA_ERROR.fullmatch(first)


def find_header(rows: Sequence[Row], own_names: Iterable[str]) -> tuple[int | None, int]:
    """The header's place among these non-empty rows, or None, and how many of its names are known."""
    names = known_names() | {split_header(name)[0] for name in own_names}
    sheet = [filled(cells) for _, cells in rows[:SEARCHED_ROWS]]
    data = [
        place for place, texts in enumerate(sheet) if not is_comment(texts) and any(map(looks_numeric, texts))
    ]
    width = Counter(len(sheet[place]) for place in data).most_common(1)[0][0] if data else 0
    scores = []
    for place, texts in enumerate(sheet):
        numeric = sum(map(looks_numeric, texts))
        known = len({split_header(text)[0] for text in texts if len(text) < 80} & names)
        # Latitude may be merged over three columns.
        wide = 2 * len(texts) > width or (known == len(texts) > 1 and data[:1] == [place + 1])
        if known > numeric and wide and (known > 1 or not data or place < data[0]):
            # A row of the table's own beats a comment that lists the same names.
            scores.append((known, not is_comment(texts), -place))
    if scores and (max(scores)[0] > 1 or max(scores)[1]):
        return -max(scores)[2], max(scores)[0]
    if not data:
        return next((place for place, texts in enumerate(sheet) if not is_comment(texts)), None), 0
    first = next(place for place in data if len(sheet[place]) >= width)
    above = sheet[first - 1] if first else []
    return (first - 1 if len(above) >= width and not is_comment(above) else None), 0


def extract(
    rows: Sequence[Row], source: str, own_names: Iterable[str], progress: Progress
) -> tuple[pd.DataFrame, list[int], bool, list[str]]:
    """The cells under the header, each row's number, whether there was a header, and the text around."""
    rows = [row for row in rows if any(map(text_of, row[1]))]
    if not rows:
        raise InputError(f"{source} is empty. Give a table with a header row and one row for each item.")
    rows = _unstacked(rows)
    place, _ = find_header(rows, own_names)
    if place is None:
        body = [row for row in rows if not is_comment(row[1])]
        while len(body) > 1 and not any(map(looks_numeric, body[0][1])):
            body.pop(0)
        header = [""] * max((len(cells) for _, cells in body), default=0)
    else:
        header, body = [" ".join(text_of(cell).split()) for cell in rows[place][1]], list(rows[place + 1 :])
        header[0] = header[0].lstrip("#%/! ") or header[0]
        numeric, heads = _numeric_columns(body), [header]
        while body and len(heads) < 3 and _continues_header(body[0][1], numeric):
            heads.append([text_of(cell) for cell in body.pop(0)[1]])
            header = [
                f"{name} ({unit.strip('()[]')})" if unit and (at in numeric or _is_unit(unit)) else name
                for at, (name, unit) in enumerate(
                    zip(header, [*map(_stated, heads[-1]), *[""] * len(header)])
                )
            ]
        body = _data_rows(body, heads, numeric, source, progress)
    for number, cells in body:
        if filled(cells[len(header) :]):
            raise InputError(
                f"{source}, row {number} has {len(cells)} cells but the header has {len(header)}. Put text "
                "that contains the separator in quotes, and do not use commas both for decimals and between "
                "cells."
            )
    cells_by_row = [[*map(_unwrap, cells), *[None] * len(header)][: len(header)] for _, cells in body]
    frame = pd.DataFrame(cells_by_row, columns=_unique(header), dtype=object)
    empty = [name for name, given in zip(frame.columns, header) if not given and not filled(frame[name])]
    numbers = [number for number, _ in body]
    inside = {*numbers, *([] if place is None else [n for n, _ in rows[place : place + len(heads)]])}
    notes = [" ".join(filled(cells)) for number, cells in rows if number not in inside]
    return frame.drop(columns=empty), numbers, place is not None, notes[:SEARCHED_ROWS]


def _unstacked(rows: list[Row]) -> list[Row]:
    """The rows, with a header of two rows and merged cells made one."""
    for place in range(min(len(rows) - 2, SEARCHED_ROWS)):
        upper, lower = rows[place][1], rows[place + 1][1]
        if is_comment(upper) or is_comment(lower) or any(map(looks_numeric, [*upper, *lower])):
            continue
        below = [cells for _, cells in rows[place + 2 : place + 4] if any(map(_starts_as_number, cells))][:1]
        if below and (joined := join_headers(upper, lower, below[0])):
            return [*rows[:place], (rows[place + 1][0], list(joined)), *rows[place + 2 :]]
    return rows


def _starts_as_number(cell: object) -> bool:
    return bool(re.match(r"[-+<>−]?\s*[.,]?\d", text_of(cell))) and not parse_unit(text_of(cell))


def _numeric_columns(body: Sequence[Row]) -> set[int]:
    return {at for _, cells in body[:50] for at, cell in enumerate(cells) if _starts_as_number(cell)}


def _stated(text: str) -> str:
    return "" if is_blank(text.strip("()[]")) or key(text) in _UNIT_LABELS else text


def _is_unit(text: str) -> bool:
    if not 0 < len(text) < 40:
        return False
    heading = parse_header(f"({text.strip('()[]')})")
    worded = heading.units and len(heading.remarks) < 4 and not re.search(r"(?<!\S)\d", text)
    return bool(worded or parse_unit(text) or re.fullmatch(r"[(\[][^\d].*[)\]]", text))


def _continues_header(cells: Sequence[object], numeric: set[int]) -> bool:
    """Whether the row has words where numbers belong, and they are units, fill it, or name no item."""
    texts = [text_of(cell) for cell in cells]
    if any(map(_starts_as_number, texts)) or (is_comment(cells) and len(filled(cells)) < 2):
        return False
    over_numbers = [text.lstrip("#/! ") for at, text in enumerate(texts) if at in numeric and _stated(text)]
    if len(filled(cells)) == 1 and " " in texts[0].strip("()[]") and len(texts) > 1:
        return False  # a caption
    nameless = not any(_stated(text) for at, text in enumerate(texts) if at not in numeric)
    if len(over_numbers) == len(numeric) > 2:
        return True
    return any(map(_is_unit, over_numbers)) or bool(over_numbers and nameless and not _stated(texts[0]))


def _data_rows(
    body: list[Row], heads: list[list[str]], numeric: set[int], source: str, progress: Progress
) -> list[Row]:
    """The rows without repeated headers, comments and captions."""
    marked = [cells for _, cells in body if is_comment(cells) and len(filled(cells)) > 1]
    marks_are_ids = 2 * len(marked) > len(body)
    repeats = [[key(text) for text in head if key(text)] for head in heads]
    header, names = repeats[0], [split_header(text)[0] for text in heads[0] if key(text)]
    kept, skipped = [], []
    for number, cells in body:
        texts = filled(cells)
        if not any(map(looks_numeric, texts)):
            if not any(map(key, texts)) or [key(text) for text in texts if key(text)] in repeats:
                continue
            units = any(map(_is_unit, texts)) and _continues_header(cells, numeric)
            if units or [split_header(text)[0] for text in texts if key(text)] == names:
                raise InputError(
                    f"{source}, row {number} states other units than the header does. Convert the rows "
                    "below it and delete it, or write each unit in its cell, as in 100 ft."
                )
        caption = len(header) > 2 and len(texts) == 1 and " " in texts[0] and texts[0] == text_of(cells[0])
        numbered = re.fullmatch(r"#\d+", texts[0]) or (marks_are_ids and len(texts) > 1)
        if caption or key(texts[0]) in _SUMMARIES or (is_comment(cells) and not numbered):
            skipped.append(number)
        else:
            kept.append((number, cells))
    if skipped:
        progress.warn(f"{source}: {listing(skipped, 'row')} skipped as comments, captions or totals.")
    return kept


def _unwrap(cell: object) -> object:
    """The cell without the guards that keep a spreadsheet from computing it: ="007" and '=A1."""
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if re.match(r"'[=+\-@\d]", text) else text or None


def _unique(header: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for place, given in enumerate(header, 1):
        name = given or f"column {place}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} (#{seen[name]})")
    return names
