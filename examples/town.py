"""The basin example: a town on the synthetic basin, with all that a study of it takes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import LineString, box

from ..engine.core.dependencies import is_installed, remedy
from ..engine.core.progress import Progress
from ..engine.formats.atomic import write_text
from ..engine.formats.tables import write_table
from ..engine.noise.synthetic import synthetic_noise
from .basin import CRS, HEIGHT, SOUTH, WEST, WIDTH, Recorder, true_columns, true_sites, write_basin

ROCK_PGA = 0.1
#: The stations beside which Vs is logged, and the depth at which the log stops unless it meets rock.
LOGS = {"S10": 100.0, "S15": 100.0, "S21": 150.0, "S19": 30.0, "S29": 30.0, "S04": 20.0}
_MOTIONS = 3
_BLOCK = 125.0

_Peaks = list[tuple[float, float]]


def _weak(peaks: _Peaks, **recording: Any) -> np.ndarray:
    """A sensor on a stiff pavement."""
    return synthetic_noise([(peaks[0][0], 1.9)], **recording)


def _beside_a_building(peaks: _Peaks, **recording: Any) -> np.ndarray:
    """The building's own resonance is the taller peak."""
    return synthetic_noise([(peaks[0][0], 2.6), (4.5, 6.0)], **recording)


def _broken_cable(peaks: _Peaks, **recording: Any) -> np.ndarray:
    return synthetic_noise(peaks, **recording) * np.array([[0], [1], [1]])


def _pump_and_footsteps(peaks: _Peaks, **recording: Any) -> np.ndarray:
    return synthetic_noise(peaks, tones=[(8.3, 3.0)], bursts=[130, 560, 610, 945], **recording)


#: What went wrong in the field. The last is dealt with automatically; the others need review.
MISHAPS: dict[str, Recorder] = {
    "S13": _weak,
    "S27": _beside_a_building,
    "S31": _broken_cable,
    "S20": _pump_and_footsteps,
}


def write_town(folder: Path, progress: Progress) -> dict[str, str]:
    """Write every input, and return the parameters of `microzone:microzonation`."""
    files = write_basin(folder, recorders=MISHAPS)
    across = LineString([(WEST + 0.45 * WIDTH, SOUTH + 150), (WEST + 0.55 * WIDTH, SOUTH + HEIGHT - 150)])
    tables = {
        "profiles": ("profiles.csv", _profiles()),
        "sections": ("sections.gpkg", gpd.GeoDataFrame({"name": ["A"]}, geometry=[across], crs=CRS)),
        "buildings": ("buildings.gpkg", _buildings()),
        "basemap": ("streets.gpkg", _streets()),
    }
    for role, (name, frame) in tables.items():
        files[role] = folder / name
        write_table(files[role], frame)
    files["logo"] = folder / "logo.svg"
    write_text(files["logo"], (Path(__file__).parents[1] / "icons" / "microzone.svg").read_text("utf-8"))
    settings = {"CRS": CRS, "MAP_TITLE": "Synthetic basin", "MAP_NOTE": "All data are synthetic."}
    if is_installed("numba"):
        files["motions"], settings["ROCK_PGA"] = _write_motions(folder / "motions"), str(ROCK_PGA)
    else:
        progress.warn(f"The example runs without its earthquake response. {remedy(['numba'])}")
    return {**{role.upper(): str(path) for role, path in files.items()}, **settings}


def _profiles() -> pd.DataFrame:
    """Downhole logs. One that stops in soil has that soil as its last row."""
    sites = true_sites().set_index("id").loc[list(LOGS)]
    ground, rows = true_columns(sites["depth"].to_numpy(), sites["v0"].to_numpy()), []
    for number, (site, end) in enumerate(zip(sites.itertuples(), LOGS.values())):
        thickness = ground.thickness[number]
        logged = (thickness > 0) & (np.cumsum(thickness) - thickness < end)
        logged[-1] = site.depth < end
        layers = np.column_stack([thickness.round(1), ground.vs[number].round()])[logged].tolist()
        if not logged[-1]:
            layers.append([0, layers[-1][1]])
        rows += [(f"DH{number + 1}", site.easting - 5, site.northing, *layer) for layer in layers]
    return pd.DataFrame(rows, columns=["model", "easting", "northing", "thickness", "vs"])


def _centrality(easting: Any, northing: Any) -> Any:
    """1 in the middle of the town, which lies on the basin's western flank, and 0 at its edge."""
    return 1 - np.hypot((easting - WEST - 1250) / 1000, (northing - SOUTH - 950) / 700)


def _buildings() -> gpd.GeoDataFrame:
    """Four plots to a block. Buildings are taller and closer towards the centre."""
    random = np.random.default_rng(2004)
    x, y = (
        axis.ravel() for axis in np.meshgrid(*(np.arange(0, side, _BLOCK / 2) for side in (WIDTH, HEIGHT)))
    )
    x, y = WEST + x + _BLOCK / 4, SOUTH + y + _BLOCK / 4
    central = _centrality(x, y)
    built = (central > 0) & (random.uniform(size=len(x)) < 0.45 + central)
    x, y, central = x[built], y[built], central[built]
    storeys = np.ceil(np.exp(random.normal(0.4 + 1.7 * central, 0.4))).astype(int)
    widths, lengths = random.uniform(7, 11 + 12 * central, (2, len(x))).round()
    return gpd.GeoDataFrame(
        {"id": np.arange(1, len(x) + 1), "storeys": storeys, "height": 3.0 * storeys},
        geometry=[box(*corners) for corners in zip(x - widths, y - lengths, x + widths, y + lengths)],
        crs=CRS,
    )


def _streets() -> gpd.GeoDataFrame:
    """The town's grid, and two roads that leave it."""
    x, y = np.meshgrid(WEST + np.arange(0, WIDTH + 1, _BLOCK), SOUTH + np.arange(0, HEIGHT + 1, _BLOCK))
    paved = _centrality(x, y) > -0.1
    paved[8], paved[:, 10] = True, True
    corners = np.stack([x, y], axis=-1)
    rows = [*zip(corners, paved), *zip(corners.swapaxes(0, 1), paved.T)]
    lines = [LineString(points[own]) for points, own in rows if own.sum() > 1]
    return gpd.GeoDataFrame({"id": np.arange(1, len(lines) + 1)}, geometry=lines, crs=CRS)


def _write_motions(folder: Path) -> Path:
    from ..engine.ground.response.codes import rock_spectrum
    from ..engine.ground.response.settings import ResponseSettings
    from ..engine.ground.response.synthetic import synthetic_motion

    for seed in range(1, _MOTIONS + 1):
        motion = synthetic_motion(
            rock_spectrum(ResponseSettings(), ROCK_PGA), seed, samples=2048, duration=6.0
        )
        columns = {
            "time (s)": motion.step * np.arange(len(motion.samples)),
            "acceleration (g)": motion.samples,
        }
        write_table(folder / f"{motion.name}.csv", pd.DataFrame(columns).round(7))
    return folder
