"""Windows, spectra and smoothing, against closed forms and SciPy."""

import dataclasses

import numpy as np
import pytest
from scipy import signal

from microzone.engine.core.errors import InputError
from microzone.engine.noise.bins import Bins
from microzone.engine.noise.processing import Processing, measure
from microzone.engine.noise.recording import Recording, Response, Segment
from microzone.engine.noise.settings import PRESETS, HvsrSettings
from microzone.engine.noise.smoothing import smoother
from microzone.engine.noise.synthetic import synthetic_ratio
from microzone.engine.noise.windows import cut, filtered, sta_lta_extremes, taper_shape
from support.noise import RATE, analyse, measured, noise, recording

WHITE = np.random.default_rng(0).standard_normal(30000)


@pytest.mark.parametrize(
    ("settings", "ratio"),
    [
        ({"horizontals": "geometric"}, 12**0.5),
        ({"horizontals": "arithmetic"}, 3.5),
        ({"horizontals": "quadratic"}, 12.5**0.5),
        ({"horizontals": "total_energy"}, 5),
        ({"horizontals": "azimuth"}, 4),
        ({"azimuth": 90}, 3),
        ({"azimuth": 135}, 0.5**0.5),
        ({"horizontals": "rotd50"}, 5 * 0.5**0.5),
        ({"smoothing": "triangular", "taper": "hann", "highpass": 0.3, "lowpass": 20}, 12**0.5),
    ],
)
def test_motion_along_one_line_gives_the_exact_ratio(settings, ratio):
    curve = analyse([3 * WHITE, 4 * WHITE, WHITE], **settings).curve
    np.testing.assert_allclose(curve.hv, ratio, rtol=0.01 if "rotd50" in settings.values() else 1e-3)


def test_curve_follows_the_ratio_that_was_put_in():
    curve = analyse(noise((2, 5), duration=3600), horizontals="arithmetic").curve
    error = np.log(curve.hv / synthetic_ratio(curve.frequency, [(2, 5)]))[curve.frequency > 1]
    assert np.abs(error).max() < 0.12
    assert abs(error.mean()) < 0.02


def test_offset_trend_and_unit_do_not_matter():
    samples = noise((2, 5)).astype(float)
    plain = analyse(samples).curve.hv
    np.testing.assert_allclose(
        analyse(samples + 3e6 + 5 * np.arange(samples.shape[1])).curve.hv, plain, rtol=2e-3
    )
    for unit in (1e-13, 1e6):
        np.testing.assert_allclose(analyse(samples * unit).curve.hv, plain, rtol=2e-3)


@pytest.mark.parametrize("length", [20, 60])
def test_spectra_are_densities_whatever_the_window(length):
    vertical = analyse([WHITE, WHITE, WHITE], window_length=length).curve.vertical
    # White noise of unit variance has the density √(2/rate); the mean of a Rayleigh amplitude is √π/2 of it.
    assert np.median(vertical[-100:]) == pytest.approx((2 / RATE) ** 0.5 * np.pi**0.5 / 2, rel=0.03)


@pytest.mark.parametrize("width", [0, 0.1, 1])
def test_taper_is_scipys(width):
    np.testing.assert_allclose(taper_shape(width, 501), signal.windows.tukey(501, width), atol=1e-6)


def test_triangular_smoothing_of_a_line_is_the_triangle():
    centres = np.linspace(9, 11, 41)
    smooth = smoother("triangular", 5, tuple(centres), Bins(40, 40000, 1))
    line = (np.arange(smooth.bins) == 10000).astype(np.float32)
    expected = np.maximum(1 - np.abs(10 - centres) / (0.05 * centres), 0) * 0.001 / (0.05 * centres)
    np.testing.assert_allclose(smooth(line), expected, atol=1e-6)


def test_geopsy_3_averages_the_logarithms():
    settings = {"window_length": 60, "smoothing_bandwidth": 30}
    samples = np.random.default_rng(2).standard_normal((3, 30000))
    old, new = (analyse(samples, preset=name, **settings).curve for name in ("geopsy", "geopsy3"))
    # A Rayleigh amplitude of unit power has the mean √π/2, and the geometric mean exp(−γ/2).
    expected = np.exp(-np.euler_gamma / 2) / (np.pi**0.5 / 2)
    assert np.median((new.vertical / old.vertical)[-30:]) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("size", [1000, 6300, 12000, 30000])
def test_refined_bins_are_those_of_a_fully_padded_window(size):
    bins, window = Bins.for_windows(size, RATE), WHITE[:size] * signal.windows.tukey(size, 0.1)
    padded = np.pad(window, (bins.length - size) // 2).astype(np.float32)
    exact = np.abs(np.fft.rfft(window, 32768))[np.rint(bins.frequency / RATE * 32768).astype(int)]
    np.testing.assert_allclose(np.abs(bins.transform(padded, len(exact))), exact, atol=2e-3 * exact.mean())


def test_smoothing_narrower_than_the_bins_interpolates():
    smooth = smoother("triangular", 1, (0.125, 0.25), Bins(100, 1000, 1))
    np.testing.assert_allclose(smooth(np.arange(smooth.bins, dtype=np.float32)), [1.25, 2.5], rtol=1e-5)


@pytest.mark.parametrize(("causal", "passes"), [(True, 1), (False, 2)])
def test_filter_has_the_butterworth_gain(causal, passes):
    sine = np.sin(2 * np.pi * 0.4 * np.arange(30000) / RATE)
    output = filtered(recording([sine] * 3), 0.5, 0, 5, causal).segments[0].north[10000:20000]
    assert output.std() * 2**0.5 == pytest.approx((1 + 1.25**10) ** (-passes / 2), rel=0.01)


def test_responses_are_divided_out():
    geophone = Response.of_geophone(4.5, 0.7)
    flat = dataclasses.replace(recording([WHITE] * 3), responses=(Response(), Response(), geophone))
    found = measure(flat, HvsrSettings(curve_min_frequency=1))
    np.testing.assert_allclose(
        np.exp(found.ln_hv.mean(axis=0)), geophone.amplitude(found.frequency), rtol=0.03
    )


def test_windows_never_cross_a_gap():
    broken = Recording(10, (Segment(0, *np.ones((3, 450))), Segment(500, *np.ones((3, 620)))))
    assert cut(broken, 20).offsets.tolist() == [0, 200, 500, 700, 900]


def test_sta_lta_of_a_step():
    samples = np.tile([1.0, -1.0], 4500)
    samples[4000:4050] *= 10
    record = recording([samples] * 3)
    extremes = sta_lta_extremes(record, cut(record, 60), 1, 30)
    np.testing.assert_allclose(extremes, [[1, 1], [30 / 39, 300 / 39], [1, 1]], rtol=1e-5)


def test_automatic_windows_lengthen_for_a_deep_basin():
    assert measured((2, 5)).window_length == 60
    deep = analyse(noise((0.15, 8), duration=1800))
    assert deep.f0 == pytest.approx(0.15, rel=0.1)
    assert deep.curve.window_length * deep.f0 > 10


def test_silent_windows_are_dropped_with_a_note():
    samples = noise((2, 5))
    samples[2, 3000:9000] = 0
    found = analyse(samples, window_length=60)
    assert len(found.kept) == 18
    assert "2 of 20 windows were dropped" in found.note


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window_length": 900}, "less than one window"),
        ({"highpass": 30}, "high-pass corner"),
        ({"curve_min_frequency": 30}, "no band"),
        ({"window_length": 1, "window_overlap": 95, "curve_samples": 4096}, "more than can be kept"),
    ],
)
def test_settings_that_a_recording_cannot_meet(settings, message):
    with pytest.raises(InputError, match=message):
        analyse([WHITE] * 3, **settings)


@pytest.mark.parametrize("preset", PRESETS)
def test_explicit_settings_win_over_every_preset(preset):
    explicit = {
        "window_length": 0,
        "window_overlap": 0,
        "taper": "tukey",
        "highpass": 0,
        "filter_phase": "zero",
        "smoothing": "konno_ohmachi",
        "horizontals": "geometric",
        "curve_min_frequency": 0,
        "curve_max_frequency": 0,
        "curve_samples": 0,
        "rejection": "transients",
        "picking": "auto",
    }
    resolved = HvsrSettings(preset=preset, **explicit).resolved()
    assert dataclasses.replace(resolved, preset="standard") == HvsrSettings().resolved()
    assert analyse(noise((2, 5), duration=400), preset=preset).f0 == pytest.approx(2, rel=0.1)


def test_a_width_or_range_takes_effect_under_a_preset_that_would_ignore_it():
    given = Processing.of(HvsrSettings(preset="rapolano", smoothing_bandwidth=30, taper_width=0.2))
    assert (given.smoothing, given.smoothing_width, given.taper_width) == ("konno_ohmachi", 30, 0.2)
    frequency = Processing.of(HvsrSettings(preset="malta", min_frequency=0.25, max_frequency=45)).frequencies(
        200, 20
    )
    assert frequency[0] <= 0.25
    assert frequency[-1] == pytest.approx(45)


@pytest.mark.parametrize(
    "settings",
    [
        {"min_frequency": 5, "max_frequency": 1},
        {"highpass": 5, "lowpass": 1},
        {"window_length": 0.2},
        {"curve_samples": 3},
    ],
)
def test_contradictory_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        HvsrSettings(**settings)
