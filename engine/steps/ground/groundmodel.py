"""One ground model from a town's stations, boreholes and Vs profiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from scipy.spatial import cKDTree

from ...catalogue.fields import DEPTH, PAIRS
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing
from ...depth.calibration import Calibration
from ...depth.settings import CalibrationSettings
from ...formats.positions import coordinates
from ...ground.model import LayeredModel
from ...ground.settings import ColumnSettings, ProfileSettings
from ...ground.sh import first_peak
from ...layers.fields import add_fields, has_fields, without_fields
from ...layers.ground_layout import explain_assumptions
from ...layers.ground_places import (
    BESIDE,
    profile_positions,
    profile_soundings,
    station_places,
    zones_of,
    zoning_of,
)
from ...layers.map_frame import Layer, barriers_for
from ...layers.selection import for_ratio
from ...mapping.grid import Grid, Raster
from ...mapping.observations import clusters, diagonal
from ...mapping.settings import InterpolationSettings
from ...mapping.validation import Validation
from ...site.building import VelocityEvidence, implied_calibration, town_model
from ...site.model import GroundModel, Soundings
from ...site.priors import SLOPE, log_error
from ...site.profiles import Profile, profiles_of
from ..depth.calibrate import pair_boreholes
from ..depth.depth import station_depths
from ..depth.depthraster import depth_raster
from ..maps.frequencies import FrequencyMaps, shows_second_peaks
from ..maps.interpolate import interpolate

# More soundings than these would not fit in memory; the rest still go into the depth map.
_MAX_PROFILES, _MAX_BOREHOLES = 300, 1500
# A half-space is not the bedrock if the profile resonates this many times above f0.
_DEEPER = 1.5
# f0 is interpolated to a profile from this many stations, with at least this error in its ln.
_NEIGHBOURS, _LEAST_F0_ERROR = 4, 0.1
# A profile this many metres from a survey is of other ground, or in another CRS.
_FARTHEST = 20_000.0


@dataclass(frozen=True, eq=False)
class Town:
    model: GroundModel
    #: The stations, with their depths.
    stations: GeoDataFrame
    #: The boreholes and the profiles, with the fields that the depth map reads.
    holes: GeoDataFrame
    profiles: Sequence[Profile]
    #: The zone of each of the model's soundings; the f0 at each profile, and the error of its ln.
    zone: np.ndarray
    profile_f0: np.ndarray
    profile_f0_error: np.ndarray


def ground_model(
    stations: GeoDataFrame,
    boreholes: GeoDataFrame | None,
    calibration: Calibration | None,
    models: Sequence[LayeredModel] = (),
    column: ColumnSettings | None = None,
    settings: ProfileSettings | None = None,
    *,
    pairing: CalibrationSettings | None = None,
    zones: GeoDataFrame | None = None,
    zone_field: str | None = None,
    barriers: Layer | None = None,
    progress: Progress | None = None,
) -> Town:
    """The model, and each station's depth by it. Without a calibration, the profiles give one."""
    column, progress = column or ColumnSettings(), progress or Progress()
    stations = without_fields(stations, DEPTH)
    ratio, crs = calibration.ratio if calibration else "hv", stations.crs.to_wkt()
    measured = for_ratio(stations, ratio, progress)
    measured = measured[measured["used"] & measured.geometry.notna()]
    if measured.empty:
        raise InputError(
            "No station has a position and a usable f0. Run the H/V step first, or name the column of f0."
        )
    xy = np.column_stack(coordinates(measured))
    if boreholes is not None and not has_fields(boreholes, PAIRS):
        boreholes = pair_boreholes(
            stations, boreholes, replace(pairing or CalibrationSettings(), spectral_ratio=ratio)
        )
    drilled, apart, drilled_zones = _drilled(boreholes, crs, progress)
    given = profiles_of(models, settings or ProfileSettings())
    profiles, places = _located([each for each in given if not each.best.inferred], xy, crs, progress)
    fitted, fitted_xy = _located([each for each in given if each.best.inferred], xy, crs, progress)
    f0, f0_error = _f0_at(places, xy, measured["f0"].to_numpy(dtype=float))
    profiles = [_judged(*each, drilled, progress) for each in zip(profiles, places, f0, f0_error)]
    logged = profile_soundings(profiles, places)._replace(f0=np.where(f0_error == 0, f0, np.nan))
    if shows_second_peaks(stations):
        logged, drilled = _with_interfaces(logged, drilled, profiles, measured)
    soundings = Soundings(*(np.concatenate(pair) for pair in zip(logged, drilled)))
    zoning = zoning_of(stations, zones, zone_field, crs, progress)
    named = [profile.best.zone for profile in profiles] + drilled_zones
    zone = zones_of(zoning, soundings.xy, named)
    apart = np.concatenate([cKDTree(xy).query(places)[0] if profiles else [], apart])

    timed = int(np.sum(drilled.reached & (drilled.f0 > 0)))
    # A calibration from these same boreholes would count them twice.
    is_own = (
        calibration is not None and calibration.origin == "fitted" and timed >= 0.8 * calibration.pooled.n
    )
    around = Grid.covering((*(xy.min(axis=0) - 1), *(xy.max(axis=0) + 1)), None, crs)
    model = town_model(
        VelocityEvidence(soundings, zone, apart, profiles, list(zip(fitted, zones_of(zoning, fitted_xy)))),
        column,
        relation=None if is_own else calibration,
        zoning=zoning,
        barriers=barriers_for(barriers, around, xy, progress),
        size=diagonal(xy[clusters(xy) == 0]),
    )
    basis = [count(len(profiles), "Vs profile")] * bool(profiles) + [
        f"f0 at {count(timed, 'borehole')}"
    ] * bool(timed)
    basis += [count(len(fitted), "fitted H/V curve")] * bool(fitted)
    basis += [calibration.description] if calibration and not is_own else []
    model = replace(model, crs=crs, basis=" and ".join(basis))
    source = f"implied by {model.basis}"
    model = replace(
        model, calibration=calibration or implied_calibration(model, measured["f0"].to_numpy(), source)
    )
    explain_assumptions(column, profiles, progress)
    if named := [profile.name for profile in profiles if any(profile.best.curves)]:
        progress.warn(
            f"The soil curves named in {listing(named, 'profile')} are not part of a ground model, whose "
            "earthquake response uses Darendeli's. To use them, give the profiles to siteresponse as its "
            "velocity model."
        )
    progress.update(0.8)

    if shows_second_peaks(stations):
        f1 = np.where(stations["used"], stations["f1"].to_numpy(dtype=float), np.nan)
        shallow = model.shallow_depths(station_places(model, stations, progress)[0], f1)
        stations = add_fields(stations, {"shallow_depth": shallow}, progress)
    stations = station_depths(stations, model, zones=zones, zone_field=zone_field, progress=progress)
    if "shallow_depth" in stations and shows_second_peaks(stations):
        # Nearer to the bedrock than this, the second peak is more likely an overtone of the first.
        stations["shallow_depth"] = stations["shallow_depth"].where(
            stations["shallow_depth"] < 0.7 * stations["depth"]
        )
    return Town(model, stations, _holes(boreholes, logged, stations.crs), profiles, zone, f0, f0_error)


def _drilled(
    pairs: GeoDataFrame | None, crs: str, progress: Progress
) -> tuple[Soundings, np.ndarray, list[Any]]:
    """The usable boreholes; how far from each its f0 was measured; and their zones."""
    if pairs is None:
        return profile_soundings([], np.zeros((0, 2))), np.zeros(0), []
    pairs = pairs[(pairs["use"] != "excluded") & pairs.geometry.notna()].to_crs(crs)
    if len(pairs) > _MAX_BOREHOLES:
        progress.warn(
            f"Velocities are kriged from {_MAX_BOREHOLES:,} of the {len(pairs):,} boreholes, chosen at "
            "random. The calibration and the depth map use them all."
        )
        pairs = pairs.sample(_MAX_BOREHOLES, random_state=0)
    depth, f0, apart = (pairs[name].to_numpy(dtype=float) for name in ("depth", "pair_f0", "separation"))
    soundings = Soundings(
        pairs["id"].to_numpy(dtype=object),
        np.column_stack(coordinates(pairs)),
        depth,
        pairs["reached"].to_numpy(dtype=bool),
        np.zeros(len(pairs), dtype=bool),
        log_error(depth),
        f0,
        np.full(len(pairs), np.nan),
    )
    return soundings, np.nan_to_num(apart), pairs["zone"].tolist()


def _located(
    profiles: list[Profile], stations: np.ndarray, crs: str, progress: Progress
) -> tuple[list[Profile], np.ndarray]:
    places = profile_positions(profiles, crs)
    placed = np.isfinite(places).all(axis=1)
    distance = np.where(placed, cKDTree(stations).query(np.nan_to_num(places))[0], np.nan)
    names = np.array([profile.name for profile in profiles], dtype=object)
    far = distance > max(_FARTHEST, 2 * diagonal(stations))
    causes = (
        (
            ~placed,
            "no position in a known CRS. Give the table x and y with their CRS, or give invert a location",
        ),
        (far, f"over {_FARTHEST / 1000:g} km from every station. Check the coordinates and their CRS"),
    )
    for rows, cause in causes:
        if rows.any() and not (placed & ~far).any():
            raise InputError(f"The ground model cannot use {listing(names[rows], 'profile')}: {cause}.")
        if rows.any():
            progress.warn(f"The ground model leaves out {listing(names[rows], 'profile')}: {cause}.")
    kept = np.flatnonzero(placed & ~far)
    if len(kept) > _MAX_PROFILES:
        progress.warn(
            f"The ground model takes {_MAX_PROFILES} of the {len(kept):,} profiles, chosen at random."
        )
        kept = np.sort(np.random.default_rng(0).permutation(kept)[:_MAX_PROFILES])
    return [profiles[row] for row in kept], places[kept]


def _f0_at(places: np.ndarray, stations: np.ndarray, f0: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """f0 at each place, and the error of its ln: 0 beside a station, else that of interpolating."""
    distance, rows = cKDTree(stations).query(places, [*range(1, min(_NEIGHBOURS, len(stations)) + 1)])
    weights = 1 / np.maximum(distance, 0.1) ** 2
    weights, logs = weights / weights.sum(axis=1, keepdims=True), np.log(f0)[rows]
    mean = np.sum(weights * logs, axis=1)
    error = np.hypot(np.sqrt(np.sum(weights * (logs - mean[:, None]) ** 2, axis=1)), _LEAST_F0_ERROR)
    is_beside = distance[:, 0] <= BESIDE
    return np.exp(np.where(is_beside, logs[:, 0], mean)), np.where(is_beside, 0.0, error)


def _judged(
    profile: Profile, place: np.ndarray, f0: float, f0_error: float, drilled: Soundings, progress: Progress
) -> Profile:
    """A stiff last layer is not the bedrock if f0, or a borehole beside it, puts that much deeper."""
    if profile.reached and not profile.is_stated and profile.depth > 0:
        apart, vs = np.hypot(*(drilled.xy - place).T), profile.best.vs
        # A last layer like the one above it is only where the log stopped.
        margin = 1 + 0.1 * profile.depth + 3 * SLOPE * apart if vs[-1] > 1.1 * vs[-2] else 0.0
        by_borehole = bool(np.any((apart <= BESIDE) & (drilled.depth > profile.depth + margin)))
        if by_borehole or first_peak(profile.best).frequency > f0 * _DEEPER * np.exp(2 * f0_error):
            progress.warn(
                f"The last layer of profile {profile.name}, at {profile.depth:.3g} m, is not taken for "
                f"bedrock: {'the borehole beside it' if by_borehole else f'f0 of {f0:.2g} Hz'} puts that "
                "deeper. To overrule this, give the profile a column reached with yes."
            )
            return replace(profile, rock=None)
    return profile.at_resonant_interface()


def _with_interfaces(
    logged: Soundings, drilled: Soundings, profiles: Sequence[Profile], stations: GeoDataFrame
) -> tuple[Soundings, Soundings]:
    """If most profiles show the interface that the second peaks do, velocities follow it up and down."""
    depths = np.array([profile.interface for profile in profiles], dtype=float)
    marked = np.flatnonzero(np.isfinite(depths))
    if 2 * len(marked) <= len(profiles):
        return logged, drilled
    velocity = np.median([profiles[row].best.average_vs(depths[row]) for row in marked])
    nearest = cKDTree(np.column_stack(coordinates(stations))).query(drilled.xy)[1]
    f1 = stations["f1"].to_numpy(dtype=float)[nearest]
    return logged._replace(shallow=depths), drilled._replace(shallow=velocity / (4 * f1))


def _holes(boreholes: GeoDataFrame | None, logged: Soundings, crs: Any) -> GeoDataFrame:
    logged = logged.take(logged.fixes_depth | ~logged.reached)
    rows = {"id": logged.name, "depth": logged.depth, "reached": logged.reached, "exclude": False, "use": ""}
    holes = GeoDataFrame(rows, geometry=points_from_xy(*logged.xy.T), crs=crs)
    if boreholes is None:
        return holes
    own = boreholes.to_crs(crs)[list(holes.columns)]
    return pd.concat([own, holes], ignore_index=True) if len(holes) else own


def map_town(
    town: Town,
    frequencies: FrequencyMaps,
    settings: InterpolationSettings,
    *,
    dem: str | Path | None = None,
    deeper_than: float | None = None,
    progress: Progress,
    **frame: Any,
) -> tuple[Town, dict[str, Raster], Validation]:
    """The town with its maps in its model; its rasters of depth; and their cross-validation.

    `frame` holds the `grid`, `barriers` and `area` of the frequency maps.
    """
    model, stations = town.model, town.stations
    depths = depth_raster(
        stations,
        model,
        settings,
        boreholes=town.holes,
        dem=dem,
        deeper_than=deeper_than,
        progress=progress.part(0, 0.8),
        **frame,
    )
    rasters = depths.rasters()
    maps = {name: rasters[name] for name in ("depth", "depth_p05", "depth_p95")}
    if frequencies.f0_error is not None and not (model.calibration and model.calibration.ratio != "hv"):
        maps |= {"f0": frequencies.rasters["f0"], "f0_error": frequencies.f0_error}
    if "f1" in frequencies.rasters and stations["shallow_depth"].notna().sum() > 2:
        shallow = interpolate(
            stations[stations["shallow_depth"].notna()],
            "shallow_depth",
            settings.for_another_quantity(),
            progress=progress.part(0.8, 1),
            **frame,
        ).estimate
        values = np.minimum(shallow.values, depths.depth.values)
        note = f"A quarter wavelength at f1, with velocities from {model.basis}."
        shown = np.where(np.isnan(frequencies.rasters["f1"].values), np.nan, values)
        rasters["interface_depth"] = shallow.with_values(
            shown, "shallow_depth", "m", **shallow.tags, note=note
        )
        if model.lattice.interface:
            maps["shallow_depth"] = shallow.with_values(values, "shallow_depth", "m")
    return replace(town, model=replace(model, maps=maps)), rasters, depths.validation
