"""Running the main job from tests, and reading its folder with other libraries than ours."""

import hashlib
import subprocess
import sys
from contextlib import nullcontext
from unittest.mock import patch

import geopandas as gpd
import numpy as np
import rasterio

from microzone.cli import main

from .paths import RHINE

RHINE_ARGUMENTS = [
    "--stations",
    RHINE / "stations.csv",
    "--boreholes",
    RHINE / "boreholes.csv",
    "--crs",
    "EPSG:31466",
]
FILES = (
    *("survey.gpkg", "calibration.json", "f0.tif", "depth.tif", "depth_p05.tif", "depth_p95.tif"),
    *("amplification.tif", "vs30.tif", "site_class.tif", "report.html"),
)


def run(*arguments, figures=False):
    """`microzone run` in this process. To save time there are no sheets, and figures only on request."""
    with nullcontext() if figures else patch("microzone.engine.reports.html.png_bytes", return_value=b""):
        return main(["run", "--no-maps", *map(str, arguments)])


def command(*arguments):
    return [sys.executable, "-m", "microzone", *map(str, arguments)]


def run_program(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, timeout=900, **options)


def stations_in(folder):
    return gpd.read_file(folder / "survey.gpkg", layer="stations").set_index("id")


def values_of(path):
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).filled(np.nan)


def values_at(path, easting, northing):
    with rasterio.open(path) as raster:
        values = np.array([value[0] for value in raster.sample(zip(easting, northing))], dtype=float)
        return np.where(values == raster.nodata, np.nan, values)


def snapshot(folder):
    """The checksum of every file that a user sees."""
    files = (path for path in folder.rglob("*") if path.is_file() and ".microzone" not in path.parts)
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def flags_of(files):
    return [part for role, path in files.items() for part in (f"--{role}", path)]
