"""Giving each measurement to its station, by the strongest evidence there is and never by a guess."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.wording import listing
from . import names
from .identity import FileIndex, Matchable, NameIndex, NumberIndex, recorder_codes
from .spans import Span

#: A header's position names a station this near, if the next is three times as far.
NEAR_METRES = 30.0
_FILE_REMEDY = "Name each station's file in a column called file."

Interval = tuple[float, float]


@dataclass(frozen=True)
class Sites:
    """What the station table offers as evidence, row by row."""

    ids: Sequence[str]
    files: Sequence[str] = ()
    instruments: Sequence[str] = ()
    #: Other columns, any of which may contain the names that the files carry.
    others: Sequence[Sequence[str]] = ()
    spans: Sequence[Span | None] = ()
    #: Metres, shape (rows, 2), NaN where unknown.
    positions: np.ndarray | None = None


@dataclass
class Assignment:
    #: By row: each measurement's index, and the part of it to use when that is not the whole.
    shares: dict[int, dict[int, Interval | None]] = field(default_factory=lambda: defaultdict(dict))
    #: By measurement: the evidence that placed it.
    evidence: dict[int, str] = field(default_factory=dict)
    #: By row: why it has no measurement.
    notes: dict[int, str] = field(default_factory=dict)
    ambiguous: list[str] = field(default_factory=list)
    unmatched: list[int] = field(default_factory=list)


def assign(
    sites: Sites, measurements: Sequence[Matchable], positions: np.ndarray | None = None
) -> Assignment:
    """Match by file column, name, header code, other columns, time, position and number, in that order."""
    matcher = _Matcher(sites, measurements)
    matcher.by_file_column()
    matcher.by_name_and_header()
    matcher.by_other_columns()
    matcher.by_number(marked_only=True)
    matcher.by_time()
    if positions is not None and sites.positions is not None:
        matcher.by_position(sites.positions, positions)
    matcher.by_number(marked_only=False)
    return matcher.finish()


def _overlap(interval: Interval, measurement: Matchable) -> float:
    start = measurement.start or 0.0
    end = measurement.end if measurement.end is not None else np.inf
    return min(interval[1], end) - max(interval[0], start)


def _is_named_as_another(measurement: Matchable) -> bool:
    """True of A3.mseed with the code A2, which was perhaps left over from the site before."""
    word, numbers = names.site_number(measurement.name.rpartition("/")[2])
    code_word, code_numbers = names.site_number(measurement.station)
    return (
        bool(word)
        and word == code_word
        and not set(numbers) & set(code_numbers)
        and not measurement.shares_file
    )


class _Matcher:
    def __init__(self, sites: Sites, measurements: Sequence[Matchable]) -> None:
        self.sites, self.measurements = sites, measurements
        self.result = Assignment()
        # Repeated ids were told apart by a number in brackets.
        known = set(sites.ids)
        plain = [re.sub(r" \(\d+\)$", "", text) for text in sites.ids]
        self.ids = [short if short in known else text for short, text in zip(plain, sites.ids)]
        if all(re.fullmatch(r"\d+\.0+", text) for text in self.ids):  # whole numbers saved as decimals
            self.ids = [text.partition(".")[0] for text in self.ids]
        self.index = NameIndex(self.ids)
        self.named = [[] if each.shares_file else self.index.of_path(each.name) for each in measurements]
        self.coded = [self.index.of_header(each) for each in measurements]
        instruments = NameIndex(sites.instruments)
        self.recorders = [
            instruments.of_header(each) or instruments.of_path(each.name) if any(sites.instruments) else []
            for each in measurements
        ]
        #: Rows whose file column has settled the matter.
        self.closed: set[int] = set()
        self.settled: set[int] = set()
        self.unresolved: set[int] = set()
        self.suspect_codes: set[int] = set()
        self.span_table = np.array(
            [
                (span.start, span.end or span.start + 300, span.counted_from != "date")
                if span
                else (np.nan, np.nan, False)
                for span in sites.spans
            ]
        ).reshape(-1, 3)

    def free(self) -> list[int]:
        return [index for index in range(len(self.measurements)) if index not in self.settled]

    def span(self, row: int) -> Span | None:
        return self.sites.spans[row] if self.sites.spans else None

    def intervals(self, row: int, index: int) -> list[Interval]:
        """The readings of a row's span that fall on the measurement for half of the shorter of the two."""
        span, measurement = self.span(row), self.measurements[index]
        length = (measurement.end or np.inf) - (measurement.start or 0.0)
        return [
            interval
            for interval in (span.on_clock_of(measurement.start, measurement.end) if span else ())
            if _overlap(interval, measurement) >= 0.5 * min(interval[1] - interval[0], length)
        ]

    def mark_ambiguous(self, index: int, rows: Sequence[int], cause: str) -> None:
        self.settled.add(index)
        self.unresolved.add(index)
        stations = listing(self.sites.ids[row] for row in rows)
        message = f"{self.measurements[index].title} could belong to {stations}: {cause} {_FILE_REMEDY}"
        self.result.ambiguous.append(message)
        for row in rows:
            self.result.notes.setdefault(row, message)

    def give(self, index: int, rows: Sequence[int], evidence: str) -> None:
        """Give a measurement to a row, or share it among rows by their times."""
        if len(rows) > 1 and all(self.span(row) for row in rows):
            timed = [row for row in rows if len(self.intervals(row, index)) == 1]
            if not timed:
                return self.mark_ambiguous(index, rows, "its times fit none of them; check table_utc_offset.")
            if len(timed) > 1 and not self._follow_each_other(timed, index):
                return self.mark_ambiguous(index, timed, "their times overlap or have no end.")
            rows = timed
        elif len(rows) > 1:
            return self.mark_ambiguous(
                index, rows, f"its {evidence} fits each, and not all have a start and end time."
            )
        self.settled.add(index)
        self.result.evidence[index] = evidence
        for row in rows:
            self.result.shares[row][index] = self._part(row, index, shared=len(rows) > 1)
        return None

    def _follow_each_other(self, rows: Sequence[int], index: int) -> bool:
        intervals = sorted(self.intervals(row, index)[0] for row in rows)
        ended = all(span and span.end is not None for span in map(self.span, rows))
        return ended and all(later[0] >= earlier[1] - 60 for earlier, later in zip(intervals, intervals[1:]))

    def _part(self, row: int, index: int, shared: bool) -> Interval | None:
        """Times noted to the minute do not trim a file of the station's own."""
        intervals, span, measurement = self.intervals(row, index), self.span(row), self.measurements[index]
        if len(intervals) != 1 or span is None or span.end is None:
            return None
        length = (measurement.end or np.inf) - (measurement.start or 0.0)
        exact = shared or span.counted_from == "recording"
        return intervals[0] if exact or length - _overlap(intervals[0], measurement) > 120 else None

    def by_file_column(self) -> None:
        if not any(self.sites.files):
            return
        files = FileIndex(self.measurements)
        claims: dict[int, list[int]] = defaultdict(list)
        absent = {}
        for row, cell in enumerate(self.sites.files):
            for text in _file_names(cell, files):
                found, plural = files.find(text)
                if not found:
                    absent[row] = text
                    continue
                self.closed.add(row)
                for index in self._narrow(row, text, sorted(found), plural):
                    claims[index].append(row)
        for index, rows in sorted(claims.items()):
            self.give(index, list(dict.fromkeys(rows)), "file")
        for row, text in absent.items():
            self.result.notes[row] = (
                f"Its file {text} is not in the folder, or is not of a format that is read."
            )
            # A column that names no file at all may contain labels, which the other evidence can still use.
            if claims:
                self.closed.add(row)

    def _narrow(self, row: int, text: str, found: list[int], plural: bool) -> list[int]:
        """Of the sensors in one file, or of the files of one name, those that are this station's."""
        sensors = any(self.measurements[index].shares_file for index in found)
        if len(found) == 1 or (plural and not sensors):
            return found
        for evidence in (self.coded, self.named, self.recorders):
            if chosen := [index for index in found if row in evidence[index]]:
                return chosen
        timed = [index for index in found if self.intervals(row, index)]
        if len(timed) == 1:
            return timed
        titles = listing(self.measurements[index].title for index in found)
        remedy = "Use the header's code as its id." if sensors else "Give the folder as well."
        message = f"The file {text} of {self.sites.ids[row]} could be any of {titles}. {remedy}"
        self.result.ambiguous.append(message)
        self.result.notes[row] = message
        return []

    def by_name_and_header(self) -> None:
        reused = recorder_codes(self.measurements, self.named)
        self.suspect_codes = self._codes_of_too_many(reused)
        for index in self.free():
            measurement, named = self.measurements[index], self.named[index]
            coded = [] if measurement.code in reused or index in self.suspect_codes else self.coded[index]
            # A bare number in a header is more often a serial number than a station.
            if named and not re.search(r"[^\W\d]", measurement.station):
                coded = []
            rows = [row for row in named if row in coded] or [*named, *coded]
            if any(row in self.closed for row in rows):
                self.settled.add(index)
            elif named and coded and not set(named) & set(coded):
                self.mark_ambiguous(index, rows, "its name says one and its header another.")
            elif coded and not named and _is_named_as_another(measurement):
                self.mark_ambiguous(index, rows, "its header says so, but its name has another number.")
            elif len(rows) == 1 and not named and self._visits_others(index, rows[0]):
                continue
            elif rows:
                self.give(index, rows, "name" if named else "header code")

    def _codes_of_too_many(self, reused: set[str]) -> set[int]:
        """Files that only one code ties to a station, while as many stations lack a file.

        They may be repeats, or the recorder's code may never have been changed.
        """
        by_code: dict[str, list[int]] = defaultdict(list)
        for index in self.free():
            each = self.measurements[index]
            if self.coded[index] and not self.named[index] and each.code not in reused:
                by_code[each.code].append(index)
        served = self.closed.union(*self.named, *self.coded)
        lacking = len(self.ids) - len(served)
        return {index for same in by_code.values() if 0 < len(same) - 1 <= lacking for index in same}

    def _visits_others(self, index: int, row: int) -> bool:
        """Whether the times say that a recorder named after one station was carried on to others."""
        if self.span(row) is None:
            return False
        timed = self.intervals(row, index)
        return bool(self._part(row, index, shared=False)) if timed else bool(self._rows_at_its_time(index))

    def by_other_columns(self) -> None:
        columns = [NameIndex(column) for column in (self.sites.files, *self.sites.others) if any(column)]
        taken = self.closed | set(self.result.shares)
        for index in self.free():
            each = self.measurements[index]
            stem = names.without_times(each.name.rpartition("/")[2]).strip("-_. ")
            texts = [each.station] if each.shares_file else [stem, each.station]
            found = {
                row for column in columns for text in texts if len(text) > 1 for row in column.equal(text)
            }
            if len(found) == 1 and not found & taken and not any(map(self.span, found)):
                self.give(index, list(found), "name in another column")
            elif len(rows := self.recorders[index]) == 1 and rows[0] not in taken and not self.span(rows[0]):
                # Without times, a recorder identifies a station only if it stood at no other.
                self.give(index, rows, "instrument")

    def _rows_at_its_time(self, index: int) -> list[int]:
        measurement, (starts, ends, undated) = self.measurements[index], self.span_table.T
        near = (starts < (measurement.end or 0)) & (ends > (measurement.start or 0)) | (undated > 0)
        return [row for row in np.flatnonzero(near).tolist() if self.intervals(row, index)]

    def by_time(self) -> None:
        if not any(self.sites.spans):
            return
        taken = self.closed | set(self.result.shares)
        known = {self.sites.instruments[row] for rows in self.recorders for row in rows}
        wanted: dict[int, list[int]] = {}
        suitors: dict[int, list[int]] = defaultdict(list)
        for index in self.free():
            rows = [row for row in self._rows_at_its_time(index) if row not in taken]
            if known:
                rows = [
                    row for row in rows if row in self.recorders[index] or not self.sites.instruments[row]
                ]
            wanted[index] = rows
            for row in rows:
                suitors[row].append(index)
        for index, rows in wanted.items():
            contested = [row for row in rows if self._are_simultaneous(suitors[row])]
            if contested:
                cause = (
                    "other recorders ran at the same time, and no column called instrument tells them apart."
                )
                self.mark_ambiguous(index, contested, cause)
            elif any(len(self.intervals(row, index)) > 1 for row in rows):
                self.mark_ambiguous(
                    index, rows, "it covers several days, and the table has no column called date."
                )
            elif rows:
                self.give(index, rows, "time")

    def _are_simultaneous(self, indices: list[int]) -> bool:
        """Whether several measurements at a row's time cannot be consecutive files of one recorder."""
        each = sorted((self.measurements[index] for index in indices), key=lambda one: one.start or 0.0)
        return any(
            first.code != second.code or not -60 < (second.start or 0) - (first.end or 0) < 3600
            for first, second in zip(each, each[1:])
        )

    def by_position(self, stations: np.ndarray, positions: np.ndarray) -> None:
        placed = np.flatnonzero(np.isfinite(stations).all(axis=1))
        free = [index for index in self.free() if np.isfinite(positions[index]).all()]
        if not len(placed) or not free:
            return
        from scipy.spatial import cKDTree

        taken = self.closed | set(self.result.shares)
        distances, nearest = cKDTree(stations[placed]).query(positions[free], k=2)
        for index, (near, next_near), (place, _) in zip(free, distances, nearest):
            if near <= NEAR_METRES and next_near > max(3 * near, 10) and placed[place] not in taken:
                self.give(index, [int(placed[place])], "position")

    def by_number(self, marked_only: bool) -> None:
        """Numbers after a word such as "site" outrank times, whose zone is often wrong; bare ones do not."""
        numbers = NumberIndex(self.ids)
        taken = self.closed | set(self.result.shares)
        naming_is_shared = "name" in self.result.evidence.values()
        claims: dict[int, list[tuple[int, str]]] = defaultdict(list)
        for index in self.free():
            if self.measurements[index].shares_file:
                continue
            word, rows = numbers.find(self.measurements[index], naming_is_shared)
            if marked_only and not names.is_site_word(word):
                continue
            if len(rows) > 1 and not taken.issuperset(rows):
                self.mark_ambiguous(index, rows, "they have the same number.")
            elif len(rows) == 1 and rows[0] not in taken:
                claims[rows[0]].append((index, word))
        for row, found in claims.items():
            folders = {self.measurements[index].name.rpartition("/")[0] for index, _ in found}
            # Recorders count from 1 again each day, and another prefix is another line or survey.
            alike = len({word for _, word in found}) == 1 and (len(folders) == 1 or marked_only)
            for index, _ in found:
                if alike:
                    self.give(index, [row], "number")
                else:
                    self.mark_ambiguous(index, [row], "other files with its number are named otherwise.")

    def finish(self) -> Assignment:
        for index in sorted(self.suspect_codes - self.settled):
            self.mark_ambiguous(
                index, self.coded[index], "other files carry that code too, so it may be the recorder's."
            )
        placed = self.unresolved.union(self.result.evidence)
        self.result.unmatched = [index for index in range(len(self.measurements)) if index not in placed]
        return self.result


def _file_names(cell: str, files: FileIndex) -> list[str]:
    """The names in a cell. Commas and spaces separate them only where the whole is not a name."""
    found = []
    for text in filter(None, (part.strip(' "') for part in re.split(r"[;|\n]", cell))):
        parts = [part for part in re.split(r"[,\s]+", text) if part]
        several = len(parts) > 1 and not files.find(text)[0] and all(files.find(part)[0] for part in parts)
        found += parts if several else [text]
    return found
