"""Contours and hatched areas against a cone, whose are circles."""

import numpy as np
import pytest
from shapely.geometry import Point, Polygon

from microzone.engine.catalogue.map_settings import MapSettings
from microzone.engine.mapping.contours import areas_above, contour_lines, overview
from microzone.engine.mapping.grid import Grid, Raster
from microzone.engine.reports import map_content

GRID = Grid(-1000, 1000, 10, 200, 200)
CONE = Raster(GRID, np.hypot(*np.meshgrid(GRID.eastings, GRID.northings)), "depth")


def polygons(areas):
    return [Polygon(area[0], area[1:]) for area in areas]


@pytest.mark.parametrize("most_across", [200, 100, 70])
def test_contours_are_circles_at_any_reduction(most_across):
    contours = contour_lines(overview(CONE, most_across), [300, 700, 5000])
    assert [contour.level for contour in contours] == [300, 700]
    for contour in contours:
        assert np.hypot(*contour.line.T) == pytest.approx(contour.level, abs=0.5)


def test_contours_stop_at_empty_cells():
    half = CONE.with_values(np.where(GRID.eastings > 0, np.nan, CONE.values), "depth")
    (contour,) = contour_lines(half, [500])
    assert contour.line[:, 0].max() == pytest.approx(-5)


def test_an_area_keeps_its_hole():
    (outside,) = polygons(areas_above(CONE, 400))
    assert outside.area == pytest.approx(1990**2 - np.pi * 400**2, rel=1e-4)


def test_a_single_row_has_neither():
    row = Raster(Grid(0, 10, 10, 5, 1), np.arange(5.0)[None])
    assert contour_lines(row, [2]) == areas_above(row, 2) == []


def test_contour_interval_is_the_users_until_it_is_far_too_fine():
    def levels(interval):
        settings = MapSettings(contour_interval=interval)
        contours = map_content.map_contours(CONE, map_content.raster_classes(CONE), settings)
        return sorted({contour.level for contour in contours})

    assert levels(400) == [400, 800, 1200]
    assert 40 < len(levels(0.01)) <= map_content.MAX_CONTOUR_LEVELS


def test_ground_far_from_stations_is_hatched():
    station = np.array([[200.0, 0.0]])
    hatching = map_content.remote_areas(CONE, station, MapSettings(hatch_distance=500))
    (far,) = polygons(hatching.areas)
    assert hatching.label == "Over 500 m from a station"
    assert far.contains(Point(-310, 0)) and not far.contains(Point(-290, 0))
    assert map_content.remote_areas(CONE, station, MapSettings(hatch_distance=0)).areas == []


def test_a_regular_survey_is_not_hatched():
    stations = np.array([(x, y) for x in range(-900, 1000, 200) for y in range(-900, 1000, 200)], dtype=float)
    assert map_content.remote_areas(CONE, stations, MapSettings()).areas == []
