"""Diffuse-field H/V against another program, a closed form and a brute-force integral."""

import numpy as np
import pandas as pd
import pytest

from microzone.engine.ground import surface_waves as waves
from microzone.engine.ground.model import LayeredModel, ModelBatch
from microzone.engine.ground.settings import ForwardSettings
from microzone.engine.reports.ground_forward import forward_report
from microzone.engine.steps.ground.forward import forward
from support.ground import CAIRO, random_model, reference_models

THREE_LAYERS = LayeredModel([8, 16, 28, 0], [400, 600, 900, 2000], [200, 300, 450, 1000], 2000)


def plane_waves(k, omega, vp, vs, density):
    """Vertical wavenumbers, and (u, w, shear, normal stress) of P and S waves that vary as exp(−νz)."""
    p, s = (np.sqrt(k**2 - (omega / velocity) ** 2) for velocity in (vp, vs))
    mu, both = density * vs**2, k**2 + s**2
    down = np.array([[k, s], [p, k], [-2 * mu * k * p, -mu * both], [-mu * both, -2 * mu * k * s]])
    return np.stack([p, s], axis=1), down.transpose(2, 0, 1), mu


def brute_force(model, frequency, loss=4e-4, points=30_000):
    """By reflection matrices. A complex frequency lifts every pole off the axis, for a plain sum over k."""
    omega = 2 * np.pi * frequency * (1 + 1j * loss)
    k = omega.real * np.geomspace(0.005 / model.vp.max(), 1.7 / model.vs.min(), points)
    nu, down, mu = plane_waves(k, omega, model.vp[-1], model.vs[-1], model.density[-1])
    impedance, sh = down[:, 2:] @ np.linalg.inv(down[:, :2]), mu * nu[:, 1]
    for layer in range(len(model.vs) - 2, -1, -1):
        nu, down, mu = plane_waves(k, omega, model.vp[layer], model.vs[layer], model.density[layer])
        up, decay = down * np.array([1, -1, -1, 1])[:, None], np.exp(-nu * model.thickness[layer])
        reflection = np.linalg.solve(up[:, 2:] - impedance @ up[:, :2], impedance @ down[:, :2] - down[:, 2:])
        top = down + up @ (decay[:, :, None] * reflection * decay[:, None])
        impedance = top[:, 2:] @ np.linalg.inv(top[:, :2])
        echo = decay[:, 1] ** 2 * (mu * nu[:, 1] - sh) / (mu * nu[:, 1] + sh)
        sh = mu * nu[:, 1] * (1 - echo) / (1 + echo)
    compliance = -np.linalg.inv(impedance)
    return np.sqrt(((compliance[:, 0, 0] + 1 / sh).imag @ k**2) / (compliance[:, 1, 1].imag @ k**2))


def test_the_authors_program(shared):
    models = reference_models(shared)
    for name, rows in pd.read_csv(shared / "expected" / "diffuse_hv.csv").groupby("model"):
        np.testing.assert_allclose(waves.diffuse_hv(models[name], rows.frequency), rows.hv, rtol=0.01)


def test_a_force_on_a_half_space_sends_two_thirds_of_its_power_into_rayleigh_waves():
    # Miller & Pursey (1955) find 67.4% for a Poisson solid.
    ground = waves._pack(LayeredModel([0], 1000 * 3**0.5, 1000, 2000), [5.0])
    roots = ground.roots(False, 1)
    rayleigh = np.pi * 1e9 * ground.responses(roots, False)[0] / roots
    assert rayleigh.item() / ground.radiated_power()[0].item() == pytest.approx(0.674, abs=0.002)


@pytest.mark.parametrize("seed", range(8))
def test_a_brute_force_integral_on_ground_with_slow_layers_and_leaky_modes(seed):
    random = np.random.default_rng(seed)
    model = random_model(random, 4)
    frequency = 10 ** random.uniform(0, 1) / (4 * np.sum(model.thickness / model.vs))
    assert waves.diffuse_hv(model, [frequency])[0] == pytest.approx(brute_force(model, frequency), rel=0.02)


def test_a_mode_that_hardly_leaks_is_not_lost():
    # The slab's Rayleigh wave is faster than the half-space, and far too narrow a peak to sample.
    slab = LayeredModel([50, 0], [1000 * 3**0.5, 800], [1000, 400], 2000)
    alone = waves.diffuse_hv(LayeredModel([0], 1000 * 3**0.5, 1000, 2000), [1.0])[0]
    assert waves.diffuse_hv(slab, np.linspace(400, 500, 30)).mean() == pytest.approx(alone, rel=0.01)


def test_a_value_depends_on_no_other_model_or_frequency():
    frequencies, batch = np.geomspace(0.1, 40, 23), ModelBatch.of([THREE_LAYERS, CAIRO])
    together = waves.diffuse_hv(batch, frequencies)
    np.testing.assert_allclose(
        together[0, ::-3], waves.diffuse_hv(THREE_LAYERS, frequencies[::-3]), rtol=1e-9
    )
    assert np.isnan(waves.diffuse_hv(ModelBatch([5, 0], 900, [np.nan, 400], 2000), [1.0])).all()
    assert np.isnan(waves.diffuse_hv(CAIRO, [0.0, np.nan])).all()


def test_forward_gives_the_curve_and_its_peak_when_asked():
    result = forward([THREE_LAYERS], ForwardSettings(diffuse_field=True, samples=30))
    table = result.frame()
    np.testing.assert_array_equal(
        table.value[table.quantity == "diffuse"], waves.diffuse_hv(THREE_LAYERS, result.frequencies)
    )
    assert result.peaks.diffuse_f0[0] == pytest.approx(1.94, rel=0.05)
    assert "Diffuse-field peak" in forward_report(result)
    assert "diffuse" not in forward([THREE_LAYERS], ForwardSettings(samples=3)).curves
