"""The report's maps."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from microzone.engine.catalogue.classes import classify
from microzone.engine.catalogue.map_settings import MapSettings
from microzone.engine.layers.notes import annotated
from microzone.engine.reports.figures import png_bytes
from microzone.engine.reports.maps import frequency_map, raster_map, station_states, study_map
from support import maps


def legend_of(figure):
    """The entries, which must all lie on the figure."""
    png_bytes(figure, 100)
    legend = figure.axes[0].get_legend()
    for text in legend.get_texts():
        box = text.get_window_extent()
        assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1), text
    return [" ".join(text.get_text().split()) for text in legend.get_texts()]


def test_each_kind_of_station_has_its_mark():
    expected = ["flat", "flat", "unclear", "unclear", "failed", "outcrop", "unused", "unused", "peak"]
    assert station_states(maps.stations())[:9].tolist() == expected


def test_stations_are_coloured_by_frequency_and_sized_by_amplitude():
    stations = maps.stations()
    figure = frequency_map(stations)
    used = stations[stations["used"]]
    by_easting = used.set_index(used.geometry.x)
    circles = figure.axes[0].collections[0]
    drawn = by_easting.loc[circles.get_offsets()[:, 0].tolist()]
    classes = classify("f0", used["f0"], MapSettings())
    assert [to_hex(colour) for colour in circles.get_facecolors()] == [classes.colour(f) for f in drawn["f0"]]
    assert (np.diff(circles.get_sizes()[np.argsort(drawn["a0"].to_numpy())]) >= 0).all()
    assert {"H/V peak amplitude A₀", "Flat curve, no peak", "Unclear peak"} <= set(legend_of(figure))


def test_depth_map_explains_all_that_it_shows():
    rasters = maps.rasters()
    others = {"uncertainty": rasters["depth_uncertainty"], "extrapolation": rasters["extrapolation"]}
    figure = raster_map(rasters["depth"], maps.stations(), maps.boreholes(), **others)
    expected = {"Depth to bedrock (m)", "Depth contour (m)", "Depth uncertain by over ±75%"}
    assert expected | {"Borehole ending in cover", "Outside the relation's range"} <= set(legend_of(figure))


def test_a_study_map_is_no_finer_than_its_bounds_and_hatches_a_flagged_response():
    depth = maps.rasters()["depth"]
    factor = 1.1 + depth.values / 100
    rasters = {
        f"fa_0p1_0p5s{ending}": depth.with_values(factor * scale, f"fa_0p1_0p5s{ending}")
        for ending, scale in (("", 1), ("_p05", 0.6), ("_p95", 1.4))
    }
    rasters["response_warning"] = depth.with_values(depth.values / 1000, "response_warning")
    entries = legend_of(study_map("fa_0p1_0p5s", annotated(rasters, {}), profiles=maps.boreholes()))
    assert entries[1:5] == ["1 – 2", "2 – 3", "Symbols", "Vs profile"] and "Not credible" in entries[5]


def test_towns_far_apart_get_a_frame_each_at_one_scale():
    town = maps.stations()
    both = pd.concat([town, town.set_geometry(town.translate(60_000, 20_000))], ignore_index=True)
    first, second = (np.ptp(axes.get_xlim()) for axes in frequency_map(both).axes)
    assert first == pytest.approx(second) and first < 1.5 * maps.WIDTH


def test_only_the_site_classes_on_the_map_are_listed():
    assert legend_of(raster_map(maps.rasters()["site_class"])) == ["Site class", "A", "B", "C", "E"]


@pytest.mark.parametrize("rows", [slice(0, 2), slice(8, 9)])
def test_no_peak_or_a_lone_station(rows):
    assert legend_of(frequency_map(maps.stations().iloc[rows]))


def test_ten_thousand_stations_make_a_small_picture():
    assert len(png_bytes(frequency_map(maps.stations(10_000)))) < 1_000_000
