"""Outcomes on synthetic noise whose truth is known."""

import dataclasses

import numpy as np
import pytest

from microzone.engine.noise.analysis import interpret
from microzone.engine.noise.curve import Curve
from microzone.engine.noise.decision import Decision
from microzone.engine.noise.processing import measure
from microzone.engine.noise.settings import HvsrSettings, PickingSettings
from microzone.engine.noise.synthetic import synthetic_ratio
from support.noise import RATE, analyse, measured, noise, recording, shaped

FREQUENCY = np.geomspace(0.2, 30, 256)


def with_wind(samples, seed=0):
    gusts = 15000 * np.exp(0.6 * np.sin(np.arange(samples.shape[1]) / RATE / 70))
    white = np.random.default_rng(seed).standard_normal(samples[:2].shape)
    samples[:2] += gusts * shaped(white, lambda f: np.minimum(f / 0.1, 1) / (1 + (f / 0.4) ** 2))
    return samples


@pytest.mark.parametrize("f0", [0.3, 1, 3, 12])
def test_one_resonance(f0):
    fields = interpret([measured((f0, 5))]).fields()
    assert fields["f0"] == pytest.approx(f0, rel=0.06)
    assert fields["a0"] == pytest.approx(5, rel=0.25)
    assert fields["f0_low"] < fields["f0"] < fields["f0_high"]
    assert fields["kg"] == pytest.approx(fields["a0"] ** 2 / fields["f0"])
    assert (fields["reliable"], fields["clear"], fields["quality"], fields["quality_type"]) == (
        True,
        True,
        "A",
        1,
    )
    assert (fields["f1"], fields["industrial"], fields["velocity_inversion"]) == (None, False, False)


def test_the_lower_of_two_resonances_is_f0_even_when_weaker():
    both = measured((0.8, 3.5), (7, 6))
    fields = interpret([both]).fields()
    assert (fields["f0"], fields["f1"]) == pytest.approx((0.8, 7), rel=0.06)
    assert interpret([both], HvsrSettings(min_frequency=2)).f0 == pytest.approx(7, rel=0.05)
    assert interpret([both], HvsrSettings(min_frequency=2), Decision(max_frequency=1.5)).f0 == pytest.approx(
        0.8, rel=0.06
    )
    highest = interpret([both], HvsrSettings(picking="highest"))
    assert highest.f0 == pytest.approx(7, rel=0.05)
    assert "automatic picking would take" in highest.note


def test_a_layer_on_rock_gives_its_quarter_wave_frequency_and_its_first_overtone():
    samples = np.random.default_rng(1).standard_normal((3, 60000))
    phase = lambda f: np.pi / 2 * f / 1.5 * (1 - 0.02j)  # noqa: E731
    samples[:2] = shaped(samples[:2], lambda f: 1 / np.abs(np.cos(phase(f)) + 0.2j * np.sin(phase(f))))
    fields = analyse(samples).fields()
    assert (fields["f0"], fields["f1"]) == pytest.approx((1.5, 4.5), rel=0.03)
    assert fields["plausibility"] is False


@pytest.mark.parametrize("duration", [180, 1200])
@pytest.mark.parametrize("seed", range(5))
def test_no_resonance_is_flat(seed, duration):
    fields = analyse(noise(duration=duration, seed=seed), rejection="frequency").fields()
    assert (fields["status"], fields["f0"], fields["a0"], fields["industrial"]) == ("flat", None, None, False)
    assert (fields["quality"], fields["quality_type"]) == ("A" if duration > 900 else "B", 2)


@pytest.mark.parametrize("strength", [5, 30, 1000])
@pytest.mark.parametrize("tone", [0.7, 1.3, 12.5])
def test_a_machine_is_flagged_and_never_picked(tone, strength):
    alone = analyse(noise(tones=[(tone, strength)]))
    assert alone.status == "flat"
    assert [line.frequency for line in alone.tones] == pytest.approx([tone], rel=0.02)
    beside = analyse(noise((4, 4), tones=[(tone, strength)])).fields()
    assert beside["f0"] == pytest.approx(4, rel=0.04)
    assert (beside["industrial"], beside["f1"]) == (True, None)


def test_a_machine_would_have_been_the_highest_peak():
    assert analyse(noise((4, 3), tones=[(1.3, 100)]), picking="highest").f0 == pytest.approx(1.3, rel=0.05)


def test_a_machine_that_drifts_and_stops():
    time = np.arange(60000) / RATE
    line = 5000 * np.sin(2 * np.pi * (1.5 * time + 3 * np.sin(time / 100))) * (time < 800)
    found = analyse(noise((4, 4)) + np.array([[1], [1], [0.2]]) * line)
    assert found.f0 == pytest.approx(4, rel=0.04)
    assert found.tones


def test_many_machines_make_class_c():
    found = analyse(noise((4, 5), tones=[(1.5, 20), (2.4, 20), (8, 20)]))
    assert found.quality == "C"
    assert "several frequencies" in found.note


@pytest.mark.parametrize("rejection", ["transients", "sta_lta", "both"])
def test_bursts_are_rejected(rejection):
    found = analyse(noise((2, 5), bursts=[130, 500, 930]), rejection=rejection)
    assert not found.kept[[2, 8, 15]].any()
    assert found.kept.sum() >= (17 if rejection != "both" else 12)
    assert (found.f0, found.a0) == pytest.approx((2, 4.7), rel=0.1)


def test_an_anti_trigger_that_leaves_nothing_says_so():
    found = analyse(noise((2, 5)), rejection="sta_lta", sta_lta_max=1.01)
    assert found.status == "peak"
    assert "anti-trigger would leave 0 of 20" in found.note


def test_clipped_windows_go_unless_rejection_is_off():
    part = measure(dataclasses.replace(recording(noise((2, 5))), clipped=np.array([3000, 8999])))
    assert np.flatnonzero(~interpret([part]).kept).tolist() == [1, 2]
    assert interpret([part], HvsrSettings(rejection="none")).kept.all()


@pytest.mark.parametrize("seed", range(4))
def test_wind_is_not_a_resonance(seed):
    assert analyse(with_wind(noise((4, 4), seed=seed), seed)).f0 == pytest.approx(4, rel=0.05)
    assert analyse(with_wind(noise(seed=seed), seed)).status == "unclear"


def test_a_peak_that_lasts_half_the_time_is_unclear():
    found = analyse(np.hstack([noise((3, 9), duration=600), noise(duration=600)]), rejection="none")
    assert found.status == "unclear"
    assert "only 50% of the windows" in found.note
    assert (found.fields()["f0"], found.fields()["candidate"]) == (None, pytest.approx(3, rel=0.05))


def test_a_weak_peak_is_unclear_until_asked_for():
    assert interpret([measured((3, 1.9))]).status == "unclear"
    assert interpret([measured((3, 1.9))], HvsrSettings(min_amplitude=1.5)).f0 == pytest.approx(3, rel=0.1)


def test_a_drifting_curve_is_class_c():
    samples = noise()
    samples[:2] = shaped(samples[:2], lambda f: (np.maximum(f, 0.05) / 10) ** -0.7)
    found = analyse(samples)
    assert (found.status, found.quality) == ("unclear", "C")


def test_weak_horizontals_hint_at_a_velocity_inversion():
    samples = noise((0.8, 4))
    samples[:2] = shaped(samples[:2], lambda f: np.where(f > 3, 0.5, 1))
    assert analyse(samples).fields()["velocity_inversion"]


def test_azimuths_match_a_true_rotation():
    strong, weak, angle = noise((2, 8)), noise((2, 3), seed=1), np.radians(60)
    along, across = strong[0], 0.4 * weak[0]
    samples = [
        along * np.sin(angle) + across * np.cos(angle),
        along * np.cos(angle) - across * np.sin(angle),
        strong[2],
    ]
    found = analyse(samples)
    assert (found.peak_azimuth, found.fields()["isotropy"], found.quality) == (60, False, "B")
    for azimuth in (60, 150):
        rotated = analyse(samples, azimuth=azimuth, rejection="none").curve
        derived = found.measurement.by_azimuth(np.ones(20, bool), np.array([azimuth]))[0]
        assert np.abs(derived / rotated.hv - 1)[rotated.frequency > 1].mean() < 0.05


def test_the_interval_of_the_mean_curve_covers_the_truth_95_times_in_100():
    covered = []
    for seed in range(8):
        curve = analyse(noise(duration=600, seed=seed), azimuth=90, window_overlap=50 * (seed % 2)).curve
        low, high = curve.confidence()
        covered.append((low < 1) & (high > 1))
    assert 0.91 < np.mean(covered) < 0.99


def test_decisions():
    part = measured((0.8, 3.5), (7, 6))
    repicked = interpret([part], decision=Decision(f0=7.1, reason="a borehole"))
    assert (repicked.f0, repicked.fields()["reviewed"], repicked.clear) == (7.1, True, True)
    assert repicked.a0 == pytest.approx(float(repicked.curve.at(7.1)))
    assert "a borehole" in repicked.note
    assert repicked.nearest_peak(6.2) == pytest.approx(7, rel=0.05)
    assert interpret([part], decision=Decision(flat=True)).fields()["f0"] is None
    outside = interpret([part], decision=Decision(f0=90)).fields()
    assert (outside["f0"], outside["a0"], outside["kg"]) == (90, None, None)
    assert interpret([part], decision=Decision(min_frequency=100)).status == "unclear"
    nothing = interpret([part], decision=Decision(rejected_times=((0, 1200),))).fields()
    assert (nothing["status"], nothing["windows"]) == ("unclear", 0)


def test_rejected_times_outlive_a_change_of_window():
    decision = Decision(rejected_times=(measured((2, 5)).span_at(130),))
    assert np.flatnonzero(~analyse(noise((2, 5)), decision).kept).tolist() == [2]
    assert np.flatnonzero(~analyse(noise((2, 5)), decision, window_length=25).kept).tolist() == [4, 5, 6, 7]


def test_repeats_that_agree_are_pooled_across_rates_and_gains():
    louder = measure(recording(100 * noise((1, 5), seed=1), rate=2 * RATE))
    found = interpret([measured((2, 5)), louder])
    assert (found.repeats, found.repeats_disagree, found.kept.sum()) == (2, False, 40)
    assert found.f0 == pytest.approx(2, rel=0.04)
    later = interpret([measured((2, 5)), louder], decision=Decision(rejected_times=((1200, 1230),)))
    assert np.flatnonzero(~later.kept).tolist() == [20]


@pytest.mark.parametrize("other", [[(2.6, 5)], []])
def test_repeats_that_disagree_are_flagged(other):
    found = interpret([measured((2, 5)), measured(*other, seed=1)])
    assert found.repeats_disagree
    assert found.needs_attention
    assert found.quality != "A"
    assert "disagree" in found.note


def test_a_spoilt_repeat_is_left_out():
    weekday = measure(recording(noise((4, 5), tones=[(1.5, 20), (2.4, 20), (8, 20)], seed=1)))
    found = interpret([weekday, measured((4, 5))])
    assert found.kept.tolist() == [False] * 20 + [True] * 20
    assert (found.quality, found.tones) == ("A", ())


def test_a_sharp_imported_peak_stands_if_the_vertical_has_no_line():
    hv = 1 + 9 * np.exp(-0.5 * (np.log(FREQUENCY / 2) / 0.05) ** 2)
    assert interpret([Curve(FREQUENCY, hv, vertical=np.ones(256))]).status == "peak"
    assert interpret([Curve(FREQUENCY, hv, vertical=hv**0.5)]).status == "unclear"


def test_right_edge_of_a_plateau():
    plateau = np.exp(np.interp(np.log(FREQUENCY), np.log([0.2, 0.45, 1, 1.8]), np.log([1, 4, 3.8, 1])))
    edge = PickingSettings(picking="plateau_edge")
    assert interpret([Curve(FREQUENCY, plateau)]).f0 == pytest.approx(0.45, rel=0.05)
    assert interpret([Curve(FREQUENCY, plateau)], edge).f0 == pytest.approx(1, rel=0.03)
    assert interpret([Curve(FREQUENCY, synthetic_ratio(FREQUENCY, [(2, 5)]))], edge).f0 == pytest.approx(
        2, rel=1e-3
    )


def test_an_imported_curve_is_judged_only_on_what_it_holds():
    hv = synthetic_ratio(FREQUENCY, [(2, 5)])
    bare = interpret([Curve(FREQUENCY, hv)]).fields()
    assert (bare["f0"], bare["a0"]) == pytest.approx((2, 5), rel=1e-3)
    assert [bare[name] for name in ("reliable", "clear", "industrial", "f0_std", "quality")] == [None] * 4 + [
        "B"
    ]
    full = Curve(FREQUENCY, hv, np.full(256, 0.2), 30, 60, f0=2.1, f0_std=0.05)
    assert (interpret([full]).reliable, interpret([full]).clear, interpret([full]).f0_std) == (
        True,
        True,
        0.05,
    )
    assert interpret([full], PickingSettings(picking="file")).f0 == 2.1


def test_the_line_of_a_machine_in_an_imported_curve_is_not_picked():
    curve = analyse(noise((4, 4), tones=[(1.3, 8)])).curve
    assert curve.at(1.3) > 2
    assert interpret([Curve(curve.frequency, curve.hv)]).f0 == pytest.approx(4, rel=0.04)
