import numpy as np
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.depth.settings import CalibrationSettings
from microzone.engine.depth.velocity_law import SurfaceWaveScheme, fit_surface_wave
from microzone.engine.formats.calibration import read_calibration, write_calibration
from microzone.engine.formats.settings import TableSettings
from microzone.engine.ground import sh, surface_waves
from microzone.engine.ground.model import LayeredModel
from microzone.engine.steps.depth.calibrate import calibrate
from support.reading import read_boreholes


def zafarraya(depth):
    """García-Jerez et al. 2006, eq. 10, layered as the paper says."""
    edges = np.append(np.arange(0, depth, 5), depth)
    vs = np.append(214 * (1 + (edges[1:] + edges[:-1]) / 2) ** 0.305, 2000)
    return LayeredModel([*np.diff(edges), 0], vs * 3**0.5, vs, [2100] * (len(vs) - 1) + [2500])


def test_the_four_frequencies_of_site_k5():
    k5 = zafarraya(52)
    assert pytest.approx(2.51, abs=0.005) == 214 * (1 - 0.305) / (4 * (53 ** (1 - 0.305) - 1))
    assert sh.first_peak(sh.with_damping(k5, np.inf, np.inf)).frequency == pytest.approx(3.03, abs=0.005)
    assert surface_waves.hv_peak(k5, 1, 10, modes=3).frequency == pytest.approx(3.3, abs=0.02)
    assert surface_waves.ellipticity_peak(k5, 1, 10).frequency == pytest.approx(3.58, abs=0.005)


def test_the_fit_recovers_the_law_that_made_the_pairs():
    depths = np.geomspace(11, 125, 17)
    f0 = surface_waves.hv_peak([zafarraya(depth) for depth in depths], 1, 20, modes=6).frequency
    fit = fit_surface_wave(f0, depths)
    assert (fit.beta0, fit.x) == (pytest.approx(214, abs=0.5), pytest.approx(0.305, abs=0.001))
    tabulated = np.exp(np.interp(np.log(f0), np.log(fit.curve_f0[::-1]), np.log(fit.curve_depth[::-1])))
    np.testing.assert_allclose(tabulated, depths, rtol=0.01)

    noise = np.random.default_rng(1).normal(0, 0.1, len(f0))
    noisy = fit_surface_wave(f0 + noise, depths, misfit="hertz")
    error = np.array([noisy.beta0 - 214, noisy.x - 0.305])
    assert 0.01 < error @ np.linalg.solve(noisy.covariance, error) < 9
    assert 0.7 < noisy.rms / np.sqrt(np.mean(noise**2)) <= 1


def test_a_bedrock_too_soft_for_the_boreholes_is_refused():
    depths = np.array([20.0, 50, 90, 120])
    with pytest.raises(InputError, match="Raise the Vs of the bedrock"):
        fit_surface_wave(SurfaceWaveScheme().frequencies(depths, 214, 0.305), depths, bedrock_vs=500)


def test_brussels_from_its_table_to_a_stored_calibration(shared, tmp_path):
    table = TableSettings(crs="EPSG:31370", columns="f0=f0_ip; depth=h")
    boreholes = read_boreholes(shared / "tables" / "brussels" / "boreholes.csv", table)
    write_calibration(
        tmp_path / "c.json", calibrate(None, boreholes, CalibrationSettings(method="surfacewave")).calibration
    )
    stored = read_calibration(tmp_path / "c.json")
    error = stored.depth(boreholes["f0"]) - boreholes["depth"]
    assert stored.pooled.n == 88 and np.sqrt(np.mean(error**2)) < 10
