"""Stations, boreholes and other layers, as GeoDataFrames in a metric CRS with typed standard columns."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count, listing
from .peak_cells import NotedPeaks, frequency_role, read_peaks
from .positions import coordinates, has_positions, locate
from .settings import TableSettings
from .tables import Table
from .tables.cells import is_blank, looks_numeric, text_of
from .tables.coordinates import utm_zones
from .tables.headers import UNITS, split_header

STATUSES = ("peak", "flat", "unclear", "failed")
_FOOT = UNITS["ft"][1]
# Headers that may mean a borehole's whole length rather than the depth of bedrock.
_VAGUE_DEPTHS = {
    "depth",
    "h",
    "thickness",
    "profondita",
    "profundidad",
    "profondeur",
    "tiefe",
    "teufe",
    "kedalaman",
}
_ROCK_HEADERS = {
    *("bedrock", "rock", "basement", "topofrock", "topofbedrock", "substrato", "basamento", "roca"),
    *("substratum", "socle", "fels", "festgestein", "batuandasar"),
}
_ABOVE_SEA = re.compile(r"(?i)(?<![a-z])(m?a\.?m?\.?s\.?l|s\.?l\.?m|m?\.?s\.?n\.?m|m?dpl|nhn|ngf)\b")
# Beyond this a depth is a code such as 9999, or a spreadsheet's number for a date.
_DEEPEST_BEDROCK = 9000.0
_LOWEST_GROUND, _HIGHEST_GROUND = -998.0, 9000.0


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

    With `placed` false the table may lack coordinates, for the recordings' headers to supply.
    """
    settings, progress = settings or TableSettings(), progress or Progress()
    headers_will_tell = not placed and len(table) > 0 and not has_positions(table)
    if headers_will_tell:
        geometry = GeoSeries([None] * len(table), crs="EPSG:4326")
    else:
        geometry = _as_points(table, _locate(table, settings.crs, crs, progress))
    peaks = read_peaks(table, settings.frequency_unit == "s")
    _report_peaks(table, peaks, progress)
    stated_status = _vocabulary(table, "status", STATUSES)
    quality = _vocabulary(table, "quality", ("A", "B", "C"))
    notes = [f"{own} {peak.note}".strip() for own, peak in zip(table.texts("note"), peaks)]
    f0, f1 = (_nth([peak.frequencies for peak in peaks], place) for place in (0, 1))
    a0, a1 = (_nth([peak.amplitudes for peak in peaks], place) for place in (0, 1))
    columns = {
        "id": _ids(table, "S", progress),
        "status": _text([stated or peak.status for stated, peak in zip(stated_status, peaks)]),
        "note": pd.Series(notes, dtype=object),
        "f0": f0,
        "f0_std": _f0_std(table, peaks, settings, progress),
        "a0": a0 if table.has(frequency_role(table)) else table.numbers("a0", progress),
        "f1": np.where(np.isfinite(f1), f1, table.numbers("f1", progress)),
        "a1": np.where(np.isfinite(f1), a1, table.numbers("a1", progress)),
        "quality": _text(quality),
        "elevation": _elevation(table, progress),
        "zone": _zones(table, geometry),
        "file": _text(table.texts("file")),
        "outcrop": table.flags("outcrop"),
        "exclude": table.flags("exclude"),
    }
    understood = {"status": any(stated_status), "quality": any(quality)}
    foreign = {role for role, ours in understood.items() if not ours and any(table.texts(role))}
    return _distinct_ids(_fold_repeats(_assemble(table, columns, geometry, foreign)), table, progress)


def boreholes_from(
    table: Table, settings: TableSettings | None = None, *, crs: Any = None, progress: Progress | None = None
) -> GeoDataFrame:
    """Boreholes. `depth` is that of bedrock in metres, or a minimum where `reached` is false."""
    settings, progress = settings or TableSettings(), progress or Progress()
    column = _depth_column(table)
    geometry = _as_points(table, _locate(table, settings.borehole_crs or settings.crs, crs, progress))
    cells = table.frame[column].tolist()
    bounded = np.array([text_of(cell).startswith((">", "≥")) for cell in cells])
    bare = [text_of(cell).lstrip(">≥= ") if bound else cell for cell, bound in zip(cells, bounded)]
    depth = replace(table, frame=table.frame.assign(**{column: pd.Series(bare, dtype=object)})).numbers(
        "depth", progress
    )
    if settings.depth_unit == "ft" and not table.unit("depth"):
        depth *= np.where([isinstance(cell, str) and cell[-1:].isalpha() for cell in bare], 1.0, _FOOT)
    if (depth < 0).sum() > (depth > 0).sum():
        raise InputError(
            f"{table.source}: the depths in column {column!r} are negative. Give them positive downwards."
        )
    impossible = (depth < 0) | (depth > _DEEPEST_BEDROCK)
    table.complain(impossible.nonzero()[0].tolist(), column, "a depth (positive downwards)", progress)
    peaks = read_peaks(table, settings.frequency_unit == "s")
    _report_peaks(table, peaks, progress)
    f0 = _nth([peak.frequencies for peak in peaks], 0)
    columns = {
        "id": _ids(table, "B", progress),
        "depth": np.where(impossible, math.nan, depth),
        "reached": table.flags("reached", True) & ~table.flags("minimum") & ~bounded,
        "exclude": table.flags("exclude"),
        "f0": f0,
        "f0_std": _f0_std(table, peaks, settings, progress),
        "elevation": _elevation(table, progress),
        "zone": _zones(table, geometry),
    }
    return _distinct_ids(_assemble(table, columns, geometry), table, progress)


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
    for name in own.columns:
        role = name.lower()
        if role not in columns and role != "geometry":
            frame[name] = own[name]
        elif role == "geometry" or table.find(role) != name or role in (foreign or ()):
            frame[f"{name}_input"] = own[name]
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


def _report_peaks(table: Table, peaks: list[NotedPeaks], progress: Progress) -> None:
    role = frequency_role(table)
    column = table.find(role)
    if column is None:
        return
    if role == "period":
        progress.info(f"{table.source}: f0 is the inverse of the period in column {column!r}.")
    table.complain(
        [row for row, peak in enumerate(peaks) if peak.faulty], column, "a resonance frequency", progress
    )
    if remarked := [table.rows[row] for row, peak in enumerate(peaks) if peak.note and not peak.faulty]:
        progress.warn(
            f"{table.source}: {listing(remarked, 'row')} give several peaks, a bound or an unusable "
            "amplitude. The lowest peak is f0 and a bound is not mapped; each station's note says what was "
            "done."
        )


def _f0_std(table: Table, peaks: list[NotedPeaks], settings: TableSettings, progress: Progress) -> np.ndarray:
    f0 = _nth([peak.frequencies for peak in peaks], 0)
    spread = table.numbers("f0_std", progress)
    unit = table.unit("f0_std")
    if unit == "%":
        spread = spread * f0 / 100
    elif UNITS.get(unit, ("",))[0] == "time" or (
        not unit and settings.frequency_unit == "s" and table.unit("f0") not in ("hz", "hertz", "mhz")
    ):
        spread = spread * f0**2  # |df/dT| = f²
    spread = np.where(np.isnan(spread), [peak.std for peak in peaks], spread)
    table.complain(
        (spread < 0).nonzero()[0].tolist(), table.find("f0_std") or "", "a standard deviation", progress
    )
    return np.where(spread < 0, math.nan, spread)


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
    heights = table.numbers("elevation", progress)
    impossible = (heights < _LOWEST_GROUND) | (heights > _HIGHEST_GROUND)
    table.complain(
        impossible.nonzero()[0].tolist(), table.require("elevation"), "a ground elevation", progress
    )
    return np.where(impossible, math.nan, heights)


def _depth_column(table: Table) -> str:
    column = table.require("depth")
    if _ABOVE_SEA.search(column) and not table.mapped("depth"):
        raise InputError(
            f"{table.source}: by its header, {column!r} is a height above sea level. "
            "Give the depth of bedrock below the ground, in a column called depth."
        )
    if table.mapped("depth") or split_header(column)[0] not in _VAGUE_DEPTHS or "reached" in table.frame:
        return column
    # A column called just "bedrock" may as well contain a rock's name, or yes and no.
    rocks = [
        name
        for name in table.frame.columns
        if split_header(name)[0] in _ROCK_HEADERS
        and any(looks_numeric(text) and text not in ("0", "1") for text in table.texts(name))
    ]
    for rival in table.matches("depth")[1:] + rocks:
        if split_header(rival)[0] not in _VAGUE_DEPTHS and not table.frame[rival].equals(table.frame[column]):
            raise InputError(
                f"{table.source}: either {column!r} or {rival!r} could be the depth of bedrock. Name the "
                f"right one, as in depth={rival} (--column on the command line, Column names in QGIS)."
            )
    return column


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
