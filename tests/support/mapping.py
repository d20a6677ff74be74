"""Synthetic basins, and the Brussels tables, for the tests of mapping."""

import io
from dataclasses import dataclass, replace

import geopandas
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

from microzone.engine.depth.fitting import TooFewBoreholes
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.sites import boreholes_from, stations_from
from microzone.engine.formats.tables import Table
from microzone.engine.layers.selection import select_stations
from microzone.engine.mapping.grid import Grid, Raster
from microzone.engine.mapping.observations import Observations, merge_coincident
from microzone.engine.mapping.validation import fit_predictor
from microzone.engine.steps.depth.calibrate import calibrate
from microzone.engine.steps.depth.depthraster import depth_raster
from support.reading import read_boreholes, read_stations

CRS = "EPSG:32633"
CORNER = np.array([500_000.0, 4_600_000.0])


def points(xy, crs=CRS, **columns):
    """A layer of points, given in metres from CORNER."""
    places = np.asarray(xy, dtype=float) + CORNER
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(*places.T), crs=crs)


def shapes(*geometries):
    """A layer of shapely objects, given in metres from CORNER."""
    return geopandas.GeoSeries(list(geometries), crs=CRS).translate(*CORNER)


def sample(raster, xy, nearest=True):
    return raster.sample(*(np.asarray(xy, dtype=float).reshape(-1, 2) + CORNER).T, nearest=nearest)


def _table(xy, columns):
    places = np.asarray(xy, dtype=float) + CORNER
    return Table.from_frame(pd.DataFrame({"x": places[:, 0], "y": places[:, 1], **columns}))


def stations(xy, **columns):
    return select_stations(stations_from(_table(xy, columns), TableSettings(crs=CRS)))


def boreholes(xy, **columns):
    return boreholes_from(_table(xy, columns), TableSettings(crs=CRS))


def square_grid(side, cells):
    return Grid(CORNER[0], CORNER[1] + side, side / cells, cells, cells, CRS)


@dataclass
class Basin:
    stations: geopandas.GeoDataFrame
    boreholes: geopandas.GeoDataFrame
    truth: Raster


def random_basin(seed, cells=50):
    """A synthetic survey of ground that follows none of the models that the product fits.

    Bedrock is one to three bowls or troughs with roughness at three scales, and may crop out. The true
    relation has random coefficients and varies both smoothly and from site to site; f0 is noisy.
    """
    random = np.random.default_rng(seed)
    side, fine = random.uniform(2000, 12_000), 200
    grid = square_grid(side, fine)
    east, north = np.meshgrid((grid.eastings - CORNER[0]) / side, (grid.northings - CORNER[1]) / side)

    def noise(length):
        field = gaussian_filter(random.normal(size=(fine, fine)), length * fine, mode="wrap", truncate=3)
        return (field - field.mean()) / field.std()

    shape = np.zeros((fine, fine))
    for _ in range(random.integers(1, 4)):
        turn, (x, y) = random.uniform(0, np.pi), random.uniform(0.25, 0.75, 2)
        along = (east - x) * np.cos(turn) + (north - y) * np.sin(turn)
        across = (north - y) * np.cos(turn) - (east - x) * np.sin(turn)
        shape += np.exp(
            -((along / random.uniform(0.3, 0.8)) ** 2) - (across / random.uniform(0.15, 0.4)) ** 2
        )
    roughness = random.uniform(0.05, 0.25) * (noise(0.08) + 0.5 * noise(0.025) + 0.2 * noise(0.008))
    shape = shape / shape.max() * np.exp(roughness) + random.uniform(-0.08, 0.2)
    truth = Raster(grid, np.maximum(shape, 0) * np.exp(random.uniform(np.log(50), np.log(600))))
    ground = Raster(grid, random.uniform(0.03, 0.12) * noise(0.1) + random.uniform(0.02, 0.08) * noise(0.003))

    xy = random.uniform(0.02, 0.98, (random.integers(40, 130), 2)) * side
    depth = sample(truth, xy, nearest=False)
    a, b, f0_error = random.uniform(60, 140), random.uniform(-1.6, -1.15), random.uniform(0.02, 0.06)
    outcrop = depth < 1
    f0 = (np.maximum(depth, 1) * np.exp(sample(ground, xy)) / a) ** (1 / b)
    f0 = np.where(outcrop, np.nan, f0 * np.exp(random.normal(0, f0_error, len(xy))))
    drilled = np.flatnonzero(depth > 4)[: random.integers(8, 21)]
    coarse = square_grid(side, cells)
    return Basin(
        stations(xy, f0=f0, f0_std=f0 * f0_error, outcrop=outcrop.astype(int)),
        boreholes(xy[drilled], depth=depth[drilled]),
        Raster(coarse, truth.sample(*np.meshgrid(coarse.eastings, coarse.northings))),
    )


def brussels(shared, name):
    lines = (shared / "tables" / "brussels" / f"{name}.csv").read_text(encoding="latin-1").splitlines()
    return pd.read_csv(io.StringIO("\n".join(line for line in lines if "#" not in line[:5])))


def basin_coverage(seeds):
    """For each basin, the share of mapped cells whose true depth is inside the 90% interval."""
    shares = []
    for basin in map(random_basin, seeds):
        try:
            calibration = calibrate(basin.stations, basin.boreholes).calibration
        except TooFewBoreholes:
            continue
        result = depth_raster(basin.stations, calibration, boreholes=basin.boreholes, grid=basin.truth.grid)
        inside = (result.lower.values <= basin.truth.values) & (basin.truth.values <= result.upper.values)
        shares.append(inside[np.isfinite(result.depth.values)].mean())
    return np.array(shares)


def brussels_survey(shared):
    """Positions, the authors' depths, ground elevations, and ten random folds."""
    survey = brussels(shared, "survey")
    fold = np.random.default_rng(0).permutation(len(survey)) % 10
    return (
        survey[["Easting", "Northing"]].to_numpy(),
        survey["Th_all"].to_numpy(),
        survey["Z (DEM)"].to_numpy(),
        fold,
    )


def folded_error(xy, values, fold, settings, elevation=None):
    """The RMS error when each fold is predicted by a model chosen and fitted without it."""
    everything = Observations.of(xy, values, elevation=np.nan if elevation is None else elevation)
    predicted = np.empty(len(values))
    for held in (fold == number for number in np.unique(fold)):
        predictor = fit_predictor(merge_coincident(everything.take(~held))[0], settings)[0]
        predicted[held] = predictor.at(xy[held], everything.elevation[held]).quantile()
    return np.sqrt(np.mean((predicted - values) ** 2))


def brussels_boreholes_inside(shared, folds, settings, keep_stations=False):
    """Whether each borehole is in the 90% interval of a map calibrated and made without its position."""
    reading = TableSettings(crs="EPSG:31370", columns="f0=f0_ip; depth=h; f0_std=error")
    survey = select_stations(read_stations(shared / "tables" / "brussels" / "survey.csv", reading))
    holes = read_boreholes(shared / "tables" / "brussels" / "boreholes.csv", reading)
    xy = np.column_stack([holes.geometry.x, holes.geometry.y])
    position = np.unique(xy.round(), axis=0, return_inverse=True)[1].ravel()
    fold = np.random.default_rng(0).permutation(position.max() + 1)[position] % folds
    inside = np.zeros(len(holes), dtype=bool)
    for held in (fold == number for number in range(folds)):
        kept = holes[~held].reset_index(drop=True)
        apart = cdist(np.column_stack([survey.geometry.x, survey.geometry.y]), xy[held]).min(axis=1) > 50
        result = depth_raster(
            survey[apart | keep_stations].reset_index(drop=True),
            calibrate(None, kept).calibration,
            replace(settings, cell_size=40, max_distance=0),
            boreholes=kept,
            area=holes[held].buffer(100),
        )
        lower, upper = (bound.sample(*xy[held].T) for bound in (result.lower, result.upper))
        inside[held] = (lower <= holes["depth"][held]) & (holes["depth"][held] <= upper)
    return inside
