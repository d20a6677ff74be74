"""Depths of bedrock and of a shallow interface, from H/V peaks and a velocity model."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from ...catalogue.fields import DEPTH
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.tasks import map_tasks
from ...core.wording import listing
from ...formats.models import ASSUMPTIONS
from ...formats.sites import why_no_f0
from ...ground.columns import shallow_interface
from ...ground.model import LayeredModel
from ...ground.settings import ModelDepthSettings, ProfileSettings
from ...layers.fields import add_fields, without_fields
from ...layers.ground_layout import NOWHERE, GroundLayout
from ...layers.selection import select_stations
from ...mapping.grid import Raster
from ...mapping.settings import InterpolationSettings
from ...site.interfaces import Interfaces, Matches, fit_interfaces
from ...site.profiles import Profile, profiles_of
from ..maps.interpolate import TooFewPoints, interpolate, map_grid
from .values import source_names

_STATIONS_AT_ONCE = 32
# The peak of so weak a contrast lies far from the resonance, and moves much with Poisson's ratio.
_WEAK_PEAK = 1.5
# Depth usually changes by 1 to 2% for each 1% of f0.
_LOOSE_DEPTH = 5.0


def model_depths(
    stations: GeoDataFrame,
    models: Sequence[LayeredModel],
    settings: ModelDepthSettings | None = None,
    *,
    profiles: ProfileSettings | None = None,
    zones: GeoDataFrame | None = None,
    zone_field: str | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> GeoDataFrame:
    """A copy with `depth`, its bounds, `shallow_depth`, and how each was found.

    `depth_fit` and `shallow_fit` are `unique`, `several`, `none` or `outcrop`; `depth_note` says more.
    """
    settings, progress = settings or ModelDepthSettings(), progress or Progress()
    stations = stations if "used" in stations else select_stations(stations, progress=progress)
    used, outcrop = (stations[name].to_numpy(dtype=bool) for name in ("used", "outcrop"))
    if not used.any():
        raise InputError(f"No station has a usable f0. {why_no_f0(stations)}")
    layout = GroundLayout(
        progress, None, profiles_of(models, profiles or ProfileSettings()), None, zones, zone_field
    )
    sources = np.where(used, layout.at_points(stations), NOWHERE)
    groups = [
        rows
        for index in np.unique(sources[sources != NOWHERE])
        for own in [np.flatnonzero(sources == index)]
        for rows in np.array_split(own, -(-len(own) // _STATIONS_AT_ONCE))
    ]
    low, error, high = _peaks(stations, settings)
    for index in np.unique(sources[sources != NOWHERE]):
        _describe(layout.profiles[index], np.isfinite(high[sources == index]).any(), progress)
    for assumption in (
        words for name, words in ASSUMPTIONS.items() if any(name in each.assumed for each in models)
    ):
        progress.warn(f"The model is incomplete, so {assumption} is assumed. The depths depend on it.")

    fields = {
        name: np.where(outcrop, 0.0, np.nan) for name in ("depth", "depth_p05", "depth_p95", "shallow_depth")
    }
    fields.update(
        {name: np.where(outcrop, "outcrop", np.array(None)) for name in ("depth_fit", "shallow_fit")}
    )
    fields.update(depth_note=np.full(len(stations), None), ground_model=source_names(layout, sources))
    weak = np.zeros(len(stations), dtype=bool)
    tasks = [(layout.profiles[sources[rows[0]]], low[rows], error[rows], high[rows]) for rows in groups]
    for rows, found in zip(groups, map_tasks(partial(_fit, settings=settings), tasks, executor, progress)):
        fields["depth"][rows], fields["shallow_depth"][rows] = found.bedrock.depth, found.shallow.depth
        fields["depth_p05"][rows], fields["depth_p95"][rows] = found.bounds
        loose = np.isfinite(found.bedrock.depth) & ~(found.sensitivity < _LOOSE_DEPTH)
        weak[rows] = loose | _is_weak(found.bedrock) | _is_weak(found.shallow)
        for index, row in enumerate(rows):
            fields["depth_fit"][row], note = _verdict(found.bedrock, index, "bedrock", low[row])
            if loose[index]:
                note += " The peak hardly moves with the bedrock in this model, so its depth is uncertain."
            if np.isfinite(high[row]):
                fields["shallow_fit"][row], more = _verdict(
                    found.shallow, index, "shallow interface", high[row]
                )
                note += f" {more}"
            fields["depth_note"][row] = note.strip() or None
    _warn_of_verdicts(stations["id"].to_numpy(), fields, weak, progress)
    return add_fields(without_fields(stations, DEPTH), fields, progress)


def _peaks(stations: GeoDataFrame, settings: ModelDepthSettings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The low peak, its relative error, and the high peak or NaN."""
    f0, f0_std, f1 = (stations[name].to_numpy(dtype=float) for name in ("f0", "f0_std", "f1"))
    f1 = np.where((f1 > 0) & (f1 != f0), f1, np.nan)
    high = np.maximum(f0, f1) if settings.interfaces == "both" else f1 * np.nan
    with np.errstate(all="ignore"):
        return np.fmin(f0, f1), np.where(f0_std > 0, f0_std / f0, np.nan), high


def _describe(source: Profile, has_high_peaks: bool, progress: Progress) -> None:
    model = source.best
    if len(model.vs) < 2:
        raise InputError(f"Model {model.name} is a bare half-space. Give at least one layer above it.")
    for warning in model.warnings():
        progress.warn(warning)
    if not source.reached:
        progress.warn(
            f"The half-space of model {model.name}, {model.vs[-1]:.0f} m/s, seems to be soil or is not "
            "resolved, and these depths are to it. For the depth to bedrock, give the model to the ground "
            "model algorithm."
        )
    layers = shallow_interface(model, source.settings.shallow_layer)
    if has_high_peaks and layers:
        progress.info(
            f"Model {model.name}: the shallow interface is the base of layer {layers}, at "
            f"{model.tops[layers]:.3g} m."
        )
    elif has_high_peaks:
        progress.warn(f"Model {model.name} has one layer, and so no shallow interface to explain high peaks.")


def _fit(
    task: tuple[Profile, np.ndarray, np.ndarray, np.ndarray], settings: ModelDepthSettings
) -> Interfaces:
    return fit_interfaces(*task, settings)


def _is_weak(matches: Matches) -> np.ndarray:
    return np.isfinite(matches.depth) & (matches.amplitude < _WEAK_PEAK)


def _verdict(matches: Matches, index: int, name: str, frequency: float) -> tuple[str, str]:
    if np.isnan(matches.depth[index]):
        return "none", f"No depth of the {name} gives a main ellipticity peak at {frequency:.3g} Hz."
    if others := sorted(matches.others[index]):
        return "several", f"The {name} also fits at {listing(f'{depth:.4g}' for depth in others)} m."
    if _is_weak(matches)[index]:
        return "unique", f"The peak of the {name} is weak in this model, so its depth is uncertain."
    return "unique", ""


def _warn_of_verdicts(
    ids: np.ndarray, fields: dict[str, np.ndarray], weak: np.ndarray, progress: Progress
) -> None:
    for field, name in (("depth_fit", "bedrock"), ("shallow_fit", "shallow interface")):
        if (none := fields[field] == "none").any():
            progress.warn(
                f"No depth of the {name} fits at {listing(ids[none], 'station')}. The model may lack the "
                "contrast that makes the peak, or the depth lies outside the range searched."
            )
        if (several := fields[field] == "several").any():
            progress.warn(
                f"Several depths of the {name} fit at {listing(ids[several], 'station')}. "
                "The one nearest to the model's own is given, and depth_note lists the others."
            )
    if weak.any():
        progress.warn(
            "The model's peak is weak or insensitive to depth, which is then poorly constrained, at "
            f"{listing(ids[weak], 'station')}."
        )


def interface_rasters(
    stations: GeoDataFrame,
    settings: InterpolationSettings | None = None,
    *,
    barriers: GeoDataFrame | None = None,
    area: GeoDataFrame | None = None,
    progress: Progress | None = None,
) -> dict[str, Raster]:
    """`depth`, `depth_p05`, `depth_p95` and `shallow_depth` on one grid, from the result of `model_depths`.

    An interface that is known at too few stations is left out, with a warning.
    """
    progress = progress or Progress()
    rasters: dict[str, Raster] = {}
    known = stations[stations["depth"].notna() | stations["shallow_depth"].notna()]
    fitted = [name for name in ("depth", "shallow_depth") if (known[name] > 0).any()]
    for done, name in enumerate(fitted):
        try:
            surface = interpolate(
                known[known[name].notna()],
                name,
                settings,
                grid=map_grid(known, settings, area=area, progress=progress),
                barriers=barriers,
                area=area,
                quantity="depth",
                unit="m",
                progress=progress.part(done / len(fitted), (done + 1) / len(fitted)),
            )
        except TooFewPoints as error:
            progress.warn(f"No raster of {name} was made. {error}")
            continue
        estimate = surface.estimate
        note = "Depths at stations match the peak of a velocity model's Rayleigh ellipticity to the H/V peak."
        tags = {**estimate.tags, "note": note}
        if name == "depth":
            rasters[name] = estimate.with_values(estimate.values, "depth", "m", **tags)
            rasters.update(_bounds(estimate, surface.lower, surface.upper, known, tags))
        else:
            bedrock = rasters["depth"].values if "depth" in rasters else np.nan
            values = np.where(estimate.values > bedrock, bedrock, estimate.values)
            rasters[name] = estimate.with_values(values, "shallow_depth", "m", **tags)
    return rasters


def _bounds(
    depth: Raster, lower: Raster, upper: Raster, stations: pd.DataFrame, tags: dict[str, str]
) -> dict[str, Raster]:
    """The interpolation's bounds, widened by the stations' typical error, which does not average away."""
    covered = stations[(stations["depth"] > 0) & stations["depth_p95"].notna()]
    bounds = {}
    for name, raster, sign in (("depth_p05", lower, -1), ("depth_p95", upper, 1)):
        share = float(np.median(np.abs(covered[name] / covered["depth"] - 1))) if len(covered) else 0.0
        values = depth.values + sign * np.hypot(raster.values - depth.values, share * depth.values)
        bounds[name] = depth.with_values(np.maximum(values, 0), name, "m", **tags)
    return bounds
