"""Where a table's rows lie: reading coordinates, checking them, and choosing a metric CRS."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame, GeoSeries, points_from_xy
from pyproj import CRS, Geod, Proj, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion
from pyproj.exceptions import CRSError, ProjError
from scipy.spatial import cKDTree

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from .tables import Table
from .tables.coordinates import read_axis, utm_zones, with_axes
from .tables.headers import AXES, key
from .tables.units import FOOT, fold

#: Degrees by which a survey may lie outside a CRS's area of use; a neighbouring UTM zone is common.
AREA_MARGIN = 4.0
#: A CRS whose scale is off by more than this, such as Web Mercator, does not count as metric.
SCALE_TOLERANCE = 0.01
_LEAST_STRAY = 3000.0  # metres from the rest of a survey
_STATED_TWICE_TOLERANCE = 30.0  # metres between a row's map and GPS coordinates
_CRS_HEADERS = ("crs", "epsg", "srid", "srs", "datum", "coordinatesystem", "projection", "geodeticdatum")
#: Datums that lie tens to hundreds of metres from WGS 84, as headers name them, and their geographic CRS.
_OLD_DATUMS = {
    r"ed[ _]?50": 4230,
    r"nad[ _]?27": 4267,
    r"roma[ _]?40|monte mario": 4265,
    r"osgb": 4277,
    r"dhdn": 4314,
}


def parse_crs(crs: Any) -> CRS:
    try:
        parsed = CRS.from_user_input(crs.strip() if isinstance(crs, str) else crs)
    except CRSError:
        raise InputError(f"The CRS {str(crs)[:80]!r} is unknown. Give a code such as EPSG:32633.") from None
    parsed = parsed.sub_crs_list[0] if parsed.is_compound else parsed
    if not (parsed.is_geographic or parsed.is_projected):
        raise InputError(f"The CRS {parsed.name!r} is neither geographic nor projected. Give one that is.")
    # Only the registry's own definition knows the area of use.
    code = None if parsed.area_of_use else parsed.to_authority(min_confidence=90)
    return CRS.from_authority(*code) if code else parsed


def coordinates(frame: GeoDataFrame | GeoSeries) -> tuple[np.ndarray, np.ndarray]:
    """Easting and northing of each row, or of its centre; NaN where it has no position."""
    shapes = [None if shape is None or shape.is_empty else shape for shape in frame.geometry]
    points = [shape if shape is None or shape.geom_type == "Point" else shape.centroid for shape in shapes]
    pairs = np.array([(math.nan, math.nan) if point is None else point.coords[0][:2] for point in points])
    return pairs.reshape(-1, 2)[:, 0], pairs.reshape(-1, 2)[:, 1]


def transform(x: np.ndarray, y: np.ndarray, source: Any, target: Any) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in another CRS, always easting first."""
    transformer = Transformer.from_crs(source, target, always_xy=True)
    moved = transformer.transform(np.ravel(x).tolist(), np.ravel(y).tolist())
    return np.array(moved[0]), np.array(moved[1])


def centre(crs: CRS, x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Longitude and latitude of the middle of the points, whatever the outliers."""
    known = np.isfinite(x) & np.isfinite(y)
    middle = [np.sort(values[known])[known.sum() // 2 :][:1] for values in (x, y)]
    longitude, latitude = transform(middle[0], middle[1], crs, "EPSG:4326")
    return (float(longitude[0]) + 180) % 360 - 180, float(latitude[0])


def _scale_error(crs: CRS, longitude: Any, latitude: Any) -> float:
    try:
        factors = Proj(crs).get_factors(longitude, latitude)
    except ProjError:
        return 0.0
    return float(np.max(np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1)))


def metric_crs(crs: Any, x: np.ndarray, y: np.ndarray) -> CRS:
    """The CRS itself if a unit in it is a metre on the ground here, else the local UTM zone."""
    crs = parse_crs(crs)
    longitude, latitude = centre(crs, np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    in_metres = crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1
    if in_metres and _scale_error(crs, longitude, latitude) <= SCALE_TOLERANCE:
        return crs
    if abs(latitude) > 84:
        return CRS.from_epsg(32661 if latitude > 0 else 32761)
    return CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60)


def _possible(crs: CRS, x: np.ndarray, y: np.ndarray, margin: float = AREA_MARGIN) -> np.ndarray:
    longitude, latitude = (x, y) if crs.is_geographic else transform(x, y, crs, crs.geodetic_crs)
    with np.errstate(invalid="ignore"):
        inside = (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)
        if area := crs.area_of_use:
            longitude = longitude + (crs.prime_meridian.longitude if crs.prime_meridian else 0)
            width = (area.east - area.west) % 360 or 360
            inside &= (latitude >= area.south - margin) & (latitude <= area.north + margin)
            inside &= (longitude - area.west + margin) % 360 <= width + 2 * margin
    return inside


def map_crs(frame: GeoDataFrame) -> CRS | None:
    """The CRS into which to bring other layers; none if this one has no positions."""
    return frame.crs if frame.geometry.notna().any() else None


def in_given_crs(
    stations: GeoDataFrame, listed: GeoDataFrame | None, given: str, progress: Progress
) -> GeoDataFrame:
    """Stations that their recordings placed, in the given CRS if that is metric. `listed` is their table."""
    if not given or stations.geometry.isna().all() or (listed is not None and listed.geometry.notna().any()):
        return stations
    crs = parse_crs(given)
    if not crs.is_projected:
        return stations
    x, y = transform(*coordinates(stations[stations.geometry.notna()]), stations.crs, crs)
    if _possible(crs, x, y).mean() <= 0.5:
        progress.warn(f"The recordings lie outside the area of {crs.name}, so {stations.crs.name} is used.")
        return stations
    return stations.to_crs(crs) if metric_crs(crs, x, y) == crs else stations


def _from_stated_zones(
    table: Table, crs: CRS, x: np.ndarray, y: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Bring rows that name another UTM zone into that of the CRS."""
    if not crs.utm_zone:
        return x, y
    own, hemisphere = int(crs.utm_zone[:-1]), crs.utm_zone[-1]
    column, zones = utm_zones(table, own)
    # S is both "south" and a latitude band of the north, so it follows the CRS.
    stated = [
        (number or own, hemisphere if letter in ("", "S") else "S" if letter < "N" else "N")
        for number, letter in zones
    ]
    if stated and (own, hemisphere) not in stated:
        raise InputError(
            f"{table.source}: by column {column!r} the positions are in UTM zone {stated[0][0]} "
            f"{'north' if stated[0][1] == 'N' else 'south'}, not in {crs.name}. Give that zone's CRS."
        )
    for zone in sorted(set(stated) - {(own, hemisphere)}):
        rows = np.flatnonzero([other == zone for other in stated])
        source = ProjectedCRS(UTMConversion(str(zone[0]), zone[1]), geodetic_crs=crs.geodetic_crs)
        x[rows], y[rows] = transform(x[rows], y[rows], source, crs)
        progress.warn(
            f"{table.source}: by column {column!r}, {listing([table.rows[row] for row in rows], 'row')} had "
            f"coordinates of UTM zone {zone[0]}{zone[1]}, which were converted to {crs.name}."
        )
    return x, y


def _axis_roles(table: Table, in_degrees: bool) -> tuple[str, ...]:
    has_map, has_degrees = table.has("x") and table.has("y"), table.has("longitude") and table.has("latitude")
    if table.mapped("x") or table.mapped("y"):
        return tuple(
            own if table.has(own) else other for own, other in (("x", "longitude"), ("y", "latitude"))
        )
    return ("longitude", "latitude") if has_degrees and (in_degrees or not has_map) else ("x", "y")


def _crs_of_columns(table: Table, given: str | None, progress: Progress) -> CRS:
    """The given CRS, checked against the coordinates' headers; else the one that they name or imply."""
    crs = parse_crs(given) if given else None
    roles = _axis_roles(table, crs is None or crs.is_geographic)
    headers = [table.require(role) for role in roles]
    said = [] if any(map(table.states_unit, headers)) else list(headers)
    for column in (column for column in table.free_columns() if key(column) in _CRS_HEADERS):
        texts = sorted({fold(text) for text in table.column_texts(column)} - {""})
        texts = [f"epsg:{text}" if text.isdigit() else text for text in texts]
        systems = [text for text in texts if re.search("|".join(["epsg|wgs", *_OLD_DATUMS]), text)]
        if len({key(text) for text in systems}) > 1:
            raise InputError(
                f"{table.source}: by column {column!r} the rows are in several systems ({listing(systems)}). "
                f"Convert them to one, or if the column is wrong, {table.how_to_name(('ignore', column))}."
            )
        said, headers = [*said, *systems], [*headers, *[column] * bool(systems)]
    text = fold(" ".join(said))
    code = re.search(r"(?:epsg|srid)\W*(\d{4,5})", text)
    datum = next((number for name, number in _OLD_DATUMS.items() if re.search(name, text)), None)
    zone = re.search(r"(?:utm|zone|zona|fuso|huso)[ _]?(\d\d?)(?!\d)", text)
    named = parse_crs(f"EPSG:{code[1] if code else datum}") if code or datum else None
    # A code beside both kinds of coordinates speaks of one of them.
    if code and named and table.has("x") and table.has("longitude") and headers[2:]:
        named = named if named.is_geographic == ("x" not in roles) else None
    if crs is None:
        if named is None and roles == ("longitude", "latitude"):
            progress.warn(f"{table.source} has no CRS, so its longitudes and latitudes were read as WGS 84.")
            return CRS.from_epsg(4326)
        if named is not None and (code or "x" not in roles):
            return named
        raise _no_crs(table)
    differs = named is not None and (named != crs if code else named.datum != (crs.geodetic_crs or crs).datum)
    if differs or (zone and crs.utm_zone and int(zone[1]) != int(crs.utm_zone[:-1])):
        unit = "deg" if crs.is_geographic else "ft" if crs.axis_info[0].unit_conversion_factor < 0.5 else "m"
        overruling = ("ignore", headers[2]) if headers[2:] else (f"{roles[0]} ({unit})", headers[0])
        raise InputError(
            f"{table.source}: the columns {listing(map(repr, headers))} name another CRS than {crs.name}. "
            f"Give their CRS (--crs, or the CRS setting in QGIS), or if they are wrong, "
            f"{table.how_to_name(overruling)}."
        )
    return crs


def _no_crs(table: Table) -> InputError:
    return InputError(
        f"{table.source} has no CRS. Give it with --crs, or the CRS setting in QGIS: EPSG:4326 for "
        "longitude and latitude from a GPS, or the code of the map grid, such as EPSG:32633."
    )


def _column_positions(table: Table, crs: CRS, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    roles = _axis_roles(table, crs.is_geographic)
    (x, x_letters), (y, y_letters) = (read_axis(table, role, progress) for role in roles)
    if x_letters & {"N", "S"} and y_letters & {"E", "W"}:
        progress.warn(
            f"{table.source}: their hemisphere letters show that latitude and longitude are swapped. "
            "This was corrected."
        )
        x, y = y, x
    kept = "°" if crs.is_geographic else "ft" if crs.axis_info[0].unit_conversion_factor < 0.5 else "m"
    for values, role in zip((x, y), roles):
        column = table.require(role)
        read = table.readings[column]
        if read.unit.endswith("(assumed)"):
            table.note(column, role, unit=f"{kept} (of the CRS)", kept_unit=kept)
        elif crs.is_projected and read.kept_unit == "m":
            metres = crs.axis_info[0].unit_conversion_factor
            # A header's "ft" means the CRS's own foot; the two feet differ by metres at such eastings.
            values /= FOOT if table.unit(role) == kept == "ft" else metres
    return _from_stated_zones(table, crs, x, y, progress) if roles == ("x", "y") else (x, y)


def _correct_whole(
    table: Table, crs: CRS, x: np.ndarray, y: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Undo swapped axes or kilometres where only that reading is possible; refuse impossible coordinates."""
    known = np.isfinite(x) & np.isfinite(y)
    row = int(known.argmax())
    example = f"{table.where(row)}: ({x[row]:.10g}, {y[row]:.10g})"
    smaller, larger = sorted(np.median(np.abs(values[known])) for values in (x, y))
    if crs.is_projected and smaller <= 90 and larger <= 180:
        raise InputError(
            f"{example} is impossible in {crs.name}, and looks like degrees. "
            "For longitude and latitude give the CRS EPSG:4326; for kilometres add (km) to both headers."
        )

    def fits(easting: np.ndarray, northing: np.ndarray, margin: float) -> bool:
        return bool(_possible(crs, easting[known], northing[known], margin).mean() > 0.5)

    if fits(x, y, 0.1):
        return x, y
    if crs.is_projected and fits(x * 1000, y * 1000, 0.1):
        progress.warn(
            f"{table.source}: the coordinates are valid in {crs.name} only as kilometres, and were read as "
            "such."
        )
        return x * 1000, y * 1000
    if fits(x, y, AREA_MARGIN):
        progress.warn(
            f"{table.source}: the positions lie outside the area of use of {crs.name}. Check the CRS."
        )
        return x, y
    if fits(y, x, 0.1):
        progress.warn(
            f"{table.source}: the coordinates are valid in {crs.name} only with their columns swapped, and "
            "were read that way."
        )
        return y, x
    kind = (
        "a projected CRS such as a UTM zone" if crs.is_geographic else "the CRS in which they were measured"
    )
    raise InputError(
        f"{example} is impossible in {crs.name}. Give {kind} (--crs, or the CRS setting in QGIS)."
    )


def _correct_rows(
    table: Table, crs: CRS, x: np.ndarray, y: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Swap the coordinates of single rows that were typed in reverse; drop impossible ones."""
    middle_x, middle_y = np.nanmedian(x), np.nanmedian(y)
    distance = np.hypot(x - middle_x, y - middle_y)
    reach = 3 * np.nanpercentile(distance, 75, method="lower")
    swapped = (distance > 10 * reach) & (np.hypot(y - middle_x, x - middle_y) <= reach)
    if swapped.any():
        rows = listing([table.rows[row] for row in swapped.nonzero()[0]], "row")
        progress.warn(
            f"{table.source}: x and y were swapped in {rows}, which lie in the survey only that way."
        )
        x, y = np.where(swapped, y, x), np.where(swapped, x, y)
    impossible = np.isfinite(distance) & ~_possible(crs, x, y, 2 * AREA_MARGIN)
    if impossible.any():
        rows = listing([table.rows[row] for row in impossible.nonzero()[0]], "row")
        progress.warn(
            f"{table.source}: the position in {rows} is impossible in {crs.name}, and is not used. "
            "Correct it."
        )
    return np.where(impossible, math.nan, x), np.where(impossible, math.nan, y)


def _compare_with_degrees(table: Table, crs: CRS, x: np.ndarray, y: np.ndarray, progress: Progress) -> None:
    """A table that states each position twice reveals typing errors."""
    if not (crs.is_projected and table.has("longitude") and table.has("latitude") and table.has("x")):
        return
    quiet, table = Progress(on_warning=lambda message: None), replace(table, readings={})
    try:
        stated = [read_axis(table, role, quiet)[0] for role in ("longitude", "latitude")]
    except InputError:
        return
    longitude, latitude = transform(x, y, crs, "EPSG:4326")
    apart = np.array(
        Geod(ellps="WGS84").inv(list(longitude), list(latitude), list(stated[0]), list(stated[1]))[2]
    )
    if not np.isfinite(apart).any():
        return
    usual = np.nanmedian(apart)
    odd = [table.rows[row] for row in (apart > 3 * usual + _STATED_TWICE_TOLERANCE).nonzero()[0]]
    used = f"{table.find('x')} and {table.find('y')}"
    if usual > 1000:
        progress.warn(
            f"{table.source}: {used} in {crs.name} lie {usual / 1000:,.0f} km from the table's longitudes "
            "and latitudes. Check the CRS."
        )
    elif odd:
        progress.warn(
            f"{table.source}: in {listing(odd, 'row')}, {used} disagree with longitude and latitude by up to "
            f"{np.nanmax(apart):,.0f} m. {used} are used; check them."
        )


def has_positions(table: Table) -> bool:
    drawn = any(shape is not None for shape in table.geometry or ())
    return drawn or any(map(any, map(with_axes(table).texts, AXES)))


def locate(table: Table, given_crs: str, target: Any, progress: Progress) -> GeoSeries:
    """The rows' geometry in `target`, or in a metric CRS of their own. A row with no position has None."""
    shapes = table.geometry or []
    drawn = any(shape is not None and not shape.is_empty for shape in shapes) and not table.mapped("x")
    table = table if drawn else with_axes(table)
    if not drawn and not (table.has("longitude") and table.has("latitude")):
        table.require("x"), table.require("y")
    stated = table.crs if table.crs and (drawn or not shapes) else given_crs or table.crs
    if drawn and not stated:
        raise _no_crs(table)
    crs = parse_crs(stated) if drawn else _crs_of_columns(table, stated, progress)
    table.facts["crs"] = crs.name
    located = GeoSeries(shapes, crs=crs) if drawn else None
    x, y = coordinates(located) if located is not None else _column_positions(table, crs, progress)
    # A GPS with no fix writes 0, 0.
    missing = ~np.isfinite(x + y) | ((x == 0) & (y == 0))
    if missing.all():
        raise InputError(f"{table.source} has no row with a position. Fill in the coordinates.")
    x, y = np.where(missing, math.nan, x), np.where(missing, math.nan, y)
    if located is None or set(located.geom_type.dropna()) == {"Point"}:
        x, y = _correct_rows(table, crs, *_correct_whole(table, crs, x, y, progress), progress)
        if located is None:
            _compare_with_degrees(table, crs, x, y, progress)
        return _points(table, crs, x, y, target or metric_crs(crs, x, y), progress)
    if not _possible(crs, x[~missing], y[~missing]).any():
        raise InputError(
            f"{table.source}: the geometry is impossible in {crs.name}. Assign the layer its true CRS."
        )
    return located.to_crs(target or metric_crs(crs, x, y))


def _points(
    table: Table, crs: CRS, x: np.ndarray, y: np.ndarray, target: Any, progress: Progress
) -> GeoSeries:
    target = CRS.from_user_input(target)
    if target != crs:
        longitude, latitude = transform(x, y, crs, "EPSG:4326")
        x, y = transform(x, y, crs, target)
        known = np.isfinite(x + y)
        if known.any() and target.is_projected:
            error = _scale_error(target, longitude[known].tolist(), latitude[known].tolist())
            if error > SCALE_TOLERANCE:
                progress.warn(
                    f"{table.source} covers so large an area that distances in {target.name} are distorted "
                    f"by up to {error:.0%}. Check for stray positions, or map each region by itself."
                )
    points = GeoSeries(points_from_xy(np.nan_to_num(x), np.nan_to_num(y)), crs=target)
    return (
        points
        if np.isfinite(x + y).all()
        else GeoSeries([point if ok else None for point, ok in zip(points, np.isfinite(x + y))], crs=target)
    )


def strays(points: GeoSeries) -> tuple[np.ndarray, np.ndarray]:
    """The rows that lie far outside the rest of a survey, and their distances from it in metres."""
    places = np.column_stack(coordinates(points))
    placed = np.flatnonzero(np.isfinite(places).all(axis=1))
    if len(placed) < 3 or not points.crs.is_projected:
        return placed[:0], np.zeros(0)
    places = places[placed]
    distance = np.hypot(*(places - np.median(places, axis=0)).T)
    outer = distance > 2.5 * np.percentile(distance, 75, method="lower")
    core = cKDTree(places[~outer])
    spacing = np.median(core.query(places[~outer], k=2)[0][:, 1])
    gaps = core.query(places[outer])[0]
    far = gaps > max(_LEAST_STRAY, 4 * spacing)
    return placed[outer][far], gaps[far]
