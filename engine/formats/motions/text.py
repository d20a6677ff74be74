"""Accelerograms as text: PEER, ESM and ITACA, K-NET and KiK-net, SHAKE cards, and plain columns.

Each is a header and then numbers. They differ in how the header states the step, the count and the unit.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ..recordings.channels import axis_of
from ..recordings.headers import key_values, lookup, number, split_lines
from .record import NoMotion, RawRecord, units_in

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
_VALUE = rf"[\s:=\",]*({_NUMBER})"
_STEP = re.compile(
    r"(?<![a-z])(?:dt|delta[ _]?t|time[ _](?:step|increment|interval)|sampl\w+[ _](?:interval|period))"
    rf"(?:_s|\s*[(\[](s|sec|secs|seconds|ms)[)\]])?{_VALUE}\s*(ms\b)?"
)
_RATE = re.compile(rf"sampl\w+[ _](?:rate|freq\w*)(?:_hz|\s*[(\[](?:hz|sps)[)\]])?{_VALUE}")
_COUNT = re.compile(r"(?:npts|ndata|(?:no\.?|number)(?: of)? (?:points|data|values|samples))[\s:=\",]*(\d+)")
_PEAK = re.compile(r"peak|pga|\bmax")
_TIME = re.compile(r"\W*(?:t|time|tempo|tiempo|temps|zeit|waktu)(?![a-z])")
_OTHER_QUANTITY = re.compile(r"\b(?:velocity|displacement) time[ -](?:history|series)")
_OTHER_COLUMN = re.compile(r"\W*(?:vel|disp|spost|desplaz)")
_HEADER_LINES = 200
_MINIMUM_SAMPLES = 16


def read_text(text: str) -> list[RawRecord]:
    lines = [line.strip().lower() for line in split_lines(text.rstrip("\0\x1a \r\n"))]
    start = _first_data_line(lines)
    header = [line[:500] for line in lines[:start] if line]
    keys = key_values(header)
    _refuse_other_quantities(header, keys)
    rows = _rows(lines, start)
    if header and header[0].startswith("origin time") and any(line.startswith("dir.") for line in header):
        return [_knet(header, rows)]
    step, count = _stated_step_and_count(header)
    if bare := _bare_header(rows):
        rows, step, count = bare
    records = _records(header, rows, step, count)
    if count is not None and len(records[0].samples) < count:
        raise InputError(
            f"it is truncated: {len(records[0].samples):,} of the {count:,} samples that its header "
            "declares. Download it again."
        )
    # SHAKE's last card is filled with zeros, and an old PEER file may have a line too many.
    if count is not None and len(records[0].samples) > count + 16 and records[0].samples[count:].any():
        raise InputError(
            f"it has {len(records[0].samples):,} samples where its header declares {count:,}. Keep one "
            "acceleration series in a file, and correct the header."
        )
    vertical = _is_vertical(header, keys)
    return [
        replace(
            record,
            samples=record.samples[:count],
            unit=record.unit or _stated_unit(header, record.samples),
            vertical=record.vertical or vertical,
        )
        for record in records
    ]


def _numbers(line: str) -> list[str]:
    """The line's cells. In fixed-width columns a minus sign may touch the number before it."""
    line = line.replace('"', " ")
    if "." not in line and re.search(r"\d[;\s]+[-+]?\d", line):
        line = line.replace(",", ".")
    return re.sub(r"(?<=[\d.])-", " -", re.sub(r"(?<=[\d.])d", "e", re.sub("[,;]", " ", line))).split()


def _is_numeric(line: str) -> bool:
    cells = _numbers(line[:2000])
    return bool(cells) and all(re.fullmatch(_NUMBER, cell) for cell in cells)


def _starts_as_samples(line: str, width: int) -> bool:
    cells = _numbers(line[:2000])
    return len(cells) == width and bool(re.fullmatch(_NUMBER, cells[0])) and "npts" not in line


def _first_data_line(lines: list[str]) -> int:
    """A header may have a line of numbers, but not three together."""
    filled = [at for at, line in enumerate(lines[: 2 * _HEADER_LINES]) if line]
    numeric = [_is_numeric(lines[at]) for at in filled]
    for place in range(len(filled) - 2):
        if all(numeric[place : place + 3]):
            # A damaged line among the first samples must not turn those before it into the header.
            width = len(_numbers(lines[filled[place]]))
            earlier = [at for at in filled[max(place - 3, 0) : place] if _starts_as_samples(lines[at], width)]
            return earlier[0] if earlier else filled[place]
    if _stated_step_and_count([line[:500] for line in lines[:_HEADER_LINES]])[1] is not None or (
        lines[0].startswith(("origin time", "event_name", "peer "))
    ):
        raise InputError("it has a header but no samples. Download it again.")
    raise NoMotion("it has no columns of numbers")


def _rows(lines: list[str], start: int) -> list[list[float]]:
    rows = []
    for at, line in enumerate(lines[start:], start + 1):
        if line and not line.startswith(("#", "*** end", "end")):
            try:
                rows.append([float(cell) for cell in _numbers(line)])
            except ValueError:
                rest = [line for line in lines[start : start + 1000] if line]
                if sum(map(_is_numeric, rest)) < 0.9 * len(rest) - 2 and "npts" not in "".join(lines[:start]):
                    raise NoMotion("it is text with some numbers, not a series") from None
                raise InputError(
                    f"line {at} has {line[:40]!r} among the samples. Correct it, or download the file again."
                ) from None
    return [row for row in rows if row]


def _refuse_other_quantities(header: list[str], keys: dict[str, str]) -> None:
    kind = keys.get("data_type", "acceleration")
    if not kind.startswith("acc") or "spectr" in kind:
        raise NoMotion(f"it contains {kind[:60]}, not acceleration")
    if found := next(filter(None, map(_OTHER_QUANTITY.search, header)), None):
        raise NoMotion(f"it contains a {found[0]}, not acceleration")
    if header and re.match(r"\W*(?:period|freq)(?!\S*\s*(?:\(\w+\))?\s*[:=])", header[-1]):
        raise NoMotion("it is a spectrum, not an accelerogram")


def _knet(header: list[str], rows: list[list[float]]) -> RawRecord:
    """Counts with an offset, and a scale factor such as 3923(gal)/8224838."""
    fields = {line[:18].strip(): line[18:].strip() for line in header}
    scale = re.fullmatch(r"([\d.]+)\(gal\)/([\d.]+)", fields.get("scale factor", ""))
    rate, duration = number(lookup(fields, "sampling freq")), number(lookup(fields, "duration time"))
    gal, counts = (number(scale[1]), number(scale[2])) if scale else (None, None)
    if not (gal and counts and rate and duration):
        raise InputError("its header lacks the scale factor, the rate or the duration. Download it again.")
    samples = np.concatenate(rows)
    if len(samples) < (duration - 1) * rate:
        raise InputError(f"it is truncated: {len(samples) / rate:g} of {duration:g} s. Download it again.")
    vertical = fields.get("dir.") in ("u-d", "3", "6")
    return RawRecord((samples - samples.mean()) * gal / counts, 1 / rate, "cm/s2", vertical=vertical)


def _stated_step_and_count(header: list[str]) -> tuple[float | None, int | None]:
    text = "\n".join(header)
    if old_peer := re.search(rf"^(\d+)[ ,]+({_NUMBER})[ ,]+npts", text, re.MULTILINE):
        return float(old_peer[2].replace("d", "e")), int(old_peer[1])
    text = re.sub(r"(?<=[\s:=]\d),(?=\d)", ".", text)
    step, rate, count = _STEP.search(text), _RATE.search(text), _COUNT.search(text)
    seconds = None
    if step:
        seconds = float(step[2].replace("d", "e")) / (1000 if "ms" in (step[1], step[3]) else 1)
    elif rate and (hertz := number(rate[1])):
        seconds = 1 / hertz
    return seconds, int(count[1]) if count else None


def _bare_header(rows: list[list[float]]) -> tuple[list[list[float]], float, int] | None:
    """The samples, step and count, if the numbers start with the count and the step, as DEEPSOIL's do."""
    lines = 1 if len(rows[0]) == 2 else 2
    stated, rest = [value for row in rows[:lines] for value in row], rows[lines:]
    if len(stated) == 2 and 0 < stated[1] < 1 and stated[0] in (len(rest), sum(map(len, rest))):
        return rest, stated[1], int(stated[0])
    return None


def _stated_unit(header: list[str], samples: np.ndarray) -> str:
    """The unit of a stated peak counts only if the samples have that peak."""
    plain = set().union(*(units_in(line) for line in header if not _PEAK.search(line)))
    if not plain:
        peak = np.abs(samples).max()
        for line in filter(_PEAK.search, header):
            if any(abs(abs(number(text) or 0) - peak) <= 0.02 * peak for text in re.findall(_NUMBER, line)):
                plain |= units_in(line, of_a_value=True)
    return plain.pop() if len(plain) == 1 else ""


def _is_vertical(header: list[str], keys: dict[str, str]) -> bool:
    if "stream" in keys:
        return axis_of(keys["stream"]) == "z"
    is_peer = len(header) == 4 and "npts" in header[3]
    return is_peer and axis_of(re.sub(r"\(.*?\)", "", header[1]).split(",")[-1].strip()) == "z"


def _column_names(header: list[str], width: int) -> list[str]:
    """From the header's last line, or its last two if one is a row of units."""

    def cells(line: str) -> list[str]:
        line = line.lstrip("#% ")
        marked = re.split(r"[,;\t]", line)
        found = marked if len(marked) == width else re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
        return [cell.strip(' "') for cell in found] if line and len(found) == width else []

    last, before = (cells(line) for line in [*header[::-1], "", ""][:2])
    if last and before and _TIME.match(before[0]) and not _TIME.match(last[0]):
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(before, last)]
    return last if last and not re.search("[:=]|npts", header[-1]) else [""] * width


def _records(
    header: list[str], rows: list[list[float]], step: float | None, count: int | None
) -> list[RawRecord]:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if sum(map(len, rows)) < _MINIMUM_SAMPLES:
        raise NoMotion("it has too few numbers for an accelerogram")
    are_cards = count is not None and count > 2 * len(rows)
    names = [""] * width if are_cards and width > 3 else _column_names(header, width)
    if time := next((at for at, name in enumerate(names) if _TIME.match(name)), 0):
        # The time goes first. An unnamed column before it numbers the rows.
        order = [time, *(at for at in range(width) if at > time or (at < time and names[at]))]
        names, width = [names[at] for at in order], len(order)
        rows = [[row[at] for at in order if at < len(row)] or row for row in rows]
    first = np.array([row[0] for row in rows])
    if width > 1 and (
        _TIME.match(names[0]) or (len(rows) >= _MINIMUM_SAMPLES and (np.diff(first) > 0).all())
    ):
        if (short := next((at for at, row in enumerate(rows, 1) if len(row) != width), None)) is not None:
            raise InputError(
                f"row {short} of its samples does not have {width} values. Correct or remove it."
            )
        return _columns(names[1:], np.array(rows)[:, 1:], _step_of(first, names[0], step))
    if width == 1:
        if (long := next((at for at, row in enumerate(rows, 1) if len(row) > 1), None)) is not None:
            raise InputError(f"row {long} of its samples has more than one value. Correct or remove it.")
        return _columns(names, first[:, None], step)
    if count is None and all(names) and re.search("[,;\t]", header[-1]) and not units_in(header[-1]):
        raise NoMotion("it is a table with no column of time")
    if [row[-1] for row in rows] == list(range(1, len(rows) + 1)):  # numbered cards
        rows = [row[:-1] for row in rows]
    elif count == len(rows) or (count is None and (width < 4 or (all(names) and units_in(names[0])))):
        raise InputError(
            f"it has {width} columns, and the first is not the time. Keep time and acceleration, or "
            "acceleration alone."
        )
    if len(set(map(len, rows[:-1]))) > 1:
        raise InputError("its lines have different numbers of samples. Correct it, or download it again.")
    return [RawRecord(np.concatenate(rows), step)]


def _step_of(times: np.ndarray, name: str, stated: float | None) -> float | None:
    steps = np.diff(times)
    if not _TIME.match(name) and times[0] in (0, 1) and (steps == 1).all():  # sample numbers
        return stated
    step = (times[-1] - times[0]) / len(steps)
    # Times are often printed with too few digits.
    uneven = (
        ~(np.abs(steps - step) <= 0.4 * step)
        | (np.abs(times - times[0] - step * np.arange(len(times))) > step)[1:]
    )
    if uneven.any():
        raise InputError(
            f"its times are not evenly spaced, from {times[np.argmax(uneven)]:g} on. Resample it at one step."
        )
    return float(f"{step:.9g}") / (1000 if re.search(r"[(\[_ ]ms(?:ec)?\b", name) else 1)


def _columns(names: list[str], values: np.ndarray, step: float | None) -> list[RawRecord]:
    if len(names) > 1 and not all(names):
        raise InputError(
            f"it has {len(names)} unnamed columns after the time. Head them, as in time (s), acceleration "
            "(g), or keep one."
        )
    records = [
        RawRecord(samples, step, "".join(units) if len(units) == 1 else "", name, axis_of(name) == "z")
        for name, samples, units in zip(names, values.T, map(units_in, names))
        if not _OTHER_COLUMN.match(name)
    ]
    if not records:
        raise NoMotion(f"it contains {names[0][:40]}, not acceleration")
    return records
