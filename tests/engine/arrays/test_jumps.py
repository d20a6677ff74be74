"""Flags on picks that may have left the fundamental mode, against the true modes of synthetic ground."""

from collections import Counter

import numpy as np
import pytest

from microzone.benchmarks.mode_jumps import score_site, synthetic_shots, synthetic_site
from microzone.engine.arrays.curve import EFFECTIVE
from microzone.engine.arrays.gather import prepare_shot
from microzone.engine.arrays.masw import analyse_shots
from microzone.engine.arrays.settings import MaswSettings
from microzone.engine.core.progress import Progress
from microzone.engine.ground.model import LayeredModel
from microzone.engine.ground.surface_waves import phase_velocity
from support.surface_waves import dispersion, shot

CRUST = LayeredModel([3, 8, 0], vp=[600, 350, 900], vs=[300, 160, 450], density=1900, q=25)
LINE = 2.0 * np.arange(24)


def analyse(gathers, progress=None, **options):
    settings, progress = MaswSettings(**options), progress or Progress()
    return analyse_shots([prepare_shot(gather, settings, progress) for gather in gathers], settings, progress)


def error(curve, model):
    return np.abs(curve.velocity / phase_velocity(model, curve.frequency)[0] - 1)


def test_unseen_stiff_crusts_pass_few_wrong_points_and_flag_few_right_ones():
    counts = sum(map(score_site, range(1002, 1050, 4)), Counter())
    assert counts["wrong"] > 10
    assert counts["wrong, unflagged"] < 0.2 * counts["wrong"]
    assert counts["right, flagged"] < 0.05 * counts["right"]


@pytest.mark.parametrize(
    ("seed", "flag"),
    [(219, "jump"), (170, "rising"), (150, "rising"), (167, "osculation"), (233, "contrast")],
    ids=["a step", "a steady rise", "a slower ridge below the band", "two ridges meet", "shallow rock"],
)
def test_each_sign_keeps_a_higher_mode_out_of_the_fundamental(seed, flag):
    model, gathers = synthetic_site(seed)
    progress = Progress()
    result = analyse(gathers, progress)
    assert error(result.spreads[0].picks.automatic.branch(), model).max() > 0.15
    assert np.all(error(result.curve.branch(), model) < 0.08)
    assert flag in result.curve.flag
    assert np.array_equal(result.curve.flag != "", result.curve.mode == EFFECTIVE)
    assert any("may belong to a higher mode" in warning for warning in progress.warnings)


def test_the_flags_end_where_the_curve_falls_back_to_the_fundamental():
    model, gathers = synthetic_site(311)
    curve = analyse(gathers).curve
    beyond = curve.select((curve.mode == 0) & (curve.frequency > curve.branch(mode=EFFECTIVE).frequency[-1]))
    assert len(beyond) > 10 and error(beyond, model).max() < 0.03


def test_a_short_spread_that_sees_only_higher_modes_is_flagged_from_the_long_one():
    short = synthetic_shots(CRUST, 2 + 0.25 * np.arange(24), 0.1, 0)
    long = synthetic_shots(CRUST, 10 + LINE, 0.1, 0)
    assert error(analyse(short).curve.branch(), CRUST).max() > 0.3
    curve = analyse(short + long).curve
    assert error(curve.branch(), CRUST).max() < 0.1
    assert np.all(curve.branch(mode=EFFECTIVE).flag != "")


def test_a_brief_disturbance_flags_nothing():
    def disturbed(frequency):
        return dispersion(200, 400, 5)(frequency) * (
            1 + 0.07 * np.exp(-((np.log2(frequency / 32) * 14) ** 2))
        )

    assert set(analyse([shot(LINE, -10, [(disturbed, np.ones_like)])]).curve.flag) == {""}


def test_flagged_love_points_are_left_out_since_no_effective_curve_fits_them():
    progress = Progress()
    result = analyse([shot(LINE, -10, [(dispersion(280, 170, 25), np.ones_like)])], progress, wave="love")
    assert result.curve.branches() == [("love", 0)]
    assert result.curve.frequency.max() < 20 < result.spreads[0].picks.automatic.frequency.max()
    assert "left out" in progress.warnings[0]


def test_a_love_curve_may_climb_onto_rock():
    gather = shot(2 * LINE, -20, [(dispersion(120, 900, 10), np.ones_like)], samples=2048)
    assert "contrast" in analyse([gather]).curve.flag
    assert "contrast" not in analyse([gather], wave="love").spreads[0].picks.automatic.flag
