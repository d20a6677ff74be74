"""Separate clusters of one survey map as each does alone."""

import numpy as np
import pytest
from shapely.geometry import LineString

from microzone.engine.depth.published import named_calibration
from microzone.engine.depth.settings import RelationSettings
from microzone.engine.mapping.settings import InterpolationSettings
from microzone.engine.reports.interpolation import interpolation_chapter
from microzone.engine.steps.depth.depthraster import depth_raster
from microzone.engine.steps.maps.interpolate import interpolate, map_grid
from microzone.engine.steps.maps.nextstations import next_stations
from support.mapping import CORNER, boreholes, points, sample, shapes, stations

LOCAL = np.random.default_rng(0).uniform(0, 2000, (70, 2))
EAST = np.arange(70) >= 40
XY = LOCAL + np.outer(EAST, [30_000, 0])
F0 = np.where(EAST, 5 + 2 * np.sin(LOCAL[:, 1] / 400), np.exp(LOCAL[:, 0] / 2000))
COARSE = InterpolationSettings(cell_size=50)


def assert_same_as_alone(together, alone):
    """Each of `alone` is part of `together`, which has no other cell."""
    for raster in alone:
        centres = np.meshgrid(raster.grid.eastings, raster.grid.northings)
        np.testing.assert_allclose(together.sample(*centres, nearest=True), raster.values, rtol=1e-4)
    assert np.isfinite(together.values).sum() == sum(np.isfinite(raster.values).sum() for raster in alone)


def test_a_field_and_its_report():
    layer = points(XY, f0=F0)
    together = interpolate(layer, "f0", COARSE)
    alone = [interpolate(layer[rows], "f0", COARSE) for rows in (~EAST, EAST)]
    for name in ("estimate", "lower", "upper"):
        assert_same_as_alone(getattr(together, name), [getattr(town, name) for town in alone])
    residuals = np.concatenate([town.validation.residuals for town in alone])
    assert together.validation.rmse() == pytest.approx(np.sqrt(np.mean(residuals**2)))
    report = interpolation_chapter(together.validation).body
    assert "Each of the 70 places" in report and "2 separate clusters" in report and report.count("<img") == 2


def test_depth_with_a_fault_and_boreholes_in_one_town():
    relation, survey = named_calibration(RelationSettings(relation="ibs1999")), stations(XY, f0=F0)
    extras = {
        "boreholes": boreholes([(500, 500), (1500, 900)], depth=[70, 120], reached=[1, 0]),
        "barriers": shapes(LineString([(1000, -900), (1100, 3000)])),
    }
    together = depth_raster(survey, relation, COARSE, deeper_than=30, **extras).rasters()
    alone = [
        depth_raster(survey[rows].reset_index(drop=True), relation, COARSE, deeper_than=30, **more).rasters()
        for rows, more in ((~EAST, extras), (EAST, {}))
    ]
    for name, raster in together.items():
        assert_same_as_alone(raster, [town[name] for town in alone])


def test_the_gap_does_not_coarsen_the_cells_unless_the_grid_would_be_huge():
    assert map_grid(points(XY)).cell_size == map_grid(points(XY[~EAST])).cell_size == 10
    far = map_grid(points(LOCAL + np.outer(EAST, [90_000, 90_000])))
    assert far.cell_size == 50 and far.size <= 4_000_000


def test_a_filled_grid_takes_each_cell_from_the_nearest_cluster():
    layer, filled = (
        points(XY, v=np.where(EAST, 9.0, 2.0)),
        InterpolationSettings(cell_size=500, max_distance=0),
    )
    surface = interpolate(layer, "v", filled).estimate
    assert np.isfinite(surface.values).all()
    assert sample(surface, [(14_000, 1000), (18_000, 1000)]).tolist() == [2, 9]


def test_an_extent_on_one_town_validates_that_town():
    extent = (*CORNER, *(CORNER + 2000))
    assert len(interpolate(points(XY, f0=F0), "f0", COARSE, extent=extent).validation.points) == 40


def test_all_points_as_neighbours_keeps_the_clusters_together():
    settings = InterpolationSettings(cell_size=200, neighbours=0, variogram_model="linear")
    assert len(interpolate(points(XY, f0=F0), "f0", settings).validation.clusters) == 1


def test_no_new_station_is_proposed_in_the_gap():
    assert next_stations(points(XY, f0=F0))["nearest_station"].max() < 1000
