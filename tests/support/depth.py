"""Boreholes, stations and rasters for the tests of depth, sections and zones."""

import numpy as np
import pandas as pd

from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.sites import boreholes_from, stations_from
from microzone.engine.formats.tables import Table
from microzone.engine.mapping.grid import Grid, Raster
from support.reading import read_boreholes, read_stations

CRS = "EPSG:32632"
WEST, SOUTH = 500_000.0, 5_000_000.0
BRUSSELS_COLUMNS = "f0=f0_ip; depth=h; f0_std=error"


def _table(columns):
    frame = pd.DataFrame(columns)
    frame["x"] = WEST + frame.get("x", 500.0 * np.arange(len(frame)))
    frame["y"] = SOUTH + frame.get("y", 0.0)
    frame["id"] = frame.get("id", [f"P{row}" for row in range(len(frame))])
    return Table.from_frame(frame)


def stations(**columns):
    """With x and y in metres from (WEST, SOUTH); by default 500 m apart on a line."""
    return stations_from(_table(columns), TableSettings(crs=CRS))


def boreholes(**columns):
    return boreholes_from(_table(columns), TableSettings(crs=CRS))


def rhine(shared):
    settings = TableSettings(crs="EPSG:31466")
    folder = shared / "published"
    return (
        read_stations(folder / "rhine_stations.csv", settings),
        read_boreholes(folder / "rhine_boreholes.csv", settings),
    )


def brussels(shared):
    settings = TableSettings(crs="EPSG:31370", columns=BRUSSELS_COLUMNS)
    return read_boreholes(shared / "tables/brussels/boreholes.csv", settings)


def synthetic_sites(generator, count, a=100.0, b=-1.4, scatter=0.12, f0_error=0.0, band=(0.5, 6.0)):
    """(measured f0, its standard deviation, true depth) of sites that stray from a power law."""
    f0 = np.exp(generator.uniform(*np.log(band), count))
    depth = a * f0**b * np.exp(generator.normal(0, scatter, count))
    error = f0_error * generator.uniform(0.3, 1.7, count)
    f0 = f0 * np.exp(generator.normal(0, 1, count) * error)
    return f0, f0 * error, depth


def raster(function, quantity="value", cell=20.0, size=(1000, 1000)):
    """`function(x, y)` at the centres of cells, with x and y in metres from (WEST, SOUTH)."""
    grid = Grid(WEST, SOUTH + size[1], cell, int(size[0] / cell), int(size[1] / cell), CRS)
    x, y = np.meshgrid(grid.eastings - WEST, grid.northings - SOUTH)
    return Raster(grid, (function(x, y) + 0 * x).astype(np.float32), quantity)


def layer(shapes, **columns):
    """Shapes drawn in metres from (WEST, SOUTH)."""
    from geopandas import GeoDataFrame
    from shapely.affinity import translate

    moved = [None if shape is None else translate(shape, WEST, SOUTH) for shape in shapes]
    return GeoDataFrame(pd.DataFrame(columns, index=range(len(moved))), geometry=moved, crs=CRS)
