"""Proposing contiguous zones of like response from rasters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from scipy.ndimage import distance_transform_edt

from ...catalogue.classes import classify, format_number
from ...catalogue.products import BOUNDS, quantity
from ...catalogue.quantities import Quantity
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count
from ...depth.relation import Z90
from ...layers.zones import zone_labels
from ...mapping.grid import Raster
from ...mapping.polygons import cells_in, named_polygons, summarise
from ...zones.buildings import ON_ROCK
from ...zones.clusters import clusters, log_scale, standardised
from ...zones.distinct import LEAST_RATIO, distinct_zones
from ...zones.merging import Zone, contiguous_zones
from ...zones.rounding import span
from ...zones.settings import MicrozoneSettings

_HECTARE = 10_000.0
# Of the mapped area; the second is for `distinct`, whose zones get a page each.
_AUTOMATIC_MIN_SHARE = (0.005, 0.02)
#: What tells a study's zones apart, as far as it was mapped.
DECIDING = ("f0", "depth", "vs30", "fa_0p1_0p5s", "fa_0p4_0p8s", "fa_0p7_1p1s")
_DESCRIBED = ("a0", "amplification", "pga")
_CELLS_FOR_BREAKS = 50_000
_MAX_CLASSES = 200


def microzones(
    rasters: Mapping[str, Raster],
    settings: MicrozoneSettings | None = None,
    *,
    geology: GeoDataFrame | None = None,
    geology_field: str | None = None,
    margins: Mapping[str, float] | None = None,
    described: Mapping[str, Raster] | None = None,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """Polygons with their class and statistics. The rasters share one grid, and the first is the main one.

    Each raster's name begins the names of its fields, as in `f0_median`. `described` rasters get such fields
    too, but shape no zone. `margins` are half the 90% intervals of the rasters' logarithms, for `distinct`.
    """
    settings = settings or MicrozoneSettings()
    progress = progress or Progress()
    main = next(iter(rasters.values()))
    grid = main.grid
    if any(raster.grid != grid for raster in rasters.values()):
        raise InputError("The rasters are on different grids. Read each onto the first one's grid.")
    classed = dict([next(iter(rasters.items()))]) if settings.method == "breaks" else rasters
    mapped = np.logical_and.reduce([np.isfinite(raster.values) for raster in classed.values()])
    if not mapped.any():
        raise InputError(
            "No cell has a value in every raster that is classified. Check that they cover one area."
        )
    if lost := int(np.isfinite(main.values).sum() - mapped.sum()):
        progress.warn(f"No zone covers {count(lost, 'cell')} of the main raster, where another has no value.")

    least_area = _AUTOMATIC_MIN_SHARE[settings.method == "distinct"] * mapped.sum() * grid.cell_size**2
    least_area = least_area if settings.min_area is None else settings.min_area * _HECTARE
    units = {} if geology is None else _units(geology.to_crs(grid.crs), geology_field, progress)
    if settings.method == "distinct":
        features = in_margins(classed, margins or {}, mapped)
        classes, zones = distinct_zones(
            features, mapped, grid, least_area, units, settings, progress.part(0, 0.9)
        )
        labels = _range_labels({**rasters, **(described or {})}, zones)
    else:
        features = np.column_stack(
            [standardised(one.values[mapped], quantity(one.quantity).logarithmic) for one in classed.values()]
        )
        classes = np.zeros(grid.shape, dtype=np.uint8)
        if settings.method == "clusters":
            classes[mapped] = clusters(features, settings.classes, progress.part(0, 0.2)) + 1
            labels = _cluster_labels(rasters, classes)
        else:
            breaks, labels = _breaks(main, settings)
            # As in the cells' own precision, so that a value on a break falls in the class above it.
            classes[mapped] = (
                np.searchsorted(np.array(breaks, main.values.dtype), main.values[mapped], "right") + 1
            )
        zones = contiguous_zones(
            classes, features, grid, least_area, units, settings.smooth, progress.part(0.2, 0.9)
        )
    if not zones:
        raise InputError("The raster has too few cells to make zones of. Give one with smaller cells.")
    if units and not any(zone.geology for zone in zones):
        progress.warn(
            "The geological polygons do not overlap the raster, so they bound no zone. Check their CRS."
        )

    rows = []
    for number, zone in enumerate(sorted(zones, key=lambda zone: (zone.category, -zone.polygon.area)), 1):
        progress.check()
        cells = cells_in(grid, zone.polygon)
        row = {
            "zone": number,
            "class": zone.category,
            "label": labels[zone.category - 1],
            "geology": zone.geology,
        }
        row |= {
            "area_km2": zone.polygon.area / 1e6,
            "class_share": 100 * np.mean(classes[cells] == zone.category),
        }
        for name, raster in {**rasters, **(described or {})}.items():
            row |= {
                f"{name}_{key}": value for key, value in summarise(raster.values[cells]).items() if key != "n"
            }
        rows.append({**row, "geometry": zone.polygon})
    progress.info(f"Proposed {count(len(rows), 'zone')} of at least {least_area / _HECTARE:,.4g} ha.")
    # A study's own limit, missed by an island of the map, is no fault of the user's.
    expected = settings.min_area is not None or settings.method != "distinct"
    if expected and (small := sum(zone.polygon.area < least_area for zone in zones)):
        progress.warn(
            f"The minimum area is not reached by {count(small, 'zone')}, with no neighbour to join on the "
            "same geology."
        )
    return GeoDataFrame(rows, crs=grid.crs or None)


def ground_microzones(
    rasters: Mapping[str, Raster],
    f0_error: Raster | None,
    settings: MicrozoneSettings,
    *,
    geology: GeoDataFrame | None = None,
    geology_field: str | None = None,
    progress: Progress,
) -> GeoDataFrame:
    """Zones from a study's rasters, by file stem. `f0_error` is the standard deviation of ln f0."""
    cover = np.isfinite(rasters["depth" if "depth" in rasters else "f0"].values)
    deciding = [name for name in DECIDING if name in rasters and np.isfinite(rasters[name].values).any()]
    classed = {name: _over(rasters[name], cover) for name in deciding}
    described = {name: rasters[name] for name in (*deciding, *_DESCRIBED) if name in rasters}
    if "f0" in classed and "depth" in classed:
        # The frequency map passes over an outcrop as if it were absent. Rock goes just above the highest f0.
        on_rock, f0 = classed["depth"].values < ON_ROCK, classed["f0"].values
        classed["f0"] = replace(classed["f0"], values=np.where(on_rock, 1.01 * np.nanmax(f0), f0))
        for name in {"f0", "a0"} & set(described):
            described[name] = replace(
                described[name], values=np.where(on_rock, np.nan, described[name].values)
            )
    return microzones(
        classed,
        settings,
        geology=geology,
        geology_field=geology_field,
        margins=typical_margins(rasters, f0_error),
        described=described,
        progress=progress,
    )


def typical_margins(rasters: Mapping[str, Raster], f0_error: Raster | None) -> dict[str, float]:
    """Half the 90% interval of each deciding raster's logarithm, in the median cell."""
    widths = {} if f0_error is None else {"f0": Z90 * f0_error.values}
    for name in DECIDING:
        if f"{name}_p05" in rasters:
            low, high = (log_scale(rasters[name + ending].values, name) for ending in BOUNDS[1:])
            widths[name] = (high - low) / 2
    return {name: summarise(width)["median"] for name, width in widths.items()}


def in_margins(rasters: Mapping[str, Raster], margins: Mapping[str, float], cells: Any) -> np.ndarray:
    """The logarithms of these cells, in units of the difference that counts: (cells, rasters)."""
    for name, raster in rasters.items():
        if (raster.values[cells] < 0).any():
            raise InputError(
                f"The method distinct compares ratios, but {name} has negative values. Choose clusters."
            )
    return np.column_stack(
        [
            log_scale(one.values[cells], one.quantity) / np.fmax(margins.get(name, 0), np.log(LEAST_RATIO))
            for name, one in rasters.items()
        ]
    )


def _over(raster: Raster, cover: np.ndarray) -> Raster:
    """On just these cells. One without a value, such as f0 on an outcrop, takes the nearest."""
    values, empty = raster.values, np.isnan(raster.values)
    if (empty & cover).any():
        values = values[tuple(distance_transform_edt(empty, return_distances=False, return_indices=True))]
    return replace(raster, values=np.where(cover, values, np.nan))


def _range_labels(rasters: Mapping[str, Raster], zones: Sequence[Zone]) -> list[str]:
    """For each class, the range of its zones in the first two rasters, such as "f₀ 1.1–1.6 Hz"."""
    labels = []
    for category in range(1, max((zone.category for zone in zones), default=0) + 1):
        grid, ranges = next(iter(rasters.values())).grid, {}
        members = [cells_in(grid, zone.polygon) for zone in zones if zone.category == category]
        for name, one in list(rasters.items())[:2]:
            own = [found for cells in members if (found := summarise(one.values[cells]))["n"]]
            if own:
                ranges[name] = min(each["p16"] for each in own), max(each["p84"] for each in own)
            if own and name == "depth" and max(each["median"] for each in own) < ON_ROCK:
                ranges.pop("f0", None)
        labels.append(
            ", ".join(
                f"{_symbol(quantity(rasters[name].quantity)) or name} {span(*ends)}{_unit(rasters[name])}"
                for name, ends in ranges.items()
            )
        )
    return labels


def _units(geology: GeoDataFrame, field: str | None, progress: Progress) -> dict[str, object]:
    """The geological units by name. With no field for it, each polygon is a unit."""
    try:
        names = zone_labels(geology, field)
    except InputError:
        if field:
            raise
        names = [f"Polygon {row + 1}" for row in range(len(geology))]
    return dict(named_polygons(geology, names, progress))


def _unit(raster: Raster) -> str:
    unit = quantity(raster.quantity).unit or raster.unit
    return f" {unit}" if unit else ""


def _breaks(raster: Raster, settings: MicrozoneSettings) -> tuple[tuple[float, ...], list[str]]:
    if len(settings.breaks) >= _MAX_CLASSES:
        raise InputError(f"There are {len(settings.breaks)} class breaks. Give fewer than {_MAX_CLASSES}.")
    if settings.breaks:
        texts = [format_number(limit) for limit in settings.breaks]
        between = [f"{low} – {high}" for low, high in zip(texts, texts[1:])]
        breaks, labels = settings.breaks, (f"< {texts[0]}", *between, f"≥ {texts[-1]}")
    else:
        values = raster.values[np.isfinite(raster.values)]
        found = classify(
            raster.quantity, values[:: 1 + len(values) // _CELLS_FOR_BREAKS], most=settings.classes
        )
        breaks, labels = found.breaks, found.labels
    return breaks, [
        f"{_symbol(quantity(raster.quantity))} {label}{_unit(raster)}".strip() for label in labels
    ]


def _symbol(measure: Quantity) -> str:
    return "" if measure.name == "value" else measure.symbol or measure.label


def _cluster_labels(rasters: Mapping[str, Raster], classes: np.ndarray) -> list[str]:
    """Each cluster's medians, such as "f₀ ≈ 1.2 Hz, A₀ ≈ 4.5"."""
    labels = []
    for category in range(1, int(classes.max()) + 1):
        medians = {
            name: summarise(raster.values[classes == category])["median"] for name, raster in rasters.items()
        }
        labels.append(
            ", ".join(
                f"{_symbol(quantity(one.quantity)) or name} ≈ "
                f"{format_number(float(f'{medians[name]:.3g}'))}{_unit(one)}"
                for name, one in rasters.items()
            )
        )
    return labels
