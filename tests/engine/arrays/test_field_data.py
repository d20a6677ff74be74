"""Default settings on other people's shots and noise, against their curves. Run with -s for the figures."""

import shutil

import numpy as np
import pandas as pd
import pytest

from microzone.engine.arrays.settings import ARRAY_METHODS, MASW_METHODS, ArraySettings, MaswSettings
from microzone.engine.formats.dispersion import read_dispersion
from microzone.engine.steps.surface_waves.array import array
from microzone.engine.steps.surface_waves.masw import masw

COLUMNS = {"beamforming": "fdbf_m_s", "phaseshift": "phaseshift_m_s", "fk": "fk_m_s"}
SHOTS = {
    ("wghs", -10): "wghs_masw/1[1-5].dat",
    ("wghs", -20): "wghs_masw/[12][6-90].dat",
    ("wghs", 56): "wghs_masw/3?.dat",
    ("wghs", None): "wghs_masw/*",
    ("oysand", -10): "oysand/*10m*",
    ("oysand", -20): "oysand/*20m*",
    ("oysand", None): "oysand/*",
}


def misfit(curve, frequency, velocity):
    """Relative errors at the reference's frequencies, where the curve covers them."""
    covered = (frequency >= curve.frequency[0]) & (frequency <= curve.frequency[-1])
    return np.abs(np.interp(frequency, curve.frequency, curve.velocity) / velocity - 1)[covered]


@pytest.mark.parametrize("method", MASW_METHODS)
@pytest.mark.parametrize(("site", "source"), SHOTS)
def test_masw_agrees_with_swprocess(shared, tmp_path, site, source, method):
    for path in (shared / "surface_waves").glob(SHOTS[site, source]):
        shutil.copy(path, tmp_path)
    expected = pd.read_csv(shared / "expected/masw.csv").query("site == @site")
    expected = expected if source is None else expected.query("source_x_m == @source")
    curve = masw(tmp_path, MaswSettings(method=method)).curve
    # From -10 m, WGHS's ridge splits in two above 42 Hz, and the upper branch is picked.
    assert np.all(curve.frequency[curve.flag != ""] > (42 if (site, source) == ("wghs", -10) else np.inf))
    curve = curve.branch()
    errors = misfit(curve, expected["frequency_hz"].to_numpy(), expected[COLUMNS[method]].to_numpy())
    print(
        f"\n{site} {source} {method}: median {np.median(errors):.2%}, worst {errors.max():.1%}, "
        f"{len(errors)}/{len(expected)}"
    )
    assert np.median(errors) < 0.03
    # The references of WGHS's three source points differ among themselves by 10% above 40 Hz.
    assert errors.max() < (0.12 if source is None else 0.06)
    assert len(errors) > 0.75 * len(expected)


@pytest.mark.parametrize("method", MASW_METHODS)
@pytest.mark.parametrize("spread", ["46m_2m", "60m_Xm"])
@pytest.mark.parametrize("model", [1, 3])
def test_masw_follows_the_true_modes_of_simulated_shots(shared, model, spread, method):
    folder = shared / f"surface_waves/synthetic_su/model_{model}"
    true = read_dispersion(folder / f"mod{model}_dc.txt")
    result = masw(folder / f"{spread}_-10m.su", MaswSettings(method=method))
    # Model 3's first two modes nearly touch at 16 Hz, though the ridge keeps to the lower one.
    flagged = result.curve.frequency[result.curve.flag != ""]
    assert len(flagged) <= (4 if model == 3 else 0) and np.all(np.abs(flagged - 18) < 3)
    curve = result.spreads[0].picks.automatic
    assert curve.branch().frequency[0] < 7.5
    assert curve.branch().frequency[-1] > 30
    for branch in curve.branches():
        picked = curve.branch(*branch)
        errors = misfit(true.branch(*branch), picked.frequency, picked.velocity)
        print(
            f"\nmodel {model} {spread} {method} {branch}: median {np.median(errors):.2%}, worst "
            f"{errors.max():.1%}"
        )
        assert np.median(errors) < (0.03 if branch[1] else 0.015)
        # Model 3's first two higher modes are closer than these spreads resolve, and blend above 12 Hz.
        assert np.all(errors < (0.15 if branch[1] else 1.96 * picked.std / picked.velocity))


@pytest.fixture(scope="module")
def wghs(shared):
    folder = shared / "surface_waves/wghs_array"
    return array(folder, folder / "nz_wghs_c50.txt", ArraySettings())


@pytest.mark.parametrize("method", ARRAY_METHODS)
def test_each_array_method_agrees_with_the_published_curve(shared, wghs, method):
    published = read_dispersion(shared / "expected/wghs_published_rayleigh.csv")
    published = published.select((published.frequency >= 4) & (published.frequency <= 9))
    curve = wghs.methods[method].curve
    errors = misfit(curve, published.frequency, published.velocity)
    print(
        f"\n{method}: median {np.median(errors):.1%}, worst {errors.max():.1%}, "
        f"{curve.frequency[[0, -1]].round(1)} Hz"
    )
    assert len(errors) == len(published)
    assert np.median(errors) < 0.07
    assert np.all(errors < 1.96 * np.interp(published.frequency, curve.frequency, curve.std / curve.velocity))


def test_the_transients_of_the_first_minutes_are_rejected_and_no_sensor_is(wghs):
    assert len(wghs.coherency.names) == 9
    assert not wghs.coherency.kept[:15].all()
    assert wghs.coherency.kept.mean() > 0.8
