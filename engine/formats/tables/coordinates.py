"""Coordinate columns as people write them: in one column or in many, with hemispheres, with UTM zones."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from .cells import HEMISPHERES, Ambiguous, is_blank, parse_angle, parse_number, text_of
from .headers import AXES, SYNONYMS, key, known_names, parse_header, split_header, subdivision, words_of
from .table import Table
from .units import fold

# As Google Earth and GPS receivers show it: "49M 430000", "9140000.00 m S".
_GRID = re.compile(r"(?:(\d{1,2} ?[C-X])\s+)?(\d{5,8}(?:[.,]\d+)?)\s*m?\s*[ENS]?")
_UTM_ZONE = re.compile(r"(\d{1,2}) ?([C-X]?)")
_UTM_HEADERS = ("utmzone", "zoneutm", "zonautm", "husoutm", "fusoutm", "huso", "fuso", "fuseau")
_HEMISPHERE = re.compile(r"hem|emisf|^(ns|ew)$|^(lat|lon)\w*(dir|ref|ns|ew)")
_SEXAGESIMAL = re.compile(
    r"(?<![a-z])(d+[\W_]*m+(?:[\W_]*(?:s+|m+))*|gms|sexagesimal|sessagesimali)(?![a-z])"
)


def with_axes(table: Table) -> Table:
    """The table with a column for each coordinate, if it gives both in one cell."""
    named = table.mapped("x") if table.mapped("x") == table.mapped("y") else None
    if not named and any(map(table.has, AXES)):
        return table
    for column in [named] if named else table.free_columns():
        if not named and parse_header(column).name not in SYNONYMS["position"].split():
            continue
        texts = table.column_texts(column)
        pairs = [_pair(text) for text in texts]
        if 2 * sum(map(bool, pairs)) > sum(not is_blank(text) for text in texts):
            return _split(table, column, [pair or (text, text) for pair, text in zip(pairs, texts)])
    return table


def _pair(text: str) -> tuple[str, str] | None:
    """
    >>> _pair("POINT (9.2 45.5)"), _pair("45,5; 9,2"), _pair("45°30'N 9°12'E")
    (('9.2', '45.5'), ('45,5', '9,2'), ("45°30'N", "9°12'E"))
    """
    text = re.sub(r"(?i)^point ?z?", "", text[:100]).strip(" ()[]")
    for gap in (r"\s*[;/|]\s*", r",\s+", r"(?<=[NSEW])[\s,]*(?=[-\d])", r"[\s,]+(?=[NSEW])", r"\s+", ","):
        parts = re.split(gap, text)
        if len(parts) == 2 and all(re.search(r"\d", part) for part in parts):
            try:
                [_GRID.fullmatch(part) or parse_angle(part) for part in parts]
            except ValueError:
                continue
            # 12, 14 is no position, and 45,5 is one number.
            if all(len(part) > (4 if gap == "," and "." not in text else 2) for part in parts):
                return parts[0], parts[1]
    return None


def _split(table: Table, column: str, pairs: list[tuple[str, str]]) -> Table:
    sample = next(pair for pair in pairs if pair[0] != pair[1] or _pair(" ".join(pair)))
    degrees = not any(re.search(r"(?<![\d.,])\d{4}", part) for part in sample)
    order = re.search(
        r"(lat)|(lon|lng)|(?<![a-z])(?:(y\W*x|n\W*e|north)|x\W*y|e\W*n|east)(?![a-z])", fold(column)
    )
    if any(text.lower().startswith("point") for text in table.column_texts(column)):
        north_first = False
    elif order:
        north_first = bool(order[1] or order[3])
    elif letter := re.search("[NSEW]", sample[0]) if degrees else None:
        north_first = letter[0] in "NS"
    else:
        north_first = degrees
        table.progress.warn(
            f"{table.source}: {column!r} was read as "
            f"{'latitude, then longitude' if degrees else 'easting, then northing'}. For the other order, "
            f"head it {'lon lat' if degrees else 'Coordinates (y x)'}."
        )
    roles = ("longitude", "latitude") if degrees else ("x", "y")
    remarks = "".join(re.findall(r" ?[(\[].*?[)\]]", column))
    names = [f"{role} of the pair{remarks}" for role in roles]
    halves = list(zip(*pairs))[:: -1 if north_first else 1]
    table.note(column, "position", content="both coordinates")
    split = table.with_cells(dict(zip(names, halves)))
    return replace(split, roles=[*zip(roles, names), *(pair for pair in table.roles if pair[0] not in AXES)])


def read_axis(table: Table, role: str, progress: Progress) -> tuple[np.ndarray, set[str]]:
    """A coordinate column, and the hemisphere letters in it."""
    column = table.require(role)
    decimal, values, letters, faults = table.decimal(column), np.full(len(table), math.nan), set(), []
    cells, plain = table.cells(column, role), np.zeros(len(table), dtype=bool)
    for row, cell in enumerate(cells):
        try:
            values[row], plain[row] = table.number(cell, column, decimal, role), True
        except Ambiguous:
            raise table.ambiguity(row, column) from None
        except ValueError:
            if (grid := _GRID.fullmatch(text_of(cell))) and not _SEXAGESIMAL.search(fold(column)):
                values[row] = parse_number(grid[2])
                continue
            try:
                values[row], letter = parse_angle(cell)
                letters.add(letter)
                plain[row] = len(re.findall(r"\d[\d.,]*", text_of(cell))) == 1
            except ValueError:
                faults += [] if is_blank(cell) else [row]
    table.note_numbers(column, role, values)
    table.complain(faults, column, "a coordinate (degrees may end in N, S, E or W)", progress)
    values = np.where(plain, _unpacked(table, column, role, np.where(plain, values, 0)), values)
    if (np.abs(values) <= 360).sum() < (np.abs(values) > 360).sum():
        return values, letters
    values, last = _with_minutes(table, column, role, values, progress)
    if beside := _hemispheres(table, last, role):
        values, letters = (
            np.where(np.isin(beside, ("S", "W")), -np.abs(values), values),
            letters | set(beside),
        )
    elif _counts_south_or_west(column) and not any(letters) and not (values < 0).any():
        progress.warn(
            f"{table.source}: by its header, {column!r} counts south or west, and was made negative."
        )
        values = -values
    table.note(column, role, values)
    return values, letters


def _unpacked(table: Table, column: str, role: str, values: np.ndarray) -> np.ndarray:
    """Degrees from single numbers whose header says that they contain minutes: DD.MMSS, DDMMSS, DDMM.MM."""
    found = _SEXAGESIMAL.search(fold(column.replace(".", ":")))
    size = np.abs(np.nan_to_num(values))
    if not found or not size.any() or table.states_unit(column):
        return values
    layout = re.sub("(.)\\1+", r"\1", found[1].replace(",", ":"))
    shift = {"d:ms": 1e4, "d:ms:s": 1e4, "d:m": 1e4, "dms:s": 1, "dm:m": 100}.get(layout)
    if layout in ("dms", "dm") and np.median(size[size > 0]) > 360:
        shift = 1 if layout == "dms" else 100
    if shift is None and not (size % 1).any():
        return values
    degrees, rest = np.divmod(np.round(size * (shift or 1), 6), 1e4)
    minutes, seconds = np.divmod(rest, 100) if "s" in layout else (rest / 100, 0 * rest)
    if shift is None or max(minutes.max(), seconds.max()) >= 60:
        raise InputError(
            f"{table.source}: the header {column!r} says degrees and minutes, but its cells are not plainly "
            f"that. Write them as 45 30 10. If they are decimal degrees, "
            f"{table.how_to_name((f'{role} (deg)', column))}."
        )
    table.note(column, role, unit=found[1].upper().replace(":", "."), conversion="to degrees")
    return np.copysign(degrees + minutes / 60 + seconds / 3600, values) + 0 * values


def _with_minutes(
    table: Table, column: str, role: str, degrees: np.ndarray, progress: Progress
) -> tuple[np.ndarray, str]:
    """Whole degrees plus the minutes and seconds in other columns, and the last column used."""
    if (np.nan_to_num(degrees) % 1).any():
        return degrees, column
    names, free, size = list(table.frame.columns), table.free_columns(), np.abs(degrees)
    axes = {"x": "x longitude", "y": "y latitude"}.get(role, role).split()
    own = {parse_header(column).name, *(name for axis in axes for name in SYNONYMS[axis].split())}
    last = column
    for share, noun in ((60, "minutes"), (3600, "seconds")):
        beside = [name for name in names[names.index(last) + 1 :][:1] if name in free]
        parts = [name for name in free if name != column and subdivision(name) == share]
        labelled = [name for name in parts if own & {*words_of(name), parse_header(name).name}]
        bare = [name for name in beside if (name in parts and len(words_of(name)) < 2) or _is_unnamed(name)]
        name = next((name for name in labelled + bare if table.has_numbers(name)), None)
        if name is None:
            _refuse_if_a_part(table, column, beside, noun)
            break
        # The header says minutes or seconds of arc, whatever unit its letters spell.
        part = table.with_cells({noun: table.frame[name].tolist()}).numbers(noun, progress)
        del table.readings[noun]
        table.readings.pop(name, None)
        table.note(name, f"{noun} of {role}", part)
        table.complain(np.flatnonzero(np.abs(part) > 60).tolist(), name, f"{noun} of arc (0 to 60)", progress)
        degrees = np.where(part < 0, -np.abs(degrees), degrees)
        size, last = size + np.where(np.abs(part) > 60, math.nan, np.abs(part)) / share, name
        table.note(column, role, conversion=f"with the {'minutes' if share == 60 else 'minutes and seconds'}")
    return np.copysign(size, degrees), last


def _is_unnamed(header: str) -> bool:
    return bool(re.fullmatch(r"column \d+", header))


def _refuse_if_a_part(table: Table, column: str, beside: list[str], noun: str) -> None:
    """Whole degrees are no survey's position, so the unknown numbers after them probably complete it."""
    for name in beside:
        if split_header(name)[0] in known_names() or not table.has_numbers(name) or parse_header(name).units:
            continue
        with suppress(ValueError):
            if any(
                not 0 <= parse_number(cell, ",") <= 60 for cell in table.frame[name] if not is_blank(cell)
            ):
                continue
        raise InputError(
            f"{table.source}: {column!r} contains whole degrees, and {name!r} may contain their {noun}. If "
            f"so, head it {noun}. If not, {table.how_to_name(('ignore', name))}."
        )


def _hemispheres(table: Table, column: str, role: str) -> list[str]:
    """The letters of the next column, or of one that says so, if they are hemispheres.

    Alone, S and N may be yes and no.
    """

    def letters(name: str) -> list[str]:
        return [HEMISPHERES.get(key(text_of(cell)), "?") for cell in table.frame[name].tolist()]

    def within(name: str, pair: set[str]) -> bool:
        return (
            key(text_of(table.frame[name].iloc[0])) in HEMISPHERES and set() < {*letters(name)} - {""} <= pair
        )

    names, free = list(table.frame.columns), table.free_columns()
    beside = [name for name in names[names.index(column) + 1 :][:1] if name in free]
    pair = {"N", "S"} if role in ("y", "latitude") else {"E", "W"}
    stated = [name for name in free if _HEMISPHERE.search(key(name)) and within(name, pair)]
    for name in beside + stated:
        if (
            name in stated
            or within(name, {"E", "W"})
            or (within(name, {"N", "S"}) and any(within(other, {"E", "W"}) for other in names))
        ):
            table.note(name, "hemisphere", content=", ".join(sorted({*letters(name)} - {""})))
            return letters(name)
    return []


def _counts_south_or_west(header: str) -> bool:
    words = [key(word) for word in re.findall(r"[^\W\d_]+", header.replace("º", "°"))]
    if len(words) < 2:
        return False
    if words[-1] == "o":  # west in Italian, Spanish and French; German has another word for longitude
        return words[0].startswith("longitud")
    # The s of (d m s) is seconds.
    return HEMISPHERES.get(words[-1]) in ("S", "W") and words[-2] not in ("m", "mm")


def utm_zones(table: Table, expected: int) -> tuple[str, list[tuple[int, str]]]:
    """The column that states UTM zones, if any, and each row's number and letter; 0 where it has none.

    A column called just `zone` is geology, unless it reads like 32T and contains the `expected` zone.
    """
    sources = {name: table.column_texts(name) for name in table.frame.columns if key(name) in _UTM_HEADERS}
    if easting := table.find("x"):
        cells = [_GRID.fullmatch(text) for text in table.texts("x")]
        sources[easting] = [cell[1] or "" if cell else "" for cell in cells]
    if vague := table.find("zone"):
        sources[vague] = table.texts("zone")
    for name, texts in sources.items():
        found = [_UTM_ZONE.fullmatch(text) for text in texts]
        zones = [(int(zone[1]), zone[2]) if zone else (0, "") for zone in found]
        if not any(found) or any(number > 60 for number, _ in zones):
            continue
        lettered = all(letter or not text for (_, letter), text in zip(zones, texts))
        near = all(not number or abs(number - expected) < 3 for number, _ in zones)
        if name != vague or (lettered and near and expected > 9):
            return name, zones
    return "", []
