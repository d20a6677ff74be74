"""Rayleigh dispersion, ellipticity and diffuse-field H/V beside disba at its default step, on one core."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from microzone.engine.ground.model import LayeredModel, ModelBatch, vp_from_poisson
from microzone.engine.ground.surface_waves import diffuse_hv, ellipticity, phase_velocity

VARIANTS = 50
FREQUENCIES = 30
_FIRST_USE = """
import time
from microzone.engine.ground.model import LayeredModel
from microzone.engine.ground.surface_waves import ellipticity
start = time.process_time()
ellipticity(LayeredModel([25, 0], [500, 2000], [200, 1000], 2000), [2.5])
print(time.process_time() - start)
"""


def _gradient(layers: int, depth: float, bedrock: float) -> LayeredModel:
    edges = depth * np.linspace(0, 1, layers + 1) ** 1.5
    vs = np.append(170 * (1 + (edges[1:] + edges[:-1]) / 2) ** 0.27, bedrock)
    return LayeredModel(np.append(np.diff(edges), 0), vp_from_poisson(vs, 0.35), vs, 2000)


#: Each kind of ground, with a band that spans its resonance and its dispersion.
SITES = {
    "Adly et al. 2017, Table 1": (
        LayeredModel(
            [2, 10, 25, 50, 100, 0],
            [350, 630, 680, 720, 760, 3900],
            [200, 400, 460, 500, 550, 2400],
            [1900] * 5 + [2500],
        ),
        (0.5, 50),
    ),
    "one layer on rock": (LayeredModel([25, 0], [500, 2000], [200, 1000], [1900, 2500]), (1, 50)),
    "weak contrast": (LayeredModel([8, 20, 0], [500, 700, 1000], [240, 320, 480], 1900), (1, 50)),
    "buried slow layer": (
        LayeredModel([4, 9, 18, 0], [520, 1450, 1600, 2100], [260, 150, 380, 850], 1900),
        (1, 50),
    ),
    "stiff crust": (
        LayeredModel([2, 18, 0], [700, 1500, 2000], [380, 140, 650], [2000, 1700, 2100]),
        (1, 50),
    ),
    "peat": (LayeredModel([5, 12, 0], [1450, 1500, 1700], [60, 150, 400], [1100, 1700, 2000]), (0.5, 30)),
    "deep basin, 10 layers": (_gradient(10, 500, 2500), (0.2, 20)),
    "gradient, 25 layers": (_gradient(25, 120, 1800), (0.5, 50)),
}
FOUR_LAYERS = {
    "shallow rock": LayeredModel([8, 16, 28, 0], [400, 600, 900, 2000], [200, 300, 450, 1000], 2000),
    "deep basin": _gradient(3, 300, 2500),
    "buried slow layer": SITES["buried slow layer"][0],
}


def variants(model: LayeredModel, generator: np.random.Generator) -> ModelBatch:
    """The model itself, then others with each thickness and velocity changed by up to 15%."""
    thickness, velocity = generator.uniform(0.85, 1.15, (2, VARIANTS, len(model.vs)))
    thickness[0] = velocity[0] = 1
    return ModelBatch(model.thickness * thickness, model.vp * velocity, model.vs * velocity, model.density)


def best_times(*works: Callable[[], object], repeats: int = 5) -> np.ndarray:
    """The lowest CPU time of each, taken in turns so that a busy machine slows all alike."""
    times = np.empty((repeats + 1, len(works)))
    for turn, column in np.ndindex(times.shape):
        start = time.process_time()
        works[column]()
        times[turn, column] = time.process_time() - start
    return times[1:].min(axis=0)


def compare(quantity: str, batch: ModelBatch, frequencies: np.ndarray) -> tuple[np.ndarray, float]:
    """Seconds for disba, for one batch and for a call a model; and the share of values that agree to 0.1%."""
    import disba

    ours = phase_velocity if quantity == "dispersion" else ellipticity
    solver = disba.PhaseDispersion if quantity == "dispersion" else disba.Ellipticity
    periods = np.ascontiguousarray(1 / frequencies[::-1])
    models = [batch.model(row) for row in range(len(batch))]
    in_km = [
        [values / 1000 for values in (model.thickness, model.vp, model.vs, model.density)] for model in models
    ]
    theirs = np.full((len(batch), len(periods)), np.nan)

    def peer() -> None:
        for row, layers in enumerate(in_km):
            try:
                values = solver(*layers)(periods)[1]
            except disba.DispersionError:
                continue
            theirs[row, : len(values)] = values

    times = best_times(
        peer, lambda: ours(batch, frequencies), lambda: [ours(model, frequencies) for model in models]
    )
    scale = 1000 if quantity == "dispersion" else 1
    ratio = scale * theirs[:, ::-1] / ours(batch, frequencies).reshape(theirs.shape)
    return times, float(np.mean(np.abs(np.abs(ratio) - 1) < 1e-3))


def diffuse() -> float:
    """Ten of disba's ellipticity curves over one diffuse-field curve: four layers and 100 frequencies."""
    import disba

    frequencies, ratios = np.geomspace(0.3, 20, 100), []
    periods = np.ascontiguousarray(1 / frequencies[::-1])
    print(f"\ndiffuse: ms a curve\n{'':28}{'disba':>8}{'ours':>8}{'ratio':>8}")
    for name, model in FOUR_LAYERS.items():
        solver = disba.Ellipticity(*(v / 1000 for v in (model.thickness, model.vp, model.vs, model.density)))
        times = best_times(partial(solver, periods), partial(diffuse_hv, model, frequencies), repeats=20)
        ratios.append(10 * times[0] / times[1])
        print(f"{name:28}{1e3 * times[0]:8.2f}{1e3 * times[1]:8.2f}{ratios[-1]:8.1f}")
    return min(ratios)


def first_use() -> list[float]:
    """CPU seconds to the first result in a new process: with an empty cache, then with a filled one."""
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        return [
            float(subprocess.check_output([sys.executable, "-c", _FIRST_USE], env=environment))
            for _ in range(2)
        ]


def run() -> dict[str, float]:
    figures = {}
    for quantity in ("dispersion", "ellipticity"):
        print(f"\n{quantity}: µs a model, {FREQUENCIES} frequencies, {VARIANTS} models of each kind")
        print(f"{'':28}{'disba':>8}{'batch':>8}{'single':>8}{'ratio':>8}{'agree':>8}")
        generator, total = np.random.default_rng(5), np.zeros(3)
        for name, (model, band) in SITES.items():
            times, agreeing = compare(quantity, variants(model, generator), np.geomspace(*band, FREQUENCIES))
            total += times
            each = "".join(f"{1e6 * seconds / VARIANTS:8.0f}" for seconds in times)
            print(f"{name:28}{each}{times[0] / times[1]:8.1f}{agreeing:8.1%}")
        figures[quantity] = total[0] / total[1]
        figures[f"{quantity}_single"] = total[0] / total[2]
    figures["diffuse"] = diffuse()
    compiling, cached = first_use()
    print(f"\nFirst use: {compiling:.1f} s while compiling, {cached:.1f} s from the cache")
    return figures


if __name__ == "__main__":
    for key, figure in run().items():
        print(f"{key}: {figure:.1f}")
