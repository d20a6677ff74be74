"""The user's base map under a figure of the report. Vector layers are drawn in plain greys."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, Resampling
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from shapely.geometry import box

from ..catalogue.quantities import BASE_FILL, BASE_INK
from ..formats.artwork import base_layers, file_of
from ..mapping.grid import Extent

_PIXELS = 800
#: More shapes than this would be a grey smudge at the size of a figure.
_MAX_SHAPES = 20_000


def draw_base_map(axes: Axes, addresses: Sequence[str], crs: str) -> bool:
    """Whether anything was drawn. A layer that only QGIS can read is on the sheets alone."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    drawn = False
    for address in reversed(addresses):
        with suppress(Exception):
            stamp = file_of(address).stat().st_mtime_ns
            for kind, content in _read(address, stamp, crs, (west, south, east, north)):
                if kind == "image":
                    axes.imshow(content, extent=(west, east, south, north), zorder=-1)
                elif kind == "areas":
                    look: dict[str, Any] = {"facecolors": BASE_FILL, "edgecolors": BASE_INK}
                    axes.add_collection(PolyCollection(content, linewidths=0.2, zorder=-1, **look))
                else:
                    axes.add_collection(LineCollection(content, colors=BASE_INK, linewidths=0.4, zorder=-1))
                drawn = True
    return drawn


@lru_cache(maxsize=8)
def _read(address: str, stamp: int, crs: str, bounds: Extent) -> list[tuple[str, Any]]:
    """A study's figures share their extent, so each file is read once; `stamp` tells when it has changed."""
    areas, lines = [], []
    for path, name in base_layers(address):
        if not name:
            return [("image", _picture(path, crs, bounds))]
        frame = gpd.read_file(path, layer=name, bbox=gpd.GeoSeries([box(*bounds)], crs=crs))
        if isinstance(frame, gpd.GeoDataFrame) and 0 < len(frame) <= _MAX_SHAPES:
            shapes = frame.geometry.dropna().to_crs(crs).simplify((bounds[2] - bounds[0]) / _PIXELS / 2)
            for part in (part for shape in shapes for part in getattr(shape, "geoms", [shape])):
                if part.geom_type == "Polygon" and not part.is_empty:
                    areas.append(np.asarray(part.exterior.coords)[:, :2])
                elif part.geom_type == "LineString" and not part.is_empty:
                    lines.append(np.asarray(part.coords)[:, :2])
    return [(kind, shapes) for kind, shapes in (("areas", areas), ("lines", lines)) if shapes]


def _picture(path: str, crs: str, bounds: Extent) -> np.ndarray:
    west, south, east, north = bounds
    size = max(east - west, north - south) / _PIXELS
    frame = {"width": round((east - west) / size), "height": round((north - south) / size)}
    with rasterio.open(path) as file:
        palette = file.colormap(1) if file.colorinterp[0] == ColorInterp.palette else None
        bands = [1, 2, 3] if file.count >= 3 else [1]
        with WarpedVRT(
            file,
            crs=CRS.from_wkt(crs),
            transform=Affine(size, 0, west, 0, -size, north),
            resampling=Resampling.nearest if palette else Resampling.bilinear,
            add_alpha=ColorInterp.alpha not in file.colorinterp and file.nodata is None,
            **frame,
        ) as warped:
            cells, shown = warped.read(bands), warped.read_masks(1) > 0
    if palette:
        colours = np.array([palette.get(index, (0, 0, 0))[:3] for index in range(max(palette) + 1)])
        image = colours[np.clip(cells[0], 0, len(colours) - 1)]
    else:
        shown &= np.isfinite(cells).all(axis=0)
        low, high = (0, 255) if cells.dtype == np.uint8 else np.percentile(cells[:, shown], [2, 98])
        scaled = np.clip(np.nan_to_num((cells - float(low)) / (float(high - low) or 1)), 0, 1)
        image = np.broadcast_to(255 * np.moveaxis(scaled, 0, -1), (*shown.shape, 3))
    return np.dstack([image, 255 * shown]).astype(np.uint8)
