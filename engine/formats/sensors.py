"""An array's sensor table: a layer, a table with a CRS, or plain local coordinates in metres."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from geopandas import GeoSeries

from ..arrays.curve import SitePosition
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from .positions import coordinates, locate, transform
from .tables import Table

MAX_SENSORS = 200
_APERTURES = (0.5, 20_000.0)


@dataclass(frozen=True, eq=False)
class SensorLayout:
    """`positions[sensor]` in metres, NaN where there is none. `centre` is None for local coordinates."""

    names: list[str]
    files: list[str]
    positions: np.ndarray
    excluded: np.ndarray
    centre: SitePosition | None


def sensors_from(table: Table, crs: str = "", progress: Progress | None = None) -> SensorLayout:
    """With no CRS, x and y are local metres; with no header, the columns are id, x and y."""
    progress = progress or Progress()
    if not 0 < len(table) <= MAX_SENSORS:
        raise InputError(
            f"{table.source} has {len(table)} rows. Give the sensors of one array, {MAX_SENSORS} at most."
        )
    table = _named(table, progress)
    names = table.texts("id") if table.has("id") else table.texts("channel")
    names = [name or str(row) for row, name in enumerate(names, 1)]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{table.source} repeats {listing(repeated, 'id')}. Give each sensor one row.")
    positions, centre = _positions(table, crs, progress)
    placed = np.isfinite(positions).all(axis=1)
    width = float(np.ptp(positions[placed], axis=0).max()) if placed.any() else 0.0
    if not _APERTURES[0] <= width <= _APERTURES[1]:
        raise InputError(
            f"{table.source}: the array would be {width:.3g} m wide. For degrees give the CRS EPSG:4326; "
            "else check the coordinates for a stray one."
        )
    if not placed.all():
        unplaced = [name for name, known in zip(names, placed) if not known]
        progress.warn(f"{table.source}: {listing(unplaced, 'sensor')} with no position left out.")
    return SensorLayout(names, table.texts("file"), positions, table.flags("exclude") | ~placed, centre)


def _named(table: Table, progress: Progress) -> Table:
    if table.headed:
        return table
    first = [str(cell) for cell in table.frame.iloc[:, 0]]
    numbers = sorted(int(text) for text in first if re.fullmatch("[0-9]{1,9}", text))
    counts = len(set(numbers)) == len(first) and numbers[-1] - numbers[0] < 2 * len(first)
    worded = not all(re.fullmatch(r"[-+0-9.,eE]+", text) for text in first)
    width = len(table.frame.columns)
    names = ("id", "x", "y") if width > 3 or (width == 3 and (worded or counts)) else ("x", "y")
    progress.info(f"{table.source} has no header row, so its columns were read as {', '.join(names)}.")
    return table.with_header(names)


def _positions(table: Table, crs: str, progress: Progress) -> tuple[np.ndarray, SitePosition | None]:
    drawn = any(shape is not None and not shape.is_empty for shape in table.geometry or ())
    has_metres = table.has("x") and table.has("y")
    if not (crs or table.crs or drawn or has_metres) and table.has("longitude") and table.has("latitude"):
        progress.warn(f"{table.source} has no CRS, so its degrees were read as WGS 84.")
        crs = "EPSG:4326"
    plain = None
    if drawn:
        plain = np.column_stack(coordinates(GeoSeries(table.geometry)))
    elif has_metres and not (crs and table.has("longitude")):
        # Degrees and minutes are left to `locate`.
        with suppress(*([InputError] if crs else [])):
            plain = np.column_stack([table.numbers("x"), table.numbers("y")])
    if plain is not None and (crs or (table.crs and drawn)) and _is_local(plain):
        progress.warn(
            f"{table.source}: the coordinates are centred on (0, 0), so they were read as local metres, "
            "whatever the CRS."
        )
    elif crs or (table.crs and drawn):
        points = locate(table, crs, None, progress)
        x, y = coordinates(points)
        longitude, latitude = transform(np.nanmean(x), np.nanmean(y), points.crs, "EPSG:4326")
        return np.column_stack([x, y]), SitePosition(float(longitude[0]), float(latitude[0]))
    if plain is None:
        table.require("x"), table.require("y")
    assert plain is not None
    return plain, None


def _is_local(positions: np.ndarray) -> bool:
    """Layers get a CRS by default. No array spans degrees, or lies at the origin of a map grid."""
    known = positions[np.isfinite(positions).all(axis=1) & positions.any(axis=1)]
    return (
        len(known) > 1
        and np.abs(known).max() < 5000
        and np.median(np.abs(known - np.median(known, axis=0)).max(axis=1)) > 0.5
    )
