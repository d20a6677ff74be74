"""Class breaks, colours and field labels."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microzone.engine.catalogue.classes import MAX_CLASSES, classify, merged
from microzone.engine.catalogue.field_labels import field_label
from microzone.engine.catalogue.map_settings import MapSettings, StyleSettings
from microzone.engine.catalogue.products import QUANTITIES
from microzone.engine.core.errors import InputError

# Linear RGB as seen without one kind of cone (Viénot, Brettel and Mollon 1999).
VISION = {
    "normal": np.eye(3),
    "protanopia": np.array([[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]]),
    "deuteranopia": np.array([[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]]),
}
SCALES = [name for name, entry in QUANTITIES.items() if not entry.categories and name != "residual"]


def lightness(colours, vision):
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4) @ VISION[vision].T
    return 116 * np.cbrt(linear @ (0.2126, 0.7152, 0.0722)) - 16


@pytest.mark.parametrize("vision", VISION)
def test_every_default_scale_is_ordered_by_lightness(vision):
    for name in SCALES:
        classes = classify(name, np.linspace(1, 100, 200), StyleSettings(map_preset="standard"))
        steps = np.diff(lightness(classes.colours, vision))
        assert (steps > 1).all() or (steps < -1).all(), name


def test_italian_preset_has_the_classes_of_italian_practice():
    italian = StyleSettings(map_preset="italian")
    classes = classify("f0", [1.0, 1.1], italian)
    assert classes.breaks == (0.1, 0.5, 0.9, 1.5, 2, 3, 4, 5, 6, 8, 10, 20)
    assert (classes.labels[0], classes.labels[-1]) == ("< 0.1", "≥ 20")
    violet, red = (bytes.fromhex(classes.colours[end][1:]) for end in (0, -1))
    assert violet[2] > violet[0] > violet[1] and red[0] > 4 * max(red[1:])
    assert classify("a0", [30.0], italian).breaks == (2, 3, 4, 5, 6, 8)


def test_breaks_adapt_to_a_narrow_survey_in_spite_of_an_outlier():
    values = [*np.linspace(0.92, 1.45, 300), 19.0]
    standard = classify("f0", values, StyleSettings(map_preset="standard"))
    assert len({standard.index(value) for value in values}) == 3
    adapted = classify("f0", values)
    assert np.bincount([adapted.index(value) for value in values]).max() < 0.3 * len(values)


def test_a_wide_survey_keeps_both_of_its_ends():
    values = [*np.geomspace(0.7, 2.5, 60), *np.geomspace(9, 16, 20)]
    assert classify("f0", values).breaks[-1] >= 5


def test_slight_differences_in_a_model_do_not_span_the_ramp():
    classes = classify("amplification", np.linspace(8.35, 8.85, 100))
    assert len(classes.colours) <= 3
    assert lightness(classes.colours, "normal").max() < 60


def test_an_uncertain_map_has_no_class_narrower_than_its_uncertainty():
    fixed = classify("amplification", [5.5, 7.2], StyleSettings())
    coarse = merged(fixed, [(5.5, 2.4), (7.2, 3.1)])
    assert coarse.colour(5.5) == coarse.colour(7.2) == fixed.colour(5.5)
    assert merged(fixed, [(5.5, 0.2), (7.2, 0.3)]) == fixed
    assert merged(classify("vs30", []), [(300, 130)]).breaks == (180, 360, 800, 1500)


def test_own_breaks_win_and_must_rise():
    settings = MapSettings(depth_breaks="10, 50", map_preset="italian")
    assert classify("depth_p95", [1, 2], settings).labels == ("< 10", "10 – 50", "≥ 50")
    assert classify("depth", [], settings).index(10) == 1
    with pytest.raises(InputError, match="ascending order"):
        StyleSettings(frequency_breaks="0,5 1 2")


@pytest.mark.parametrize(("values", "labels"), [([], ("No data",)), ([None, math.nan, 2.5, 2.5], ("2.5",))])
def test_nothing_to_divide(values, labels):
    assert classify("value", values).labels == labels


@given(st.sampled_from(SCALES), st.lists(st.floats(-1e7, 1e7, width=32), max_size=40))
def test_any_values_get_a_legend(name, values):
    classes = classify(name, values)
    assert list(classes.breaks) == sorted(set(classes.breaks))
    assert len(classes.breaks) + 1 == len(classes.colours) == len(set(classes.labels))
    assert len(classes.labels) <= MAX_CLASSES or classes.breaks == classes.quantity.breaks


@pytest.mark.parametrize(
    ("name", "style", "label"),
    [
        ("depth", "", "Depth to bedrock (m)"),
        ("depth", "boreholes", "Borehole depth (m)"),
        ("f0_n", "", "Resonance frequency f₀, count"),
        ("amp_2p5hz_p95", "", "SH amplification at 2.5 Hz, 95th percentile"),
        ("map_depth_min", "", "Depth to bedrock on the map, minimum (m)"),
        ("rain_max", "", "rain_max"),
    ],
)
def test_field_labels(name, style, label):
    assert field_label(name, style) == label
