"""Stations, boreholes and other layers, as GeoDataFrames in a metric CRS with typed standard columns."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from ..catalogue.fields import HVSR, STATION_FIELDS
from ..catalogue.ranges import PLAUSIBLE
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count, listing
from .borehole_depths import bedrock_depths
from .peak_cells import NotedPeaks, peak_column, read_peaks
from .positions import coordinates, has_positions, locate, strays
from .settings import TableSettings
from .tables import Table
from .tables.cells import is_blank
from .tables.coordinates import utm_zones
from .tables.flags import is_yes_or_no
from .tables.headers import key, known_names, parse_header
from .tables.units import parse_unit

STATUSES = ("peak", "flat", "unclear", "failed")
# A table with all of these is a result of ours, in which the user's own columns have been read already.
_OUR_STATIONS = (
    "status",
    "note",
    "f0",
    "f0_std",
    "a0",
    "f1",
    "a1",
    "quality",
    "elevation",
    "zone",
    "exclude",
)
#: The roles that steer the matching of recordings and the picking of peaks.
_READ_LATER = (
    *("start", "end", "f0_override", "peak_range", "min_frequency", "max_frequency", "rejected_times"),
    *("sensor_rotation", "sensor_frequency", "sensor_damping"),
)
_REJECTS = ("reject", "rejected", "discard", "discarded", "omit", "skip", "ignore", "scartato", "descartado")
_ACCEPTS = ("use", "include", "included", "keep", "valid", "accepted", "usable", "valido", "usar", "usare")
_OUR_BOREHOLES = ("depth", "reached", "exclude", "f0", "f0_std", "elevation", "zone")


def layer_from(
    table: Table, settings: TableSettings | None = None, *, crs: Any = None, progress: Progress | None = None
) -> GeoDataFrame:
    """Any points, lines or polygons with their own columns, in `crs` or a metric CRS of their own."""
    geometry = _locate(table, (settings or TableSettings()).crs, crs, progress or Progress())
    return _assemble(table, {}, geometry)


def stations_from(
    table: Table,
    settings: TableSettings | None = None,
    *,
    crs: Any = None,
    placed: bool = True,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """Stations. A cell that cannot be read costs its station that value, with a warning, and no more.

    With `placed` false the table may lack coordinates: the recordings supply them, or none are needed.
    """
    settings, progress = settings or TableSettings(), progress or Progress()
    table = _recognised(table)
    geometry = _points(table, settings.crs, crs, placed, progress)
    peaks = read_peaks(table, settings.frequency_unit == "s", progress)
    if peak_column(table)[0] is None and table.similar("f0"):
        progress.warn(table.missing("f0"))
    stated_status = _vocabulary(table, "status", STATUSES)
    quality = _vocabulary(table, "quality", ("A", "B", "C"))
    notes = [f"{own} {peak.note}".strip() for own, peak in zip(table.texts("note"), peaks)]
    f0, f1 = (_nth([peak.frequencies for peak in peaks], place) for place in (0, 1))
    a0, a1 = (_nth([peak.amplitudes for peak in peaks], place) for place in (0, 1))
    found = [peak.status for peak in peaks]
    if peak_column(table)[0] is None:
        a0 = table.numbers("a0", progress)
    elif column := table.find("a0"):
        table.note_numbers(column, "a0", a0)
    for row in np.flatnonzero((a0 > 0) & (a0 < PLAUSIBLE["a0"].low) & np.isfinite(f0) & ~_measured(table)):
        found[row], notes[row] = "unclear", f"{notes[row]} An amplitude of {a0[row]:g} is no peak.".strip()
        progress.warn(
            f"{table.source}: where {table.find('a0')!r} is under 1 there is no peak, so f0 is not mapped. "
            f"If it is not the H/V amplitude, {table.how_to_name(('ignore', table.require('a0')))}."
        )
    a1 = np.where(np.isfinite(f1), a1, table.numbers("a1", progress))
    columns = {
        "id": _ids(table, "S", progress),
        "status": _text([stated or status for stated, status in zip(stated_status, found)]),
        "note": pd.Series(notes, dtype=object),
        "f0": f0,
        "f0_std": _f0_std(table, peaks, settings, progress),
        "a0": _amplitudes(table, "a0", a0, progress),
        "f1": np.where(np.isfinite(f1), f1, table.plausible("f1", table.numbers("f1", progress), progress)),
        "a1": _amplitudes(table, "a1", a1, progress),
        "quality": _text(quality),
        "elevation": _elevation(table, progress),
        "zone": _zones(table, geometry),
        "file": _text(table.texts("file")),
        "outcrop": table.flags("outcrop"),
        "exclude": _excluded(table, progress),
    }
    understood = {"status": any(stated_status), "quality": any(quality)}
    foreign = {role for role, ours in understood.items() if not ours and any(table.texts(role))}
    for role in foreign:
        table.readings.pop(table.require(role), None)
    for role in _READ_LATER:
        for column in filter(None, [table.mapped(role) or next(iter(table.matches(role)), None)]):
            if table.mapped(role) and column != role:
                columns[role] = table.typed()[column]
            table.note(column, role, content=count(sum(map(bool, table.column_texts(column))), "value"))
    _warn_of_strays(table, columns["id"], geometry, progress)
    stations = _distinct_ids(_fold_repeats(_assemble(table, columns, geometry, foreign)), table, progress)
    table.tell(progress)
    return stations


def boreholes_from(
    table: Table,
    settings: TableSettings | None = None,
    *,
    crs: Any = None,
    placed: bool = True,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """Boreholes. `depth` is that of bedrock in metres, or a minimum where `reached` is false.

    With `placed` false the table may lack coordinates.
    """
    settings, progress = settings or TableSettings(), progress or Progress()
    table, ours = _recognised(table), set(_OUR_BOREHOLES) <= set(table.frame.columns)
    elevation = _elevation(table, progress)
    depth, reached, elevation = bedrock_depths(table, elevation, settings.depth_unit, ours, progress)
    geometry = _points(table, settings.borehole_crs or settings.crs, crs, placed, progress)
    peaks = read_peaks(table, settings.frequency_unit == "s", progress)
    if peak_column(table)[0] is None and table.similar("f0"):
        progress.warn(table.missing("f0"))
    columns = {
        "id": _ids(table, "B", progress),
        "depth": depth,
        "reached": reached,
        "exclude": _excluded(table, progress),
        "f0": _nth([peak.frequencies for peak in peaks], 0),
        "f0_std": _f0_std(table, peaks, settings, progress),
        "elevation": elevation,
        "zone": _zones(table, geometry),
    }
    _warn_of_strays(table, columns["id"], geometry, progress)
    boreholes = _distinct_ids(_assemble(table, columns, geometry), table, progress)
    table.tell(progress)
    return boreholes


def why_no_f0(stations: pd.DataFrame) -> str:
    """What to do when no station has an f0, with the columns that may contain it."""
    ours = {*_OUR_STATIONS, *(field.name for field in STATION_FIELDS)}
    table = Table.from_frame(stations[[name for name in stations.columns if name not in ours]])
    if alike := table.similar("f0"):
        return f"It may be in {listing(alike)}: {table.how_to_name(('f0', 'NAME'), ('period', 'NAME'))}."
    return f"Run the H/V step first, or {table.how_to_name(('f0', 'NAME'), ('period', 'NAME'))}."


def _recognised(table: Table) -> Table:
    for names in (_OUR_BOREHOLES, _OUR_STATIONS):
        if set(names) <= set(table.frame.columns):
            own = [name for name in (*names, "depth") if name in table.free_columns()]
            return table.naming(*((name, name) for name in own if name != "f0" or not table.mapped("period")))
    return table


def _measured(table: Table) -> np.ndarray:
    """The rows whose peak the H/V step found. Its numbers are what the curve shows, however unusual."""
    if not set(HVSR.always) <= set(table.frame.columns):
        return np.zeros(len(table), dtype=bool)
    return np.array([not is_blank(text) for text in table.column_texts("reliable")], dtype=bool)


def _amplitudes(table: Table, role: str, values: np.ndarray, progress: Progress) -> np.ndarray:
    measured = _measured(table)
    column = table.find(role) or (table.find("a0") if np.isfinite(values).any() else None)
    before = table.readings.get(column or "")
    checked = table.plausible(role, np.where(measured, math.nan, values), progress, column)
    values = np.where(measured, values, checked)
    if before and before.role != role:  # second peaks, in the column of the first
        table.note(before.column, role, low=before.low, high=before.high)
    elif column:
        table.note(column, role, values)
    return values


def _excluded(table: Table, progress: Progress) -> np.ndarray:
    """By the column `exclude`, or else by a yes-or-no column that rejects or accepts rows."""
    if table.has("exclude"):
        return table.flags("exclude")
    excluded = np.zeros(len(table), dtype=bool)
    for column in table.free_columns():
        name = parse_header(column).name
        if name in _REJECTS + _ACCEPTS and is_yes_or_no(table, column, True):
            role = "exclude" if name in _REJECTS else "include"
            answers = table.naming((role, column)).answers(role)
            # Where only the accepted rows are marked, a blank rejects.
            out = (True,) if role == "exclude" else (False,) if False in answers else (None,)
            if rows := [row for row, answer in enumerate(answers) if answer in out]:
                excluded[rows], named = True, listing([table.rows[row] for row in rows], "row")
                progress.warn(
                    f"{table.source}: column {column!r} excludes {named}. "
                    f"To use them, {table.how_to_name(('ignore', column))}."
                )
    return excluded


def _points(table: Table, given: str, crs: Any, placed: bool, progress: Progress) -> GeoSeries:
    if placed or not len(table) or has_positions(table):
        return _as_points(table, _locate(table, given, crs, progress))
    progress.info(f"{table.source} has no columns of coordinates, so its rows have no position.")
    return GeoSeries([None] * len(table), crs=crs or "EPSG:4326")


def _warn_of_strays(table: Table, ids: pd.Series, geometry: GeoSeries, progress: Progress) -> None:
    rows, gaps = strays(geometry)
    # More than a few are another part of the survey.
    if 0 < len(rows) <= max(2, len(table) // 20):
        named = (f"{ids[row]} (row {table.rows[row]}, {gap / 1000:,.0f} km)" for row, gap in zip(rows, gaps))
        progress.warn(f"{table.source}: far from all the others: {listing(named)}. Check the coordinates.")


def _locate(table: Table, given: str, crs: Any, progress: Progress) -> GeoSeries:
    if not len(table):
        raise InputError(f"{table.source} has no rows. Give a table with at least one.")
    geometry = locate(table, given, crs, progress)
    if unplaced := [table.rows[row] for row in geometry.isna().to_numpy().nonzero()[0]]:
        progress.warn(f"{table.source}: no position in {listing(unplaced, 'row')}; they cannot be mapped.")
    return geometry


def _as_points(table: Table, geometry: GeoSeries) -> GeoSeries:
    kinds = set(geometry.geom_type.dropna())
    if kinds - {"Point", "MultiPoint"}:
        raise InputError(
            f"{table.source} contains {listing(sorted(kinds))} geometry. Give a layer of points alone."
        )
    if kinds == {"Point"}:
        return geometry
    return GeoSeries(
        [None if shape is None or shape.is_empty else shape.centroid for shape in geometry], crs=geometry.crs
    )


def _assemble(
    table: Table, columns: dict[str, Any], geometry: GeoSeries, foreign: set[str] | None = None
) -> GeoDataFrame:
    """The standard columns, then the user's, which give way only to a standard column made from them."""
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(table)))
    own = table.typed()
    taken = {name.lower() for name in own.columns}
    for name in own.columns:
        role = name.lower()
        # Later steps go by headers alone, and must not find a column that the user set aside.
        hidden = name in table.ignored() and parse_header(name).name in known_names()
        if role not in columns and role != "geometry" and not hidden:
            frame[name] = own[name]
        elif hidden or role == "geometry" or role in (foreign or ()) or table.find(role) != name:
            kept = f"{name}_input"
            while kept.lower() in taken:
                kept += "_"
            taken.add(kept.lower())
            frame[kept] = own[name]
    return GeoDataFrame(frame, geometry=geometry)


def _text(texts: list[Any]) -> pd.Series:
    return pd.Series([text or None for text in texts], dtype=object)


def _zones(table: Table, geometry: GeoSeries) -> pd.Series:
    """Names that look alike are one zone, however their accents and spaces were typed."""
    grid, column = geometry.crs.utm_zone, table.find("zone")
    if grid and column and not table.mapped("zone") and utm_zones(table, int(grid[:-1]))[0] == column:
        table.progress.warn(f"{table.source}: the column {column!r} contains UTM zones, not geological ones.")
        return _text([""] * len(table))
    return _text([" ".join(unicodedata.normalize("NFC", name).split()) for name in table.texts("zone")])


def _nth(lists: list[tuple[float, ...]], place: int) -> np.ndarray:
    return np.array([values[place] if len(values) > place else math.nan for values in lists])


def _vocabulary(table: Table, role: str, words: tuple[str, ...]) -> list[str]:
    """The column if it contains our words. A user's column of that name may mean something else."""
    spelling = {"": "", **{word.lower(): word for word in words}}
    if role == "quality":  # the class with its type, as in B2
        spelling.update({f"{word.lower()}{kind}": word for word in words for kind in "12"})
    texts = ["" if is_blank(text) else text.lower() for text in table.texts(role)]
    known = [spelling.get(text, "") for text in texts]
    if any(known) and (odd := [row for row, text in enumerate(texts) if text not in spelling]):
        table.complain(odd, table.require(role), f"one of {', '.join(words)}", table.progress)
    return known


def _f0_std(table: Table, peaks: list[NotedPeaks], settings: TableSettings, progress: Progress) -> np.ndarray:
    f0 = _nth([peak.frequencies for peak in peaks], 0)
    spread, column = table.numbers("f0_std", progress), table.find("f0_std")
    peak, role = peak_column(table, settings.frequency_unit == "s")
    if column:
        unit = table.meaning(column, "f0_std").unit
        # With no unit of its own it shares the peak's, unless it is called f0 and the peak is a period.
        if peak and not unit and (role == "f0" or "f" not in key(column) or "f" in key(peak)[:1]):
            unit = table.meaning(peak, role).unit or parse_unit("s" if role == "period" else "Hz")
            spread = spread * (unit.scale if unit else 1)
            table.note(column, "f0_std", unit=f"{unit.symbol if unit else ''} (as {peak})")
        if unit and unit.dimension != "frequency":
            # |df/dT| = f²
            spread = spread * (f0 / 100 if unit.dimension == "share" else f0**2)
            table.note(column, "f0_std", conversion="× f0 / 100" if unit.dimension == "share" else "× f0²")
        spread = table.plausible("f0_std", spread, progress)
    spread = np.where(np.isnan(spread), [peak.std for peak in peaks], spread)
    wide = ((spread > f0) & ~_measured(table)) | (spread < 0)
    wanted = "a standard deviation, from 0 to f0 itself"
    table.complain(np.flatnonzero(wide).tolist(), column or peak or "", wanted, progress)
    spread = np.where(wide, math.nan, spread)
    if column:
        table.note(column, "f0_std", spread)
    return spread


def _elevation(table: Table, progress: Progress) -> np.ndarray:
    if not table.has("elevation"):
        shapes = table.geometry or [None] * len(table)
        heights = np.array(
            [
                shape.z if getattr(shape, "has_z", False) and shape.geom_type == "Point" else math.nan
                for shape in shapes
            ]
        )
        # KML writes 0 for "on the ground".
        return np.where(heights == 0, math.nan, heights)
    return table.plausible("elevation", table.numbers("elevation", progress), progress)


def _ids(table: Table, prefix: str, progress: Progress) -> pd.Series:
    given = table.texts("id")
    if unnamed := [table.rows[row] for row, name in enumerate(given) if not name]:
        progress.warn(
            f"{table.source}: {count(len(unnamed), 'row')} with no id got {prefix} and the row's number."
        )
    return pd.Series([name or f"{prefix}{number}" for name, number in zip(given, table.rows)], dtype=object)


def _fold_repeats(stations: GeoDataFrame) -> GeoDataFrame:
    """Rows that differ only in their file are repeated measurements of one station."""
    repeats = stations["id"].duplicated(keep=False) & stations["file"].notna()
    if not repeats.any():
        return stations
    easting, northing = coordinates(stations)
    view = Table.from_frame(stations)
    timed = [any(times) for times in zip(view.texts("start"), view.texts("end"))]
    first: dict[tuple[Any, ...], int] = {}
    folded = []
    for row in (repeats & stations["f0"].isna() & ~stations["exclude"]).to_numpy().nonzero()[0]:
        head = first.setdefault(
            (stations.at[row, "id"], easting[row], northing[row], timed[row] and row + 1), row
        )
        if head != row:
            stations.at[head, "file"] += ";" + stations.at[row, "file"]
            folded.append(row)
    return stations.drop(index=folded).reset_index(drop=True)


def _distinct_ids(frame: GeoDataFrame, table: Table, progress: Progress) -> GeoDataFrame:
    repeated = [name for name, times in Counter(frame["id"]).items() if times > 1]
    if not repeated:
        return frame
    progress.warn(
        f"{table.source} repeats {listing(repeated, 'id')}. Every row is kept; "
        "later ones end in (2), (3) and so on."
    )
    taken, seen, ids = set(frame["id"]), Counter[str](), []
    for name in frame["id"]:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        ids.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return frame.assign(id=pd.Series(ids, dtype=object))
