"""Which column has which role: the one that the user named, else the one whose header says so."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from . import vocabulary as known
from .cells import is_blank, parse_number, text_of
from .headers import (
    AXES,
    DIMENSIONS,
    NAMES_WITH_UNIT,
    SYNONYMS,
    VAGUE,
    key,
    known_names,
    parse_header,
    split_header,
    subdivision,
    words_of,
)
from .meaning import Meaning, meaning_of

# Shorter names are too similar for a misspelling to be told from another word.
_SHORTEST_MISSPELT = 8
#: Roles for which two different names in one table are a conflict, and not a first and a second choice.
_ONE_NAME = ("f0", "period", "depth", "velocity", "vs", "a0")
_A_FREQUENCY = re.compile(r"f[a-hj-rt-z]?|f(pk|nat|site|hv)")
_HINTS = {"f0": {"peak", "hv", "hvsr", "resonance"}, "depth": known.ROCK | known.COVER}


class Columns:
    """The part of a `Table` that knows only its headers, and the roles that the user gave them.

    A role may state a unit, as in `depth (ft)`, for a header that has none or is not understood. A column
    with the role `ignore` has no other.
    """

    source: str
    frame: pd.DataFrame
    roles: Sequence[tuple[str, str]]
    headed: bool
    progress: Progress

    def column_called(self, name: str) -> str | None:
        """The column of this name, whatever its case, spaces and unit."""
        for same in (str, key, lambda header: split_header(header)[0]):
            if columns := [column for column in self.frame.columns if same(column) == same(name)]:
                return columns[0] if same(name) else None
        return None

    @cached_property
    def _named(self) -> list[tuple[str, str, str]]:
        """Role, the role with its unit if one is stated, and column."""
        found = ((re.split(r"\s*[(\[]", own)[0], own, self.column_called(name)) for own, name in self.roles)
        return [(role, own if own != role else "", column) for role, own, column in found if column]

    def mapped(self, role: str) -> str | None:
        """The column that the user named for this role."""
        return next((column for own, _, column in self._named if own == role), None)

    def ignored(self) -> list[str]:
        return [column for role, _, column in self._named if role == "ignore"]

    def free_columns(self, role: str = "") -> list[str]:
        """Those that the user has not named for another role."""
        taken = {column for own, _, column in self._named if own != role}
        return [column for column in self.frame.columns if column not in taken]

    def states_unit(self, column: str) -> bool:
        """Whether the user named the column together with a unit."""
        return any(stated for _, stated, name in self._named if name == column)

    def meaning(self, column: str, role: str) -> Meaning:
        """What the header says, completed by the unit that the user stated with the role."""
        stated = [own for _, own, name in self._named if name == column]
        meaning = meaning_of(column, role, bool(stated))
        if not any(stated):
            return meaning
        given = meaning_of(next(filter(None, stated)), role, True)
        chosen = given if meaning.fault or not meaning.unit else meaning
        return chosen._replace(height=given.height or meaning.height)

    def matches(self, role: str) -> list[str]:
        """Every column whose name fits this role, best first."""
        free = self.free_columns(role)
        by_name: dict[str, list[str]] = {}
        for column in free:
            heading = parse_header(column)
            for name in {heading.name, key(column), heading.name + key("".join(heading.remarks))}:
                by_name.setdefault(name, []).append(column)
        ranked = [role] if role in free else []
        ranked += [
            column for name in SYNONYMS.get(role, key(role)).split() for column in by_name.get(name, ())
        ]
        dimension, names = NAMES_WITH_UNIT.get(role, ("", ""))
        for column in (column for name in names.split() for column in by_name.get(name, ())):
            ranked += [column] * any(unit.dimension == dimension for unit in parse_header(column).units)
        ranked = list(dict.fromkeys(ranked))
        if role in AXES:  # Lat (min) contains the minutes of Lat (deg)
            ranked = [name for name in ranked if name == ranked[0] or not subdivision(name)]
        return [column for column in ranked if not meaning_of(column, role).foreign] or ranked

    def find(self, role: str) -> str | None:
        """The column for a role of `SYNONYMS`, or the column of any other name."""
        if mapped := self.mapped(role):
            return mapped
        columns = self.matches(role)
        if not columns:
            return self._misspelt(role)
        best, name = columns[0], split_header(columns[0])[0]
        for rival in columns[1:]:
            own = split_header(rival)[0]
            equals = role in _ONE_NAME and name != role and not {own, name} & VAGUE and len(own) > 2
            exact = best == role and not rival.startswith(f"{role} (#")
            if (own == name or equals) and not exact and not self._agree(best, rival, role):
                raise self.rivalry(role, best, rival)
        return best

    def _agree(self, column: str, other: str, role: str) -> bool:
        """Whether two columns say the same, perhaps in two units and rounded."""
        texts = [self.column_texts(name) for name in (column, other)]
        units = [meaning_of(name, role).unit for name in (column, other)]
        if not (units[0] and units[1]) or units[0] == units[1] or role in AXES:
            return texts[0] == texts[1]
        try:
            first, second = (np.array([parse_number(text) for text in own]) for own in texts)
        except ValueError:
            return False
        return bool(np.allclose(first * units[0].scale, second * units[1].scale, rtol=0.03, equal_nan=True))

    def rivalry(self, role: str, best: str, rival: str, rival_role: str = "") -> InputError:
        conflict = f"the columns {best!r} and {rival!r} could both be {role}"
        if role == "depth":
            conflict = f"either {best!r} or {rival!r} could be the depth of bedrock"
        return InputError(
            f"{self.source}: {conflict}, and they differ. Remove one, or "
            f"{self.how_to_name((role, best), (rival_role or role, rival))}."
        )

    def _misspelt(self, role: str) -> str | None:
        names = [name for name in SYNONYMS.get(role, "").split() if len(name) >= _SHORTEST_MISSPELT]
        for column in self.free_columns() if names else ():
            name = split_header(column)[0]
            # frequency2 and amplitude_sd are other columns, not slips of the pen.
            if name in known_names() or name in ("coordinate", "coordinates") or not name.isalpha():
                continue
            near = [other for other in names if abs(len(name) - len(other)) < 2]
            if difflib.get_close_matches(name, near, n=1, cutoff=0.87) and not subdivision(column):
                self.progress.warn(f"{self.source}: the column {column!r} was read as {role}.")
                return column
        return None

    def has(self, role: str) -> bool:
        return self.find(role) is not None

    def similar(self, role: str) -> list[str]:
        """The columns whose header mentions the role, though it is not one of the role's names."""
        names = {name for name in SYNONYMS.get(role, key(role)).split() if len(name) > 1}
        names |= _HINTS.get(role, set())
        dimension = DIMENSIONS.get(role, ())[:1] if role in ("f0", "velocity") else ()
        return [
            column
            for column in self.free_columns(role)
            if (len(role) > 1 and key(role) in key(column))
            or (words_of(column) & names and (role not in DIMENSIONS or self.has_numbers(column)))
            or (role == "f0" and _A_FREQUENCY.fullmatch(split_header(column)[0]) and self.has_numbers(column))
            or any(unit.dimension in dimension for unit in parse_header(column).units)
        ]

    def require(self, role: str) -> str:
        column = self.find(role)
        if column is None:
            raise InputError(self.missing(role))
        return column

    def missing(self, role: str) -> str:
        """What to tell the user of a role that no column has."""
        alike = self.similar(role)
        found = f"Similar: {listing(alike)}" if alike else f"It has: {listing(self.frame.columns, most=15)}"
        if not self.headed:
            found = "It seems to have no header row"
        periods = " For periods in seconds, write period=NAME instead." if role == "f0" else ""
        return (
            f"{self.source} has no column for {role}. {found}. "
            f"Call the column {role}, or {self.how_to_name((role, 'NAME'))}.{periods}"
        )

    @staticmethod
    def pair(role: str, column: str) -> str:
        """As the user writes it. A semicolon would end the pair, and punctuation is not compared."""
        return f'"{role}={column.replace(";", ",")}"'

    def how_to_name(self, *choices: tuple[str, str]) -> str:
        pairs = " or ".join(self.pair(*choice) for choice in choices)
        return f"write {pairs} after --column (in QGIS, under Column names)"

    def column_texts(self, column: str) -> list[str]:
        return [text_of(cell) for cell in self.frame[column].tolist()]

    def has_numbers(self, column: str) -> bool:
        """Whether its first cells are mostly numbers."""
        texts = {text_of(cell) for cell in self.frame[column].head(500).tolist()}
        numbers = {text for text in texts if re.fullmatch(r"[<>≥≤]?\s*[-+−]?[\d.,]+( ?\D{1,4})?", text)}
        return bool(numbers) and 2 * len(numbers) >= sum(not is_blank(text) for text in texts) - 1
