"""A study's zones: as many as the data can tell apart."""

import geopandas as gpd
import numpy as np
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.mapping.grid import Grid, Raster
from microzone.engine.steps.maps.buildingresonance import building_resonance
from microzone.engine.steps.maps.microzones import ground_microzones, microzones
from microzone.engine.zones.buildings import resonant_storeys
from microzone.engine.zones.buildings_settings import BuildingSettings
from microzone.engine.zones.settings import ZoningSettings

GRID = Grid(500_000, 5_000_000, 10, 90, 40, "EPSG:32632")


def raster(row, quantity="f0"):
    return Raster(GRID, np.broadcast_to(np.float32(row), GRID.shape).copy(), quantity)


def zones_of(f0, error, **others):
    rasters = {"f0": raster(f0), **{name: raster(row, name) for name, row in others.items()}}
    return ground_microzones(rasters, raster(error), ZoningSettings().delineation, progress=Progress())


def test_three_terraces_give_three_zones_despite_noise():
    noise = np.exp(0.04 * np.random.default_rng(1).standard_normal(GRID.shape))
    zones = zones_of(np.repeat([1.0, 2.5, 6.0], 30) * noise, 0.05)
    np.testing.assert_allclose(zones["f0_median"], [1, 2.5, 6], rtol=0.01)
    np.testing.assert_allclose(zones["area_km2"], 0.12, rtol=0.01)
    assert zones["label"][1] == "f₀ 2.4–2.6 Hz"


@pytest.mark.parametrize(("error", "expected"), [(0.05, 5), (0.25, 3), (0.6, 1)])
def test_a_gradient_has_no_steps_finer_than_its_uncertainty(error, expected):
    # Equal bands of a fourfold gradient are ln(4)/n apart, which must exceed 1.645 standard deviations.
    zones = zones_of(np.geomspace(1, 4, 90), error)
    assert len(zones) == expected
    assert (np.diff(np.log(zones["f0_median"])) >= 1.645 * error).all()


def test_a_certain_but_trivial_difference_makes_no_zone():
    assert len(zones_of(np.repeat([2.0, 2.3], 45), 0.001)) == 1


def test_an_outcrop_beyond_the_frequency_map_is_a_zone_without_f0():
    zones = zones_of(np.repeat([2.0, np.nan], 45), 0.05, depth=np.repeat([40.0, 0.0], 45))
    rock = zones[zones["depth_median"] == 0].iloc[0]
    assert len(zones) == 2 and np.isnan(rock["f0_median"]) and rock["label"] == "Depth 0 m"


def test_ratios_of_negative_values_are_refused():
    with pytest.raises(InputError, match="negative values"):
        microzones({"height": raster(np.linspace(-5, 5, 90), "value")}, ZoningSettings().delineation)


def test_the_storeys_that_resonate_follow_eurocode_8():
    # 0.075·H^0.75 is within 15% of 1 s from H = 26.2 to 38.1 m.
    assert resonant_storeys(1.0, 1.0, BuildingSettings()) == (9, 12)
    assert np.isnan([resonant_storeys(f0, f0, BuildingSettings()) for f0 in (15.0, np.nan)]).all()


def test_rock_comes_last_and_has_no_frequency_from_its_neighbours():
    zones = zones_of(np.repeat([1.0, 1.5, 3.0], 30), 0.05, depth=np.repeat([90.0, 0.0, 20.0], 30))
    assert zones["depth_median"].tolist() == [90, 20, 0] and np.isnan(zones["f0_median"][2])


def test_a_building_on_rock_does_not_resonate_unless_the_rock_is_in_doubt():
    points = gpd.points_from_xy(500_150 + 300 * np.arange(3), [4_999_800] * 3)
    buildings, f0 = gpd.GeoDataFrame({"period": [0.5] * 3}, geometry=points, crs=GRID.crs), raster(2.0)
    depth, deepest = (raster(np.repeat(row, 30), "depth") for row in ([40, 0, 0], [50, 1, 30]))
    found = building_resonance(buildings, f0, lower=f0, upper=f0, depth=depth, deepest=deepest)
    assert found["resonance"].tolist() == ["high", "low", "low"]
    assert found["resonance_worst"].tolist() == ["high", "low", "unknown"]
