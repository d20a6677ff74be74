"""Resonance frequencies as people note them: 0.72, "flat", "<0.1", "0.9/2.0"."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

from .tables import Table
from .tables.cells import Ambiguous, is_blank, looks_numeric, text_of
from .tables.headers import UNITS, key

_FLAT = {
    *("flat", "flatcurve", "nopeak", "piatto", "piatta", "nessunpicco", "plano", "plana", "sinpico"),
    *("plat", "plate", "pasdepic", "flach", "keinpeak", "datar", "tidakadapuncak"),
}
_UNCLEAR = {"unclear", "incerto", "incierto", "incertain", "unklar", "tidakjelas"}
_SEVERAL = re.compile(r"\s*[/;&|]\s*|,\s+|\s+(?:and|e|y|et|und|dan)\s+")
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-)\s*")
#: No site resonates outside this range, so a value beyond it is a code such as 0, -999 or 9999.
LOWEST_F0, HIGHEST_F0 = 0.01, 200.0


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


def read_peaks(table: Table, as_periods: bool) -> list[NotedPeaks]:
    """The peaks of each row, from the f0 (or period) and a0 columns."""
    role = frequency_role(table)
    column, amplitude_column = table.find(role), table.find("a0")
    if column is None:
        return [NotedPeaks()] * len(table)
    dimension = UNITS.get(table.unit(role), ("",))[0]
    periods = dimension == "time" or (dimension != "frequency" and (as_periods or role == "period"))
    decimal = table.decimal(column)
    amplitude_decimal = table.decimal(amplitude_column) if amplitude_column else ""
    amplitude_cells = table.frame[amplitude_column].tolist() if amplitude_column else [None] * len(table)
    peaks = []
    for row, (cell, comment) in enumerate(zip(table.frame[column].tolist(), table.texts("comment"))):
        text = text_of(cell)
        value, *errors = _PLUS_MINUS.split(cell, maxsplit=1) if isinstance(cell, str) else [cell]
        quantity = "period" if periods else "f0"
        try:
            values = _several(table, value, column, decimal, quantity)
            spreads = [table.number(error, column, decimal, quantity) for error in errors]
        except Ambiguous:
            raise table.ambiguity(row, column) from None
        except ValueError:
            peaks.append(_in_words(text))
            continue
        if not values:
            peaks.append(NotedPeaks("flat") if key(comment) in _FLAT else NotedPeaks())
            continue
        frequencies = [1 / value if periods and value else value for value in values]
        if not all(LOWEST_F0 <= frequency <= HIGHEST_F0 for frequency in frequencies):
            peaks.append(
                NotedPeaks("unclear", note=f"f0 is given as {text}, which is no resonance.", faulty=True)
            )
            continue
        try:
            amplitudes = _several(
                table, amplitude_cells[row], amplitude_column or "", amplitude_decimal, "a0"
            )
        except ValueError:
            amplitudes = [math.nan] * (len(values) + 1)
        noted = _paired(frequencies, amplitudes, text, text_of(amplitude_cells[row]))
        if spreads and len(frequencies) == 1:
            noted = replace(noted, std=spreads[0] * (frequencies[0] ** 2 if periods else 1))
        peaks.append(noted)
    return peaks


def frequency_role(table: Table) -> str:
    return "period" if not table.has("f0") and table.has("period") else "f0"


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
    if len(amplitudes) != len(frequencies) or not all(amplitude > 0 for amplitude in amplitudes):
        if amplitudes:
            notes.append(f"The amplitude {amplitude_text!r} cannot be assigned to a peak, and is not used.")
        amplitudes = [math.nan] * len(frequencies)
    ordered = sorted(zip(frequencies, amplitudes))
    return NotedPeaks(
        "peak", tuple(pair[0] for pair in ordered), tuple(pair[1] for pair in ordered), " ".join(notes)
    )
