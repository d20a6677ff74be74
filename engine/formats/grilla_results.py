"""Grilla's H/V results: its recording header, then frequency, H/V, its deviation and component spectra."""

from __future__ import annotations

import re

import numpy as np

from ..noise.curve import Curve
from .geopsy_hv import number_rows, usable_rows
from .recordings.grilla import duration_of, has_grilla_header
from .recordings.headers import key_values, lookup, number, split_lines

_COLUMN_NAMES = re.compile(r"(?im)^\s*freq\S*(\s+\[hz\])?\s+H/V(?:\s[^\r\n]*)?$")
_VELOCITY_SPECTRA = slice(4, 7)


def is_grilla_result(head: bytes, text: str) -> bool:
    found = _COLUMN_NAMES.search(text[:8192].replace("\r", "\n"))
    return found is not None and (has_grilla_header(head) or "std.dev" in found.group().lower())


def _halves(text: str) -> tuple[str, str]:
    text = text.replace("\r", "\n")
    found = _COLUMN_NAMES.search(text)
    return (text[: found.start()], text[found.start() :]) if found else ("", text)


def parse_header(text: str) -> dict[str, str]:
    return key_values(split_lines(_halves(text)[0]))


def parse_result(text: str) -> Curve:
    """The curve. Grilla's plain deviation s becomes that of logarithms, √ln(1 + (s/mean)²)."""
    above, table = _halves(text)
    header, rows = parse_header(text), usable_rows(number_rows(table))
    ln_std = None
    if rows.shape[1] > 2 and np.isfinite(rows[:, 2]).all() and rows[:, 2].any():
        ln_std = np.sqrt(np.log1p((rows[:, 2] / rows[:, 1]) ** 2))
    spectra = rows[:, _VELOCITY_SPECTRA].T
    has_spectra = len(spectra) == 3 and re.search(r"NS.*EW.*UD", table[:2048]) and (spectra > 0).all()
    north, east, vertical = list(spectra) if has_spectra else [None] * 3
    length, duration = number(lookup(header, "window size|lunghezza finestre")), duration_of(header)
    length = length if length and length >= 1 else None
    share = re.search(r"(?i)anal[yi]\w+ (?:(\d+)%|.*(entire|intera))", above)
    windows = int(duration * int(share[1] or 100) / 100 / length) if duration and length and share else 0
    pick = re.search(r"(?i)(?:max\.? H/V at|picco H/V a) +([\d.,]+)(?:\D{1,5}([\d.,]+))?", above)
    return Curve(
        rows[:, 0],
        rows[:, 1],
        ln_std,
        windows or None,
        length,
        north,
        east,
        vertical,
        f0=(number(pick[1]) or None) if pick else None,
        f0_std=number(pick[2]) if pick else None,
    )
