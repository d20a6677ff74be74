import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from microzone.engine.formats.models import read_models
from microzone.engine.ground import surface_waves as waves
from microzone.engine.ground.model import LayeredModel, ModelBatch
from support.ground import CAIRO, motion_stress_matrix, random_model, reference_models, scanned_roots

SLAB = LayeredModel([25, 0], [500, 2000], [200, 1000], [1900, 2500])


def medium_response(models, frequencies, wave="rayleigh", modes=1):
    """A = 1/(2cUI) (Harkrider 1964), shaped like `phase_velocity`; 0 for a mode that does not exist.

    I = ∫ρ·|displacement|² dz for unit surface displacement, vertical for Rayleigh waves.
    """
    ground, love = waves._pack(models, frequencies), wave == "love"
    roots = ground.roots(love, modes)
    omega = 2 * np.pi * np.asarray(frequencies, dtype=float)[..., None, :]
    return waves.shaped_like(models, np.nan_to_num(ground.responses(roots, love)[int(love)] * omega / roots))


def assert_agrees_with_scan(model, frequency, wave, modes=5, points=300):
    ours = waves.phase_velocity(model, [frequency], wave, modes)[:, 0]
    scanned = scanned_roots(model, frequency, wave, ours, points)
    np.testing.assert_allclose(ours[np.isfinite(ours)], scanned, rtol=1e-6)
    return scanned


def test_every_reference_velocity_has_its_value_and_mode(shared):
    models, expected = reference_models(shared), pd.read_csv(shared / "expected" / "dispersion.csv")
    for (name, wave), rows in expected.groupby(["model", "wave"]):
        table = rows.pivot(index="mode", columns="frequency_hz", values="phase_velocity_m_s")
        ours = waves.phase_velocity(models[name], table.columns, wave, len(table))
        listed = table.notna().to_numpy()
        np.testing.assert_allclose(ours[listed], table.to_numpy()[listed], rtol=2e-6)
        # The reference lacks three roots of one model at its highest frequency; the rest are cut off.
        assert np.isnan(ours[:, :-1][~listed[:, :-1]]).all()


def test_ellipticity_and_its_peaks_match_the_multi_precision_reference(shared):
    models = reference_models(shared)
    for name, rows in pd.read_csv(shared / "expected" / "ellipticity.csv").groupby("model"):
        np.testing.assert_allclose(
            waves.ellipticity(models[name], rows.frequency_hz), rows.ellipticity, rtol=1e-4
        )
    for row in pd.read_csv(shared / "expected" / "ellipticity_peaks.csv").itertuples():
        peak = waves.ellipticity_peak(models[row.model], 0.2, 20)
        assert peak.frequency == pytest.approx(row.peak_frequency_hz, rel=2.5e-3)
        assert peak.amplitude == pytest.approx(row.peak_abs_ellipticity, rel=1e-3)


def geopsy_curves(path):
    """(model, wave, mode) to rows of frequency and slowness."""
    curves, model, wave, rows = {}, None, None, None
    for line in path.read_text().splitlines():
        if "dispersion mode" in line:
            wave = line.split()[2].lower()
        elif "Layered model" in line:
            model = line.split()[3].rstrip(":")
        elif line.startswith("# Mode"):
            rows = curves[model, wave, int(line.split()[2])] = []
        elif not line.startswith("#"):
            rows.append([float(word) for word in line.split()])
    return {key: np.array(rows) for key, rows in curves.items() if rows}


def test_geopsys_two_hundred_models(shared):
    errors = []
    for path in sorted((shared / "surface_waves" / "geopsy").glob("*_gm.txt")):
        models = {model.name: model for model in read_models(path)}
        assert len(models) == 100
        for (name, wave, mode), rows in geopsy_curves(
            path.with_name(path.name.replace("_gm", "_dc"))
        ).items():
            ours = waves.phase_velocity(models[name], rows[:, 0], wave, mode + 1)[mode]
            errors.extend(np.abs(ours * rows[:, 1] - 1))
    assert len(errors) == 14_984
    assert np.max(errors) < 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_random_models_agree_with_a_brute_force_scan(seed):
    generator = np.random.default_rng(seed)
    for _ in range(30):
        model, frequency = random_model(generator), 10 ** generator.uniform(-1, 2)
        for wave in waves.WAVES:
            assert_agrees_with_scan(model, frequency, wave)


@pytest.mark.parametrize("frequency", [0.1, 3, 100])
def test_a_hundred_layers(frequency):
    model = random_model(np.random.default_rng(8), layers=100)
    model = LayeredModel(model.thickness, [*model.vp[:-1], 5000], [*model.vs[:-1], 2800], model.density)
    for wave in waves.WAVES:
        assert len(assert_agrees_with_scan(model, frequency, wave, modes=3, points=100))


def test_a_branch_that_folds_back_gives_all_its_roots():
    mud_on_rock = LayeredModel([20, 0], [330, 4500], [100, 2500], [1700, 2600])
    frequencies = np.linspace(3, 4.2, 400)
    backward = frequencies[(waves.group_velocity(mud_on_rock, frequencies, modes=4) < 0).any(axis=0)]
    assert len(backward) > 5
    for frequency in (backward[0] - 0.003, *backward[[0, 1, len(backward) // 2, -1]]):
        assert_agrees_with_scan(mud_on_rock, frequency, "rayleigh", points=2000)


def test_twin_buried_guides_give_each_root_twice():
    twin = LayeredModel([40, 5, 40, 5, 0], 1500, [600, 100, 600, 100, 600], 2000)
    single = LayeredModel([40, 5, 0], 1500, [600, 100, 600], 2000)
    for wave in waves.WAVES:
        once = waves.phase_velocity(single, [60], wave, 2)[:, 0]
        np.testing.assert_allclose(
            waves.phase_velocity(twin, [60], wave, 4)[:, 0], np.repeat(once, 2), rtol=1e-6
        )


def test_love_waves_in_a_slab_match_their_closed_forms():
    omega, (upper, lower) = 2 * np.pi * 9, SLAB.density * SLAB.vs**2
    velocities, groups, responses = (
        function(SLAB, [9], "love", 4)[:, 0]
        for function in (waves.phase_velocity, waves.group_velocity, medium_response)
    )

    def wavenumbers(c):
        return omega * np.sqrt(1 / 200**2 - 1 / c**2), omega * np.sqrt(1 / c**2 - 1 / 1000**2)

    def phase(c, mode):
        inside, below = wavenumbers(c)
        return inside * 25 - np.arctan2(lower * below, upper * inside) - mode * np.pi

    for mode in range(3):
        c = brentq(phase, 200, 1000, args=(mode,), xtol=1e-12)
        inside, below = wavenumbers(c)
        squares = np.array(
            [12.5 + np.sin(50 * inside) / (4 * inside), np.cos(25 * inside) ** 2 / (2 * below)]
        )
        energy = SLAB.density @ squares
        group = np.array([upper, lower]) @ squares / (c * energy)
        assert velocities[mode] == pytest.approx(c, rel=1e-9)
        assert groups[mode] == pytest.approx(group, rel=1e-5)
        assert responses[mode] * 2 * c * group * energy == pytest.approx(1, rel=1e-5)
    assert np.isnan(velocities[3]) and responses[3] == 0


def rayleigh_energy(model, frequency, velocity, ellipticity):
    """∫ρ·|displacement|² dz of a slab's mode, by integrating the equations of motion downwards."""
    wavenumber, state, energy = 2 * np.pi * frequency / velocity, np.array([-ellipticity, 1, 0, 0]), 0.0
    for layer in (0, 1):
        arguments = model.vp[layer], model.vs[layer], model.density[layer], np.array([velocity]), 1e8
        rates, shapes = np.linalg.eig(motion_stress_matrix(*arguments)[0] * wavenumber)
        amounts = np.linalg.solve(shapes, state)
        if layer:
            assert np.abs(amounts[rates.real > 0]).max() < 1e-5 * np.abs(amounts).max()
            amounts, rates = amounts * (rates.real < 0), -np.abs(rates)
        depth = np.linspace(0, 12 / np.abs(rates).min() if layer else model.thickness[0], 20_001)
        motion = (shapes @ (amounts[:, None] * np.exp(rates[:, None] * depth))).real
        squares = motion[0] ** 2 + motion[1] ** 2
        energy += model.density[layer] * (squares[1:] + squares[:-1]).sum() / 2 * depth[1]
        state = motion[:, -1]
    return energy


@pytest.mark.parametrize("frequency", [1.0, 2.4, 5.0])
def test_rayleigh_response_matches_the_energy_integral(frequency):
    velocity, group, response, shape = (
        function(SLAB, [frequency]).item()
        for function in (waves.phase_velocity, waves.group_velocity, medium_response, waves.ellipticity)
    )
    energy = rayleigh_energy(SLAB, frequency, velocity, shape)
    assert response * 2 * velocity * group * energy == pytest.approx(1, rel=1e-4)


def test_hv_is_the_papers_sum_of_modes():
    frequencies = np.array([0.7, 1.5, 1.9])
    shape = waves.ellipticity(SLAB, frequencies)
    np.testing.assert_allclose(
        waves.surface_wave_hv(SLAB, frequencies, 1, load_ratio=0), np.abs(shape), rtol=1e-5
    )
    rayleigh, love = (
        (medium_response(SLAB, frequencies, wave) * waves.phase_velocity(SLAB, frequencies, wave))[0] ** 2
        for wave in waves.WAVES
    )
    vertical = rayleigh * (1 + 2 * shape**2)
    expected = np.sqrt((vertical * shape**2 + 2 * love) / vertical)
    np.testing.assert_allclose(waves.surface_wave_hv(SLAB, frequencies, 1, load_ratio=2), expected, rtol=1e-5)


def test_the_effective_curve_leaves_the_fundamental_mode_only_above_a_slow_layer():
    np.testing.assert_allclose(
        waves.effective_velocity(SLAB, [40, 80]), waves.phase_velocity(SLAB, [40, 80])[0], rtol=0.02
    )
    crust = LayeredModel([6, 4, 0], [600, 400, 900], [300, 150, 450], 1900)
    crust_alone = LayeredModel([0], 600, 300, 1900)
    assert waves.phase_velocity(crust, [80]).item() < 160
    assert waves.effective_velocity(crust, [80], modes=12).item() == pytest.approx(
        waves.phase_velocity(crust_alone, [80]).item(), rel=0.03
    )


def test_a_value_has_the_same_bits_whatever_else_is_asked_for():
    generator = np.random.default_rng(3)
    models, frequencies = [random_model(generator, 5) for _ in range(25)], np.geomspace(0.3, 60, 41)
    together = waves.phase_velocity(models, frequencies, modes=3)
    np.testing.assert_array_equal(
        waves.phase_velocity(models, frequencies[::-1], modes=3)[..., ::-1], together
    )
    for model, curves, shape in zip(models, together, waves.ellipticity(models, frequencies)):
        np.testing.assert_array_equal(waves.phase_velocity(model, frequencies[5::7]), curves[:1, 5::7])
        np.testing.assert_array_equal(waves.ellipticity(model, frequencies[5::7]), shape[5::7])


def test_padding_and_split_layers_change_nothing():
    split = LayeredModel(
        [*[2.5] * 10, 300, 0], *(np.repeat(values, [10, 2]) for values in (SLAB.vp, SLAB.vs, SLAB.density))
    )
    frequencies = np.geomspace(0.1, 100, 25)
    for function in (
        waves.phase_velocity,
        waves.ellipticity,
        waves.surface_wave_hv,
        waves.effective_velocity,
    ):
        for curves in function([SLAB, split], frequencies):
            np.testing.assert_allclose(curves, function(SLAB, frequencies), rtol=1e-4)


def test_a_half_space_has_one_rayleigh_mode_and_no_peak():
    solid = LayeredModel([0], 1000 * 3**0.5, 1000, 2000)
    assert waves.ellipticity(solid, [0.1, 100]) == pytest.approx(0.68125, rel=1e-5)
    assert np.isnan(waves.phase_velocity(solid, [5], "love")).all()
    assert np.isnan(waves.ellipticity_peak(solid, 0.1, 100).frequency)


def test_impossible_members_of_a_batch_are_nan_and_harm_no_other():
    vs = [[200, 1000], [np.nan, 1000], [-200, 1000], [900, 1000], [200, 1000]]
    velocities = waves.phase_velocity(ModelBatch([25, 0], [500, 2000], vs, [1900, 2500]), [0, np.nan, 5])
    assert np.isnan(velocities[1:4]).all() and np.isnan(velocities[..., :2]).all()
    assert velocities[0, 0, 2] == velocities[4, 0, 2] == waves.phase_velocity(SLAB, [5]).item()


def test_peaks_of_random_models_are_those_of_a_dense_curve():
    generator = np.random.default_rng(11)
    vs = np.sort(np.exp(generator.uniform(np.log(120), np.log(2000), (150, 4))))
    batch = ModelBatch(generator.uniform(3, 30, (150, 4)), vs * generator.uniform(1.7, 3, (150, 1)), vs, 2000)
    dense = np.geomspace(0.3, 20, 600)
    curves = np.abs(waves.ellipticity(batch, dense))
    interior = (curves[:, 1:-1] > curves[:, :-2]) & (curves[:, 1:-1] > curves[:, 2:])
    peaks = waves.ellipticity_peak(batch, 0.3, 20)
    assert (np.nan_to_num(peaks.amplitude) >= (curves[:, 1:-1] * interior).max(axis=1) * (1 - 1e-6)).all()
    height = np.abs(waves.ellipticity(batch, peaks.frequency[:, None]))[:, 0]
    np.testing.assert_allclose(1 / height, 1 / peaks.amplitude, atol=1e-4)
    assert waves.ellipticity_peak(CAIRO, 0.2, 60, near=30).frequency > 10


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file in the way blocks a folder even for a user whom permissions do not stop.
    (tmp_path / "__pycache__").write_text("")
    (tmp_path / "script.py").write_text(
        "import numpy as np\n"
        "from microzone.engine.ground.kernels.compiling import Kernel\n"
        "def double(values): values[0] *= 2\n"
        "values = np.ones(1); Kernel(double)(values); print(values[0])\n"
    )
    blocked = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "__pycache__" / "below")
    )
    output = subprocess.check_output([sys.executable, tmp_path / "script.py"], env={**os.environ, **blocked})
    assert output.strip() == b"2.0"
