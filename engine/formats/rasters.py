"""Rasters on disk: any that GDAL reads, and GeoTIFF to write."""

from __future__ import annotations

import math
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from numpy.typing import ArrayLike, NDArray
from rasterio.crs import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.windows import Window

from ..catalogue import products
from ..core.errors import InputError, check_version
from ..mapping.grid import MAX_CELLS, Grid, Raster, round_up, sample_array
from .atomic import atomic_path

FORMAT_VERSION = 1
NODATA = -9999.0
_TILE = 256
_PIECE, _STRIP, _KNOT_STEP = 1024, 128, 8


def write_raster(path: str | Path, raster: Raster) -> Path:
    """Write a tiled, compressed 32-bit GeoTIFF with its unit, quantity and tags: whole, or not at all."""
    target = Path(path)
    if target.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"{target} cannot be written: rasters are GeoTIFF. End its name with .tif.")
    grid = raster.grid
    # GDAL only logs a failed write when it closes a file, so it encodes in memory and Python writes.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=1,
            dtype="float32",
            crs=_gdal_crs(grid.crs) if grid.crs else None,
            transform=Affine(*grid.transform),
            nodata=NODATA,
            tiled=True,
            blockxsize=_TILE,
            blockysize=_TILE,
            compress="deflate",
            predictor=3,
        ) as dataset:
            for top in range(0, grid.rows, _TILE):
                strip = raster.values[top : top + _TILE].astype(np.float32)
                strip[~np.isfinite(strip)] = NODATA
                dataset.write(strip, 1, window=Window(0, top, grid.columns, len(strip)))
            own = {"format_version": FORMAT_VERSION, "quantity": raster.quantity, "unit": raster.unit}
            dataset.update_tags(**{**raster.tags, **own})
            dataset.set_band_description(1, raster.quantity)
            dataset.set_band_unit(1, raster.unit)
        with atomic_path(target) as scratch, scratch.open("wb") as file:
            shutil.copyfileobj(memory, file)
    return target


def stored_warnings(path: str | Path) -> list[str]:
    """Those in the tags of a raster of ours. A file that cannot be read has none."""
    with suppress(InputError), _open(path) as dataset:
        tags = dataset.tags()
        return str(tags.get("warnings", "") if "quantity" in tags else "").splitlines()
    return []


def read_raster(path: str | Path, grid: Grid | None = None) -> Raster:
    """The first band, with NaN for nodata, resampled onto `grid` if one is given.

    Without a grid, a raster of square north-up cells in metres is read cell for cell. Any other is
    resampled to such cells, in the local UTM zone if its own unit is not the metre.
    """
    with _open(path) as dataset:
        tags = {name: text for name, text in dataset.tags().items() if name != "AREA_OR_POINT"}
        tags.pop("format_version", None)
        quantity, unit = tags.pop("quantity", "value"), tags.pop("unit", dataset.units[0] or "")
        own = _own_grid(dataset)
        grid = grid or own or _metric_grid(dataset)
        if grid.size > MAX_CELLS:
            fitting = round_up(grid.cell_size * math.sqrt(grid.size / MAX_CELLS) * 1.01)
            raise InputError(
                f"{path} has {grid.columns:,} by {grid.rows:,} cells, over the limit of {MAX_CELLS:,}. "
                f"Clip it, or resample it to cells of {fitting:g} m."
            )
        if own is not None and _same_cells(own, grid):
            return Raster(grid, _read(dataset), quantity, unit, tags)
        is_class = bool(products.quantity(quantity).categories)
        return Raster(grid, _resample(dataset, grid, is_class), quantity, unit, tags)


def sample_raster(path: str | Path, easting: ArrayLike, northing: ArrayLike, crs: str) -> NDArray[np.float64]:
    """Bilinear values at places given in `crs`, at the file's own resolution, whatever its size."""
    with _open(path) as dataset:
        x, y = (np.array(axis, dtype=float, ndmin=1) for axis in (easting, northing))
        return _sample(dataset, *_pixels(dataset, _transformer(dataset, crs), x, y))


def _resample(dataset: Any, grid: Grid, nearest: bool) -> NDArray[np.float32]:
    """The values at the grid's cell centres.

    pyproj moves the coordinates. GDAL's warper would silently skip a datum shift of 100 m or more when a
    rasterio wheel cannot read QGIS's PROJ database.
    """
    to_file, values = _transformer(dataset, grid.crs), np.empty(grid.shape, dtype=np.float32)
    # Projections are all but straight over a few cells, so only some columns are transformed.
    knots = np.append(grid.eastings[::_KNOT_STEP], grid.eastings[-1] + grid.cell_size)
    eastings, northings = grid.eastings, grid.northings
    for top in range(0, grid.rows, _STRIP):
        pixels = _pixels(dataset, to_file, *np.meshgrid(knots, northings[top : top + _STRIP]))
        row, column = (np.array([np.interp(eastings, knots, line) for line in axis]) for axis in pixels)
        values[top : top + _STRIP] = _sample(dataset, row, column, nearest)
    return values


def _transformer(dataset: Any, crs: str) -> pyproj.Transformer | None:
    own = _crs_of(dataset)
    if not crs or own.equals(crs, ignore_axis_order=True):
        return None
    return pyproj.Transformer.from_crs(crs, own, always_xy=True)


def _pixels(dataset: Any, to_file: pyproj.Transformer | None, x: Any, y: Any) -> tuple[Any, Any]:
    """Rows and columns, counted from the raster's outer corner."""
    with np.errstate(invalid="ignore"):
        column, row = _moved(~dataset.transform, *(to_file.transform(x, y) if to_file else (x, y)))
    return np.reshape(row, x.shape), np.reshape(column, x.shape)


def _sample(dataset: Any, row: Any, column: Any, nearest: bool = False) -> NDArray[np.float64]:
    """Reads the file piece by piece, so that its size does not matter."""
    shape, row, column = row.shape, row.ravel(), column.ravel()
    values = np.full(row.shape, np.nan)
    inside = np.flatnonzero((column >= 0) & (column <= dataset.width) & (row >= 0) & (row <= dataset.height))
    piece = row[inside] // _PIECE * dataset.width + column[inside] // _PIECE
    order = np.argsort(piece, kind="stable")
    for here in np.split(inside[order], np.flatnonzero(np.diff(piece[order])) + 1) if len(inside) else ():
        top, left = max(int(row[here].min()) - 1, 0), max(int(column[here].min()) - 1, 0)
        bottom = min(int(row[here].max()) + 2, dataset.height)
        right = min(int(column[here].max()) + 2, dataset.width)
        cells = _read(dataset, Window(left, top, right - left, bottom - top))
        values[here] = sample_array(cells, row[here] - top, column[here] - left, nearest=nearest)
    return values.reshape(shape)


@contextmanager
def _open(path: str | Path) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            dataset = rasterio.open(path)
        with dataset:
            _check(path, dataset)
            yield dataset
    except (RasterioError, OSError, pyproj.exceptions.ProjError) as error:
        raise InputError(
            f"{path} could not be read as a raster ({error.__cause__ or error}). "
            "Check that the file exists and is complete, or export it again as a GeoTIFF."
        ) from error


def _check(path: str | Path, dataset: Any) -> None:
    if dataset.count == 0:
        raise InputError(f"{path} contains several rasters or none. Export the one you mean as a GeoTIFF.")
    if not dataset.crs or dataset.transform.is_identity or _crs_of(dataset).is_engineering:
        raise InputError(
            f"{path} has no known coordinate system. "
            "Give it one, in QGIS with Raster > Projections > Assign Projection."
        )
    tags = dataset.tags()
    version = tags.get("format_version", "")
    if "quantity" in tags and version.isdigit():
        check_version(path, int(version), FORMAT_VERSION)


def _read(dataset: Any, window: Window | None = None) -> NDArray[np.float32]:
    values = dataset.read(1, window=window, masked=True).astype(np.float32).filled(np.nan)
    values[~np.isfinite(values)] = np.nan
    values *= dataset.scales[0]
    values += dataset.offsets[0]
    return values


def _moved(transform: Affine, x: Any, y: Any) -> tuple[Any, Any]:
    """Spelt out, because versions of affine differ on the operator."""
    return transform.a * x + transform.b * y + transform.c, transform.d * x + transform.e * y + transform.f


def _gdal_crs(crs: str) -> CRS:
    """Through WKT, which needs no look-up: a rasterio wheel may be unable to read QGIS's PROJ database."""
    return CRS.from_wkt(pyproj.CRS.from_user_input(crs).to_wkt())


def _crs_of(dataset: Any) -> pyproj.CRS:
    return _looked_up(dataset.crs.to_wkt())


@lru_cache(maxsize=16)
def _looked_up(wkt: str) -> pyproj.CRS:
    """Without its database, GDAL gives little more than the EPSG code or the name, so pyproj looks up."""
    crs = pyproj.CRS.from_wkt(wkt)
    if crs.is_engineering:
        with suppress(pyproj.exceptions.CRSError):
            named = pyproj.CRS.from_user_input(crs.name)
            return named if named.name == crs.name else crs
    code = crs.to_json_dict().get("id", {})
    return pyproj.CRS.from_epsg(code["code"]) if code.get("authority") == "EPSG" else crs


def _in_metres(dataset: Any) -> bool:
    crs = _crs_of(dataset)
    return not crs.is_geographic and crs.axis_info[0].unit_conversion_factor == 1


def _own_grid(dataset: Any) -> Grid | None:
    width, shear, west, other_shear, height, north = dataset.transform[:6]
    if shear or other_shear or width <= 0 or not math.isclose(width, -height) or not _in_metres(dataset):
        return None
    return Grid(west, north, width, dataset.width, dataset.height, _crs_of(dataset).to_wkt())


def _metric_grid(dataset: Any) -> Grid:
    corners = [_moved(dataset.transform, x, y) for x in (0, dataset.width) for y in (0, dataset.height)]
    bounds = (*np.min(corners, axis=0), *np.max(corners, axis=0))
    crs = _crs_of(dataset).to_wkt()
    if not _in_metres(dataset):
        to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
        longitude, latitude = to_degrees.transform(*np.mean(corners, axis=0))
        crs = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"
        bounds = pyproj.Transformer.from_crs(_crs_of(dataset), crs, always_xy=True).transform_bounds(*bounds)
    west, south, east, north = bounds
    size = float(f"{math.sqrt((east - west) * (north - south) / (dataset.width * dataset.height)):.2g}")
    return Grid(west, north, size, math.ceil((east - west) / size), math.ceil((north - south) / size), crs)


def _same_cells(own: Grid, other: Grid) -> bool:
    if own.shape != other.shape or not np.allclose(own.bounds, other.bounds, rtol=0, atol=1e-6):
        return False
    return not other.crs or pyproj.CRS(own.crs).equals(other.crs, ignore_axis_order=True)
