"""Proposing contiguous zones of like response from rasters."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from geopandas import GeoDataFrame

from ...catalogue.classes import classify, format_number
from ...catalogue.products import quantity
from ...catalogue.quantities import Quantity
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count
from ...layers.zones import zone_labels
from ...mapping.grid import Raster
from ...mapping.polygons import cells_in, named_polygons, summarise
from ...zones.clusters import clusters, standardised
from ...zones.merging import contiguous_zones
from ...zones.settings import MicrozoneSettings

_HECTARE = 10_000.0
_AUTOMATIC_MIN_SHARE = 0.005
_CELLS_FOR_BREAKS = 50_000
_MAX_CLASSES = 200


def microzones(
    rasters: Mapping[str, Raster],
    settings: MicrozoneSettings | None = None,
    *,
    geology: GeoDataFrame | None = None,
    geology_field: str | None = None,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """Polygons with their class and statistics. The rasters share one grid, and the first is the main one.

    Each raster's name begins the names of its fields, as in `f0_median`.
    """
    settings = settings or MicrozoneSettings()
    progress = progress or Progress()
    main = next(iter(rasters.values()))
    grid = main.grid
    if any(raster.grid != grid for raster in rasters.values()):
        raise InputError("The rasters are on different grids. Read each onto the first one's grid.")
    classed = list(rasters.values()) if settings.method == "clusters" else [main]
    mapped = np.logical_and.reduce([np.isfinite(raster.values) for raster in classed])
    if not mapped.any():
        raise InputError(
            "No cell has a value in every raster that is classified. Check that they cover one area."
        )
    if lost := int(np.isfinite(main.values).sum() - mapped.sum()):
        progress.warn(f"No zone covers {count(lost, 'cell')} of the main raster, where another has no value.")
    features = np.column_stack(
        [standardised(one.values[mapped], quantity(one.quantity).logarithmic) for one in classed]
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

    least_area = _AUTOMATIC_MIN_SHARE * mapped.sum() * grid.cell_size**2
    least_area = least_area if settings.min_area is None else settings.min_area * _HECTARE
    units = {} if geology is None else _units(geology.to_crs(grid.crs), geology_field, progress)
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
        for name, raster in rasters.items():
            row |= {
                f"{name}_{key}": value for key, value in summarise(raster.values[cells]).items() if key != "n"
            }
        rows.append({**row, "geometry": zone.polygon})
    progress.info(f"Proposed {count(len(rows), 'zone')} of at least {least_area / _HECTARE:,.4g} ha.")
    if small := sum(zone.polygon.area < least_area for zone in zones):
        progress.warn(
            f"The minimum area is not reached by {count(small, 'zone')}, with no neighbour to join on the "
            "same geology."
        )
    return GeoDataFrame(rows, crs=grid.crs or None)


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
