"""What is known of each microzone: its class, its evidence, its buildings and its typical column."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from geopandas import GeoDataFrame
from scipy.spatial import cKDTree

from ...catalogue.products import BOUNDS, FLAGGED_SHARE
from ...catalogue.site_codes import CODES
from ...core.progress import Progress
from ...depth.relation import Z90
from ...formats.positions import coordinates
from ...ground.model import ModelBatch
from ...ground.sh import transfer_function
from ...layers.ground_places import cell_places
from ...mapping.grid import Grid, Raster
from ...mapping.polygons import cells_in, summarise
from ...noise.curve import Curve
from ...site.model import GroundModel, Places
from ...zones.buildings import ON_ROCK, resonant_storeys
from ...zones.buildings_settings import BuildingSettings
from ...zones.curves import Family, family
from ...zones.outlines import face_numbers
from ..maps.microzones import DECIDING, in_margins, typical_margins

_DIRECTIONS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_SAMPLED_CELLS = 20_000


class Band(NamedTuple):
    """An estimate and its 90% bounds along an axis of depth, frequency or period."""

    axis: np.ndarray
    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Spot(NamedTuple):
    easting: float
    northing: float
    #: The nearest place where f0 was measured, such as "station S4", and its distance in metres.
    nearest: str
    distance: float


@dataclass(eq=False)
class Portrait:
    #: The zone's fields in the layer, with its geometry.
    row: dict[str, Any]
    #: A point of the compass, "centre", or "" for a zone that lies all around.
    direction: str
    neighbours: list[int]
    #: The cell most like the zone's medians, the farthest from a station, and that of the least sure class.
    typical: Spot
    remotest: Spot
    least_sure: Spot | None
    #: The f0 measured at its stations and boreholes, and the share of its area in each site class.
    measured_f0: np.ndarray
    class_shares: dict[str, float]
    family: Family | None
    #: At the typical place: Vs by depth, the depth to bedrock, and SH amplification by frequency.
    column: Band | None = None
    bedrock: float = np.nan
    transfer: Band | None = None
    #: With earthquake response: the surface spectrum there, and that on rock, in g.
    spectrum: Band | None = None
    rock_spectrum: np.ndarray | None = None
    spectrum_flagged: bool = False

    @property
    def on_rock(self) -> bool:
        return bool(self.row.get("depth_median", np.inf) < ON_ROCK)

    @property
    def may_be_covered(self) -> bool:
        """Whether it is mapped as rock, but with an interval that allows sediments."""
        return self.on_rock and bool(self.row.get("depth_upper", 0) >= ON_ROCK)


@dataclass(eq=False)
class Zonation:
    layer: GeoDataFrame
    portraits: list[Portrait]
    #: The distance between stations, were they spread evenly.
    spacing: float
    #: Where f0 was measured: (places, 2).
    sites: np.ndarray
    #: The number of buildings in each class of resonance, inside a zone or not.
    buildings: dict[str, int] = field(default_factory=dict)
    #: The zones' typical places in the ground model.
    places: Places | None = None

    @property
    def class_shares(self) -> dict[str, float]:
        """The share of the whole area in each site class, largest first."""
        areas: Counter[str] = Counter()
        for zone in self.portraits:
            areas.update({name: share * zone.row["area_km2"] for name, share in zone.class_shares.items()})
        return {name: area / sum(areas.values()) for name, area in areas.most_common()}


def portray(
    zones: GeoDataFrame,
    rasters: Mapping[str, Raster],
    f0_error: Raster | None,
    stations: GeoDataFrame,
    sites: GeoDataFrame,
    curves: Mapping[str, Curve],
    model: GroundModel | None,
    buildings: GeoDataFrame | None,
    settings: BuildingSettings,
    progress: Progress,
) -> Zonation:
    """For the result of `ground_microzones`, whose layer gets the further fields.

    `sites` are the `peak_sites`: the stations that are used, then the boreholes with an f0 of their own.
    """
    grid, margins = next(iter(rasters.values())).grid, typical_margins(rasters, f0_error)
    numbers = face_numbers(list(zones.geometry), grid)
    at_stations = _zone_at(numbers, grid, *coordinates(stations))
    used = stations["used"].to_numpy(dtype=bool)
    xy, drilled = np.column_stack(coordinates(sites)), np.arange(len(sites)) >= used.sum()
    placed, at_sites = np.isfinite(xy[:, 0]), _zone_at(numbers, grid, *xy.T)
    names = [f"{'borehole' if hole else 'station'} {name}" for name, hole in zip(sites["id"], drilled)]
    tree, ids = cKDTree(xy[placed]), np.array(names, dtype=object)[placed]
    counted = ~stations["exclude"].to_numpy(dtype=bool) & (stations["status"] != "failed").to_numpy(
        dtype=bool
    )
    trusted = counted & (used | (stations["quality"] != "C").to_numpy(dtype=bool))
    counts = {"stations": at_stations[counted], "peaks": at_stations[used]}
    counts["outcrops"] = at_stations[counted & ~used & stations["outcrop"].to_numpy(dtype=bool)]
    if model and model.soundings is not None:
        at, own = _zone_at(numbers, grid, *model.soundings.xy.T), model.soundings
        counts |= {"boreholes": at[own.reached & ~own.is_profile], "profiles": at[own.is_profile]}
    if buildings is not None:
        at = _zone_at(numbers, grid, *coordinates(buildings))
        counts["buildings"] = at
        for level in ("high", "moderate", "unknown"):
            counts[f"buildings_{level}"] = at[(buildings["resonance"] == level).to_numpy()]

    def spot(cells: tuple[np.ndarray, np.ndarray], index: Any) -> Spot:
        place = float(grid.eastings[cells[1][index]]), float(grid.northings[cells[0][index]])
        distance, nearest = tree.query(place)
        return Spot(*place, ids[nearest], float(distance))

    portraits, typical_cells = [], []
    for index, row in enumerate(zones.to_dict("records")):
        progress.update(index / len(zones))
        cells = cells_in(grid, row["geometry"])
        shares = _add_ground(row, rasters, f0_error, cells)
        row |= {name: int((zone == index).sum()) for name, zone in counts.items()}
        on_soil = "f0_p16" in row and not row.get("depth_median", np.inf) < ON_ROCK
        band = (row["f0_p16"], row["f0_p84"]) if on_soil else (np.nan, np.nan)
        row["storeys_min"], row["storeys_max"] = resonant_storeys(band[0], band[1], settings)

        known = np.isfinite(rasters["depth" if "depth" in rasters else "f0"].values[cells])
        sample = np.flatnonzero(known if known.any() else ~known)[:: 1 + len(known) // _SAMPLED_CELLS]
        cells = cells[0][sample], cells[1][sample]
        distance = tree.query(np.column_stack([grid.eastings[cells[1]], grid.northings[cells[0]]]))[0]
        typical = _most_typical(rasters, margins, cells, distance)
        typical_cells.append((cells[0][typical], cells[1][typical]))
        sureness = np.nan_to_num(rasters["class_probability"].values[cells], nan=2) if shares else None
        own_curves = [
            curves[name] for name in stations["id"][trusted & (at_stations == index)] if name in curves
        ]
        portraits.append(
            Portrait(
                row,
                _direction(grid, cells, zones.total_bounds),
                [
                    int(number)
                    for number, other in zip(zones["zone"], zones.geometry)
                    if number != row["zone"] and other.intersects(row["geometry"])
                ],
                spot(cells, typical),
                spot(cells, distance.argmax()),
                None if sureness is None else spot(cells, sureness.argmin()),
                sites["f0"].to_numpy(dtype=float)[at_sites == index],
                shares,
                family(own_curves) if own_curves else None,
            )
        )
    zonation = Zonation(
        GeoDataFrame([each.row for each in portraits], crs=zones.crs),
        portraits,
        float(np.sqrt(zones.area.sum() / placed.sum())),
        xy[placed],
        {} if buildings is None else buildings["resonance"].value_counts().to_dict(),
    )
    if model and model.maps:
        chosen = np.zeros(grid.shape, dtype=bool)
        chosen[tuple(np.transpose(typical_cells))] = True
        order = np.searchsorted(np.flatnonzero(chosen), np.array(typical_cells) @ (grid.columns, 1))
        places = cell_places(model, model.maps, chosen).take(np.asarray(order))
        if np.isfinite(places.depth).all():
            zonation.places = places
            for index, portrait in enumerate(portraits):
                _add_column(portrait, model, places.take(slice(index, index + 1)))
    return zonation


def _zone_at(numbers: np.ndarray, grid: Grid, easting: np.ndarray, northing: np.ndarray) -> np.ndarray:
    return np.nan_to_num(Raster(grid, numbers).sample(easting, northing, nearest=True), nan=-1)


def _add_ground(
    row: dict[str, Any], rasters: Mapping[str, Raster], f0_error: Raster | None, cells: Any
) -> dict[str, float]:
    """Adds the median bounds of each quantity and the commonest site class. Returns each class's share."""
    if f0_error is not None and "f0_median" in row:
        factor = np.exp(Z90 * summarise(f0_error.values[cells])["median"])
        row["f0_lower"], row["f0_upper"] = row["f0_median"] / factor, row["f0_median"] * factor
    for name in rasters:
        if f"{name}_median" in row and name + BOUNDS[1] in rasters:
            for key, ending in zip(("lower", "upper"), BOUNDS[1:]):
                row[f"{name}_{key}"] = summarise(rasters[name + ending].values[cells])["median"]
    if "response_warning" in rasters:
        row["flagged_share"] = 100 * float(np.mean(rasters["response_warning"].values[cells] > FLAGGED_SHARE))
    if "site_class" not in rasters:
        return {}
    classes, letters = rasters["site_class"].values[cells], CODES[rasters["site_class"].tags["code"]].classes
    tally = np.bincount(classes[np.isfinite(classes)].astype(int), minlength=1)
    shares = {
        letters[code - 1]: float(tally[code] / tally.sum()) for code in np.argsort(-tally) if tally[code]
    }
    row["site_class"] = next(iter(shares), None)
    row["site_class_share"] = 100 * max(shares.values(), default=np.nan)
    own = rasters["class_probability"].values[cells][classes == tally.argmax()]
    row["class_probability"] = summarise(own)["median"]
    return shares


def _most_typical(
    rasters: Mapping[str, Raster], margins: Mapping[str, float], cells: Any, distance: np.ndarray
) -> int:
    """Of the cells most like the zone's medians, the one nearest to a station."""
    known = {
        name: rasters[name]
        for name in DECIDING
        if name in rasters and np.isfinite(rasters[name].values[cells]).any()
    }
    if not known:
        return int(distance.argmin())
    features = in_margins(known, margins, cells)
    unlike = np.nan_to_num(np.abs(features - np.nanmedian(features, axis=0)), nan=1).max(axis=1)
    return int(np.where(unlike <= np.quantile(unlike, 0.01), distance, np.inf).argmin())


def _direction(grid: Grid, cells: Any, bounds: np.ndarray) -> str:
    west, south, east, north = bounds
    across, up = (
        (grid.eastings[cells[1]] - west) / (east - west),
        (grid.northings[cells[0]] - south) / (north - south),
    )
    offsets = 2 * (across + 1j * up) - (1 + 1j)
    middle, reach = offsets.mean(), np.abs(offsets).mean()
    if abs(middle) < max(0.6 * reach, 0.35):
        return "centre" if reach < 0.45 else ""
    return _DIRECTIONS[round(float(np.angle(middle)) / (np.pi / 4)) % 8]


def _add_column(portrait: Portrait, model: GroundModel, place: Places) -> None:
    best, draws = model.columns(place), model.draws(place)
    portrait.bedrock = float(place.depth[0])
    depths = np.linspace(0, max(1.15 * np.fmax(place.upper[0], place.depth[0]), 30.0), 240)
    frequencies = np.geomspace(0.1, 20, 160)

    def velocities(batch: ModelBatch) -> np.ndarray:
        layers = (batch.tops[:, None, :] <= depths[None, :, None] + 1e-9).sum(axis=2) - 1
        return np.take_along_axis(batch.vs, layers, axis=1)

    def band(axis: np.ndarray, value: np.ndarray, drawn: np.ndarray) -> Band:
        low, high = np.quantile(drawn, (0.05, 0.95), axis=0)
        return Band(axis, value[0], np.minimum(low, value[0]), np.maximum(high, value[0]))

    portrait.column = band(depths, velocities(best), velocities(draws))
    portrait.transfer = band(
        frequencies, *(np.abs(transfer_function(own, frequencies)) for own in (best, draws))
    )
