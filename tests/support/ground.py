"""Layered models for tests, and a slow solver that shares no formula with the product's."""

from itertools import combinations

import numpy as np
import pandas as pd

from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.sites import stations_from
from microzone.engine.formats.tables import Table
from microzone.engine.ground.model import LayeredModel, ModelBatch, vp_from_poisson
from microzone.engine.ground.surface_waves import ellipticity
from microzone.engine.layers.selection import select_stations
from microzone.engine.mapping.grid import Grid, Raster

CRS = "EPSG:32633"

#: Adly et al. 2017, Table 1.
CAIRO = LayeredModel(
    [2, 10, 25, 50, 100, 0],
    [350, 630, 680, 720, 760, 3900],
    [200, 400, 460, 500, 550, 2400],
    [1900] * 5 + [2500],
    name="cairo",
)
#: Two strong contrasts, as beneath a town on recent alluvium.
TWO_INTERFACES = LayeredModel(
    [6, 100, 0], [400, 1200, 4000], [140, 520, 2200], [1750, 2000, 2500], name="basin"
)
_PAIRS = list(combinations(range(4), 2))


def reference_models(shared):
    return {
        name: LayeredModel(rows.thickness_m, rows.vp_m_s, rows.vs_m_s, rows.density_kg_m3, name=name)
        for name, rows in pd.read_csv(shared / "expected" / "models.csv").groupby("model", sort=False)
    }


def random_model(generator, layers=None):
    """From peat to rock, with Poisson ratios to 0.499; two in three have velocity inversions."""
    layers = layers or generator.integers(2, 8)
    vs = np.exp(generator.uniform(np.log(60), np.log(2500), layers))
    kind = generator.integers(3)
    if kind == 0:
        vs.sort()
    elif kind == 1:
        vs[-1] = 1.1 * vs.max()
    poisson = 0.5 - np.exp(generator.uniform(np.log(0.001), np.log(0.45), layers))
    thickness = np.exp(generator.uniform(np.log(0.5), np.log(60), layers)) * min(8 / layers, 1)
    thickness[-1] = 0
    vp = np.minimum(vp_from_poisson(vs, poisson), 8000)
    return LayeredModel(thickness, vp, vs, generator.uniform(1100, 2700, layers))


def motion_stress_matrix(vp, vs, density, velocity, unit):
    """d/d(kz) of (u, w, shear, normal stress), stresses in `unit`·k (Aki & Richards 2002, eq. 7.28)."""
    mu, modulus, inertia = density * vs**2 / unit, density * vp**2 / unit, density * velocity**2 / unit
    ratio = 1 - 2 * mu / modulus
    matrix = np.zeros((len(velocity), 4, 4))
    matrix[:, 0, 1], matrix[:, 0, 2], matrix[:, 1, 0], matrix[:, 1, 3] = 1, 1 / mu, -ratio, 1 / modulus
    matrix[:, 2, 0], matrix[:, 2, 3] = 4 * mu * (1 - mu / modulus) - inertia, ratio
    matrix[:, 3, 1], matrix[:, 3, 2] = -inertia, -1
    return matrix


def _compound(matrix):
    """The matrix that moves the 2×2 minors of two solutions."""
    eye = np.eye(4)
    both = np.einsum("nik,jl->nijkl", matrix, eye) + np.einsum("ik,njl->nijkl", eye, matrix)
    first, second = np.transpose(_PAIRS)
    rows = both[:, first, second]
    return rows[:, :, first, second] - rows[:, :, second, first]


def _exponential(matrix):
    """exp(matrix), up to a positive factor."""
    squarings = max(int(np.log2(np.abs(matrix).max() + 1e-9)) + 5, 0)
    small, eye = matrix / 2**squarings, np.eye(matrix.shape[-1])
    result = eye + small / 7
    for order in range(6, 0, -1):
        result = eye + small @ result / order
    for _ in range(squarings):
        result = result @ result
        result /= np.abs(result).max(axis=(1, 2), keepdims=True)
    return result


def secular(model, frequency, velocity, wave):
    """The surface stress (or its minor) of the solutions that decay in the half-space."""
    wavenumber = 2 * np.pi * frequency / velocity
    units = [density * np.maximum(vs, velocity) * vs for density, vs in zip(model.density, model.vs)]
    r, s = (np.sqrt(1 - (velocity / speed[-1]) ** 2) for speed in (model.vp, model.vs))
    one = np.ones_like(s)
    if wave == "love":
        state, powers = np.column_stack([one, -s]), np.array([0, 1])
    else:
        p_wave = np.column_stack([one, r, -2 * r, -1 - s**2])
        s_wave = np.column_stack([s, one, -1 - s**2, -2 * s])
        state = np.column_stack(
            [p_wave[:, i] * s_wave[:, j] - p_wave[:, j] * s_wave[:, i] for i, j in _PAIRS]
        )
        powers = np.array([i // 2 + j // 2 for i, j in _PAIRS])
    for layer in range(len(model.vs) - 2, -1, -1):
        vp, vs, density, unit = model.vp[layer], model.vs[layer], model.density[layer], units[layer]
        if wave == "love":
            matrix = np.zeros((len(velocity), 2, 2))
            matrix[:, 0, 1], matrix[:, 1, 0] = (
                unit / (density * vs**2),
                density * (vs**2 - velocity**2) / unit,
            )
        else:
            matrix = _compound(motion_stress_matrix(vp, vs, density, velocity, unit))
        state = state * (units[layer + 1] / unit)[:, None] ** powers
        step = _exponential(-matrix * (wavenumber * model.thickness[layer])[:, None, None])
        state = np.einsum("nij,nj->ni", step, state)
        state /= np.abs(state).max(axis=1, keepdims=True)
    return state[:, -1]


def scanned_roots(model, frequency, wave, claimed, points=300):
    """The roots that a brute-force scan shows, up to the last claimed one or else to the half-space's Vs.

    The scan is dense between claimed roots and tight around them, so that a false root and a skipped one
    both show as a difference.
    """
    known = claimed[np.isfinite(claimed)]
    ceiling = model.vs[-1] * (1 - 1e-15)
    top = known[-1] * (1 + 1e-7) if len(known) == len(claimed) else ceiling
    edges = [0.4 * model.vs.min(), *known, top]
    between = [np.linspace(low, high, 12)[1:-1] for low, high in zip(edges[:-2], edges[1:-1])]
    grid = [np.geomspace(edges[0], top, points), known * (1 - 1e-7), known * (1 + 1e-7), *between]
    velocity = np.unique(np.minimum(np.concatenate(grid), ceiling))
    values = secular(model, frequency, velocity, wave)
    crossed = np.flatnonzero(values[:-1] * values[1:] < 0)
    return (velocity[crossed] + velocity[crossed + 1]) / 2


def stations_along(**columns):
    """Stations 100 m apart, at the centres of the cells of `depth_row`."""
    frame = pd.DataFrame(columns)
    frame = frame.assign(id=[f"S{row}" for row in frame.index], x=500_050 + 100 * frame.index, y=3_999_950)
    return select_stations(stations_from(Table.from_frame(frame), TableSettings(crs=CRS)))


def depth_row(depths):
    return Raster(Grid(5e5, 4e6, 100, len(depths), 1, CRS), np.array([depths], dtype="float32"), "depth", "m")


def synthetic_basin():
    """Stations with both peaks, read off dense ellipticity curves, and the true depths beneath them."""
    across, along = (values.ravel() for values in np.meshgrid(np.linspace(-1, 1, 5), np.linspace(-1, 1, 5)))
    truth = pd.DataFrame({"x": 501_000 + 800 * across, "y": 4_001_000 + 800 * along})
    truth["depth"], truth["shallow_depth"] = (
        170 - 45 * across**2 - 30 * along**2,
        5.5 + 2 * across + 0.5 * along,
    )
    thickness = np.column_stack([truth["shallow_depth"], truth["depth"] - truth["shallow_depth"], 0 * across])
    batch = ModelBatch(thickness, TWO_INTERFACES.vp, TWO_INTERFACES.vs, TWO_INTERFACES.density)

    def first_peak(low, high):
        frequencies = np.geomspace(low, high, 1500)
        curves = np.abs(ellipticity(batch, frequencies))
        peaks = (curves[:, 1:-1] > np.maximum(curves[:, :-2], curves[:, 2:])) & (curves[:, 1:-1] > 2)
        return frequencies[1:-1][peaks.argmax(axis=1)]

    frame = truth[["x", "y"]].assign(
        id=[f"B{row}" for row in truth.index], f0=first_peak(0.4, 2.5), f1=first_peak(3.5, 15)
    )
    frame["f0_std"] = 0.04 * frame["f0"]
    return select_stations(stations_from(Table.from_frame(frame), TableSettings(crs=CRS))), truth
