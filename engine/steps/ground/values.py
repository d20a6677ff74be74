"""A measure of the ground at points, at profiles and on rasters: what the steps of this package share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from shapely.geometry import Point

from ...catalogue.fields import DEPTH, INFERRED, MODEL_DEPTH
from ...catalogue.products import BOUNDS
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing
from ...formats.tables import Table
from ...ground.model import ModelBatch
from ...layers.fields import add_fields, has_fields
from ...layers.ground_layout import NOWHERE, GroundLayout
from ...layers.ground_places import cell_places, depth_estimate, profile_positions, station_places
from ...layers.selection import select_stations
from ...mapping.grid import Raster
from ...site.assumptions import model_note
from ...site.building import profile_model
from ...site.measures import Measure
from ...site.model import MAX_DEPTH, GroundModel, Places
from ...site.profiles import Profile
from ...site.response import Assessment, assess, assess_profile
from ..depth.depth import station_depths

# With no f0, the bedrock under a profile that stops in soil is put at these multiples of its depth.
_UNKNOWN_DEPTH = {"lower": 1.1, "depth": 3.0, "upper": 10.0}


@dataclass(frozen=True, eq=False)
class AtPoints:
    """The stations, or a row for each profile, with a measure's results; NaN where there is no column."""

    points: GeoDataFrame
    response: Assessment
    #: The index of each point's model in the layout, or `NOWHERE`.
    sources: np.ndarray
    #: `measured`, `completed` or `inferred`.
    origins: np.ndarray
    #: The factor of one standard deviation of an ensemble at its own place: (quantities, points).
    spread: np.ndarray


def with_depth(stations: GeoDataFrame, layout: GroundLayout) -> GeoDataFrame:
    """The stations with the model's depth wherever they bring none, unless a depth step made them."""
    progress = layout.progress
    if "used" not in stations:
        stations = select_stations(stations, progress=progress)
    if has_fields(stations, MODEL_DEPTH) or (
        has_fields(stations, DEPTH) and (not layout.town or layout.town.relation)
    ):
        return stations
    own = (
        np.full(len(stations), np.nan)
        if has_fields(stations, DEPTH)
        else Table.from_frame(stations).numbers("depth", progress)
    )
    given = np.isfinite(own)
    if (given | ~stations["used"]).all():
        return stations
    if layout.town:
        stations = station_depths(stations, layout.town, progress=progress)
    else:
        depths, sources = np.full((3, len(stations)), np.nan), layout.at_points(stations)
        for index in np.unique(sources[sources != NOWHERE]):
            found = depth_estimate(layout.model(index, stations.crs), stations[sources == index], progress)[0]
            depths[:, sources == index] = found.depth, found.lower, found.upper
        depths[:, stations["outcrop"].to_numpy(dtype=bool)] = 0
        fields: dict[str, Any] = {f"depth{ending}": values for ending, values in zip(BOUNDS, depths)}
        stations = add_fields(
            stations, {**fields, "extrapolated": False, "relation": "velocity model"}, progress
        )
        progress.info(
            "Each station's bedrock is put at the depth at which the velocity model resonates at its f0."
        )
    stations.loc[given, "depth"] = own[given]
    stations.loc[given, ["depth_p05", "depth_p95", "relation"]] = np.nan, np.nan, "given"
    return stations


def _depths(stations: GeoDataFrame, progress: Progress) -> dict[str, np.ndarray] | None:
    """The stations' depth and its bounds, NaN where it is impossible; None if they have no such field."""
    table = Table.from_frame(stations, "The stations")
    if not table.has("depth"):
        progress.warn("The stations have neither a depth nor an f0, so each takes its profile as it is.")
        return None
    depth, lower, upper = (table.numbers(f"depth{ending}", progress) for ending in BOUNDS)
    depth = np.where(np.isnan(depth) & stations["outcrop"].to_numpy(dtype=bool), 0.0, depth)
    if (impossible := (depth < 0) | (depth > MAX_DEPTH)).any():
        progress.warn(
            f"The depth of {listing(stations['id'][impossible], 'station')} is not between 0 and "
            f"{MAX_DEPTH:,.0f} m below the surface, and is left out."
        )
    # A station with no usable f0 has been reported already.
    if (unexplained := np.isnan(depth) & stations["used"].to_numpy(dtype=bool)).any():
        progress.warn(
            f"With no depth there is no column at {listing(stations['id'][unexplained], 'station')}."
        )
    depth = np.where(impossible, np.nan, depth)
    lower, upper = (
        np.clip(np.minimum(lower, depth), 0, None),
        np.clip(np.maximum(upper, depth), None, MAX_DEPTH),
    )
    return {"depth": depth, "lower": lower, "upper": upper}


def _own_depths(profile: Profile) -> dict[str, float]:
    return {
        name: profile.depth * (1 if profile.reached else factor) for name, factor in _UNKNOWN_DEPTH.items()
    }


def station_columns(
    stations: GeoDataFrame, layout: GroundLayout
) -> Iterator[tuple[int, np.ndarray, GroundModel, Places, np.ndarray]]:
    """For each model: its index, and the rows, places and origins of the stations with a column in it."""
    if layout.town and not Table.from_frame(stations).has("depth"):
        raise InputError(
            "No station has a usable f0 or a depth. Run the H/V step first, or name the column of f0."
        )
    sources, depths = layout.at_points(stations), _depths(stations, layout.progress)
    for index in np.unique(sources[sources != NOWHERE]):
        rows = np.flatnonzero((sources == index) & (np.isfinite(depths["depth"]) if depths else True))
        if not rows.size:
            continue
        model = layout.model(index, stations.crs)
        places, profile = station_places(model, stations.iloc[rows], layout.progress)
        known = (
            {name: values[rows] for name, values in depths.items()}
            if depths
            else _own_depths(layout.profiles[index])
        )
        places = places._replace(
            **{name: np.broadcast_to(values, len(rows)) for name, values in known.items()}
        )
        origins = np.full(len(rows), "inferred", dtype=object)
        if model.soundings is not None and (profile >= 0).any():
            own = model.soundings.take(profile)
            whole = (profile >= 0) & own.fixes_depth & np.isclose(own.depth, places.depth, 0.1, 1)
            origins[profile >= 0] = "completed"
            origins[whole | ((profile >= 0) & (np.minimum(own.depth, places.depth) >= 30))] = "measured"
            # A log down to bedrock is not altered to fit an f0.
            places = places._replace(f0=np.where(whole, np.nan, places.f0))
        yield int(index), rows, model, places, origins


def _empty(points: GeoDataFrame, measure: Measure) -> AtPoints:
    size, rock = len(points), ModelBatch([0.0], 2000, 1000, 2000)
    response = Assessment(
        np.full((3, len(measure.names), size), np.nan),
        np.full((len(measure.outcomes(rock)), size), np.nan),
        {name: np.full(size, np.nan) for name in measure.details(rock)},
    )
    return AtPoints(
        points,
        response,
        np.full(size, NOWHERE),
        np.full(size, None),
        np.full((len(measure.names), size), np.nan),
    )


def _fill(found: AtPoints, rows: Any, index: int, response: Assessment, origins: Any) -> None:
    found.response.values[..., rows], found.response.chances[:, rows] = response.values, response.chances
    found.sources[rows], found.origins[rows] = index, origins
    for name, values in response.details.items():
        found.response.details[name][rows] = values


def at_points(stations: GeoDataFrame | None, layout: GroundLayout, measure: Measure) -> AtPoints:
    if stations is None:
        return _at_profiles(layout, measure)
    found, done = _empty(with_depth(stations, layout), measure), 0
    for index, rows, model, places, origins in station_columns(found.points, layout):
        progress = layout.progress.part(done / len(stations), (done := done + len(rows)) / len(stations))
        _fill(found, rows, index, assess(model, places, measure, progress), origins)
    return found


def _at_profiles(layout: GroundLayout, measure: Measure) -> AtPoints:
    profiles = layout.profiles
    crs = next((profile.best.crs for profile in profiles if profile.best.crs), None)
    rows = {
        "id": layout.names,
        "models": [len(profile.models) for profile in profiles],
        "depth": [profile.depth if profile.reached else np.nan for profile in profiles],
    }
    geometry = [
        Point(place) if np.isfinite(place).all() else None for place in profile_positions(profiles, crs)
    ]
    found = _empty(GeoDataFrame(rows, geometry=geometry, crs=crs) if crs else pd.DataFrame(rows), measure)
    for index, profile in enumerate(profiles):
        layout.progress.update(index / len(profiles))
        if profile.reached:
            response, spread = assess_profile(profile, layout.column, measure)
            found.spread[:, index] = spread if len(profile.models) > 1 else np.nan
        else:
            model, place = (
                profile_model(profile, layout.column, True),
                Places.at(np.zeros((1, 2)), **_own_depths(profile)),
            )
            response = assess(model, place, measure, layout.progress.part(1, 1))
            layout.progress.warn(
                "With no f0, the depth to bedrock under a profile that stops in soil is a guess, from "
                "just under it to ten times as deep. Give stations with f0."
            )
        origin = "measured" if profile.reached or profile.length >= 30 else "completed"
        _fill(found, [index], index, response, "inferred" if profile.best.inferred else origin)
    return found


def source_names(layout: GroundLayout, sources: np.ndarray) -> np.ndarray:
    return np.array([*layout.names, None], dtype=object)[sources]


def layout_note(layout: GroundLayout, *unknowns: str) -> str:
    """Where the velocities come from, and what is assumed of these unknowns."""
    if layout.town:
        return model_note(layout.town, unknowns)
    # The profile that leaves most open speaks for all.
    sparse = max(
        layout.profiles, key=lambda each: (not each.reached, len(each.best.assumed), np.isnan(each.best.q[0]))
    )
    basis = f"the velocity model: {listing(layout.names)}"
    return model_note(replace(profile_model(sparse, layout.column, True), basis=basis), unknowns)


def raster_tags(layout: GroundLayout, note: str) -> dict[str, str]:
    return {
        "note": note,
        "source": INFERRED if layout.town and layout.town.is_inferred else "velocity profile",
    }


def cell_columns(
    depths: Mapping[str, Raster], layout: GroundLayout, stations: GeoDataFrame | None
) -> Iterator[tuple[np.ndarray, GroundModel, Places, Progress]]:
    """For each model: its cells, their places and its progress. `depths` are as `GroundModel.maps`."""
    depth = depths["depth"]
    if any(raster.values.shape != depth.values.shape for raster in depths.values()):
        raise InputError("The depth rasters are on different grids. Read them all onto that of the depth.")
    if depth.quantity != "value" and not depth.quantity.startswith("depth"):
        raise InputError(
            f"The depth raster contains {depth.quantity}. Give a raster of bedrock depth in metres."
        )
    wanted = (depth.values >= 0) & (depth.values <= MAX_DEPTH)
    if not wanted.any():
        raise InputError("The depth raster has no usable cell. Give depths in metres, positive downwards.")
    if impossible := int((np.isfinite(depth.values) & ~wanted).sum()):
        layout.progress.warn(
            f"The depth is negative or over {MAX_DEPTH:,.0f} m in {count(impossible, 'cell')}, left empty."
        )
    sources = layout.at_cells(depth.grid, wanted, stations)
    used = np.flatnonzero(np.bincount(sources.ravel() + 1)[1:])
    for done, index in enumerate(used):
        model, cells = layout.model(index, depth.crs), sources == index
        yield (
            cells,
            model,
            cell_places(model, depths, cells),
            layout.progress.part(done / len(used), (done + 1) / len(used)),
        )


def at_cells(
    depths: Mapping[str, Raster], layout: GroundLayout, measure: Measure, stations: GeoDataFrame | None
) -> Assessment:
    """As `AtPoints.response`, with rows and columns in place of points."""
    shape, outcomes = depths["depth"].grid.shape, len(measure.outcomes(ModelBatch([0.0], 2000, 1000, 2000)))
    values, chances = (
        np.full((*own, *shape), np.nan, dtype=np.float32) for own in ((3, len(measure.names)), (outcomes,))
    )
    for cells, model, places, progress in cell_columns(depths, layout, stations):
        values[..., cells], chances[:, cells], _ = assess(model, places, measure, progress, mapped=True)
    return Assessment(values, chances, {})
