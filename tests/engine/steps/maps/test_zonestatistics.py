import numpy as np
import pytest
from shapely.geometry import Polygon, box

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.noise.curve import Curve
from microzone.engine.reports.zones import zones_chapter
from microzone.engine.steps.maps.zonestatistics import zone_statistics
from support.depth import layer, raster, stations


def survey():
    return stations(
        x=[100, 200, 950, 300, 600, 700, 3000],
        y=500,
        f0=["1", "2", "6", "9", "flat", "8", "3"],
        a0=[4, 5, 6, 9, None, 3, 3],
        Vs30=[200, 250, 400, 999, 900, 700, 300],
        exclude=[0, 0, 0, 1, 0, 0, 0],
        rock=["clay"] * 4 + ["<i>$lime^$"] * 2 + [None],
    )


def test_polygons_of_one_name_are_one_zone():
    bow_tie = Polygon([(0, 2000), (100, 2100), (100, 2000), (0, 2100)])
    shapes = [box(0, 0, 500, 1000), box(500, 0, 900, 1000), box(900, 0, 1000, 1000), bow_tie]
    zones, progress = layer(shapes, name=["clay", "lime", "clay", "unvisited"]).to_crs(4326), Progress()
    rasters = {"depth": raster(lambda x, y: x, "depth")}
    table = zone_statistics(survey(), zones, rasters=rasters, progress=progress).table.set_index("zone")
    fields = ["stations", "peaks", "flat", "area_km2", "f0_median", "f0_max", "vs30_median", "map_depth_min"]
    assert table.loc["clay", fields].tolist() == pytest.approx([3, 3, 0, 0.6, 2, 6, 250, 10])
    assert table.loc["lime", fields].tolist() == pytest.approx([2, 1, 1, 0.4, 8, 8, 800, 510])
    assert table.loc["unvisited", fields].tolist() == pytest.approx(
        [0, 0, 0, 0.005, *[np.nan] * 4], nan_ok=True
    )
    assert table["map_depth_n"].tolist() == [1500, 1000, 0]
    assert "P6" in progress.warnings[0]


def test_families_by_a_field():
    wide, narrow = np.geomspace(0.1, 20, 50), np.geomspace(1, 20, 30)
    levels = {"P0": (wide, 1), "P1": (narrow, 2), "P2": (narrow, 4), "P3": (wide, 50), "P4": (wide, 1)}
    curves = {name: Curve(band, np.full(len(band), level)) for name, (band, level) in levels.items()}
    statistics = zone_statistics(survey(), station_field="rock", curves=curves)
    clay = statistics.curves.query("zone == 'clay'")
    assert clay["frequency"].min() >= 1
    assert clay[["hv", "hv_low", "hv_high"]].to_numpy() == pytest.approx(np.tile([2, 1, 4], (len(clay), 1)))
    page = zones_chapter(statistics).page()
    assert (page.count("<img"), "<i>" in page, "&lt;i&gt;$lime^$" in page) == (2, False, True)


def test_refusals():
    with pytest.raises(InputError, match="no values in a field zone"):
        zone_statistics(survey())
    with pytest.raises(InputError, match="names zones: kind"):
        zone_statistics(survey(), layer([box(0, 0, 9, 9)], kind=["a"]))
    with pytest.raises(InputError, match="CRS"):
        zone_statistics(survey(), layer([box(0, 0, 9, 9)], zone=["a"]))
