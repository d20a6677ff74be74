"""The evidence score: each weight decides a case, and the attention rules hold."""

import dataclasses
import math

import numpy as np
import pytest

from microzone.benchmarks.picking import HELD_OUT, study, summary
from microzone.engine.noise import score
from microzone.engine.noise.analysis import interpret
from microzone.engine.noise.curve import Curve
from microzone.engine.noise.decision import Decision
from microzone.engine.noise.peaks import Evidence
from microzone.engine.noise.picking import pick_fundamental
from microzone.engine.noise.settings import PickingSettings
from microzone.engine.noise.synthetic import synthetic_ratio
from support.noise import measured

FREQUENCY = np.geomspace(0.1, 100, 361)


def through(*corners):
    """ln H/V through (frequency, amplitude) pairs, straight in logarithms and level beyond them."""
    return np.interp(np.log(FREQUENCY), *np.log(corners).T)


def peak(f0, a0=3, low=1, high=1, spread=1.6):
    return through((f0 / spread, low), (f0, a0), (f0 * spread, high))


def curve(ln_hv, **known):
    return Evidence(FREQUENCY, ln_hv, **{"tones_removed": True, **known})


def windows(rows):
    return curve(np.mean(rows, axis=0), windows=np.array(rows), window_length=60)


def along_one_line(samples):
    return np.outer([1, 3], np.ones(len(samples)))


#: For each weight, a curve and its f0; 0 if it has no resonance.
CASES = {
    "clear": (curve(peak(5, 2.1, 1.15, 1.15)), 5),
    "rise": (curve(peak(5, 3, 2.4, 1.9)), 0),
    "fall": (curve(peak(5, 3, 1, 2.6)), 0),
    "shoulder": (curve(through((1.5, 9), (4, 3.2), (5, 3.45), (9, 1.3))), 0),
    "absent": (windows([peak(5, 6)] * 10 + [peak(5, 1)] * 10), 0),
    "insignificant": (curve(peak(5, 2.2), standard_error=np.full(361, 0.5)), 0),
    "trough": (curve(peak(0.17, 2.2, 1.3, 0.5)), 0.17),
    "dip": (curve(peak(5, 3, 1.5, 2.35), ln_vertical=-peak(5, 2.5)), 5),
    "polarised": (curve(peak(3, 2.2, 1.4, 1.4), by_azimuth=along_one_line), 0),
    "low": (curve(peak(0.16, 2.2)), 0),
    "high": (curve(peak(55)), 0),
    "gusty": (windows([peak(0.5, 2.6) + gust for gust in (-0.5, 0.5) * 10]), 0),
    "raised": (curve(through((0.1, 9), (0.3, 4), (0.45, 6.5), (1.2, 1))), 0),
    "narrow": (curve(peak(3, 2.3, spread=1.06)), 0),
    "line": (curve(peak(3, 6, spread=1.2), tones_removed=False), 0),
    "overshadowed": (curve(peak(0.35, 2.1) + peak(4, 12)), 4),
}


def f0_of(evidence, band=(0, math.inf)):
    pick = pick_fundamental(evidence, band, 2)
    return round(pick.peak.frequency, 2) if pick.status == "peak" else 0


@pytest.mark.parametrize("weight", sorted(set(score.WEIGHTS) - {"weak"}))
def test_each_weight_decides_a_case(weight, monkeypatch):
    evidence, f0 = CASES[weight]
    assert f0_of(evidence) == pytest.approx(f0, rel=0.02)
    monkeypatch.setitem(score.WEIGHTS, weight, 0)
    assert f0_of(evidence) != pytest.approx(f0, rel=0.02)


def read(ln_hv, decision=None, error=None, **settings):
    spread = {} if error is None else {"ln_std": np.full(361, 5 * error), "windows": 25, "window_length": 60}
    return interpret([Curve(FREQUENCY, np.exp(ln_hv), **spread)], PickingSettings(**settings), decision)


def test_a_weak_bump_below_the_pick_costs_little_confidence(monkeypatch):
    both = peak(1.2, 1.55) + peak(6, 4)
    assert read(both).confidence > 0.9 and not read(both).needs_attention
    monkeypatch.setitem(score.WEIGHTS, "weak", 0)
    assert read(both).needs_attention


@pytest.mark.parametrize(
    ("ln_hv", "band", "f0"), [(peak(0.16, 2.2), (0.1, 0.25), 0.16), (peak(55), (45, 90), 55)]
)
def test_a_search_range_outside_the_usual_band_is_trusted(ln_hv, band, f0):
    assert f0_of(curve(ln_hv), band) == pytest.approx(f0, rel=0.02)


def test_a_lone_clear_peak_is_sure_and_has_no_runner_up():
    fields = interpret([measured((3, 5))]).fields()
    assert fields["confidence"] > 0.98
    assert (fields["runner_up"], fields["attention"]) == (None, False)


def test_a_deep_resonance_stands_below_a_much_stronger_one_and_is_flagged():
    fields = interpret([measured((0.7, 3.2), (5, 9))]).fields()
    assert (fields["f0"], fields["runner_up"]) == pytest.approx((0.7, 5), rel=0.06)
    assert fields["runner_up_a0"] == fields["a1"]
    assert fields["attention"] and "much stronger peak" in fields["note"]
    assert not interpret([measured((0.8, 3.5), (7, 6))]).needs_attention


def test_a_much_stronger_peak_is_flagged_whatever_ruled_it_out():
    found = read(peak(1, 9, spread=1.12) + peak(6, 3))
    assert found.f0 == pytest.approx(6, rel=0.02)
    assert found.needs_attention and "much stronger peak at 1" in found.note


def test_a_close_call_names_its_rival_and_prefers_it_to_a_higher_peak():
    found = read(peak(0.25, 2.3) + peak(2, 4) + peak(10, 4))
    assert (found.f0, found.runner_up.frequency) == pytest.approx((2, 0.25), rel=0.02)
    assert 0.5 < found.confidence < 0.8
    assert found.needs_attention and "may be a deeper one" in found.note


def test_a_broad_top_lowers_the_confidence_only_where_the_scatter_hides_it():
    broad = through((0.7, 1), (1.4, 3.9), (2, 4), (2.8, 3.9), (4, 1))
    assert read(broad, error=0.004).confidence > 0.9
    noisy = read(broad, error=0.08)
    assert noisy.confidence < 0.5 and "too broad" in noisy.note


def test_the_humps_of_one_peak_are_not_rivals():
    found = read(through((1, 1), (2, 5), (2.3, 3), (2.9, 4.8), (6, 1)))
    assert [each.accepted for each in found.peaks] == [True, True]
    assert (found.runner_up, found.higher_peaks) == (None, ())


def test_of_two_higher_peaks_the_better_is_the_runner_up():
    found = read(peak(1.2, 6) + peak(4, 1.9) + peak(14, 5))
    assert found.runner_up.frequency == pytest.approx(14, rel=0.02)


def test_ripple_and_bumps_on_a_rise_are_neither_rivals_nor_stronger_peaks():
    rise = through((0.1, 14), (0.15, 9), (0.18, 11), (0.3, 4), (0.33, 4.1), (0.8, 1))
    found = read(rise + peak(5, 4))
    assert [each.frequency for each in found.peaks] == pytest.approx([0.18, 5], rel=0.02)
    assert (found.runner_up, found.needs_attention) == (None, False)


def test_a_peak_s_sides_end_at_two_octaves():
    assert f0_of(curve(through((0.1, 0.3), (1.25, 2.1), (5, 2.5), (20, 1.2), (100, 0.3)))) == 0


def test_what_every_resonance_has_costs_no_points():
    mild = curve(peak(3), by_azimuth=lambda samples: np.outer([1, 1.4], np.ones(len(samples))))
    assert pick_fundamental(mild, (0, math.inf), 2).peak.points["direction"] == 0
    changing = dataclasses.replace(
        windows([peak(0.8) + change for change in (-0.1, 0.1) * 10]), window_length=120
    )
    assert pick_fundamental(changing, (0, math.inf), 2).peak.points["wind"] == pytest.approx(0, abs=0.05)


def test_a_narrow_peak_is_picked_but_flagged():
    narrow = Curve(FREQUENCY, np.exp(peak(2, 9, spread=1.2)), vertical=np.ones(361))
    found = interpret([narrow])
    assert found.f0 == pytest.approx(2, rel=0.02)
    assert found.needs_attention and "very narrow" in found.note
    assert interpret([dataclasses.replace(narrow, vertical=narrow.hv**0.5)]).status == "unclear"


def test_flat_means_nothing_from_0p3_to_20_hz():
    found = read(through((0.1, 9), (0.28, 1), (22, 1), (100, 9)))
    assert (found.status, found.confidence) == ("flat", 1)
    assert "Below that" in found.note and "Above that" in found.note
    assert read(through((0.1, 9), (0.9, 1))).status == "unclear"


def test_a_pick_by_hand_where_there_is_no_peak_is_class_c():
    ln_hv = np.log(synthetic_ratio(FREQUENCY, [(2, 5)]))
    beside, on = read(ln_hv, Decision(f0=9)), read(ln_hv, Decision(f0=2.05))
    assert (beside.quality, beside.confidence, beside.f0) == ("C", 0, 9)
    assert beside.runner_up.frequency == pytest.approx(2, rel=0.01)
    assert (on.quality, on.confidence > 0.9) == ("B", True)


def test_the_hard_synthetic_study_in_small():
    rows = study(HELD_OUT[:80])
    found = summary(rows)
    assert found["picks"] > 60 and found["unclear"] < 15
    assert found["within 10%"] > 80 and found["unflagged within 10%"] > 93
    assert found["wrong, flagged"] > 65 and found["right, flagged"] < 30
    picks = rows[rows["picked"]]
    assert picks["confidence"].mean() == pytest.approx(picks["right"].mean(), abs=0.08)
