"""Reading a raster at places, wherever the raster is kept and whatever its CRS."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyproj

from ..catalogue.products import quantity
from ..core.errors import InputError
from ..formats.positions import metric_crs, parse_crs, transform
from ..formats.rasters import read_raster, sample_raster
from ..mapping.grid import Grid, Raster


def values_at(
    source: Raster | str | Path | None, easting: np.ndarray, northing: np.ndarray, crs: str
) -> np.ndarray:
    """Bilinear values at places given in `crs`; NaN where there are none, or if there is no raster."""
    if source is None:
        return np.full(len(easting), np.nan)
    if not isinstance(source, Raster):
        return sample_raster(source, easting, northing, crs)
    if source.crs:
        easting, northing = pyproj.Transformer.from_crs(crs, source.crs, always_xy=True).transform(
            easting, northing
        )
    return source.sample(easting, northing)


def expect_quantity(raster: Raster | None, allowed: tuple[str, ...], role: str) -> None:
    """Refuse one of our own rasters that contains something else. Those of other programs do not say."""
    if raster is not None and raster.quantity not in (*allowed, "value"):
        raise InputError(
            f"The raster given as {role} contains {quantity(raster.quantity).label} ({raster.quantity}). "
            f"Choose the one that contains {allowed[0]}."
        )


def read_named_rasters(paths: Iterable[str | Path], on_one_grid: bool = False) -> dict[str, Raster]:
    """Rasters under names fit for fields: the quantity of one of ours, else the file's name.

    They are resampled where needed, so that a metre in their CRS is one on the ground.
    """
    rasters: dict[str, Raster] = {}
    for path in paths:
        first = next(iter(rasters.values()), None)
        raster = read_raster(path, first.grid) if on_one_grid and first else _in_true_metres(path)
        stem = Path(path).stem if raster.quantity == "value" else raster.quantity
        if "bound" in raster.tags and not stem.endswith(raster.tags["bound"]):
            stem += "_" + raster.tags["bound"]
        name = stem = re.sub(r"\W+", "_", stem).strip("_").lower()[:40] or "value"
        copy = 1
        while name in rasters:
            copy += 1
            name = f"{stem}_{copy}"
        rasters[name] = raster
    return rasters


def _in_true_metres(path: str | Path) -> Raster:
    raster = read_raster(path)
    grid = raster.grid
    west, south, east, north = grid.bounds
    x, y = np.array([west, east, east, west]), np.array([south, south, north, north])
    true = metric_crs(grid.crs, x.mean(keepdims=True), y.mean(keepdims=True))
    if true.equals(parse_crs(grid.crs), ignore_axis_order=True):
        return raster
    x, y = transform(x, y, grid.crs, true)
    size = float(f"{np.hypot(x[1] - x[0], y[1] - y[0]) / grid.columns:.2g}")
    return read_raster(path, Grid.covering((x.min(), y.min(), x.max(), y.max()), size, true.to_wkt()))
