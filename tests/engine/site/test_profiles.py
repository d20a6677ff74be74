"""Where a profile ends, and what becomes of one that stops in soil."""

import numpy as np
import pytest

from microzone.engine.core.progress import Progress
from microzone.engine.ground.model import LayeredModel
from microzone.engine.ground.settings import ColumnSettings, ProfileSettings
from microzone.engine.ground.site_class import classify
from microzone.engine.site.profiles import Profile
from support.ground import stations_along
from support.ground_steps import amplification_points, site_class_points


def log(thickness, vs, **labels):
    return LayeredModel([*thickness, 0], 4000, vs, 2000, assumed=("density",), **labels)


@pytest.mark.parametrize(
    ("model", "choice", "reached", "depth"),
    [
        (log([15], [150, 350]), "auto", False, 18),
        (log([15], [120, 400]), "auto", False, 18),
        (log([15], [150, 550]), "auto", True, 15),
        (log([15], [400, 650]), "auto", False, 18),
        (log([15], [600, 750]), "auto", True, 15),
        (log([15], [150, 350]), "rock", True, 15),
        (log([15], [150, 900]), "soil", False, 18),
        (log([15], [150, 350], reached=True), "soil", True, 15),
        (log([8, 20], [150, 250, 1500], resolved_depth=11), "auto", False, 11),
        (log([8, 20], [150, 900, 300], resolved_depth=11), "auto", True, 8),
    ],
)
def test_soil_is_not_taken_for_bedrock(model, choice, reached, depth):
    profile = Profile.of([model], ProfileSettings(choice))
    assert (profile.reached, profile.depth) == (reached, pytest.approx(depth))


def test_a_log_that_goes_on_into_rock_has_its_bedrock_where_it_resonates():
    assert (
        Profile.of([log([20, 30], [200, 1000, 1300])], ProfileSettings()).at_resonant_interface().depth == 20
    )
    assert (
        Profile.of([log([5, 200], [400, 750, 2500])], ProfileSettings()).at_resonant_interface().depth == 205
    )


def test_a_short_inversion_is_completed_to_the_rock_that_f0_gives():
    short, progress = log([4, 7], [180, 220, 240], resolved_depth=11), Progress()
    stations = stations_along(f0=[8.5, 3.0, 0.9])
    found = {}
    for rock in (1000, 2000):
        column = ColumnSettings(bedrock_vs=rock)
        points = site_class_points(stations, [short], column=column, progress=progress)
        found[rock] = amplification_points(points, [short], column=column)
    points = found[1000]
    np.testing.assert_allclose(points["sh_f0"], points["f0"], rtol=5e-3)
    assert points["depth"][0] == pytest.approx(6, abs=0.5) and "".join(points["site_class"]) == "EEC"
    by_hand = 30 / (4 / 180 + (points["depth"][0] - 4) / 220 + (30 - points["depth"][0]) / 1000)
    assert points["vs30"][0] == pytest.approx(by_hand, rel=0.02)
    assert (points["amplification"] > 3).all() and (
        found[2000]["amplification"] > 1.4 * points["amplification"]
    ).all()
    assert "No bedrock is reached in 1 profile (1 at 11 m)" in progress.warnings[0]


def test_a_slow_lens_far_below_30_m_changes_no_class():
    plain, with_lens = log([12], [200, 1000]), log([12, 68, 5], [200, 1000, 700, 1000])
    assert [classify(model, code) for model in (plain, with_lens) for code in ("ec8", "ntc2018")] == ["E"] * 4
    # A cemented bed in deep soil is still no substrate.
    assert classify(log([12, 4, 60], [200, 900, 300, 1000])) == "C"


def test_the_classes_of_asce_7_22():
    velocities = (1600, 1000, 760, 500, 360, 250, 180, 150)
    assert [classify(log([], [vs]), "asce7_22") for vs in velocities] == [
        "A",
        "B",
        "BC",
        "C",
        "CD",
        "D",
        "DE",
        "E",
    ]
