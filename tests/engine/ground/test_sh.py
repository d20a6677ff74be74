import numpy as np
import pandas as pd
import pytest

from microzone.engine.formats.models import read_models
from microzone.engine.ground import sh
from microzone.engine.ground.model import LayeredModel
from microzone.engine.ground.site_class import classify, depth_to_velocity, equivalent_vs
from support.ground import CAIRO, random_model, reference_models


def profile(thickness, vs):
    return LayeredModel([*thickness, 0], 2 * np.array(vs), vs, 2000)


def test_transfer_function_matches_pystrata(shared):
    models = reference_models(shared)
    for name, rows in pd.read_csv(shared / "expected" / "sh_transfer.csv").groupby("model"):
        batch = sh.with_damping(models[name], sediment_q=25, bedrock_q=100)
        ours = sh.transfer_function(batch, rows.frequency_hz)[0]
        np.testing.assert_allclose(ours, rows.real + 1j * rows.imag, rtol=1e-6)


def test_the_six_rhine_profiles(shared):
    peaks = sh.first_peak(read_models(shared / "published" / "rhine_profiles.csv"))
    np.testing.assert_allclose(peaks.frequency, [2.503, 1.260, 1.983, 1.007, 1.809, 0.366], atol=7e-4)
    np.testing.assert_allclose(peaks.amplitude, [4.74, 4.61, 5.03, 4.44, 3.91, 4.63], atol=5e-3)


def test_a_damped_layer_matches_its_closed_form_even_where_waves_die_out():
    model = LayeredModel([3000, 0], 4000, [100, 2000], [1800, 2500], [3, 50])
    velocity = model.vs * np.sqrt(1 + 1j / model.q)
    frequencies = np.geomspace(0.001, 10, 50)
    phase, contrast = 2 * np.pi * frequencies * 3000 / velocity[0], 1800 * velocity[0] / (2500 * velocity[1])
    expected = 1 / (np.cos(phase) + 1j * contrast * np.sin(phase))
    np.testing.assert_allclose(sh.transfer_function(model, frequencies), expected, rtol=1e-9)
    assert sh.transfer_function(model, [100]) == 0


def test_the_first_peak_of_random_models_is_that_of_a_dense_curve():
    generator = np.random.default_rng(2)
    for _ in range(150):
        model = random_model(generator)
        dense = np.geomspace(0.02, 3, 1500) / (4 * np.sum(model.thickness / model.vs))
        curve = np.abs(sh.transfer_function(model, dense))
        peaks = (
            np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] > curve[2:]) & (curve[1:-1] > 1.02)) + 1
        )
        if peaks.size and curve[peaks[0]] > 1.1:
            assert sh.first_peak(model).frequency == pytest.approx(dense[peaks[0]], rel=4e-3)


def test_ensemble_statistics_favour_low_misfit_and_do_not_shrink_with_their_number():
    pair = [LayeredModel([25, 0], 4000, [200, rock], 2000, np.inf) for rock in (400, 1600)]
    mean, factor = sh.weighted_amplification(pair * 50, [1, 1] * 50, [2])
    assert (mean, factor) == (pytest.approx(4), pytest.approx(2))
    assert sh.weighted_amplification(pair, [1, 2], [2])[0] == pytest.approx(2 * 4 ** (1 / 129))
    assert sh.misfit_weights([0, 1]).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("averages", "letter"),
    [
        ((340, 377, 407, 445, 505), "B"),
        ((337, 373, 401, 437, 490), "B"),
        ((295, 337, 366, 405, 461), "B"),
        ((279, 322, 351, 400, 476), "C"),
        ((351, 392, 415, 444, 481), "B"),
    ],
)
def test_the_classes_of_adly_table_3(averages, letter):
    depths = np.array([10, 20, 30, 50, 100])
    thickness = np.diff(depths, prepend=0)
    model = profile(thickness, [*thickness / np.diff(depths / averages, prepend=0), 2400])
    assert [model.average_vs(depth) for depth in depths] == pytest.approx(averages)
    assert classify(model) == letter


@pytest.mark.parametrize(
    ("thickness", "vs", "letters"),
    [
        ([], [765], ("B", "B", "B")),
        ([], [390], ("B", "C", "B")),
        ([], [360], ("B", "D", "B")),
        ([], [1600], ("A", "A", "A")),
        ([3], [300, 1500], ("A", "B", "A")),
        ([4], [300, 1500], ("A", "B", "E")),
        ([12], [250, 1000], ("E", "C", "E")),
        ([12], [500, 1000], ("B", "C", "B")),
        ([12], [250, 700], ("B", "C", "B")),
        ([25], [250, 1000], ("C", "D", "E")),
        ([40], [250, 1000], ("C", "D", "C")),
        ([40], [150, 1000], ("D", "E", "D")),
        ([40], [60, 1000], ("D", "E", None)),
        ([0.5, 60], [1200, 200, 1000], ("C", "D", "C")),
    ],
)
def test_classes_by_each_code(thickness, vs, letters):
    assert tuple(classify(profile(thickness, vs), code) for code in ("ec8", "nehrp", "ntc2018")) == letters


def test_averages_and_the_substrate():
    assert CAIRO.average_vs(30) == pytest.approx(404.7, abs=0.05)
    assert depth_to_velocity(CAIRO) == 187
    assert equivalent_vs(profile([4, 6], [100, 300, 900])) == pytest.approx(10 / 0.06)
    assert np.isnan(depth_to_velocity(profile([10], [900, 500])))
