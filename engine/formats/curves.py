"""The table of curves: one row for each station and frequency.

Its `archive` column contains each station's whole result, windows and settings included, cut into numbered
pieces, one a row. The table therefore supplies station reports from any format that keeps long text.
"""

from __future__ import annotations

import base64
import binascii
import dataclasses
import math
from collections.abc import Container, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.fields import CURVE_FIELDS
from ..core.errors import InputError, NewerFormat
from ..core.progress import Progress
from ..core.wording import count, listing
from ..noise.curve import Curve
from ..noise.result import StationResult
from ..noise.settings import PickingSettings
from .tables import Table

#: A table held in memory has room for the archives of this many stations, at about 70 kB each.
MAX_ARCHIVED = 2000
# Begins with a letter, so that no program takes a piece for a number or a formula.
_PIECE = "mz{number}:{text}"
_DIGITS = 6
_SPECTRA = ("ln_std", "north", "east", "vertical")
_CONSTANTS = ("f0", "f0_std", "windows", "window_length")


def _columns(result: StationResult, archive: bool) -> dict[str, np.ndarray]:
    curve, size = result.curve, len(result.curve.frequency)
    low, high = curve.confidence()
    numbers = {
        "frequency": curve.frequency,
        "hv": curve.hv,
        "hv_low": curve.lower,
        "hv_high": curve.upper,
        "ci95_low": low,
        "ci95_high": high,
        **{name: getattr(curve, name) for name in _SPECTRA + _CONSTANTS},
    }
    columns = {
        name: _rounded(np.full(size, math.nan if value is None else value, float))
        for name, value in numbers.items()
    }
    columns["id"] = np.array([result.id] * size, object)
    columns["horizontals"] = np.array([curve.horizontals or None] * size, object)
    if archive:
        text = base64.urlsafe_b64encode(result.to_bytes()).decode()
        step = -(-len(text) // size)
        pieces = [_PIECE.format(number=row, text=text[row * step : (row + 1) * step]) for row in range(size)]
        columns["archive"] = np.array(pieces, object)
    return {field.name: columns[field.name] for field in CURVE_FIELDS if field.name in columns}


def _rounded(values: np.ndarray) -> np.ndarray:
    """To a few significant digits, which halves a CSV file."""
    scale = 10.0 ** (_DIGITS - np.floor(np.log10(np.where(values > 0, values, 1))))
    return np.round(values * scale) / scale


def curve_rows(results: Iterable[StationResult], archive: bool = True) -> Iterator[dict[str, Any]]:
    """The rows one by one, for tables too large for memory. A missing value is None."""
    for result in results:
        columns = _columns(result, archive)
        for cells in zip(*(column.tolist() for column in columns.values())):
            row = {name: None if cell != cell else cell for name, cell in zip(columns, cells)}
            yield {**row, "windows": result.curve.windows}


def curves_frame(results: Iterable[StationResult], archive: bool = True) -> pd.DataFrame:
    blocks = [_columns(result, archive) for result in results]
    columns = {}
    for field in CURVE_FIELDS if archive else CURVE_FIELDS[:-1]:
        empty = np.zeros(0, object if field.kind == "str" else float)
        values = np.concatenate([empty, *(block.pop(field.name) for block in blocks)])
        columns[field.name] = pd.Series(values, dtype="Int64" if field.kind == "int" else values.dtype)
    return pd.DataFrame(columns, copy=False)


def _rows_by_station(table: Table) -> dict[str, list[int]]:
    stations: dict[str, list[int]] = {}
    for row, name in enumerate(table.texts("id")):
        stations.setdefault(name, []).append(row)
    return stations


def _frequencies(table: Table, progress: Progress) -> np.ndarray:
    if table.has("frequency") or not table.has("period"):
        table.require("frequency")
        return table.numbers("frequency", progress)
    periods = table.numbers("period", progress)
    frequency = 1 / np.where(periods > 0, periods, math.nan)
    table.note(table.require("period"), "period", frequency, conversion="f = 1/T", kept_unit="Hz")
    return frequency


def _ln_std(table: Table, hv: np.ndarray, progress: Progress) -> np.ndarray:
    """From a factor, which is never under 1, or else from the deviation of a lognormal ratio."""
    spread = table.numbers("hv_std", progress)
    factor = bool((spread[np.isfinite(spread + hv)] >= 1).all())
    conversion = "ln of the factor" if factor else "√ln(1 + (sd / mean)²)"
    table.note(table.require("hv_std"), "hv_std", conversion=conversion)
    return np.log(spread) if factor else np.sqrt(np.log1p((spread / hv) ** 2))


def read_curves(table: Table, progress: Progress | None = None) -> dict[str, Curve]:
    """The mean curves by station. Only `frequency` and `hv` are needed; with no `id` the one curve is ""."""
    progress = progress or Progress()
    table = table.with_header(("frequency", "hv", "hv_std")[: 3 if len(table.frame.columns) == 3 else 2])
    frequency = _frequencies(table, progress)
    table.require("hv")
    hv = table.numbers("hv", progress)
    hv = table.plausible("hv", np.where(hv > 0, hv, math.nan), progress)
    # By their exact names only: to a station table, a column called frequency means f0.
    present = {*table.frame.columns, *["ln_std"] * bool(table.mapped("ln_std"))}
    optional = {name: table.numbers(name, progress) for name in _SPECTRA + _CONSTANTS if name in present}
    with np.errstate(divide="ignore", invalid="ignore"):
        if "ln_std" not in optional and table.has("hv_low") and table.has("hv_high"):
            optional["ln_std"] = (
                np.log(table.numbers("hv_high", progress) / table.numbers("hv_low", progress)) / 2
            )
        elif "ln_std" not in optional and table.has("hv_std"):
            optional["ln_std"] = _ln_std(table, hv, progress)
    horizontals, usable = table.texts("horizontals"), (frequency > 0) & (hv > 0)
    if not usable.all():
        progress.warn(
            f"{table.source}: ignored {count(int((~usable).sum()), 'row')} without a frequency or ratio."
        )
    curves, faults = {}, []
    for name, listed in _rows_by_station(table).items():
        rows = np.array(listed)[usable[listed]]
        rows = rows[np.argsort(frequency[rows], kind="stable")]
        given: dict[str, Any] = {
            key: values[rows]
            for key, values in optional.items()
            if len(rows) and (np.isfinite(values[rows]) & (values[rows] >= 0)).all()
        }
        for key in set(_CONSTANTS) & set(given):
            given[key] = (int if key == "windows" else float)(given[key][0]) or None
        try:
            curves[name] = Curve(frequency[rows], hv[rows], horizontals=horizontals[listed[0]], **given)
        except InputError as error:
            faults.append(
                f"{table.where(listed[0])}: the curve{' of ' + name if name else ''} is unusable. {error}"
            )
    if not curves:
        raise InputError(
            faults[0] if faults else f"{table.source} contains no curve. Give the curves that H/V wrote."
        )
    for fault in faults:
        progress.warn(fault)
    return curves


def read_results(
    table: Table, progress: Progress | None = None, ids: Container[str] | None = None
) -> dict[str, StationResult]:
    """Whole results by station: from the archive where it is intact, else from the mean curve alone.

    `ids` limits the work to some stations.
    """
    progress = progress or Progress()
    pieces, rows = table.texts("archive"), _rows_by_station(table)
    results, broken = {}, []
    for name, curve in read_curves(table, progress).items():
        progress.check()
        if ids is not None and name not in ids:
            continue
        own = [pieces[row] for row in rows[name] if pieces[row]]
        try:
            results[name] = _unpacked(own, name)
        except InputError as error:
            if own:
                broken.append((name, error))
            results[name] = StationResult.from_curves(
                name, [curve], PickingSettings(picking="file" if curve.f0 else "auto")
            )
    if broken:
        progress.warn(
            f"{table.source}: only the mean curve can be used for "
            f"{listing([name for name, _ in broken], 'station')}. {broken[0][1]}"
        )
    return results


def _unpacked(pieces: list[str], name: str) -> StationResult:
    try:
        numbered = sorted((int(number[2:]), text) for number, text in (piece.split(":") for piece in pieces))
        data = base64.urlsafe_b64decode("".join(text for _, text in numbered))
    except (ValueError, binascii.Error):
        data = b""
    try:
        return dataclasses.replace(StationResult.from_bytes(data), id=name)
    except NewerFormat:
        raise
    except InputError:
        raise InputError(
            "The archive column is incomplete: keep all rows, and use GeoPackage or CSV."
        ) from None
