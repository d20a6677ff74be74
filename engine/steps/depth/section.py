"""Cross-sections of the depth map along lines."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from shapely.ops import linemerge

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ...depth.calibration import Calibration, zone_name
from ...formats.positions import coordinates
from ...formats.tables import Table
from ...ground.settings import ColumnSettings
from ...layers.ground_layout import relation_model
from ...layers.ground_places import in_model, zones_of, zoning_of
from ...layers.sampling import expect_quantity, values_at
from ...layers.selection import for_ratio
from ...mapping.grid import Raster
from ...mapping.sections import Marker, Section, SectionLine, migrated_shading, velocity_shading
from ...mapping.sections_settings import SectionSettings
from ...noise.curve import Curve
from ...site.model import GroundModel, Places

MAX_SECTIONS = 200

_SHARE_OF_LENGTH_PROJECTED = 0.03
_MAX_SHADED_COLUMNS = 600


@dataclass(frozen=True)
class _Sites:
    """Boreholes or stations that have a position, as markers not yet placed on a line."""

    positions: np.ndarray
    markers: list[Marker]
    zones: list[str]
    elevations: np.ndarray

    def near(self, trace: SectionLine, distance: float) -> dict[int, Marker]:
        """By row, in order along the line."""
        along, offset = trace.project(self.positions)
        rows = sorted((offset <= distance + 1e-6).nonzero()[0], key=lambda row: along[row])
        return {row: replace(self.markers[row], distance=along[row], offset=offset[row]) for row in rows}


def sections(
    lines: GeoDataFrame,
    depth: Raster,
    *,
    lower: Raster | None = None,
    upper: Raster | None = None,
    dem: Raster | str | Path | None = None,
    stations: GeoDataFrame | None = None,
    boreholes: GeoDataFrame | None = None,
    calibration: Calibration | None = None,
    model: GroundModel | None = None,
    curves: Mapping[str, Curve] | None = None,
    name_field: str | None = None,
    settings: SectionSettings | None = None,
    progress: Progress | None = None,
) -> list[Section]:
    """A section for each line that crosses the depth raster. The lines must be in a metric CRS.

    Velocities are the ground model's, or else those of the ground that the calibration implies.
    """
    settings = settings or SectionSettings()
    progress = progress or Progress()
    expect_quantity(depth, ("depth",), "depth")
    expect_quantity(lower, ("depth_p05", "depth"), "the lower bound")
    expect_quantity(upper, ("depth_p95", "depth"), "the upper bound")
    _check_shading(settings.shading, calibration, curves, stations)
    crs = lines.crs.to_wkt()
    station_sites, borehole_sites = (
        _stations(stations, calibration, crs, progress),
        _boreholes(boreholes, crs),
    )
    if calibration and model is None:
        zoning = zoning_of(
            None if stations is None else stations.to_crs(crs),
            None,
            None,
            crs,
            progress,
            tuple(calibration.zones),
        )
        model = relation_model(calibration, ColumnSettings(), zoning, crs, progress)
    traces = list(_traces(lines, name_field, progress))
    if len(traces) > MAX_SECTIONS:
        raise InputError(
            f"There are {len(traces):,} section lines, over the limit of {MAX_SECTIONS}. Select fewer."
        )
    made, missed = [], []
    for done, (name, trace) in enumerate(traces):
        progress.update(done / len(traces))
        distance = trace.distances(settings.section_spacing)
        easting, northing = trace.positions(distance)
        depths, lowers, uppers, ground = (
            values_at(one, easting, northing, crs) for one in (depth, lower, upper, dem)
        )
        if np.isnan(depths).all():
            missed.append(name)
            continue
        reach = settings.projection_distance
        reach = float(f"{_SHARE_OF_LENGTH_PROJECTED * trace.length:.1g}") if reach is None else reach
        near, drilled = station_sites.near(trace, reach), borehole_sites.near(trace, reach)
        section = Section(
            *(name, crs, distance, easting, northing, depths, lowers, uppers),
            bends=trace.bends(),
            boreholes=tuple(drilled.values()),
            stations=tuple(near.values()),
            notes=(f"Sites within {reach:,g} m of the line are projected on it.",) if near or drilled else (),
            exaggeration=settings.vertical_exaggeration,
        )
        if dem is None:
            section = _with_station_ground(section, near, station_sites)
        else:
            section = _with_dem_ground(section, ground, progress)
        if calibration and model and settings.shading != "none":
            section = _shaded(
                section, near, station_sites, calibration, model, curves or {}, settings.shading, progress
            )
        made.append(section)
    if not made:
        raise InputError("No section line crosses the depth map. Check the lines' position and their CRS.")
    if missed:
        progress.warn(f"No section is drawn for {listing(missed, 'line')}: outside the depth map.")
    return made


def _check_shading(
    shading: str,
    calibration: Calibration | None,
    curves: Mapping[str, Curve] | None,
    stations: GeoDataFrame | None,
) -> None:
    if calibration is None and (shading in ("velocity", "hv") or (shading == "auto" and curves)):
        raise InputError("Shading a section by velocity or H/V needs a calibration or a relation. Give one.")
    if shading == "hv" and (not curves or stations is None):
        raise InputError("Shading a section by H/V needs the stations and their curves. Give both.")


def _traces(
    lines: GeoDataFrame, name_field: str | None, progress: Progress
) -> Iterator[tuple[str, SectionLine]]:
    table = Table.from_frame(lines, "The section layer")
    names = table.texts(table.require(name_field) if name_field else "name" if table.has("name") else "id")
    taken: set[str] = set()
    for row, (name, line) in enumerate(zip(names, lines.geometry)):
        name = name or f"Section {row + 1}"
        if line is None or not line.geom_type.endswith("LineString") or not line.length > 0:
            progress.warn(f"No section is drawn for {name}: it is not a line.")
            continue
        # Merging may reverse a line, so one that is already whole is left as it was drawn.
        if len(getattr(line, "geoms", ())) > 1:
            line = linemerge(line)
        for part in getattr(line, "geoms", [line]):
            unique, copy = name, 1
            while unique in taken:
                copy += 1
                unique = f"{name} ({copy})"
            if part.length > 0:
                taken.add(unique)
                yield unique, SectionLine.through(list(part.coords))


def _sites(frame: GeoDataFrame | None, markers: Sequence[Marker], shown: np.ndarray, crs: str) -> _Sites:
    if frame is None:
        return _Sites(np.empty((0, 2)), [], [], np.empty(0))
    positions = np.column_stack(coordinates(frame.to_crs(crs)))
    rows = (shown & np.isfinite(positions).all(axis=1) & ~frame["exclude"].to_numpy(dtype=bool)).nonzero()[0]
    zones = [zone_name(zone) for zone in frame["zone"].iloc[rows]]
    return _Sites(
        positions[rows], [markers[row] for row in rows], zones, frame["elevation"].to_numpy(dtype=float)[rows]
    )


def _stations(
    stations: GeoDataFrame | None, calibration: Calibration | None, crs: str, progress: Progress
) -> _Sites:
    if stations is None:
        return _sites(None, [], np.empty(0), crs)
    if calibration is None or "depth_p05" in stations:
        table = Table.from_frame(stations)
        depths = [table.numbers(field, progress) for field in ("depth", "depth_p05", "depth_p95")]
    else:
        chosen = for_ratio(stations, calibration.ratio, progress)
        f0 = chosen["f0"].where(chosen["used"].astype(bool)).to_numpy(dtype=float)
        estimate = calibration.estimate(f0, chosen["f0_std"].to_numpy(dtype=float), chosen["zone"].to_numpy())
        depths = [
            np.where(chosen["outcrop"], 0.0, one) for one in (estimate.depth, estimate.lower, estimate.upper)
        ]
    markers = [Marker(name, np.nan, np.nan, *values) for name, *values in zip(stations["id"], *depths)]
    return _sites(stations, markers, (stations["status"] != "failed").to_numpy(dtype=bool), crs)


def _boreholes(boreholes: GeoDataFrame | None, crs: str) -> _Sites:
    if boreholes is None:
        return _sites(None, [], np.empty(0), crs)
    rows = zip(boreholes["id"], boreholes["depth"], boreholes["reached"])
    markers = [Marker(name, np.nan, np.nan, depth, reached=bool(reached)) for name, depth, reached in rows]
    return _sites(boreholes, markers, boreholes["depth"].notna().to_numpy(), crs)


def _with_dem_ground(section: Section, ground: np.ndarray, progress: Progress) -> Section:
    if np.isnan(ground[np.isfinite(section.depth)]).all():
        progress.warn(f"The elevation model does not cover {section.name}, which is drawn against depth.")
        return section
    if np.isnan(ground[np.isfinite(section.depth)]).any():
        progress.warn(
            f"The elevation model covers only a part of {section.name}; the rest of its figure is blank."
        )
    return replace(section, ground=ground)


def _with_station_ground(section: Section, near: dict[int, Marker], stations: _Sites) -> Section:
    """The ground through the stations' elevations, if these span most of the line."""
    rows = [row for row in near if np.isfinite(stations.elevations[row])]
    places = [near[row].distance for row in rows]
    if len(rows) < 2 or places[-1] - places[0] < 0.7 * np.ptp(section.distance[np.isfinite(section.depth)]):
        return section
    ground = np.interp(section.distance, places, stations.elevations[rows])
    return replace(
        section, ground=ground, notes=(*section.notes, "The ground joins the stations' elevations.")
    )


def _shaded(
    section: Section,
    near: dict[int, Marker],
    stations: _Sites,
    calibration: Calibration,
    model: GroundModel,
    curves: Mapping[str, Curve],
    choice: str,
    progress: Progress,
) -> Section:
    columns = np.unique(np.linspace(0, len(section.distance) - 1, _MAX_SHADED_COLUMNS).round().astype(int))
    distance = section.distance[columns]
    soundings = [
        (marker, curves[marker.id], calibration.relation(stations.zones[row]))
        for row, marker in near.items()
        if marker.id in curves
    ]
    if choice == "hv" and not soundings:
        progress.warn(f"No station near {section.name} has a curve, so it is shaded by velocity.")
    markers = [marker for marker, _, _ in soundings]
    if soundings and (choice == "hv" or (choice == "auto" and _trace_bedrock(markers, section))):
        gaps = np.diff(np.unique([marker.distance for marker in markers]))
        reach = max(1.5 * float(np.median(gaps)) if len(gaps) else 0, 0.03 * distance[-1])
        relief = 0 if section.ground is None else np.nanmax(section.ground) - np.nanmin(section.ground)
        shading = migrated_shading(
            distance, 1.3 * (section.deepest + min(relief, section.deepest)), soundings, reach
        )
        note = "Each frequency is drawn at the depth that resonates at it: this shows peaks, not layers."
    else:
        xy = in_model(model, section.easting[columns], section.northing[columns], section.crs)
        mapped = {
            field: model.maps[name].sample(*xy.T)
            for field, name in (("f0", "f0"), ("f0_error", "f0_error"), ("shallow", "shallow_depth"))
            if name in model.maps
        }
        places = Places.at(
            xy, zones_of(model.zoning, xy), depth=np.nan_to_num(section.depth[columns]), **mapped
        )
        ground = model.columns(places._replace(f0_error=np.nan_to_num(places.f0_error)))
        shading = velocity_shading(distance, section.depth[columns], ground)
        note = f"Vs is {'inferred' if model.is_inferred else 'interpolated'} from {model.basis}."
    return replace(section, shading=shading, notes=(*section.notes, note))


def _trace_bedrock(stations: Sequence[Marker], section: Section) -> bool:
    """Whether these stations follow most of the mapped bedrock. Else their peaks would contradict it."""
    known = sorted((each.distance, each.depth) for each in stations if np.isfinite(each.depth))
    if len(known) < 2:
        return False
    mapped = np.isfinite(section.depth)
    between = np.interp(section.distance[mapped], *np.transpose(known))
    return bool(np.isclose(between, section.depth[mapped], rtol=0.3, atol=3).mean() >= 0.75)


def section_table(made: Sequence[Section]) -> GeoDataFrame:
    """A point for each sample of each section. The shallow bound of depth is the high bound of bedrock."""
    frames = []
    for section in made:
        ground = np.full(len(section.distance), np.nan) if section.ground is None else section.ground
        columns = {
            "distance": section.distance,
            "easting": section.easting,
            "northing": section.northing,
            "ground_elevation": ground,
            "depth": section.depth,
            "depth_p05": section.lower,
            "depth_p95": section.upper,
            "bedrock_elevation": ground - section.depth,
            "bedrock_elevation_p05": ground - section.upper,
            "bedrock_elevation_p95": ground - section.lower,
        }
        frames.append(pd.DataFrame({"section": section.name, **columns}).round(2))
    table = pd.concat(frames, ignore_index=True)
    return GeoDataFrame(table, geometry=points_from_xy(table["easting"], table["northing"]), crs=made[0].crs)
