import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString, MultiLineString, Point

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.depth.published import named_calibration
from microzone.engine.depth.settings import RelationSettings
from microzone.engine.formats.rasters import write_raster
from microzone.engine.mapping.sections import SectionLine
from microzone.engine.mapping.sections_settings import SectionSettings
from microzone.engine.noise.curve import Curve
from microzone.engine.reports.section import section_figure, write_sections
from microzone.engine.steps.depth.section import section_table, sections
from support.depth import boreholes, layer, raster, stations

DEPTH = raster(lambda x, y: 20 + 0.1 * x, "depth")
BENT = layer([LineString([(100, 100), (700, 100), (700, 900)])], name=["A"])
STRAIGHT = layer([LineString([(100, 500), (900, 500)])])
CONSTANT = named_calibration(RelationSettings("constant", relation_vs=400))


def test_table_follows_the_rasters_round_a_bend(tmp_path):
    dem = write_raster(tmp_path / "dem.tif", raster(lambda x, y: 300 + 0.05 * y))
    lower, upper = (DEPTH.with_values(DEPTH.values * factor, "depth") for factor in (0.8, 1.3))
    made = sections(
        BENT, DEPTH, lower=lower, upper=upper, dem=dem, settings=SectionSettings(section_spacing=100)
    )
    table = section_table(made).set_index("distance")
    assert (len(table), made[0].bends) == (15, (600,))
    assert table.loc[[0, 300, 1400], "depth"].tolist() == pytest.approx([30, 60, 90])
    fields = ["bedrock_elevation_p05", "bedrock_elevation", "bedrock_elevation_p95"]
    assert table.loc[1000, fields].tolist() == pytest.approx([325 - 117, 325 - 90, 325 - 72])


def test_a_raster_in_another_crs_is_read_at_the_same_places():
    (section,) = sections(STRAIGHT.to_crs(32631), DEPTH)
    assert section.depth[[0, -1]] == pytest.approx([30, 110], abs=0.01)


def test_projection_matches_shapely():
    generator = np.random.default_rng(0)
    vertices, points = generator.uniform(0, 100, (6, 2)), generator.uniform(-20, 120, (50, 2))
    along, offset = SectionLine.through(vertices).project(points)
    assert along == pytest.approx([LineString(vertices).project(Point(point)) for point in points])
    assert offset == pytest.approx([LineString(vertices).distance(Point(point)) for point in points])


def test_only_near_sites_are_projected():
    holes = boreholes(
        x=[200, 720, 300, 400], y=[90, 300, 400, 100], depth=["40", ">50", "9", "9"], exclude=[0, 0, 0, 1]
    )
    sites = stations(x=[500, 600], y=[120, 100], f0=[2, None], outcrop=[0, 1])
    (section,) = sections(BENT, DEPTH, boreholes=holes, stations=sites, calibration=CONSTANT)
    assert [(hole.distance, hole.offset, hole.reached) for hole in section.boreholes] == [
        (100, 10, True),
        (800, 20, False),
    ]
    assert [station.depth for station in section.stations] == [50, 0]


def test_velocity_shading_follows_the_law():
    law = named_calibration(RelationSettings("velocity", relation_v0=214, relation_x=0.305))
    (section,) = sections(STRAIGHT, DEPTH, calibration=law)
    # The law has this shape, but resonates about 20% above its travel-time frequency.
    assert section.shading.values[0, [0, -1]] / (214 * np.array([1.75, 28.5]) ** 0.305) == pytest.approx(
        0.84, abs=0.02
    )


def test_migrated_peak_lies_on_the_interface_between_stations():
    frequency, f0 = np.geomspace(0.2, 30, 300), np.array([100 / 30, 100 / 110])
    curves = {
        f"P{row}": Curve(frequency, 1 + 5 * np.exp(-((np.log(frequency / f) / 0.15) ** 2)))
        for row, f in enumerate(f0)
    }
    sites = stations(x=[100, 900], y=500, f0=f0)
    (section,) = sections(STRAIGHT, DEPTH, stations=sites, curves=curves, calibration=CONSTANT)
    shading = section.shading
    assert shading.depth[0][np.nanargmax(shading.values, axis=1)] == pytest.approx(section.depth, abs=1.5)
    assert np.nanmax(shading.values, axis=1).min() > 5.5
    # Two stations on the rims say nothing of a valley between them.
    valley = raster(lambda x, y: 20 + 0.1 * x + np.maximum(150 - 0.4 * np.abs(x - 500), 0), "depth")
    (section,) = sections(STRAIGHT, valley, stations=sites, curves=curves, calibration=CONSTANT)
    assert section.shading.quantity == "velocity"


def test_ground_comes_from_stations_without_a_dem():
    (section,) = sections(STRAIGHT, DEPTH, stations=stations(x=[100, 900], y=500, elevation=[10, 50]))
    assert section.ground == pytest.approx(10 + section.distance / 20)


def test_odd_lines_are_named_and_the_rest_drawn(tmp_path):
    two = MultiLineString([[(0, 50), (1500, 50)], [(50, 900), (500, 900)]])
    lines = layer([two, LineString([(5000, 0), (6000, 0)]), None], name=["../$x^$", "far", "empty"])
    progress = Progress()
    made = sections(lines, DEPTH, calibration=CONSTANT, progress=progress)
    assert [name in " ".join(progress.warnings) for name in ("far", "empty")] == [True, True]
    paths = write_sections(tmp_path, made)
    assert [path.name for path in paths] == ["x.png", "x.csv", "x_2.png", "x_2.csv"]
    table = pd.read_csv(paths[1])
    assert table["depth"].isna().equals(table["distance"] > 1000)


def test_the_stated_exaggeration_is_the_true_one():
    made = sections(STRAIGHT, DEPTH, settings=SectionSettings(vertical_exaggeration=2))
    assert section_figure(made).axes[0].get_title("right").endswith("×2")


@pytest.mark.parametrize(
    ("lines", "depth", "settings", "cause"),
    [
        (layer([LineString([(5000, 0), (6000, 0)])]), DEPTH, {}, "No section line crosses"),
        (BENT, raster(lambda x, y: 1, "f0"), {}, "contains Resonance frequency"),
        (BENT, DEPTH, {"shading": "velocity"}, "needs a calibration"),
        (BENT, DEPTH, {"section_spacing": 0.01}, "Use 0.1 m or more"),
    ],
)
def test_refusals(lines, depth, settings, cause):
    with pytest.raises(InputError, match=cause):
        sections(lines, depth, settings=SectionSettings(**settings))
