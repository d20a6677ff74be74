"""Which stations a file's name, header or number points to. Every look-up is by index."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from itertools import takewhile
from typing import Protocol

from ...noise.recording import Position
from . import names

_MAX_WORDS = 8


class Matchable(Protocol):
    """What matching needs to know of a recording or of a computed curve."""

    @property
    def name(self) -> str: ...
    @property
    def title(self) -> str: ...
    @property
    def files(self) -> tuple[str, ...]: ...
    @property
    def station(self) -> str: ...
    @property
    def code(self) -> str: ...
    @property
    def aliases(self) -> tuple[str, ...]: ...
    @property
    def shares_file(self) -> bool: ...
    @property
    def position(self) -> Position | None: ...
    @property
    def start(self) -> float | None: ...
    @property
    def end(self) -> float | None: ...


def _key(text: str) -> str:
    return names.key_of(names.tokens(text))


class NameIndex:
    """Rows by the names in one column."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._exact, self._caseless, self._loose = (defaultdict(list) for _ in range(3))  # type: ignore[var-annotated]
        for row, text in enumerate(texts):
            if _key(text):
                self._exact[text].append(row)
                self._caseless[text.casefold()].append(row)
                self._loose[_key(text)].append(row)

    def equal(self, text: str) -> list[int]:
        """The rows of this name. Case, punctuation and leading zeros count only to tell rows apart."""
        return self._exact.get(text) or self._caseless.get(text.casefold()) or self._loose.get(_key(text), [])

    def within(self, text: str) -> list[int]:
        """The rows whose name is in the text as whole words, and not as part of a longer name there.

        >>> index = NameIndex(["A1", "A10", "A1b", "7"])
        >>> index.within("line_a01_z"), index.within("A1b_20230504"), index.within("A11_7")
        ([0], [2], [])
        """
        if rows := self.equal(text):
            return rows
        for variant in (names.without_times(text).strip("-_. "), text):
            words = names.tokens(variant)
            found, reach = [], 0
            for first in range(len(words)):
                for last in range(min(len(words), first + _MAX_WORDS), max(first, reach), -1):
                    rows = self._loose.get(names.key_of(words[first:last]), [])
                    if rows and _stands_alone(words, first, last, variant is not text):
                        found += self._closest(rows, text)
                        reach = last
                        break
            if found:
                return sorted(set(found))
        word, numbers = names.site_number(text)
        leads = not word and len(numbers) == 1 and re.match(rf"0*{numbers[0]}[a-z]?(?![^\W_])", text)
        return self.equal(numbers[0]) if leads else []  # as in 12_church

    def _closest(self, rows: list[int], text: str) -> list[int]:
        if len(rows) == 1:
            return rows
        pieces = re.split(r"[\W_]+", text)
        spelt = [row for piece in pieces for row in self._exact.get(piece, ()) if row in rows]
        alike = [row for piece in pieces for row in self._caseless.get(piece.casefold(), ()) if row in rows]
        return spelt or alike or rows

    def of_path(self, path: str) -> list[int]:
        """By the file's name, or else by its nearest folder that names a station."""
        found = [(part, rows) for part in reversed(path.split("/")) if (rows := self.within(part))]
        if not found and "/" in path:  # L1/P2 for L1-P2
            return self.equal(names.without_times("_".join(path.split("/")[-2:])))
        if len(found) < 2:
            return found[0][1] if found else []
        (inner, inner_rows), (outer, outer_rows) = found[:2]
        if set(inner_rows) & set(outer_rows):
            return [row for row in inner_rows if row in outer_rows]
        if inner[:1].isdigit() and not outer[:1].isdigit():
            return outer_rows  # in S12/001 the file's number merely counts
        # In 12/001 or P1/P2, either may be the station.
        return inner_rows + outer_rows if self.equal(outer) else inner_rows

    def of_header(self, measurement: Matchable) -> list[int]:
        codes = (measurement.code, measurement.station, *measurement.aliases)
        for code in codes:
            if rows := self.equal(code):
                return rows
        return self.within(measurement.station) if measurement.station else []


def _stands_alone(words: list[str], first: int, last: int, undated: bool) -> bool:
    """Whether these words can be a name in themselves, and not a piece of a date, a count or another name."""
    if all(word.isdigit() for word in words[first:last]):
        return undated and (last - first == len(words) or len("".join(words[first:last])) >= 5)
    if last - first == 1 and len(words[first]) < 3:
        return last == len(words) or not words[last].isdigit()
    return True


class NumberIndex:
    """Rows by the number in their id, for names such as Site03 beside ids such as HV-3."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._numbers = [names.site_number(text) for text in ids]
        self._rows: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for row, (_, numbers) in enumerate(self._numbers):
            self._rows[numbers].append(row)

    def find(self, measurement: Matchable, naming_is_shared: bool) -> tuple[str, list[int]]:
        """The word before the file's number, and the rows with that number.

        Where other files carry the table's own ids, B03 is not taken for A03.
        """
        parts = measurement.name.split("/")
        if any(map(str.isalpha, measurement.station)) and names.site_number(measurement.station)[0] != "site":
            # The digits of a recorder's code are not a site's number.
            parts = [re.sub(f"(?i){re.escape(measurement.station)}", "", part) for part in parts]
        own, *folders = (names.site_number(part) for part in reversed(parts))
        code = names.site_number(measurement.station)
        # A folder's number more often counts weeks or cards than sites.
        folders = [(word, numbers) for word, numbers in folders if not word or names.is_site_word(word)]
        found = [each for each in (own, *folders) if each[1]] or [code if code[0] == "site" else ("", ())]
        word, numbers = next((each for each in found if names.is_site_word(each[0])), found[0])
        rows = self._rows.get(numbers, []) if numbers else []
        if naming_is_shared and not names.is_site_word(word):
            rows = [row for row in rows if self._numbers[row][0] in ("", word) or not word]
        return word, rows


class FileIndex:
    """Measurements by the ways in which a table may name their file or folder."""

    def __init__(self, measurements: Sequence[Matchable]) -> None:
        self._files: dict[str, set[int]] = defaultdict(set)
        self._stems: dict[str, set[int]] = defaultdict(set)
        self._folders: dict[str, set[int]] = defaultdict(set)
        self._whole: dict[str, set[int]] = defaultdict(set)
        for index, measurement in enumerate(measurements):
            for file in measurement.files:
                self._whole[file.casefold()].add(index)
                self._add(self._files, [file], index)
                self._add(self._stems, [names.bare(file), measurement.name], index)
                parts = file.split("/")
                folders = ["/".join(parts[:depth]) for depth in range(1, len(parts))]
                self._add(self._folders, [*folders, *map(names.bare, folders)], index)
        self._sorted = sorted(self._files)

    @staticmethod
    def _add(table: dict[str, set[int]], paths: Iterable[str], index: int) -> None:
        for path in paths:
            for ending in _endings(path):
                table[ending].add(index)

    def find(self, text: str) -> tuple[set[int], bool]:
        """The measurements, and whether the text means all of them (a folder or a pattern) or just one."""
        for ending in _endings(text):
            for table, plural in (
                (self._whole, False),
                (self._files, False),
                (self._stems, False),
                (self._folders, True),
            ):
                if ending in table:
                    return table[ending], plural
            if re.search(r"[*?\[]", ending):
                prefix = re.split(r"[*?\[]", ending)[0]
                start = bisect_left(self._sorted, prefix)
                near = (self._sorted[at] for at in range(start, len(self._sorted)))
                files = [f for f in takewhile(lambda f: f.startswith(prefix), near) if fnmatchcase(f, ending)]  # noqa: B023
                if files:
                    return set().union(*(self._files[file] for file in files)), True
            elif names.bare(ending) in self._stems:
                # The table names the raw file, and the folder contains its conversion.
                return self._stems[names.bare(ending)], False
            if ending.count("/") == 1 and ending.split("/")[0] in self._folders:
                break  # its folder is here, so a namesake in another folder is not the file meant
        return set(), False


def _endings(path: str) -> list[str]:
    parts = [part for part in path.replace("\\", "/").casefold().split("/") if part not in ("", ".")]
    return ["/".join(parts[first:]) for first in range(len(parts))]


def recorder_codes(measurements: Sequence[Matchable], named_rows: Sequence[list[int]]) -> set[str]:
    """Header codes that stayed the same while the file names moved from station to station."""
    rows_of: dict[str, set[int]] = defaultdict(set)
    for measurement, rows in zip(measurements, named_rows):
        if len(rows) == 1:
            rows_of[measurement.code].update(rows)
    pairs = {(each.code, names.marked_number(each.name)) for each in measurements}
    numbered = Counter(code for code, number in pairs if number)
    reused = {code for code, rows in rows_of.items() if len(rows) > 1}
    return reused | {code for code, count in numbered.items() if count > 1}
