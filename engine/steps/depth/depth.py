"""Depth to bedrock at each station, with its 90% interval."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from ...catalogue.fields import DEPTH
from ...catalogue.products import BOUNDS
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ...depth.calibration import Calibration, zone_name
from ...depth.published import depth_ranges, named_calibration
from ...depth.settings import RelationSettings
from ...formats.calibration import read_calibration
from ...formats.sites import why_no_f0
from ...layers.fields import add_fields, without_fields
from ...layers.ground_places import depth_estimate
from ...layers.selection import for_ratio, select_stations
from ...layers.zones import with_zones
from ...site.model import GroundModel


def choose_calibration(
    path: str | Path | None, settings: RelationSettings | None = None, progress: Progress | None = None
) -> Calibration:
    """The calibration in this file, or the relation that the settings name: exactly one of them."""
    named = named_calibration(settings or RelationSettings())
    if path and named:
        raise InputError(
            f"Both a calibration file and the relation {named.method} are given. "
            "Clear the file, or set the relation to none."
        )
    calibration = read_calibration(path) if path else named
    if calibration is None:
        raise InputError(
            "Depth needs a relation between f0 and depth. Give a calibration made from boreholes, or choose "
            "a relation: a published one such as ibs1999, or your own."
        )
    (progress or Progress()).info(f"Depth from {calibration.description}.")
    return calibration


def split_source(source: Calibration | GroundModel) -> tuple[GroundModel | None, Calibration]:
    """The ground model, if depths come from one; and the relation, which gives the valid range."""
    if isinstance(source, Calibration):
        return None, source
    if source.calibration is None:
        raise InputError("This ground model has no relation between f0 and depth. Make it again.")
    return source, source.calibration


def station_depths(
    stations: GeoDataFrame,
    source: Calibration | GroundModel,
    *,
    zones: GeoDataFrame | None = None,
    zone_field: str | None = None,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """A copy with depth and its bounds. Outcrops have depth 0; stations whose f0 is not used have none."""
    progress = progress or Progress()
    model, calibration = split_source(source)
    result = with_zones(
        stations if "used" in stations else select_stations(stations), zones, progress, zone_field
    )
    chosen = for_ratio(result, calibration.ratio, progress)
    used, outcrop = chosen["used"].to_numpy(dtype=bool), chosen["outcrop"].to_numpy(dtype=bool)
    if not used.any():
        raise InputError(
            f"No station has a usable f0, so there is no depth to compute. {why_no_f0(stations)}"
        )
    names = np.array([zone_name(zone) for zone in chosen["zone"]], dtype=object)
    f0 = np.where(used, chosen["f0"].to_numpy(dtype=float), np.nan)
    labels = [f"zone {name}" if name in calibration.zones else calibration.method for name in names]
    if model is None:
        estimate = calibration.estimate(f0, chosen["f0_std"].to_numpy(dtype=float), names)
    else:
        estimate, drilled = depth_estimate(model, result, progress)
        labels = np.where(drilled, "borehole", labels if model.follows_relation else "ground model").tolist()
    bounds = estimate.depth, estimate.lower, estimate.upper
    fields = {f"depth{ending}": np.where(outcrop, 0.0, values) for ending, values in zip(BOUNDS, bounds)}
    fields["extrapolated"] = estimate.extrapolated
    fields["relation"] = np.where(
        outcrop, "outcrop", np.where(used, np.array(labels, object), np.array(None))
    )
    if calibration.method == "ranges":
        fields["depth_range"] = np.array(depth_ranges(f0), dtype=object)
    result = add_fields(without_fields(result, DEPTH), fields, progress)
    if calibration.origin != "fitted" and (model is None or model.follows_relation):
        progress.warn(
            f"Depths are based on {calibration.description}, which no borehole of this survey has checked. "
            "Their intervals are assumed, not measured."
        )
    _warn_of_limits(calibration, result["id"].to_numpy(), used, estimate.extrapolated, names, progress)
    return result


def _warn_of_limits(
    calibration: Calibration,
    ids: np.ndarray,
    used: np.ndarray,
    extrapolated: np.ndarray,
    zones: np.ndarray,
    progress: Progress,
) -> None:
    if calibration.pooled.f0_range is None and calibration.origin == "published":
        progress.warn(
            "The valid range of this relation is not known, so no depth is flagged as extrapolated."
        )
    if extrapolated.any():
        progress.warn(
            f"Depth is extrapolated at {listing(ids[extrapolated], 'station')}: "
            "f0 is outside the range in which the relation is known to apply."
        )
    if calibration.zones and any(zones[used]) and not set(zones[used]) & set(calibration.zones):
        progress.warn(
            f"No station lies in a zone that has its own relation ({listing(calibration.zones)}), so all "
            "take the pooled one. Check that stations and boreholes spell their zones the same way."
        )
    if calibration.zones and (unzoned := used & (zones == "")).any():
        progress.warn(
            f"The calibration has relations by zone, but {listing(ids[unzoned], 'station')} lie in none and "
            "take the pooled one. Give the stations the same zone field or polygons as the boreholes."
        )
