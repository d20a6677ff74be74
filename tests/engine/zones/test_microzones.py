import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from shapely.geometry import Point, Polygon, box
from shapely.ops import unary_union

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.steps.maps.microzones import microzones
from microzone.engine.zones.settings import MicrozoneSettings
from support.depth import layer, raster


def test_a_round_basin_gives_a_round_zone():
    f0 = raster(lambda x, y: np.hypot(x - 500, y - 500) / 150, "f0")
    zones = microzones({"f0": f0}, MicrozoneSettings(breaks="2"))
    circle = layer([Point(500, 500).buffer(300, 64)]).geometry[0]
    assert zones["label"].tolist() == ["f₀ < 2 Hz", "f₀ ≥ 2 Hz"]
    assert zones.geometry[0].hausdorff_distance(circle) < 12
    assert zones.geometry[0].length == pytest.approx(circle.length, rel=0.01)
    assert zones["f0_median"][0] == pytest.approx(2**0.5, rel=0.01)


def test_a_small_patch_joins_the_neighbour_most_like_it():
    values = raster(lambda x, y: np.where(x < 480, 1, np.where((x < 540) & (y < 100), 8, 10)))
    zones = microzones({"v": values}, MicrozoneSettings(breaks="5 9", min_area=1, smooth=False))
    assert zones["area_km2"].tolist() == pytest.approx([0.48, 0.52])
    assert zones[["class", "v_min"]].to_numpy().tolist() == [[1, 1], [3, 8]]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["breaks", "clusters"])
def test_zones_are_clean_and_honour_geology(seed, method):
    generator = np.random.default_rng(seed)
    field = gaussian_filter(generator.normal(size=(50, 50)), 1 + seed)
    f0 = raster(lambda x, y: np.where(np.hypot(x - 300, y - 300) < 90, np.nan, np.exp(6 * field)), "f0")
    geology = layer([Polygon([(-50, -50), (433, -50), (777, 1050), (-50, 1050)])], name=["clay"])
    zones = microzones({"f0": f0}, MicrozoneSettings(method, min_area=2), geology=geology)
    whole = unary_union(list(zones.geometry))
    assert zones.is_valid.all()
    assert set(zones.geom_type) == {"Polygon"}
    assert zones.area.min() >= 20_000
    assert zones.area.sum() == pytest.approx(whole.area, rel=1e-9)
    assert whole.area == pytest.approx(np.isfinite(f0.values).sum() * 400, rel=0.005)
    assert len(whole.interiors) == 1
    on_clay = zones.intersection(geology.geometry[0]).area / zones.area
    assert on_clay.to_numpy() == pytest.approx((zones["geology"] == "clay").to_numpy(dtype=float), abs=1e-6)
    for _, alike in zones.groupby(["class", zones["geology"].fillna("")]):
        assert unary_union(list(alike.geometry)).length == pytest.approx(alike.length.sum())


def test_clusters_use_every_raster():
    noise = np.exp(np.random.default_rng(0).normal(0, 0.05, (2, 50, 50)))
    rasters = {
        "f0": raster(lambda x, y: np.where(x < 500, 1, 5) * noise[0], "f0"),
        "a0": raster(lambda x, y: np.where(y < 300, 2.5, 7) * noise[1], "a0"),
    }
    zones = microzones(rasters, MicrozoneSettings("clusters", classes=4))
    found = zip(zones["f0_median"].round(), (2 * zones["a0_median"]).round() / 2, zones["area_km2"].round(2))
    assert set(found) == {(1, 2.5, 0.15), (1, 7, 0.35), (5, 2.5, 0.15), (5, 7, 0.35)}
    assert zones["f0_median"].is_monotonic_increasing


@pytest.mark.parametrize("method", ["breaks", "clusters"])
def test_a_constant_raster_is_one_zone(method):
    zones = microzones({"depth": raster(lambda x, y: 40, "depth")}, MicrozoneSettings(method))
    assert zones["area_km2"].tolist() == pytest.approx([1], rel=1e-3)


def test_a_small_geological_unit_stays_and_is_reported():
    progress = Progress()
    geology = layer([box(100, 100, 160, 160)])
    zones = microzones(
        {"v": raster(lambda x, y: 1)}, MicrozoneSettings(min_area=1), geology=geology, progress=progress
    )
    assert zones.area.min() == pytest.approx(3600)
    assert "minimum area" in progress.warnings[0]


def test_refusals():
    with pytest.raises(InputError, match="No cell"):
        microzones({"v": raster(lambda x, y: np.nan)})
    with pytest.raises(InputError, match="must be ascending"):
        MicrozoneSettings(breaks="1,5; 2,5")
