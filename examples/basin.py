"""A synthetic basin whose depth is known everywhere, with the raw recordings of a survey of it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Callable

import numpy as np
import pandas as pd

from ..engine.core.dependencies import require
from ..engine.formats.atomic import atomic_path
from ..engine.formats.rasters import write_raster
from ..engine.formats.tables import write_table
from ..engine.ground.model import ModelBatch
from ..engine.ground.sh import first_peak
from ..engine.mapping.grid import Grid, Raster
from ..engine.noise.synthetic import synthetic_noise

CRS = "EPSG:32633"
WEST, SOUTH, WIDTH, HEIGHT = 400_000.0, 4_650_000.0, 3000.0, 2000.0
#: The sediments' layers follow Vs = V0·(1 + z)^X, and V0 varies a little from place to place.
V0, X = 150.0, 0.25
ROCK_VS, SEDIMENT_Q, SEDIMENT_DENSITY, ROCK_DENSITY = 1400.0, 20.0, 1900.0, 2300.0
_INTERFACES = np.array([0, 2, 5, 9, 14, 20, 30, 45, 60, 80, 100, 140.0])
_RATE = 50.0
_BOREHOLES = 8

#: Makes a station's samples, as `synthetic_noise` does.
Recorder = Callable[..., np.ndarray]


def true_depth(easting: np.ndarray, northing: np.ndarray) -> np.ndarray:
    """A bent trough, 130 m deep, with rock at the surface in the corners."""
    along, across = (easting - WEST) / WIDTH * 2 - 1, (northing - SOUTH) / HEIGHT * 2 - 1
    trough = np.exp(-((along / 0.95) ** 2) - ((across - 0.2 * np.sin(2.5 * along)) / 0.8) ** 2)
    return np.maximum(150 * trough - 20, 0)


def true_columns(depth: np.ndarray, v0: np.ndarray) -> ModelBatch:
    """The layers down to each depth, each with the law's travel time, over the rock."""
    thickness = np.diff(np.minimum(_INTERFACES, depth[:, None]), axis=1)
    shape = np.diff(_INTERFACES) * (1 - X) / np.diff((1 + _INTERFACES) ** (1 - X))

    def over_rock(sediments: np.ndarray | float, rock: float) -> np.ndarray:
        return np.column_stack([np.broadcast_to(sediments, thickness.shape), np.full(len(depth), rock)])

    vs = over_rock(v0[:, None] * shape, ROCK_VS)
    density, q = over_rock(SEDIMENT_DENSITY, ROCK_DENSITY), over_rock(SEDIMENT_Q, ROCK_VS / 20)
    return ModelBatch(over_rock(thickness, 0), 2 * vs, vs, density, q)


def true_sites(columns: int = 8, rows: int = 5) -> pd.DataFrame:
    """Each station's place, depth and V0, and f0: the first SH resonance of its column, or NaN on rock."""
    random = np.random.default_rng(1999)
    along, across = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    easting = (WEST + WIDTH * (along + random.uniform(-0.25, 0.25, along.shape) / columns)).ravel().round()
    northing = (SOUTH + HEIGHT * (across + random.uniform(-0.25, 0.25, along.shape) / rows)).ravel().round()
    depth = true_depth(easting, northing)
    v0 = V0 * np.exp(random.normal(0, 0.025, len(depth)))
    ids = [f"S{number:02d}" for number in range(1, len(depth) + 1)]
    f0 = first_peak(true_columns(depth, v0)).frequency
    return pd.DataFrame(
        {"id": ids, "easting": easting, "northing": northing, "depth": depth, "v0": v0, "f0": f0}
    )


def write_basin(
    folder: Path,
    columns: int = 8,
    rows: int = 5,
    duration: float = 1200.0,
    recorders: Mapping[str, Recorder] | None = None,
) -> dict[str, Path]:
    """Write stations, boreholes, a terrain model and miniSEED recordings, and return them by role."""
    require("obspy")
    sites = true_sites(columns, rows)
    easting, northing, depth = (sites[name].to_numpy() for name in ("easting", "northing", "depth"))
    for seed, (station, frequency, cover) in enumerate(zip(sites["id"], sites["f0"], depth)):
        peaks = [(frequency, 3.5 + cover / 50)] if frequency < 0.4 * _RATE else []
        record = (recorders or {}).get(station, synthetic_noise)
        samples = record(peaks, duration=duration, sampling_rate=_RATE, seed=seed)
        _write_recording(folder / "recordings" / f"{station}.mseed", station, samples)

    stations = sites[["id", "easting", "northing"]].assign(outcrop=(depth == 0).astype(int))
    covered = np.argsort(depth)[(depth <= 10).sum() :]
    drilled = covered[np.unique(np.linspace(0, len(covered) - 1, _BOREHOLES).round().astype(int))]
    boreholes = pd.DataFrame(
        {
            "id": [f"B{number}" for number in range(1, len(drilled) + 1)],
            "easting": easting[drilled] + 10,
            "northing": northing[drilled],
            "depth": true_depth(easting[drilled] + 10, northing[drilled]).round(1),
        }
    )
    grid = Grid.covering((WEST - 1000, SOUTH - 1000, WEST + WIDTH + 1000, SOUTH + HEIGHT + 1000), 25, CRS)
    x, y = np.meshgrid(grid.eastings, grid.northings)
    ground = 210 + 0.004 * (x - WEST) + 14 * ((y - SOUTH) / HEIGHT * 2 - 1) ** 2
    write_table(folder / "stations.csv", stations)
    write_table(folder / "boreholes.csv", boreholes)
    write_raster(folder / "terrain.tif", Raster(grid, ground.astype(np.float32), "elevation", "m"))
    names = {
        "stations": "stations.csv",
        "boreholes": "boreholes.csv",
        "recordings": "recordings",
        "dem": "terrain.tif",
    }
    return {role: folder / name for role, name in names.items()}


def _write_recording(path: Path, station: str, samples: np.ndarray) -> None:
    from obspy import Stream, Trace, UTCDateTime

    header = {
        "network": "XX",
        "station": station,
        "sampling_rate": _RATE,
        "starttime": UTCDateTime(2020, 1, 1),
    }
    traces = [
        Trace(row.round().astype(np.int32), {**header, "channel": f"BH{axis}"})
        for row, axis in zip(samples, "ENZ")
    ]
    with atomic_path(path) as scratch:
        Stream(traces).write(str(scratch), format="MSEED")
