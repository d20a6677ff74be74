"""Geopsy's .hv results: comment lines, then frequency, average, minimum and maximum.

Min and Max are the average divided and multiplied by exp(ln-std). Which comment lines there are, and how
they are spelt, depends on the version.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..noise.curve import Curve
from .recordings.headers import split_lines

#: The category of the files written here, by which they are told from Geopsy's own.
OWN_CATEGORY = "# Category\tMicrozone"
_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"


def is_geopsy_hv(text: str) -> bool:
    start = text[:2048]
    signed = re.search(r"(?im)^#+\s*(geopsy output|f0 from (average|windows))", start)
    return bool(signed or re.search(r"(?im)^#+\s*frequency\s+average\s+min\s+max", start))


def number_rows(text: str) -> np.ndarray:
    """The lines that begin with a number, which must all be as wide as each other."""
    lines = [line for line in split_lines(text) if re.match(r"\s*[\d.]", line) and ":" not in line]
    decimal_comma = not any("." in line for line in lines[:5])
    rows = [
        re.split(r"[\s,;]+", (line.replace(",", ".") if decimal_comma else line).strip()) for line in lines
    ]
    if len(rows) < 3 or len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows):
        raise InputError("its table of frequencies is missing or truncated. Save the result again.")
    return np.array([[_value(cell) for cell in row] for row in rows])


def _value(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:  # Windows writes -1.#IND for NaN
        return np.nan


def usable_rows(rows: np.ndarray) -> np.ndarray:
    """In ascending frequency, without the rows that a program fills with 0 or NaN outside its band."""
    rows = rows[np.isfinite(rows[:, :2]).all(axis=1) & (rows[:, :2] > 0).all(axis=1)]
    if len(rows) > 1 and rows[0, 0] > rows[-1, 0]:
        rows = rows[::-1]
    if (np.diff(rows[:, 0]) < 0).any():
        raise InputError(
            "its frequencies are out of order, as if it contained several curves. Save one to a file."
        )
    return rows[np.diff(rows[:, 0], prepend=0.0) > 0]


def _stated(text: str, label: str) -> list[float]:
    head = text[:4096]
    # A spreadsheet rewrites the header's numbers too, with its own decimal mark and delimiter.
    if not re.search(r"(?m)^\s*\d+\.\d", head):
        head = re.sub(r"(?<=\d),(?=\d)", ".", head)
    head = re.sub("[,;]", " ", head)
    found = re.search(rf"(?im)^#+\s*{label}[ \t]*[=:]?((?:[ \t]*{_NUMBER}(?![\d.]))+)", head)
    values = [float(word) for word in re.findall(_NUMBER, found[1])] if found else []
    return values if all(abs(value) < 1e9 for value in values) else []


def parse_hv(text: str, log: str = "") -> Curve:
    """The curve of a .hv file. Its .log, if there is one, gives the length of the windows."""
    rows = number_rows(text)
    if re.search(r"(?im)^#*\s*period\b[^\n=:]*\b(average|mean|h/?v)", text[:4096]):
        with np.errstate(all="ignore"):
            rows[:, 0] = 1 / rows[:, 0]
    rows = usable_rows(rows)
    ln_std = None
    if rows.shape[1] >= 4:
        with np.errstate(all="ignore"):
            ln_std = np.log(rows[:, 3] / rows[:, 1])
        ln_std = ln_std if np.isfinite(ln_std).all() and ln_std.any() and (ln_std >= 0).all() else None
    windows, f0 = _stated(text, "number of windows"), _stated(text, "f0 from average")
    spread = _stated(text, "f0 from windows")
    return Curve(
        rows[:, 0],
        rows[:, 1],
        ln_std,
        windows=int(windows[0]) if windows and windows[0] >= 1 else None,
        window_length=_window_length(log),
        f0=f0[0] if f0 and f0[0] > 0 else None,
        f0_std=(spread[2] - spread[1]) / 2 if len(spread) == 3 and spread[2] > spread[1] > 0 else None,
    )


def _window_length(log: str) -> float | None:
    table = log.partition("Time Windows")[2]
    lengths = re.findall(rf"(?m)^[^#\s]+\s+\S+[ \t]+({_NUMBER})\s*$", table)
    lengths = lengths or re.findall(rf"(?i)WINDOW[_ ]MIN[_ ]LENGTH ?(?:\(s\))? ?= ?({_NUMBER})", log)
    length = float(np.median([float(text) for text in lengths])) if lengths else 0.0
    return length if 0 < length < 1e6 else None


def parse_position(text: str) -> tuple[float, float, float] | None:
    """X, Y and Z in a system that the file does not name; None for Geopsy's default of 0 0."""
    place = [*_stated(text, "position"), 0.0, 0.0, 0.0]
    return (place[0], place[1], place[2]) if place[0] or place[1] else None


def format_hv(curve: Curve, fields: Mapping[str, Any], position: Sequence[float] = (0, 0, 0)) -> str:
    """A .hv file with the nine header lines that other programs expect. No peak is written as nan."""
    f0, spread, amplitude = (
        np.nan if fields.get(name) is None else float(fields[name]) for name in ("f0", "f0_std", "a0")
    )
    windows = curve.windows or 0
    lower, upper = (np.where(np.isfinite(bound), bound, curve.hv) for bound in (curve.lower, curve.upper))
    lines = [
        "# GEOPSY output version 1.1",
        f"# Number of windows = {windows}",
        f"# f0 from average\t{f0:.7g}",
        f"# Number of windows for f0 = {windows}",
        f"# f0 from windows\t{f0:.7g}\t{f0 - spread:.7g}\t{f0 + spread:.7g}",
        f"# Peak amplitude\t{amplitude:.7g}",
        "# Position\t" + " ".join(f"{value:.10g}" for value in position),
        OWN_CATEGORY,
        "# Frequency\tAverage\tMin\tMax",
        *("\t".join(f"{value:.7g}" for value in row) for row in zip(curve.frequency, curve.hv, lower, upper)),
    ]
    return "\n".join(lines) + "\n"
