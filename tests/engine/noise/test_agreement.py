"""Real recordings, against hvsrpy's and Geopsy's answers and against what their curves plainly show."""

import csv
import dataclasses
import functools

import numpy as np
import pytest

from microzone.engine.noise.analysis import interpret
from microzone.engine.noise.encoding import decode, encode
from microzone.engine.noise.processing import measure
from microzone.engine.noise.settings import HvsrSettings
from support.paths import SHARED
from support.reading import read_recording

# Those with ten windows or more, no gaps and no dead channel.
COMPARABLE = [
    *("wellington_stn11", "wellington_stn12", "per_component", "sac_big_endian", "saf", "gcf", "gaps_7"),
    *("transect_03", "transect_06", "transect_07", "transect_08", "transect_09", "transect_11"),
    *("cityshark", "mexico_sac", "staggered", "tromino", "seg2", "csv"),
]
AS_HVSRPY = {
    "window_length": 60,
    "curve_min_frequency": 0.2,
    "curve_max_frequency": 30,
    "curve_samples": 256,
    "picking": "highest",
    "min_amplitude": 1,
    "diagnostics": False,
}
FLAGS = ["rel1", "rel2", "rel3", "clar1", "clar2", "clar3", "clar4", "clar5", "clar6"]


@functools.cache
def summary():
    with (SHARED / "expected" / "hvsr_summary.csv").open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@functools.cache
def real(name):
    return read_recording([SHARED / file for file in summary()[name]["files"].split(";")])


@functools.cache
def as_hvsrpy(name):
    """hvsrpy's answers are of raw counts, and it knows nothing of clipping."""
    measurement = decode(encode(measure(real(name), HvsrSettings(**AS_HVSRPY))))
    return dataclasses.replace(measurement, clipped=measurement.clipped & False)


@pytest.mark.parametrize("name", COMPARABLE)
def test_curve_agrees_with_hvsrpy(shared, name):
    frequency, mean, ln_std = np.loadtxt(
        shared / "expected/hvsr" / f"{name}.csv", delimiter=",", skiprows=1
    ).T
    curve = interpret([as_hvsrpy(name)], HvsrSettings(**AS_HVSRPY, rejection="none")).curve
    error = np.abs(curve.hv / mean - 1)
    print(
        f"{name}: median {np.median(error):.3%}, 95% {np.percentile(error, 95):.3%}, most {error.max():.3%}"
    )
    np.testing.assert_allclose(curve.frequency, frequency, rtol=1e-6)
    assert curve.windows == int(summary()[name]["n_windows"])
    assert np.median(error) < 0.005
    assert np.percentile(error, 95) < 0.02
    assert np.median(np.abs(curve.ln_std - ln_std)) < 0.005
    assert error.max() < 0.01 or not name.startswith("wellington")


@pytest.mark.parametrize(("rejection", "prefix"), [("none", ""), ("frequency", "fdr_")])
@pytest.mark.parametrize("name", COMPARABLE)
def test_peak_criteria_and_rejection_agree_with_hvsrpy(shared, name, rejection, prefix):
    expected = {key: value for key, value in summary()[name].items() if key != "files"}
    found = interpret([as_hvsrpy(name)], HvsrSettings(**AS_HVSRPY, rejection=rejection))
    # hvsrpy's windows are one sample longer, which tells only at 1 sample a second.
    assert found.kept.sum() == pytest.approx(float(expected[f"{prefix}n_windows"]), abs=4 * (name == "gcf"))
    # f0 is read between samples, which are 2% apart.
    assert found.f0 == pytest.approx(float(expected[f"{prefix}f0"]), rel=0.011)
    assert found.a0 == pytest.approx(float(expected[f"{prefix}a0"]), rel=0.01)
    for criterion, flag in zip(found.sesame, FLAGS):
        at_the_edge = criterion.value == pytest.approx(criterion.threshold, rel=0.002)
        assert criterion.passed == (float(expected[prefix + flag]) == 1) or at_the_edge
    verdicts = tuple(float(expected[prefix + key]) == 1 for key in ("reliable", "clear"))
    assert (found.reliable, found.clear) == verdicts


@pytest.mark.parametrize("station", ["11", "12"])
def test_curve_agrees_with_geopsy(shared, station):
    frequency, mean = np.loadtxt(shared / f"results/wellington/UT_STN{station}_c050.hv")[:, :2].T
    settings = HvsrSettings(
        preset="geopsy",
        window_length=59.99,
        curve_min_frequency=0.3,
        curve_max_frequency=40,
        curve_samples=2048,
    )
    curve = interpret([measure(real(f"wellington_stn{station}"), settings)], settings).curve
    error = np.abs(curve.at(frequency) / mean - 1)
    print(f"STN{station}: median {np.median(error):.3%}")
    assert np.median(error) < 0.01


# Model-labelled from the curves and spectra. Where the highest peak is the resonance, hvsrpy agrees.
@pytest.mark.parametrize(
    ("name", "f0"),
    [
        ("transect_11", 4.2),
        ("gaps_7", 2.8),
        ("wellington_stn11", 0.70),
        ("wellington_stn12", 0.70),
        ("saf", 12.4),
        ("transect_03", 2.62),
        ("transect_05", 3.0),
        ("transect_06", 3.45),
        ("transect_07", 2.95),
        ("transect_08", 3.13),
        ("transect_09", 3.07),
        ("gaps_3", 2.1),
        ("gaps_6", 2.38),
        ("cityshark", 0.82),
        ("mexico_sac", 0.92),
        ("staggered", 0.72),
        ("seg2", 15.1),
        ("tromino", 4.7),
    ],
)
def test_default_pick(shared, name, f0):
    found = interpret([measure(real(name))])
    assert found.f0 == pytest.approx(f0, rel=0.04)
    assert found.quality != "C"


def test_a_weak_rise_at_low_frequency_is_only_the_runner_up(shared):
    found = interpret([measure(read_recording(shared / "noise" / "low_rise"))])
    assert (found.f0, found.runner_up.frequency) == pytest.approx((3.3, 0.26), rel=0.04)
    assert found.a0 > 10 and found.confidence > 0.8 and found.quality != "C"


@pytest.mark.parametrize("preset", ["rhine", "zafarraya", "cairo", "rapolano", "malta"])
def test_wind_is_not_picked_under_any_study_preset(shared, preset):
    settings = HvsrSettings(preset=preset)
    assert interpret([measure(real("gaps_7"), settings)], settings).f0 == pytest.approx(2.8, rel=0.07)


def test_one_window_is_never_reliable(shared):
    found = interpret([measure(real("peer"), HvsrSettings(window_length=60))])
    assert found.curve.windows == 1
    assert not found.reliable
    assert found.needs_attention
