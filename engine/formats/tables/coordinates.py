"""Coordinate columns as people write them: in several columns, with hemispheres, with UTM zones."""

from __future__ import annotations

import math
import re

import numpy as np

from ...core.progress import Progress
from .cells import HEMISPHERES, Ambiguous, is_blank, parse_angle, parse_number, text_of
from .headers import key, split_header
from .table import Table

# As Google Earth and GPS receivers show it: "49M 430000", "9140000.00 m S".
_GRID = re.compile(r"(?:(\d{1,2} ?[C-X])\s+)?(\d{5,8}(?:[.,]\d+)?)\s*m?\s*[ENS]?")
_UTM_ZONE = re.compile(r"(\d{1,2}) ?([C-X]?)")
_UTM_HEADERS = ("utmzone", "zoneutm", "zonautm", "husoutm", "fusoutm", "huso", "fuso", "fuseau")
_SUBDIVISIONS = ((60, ("min", "minutes")), (3600, ("sec", "seconds")))


def read_axis(table: Table, role: str, progress: Progress) -> tuple[np.ndarray, set[str]]:
    """A coordinate column, and the hemisphere letters in it."""
    column = table.require(role)
    decimal, values, letters, faults = table.decimal(column), np.full(len(table), math.nan), set(), []
    for row, cell in enumerate(table.frame[column].tolist()):
        try:
            values[row] = table.number(cell, column, decimal, role)
        except Ambiguous:
            raise table.ambiguity(row, column) from None
        except ValueError:
            if grid := _GRID.fullmatch(text_of(cell)):
                values[row] = parse_number(grid[2])
                continue
            try:
                values[row], letter = parse_angle(cell)
                letters.add(letter)
            except ValueError:
                faults += [] if is_blank(cell) else [row]
    table.complain(faults, column, "a coordinate (degrees may end in N, S, E or W)", progress)
    if (np.abs(values) <= 360).sum() < (np.abs(values) > 360).sum():
        return values, letters
    values, last = _with_minutes(table, column, values, progress)
    if beside := _hemispheres_after(table, last):
        return np.where(np.isin(beside, ("S", "W")), -np.abs(values), values), letters | set(beside)
    if _counts_south_or_west(column) and not any(letters) and not (values < 0).any():
        progress.warn(
            f"{table.source}: by its header, {column!r} counts south or west, and was made negative."
        )
        values = -values
    return values, letters


def _with_minutes(
    table: Table, column: str, degrees: np.ndarray, progress: Progress
) -> tuple[np.ndarray, str]:
    """Whole degrees plus the minutes and seconds in the next columns, and the last column used."""
    if (np.nan_to_num(degrees) % 1).any():
        return degrees, column
    names, stem, size = list(table.frame.columns), split_header(column)[0], np.abs(degrees)
    for name, (share, words) in zip(names[names.index(column) + 1 :], _SUBDIVISIONS):
        if key(re.sub(r" \(#\d+\)$", "", name)).removeprefix(stem) not in words:
            break
        size, column = size + table.numbers(name, progress) / share, name
    return np.copysign(size, degrees), column


def _hemispheres_after(table: Table, column: str) -> list[str]:
    """The next column's letters, if it contains hemispheres. Alone, S and N may be yes and no."""

    def letters(name: str) -> list[str]:
        return [HEMISPHERES.get(key(text_of(cell)), "?") for cell in table.frame[name].tolist()]

    def within(name: str, pair: set[str]) -> bool:
        return (
            key(text_of(table.frame[name].iloc[0])) in HEMISPHERES and set() < {*letters(name)} - {""} <= pair
        )

    names = list(table.frame.columns)
    for name in names[names.index(column) + 1 :][:1]:
        if within(name, {"E", "W"}) or (
            within(name, {"N", "S"}) and any(within(other, {"E", "W"}) for other in names)
        ):
            return letters(name)
    return []


def _counts_south_or_west(header: str) -> bool:
    words = [key(word) for word in re.findall(r"[^\W\d_]+", header.replace("º", "°"))]
    if len(words) < 2:
        return False
    if words[-1] == "o":  # west in Italian, Spanish and French; German has another word for longitude
        return words[0].startswith("longitud")
    # The s of (d m s) is seconds.
    return HEMISPHERES.get(words[-1]) in ("S", "W") and words[-2] != "m"


def utm_zones(table: Table, expected: int) -> tuple[str, list[tuple[int, str]]]:
    """The column that states UTM zones, if any, and each row's number and letter; 0 where it has none.

    A column called just `zone` is geology, unless it reads like 32T and contains the `expected` zone.
    """
    sources = {name: table.texts(name) for name in table.frame.columns if key(name) in _UTM_HEADERS}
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
