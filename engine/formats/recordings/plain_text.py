"""Plain text and CSV: one or three columns of samples, with a time column or a rate in the header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError
from .channels import Channel, Format, Request, Trace, axis_of, tidy_rate
from .columns import Layout, as_numbers, find_layout, read_columns, read_frames, require_layout
from .files import HEAD_BYTES, File
from .headers import decode, header_position, key_values, lookup, split_lines, timestamp
from .names import axis_in_name
from .sampling import PLAUSIBLE_RATES, stated_rate, time_unit
from .settings import ReadingSettings

_MIN_ROWS = 100
_TIME_NAME = re.compile(r"(t|s|secs?|seconds?|ms|.*time.*|tempo|tiempo|temps|zeit|waktu|utc|epoch)\b")
#: A column of one of these names makes the file a table of sites or a curve.
_TABLE_NAME = re.compile(
    r"(id|station|site|name|point|f0|a0|depth|easting|northing|elevation|f|freq\w*|period|h/?v\w*|thickness|val)\b"
)


@dataclass(frozen=True)
class _Clock:
    """The columns that contain each row's time."""

    columns: tuple[int, ...]
    #: Seconds per unit of a numeric column; None for dates and times of day.
    unit: float | None
    #: Whether seconds were taken for want of a unit.
    assumed: bool = False

    def seconds(self, cells: Sequence[Any], decimal: str) -> np.ndarray:
        """The times of these columns, given as pandas series."""
        import pandas as pd

        if self.unit is not None:
            return as_numbers(cells[0], decimal) * self.unit
        text = cells[0].astype(str) if len(cells) == 1 else cells[0].astype(str) + " " + cells[1].astype(str)
        pattern = r"^(.*?)[T ]?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)(?:Z|([-+]\d\d):?(\d\d))?\s*$"
        parts = text.str.replace(",", ".", regex=False).str.extract(pattern)
        days = {day: timestamp(f"{day} 0:0") if day else 0.0 for day in parts[0].dropna().unique()}
        hours, minutes, seconds, zone, zone_minutes = (pd.to_numeric(parts[at]) for at in range(1, 6))
        ahead = (zone * 3600 + np.sign(zone) * zone_minutes * 60).fillna(0)
        total = pd.to_numeric(parts[0].map(days)) + hours * 3600 + minutes * 60 + seconds - ahead
        return total.to_numpy(dtype=float)

    def of_rows(self, rows: list[list[str]], decimal: str) -> np.ndarray:
        import pandas as pd

        return self.seconds([pd.Series([row[at] for row in rows]) for at in self.columns], decimal)


def _names(layout: Layout) -> list[str]:
    """The column names, or empty texts. A line of units may come between them and the samples."""
    lines = [line.strip().lstrip("#%/ \t") for line in layout.header if line.strip()]
    for line in reversed(lines[-3:]):
        if layout.delimiter is None:
            line = re.sub(r" +(?=[(\[])", "", re.sub(r"(?i)^columns?\s*[:=]", "", line))
        for names in (layout.split(line), line.split("\t"), line.split(","), line.split()):
            if ":" in layout.rows[0][min(1, layout.width - 1)] and len(names) == layout.width - 1:
                names = ["date", *names]
            named = any(axis_of(name) or _TABLE_NAME.match(name.lower()) for name in names)
            timed = any(_TIME_NAME.match(name.lower()) for name in names)
            if len(names) == layout.width and (named or timed) and not re.search("[:=]", line):
                return [name.strip() for name in names]
    return [""] * layout.width


def is_plain_text(head: bytes) -> bool:
    layout = find_layout(head)
    if layout is None or len(layout.rows) < _MIN_ROWS or layout.width > 16:
        return False
    if any(_TABLE_NAME.match(name.lower()) for name in _names(layout)):
        return False
    return not any(re.match(r"(?i)\s*(ncols|DSAA)\b", line) for line in layout.header)


def _find_clock(layout: Layout, names: list[str]) -> tuple[_Clock | None, set[int]]:
    """The clock, if there is one, and every column that contains times or row numbers rather than samples."""
    first = layout.rows[0]
    dated = [at for at, cell in enumerate(first) if re.search(r":|\d[-/.]\d+[-/.]\d", cell)]
    if any(":" in first[at] for at in dated):
        return _Clock(tuple(dated[:2]), None), set(dated)
    clock, counters = None, set(dated)
    for at in range(layout.width if layout.width > 1 else 0):
        if at >= min(2, layout.width - 1) and not _TIME_NAME.match(names[at].lower().replace("_", " ")):
            continue
        steps = np.diff(_Clock((at,), 1.0).of_rows(layout.rows, layout.decimal))
        steps = steps[np.isfinite(steps)]
        name = names[at].lower().replace("_", " ")
        if not len(steps) or (steps < 0).any() or not steps.any() or axis_of(name) in tuple("znexy"):
            continue
        counters.add(at)
        unit = time_unit(names[at])
        # Whole numbers with no unit may count rows or milliseconds.
        if clock is None and (unit or (steps != np.round(steps)).any()):
            clock = _Clock((at,), unit or 1.0, assumed=not unit)
    return clock, counters


def _rate_and_breaks(times: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean rate between jumps of the clock, and the rows that follow a jump."""
    steps = np.diff(times)
    forward = steps[steps > 0]
    if not len(forward):
        raise InputError("its time column does not advance. Export it again with more decimals.")
    # Rounded times step unevenly, by up to twice the usual step.
    usual = float(np.median(forward))
    uneven = np.mean(np.abs(steps - usual) > 0.25 * usual) > 0.02
    regular = (steps >= 0) & (steps <= (2.5 if uneven else 1.5) * usual)
    total = float(steps[regular].sum())
    rate = int(regular.sum()) / total
    return tidy_rate(rate, min(max(usual / total, 1e-4), 2e-3)), np.flatnonzero(~regular) + 1


def _last_time(file: File, layout: Layout, clock: _Clock) -> float | None:
    if layout.encoding == "utf-16":
        return None
    with file.open() as stream:
        stream.seek(max(0, file.size - 2048))
        rows = [layout.split(line) for line in split_lines(decode(stream.read(2048)))[1:]]
    times = clock.of_rows([row for row in rows if len(row) == layout.width] or layout.rows, layout.decimal)
    return float(np.nanmax(times)) if np.isfinite(times).any() else None


def _one_sensor(columns: list[int], axes: dict[int, str], names: list[str]) -> list[int]:
    """Where several columns have one direction, those of velocity. Otherwise the user must choose."""
    for chosen in (columns, [at for at in columns if "vel" in names[at].lower()]):
        named = [axes[at] for at in chosen if axes[at]]
        if len(set(named)) == len(named) and (chosen is columns or len(named) == 3):
            return chosen
    raise InputError(
        f"several of its columns ({', '.join(names[at] for at in columns)}) have the same direction. "
        "Keep only the three of one sensor, named N, E and Z."
    )


def describe(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    layout = require_layout(head, 1)
    names, header = _names(layout), key_values(layout.header)
    clock, counters = _find_clock(layout, names)
    columns = [at for at in range(layout.width) if at not in counters]
    axes = {at: axis_of(names[at]) for at in columns}
    if len(columns) == 1 and not axes[columns[0]]:
        axes[columns[0]] = axis_of(lookup(header, "(channel|component)$")) or axis_in_name(file.name)
    if sum(axis in tuple("znexy") for axis in axes.values()) >= 3:
        columns = [at for at in columns if axes[at] in tuple("znexy")]
    elif sum(map(bool, axes.values())) >= 3:
        columns = [at for at in columns if axes[at]]
    rate = stated_rate(layout.header) or settings.text_sampling_rate
    if len(columns) < 3 and not any(axes.values()):
        return []  # some other list of numbers
    columns = _one_sensor(columns, axes, names)
    start, duration = timestamp(lookup(header, "start|date")), None
    if clock:
        times = clock.of_rows(layout.rows, layout.decimal)
        rate, first = _rate_and_breaks(times)[0], float(np.nanmin(times))
        if clock.assumed and not PLAUSIBLE_RATES[0] <= rate <= PLAUSIBLE_RATES[1]:
            raise InputError(
                f"its times, if they are seconds, give a sampling rate of {rate:.3g} Hz. "
                "Name the time column's unit, as in time (ms)."
            )
        last = _last_time(file, layout, clock)
        duration = last - first + 1 / rate if last is not None and last > first else None
        start = first if 1e8 < first < 7e9 else start
    if not rate:
        raise InputError(
            "it has neither a time column in seconds nor a plausible sampling rate in its header. "
            "Give the rate in the setting text_sampling_rate."
        )
    return [
        Channel(
            file,
            FORMAT.name,
            str(at),
            names[at] or f"column {at + 1}",
            axes[at],
            rate,
            start,
            duration,
            station=lookup(header, r"(station|site|sta)([ _](code|name|id))?$"),
            position=header_position(header),
        )
        for at in columns
    ]


def read(request: Request) -> dict[str, list[Trace]]:
    layout = require_layout(request.file.read(HEAD_BYTES), 1)
    clock, _ = _find_clock(layout, _names(layout))
    if clock is None:
        return read_columns(request, layout, None)
    columns = [int(channel.key) for channel in request.channels]
    clock_parts = []
    parts: dict[int, list[Trace]] = {at: [] for at in columns}
    for frame in read_frames(request.file, layout, [*clock.columns, *columns]):
        clock_parts.append(clock.seconds([frame[at] for at in clock.columns], layout.decimal))
        for at in columns:
            parts[at].append(Trace.of(0.0, 1.0, as_numbers(frame[at], layout.decimal)))
    times = np.concatenate(clock_parts)
    del clock_parts
    if clock.unit is None:
        times[1:] += 86_400 * np.cumsum(np.diff(times) < -86_000)  # a time of day passes midnight
    rate, breaks = _rate_and_breaks(times)
    if len(breaks) > 0.05 * len(times):
        raise InputError("its time column is unevenly spaced. Resample it to a constant rate.")
    stated = stated_rate(layout.header)
    if stated and abs(stated / rate - 1) > 0.01:
        raise InputError(
            f"its header says {stated:g} Hz but its time column says {rate:g} Hz. "
            "Correct the header, or name the time column's unit, as in time (ms)."
        )
    shift = (request.channels[0].start or 0.0) - float(np.nanmin(times[: len(layout.rows)]))
    traces = {}
    for at in columns:
        pieces = parts.pop(at)
        samples = np.concatenate([part.samples + np.float32(part.bias - pieces[0].bias) for part in pieces])
        traces[str(at)] = [
            Trace(float(times[first]) + shift, rate, stretch)
            for first, stretch in zip([0, *breaks], np.split(samples, breaks))
            if np.isfinite(times[first])
        ]
    return traces


FORMAT = Format("text", is_plain_text, describe, read)
