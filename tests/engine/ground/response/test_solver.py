"""The response of columns, against closed forms, pystrata, SHAKE and a borehole array."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal

from microzone.benchmarks import kiknet
from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.motions import read_accelerograms
from microzone.engine.ground.model import ModelBatch
from microzone.engine.ground.response import solver
from microzone.engine.ground.response.motions import Accelerogram, RandomMotion
from microzone.engine.ground.response.settings import GRAVITY, ResponseSettings
from microzone.engine.ground.response.soil import Soil, SoilCurves
from microzone.engine.ground.response.solver import solve, solve_in_tasks
from support.response import motion

DEFAULTS = ResponseSettings()


def column(thickness, vs, q=np.nan):
    return ModelBatch([*thickness, 0], 5000, vs, [1900] * len(thickness) + [2300], q)


def stepped_peak(samples, step, period, every=1):
    """Pseudo-acceleration with straight lines between the samples, as by Nigam and Jennings."""
    omega = 2 * np.pi / period
    (top,), bottom, _ = signal.cont2discrete(([omega**2], [1, 0.1 * omega, omega**2]), step, "foh")
    return np.abs(signal.lfilter(top, bottom, samples)[::every]).max()


@pytest.mark.parametrize("site", range(12))
def test_pystratas_36_cases(site, shared):
    models, answers, records, layers = (
        pd.read_csv(shared / f"expected/response/{name}.csv")
        for name in ("models", "answers", "motions", "sublayers")
    )
    model, answers, layers = (table[table["site"] == site] for table in (models, answers, layers))
    result = solve(
        ModelBatch(model["thickness_m"], 5000, model["vs"], model["density"]),
        [Accelerogram(name, 0.01, records[name].to_numpy()) for name in records.columns[1:]],
        DEFAULTS,
        Soil(model["plasticity_index"].to_numpy(float), water_table=model["water_table_m"].iloc[0]),
        periods=[float(name.split("_")[-1]) for name in answers.filter(like="psa_surface")],
        profiles=True,
    )
    assert result.converged.all()
    assert result.fa[0] == approx(answers.filter(like="fa_").to_numpy(), rel=0.001)
    assert result.pga[0] == approx(answers["surface_pga_g"].to_numpy(), rel=0.002)
    assert result.psa[0] == approx(answers.filter(like="psa_surface").to_numpy(), rel=0.002)
    assert result.psa_rock[0] == approx(answers.filter(like="psa_rock").to_numpy(), rel=0.002)
    assert result.peak_strain[0] == approx(answers["peak_strain"].to_numpy(), rel=0.01)
    assert list(result.overstrained[0]) == list(answers["peak_strain"] > 0.01)
    for profile, (_, own) in zip(result.profiles[0], layers.groupby("rock_pga_g")):
        assert profile.sublayers.stress[:-1] / 1000 == approx(own["mean_stress_kpa"].to_numpy(), rel=1e-3)
        assert profile.modulus == approx(own["g_over_gmax"].to_numpy(), rel=0.02)
        assert profile.damping == approx(own["damping"].to_numpy(), rel=0.02)


# Computed with pystrata 0.5.4 and pyrvt 0.8.1 (A. Kottke), peak factor V75, tolerance 0.01%, by
# benchmarks.response.peer_response: surface PGA, the three factors, and peak strain.
@pytest.mark.parametrize(
    ("thickness", "vs", "level", "expected"),
    [
        ([15], [220, 900], 0.01, [0.057533, 2.1945, 1.549, 1.2509, 0.00011835]),
        ([6, 14, 20], [200, 280, 420, 1100], 0.04, [0.23168, 2.2531, 2.628, 1.722, 0.00050186]),
        ([4, 8, 25], [300, 240, 450, 1000], 0.04, [0.21318, 2.21, 2.0399, 1.424, 0.00052297]),
        ([10, 20, 30, 40], [250, 350, 480, 600, 1500], 0.08, [0.39319, 1.8601, 2.3152, 2.9791, 0.0012873]),
    ],
)
def test_random_vibration_matches_pystrata(thickness, vs, level, expected):
    f = np.geomspace(0.05, 50, 500)
    brune = RandomMotion("", f, level * f**2 / (f**2 + 0.4**2) * np.exp(-np.pi * 0.04 * f), 8.0)
    result = solve(column(thickness, vs), [brune], ResponseSettings(water_table=5))
    assert [*result.pga[0], *result.fa[0, 0], *result.peak_strain[0]] == approx(expected, rel=0.005)


def test_the_shake91_example(shared):
    folder, foot = shared / "earthquakes/shake91", 0.3048
    lines = (folder / "example.inp").read_text().splitlines()

    def curves(line):
        blocks = [np.array(" ".join(lines[at : at + 2]).split(), float) for at in np.add(line, (0, 2, 5, 7))]
        strain = np.union1d(blocks[0], blocks[2])
        modulus, damping = (np.interp(np.log(strain), np.log(blocks[at]), blocks[at + 1]) for at in (0, 2))
        return SoilCurves("", strain / 100, modulus, damping / 100)

    start = lines.index("Option 2 -- Soil Profile") + 3
    rows = np.array([line.split() for line in lines[start : start + 16]], float)
    batch = ModelBatch(
        np.append(rows[:, 2], 0) * foot,
        5000,
        np.append(rows[:, 5], 4000) * foot,
        np.append(rows[:, 4], 0.14) * 16018.5,
    )
    soil = Soil(curve=np.append(rows[:, 1] - 1, 0).astype(int), tables=[curves(6), curves(16)])
    # The .ars file has absolute acceleration; the listing has pseudo-acceleration beside it.
    listing = (folder / "example.out").read_text().split("PSU.ABS.ACC.")[1].splitlines()[1:141]
    psa = np.array([line.split()[6] for line in listing], float)
    periods = np.geomspace(0.01, 10, 140)
    (record,) = read_accelerograms(folder / "DIAM.ACC")
    settings = ResponseSettings(strain_ratio=0.5)
    result = solve(batch, [record.scaled(0.1)], settings, soil, periods=periods, profiles=True, records=True)
    assert result.pga[0, 0] == approx(0.19043, rel=0.005)
    # SHAKE joins its samples, 0.02 s apart, by straight lines, which lowers periods of four to seven samples.
    lowered = (periods > 0.08) & (periods < 0.14)
    assert result.psa[0, 0, ~lowered] == approx(psa[~lowered], rel=0.03)
    assert result.psa[0, 0, lowered] == approx(psa[lowered], rel=0.05)
    assert [stepped_peak(result.records[0, 0], 0.02, period) for period in periods] == approx(psa, rel=0.01)
    # SHAKE's strain in its sublayer 8, at 65 ft, is an effective strain in per cent.
    profile = result.profiles[0, 0]
    assert np.interp(65 * foot, profile.depth, profile.peak_strain) == approx(0.01565 / 50, rel=0.01)


def test_a_borehole_array_has_the_misfit_that_the_manual_states(shared):
    table = kiknet.compare(shared / "earthquakes/kiknet").set_index("shaking")
    means = np.exp(np.log(table.iloc[:, -4:]).groupby("shaking").mean())
    assert means.loc["weak"].tolist() == approx([1.34, 1.19, 1.43, 2.82], abs=0.02)
    assert means.loc["strong"].tolist() == approx([1.03, 0.56, 0.89, 1.97], abs=0.02)
    assert table.loc["weak", "credible"].all() and not table.loc["strong", "credible"].any()


@pytest.mark.parametrize("location", ["outcrop", "within"])
@pytest.mark.parametrize("length", [2000, 2048, 3001, 9000])
def test_a_uniform_linear_layer_follows_the_closed_form(location, length):
    """Kramer (1996), eqs. 7.10 and 7.26, for the surface, the outcrop and the strain."""
    record = Accelerogram("", 0.01, np.resize(np.append(motion().samples[:2000], np.zeros(7000)), length))
    settings = ResponseSettings(response_method="linear", input_location=location)
    result = solve(column([20], [200, 900], [10, 50]), [record], settings, profiles=True, records=True)
    soil, rock = (vs * np.sqrt(np.sqrt(1 - 4 * d**2) + 2j * d) for vs, d in ((200, 0.05), (900, 0.01)))
    omega, spectrum = 2 * np.pi * np.fft.rfftfreq(2**15, 0.01) + 1e-9, np.fft.rfft(record.samples, 2**15)
    k = omega / soil
    outcrop = np.cos(20 * k) + 1j * 1900 * soil / (2300 * rock) * np.sin(20 * k)
    surface = spectrum / (outcrop if location == "outcrop" else np.cos(20 * k))
    assert result.records[0, 0][:2000] == approx(np.fft.irfft(surface)[:2000], abs=2e-4)
    assert result.pga_rock[0, 0] == approx(np.abs(np.fft.irfft(surface * outcrop)).max(), rel=1e-3)
    profile = result.profiles[0, 0]
    strain = np.fft.irfft(GRAVITY * surface * k * np.sin(k * profile.depth[:, None]) / omega**2)
    assert profile.peak_strain == approx(np.abs(strain).max(axis=1), rel=0.015)
    assert profile.peak_stress == approx(1900 * 200**2 * profile.peak_strain)
    assert result.passes[0, 0] == 1


def test_spectra_match_an_integration_of_the_oscillator():
    record, periods = motion(), np.array([0.03, 0.07, 0.08, 0.2, 1.0, 5.0])
    fine = signal.resample(np.pad(record.samples, (0, 2048)), 16 * 4096)
    expected = [stepped_peak(fine, 0.01 / 16, period, every=16) for period in periods]
    assert record.spectrum(periods) == approx(expected, rel=0.005)


def test_bare_rock_and_padding_change_nothing():
    padded = ModelBatch([[0, 12, 0, 9, 0], [0, 0, 0, 0, 0]], 5000, [50, 200, 70, 400, 900], 2000)
    plain = ModelBatch([12, 9, 0], 5000, [200, 400, 900], 2000)
    motions = [motion(), RandomMotion.matching("", lambda periods: 0.3 / (1 + periods**2), 10)]
    both, one = solve(padded, motions, DEFAULTS), solve(plain, motions, DEFAULTS)
    assert np.array_equal(both.fa[0], one.fa[0]) and np.array_equal(both.peak_strain[0], one.peak_strain[0])
    assert both.fa[1] == approx(1) and both.credible[1].all() and not both.peak_strain[1].any()


def test_kilometres_of_soft_ground_do_not_overflow():
    fine = Accelerogram("", 0.002, signal.resample(motion(pga=1.0).samples, 10240))
    batch = column([2500], [150, 2000], [1.5, 50])
    settings = ResponseSettings(sublayer_frequency=1, max_passes=5)
    result = solve(
        batch, [fine, RandomMotion.matching("", lambda periods: 1 / (1 + periods**2), 10)], settings
    )
    assert np.isfinite(result.peak_strain).all() and (result.fa > 0).all() and (result.fa < 0.1).all()
    with pytest.raises(InputError, match="needs 16,667 sublayers"):
        solve(batch, [fine], ResponseSettings(sublayer_frequency=200))
    with pytest.raises(InputError, match="Cut the record"):
        solve_in_tasks(batch, [Accelerogram("", 0.01, np.tile(motion().samples, 30))], DEFAULTS)


def test_a_run_that_stops_early_says_so():
    result = solve(column([15], [180, 900]), [motion()], ResponseSettings(max_passes=2))
    assert result.passes[0, 0] == 2 and not result.converged[0, 0] and not result.credible[0, 0]


def test_tasks_give_the_same_bits_and_can_be_cancelled(monkeypatch):
    monkeypatch.setattr(solver, "_TASK_SIZE", 60_000)
    batch = ModelBatch(np.linspace(5, 40, 7)[:, None] * [1, 0], 5000, [250, 900], 2000)
    soil = Soil(np.linspace(0, 50, 7)[:, None] * [1, 1], water_table=np.arange(7.0))
    whole, fractions = solve(batch, [motion(), motion(2)], DEFAULTS, soil), []
    sent = pickle.dumps(motion())
    assert len(sent) < 1.1 * motion().samples.nbytes
    with ThreadPoolExecutor(2) as executor:
        progress = Progress(on_fraction=fractions.append)
        parts = solve_in_tasks(
            batch, [pickle.loads(sent), motion(2)], DEFAULTS, soil, progress=progress, executor=executor
        )
    assert np.array_equal(parts.fa, whole.fa) and len(fractions) > 2
    with pytest.raises(Cancelled):
        solve_in_tasks(batch, [motion()], DEFAULTS, progress=Progress(is_cancelled=lambda: True))


@pytest.mark.parametrize(
    ("change", "sign"),
    [
        ({"water_table": 0}, 1),
        ({"k0": 1}, -1),
        ({"plasticity": 50}, -1),
        ({"ocr": 4}, -1),
        ({"strain_ratio": 0.4}, -1),
    ],
)
def test_each_soil_setting_moves_the_strain_its_own_way(change, sign):
    before, after = (
        solve(column([15], [220, 900]), [motion()], settings).peak_strain[0, 0]
        for settings in (DEFAULTS, replace(DEFAULTS, **change))
    )
    assert sign * (after / before - 1) > 0.02
