"""Resonance frequencies as people note them: 0.72, "flat", "<0.1", "0.9/2.0"."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ..catalogue.ranges import PLAUSIBLE
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from .tables import Table
from .tables import vocabulary as known
from .tables.cells import Ambiguous, is_blank, looks_numeric, text_of
from .tables.headers import SYNONYMS, VAGUE, key, parse_header, words_of

_FLAT = {
    *("flat", "flatcurve", "nopeak", "piatto", "piatta", "nessunpicco", "plano", "plana", "sinpico"),
    *("plat", "plate", "pasdepic", "flach", "keinpeak", "datar", "tidakadapuncak"),
}
_UNCLEAR = {"unclear", "incerto", "incierto", "incertain", "unklar", "tidakjelas"}
_SEVERAL = re.compile(r"\s*[/;&|]\s*|,\s+|\s+(?:and|e|y|et|und|dan)\s+")
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-)\s*")
_PERIOD_WORDS = {*SYNONYMS["period"].split(), "t", "t1", "tg", "ts", "tp", "per", "periyot"}
_NOT_THE_PEAK = known.SPREAD | known.LIMIT | known.EQUIPMENT | known.SECOND_PEAK
_NOT_THE_PEAK |= known.words("range override manual amplitude amp a0 ratio file quality second windows id no")
#: By how much a table's period and its f0 may differ through rounding.
_ROUNDING = 0.15


@dataclass(frozen=True)
class NotedPeaks:
    """One row's peaks, lowest first. `status` is None where nothing is noted."""

    status: str | None = None
    frequencies: tuple[float, ...] = ()
    amplitudes: tuple[float, ...] = ()
    note: str = ""
    faulty: bool = False
    #: In Hz, from a cell such as 1.2 ± 0.1.
    std: float = math.nan


def peak_column(table: Table, as_periods: bool = False) -> tuple[str | None, str]:
    """The column of the peaks, and whether it contains `f0` or `period`."""
    role = frequency_role(table)
    column = table.find(role)
    if column is None:
        return None, role
    if not table.mapped(role):
        _refuse_rivals(table, column, role)
    units = (table.meaning(column, kind).unit for kind in ("f0", "period"))
    if unit := next(filter(None, units), None):
        return column, "period" if unit.dimension == "time" else "f0"
    name, words = parse_header(column).name, words_of(column)
    if (
        as_periods
        or role == "period"
        or name in _PERIOD_WORDS
        or (words & _PERIOD_WORDS and ("f0" not in words or "period" in words))
    ):
        return column, "period"
    if name.startswith("t") and not re.search("f0|fre|hz", name):
        raise InputError(
            f"{table.source}: {column!r} is named as f0, but a T is usually a period. To say which it is, "
            f"{table.how_to_name(('period', column), ('f0 (Hz)', column))}."
        )
    return column, "f0"


def frequency_role(table: Table) -> str:
    if table.mapped("f0") or table.mapped("period"):
        return "f0" if table.mapped("f0") else "period"
    period = None if table.has("f0") else table.find("period")
    # A column called Period may as well say Quaternary.
    return (
        "period" if period and (table.has_numbers(period) or parse_header(period).name not in VAGUE) else "f0"
    )


def _refuse_rivals(table: Table, column: str, role: str) -> None:
    """A plain Frequency may be the sampling rate, or the sensor's."""
    if parse_header(column).name not in VAGUE:
        return
    for kind in ("f0", "period"):
        for rival in table.similar(kind):
            if rival == column or words_of(rival) & _NOT_THE_PEAK or not table.has_numbers(rival):
                continue
            if rival in table.matches("a0") or table.column_texts(rival) == table.column_texts(column):
                continue
            if kind == role or _disagreeing(table, column, rival).mean() > 0.5:
                raise table.rivalry(role, column, rival, kind)
    if len(table) > 3 and len(set(table.column_texts(column))) == 1 and table.has_numbers(column):
        raise InputError(
            f"{table.source}: {column!r} is the same in every row, like a setting of the instrument. To say "
            f"whether it is the peak, {table.how_to_name((role, column), ('ignore', column))}."
        )


def _refuse_rival_amplitudes(table: Table, peak: str, column: str | None) -> None:
    if column is None or table.mapped("a0") or parse_header(column).name not in VAGUE:
        return
    for rival in table.free_columns():
        words, plain = words_of(rival), not parse_header(rival).units
        about = words & {"hv", "hvsr"} and words & {"peak", "max", "ratio"} and not words & known.SPREAD
        if about and plain and rival not in (peak, column) and table.has_numbers(rival):
            raise table.rivalry("a0", column, rival)


def _disagreeing(table: Table, column: str, other: str) -> np.ndarray:
    """Where two columns are not each other's inverse."""
    quiet = Progress(on_warning=lambda message: None)
    pair = replace(table, readings={}, roles=[("first", column), ("second", other)])
    return np.abs(pair.numbers("first", quiet) * pair.numbers("second", quiet) - 1) > _ROUNDING


def read_peaks(table: Table, as_periods: bool, progress: Progress) -> list[NotedPeaks]:
    """The peaks of each row, from the f0 (or period) and a0 columns. Faulty cells are named."""
    (column, role), amplitude_column = peak_column(table, as_periods), table.find("a0")
    if column is None:
        return [NotedPeaks()] * len(table)
    _refuse_rival_amplitudes(table, column, amplitude_column)
    decimal, cells = table.decimal(column), table.cells(column, role)
    cells = _with_periods(table, column, cells, progress) if role == "f0" else cells
    amplitude_decimal = table.decimal(amplitude_column) if amplitude_column else ""
    amplitude_cells = table.cells(amplitude_column, "a0") if amplitude_column else [None] * len(table)
    peaks = []
    for row, (cell, comment) in enumerate(zip(cells, table.texts("comment"))):
        text = text_of(cell)
        value, *errors = _PLUS_MINUS.split(cell, maxsplit=1) if isinstance(cell, str) else [cell]
        try:
            values = _several(table, value, column, decimal, role)
            spreads = [table.number(error, column, decimal, role) for error in errors]
        except Ambiguous:
            raise table.ambiguity(row, column) from None
        except ValueError:
            peaks.append(_in_words(text))
            continue
        if not values:
            peaks.append(NotedPeaks("flat") if key(comment) in _FLAT else NotedPeaks())
            continue
        frequencies = [1 / value if role == "period" and value else value for value in values]
        if any(map(PLAUSIBLE["f0"].excludes, frequencies)):
            peaks.append(_no_resonance(text))
            continue
        try:
            amplitudes = _several(
                table, amplitude_cells[row], amplitude_column or "", amplitude_decimal, "a0"
            )
        except ValueError:
            amplitudes = [math.nan] * (len(values) + 1)
        noted = _paired(frequencies, amplitudes, text, text_of(amplitude_cells[row]))
        if spreads and len(frequencies) == 1:
            noted = replace(noted, std=spreads[0] * (frequencies[0] ** 2 if role == "period" else 1))
        peaks.append(noted)
    return _reported(table, column, role, cells, peaks, progress)


def _with_periods(table: Table, column: str, cells: list[object], progress: Progress) -> list[object]:
    """A column of periods beside f0 must agree with it, and fills its blanks."""
    period = None if table.mapped("f0") else next(iter(table.matches("period")), None)
    if period is None or period == column or not table.has_numbers(period):
        return cells
    wrong, vague = _disagreeing(table, column, period), parse_header(period).name in VAGUE
    if not vague and wrong.sum() > sum(not is_blank(cell) for cell in cells) / 2:
        raise table.rivalry("f0", column, period, "period")
    if wrong.any():
        progress.warn(
            f"{table.source}: in {listing([table.rows[row] for row in np.flatnonzero(wrong)], 'row')}, "
            f"{period!r} is not the inverse of {column!r}, which is used. To use the periods, "
            f"{table.how_to_name(('period', period))}."
        )
    if vague or not any(is_blank(cell) and text for cell, text in zip(cells, table.column_texts(period))):
        return cells
    periods = table.numbers_of(table.cells(period, "period"), period, "period", progress)
    table.note(period, "period", conversion="f0 = 1/T where f0 is blank")
    return [f"{1 / own:.9e} Hz" if is_blank(cell) and own > 0 else cell for cell, own in zip(cells, periods)]


def _no_resonance(text: str) -> NotedPeaks:
    return NotedPeaks("unclear", note=f"f0 is given as {text}, which is no resonance.", faulty=True)


def _reported(
    table: Table, column: str, role: str, cells: list[object], peaks: list[NotedPeaks], progress: Progress
) -> list[NotedPeaks]:
    f0 = np.array([peak.frequencies[0] if peak.frequencies else math.nan for peak in peaks])
    table.note_numbers(column, role, f0, cells)
    if role == "period":
        scaled = table.readings[column].conversion
        table.note(column, role, conversion=f"{scaled}, then " * bool(scaled) + "f0 = 1/T")
    faulty = [row for row, peak in enumerate(peaks) if peak.faulty]
    table.complain(faulty, column, str(PLAUSIBLE["f0"]), progress)
    for row in np.flatnonzero(np.isnan(table.plausible("f0", f0, progress, column)) & np.isfinite(f0)):
        peaks[row] = _no_resonance(text_of(cells[row]))
    if remarked := [table.rows[row] for row, peak in enumerate(peaks) if peak.note and not peak.faulty]:
        progress.warn(
            f"{table.source}: {listing(remarked, 'row')} give several peaks, a bound or an unusable "
            "amplitude. The lowest peak is f0 and a bound is not mapped; each station's note says what was "
            "done."
        )
    return peaks


def _several(table: Table, cell: object, column: str, decimal: str, role: str) -> list[float]:
    if is_blank(cell):
        return []
    parts = _SEVERAL.split(cell) if isinstance(cell, str) and not looks_numeric(cell) else [cell]
    return [table.number(part, column, decimal, role) for part in parts if not is_blank(part)]


def _in_words(text: str) -> NotedPeaks:
    if key(text) in _FLAT:
        return NotedPeaks("flat")
    if key(text) in _UNCLEAR:
        return NotedPeaks("unclear")
    if text[0] in "<>≤≥":
        return NotedPeaks("unclear", note=f"f0 is given only as a bound, {text}.")
    return NotedPeaks("unclear", note=f"f0 is given as {text!r}, which is no frequency.", faulty=True)


def _paired(frequencies: list[float], amplitudes: list[float], text: str, amplitude_text: str) -> NotedPeaks:
    notes = [f"Peaks are given as {text}; the lowest is f0."] if len(frequencies) > 1 else []
    if len(amplitudes) != len(frequencies):
        if amplitudes:
            notes.append(f"The amplitude {amplitude_text!r} cannot be assigned to a peak, and is not used.")
        amplitudes = [math.nan] * len(frequencies)
    ordered = sorted(zip(frequencies, amplitudes))
    return NotedPeaks(
        "peak", tuple(pair[0] for pair in ordered), tuple(pair[1] for pair in ordered), " ".join(notes)
    )
