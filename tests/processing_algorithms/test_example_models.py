"""The shipped .model3 chains, in the toolbox and in the real qgis_process."""

from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import QRectF

from microzone.engine.formats.dispersion import read_dispersion
from microzone.engine.ground.model import LayeredModel
from microzone.engine.ground.sh import first_peak
from microzone.engine.ground.surface_waves import ellipticity_peak, phase_velocity
from microzone.examples.basin import CRS, true_depth, write_basin
from support.paths import ROOT
from support.qgis_tools import find_algorithm
from support.surface_waves import seg2_shot, shot

MODELS = ROOT / "processing_algorithms" / "models"
NAMES = ["rhine_from_f0", "rhine_from_recordings", "cairo", "wghs"]


def path(name):
    return MODELS / f"{name}.model3"


def box(component):
    rectangle = QRectF(component.position(), component.size())
    rectangle.moveCenter(component.position())
    return rectangle


@pytest.mark.parametrize("name", NAMES)
def test_the_toolbox_lists_a_valid_model_with_its_outputs_and_help(name):
    model = find_algorithm(path(name))
    assert model.validate() == (True, [])
    listed = QgsApplication.processingRegistry().algorithmById(f"microzone:{model.name()}")
    assert isinstance(listed, QgsProcessingModelAlgorithm)
    assert len(listed.destinationParameterDefinitions()) == len(model.destinationParameterDefinitions()) > 4
    assert all(model.helpContent().get(definition.name()) for definition in model.parameterDefinitions())


@pytest.mark.parametrize("name", NAMES)
def test_models_hold_the_present_defaults(name):
    model = find_algorithm(path(name))
    for child in model.childAlgorithms().values():
        for parameter, (source,) in child.parameterSources().items():
            definition = child.algorithm().parameterDefinition(parameter)
            assert definition is not None, "run tools/build_models.py"
            if source.staticValue() is not None:
                assert source.staticValue() == definition.defaultValue(), "run tools/build_models.py"


@pytest.mark.parametrize("name", NAMES)
def test_boxes_lie_in_groups_and_do_not_overlap(name):
    model = find_algorithm(path(name))
    children = list(model.childAlgorithms().values())
    outputs = [output for child in children for output in child.modelOutputs().values()]
    boxes = [box(each) for each in (*model.parameterComponents().values(), *children, *outputs)]
    groups = [box(group) for group in model.groupBoxes()]
    assert all(any(group.contains(each) for group in groups) for each in boxes)
    assert not any(one.intersects(other) for kind in (boxes, groups) for one, other in combinations(kind, 2))


def rhine_outputs(folder):
    return {
        "calibrate:Calibration": folder / "calibration.json",
        "depth:Stations with depth": folder / "depth.gpkg",
        "depthraster:Depth to bedrock": folder / "depth.tif",
        "stylefrequencies:Frequency map": folder / "frequency.gpkg",
    }


def sampled(raster, table):
    with rasterio.open(raster) as grid:
        return np.array([value[0] for value in grid.sample(zip(table["easting"], table["northing"]))])


def test_the_rhine_survey_from_f0(qgis_process, tmp_path):
    stations, boreholes = (ROOT / f"examples/rhine/{name}.csv" for name in ("stations", "boreholes"))
    qgis_process(
        "microzone:Depth from f0 and boreholes (Rhine)",
        STATIONS=stations,
        BOREHOLES=boreholes,
        CRS="EPSG:31466",
        CELL_SIZE=250,
        **rhine_outputs(tmp_path),
    )
    depths = gpd.read_file(tmp_path / "depth.gpkg").query("f0 > 0")
    published = 96 * depths["f0"] ** -1.388  # Ibs-von Seht & Wohlenberg (1999), eq. 11
    assert np.median(np.abs(depths["depth"] / published - 1)) < 0.15
    drilled = pd.read_csv(boreholes)
    assert np.median(np.abs(sampled(tmp_path / "depth.tif", drilled) / drilled["depth"] - 1)) < 0.15
    assert len(gpd.read_file(tmp_path / "frequency.gpkg")) == len(pd.read_csv(stations))


def test_a_synthetic_basin_from_recordings(qgis_process, tmp_path):
    files = write_basin(tmp_path, columns=5, rows=3, duration=600)
    inputs = {role.upper(): files[role] for role in ("recordings", "stations", "boreholes")}
    qgis_process(path("rhine_from_recordings"), **inputs, CRS=CRS, CELL_SIZE=100, **rhine_outputs(tmp_path))
    depths = gpd.read_file(tmp_path / "depth.gpkg").query("depth > 0")
    true = true_depth(depths.geometry.x.to_numpy(), depths.geometry.y.to_numpy())
    assert len(depths) >= 8
    assert np.median(np.abs(depths["depth"] / true - 1)) < 0.1


def ground(cover, depth):
    vs = np.array([180.0, 450.0, 1600.0])
    return LayeredModel([cover, depth - cover, 0], 2 * vs, vs, [1800, 1950, 2400])


def test_the_cairo_chain_on_a_synthetic_site(qgis_process, tmp_path):
    (tmp_path / "shots").mkdir()
    known = np.geomspace(1, 500, 200)
    velocity = phase_velocity(ground(5, 90), known)[0]
    gather = shot(
        2.0 * np.arange(36), -12, [(lambda frequency: np.interp(frequency, known, velocity), np.ones_like)]
    )
    (tmp_path / "shots/1.dat").write_bytes(seg2_shot(gather))
    east, north = (axis.ravel() for axis in np.meshgrid(300.0 * np.arange(4), 300.0 * np.arange(3)))
    cover, depth = 4 + north / 300, 70 + east / 15
    grounds = [ground(*layers) for layers in zip(cover, depth)]
    stations = pd.DataFrame({"id": range(12), "easting": 340_000 + east, "northing": 3_320_000 + north})
    stations["f0"] = ellipticity_peak(grounds, 0.3, 3).frequency
    stations["f1"] = ellipticity_peak(grounds, 5, 20).frequency
    stations.to_csv(tmp_path / "stations.csv", index=False)
    (tmp_path / "bounds.csv").write_text("thickness,vs\n2-12,100-300\n30-200,300-700\n,1300-2000\n")
    qgis_process(
        path("cairo"),
        SHOTS=tmp_path / "shots",
        F0=float(ellipticity_peak(ground(5, 90), 0.3, 3).frequency),
        BOUNDS=tmp_path / "bounds.csv",
        MODELS=3000,
        STATIONS=tmp_path / "stations.csv",
        CRS="EPSG:32636",
        CELL_SIZE=50,
        **{
            "masw:Dispersion curve": tmp_path / "curve.csv",
            "invert:Best model": tmp_path / "best.csv",
            "modeldepth:Depth to bedrock": tmp_path / "depth.tif",
            "modeldepth:Shallow interface": tmp_path / "shallow.tif",
            "amplification:Amplification at f0": tmp_path / "amplification.tif",
        },
    )
    assert sampled(tmp_path / "depth.tif", stations) == pytest.approx(depth, rel=0.15)
    assert sampled(tmp_path / "shallow.tif", stations) == pytest.approx(cover, rel=0.2)
    assert sampled(tmp_path / "amplification.tif", stations) == pytest.approx(
        first_peak(grounds).amplitude, rel=0.25
    )


def test_wghs_from_raw_shots_and_noise_to_a_profile_that_fits(qgis_process, shared, tmp_path):
    data = shared / "surface_waves"
    qgis_process(
        path("wghs"),
        SHOTS=data / "wghs_masw",
        RECORDINGS=data / "wghs_array",
        SENSORS=data / "wghs_array/nz_wghs_c50.txt",
        LOCATION="174.8,-41.3 [EPSG:4326]",
        MODELS=4000,
        **{
            "mergedispersion:Dispersion curve": tmp_path / "curve.csv",
            "invert:Best model": tmp_path / "best.gpkg",
        },
    )
    layers = gpd.read_file(tmp_path / "best.gpkg")
    profile = LayeredModel(*(layers[name].to_numpy() for name in ("thickness", "vp", "vs", "density")))
    curve = read_dispersion(tmp_path / "curve.csv")
    assert curve.frequency[0] < 3.5 and curve.frequency[-1] > 40
    published = read_dispersion(shared / "expected/wghs_published_rayleigh.csv")
    published = published.select((published.frequency > 3.5) & (published.frequency < 45))
    for name, target, most in (("its own", curve, 1), ("the published", published, 1.96)):
        departures = (phase_velocity(profile, target.frequency)[0] - target.velocity) / target.std
        print(
            f"\nWGHS against {name} curve: rms {np.sqrt(np.mean(departures**2)):.2f}, worst "
            f"{np.abs(departures).max():.2f} std"
        )
        assert np.abs(departures).max() < most
    assert layers.to_crs("EPSG:4326").geometry[0].coords[0] == pytest.approx((174.8, -41.3))
