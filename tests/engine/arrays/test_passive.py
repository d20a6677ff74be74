"""Noise arrays, on synthetic plane waves whose dispersion is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0

from microzone.engine.arrays.coherency import Piece, measure_coherency
from microzone.engine.arrays.esac import pair_coherency
from microzone.engine.arrays.passive import analyse_array
from microzone.engine.arrays.response import array_response
from microzone.engine.arrays.settings import ArraySettings
from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from support.surface_waves import cross, dispersion, errors, noise_traces, ring, sensors

TRUE = dispersion(170, 600, 4.5)
RINGS = np.vstack([ring(5, 25), -ring(3, 9)[1:]])


def analyse(recorded, progress=None, **options):
    return analyse_array(recorded, ArraySettings(**{"min_frequency": 2, **options}), progress or Progress())


def assert_follows(curve, median=0.03, points=8):
    assert len(curve) >= points
    assert np.median(errors(curve, TRUE)) < median
    assert np.all(errors(curve, TRUE) < 1.96 * curve.std / curve.velocity)


def test_the_response_of_a_square_grid_is_its_closed_form():
    response = array_response(10.0 * np.array([(x, y) for x in range(4) for y in range(4)]))

    def along_a_side(k):
        return (np.sin(20 * k) / (4 * np.sin(5 * k))) ** 2

    half_width = brentq(lambda k: along_a_side(k) - 0.5, 0.01, 0.15)
    diagonal = brentq(lambda k: along_a_side(k / np.sqrt(2)) ** 2 - 0.5, 0.01, 0.15)
    assert response.k_min == pytest.approx(2 * max(half_width, diagonal), rel=0.03)
    assert response.k_max == pytest.approx(2 * np.pi / 10 - half_width, rel=0.02)


def test_coherency_in_diffuse_noise_is_the_bessel_function():
    coherency = measure_coherency(
        sensors(RINGS, noise_traces(RINGS, TRUE, noise=0)), ArraySettings(), Progress()
    )
    distance, observed = pair_coherency(coherency)
    row = np.abs(coherency.frequency - 8).argmin()
    assert observed[row].mean(axis=0) == pytest.approx(j0(2 * np.pi * 8 / TRUE(8) * distance), abs=0.12)


@pytest.mark.parametrize(
    "positions",
    [
        RINGS,
        cross(),
        np.array([(x, 0) for x in (0, 5, 12, 25, 45)] + [(0, y) for y in (6, 14, 28, 42)], float),
    ],
    ids=["rings", "cross", "corner"],
)
def test_every_method_recovers_the_curve_within_its_limits(positions):
    result = analyse(sensors(positions, noise_traces(positions, TRUE)))
    assert set(result.methods) == {"esac", "capon", "fk"}
    for name, method in result.methods.items():
        assert_follows(method.curve, 0.08 if name == "fk" else 0.04)
        limits = method.image.limits
        assert limits.min_wavelength <= method.curve.wavelength.min()
        assert method.curve.wavelength.max() <= limits.max_wavelength


@pytest.mark.parametrize("method", ["capon", "fk"])
def test_beams_suit_noise_from_one_side_even_on_a_layout_with_exact_aliases(method):
    hexagon = ring(6, 25)
    assert_follows(
        analyse(sensors(hexagon, noise_traces(hexagon, TRUE, azimuths=(0, 10))), method=method).curve,
        0.015,
        7,
    )


def test_esac_in_noise_from_one_side_is_less_certain_and_says_so():
    progress = Progress()
    sparse = np.array([[0.0, 0], [30, 4], [9, 14], [42, 17]])
    one_side, all_sides = (
        analyse(sensors(sparse, noise_traces(sparse, TRUE, azimuths=azimuths)), progress).curve
        for azimuths in ((40, 70), (0, 360))
    )
    assert sum("one side" in warning for warning in progress.warnings) == 1
    assert np.median(one_side.std / one_side.velocity) > 1.5 * np.median(all_sides.std / all_sides.velocity)


def test_noise_that_sensors_do_not_share_does_not_slow_esac():
    assert_follows(analyse(sensors(RINGS, noise_traces(RINGS, TRUE, noise=1.0))).curve)


def test_a_line_allows_esac_alone():
    line, progress = np.column_stack([np.cumsum([0, 2, 3, 5, 8, 12, 20]), np.zeros(7)]), Progress()
    recorded = sensors(line, noise_traces(line, TRUE))
    assert_follows(analyse(recorded, progress).curve, 0.04)
    assert "line" in progress.warnings[0]
    with pytest.raises(InputError, match="Choose the method esac"):
        analyse(recorded, method="fk")


def test_windows_with_transients_are_rejected():
    traces = noise_traces(RINGS, TRUE)
    traces[2, 1200:1230] += 500 * np.sin(np.arange(30))
    traces[5, 7400:7430] += 40 * np.sin(np.arange(30))
    coherency = measure_coherency(sensors(RINGS, traces), ArraySettings(window_length=20), Progress())
    assert np.flatnonzero(~coherency.kept).tolist() == [1, 7]
    keeping = ArraySettings(window_length=20, transient_threshold=0)
    assert measure_coherency(sensors(RINGS, traces), keeping, Progress()).kept.all()


def test_gains_rates_gaps_and_clocks_between_samples_change_nothing():
    traces = noise_traces(RINGS, TRUE, rate=100.0)
    spectra = np.fft.rfft(traces)
    spectra[:, 9000:] = 0
    traces = np.fft.irfft(spectra)
    recorded = sensors(RINGS, traces, 100.0)
    start = recorded[0].pieces[0].start
    for index, pieces in {
        1: [Piece(start + 0.01, 50.0, traces[1, 1::2])],
        2: [Piece(start, 100.0, 1e6 * traces[2] + 1e9)],
        3: [Piece(start, 100.0, traces[3, :9000]), Piece(start + 100, 100.0, traces[3, 10000:])],
        4: [Piece(start + 7.03, 50.0, traces[4, 703::2])],
    }.items():
        recorded[index] = replace(recorded[index], pieces=tuple(pieces))
    progress = Progress()
    assert_follows(analyse(recorded, progress, method="capon").curve)
    assert not progress.warnings


def test_faulty_sensors_are_named_and_the_rest_go_on():
    positions, progress = cross(), Progress()
    traces = noise_traces(positions, TRUE)
    traces[1], traces[3], traces[10] = 0, -traces[3], np.roll(traces[10], 600)
    result = analyse(sensors(positions, traces), progress)
    assert_follows(result.curve)
    assert {"S2", "S11"} == {f"S{number}" for number in range(1, 17)} - set(result.coherency.names)
    assert [warning.split()[1] for warning in progress.warnings] == ["S2", "S4", "S11"]
    assert "polarity" in progress.warnings[1]


@pytest.mark.parametrize(("count", "method"), [(3, "esac"), (4, "capon"), (8, "fk")])
def test_incoherent_noise_gives_no_curve(count, method):
    positions = ring(count, 20)
    with pytest.raises(InputError, match="no coherent wave"):
        analyse(sensors(positions, noise_traces(positions, TRUE, noise=1e3, seed=count)), method=method)


def test_recordings_of_different_times_are_refused():
    recorded = [
        replace(sensor, pieces=(replace(sensor.pieces[0], start=1000.0 * index),))
        for index, sensor in enumerate(sensors(RINGS, noise_traces(RINGS, TRUE)))
    ]
    with pytest.raises(InputError, match="same time"):
        analyse(recorded)
