"""Stations made from the measurements themselves, when the user has no table."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime, timezone
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from shapely.geometry import Point

from ...core.progress import Progress
from ...core.wording import listing
from ..positions import metric_crs, transform
from ..sites import stations_from
from ..tables import Table
from . import names
from .identity import Matchable, NameIndex

_DEGREES = "EPSG:4326"
#: Measurements with one name are repeats of one point if they are this near.
_SAME_POINT_METRES = 15.0
#: Beyond this no UTM zone contains them all, and they stay in degrees.
_WIDEST_SURVEY_DEGREES = 40.0


def header_positions(measurements: Sequence[Matchable], crs: Any = None) -> tuple[np.ndarray, Any]:
    """Each one's easting and northing, NaN where it has none, in `crs` or else in the local UTM zone."""
    degrees = np.array(
        [
            (m.position.longitude, m.position.latitude) if m.position else (np.nan, np.nan)
            for m in measurements
        ]
    ).reshape(-1, 2)
    known = np.isfinite(degrees[:, 0])
    if known.any():
        local = np.ptp(degrees[known], axis=0).max() < _WIDEST_SURVEY_DEGREES
        crs = crs or (metric_crs(_DEGREES, *degrees[known].T) if local else _DEGREES)
        degrees[known] = np.column_stack(transform(degrees[known, 0], degrees[known, 1], _DEGREES, crs))
    return np.where(np.isfinite(degrees), degrees, np.nan), crs


def stations_of(
    measurements: Sequence[Matchable], progress: Progress
) -> tuple[GeoDataFrame, list[list[int]]]:
    """One station for each point, and the indices of its measurements.

    A code may be a recorder's rather than a site's, so only a shared name and position make repeats.
    """
    places, crs = header_positions(measurements)
    points: list[list[int]] = []
    namesakes: dict[tuple[str, str], list[list[int]]] = defaultdict(list)
    for index, each in enumerate(measurements):
        candidates = namesakes[each.code, names.site_label(each.name)] if each.position else []
        distances = np.hypot(*(places[[point[0] for point in candidates]] - places[index]).T)
        if len(distances) and distances.min() <= _SAME_POINT_METRES / (1e5 if crs == _DEGREES else 1):
            candidates[int(distances.argmin())].append(index)
        else:
            points.append([index])
            candidates.append(points[-1])
    firsts = [measurements[point[0]] for point in points]
    ids = _ids(firsts)
    table = pd.DataFrame(
        {
            "id": ids,
            "file": [";".join(file for at in point for file in measurements[at].files) for point in points],
            "elevation": [each.position.elevation if each.position else None for each in firsts],
        }
    )
    # The standard columns are those of any station table, which must have positions to be read.
    stand_in = GeoDataFrame(table, geometry=[Point(3, 45)] * len(table), crs=_DEGREES)
    stations = stations_from(Table.from_frame(stand_in, "the recordings"), progress=progress)
    geometry = [Point(places[point[0]]) if each.position else None for point, each in zip(points, firsts)]
    stations = GeoDataFrame(
        pd.DataFrame(stations).drop(columns="geometry"), geometry=GeoSeries(geometry, crs=crs or _DEGREES)
    )
    if unplaced := [name for name, each in zip(ids, firsts) if not each.position]:
        stations.loc[stations.geometry.isna(), "note"] = "It has no position."
        progress.warn(
            f"The files give no position for {listing(unplaced, 'station')}. Maps need a station table."
        )
    return stations, points


def _ids(measurements: Sequence[Matchable]) -> list[str]:
    """The header's code where it is the station's alone, else the shortest part of the path that is."""
    codes = Counter(each.station for each in measurements)
    codes_name_sites = all(times == 1 for code, times in codes.items() if code)
    options = []
    for each in measurements:
        parts = each.name.split("/")
        moment = datetime.fromtimestamp(0, timezone.utc) + pd.Timedelta(seconds=round(each.start or 0))
        paths = [parts[-1], *parts[-2:-1], "/".join(parts[-2:]), each.name]
        if each.shares_file:
            paths = [f"{path} {each.code}" for path in paths]
        in_name = bool(NameIndex([each.station]).within(parts[-1]))
        numbered = names.is_site_word(names.site_number(parts[-1])[0])
        trusted = each.shares_file or (
            len(each.station) > 1 and (in_name or (codes_name_sites and not numbered))
        )
        own_codes = [each.station, each.code] if trusted else ["", ""]
        options.append([*own_codes, *paths, f"{paths[0]} {moment:%Y-%m-%d %H%M}"])
    uses = Counter(text for own in options for text in set(own))
    ids: list[str] = []
    taken: Counter[str] = Counter()
    for own in options:
        name = next((text for text in own if text.strip() and uses[text] == 1), own[2] or "recording").strip()
        taken[name] += 1
        ids.append(name if taken[name] == 1 else f"{name} ({taken[name]})")
    return ids
