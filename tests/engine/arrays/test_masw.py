"""The picker, on synthetic shots whose dispersion is known."""

from dataclasses import replace

import numpy as np
import pytest

from microzone.engine.arrays.curve import EFFECTIVE
from microzone.engine.arrays.gather import prepare_shot
from microzone.engine.arrays.masw import analyse_shots
from microzone.engine.arrays.settings import MASW_METHODS, MaswSettings
from microzone.engine.arrays.transforms import beam_power, steering
from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from support.surface_waves import dispersion, errors, shot

TRUE = dispersion()
LINE = 2.0 * np.arange(24)


def analyse(gathers, progress=None, **options):
    settings, progress = MaswSettings(**options), progress or Progress()
    return analyse_shots([prepare_shot(gather, settings, progress) for gather in gathers], settings, progress)


def assert_follows(curve, velocity=TRUE, octaves=1.5):
    fundamental = curve.branch()
    assert np.log2(fundamental.frequency[-1] / fundamental.frequency[0]) > octaves
    assert np.median(errors(fundamental, velocity)) < 0.015
    assert np.all(errors(fundamental, velocity) < 2 * fundamental.std / fundamental.velocity)


def band(low, high, height):
    return lambda frequency: (
        height * np.exp(-((np.log(frequency / np.sqrt(low * high)) / np.log(high / low) * 2) ** 6))
    )


@pytest.mark.parametrize("method", MASW_METHODS)
@pytest.mark.parametrize(
    ("positions", "source", "velocity"),
    [
        (LINE, -10, TRUE),
        (LINE, 54, TRUE),
        (LINE, 21, TRUE),
        (4.0 * np.arange(12), -10, dispersion(500, 1200, 25)),
        (np.arange(48.0), -3, dispersion(70, 250, 6)),
        (np.cumsum([0] + [1] * 8 + [2] * 8 + [5] * 7), -6, TRUE),
    ],
    ids=["forward", "reverse", "split", "rock", "peat", "uneven"],
)
def test_every_transform_recovers_the_curve(positions, source, velocity, method):
    result = analyse([shot(positions, source, [(velocity, np.ones_like)])], method=method)
    assert_follows(result.curve, velocity)
    assert result.curve.branches() == [("rayleigh", 0)]
    limits = result.spreads[0].picks.image.limits
    assert np.diff(positions).min() < limits.min_wavelength <= result.curve.wavelength.min()
    assert result.curve.wavelength.max() <= limits.max_wavelength <= np.ptp(positions)


def test_mean_beam_is_the_beam_of_the_stacked_cross_spectral_matrix():
    spectra = np.random.default_rng(0).normal(size=(5, 24, 2)) @ [1, 1j]
    steer = steering(LINE + 10, np.linspace(0.1, 3, 40), "beamforming")
    matrix = np.mean([np.outer(one, one.conj()) for one in spectra], axis=0)
    expected = np.einsum("ik,ij,jk->k", steer, matrix, steer.conj()).real
    assert beam_power(spectra, steer).mean(axis=0) == pytest.approx(expected)


STRONG_OVERTONE = [(TRUE, np.ones_like), (dispersion(190, 600, 22), band(26, 48, 1.6))]


@pytest.mark.parametrize("method", MASW_METHODS)
def test_the_fundamental_is_followed_under_a_stronger_mode(method):
    curve = analyse([shot(LINE, -10, STRONG_OVERTONE)], method=method).curve
    assert_follows(curve, octaves=2)
    if method != "phaseshift":  # which suppresses the weaker of two waves, and leaves a gap
        assert np.sum((curve.branch().frequency > 28) & (curve.branch().frequency < 45)) >= 4


def test_a_clear_higher_mode_is_picked_with_a_warning_unless_declined():
    progress = Progress()
    overtone = analyse([shot(LINE, -10, STRONG_OVERTONE)], progress).curve.branch(mode=1)
    assert len(overtone) >= 5
    assert errors(overtone, STRONG_OVERTONE[1][0]).max() < 0.05
    assert any("higher mode" in warning for warning in progress.warnings)
    assert set(analyse([shot(LINE, -10, STRONG_OVERTONE)], higher_modes=0).curve.mode) == {0}


def test_the_effective_curve_jumps_to_the_strongest_wave():
    curve = analyse([shot(LINE, -10, STRONG_OVERTONE)], picking="effective").curve
    assert set(curve.mode) == {EFFECTIVE}
    assert errors(curve.select(np.abs(curve.frequency - 35) < 4), STRONG_OVERTONE[1][0]).max() < 0.05
    assert errors(curve.select(np.abs(curve.frequency - 17) < 4), TRUE).max() < 0.03


@pytest.mark.parametrize("ground", [TRUE, dispersion(520, 1100, 20)], ids=["soil", "rock"])
def test_the_air_wave_is_no_mode(ground):
    sound = (lambda frequency: np.full_like(frequency, 338.0), band(35, 130, 1.5))
    curve = analyse([shot(LINE, -10, [(ground, np.ones_like), sound])]).curve
    assert_follows(curve, ground)
    assert set(curve.mode) == {0}


def test_ground_at_the_speed_of_sound_is_still_ground():
    ground = dispersion(335, 345, 10)
    assert_follows(analyse([shot(LINE, -10, [(ground, np.ones_like)])]).curve, ground)


def test_a_reflection_is_not_taken_for_a_slower_mode():
    direct, echo = shot(LINE, -10), shot(LINE, 70)
    assert_follows(analyse([replace(direct, traces=direct.traces + 0.6 * echo.traces)]).curve)


def test_blows_stack_in_spite_of_a_wandering_trigger():
    blows = [shot(LINE, -10, noise=2.5, seed=seed, onset=0.05 + 0.007 * seed) for seed in range(8)]
    stacked, single = analyse(blows).curve, analyse(blows[:1]).curve
    assert_follows(stacked)
    assert len(stacked) > len(single)


def test_rolled_spreads_stack_and_their_scatter_is_the_uncertainty():
    def rolled(shares):
        waves = [[(lambda f, share=share: share * TRUE(f), np.ones_like)] for share in shares]
        curve = analyse(
            [shot(LINE + 4 * n, 4 * n - 10, own) for n, own in enumerate(waves)], base_uncertainty=0.1
        ).curve
        assert np.median(errors(curve, TRUE)) < 0.01
        return np.interp(25, curve.frequency, curve.std / curve.velocity)

    assert rolled([1, 1, 1, 1]) < 0.02
    assert rolled([0.97, 1.03, 0.97, 1.03]) == pytest.approx(0.03, abs=0.005)


def test_spreads_of_two_sizes_widen_the_band():
    short, long = shot(0.5 * np.arange(24), -3), shot(5.0 * np.arange(24), -20, samples=2048, corner=12)
    result = analyse([short, long])
    assert len(result.spreads) == 2
    assert_follows(result.curve, octaves=3.5)


def test_dead_and_excluded_channels_are_left_out():
    gather, progress = shot(LINE, -10), Progress()
    gather.traces[3], gather.traces[9, 5] = 7.0, np.nan
    gather.traces[14] *= 1e-4
    gather.traces[20] = 1e3 * np.sin(np.arange(1024) * 0.314)
    result = analyse([gather], progress, excluded_channels=(21,))
    assert result.spreads[0].shots[0].left_out == (4, 10, 15, 21)
    assert progress.warnings == ["shot: dead channels were left out: 4, 10, 15."]
    assert_follows(result.curve)


def test_the_pre_trigger_is_muted():
    gather = shot(LINE, -10, samples=2048, onset=0.55)
    gather.traces[:, :450] += 3 * np.random.default_rng(1).normal(size=(24, 450))
    prepared = prepare_shot(replace(gather, delay=-0.5), MaswSettings(), Progress())
    assert -0.1 < prepared.delay[0] <= 0
    assert_follows(analyse([gather], delay=-0.5).curve)


@pytest.mark.parametrize("source", [-10, 56])
def test_without_headers_the_end_at_the_source_is_found(source):
    bare = replace(shot(LINE, source), receivers=None, source=None)
    result = analyse([bare], spacing=2, offset=10)
    assert result.spreads[0].shots[0].reverse == (source > 0)
    assert result.spreads[0].shots[0].offsets == pytest.approx(LINE + 10)
    assert_follows(result.curve)


def test_a_source_position_that_was_not_updated_is_noticed():
    progress = Progress()
    assert_follows(analyse([replace(shot(LINE, 56), source=np.array([-10.0, 0]))], progress).curve)
    assert "other end" in progress.warnings[0]


def test_settings_override_the_headers():
    uneven = np.cumsum([0] + [1] * 12 + [3] * 11)
    wrong = replace(shot(uneven, -5), receivers=np.column_stack([LINE, 0 * LINE]))
    assert_follows(analyse([wrong], receiver_positions=tuple(uneven)).curve)
    assert_follows(analyse([shot(LINE, -10)], spacing=3, offset=15).curve, lambda f: 1.5 * TRUE(f))


def test_polynomial_smoothing_is_a_least_squares_polynomial():
    gathers = [shot(LINE, -10, noise=0.5)]
    picks, smooth = analyse(gathers).curve, analyse(gathers, polynomial_degree=5).curve
    assert smooth.velocity == pytest.approx(
        np.polyval(np.polyfit(picks.frequency, picks.velocity, 5), picks.frequency)
    )
    assert np.all(smooth.std >= picks.std)


def test_velocity_rising_with_frequency_is_flagged():
    progress = Progress()
    analyse([shot(LINE, -10, [(dispersion(280, 170, 25), np.ones_like)])], progress)
    assert any("rises with frequency" in warning for warning in progress.warnings)


@pytest.mark.parametrize("seed", range(8))
def test_noise_alone_gives_no_curve(seed):
    gather = shot(2.0 * np.arange(12 * (1 + seed % 4)), -10, noise=1e6, seed=seed)
    with pytest.raises(InputError, match="No surface wave"):
        analyse([gather], method=MASW_METHODS[seed % 3])


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"receivers": None, "source": None}, {"offset": 10}, "Give the geophone spacing"),
        ({"source": None}, {}, "Give the source offset"),
        ({}, {"receiver_positions": (0, 1, 2)}, "24 channels but 3"),
        ({}, {"excluded_channels": (25,)}, "channel 25"),
        ({"traces": np.zeros((24, 100))}, {}, "only 0 of its channels"),
        ({}, {"min_wavelength": 500}, "leaves none"),
        ({}, {"min_frequency": 90}, "too narrow"),
        ({}, {"min_velocity": 900, "max_velocity": 800}, "must be below"),
    ],
)
def test_refusals_name_the_remedy(changes, options, message):
    with pytest.raises(InputError, match=message):
        analyse([replace(shot(LINE, -10), **changes)], **options)


def test_love_waves_are_labelled_so():
    assert analyse([shot(LINE, -10)], wave="love").curve.branches() == [("love", 0)]


@pytest.mark.parametrize("method", MASW_METHODS[:2])
def test_a_reversed_a_noisy_and_clipped_geophones_do_not_mislead(method):
    gather = shot(LINE, -10)
    gather.traces[:] = np.clip(gather.traces, -8, 8)
    gather.traces[7] *= -1
    gather.traces[15] = 30 * np.random.default_rng(0).normal(size=1024)
    assert_follows(analyse([gather], method=method).curve)


def test_it_can_be_cancelled():
    with pytest.raises(Cancelled):
        analyse([shot(LINE, -10)], Progress(is_cancelled=lambda: True))
