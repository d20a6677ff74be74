"""Kriging beside PyKrige's C back end, a regional grid, and the accuracy of the maps.

python -m benchmarks.kriging            the speed ratio and the regional grid
python -m benchmarks.kriging accuracy   cross-validation and coverage; needs the reference data
"""

from __future__ import annotations

import logging
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

from microzone.engine.core.progress import Progress
from microzone.engine.formats.rasters import write_raster
from microzone.engine.mapping.grid import Grid
from microzone.engine.mapping.model import SpatialModel
from microzone.engine.mapping.observations import Observations
from microzone.engine.mapping.predictor import Predictor
from microzone.engine.mapping.settings import InterpolationSettings
from microzone.engine.mapping.variogram import Variogram
from microzone.engine.steps.maps.interpolate import interpolate


def synthetic_survey(count: int, side: float) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    xy = random.uniform(0, side, (count, 2))
    waves = np.sin(xy[:, 0] / 900) * np.cos(xy[:, 1] / 1300) + np.sin(xy.sum(axis=1) / 4000)
    return xy, 100 + 30 * waves + random.normal(0, 4, count)


def ratio_to_pykrige(shape: str) -> float:
    """500 points onto 500 × 500 cells with variance. Both use all points and the same variogram."""
    from pykrige import OrdinaryKriging

    xy, values = synthetic_survey(500, 10_000)
    grid, variogram = Grid(0, 10_000, 20, 500, 500), Variogram(shape, 20.0, 600.0, 4000.0)
    parameters = {"psill": variogram.sill, "range": variogram.range, "nugget": variogram.nugget}

    start = time.perf_counter()
    peer = OrdinaryKriging(*xy.T, values, variogram_model=shape, variogram_parameters=parameters)
    mean, variance = peer.execute("grid", grid.eastings, grid.northings, backend="C")
    theirs = time.perf_counter() - start

    start = time.perf_counter()
    predictor = Predictor(
        Observations.of(xy, values), SpatialModel(variogram), InterpolationSettings(neighbours=0)
    )
    result = predictor.on_grid(grid, np.ones(grid.shape, dtype=bool))
    ours = time.perf_counter() - start

    difference = max(np.abs(result.mean / mean - 1).max(), np.abs(result.variance / variance - 1).max())
    print(f"{shape}: PyKrige {theirs:.1f} s, Microzone {ours:.2f} s; differing by {difference:.1e}")
    if not difference < 1e-4:
        raise AssertionError("The two programs disagree, so their times cannot be compared")
    return theirs / ours


def regional_grid() -> str:
    """20,000 points onto 4000 × 4000 cells: fitting, validation, the map, its bounds, three GeoTIFFs."""
    xy, values = synthetic_survey(20_000, 40_000)
    west, south = 480_000, 4_600_000
    geometry = points_from_xy(xy[:, 0] + west, xy[:, 1] + south)
    points = GeoDataFrame({"value": values}, geometry=geometry, crs="EPSG:32633")
    checks = [time.perf_counter()]
    progress = Progress(is_cancelled=lambda: bool(checks.append(time.perf_counter())))
    extent = (west, south, west + 40_000, south + 40_000)
    surface = interpolate(
        points, "value", InterpolationSettings(cell_size=10), extent=extent, progress=progress
    )
    with tempfile.TemporaryDirectory() as folder:
        for raster in (surface.estimate, surface.lower, surface.upper):
            progress.check()
            write_raster(Path(folder) / "map.tif", raster)
    peak = _peak_memory() / 1e9
    return (
        f"20,000 points onto {np.isfinite(surface.estimate.values).sum():,} cells: "
        f"{time.perf_counter() - checks[0]:.0f} s, {peak:.2f} GB at most, {np.diff(checks).max():.1f} s at "
        "most between chances to cancel"
    )


def _peak_memory() -> int:
    """In bytes. Linux hands a parent's `ru_maxrss` down to its child, so its own record is read instead."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run() -> dict[str, float]:
    ratio = min(ratio_to_pykrige(shape) for shape in ("exponential", "spherical"))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        print(fresh.submit(regional_grid).result())
    return {"kriging": ratio}


def accuracy() -> None:
    from pykrige import OrdinaryKriging

    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
    from support import mapping
    from support.paths import SHARED

    logging.disable(logging.WARNING)
    xy, depth, elevation, fold = mapping.brussels_survey(SHARED)
    for shape in ("spherical", "exponential", "linear"):
        predicted = np.empty(len(depth))
        for held in (fold == number for number in range(10)):
            peer = OrdinaryKriging(*xy[~held].T, depth[~held], variogram_model=shape, pseudo_inv=True)
            predicted[held] = peer.execute("points", *xy[held].T)[0]
        print(f"Brussels, ten folds, PyKrige {shape}: {np.sqrt(np.mean((predicted - depth) ** 2)):.2f} m")
    for name, heights in (("Microzone", None), ("Microzone with elevation", elevation)):
        error = mapping.folded_error(xy, depth, fold, InterpolationSettings(), heights)
        print(f"Brussels, ten folds, {name}: {error:.2f} m")
    for beside in (False, True):
        inside = mapping.brussels_boreholes_inside(SHARED, 10, InterpolationSettings(), keep_stations=beside)
        stations = "kept" if beside else "left out too"
        print(f"Brussels boreholes left out, stations there {stations}: {inside.mean():.1%} of {len(inside)}")
    coverage = mapping.basin_coverage(range(100, 160))
    low, high = np.quantile(coverage, [0.1, 0.9])
    print(f"{len(coverage)} basins: {coverage.mean():.1%} covered; 8 in 10 {low:.0%} to {high:.0%}")


if __name__ == "__main__":
    if sys.argv[1:] == ["accuracy"]:
        accuracy()
    else:
        print(run())
