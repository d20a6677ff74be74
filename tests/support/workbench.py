"""Small synthetic inputs for every algorithm, made once."""

import geopandas as gpd
import numpy as np
import obspy
import pandas as pd
from shapely.geometry import LineString, box

from microzone.examples import basin

from .qgis_tools import run_algorithm
from .studies import flags_of, run
from .surface_waves import dispersion, noise_traces, ring, seg2_shot, shot

VELOCITY = dispersion(170, 600, 4.5)


def _surface_waves(folder):
    for name in ("shots", "array"):
        (folder / name).mkdir()
    (folder / "shots/1.dat").write_bytes(
        seg2_shot(shot(2.0 * np.arange(24), -10, [(VELOCITY, np.ones_like)]))
    )
    positions = np.vstack([ring(5, 25), -ring(3, 9)[1:]])
    for number, samples in enumerate(noise_traces(positions, VELOCITY, seconds=150)):
        header = {"station": f"A{number}", "channel": "HHZ", "sampling_rate": 50}
        obspy.Trace(samples.astype("f4"), header).write(
            str(folder / f"array/A{number}.mseed"), format="MSEED"
        )
    points = gpd.points_from_xy(*(positions + np.array([basin.WEST + 1500, basin.SOUTH + 1000])).T)
    sensors = gpd.GeoDataFrame({"id": [f"A{n}" for n in range(len(points))]}, geometry=points, crs=basin.CRS)
    sensors.to_file(folder / "sensors.gpkg")
    frequency = np.geomspace(3, 30, 12)
    pd.DataFrame({"frequency": frequency, "velocity": VELOCITY(frequency)}).to_csv(
        folder / "curve.csv", index=False
    )
    (folder / "model.csv").write_text(
        "thickness,vp,vs,density\n15,500,220,1900\n40,900,420,2000\n0,3500,2000,2500\n"
    )


def _shapes(folder):
    west, south = basin.WEST, basin.SOUTH
    layers = {
        "lines": (
            {"name": ["A", "B"]},
            [LineString([(west + 500, south + y), (west + 2500, south + y)]) for y in (700, 1200)],
        ),
        "zones": (
            {"zone": ["west", "east"]},
            [box(west + x, south, west + x + 1500, south + 2000) for x in (0, 1500)],
        ),
        "buildings": (
            {"height": [9.0, 21.0, 33.0]},
            [box(west + x, south + 990, west + x + 20, south + 1010) for x in (900, 1500, 2100)],
        ),
    }
    for name, (columns, shapes) in layers.items():
        gpd.GeoDataFrame(columns, geometry=shapes, crs=basin.CRS).to_file(folder / f"{name}.gpkg")


def build(folder):
    """Each algorithm's parameters. The first is the layer to select features in, if it has one."""
    files = basin.write_basin(folder / "input", 4, 3, duration=400)
    study = folder / "study"
    assert run(*flags_of(files), "--crs", basin.CRS, "--cell-size", 100, "--out", study) == 0
    _surface_waves(folder)
    _shapes(folder)
    stations, boreholes, curves = (
        f"{study}/survey.gpkg|layername={name}" for name in ("stations", "boreholes", "curves")
    )
    run_algorithm("exportcurves", CURVES=curves, OUTPUT_FOLDER=folder / "results")
    calibrated = {"STATIONS": stations, "CALIBRATION": study / "calibration.json"}
    recorded = {"STATIONS": stations, "RECORDINGS": files["recordings"]}
    cases = {
        "microzonation": {"STATIONS": stations, "CELL_SIZE": 200},
        "hvsr": recorded,
        "referenceratio": {**recorded, "REFERENCES": "S01"},
        "importcurves": {"STATIONS": stations, "RESULTS": folder / "results"},
        "exportcurves": {"STATIONS": stations, "CURVES": curves},
        "stationreports": {"CURVES": f"{curves}|subset=id = 'S02'"},
        "calibrate": {"BOREHOLES": boreholes, "STATIONS": stations},
        "depth": calibrated,
        "depthraster": {**calibrated, "CELL_SIZE": 200},
        "interpolate": {"INPUT": stations, "FIELD": "f0", "CELL_SIZE": 200},
        "nextstations": {"STATIONS": stations, "COUNT": 2},
        "section": {"LINES": folder / "lines.gpkg", "DEPTH": study / "depth.tif"},
        "modeldepth": {"STATIONS": stations, "MODEL": folder / "model.csv", "CELL_SIZE": 200},
        "forward": {"MODEL": folder / "model.csv", "SAMPLES": 20},
        "groundmodel": {"STATIONS": stations, "BOREHOLES": boreholes, "CELL_SIZE": 300},
        "amplification": {**calibrated, "DEPTH": study / "depth.tif"},
        "siteclass": {**calibrated, "DEPTH": study / "depth.tif"},
        "siteresponse": {"MODEL": folder / "model.csv", "ROCK_PGA": 0.15},
        "masw": {"SHOTS": folder / "shots"},
        "array": {"SENSORS": folder / "sensors.gpkg", "RECORDINGS": folder / "array"},
        "mergedispersion": {"ACTIVE": folder / "curve.csv"},
        "invert": {"DISPERSION": folder / "curve.csv", "MODELS": 1500},
        "stylefrequencies": {"STATIONS": stations},
        "zonestatistics": {"ZONES": folder / "zones.gpkg", "STATIONS": stations},
        "microzones": {"INPUT": study / "f0.tif"},
        "buildingresonance": {"BUILDINGS": folder / "buildings.gpkg", "FREQUENCY": study / "f0.tif"},
        "mapsheets": {"FOLDER": study, "SHEETS": "depth", "MAP_RESOLUTION": 50},
    }
    return {
        name: {
            key: value if isinstance(value, (int, float)) else str(value) for key, value in parameters.items()
        }
        for name, parameters in cases.items()
    }
