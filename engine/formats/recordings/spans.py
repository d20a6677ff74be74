"""Start and end times in a station table, set beside the times of the recordings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone

from ...core.errors import InputError
from ...core.progress import Progress
from ..tables import Table
from ..tables.cells import is_blank, text_of
from ..tables.headers import key, split_header
from .headers import number, timestamp

DAY = 86_400.0
_COLUMNS = {
    "start": "start starttime startutc starttimeutc timestart startdatetime begin tstart from orainizio "
    "horainicio heuredebut startzeit waktumulai jammulai",
    "end": "end endtime endutc endtimeutc timeend enddatetime tend to until orafine horafin heurefin endzeit "
    "waktuselesai jamselesai",
    "date": "date acqdate acquisitiondate startdate surveydate day data fecha datum tanggal",
    "duration": "duration durata duracion duree dauer durasi",
    "timezone": "timezone tzone tz utcoffset",
}
_DATE = re.compile(r"\d{1,4}[-/. ](?:\d\d?|[A-Za-z]{3,9})[-/. ]\d{1,4}|(?:19|20)\d{6}")
_TIME = re.compile(
    r"(?i)(\d\d?)[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(z|utc|[-+]\d\d(?::?\d\d)?)?"
)


@dataclass(frozen=True)
class Span:
    """When a station was measured. `end` is None if the table does not say."""

    start: float
    end: float | None
    #: "date": seconds since 1970. "day": seconds since some midnight. "recording": since its first sample.
    counted_from: str = "date"

    def on_clock_of(self, start: float | None, end: float | None) -> list[tuple[float, float]]:
        """The times that this span may mean on a recording's clock: one for each day, if it has no date."""
        length = 300.0 if self.end is None else self.end - self.start
        if self.counted_from == "recording":
            origins = [start or 0.0]
        elif start is None or end is None:
            return []
        elif self.counted_from == "day":
            first = int(start // DAY) - 1
            origins = [day * DAY for day in range(first, min(int(end // DAY) + 2, first + 5))]
        else:
            origins = [0.0]
        return [(origin + self.start, origin + self.start + length) for origin in origins]


def find_column(table: Table, role: str, names: str = "") -> str | None:
    """The column for a role, also under the names that only field notes use."""
    wanted = names.split()
    own = (c for name in wanted for c in table.frame.columns if name in (key(c), split_header(c)[0]))
    return table.find(role) or next(own, None)


def _cells(table: Table, role: str) -> tuple[list[str], str]:
    column = find_column(table, role, _COLUMNS[role])
    if column is None:
        return [""] * len(table), ""
    return ["" if is_blank(cell) else text_of(cell) for cell in table.frame[column].tolist()], column


def _midnight(text: str, month_first: bool) -> float | None:
    found = _DATE.search(text)
    if not found:
        return None
    date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", found.group())
    if month_first:
        date = re.sub(r"^(\d\d?)([-/.])(\d\d?)", r"\3\2\1", date)
    return timestamp(f"{date} 0:0")


def _zone_seconds(zone: str, local: float) -> float:
    """How far a zone is ahead of UTC at a local time."""
    found = re.fullmatch(r"(?i)(?:z|utc|gmt)?\s*(?:([-+]?)(\d\d?)(?::?(\d\d))?)?", zone)
    if found:
        return (int(found[2] or 0) * 3600 + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)
    from zoneinfo import ZoneInfo

    try:
        moment = datetime.fromtimestamp(local, timezone.utc).replace(tzinfo=ZoneInfo(zone))
    except (KeyError, OSError) as error:
        raise ValueError(zone) from error
    return local - moment.timestamp()


def _moment(text: str, day: float | None, zone: str, ahead: float) -> float:
    found = _TIME.fullmatch(_DATE.sub("", text, count=1).strip(" T_,"))
    if not found or int(found[1]) > 24 or int(found[2]) > 59:
        raise ValueError(text)
    hour = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    local = (day or 0.0) + hour * 3600 + int(found[2]) * 60 + (number(found[3]) or 0.0)
    zone = found[5] or zone
    return local - (_zone_seconds(zone, local) if zone else ahead)


def _read(table: Table, month_first: bool, ahead: float) -> tuple[list[Span | None], list[int]]:
    (starts, start_column), (ends, _), (dates, _), (zones, _), (durations, duration_column) = (
        _cells(table, role) for role in ("start", "end", "date", "timezone", "duration")
    )
    plain = all(re.fullmatch(r"\d*\.?\d*", text) for text in starts + ends)
    relative = plain and (split_header(start_column)[1] in ("s", "sec", "seconds") or "0" in starts)
    seconds_each = 1 if split_header(duration_column)[1] in ("s", "sec", "seconds") else 60
    spans: list[Span | None] = []
    faults = []
    for row, (start, end, date, zone) in enumerate(zip(starts, ends, dates, zones)):
        day = _midnight(start, month_first) or _midnight(date, month_first)
        try:
            if not start or (_DATE.fullmatch(start) and not relative):
                spans.append(None)
                continue
            first = float(start) if relative else _moment(start, day, zone, ahead)
            last = None
            if end:
                last = (
                    float(end) if relative else _moment(end, _midnight(end, month_first) or day, zone, ahead)
                )
                last += DAY * (last < first and not relative and not _DATE.search(end))
            elif re.fullmatch(r"[\d.,]+( ?min)?", durations[row]):
                last = first + (number(durations[row]) or 0) * seconds_each
            if last is not None and last <= first:
                raise ValueError(end)
            spans.append(Span(first, last, "recording" if relative else "day" if day is None else "date"))
        except ValueError:
            spans.append(None)
            faults.append(row)
    return spans, faults


def read_spans(
    table: Table, recorded: Sequence[tuple[float, float]], hours_ahead: float, progress: Progress
) -> list[Span | None]:
    """Each row's span. The days on which there are recordings tell 4/5/2023 from 5/4/2023."""
    if not find_column(table, "start", _COLUMNS["start"]) or not recorded:
        return [None] * len(table)
    readings = [_read(table, month_first, hours_ahead * 3600) for month_first in (False, True)]
    days = {day for start, end in recorded for day in range(int(start // DAY), int(end // DAY) + 1)}
    hits = [sum(int(span.start // DAY) in days for span in spans if span) for spans, _ in readings]
    if hits[0] == hits[1] > 0 and readings[0][0] != readings[1][0]:
        differing = [(a, b) for a, b in zip(readings[0][0], readings[1][0]) if a and b and a != b]
        if any(int(b.start // DAY) in days for _, b in differing):
            raise InputError(
                "The station table's dates fit the recordings both day first and month first. "
                "Write them year first, as in 2023-05-04."
            )
    spans, faults = readings[hits[1] > hits[0]]
    if faults:
        ids = table.texts("id")
        progress.warn(
            f"The start or end time of {len(faults)} station(s), the first being {ids[faults[0]]}, is not "
            "understood and was not used. Write times as 2023-05-04 14:30, the end after the start, and any "
            "time zone as +02:00 or Europe/Rome."
        )
    return spans
