"""The interpolate step on awkward surveys."""

import numpy as np
import pytest
from shapely.geometry import LineString, Point, box

from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.rasters import write_raster
from microzone.engine.mapping.grid import Grid, Raster
from microzone.engine.mapping.settings import InterpolationSettings
from microzone.engine.reports.interpolation import interpolation_chapter
from microzone.engine.steps.maps.interpolate import TooFewPoints, interpolate, map_grid
from support.mapping import CORNER, CRS, points, sample, shapes, square_grid

METHODS = ("kriging", "idw", "tin", "spline")
XY = np.random.default_rng(0).uniform(0, 1000, (50, 2))


def smooth(xy):
    return 60 + 15 * np.sin(xy[:, 0] / 250) + xy[:, 1] / 50


def run(layer, field="v", settings=None, **more):
    """The surface and its warnings. One model is fitted unless a test asks for more."""
    chosen = {"cell_size": 20, "variogram_model": "exponential", "anisotropy_ratio": 1, **(settings or {})}
    progress = Progress()
    surface = interpolate(layer, field, InterpolationSettings(**chosen), progress=progress, **more)
    mapped = np.isfinite(surface.estimate.values)
    low, middle, high = (raster.values[mapped] for raster in (surface.lower, surface.estimate, surface.upper))
    assert mapped.any() and (low <= middle).all() and (middle <= high).all() and np.isfinite(high).all()
    return surface, " ".join(progress.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_fault_step_stays_sharp_with_no_holes(method):
    xy = np.random.default_rng(1).uniform(0, 1000, (100, 2))
    layer = points(xy, v=50 + xy[:, 1] / 100 + 100 * (xy[:, 0] > 400 + 0.2 * xy[:, 1]))
    fault, grid = shapes(LineString([(380, -100), (500, 500), (620, 1100)])), square_grid(1000, 100)
    east, north = np.meshgrid(grid.eastings - CORNER[0], grid.northings - CORNER[1])
    offset = east - 400 - 0.2 * north
    beside, truth = (np.abs(offset) < 30) & (np.abs(offset) > 0.01), 50 + north / 100 + 100 * (offset > 0)
    sharp = run(layer, settings={"method": method}, grid=grid, barriers=fault)[0].estimate.values
    blurred = run(layer, settings={"method": method}, grid=grid)[0].estimate.values
    assert np.abs(sharp - truth)[beside].max() < (1 if method == "kriging" else 3)
    assert np.abs(blurred - truth)[beside].max() > 40


def test_fault_is_sharp_among_many_points_and_open_past_its_tip():
    xy = np.random.default_rng(2).uniform(0, 1000, (700, 2))
    throw = np.clip((700 - xy[:, 1]) / 3, 0, 100)
    layer, fault = points(xy, v=50 + throw * (xy[:, 0] > 500)), shapes(LineString([(500, -200), (500, 700)]))
    surface = run(layer, settings={"transform": "none", "cell_size": 10}, barriers=fault)[0]
    found = sample(surface.estimate, [(495, 200), (505, 200), (495, 900), (505, 900)])
    np.testing.assert_allclose(found, [50, 150, 50, 50], atol=1)


def test_block_cut_off_by_faults_is_filled_with_wide_bounds():
    xy = XY[np.hypot(*(XY - 500).T) > 90]
    ring = shapes(Point(500, 500).buffer(80).exterior)
    surface, warnings = run(points(xy, v=smooth(xy)), barriers=ring)
    widths = sample(surface.upper, [(500, 500), (500, 610)]) - sample(surface.lower, [(500, 500), (500, 610)])
    assert "cut off" in warnings and widths[0] > 3 * widths[1]


def test_empty_text_and_unplaced_rows_are_skipped_and_counted():
    values = [f"{value:.6f}" for value in smooth(XY)]
    values[:3] = [None, "n/a", "soft"]
    layer = points(XY, v=values, id=[f"P{row}" for row in range(50)], exclude=np.arange(50) == 4)
    layer.loc[3, "geometry"] = None
    surface, warnings = run(layer)
    assert (
        "3 points (P0, P1, P2): no value" in warnings
        and "(P3): no position" in warnings
        and "(P4)" in warnings
    )
    clean = run(points(XY[5:], v=smooth(XY[5:])))[0]
    np.testing.assert_allclose(surface.estimate.values, clean.estimate.values, rtol=1e-4)


def test_coincident_points_are_merged():
    layer = points(np.vstack([XY, XY[:1], XY[:1] + 0.01]), v=[10, *smooth(XY)[1:], 70, 100])
    surface, warnings = run(layer)
    merged = surface.validation.points
    assert len(merged) == 50 and merged.value[merged.name == "row 1"] == pytest.approx(60)
    assert "row 1 / row 51 / row 52" in warnings


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("end", [(1000, 0), (0, 1000), (700, 700)])
def test_points_on_a_line(method, end):
    xy = np.linspace((0, 0), end, 7)
    surface, warnings = run(points(xy, v=np.linspace(10, 70, 7)), settings={"method": method, "cell_size": 5})
    assert "on a line" in warnings
    np.testing.assert_allclose(sample(surface.estimate, xy[1:-1]), [20, 30, 40, 50, 60], atol=1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [2, 3])
def test_two_or_three_points_give_a_sketch_and_a_report(method, count):
    settings = {"method": method, "variogram_model": "auto", "trend": "linear"}
    surface, warnings = run(
        points([(0, 0), (400, 0), (100, 300)][:count], v=[1, 4, 2][:count]), settings=settings
    )
    assert "indicative" in warnings and 1 < sample(surface.estimate, (200, 0)) < 4
    assert sample(surface.upper, (200, 0)) - sample(surface.lower, (200, 0)) > 2
    if method == "spline":
        assert "<img" in interpolation_chapter(surface.validation).body


@pytest.mark.parametrize("values", [[5, np.nan], [np.nan, np.nan]])
def test_fewer_than_two_points_are_explained(values):
    with pytest.raises(TooFewPoints, match="at least two"):
        run(points(XY[:2], v=values))
    with pytest.raises(TooFewPoints):
        run(points([(5, 5), (5, 5)], v=[1, 2]))


@pytest.mark.parametrize("level", [0, 2.5, -40])
def test_constant_values_give_a_level_map(level):
    surface, warnings = run(points(XY, v=np.full(50, level)), settings={"variogram_model": "auto"})
    assert "same v" in warnings and "<img" in interpolation_chapter(surface.validation).body
    assert np.nanmax(np.abs(surface.upper.values - level)) < 1e-5


def test_noise_gives_its_mean_and_spread():
    random = np.random.default_rng(5)
    layer = points(random.uniform(0, 1000, (150, 2)), v=random.normal(50, 5, 150))
    surface, warnings = run(layer, settings={"variogram_model": "auto"})
    assert "almost uncorrelated" in warnings and np.nanstd(surface.estimate.values) < 1.5
    assert np.nanmedian(surface.upper.values - surface.lower.values) == pytest.approx(2 * 1.645 * 5, rel=0.15)


def test_stray_is_named_and_does_not_stretch_the_map():
    layer = points([*XY, (90_000, 40_000)], v=[*smooth(XY), 60], id=[*range(50), "HV07"])
    surface, warnings = run(layer)
    assert "HV07" in warnings and max(surface.estimate.grid.shape) < 90
    assert map_grid(layer, InterpolationSettings(cell_size=20)) == surface.estimate.grid


def test_far_cells_are_masked_and_the_area_clips():
    xy = np.vstack([XY[:25], XY[25:] + np.array([8000, 0])])
    layer = points(xy, v=smooth(xy))
    assert np.isnan(sample(run(layer)[0].estimate, [(500, 500), (4500, 500)])).tolist() == [False, True]
    area = shapes(box(0, 0, 5000, 1000).difference(box(200, 200, 400, 400))).to_crs(4326)
    surface, warnings = run(layer, area=area)
    assert np.isnan(sample(surface.estimate, [(500, 500), (300, 300), (4500, 500)])).tolist() == [
        False,
        True,
        True,
    ]
    assert "of the study area" in warnings
    with pytest.raises(InputError, match="would be empty"):
        run(layer, area=shapes(box(0, 50_000, 500, 50_500)))


@pytest.mark.parametrize("crs", [4326, 3857])
def test_distances_are_metres_whatever_the_crs(crs):
    layer = points(XY, v=smooth(XY))
    metric, other = run(layer)[0].estimate, run(layer.to_crs(crs))[0].estimate
    np.testing.assert_allclose(other.values, metric.values, rtol=1e-4)


def test_never_negative_unless_allowed():
    layer, settings = points(XY, v=XY[:, 0] / 10), {"trend": "linear", "transform": "none"}
    assert np.nanmin(run(layer, settings=settings)[0].lower.values) == 0
    assert np.nanmin(run(layer, settings={**settings, "allow_negative": True})[0].estimate.values) < -5
    with pytest.raises(InputError, match="not negative"):
        run(points(XY, v=XY[:, 0] - 500), settings={"transform": "log"})


def test_uncertain_point_is_followed_less():
    values, errors = smooth(XY), np.full(50, 0.1)
    values[7], errors[7] = values[7] + 40, 50
    layer = points(XY, v=values, sd=errors)
    plain, weighted = (sample(run(layer, error_field=field)[0].estimate, XY[7]) for field in (None, "sd"))
    assert abs(weighted - smooth(XY)[7]) < 2 < plain - smooth(XY)[7]


def test_terrain_sharpens_the_map_and_its_gaps_leave_no_holes(tmp_path):
    def ground(xy):
        return 100 + 20 * np.sin(xy[:, 0] / 40) * np.cos(xy[:, 1] / 55)

    cells = Grid(CORNER[0] - 10, CORNER[1] + 1010, 5, 204, 204, CRS)
    centres = np.stack(np.meshgrid(cells.eastings, cells.northings), -1).reshape(-1, 2) - CORNER
    dem = write_raster(tmp_path / "dem.tif", Raster(cells, ground(centres).reshape(cells.shape)))
    layer = points(XY, v=ground(XY) - smooth(XY) / 2)
    with_dem, without = run(layer, dem=dem)[0], run(layer)[0]
    places = np.random.default_rng(6).integers(5, 45, (200, 2)) * 20 + 10
    errors = [
        np.std(sample(s.estimate, places) - ground(places) + smooth(places) / 2) for s in (with_dem, without)
    ]
    assert errors[0] < 0.2 * errors[1]
    np.testing.assert_array_equal(np.isnan(with_dem.estimate.values), np.isnan(without.estimate.values))
    with pytest.raises(InputError, match="no elevations inside"):
        run(points(XY + 9000, v=smooth(XY)), dem=dem)


def test_progress_rises_and_cancel_stops():
    seen, layer = [], points(XY, v=smooth(XY))
    interpolate(layer, "v", progress=Progress(on_fraction=seen.append), grid=square_grid(1000, 200))
    assert len(seen) > 15 and seen[-1] == 1 and np.diff(seen).min() > -1e-9
    seen.clear()
    with pytest.raises(Cancelled):
        interpolate(
            layer, "v", progress=Progress(seen.append, is_cancelled=lambda: max(seen, default=0) > 0.5)
        )
    assert max(seen) < 0.6


def test_report_keeps_markup_as_text_and_names_the_odd_point():
    values = smooth(XY)
    values[9] += 60
    layer = points(XY, id=[f"<b>{row}" for row in range(50)], **{"$x_{<i>": values})
    page = interpolation_chapter(run(layer, "$x_{<i>")[0].validation).page(["<script>"])
    assert "&lt;b&gt;9" in page and not any(tag in page for tag in ("<b>", "<i>", "<script>"))
