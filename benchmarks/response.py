"""Equivalent-linear response beside pystrata, on one core, with the same sublayers, curves and tolerance.

Both start from the layers and end with the surface PGA and the amplification factors. Preparing the input
motion is not timed. `python -m benchmarks.response town` times a town's worth of columns instead.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from microzone.engine.ground.model import LayeredModel, ModelBatch
from microzone.engine.ground.response.codes import rock_spectrum
from microzone.engine.ground.response.motions import Accelerogram, Motion, RandomMotion
from microzone.engine.ground.response.settings import GRAVITY, ResponseSettings
from microzone.engine.ground.response.soil import Soil, sublayers
from microzone.engine.ground.response.solver import solve
from microzone.engine.ground.response.synthetic import synthetic_motion

SETTINGS = ResponseSettings(water_table=5, plasticity=15)
LEVELS = (0.01, 0.1, 0.3)
SITES = [
    LayeredModel(thickness, 5000, vs, [1900] * (len(vs) - 1) + [2300])
    for thickness, vs in (
        ([15, 0], [220, 900]),
        ([6, 14, 20, 0], [200, 280, 420, 1100]),
        ([4, 8, 25, 0], [300, 240, 450, 1000]),
        ([10, 20, 30, 40, 0], [250, 350, 480, 600, 1500]),
    )
]
PERIODS = np.arange(10, 111) / 100


def peer_motion(motion: Motion) -> Any:
    import pystrata

    if isinstance(motion, Accelerogram):
        return pystrata.motion.TimeSeriesMotion("", "", motion.step, motion.samples, 2 * len(motion.samples))
    return pystrata.motion.RvtMotion(motion.frequencies, motion.amplitudes, motion.duration, "V75")


def peer_response(model: LayeredModel, motion: Any, rock: np.ndarray) -> np.ndarray:
    """pystrata's surface PGA, three factors and peak strain."""
    import pystrata
    from pystrata.site import DarendeliSoilType, Layer, Profile, SoilType

    class Calculator(pystrata.propagation.EquivalentLinearCalculator):
        def _calc_waves(self, angular_freqs: Any, profile: Any) -> None:
            self.passes = getattr(self, "passes", -1) + 1
            super()._calc_waves(angular_freqs, profile)

    (column,) = sublayers(ModelBatch.of(model), Soil(), SETTINGS)
    strains, weights = np.geomspace(1e-8, 0.1, 200), column.values[2] * GRAVITY / 1000
    soils = [
        DarendeliSoilType(weight, SETTINGS.plasticity, 1, stress / 1000, strains=strains)
        for weight, stress in zip(weights[:-1], column.stress)
    ]
    soils.append(SoilType("rock", weights[-1], None, SETTINGS.bedrock_damping / 100))
    profile = Profile([Layer(*layer) for layer in zip(soils, *column.values[:2])])
    base, top = profile.location(SETTINGS.input_location, index=-1), profile.location("outcrop", index=0)
    calculator = Calculator(SETTINGS.strain_ratio, SETTINGS.response_tolerance, SETTINGS.max_passes, None)
    calculator(motion, profile, base)
    transfer = calculator.calc_accel_tf(base, top)
    surface = motion.calc_osc_accels(1 / PERIODS, 0.05, transfer)

    def area(values: np.ndarray, band: tuple[float, float]) -> float:
        inside = values[(band[0] - 1e-9 < PERIODS) & (band[1] + 1e-9 > PERIODS)]
        return (inside[1:] + inside[:-1]).sum()

    factors = [area(surface, band) / area(rock, band) for band in SETTINGS.bands]
    strain = max(layer.strain_max for layer in profile[:-1])
    return np.array([motion.calc_peak(transfer), *factors, strain, calculator.passes])


def _timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def _compare(name: str, motions: list[Motion]) -> dict[str, float]:
    peers = [peer_motion(motion) for motion in motions]
    rocks = [peer.calc_osc_accels(1 / PERIODS, 0.05) for peer in peers]
    batch, runs = ModelBatch.of(SITES), len(SITES) * len(motions)
    theirs, answers = _timed(
        lambda: np.array([[peer_response(site, *own) for own in zip(peers, rocks)] for site in SITES]), 2
    )
    ours, result = _timed(lambda: solve(batch, motions, SETTINGS), 6)
    singly, _ = _timed(
        lambda: [solve(ModelBatch.of(site), [motion], SETTINGS) for site in SITES for motion in motions], 5
    )
    errors = np.abs(np.dstack([result.pga, result.fa, result.peak_strain]) / answers[..., :5] - 1)
    print(
        f"{name}: per run, pystrata {1000 * theirs / runs:.0f} ms in {answers[..., 5].mean():.1f} passes; "
        f"ours {1000 * ours / runs:.2f} ms in {result.passes.mean():.1f}, or {1000 * singly / runs:.2f} ms "
        f"with one column to a call. Largest differences: PGA {errors[..., 0].max():.2%}, FA "
        f"{errors[..., 1:4].max():.2%}, strain {errors[..., 4].max():.2%}."
    )
    if errors[..., :4].max() > 0.02 or not result.converged.all():
        raise SystemExit("The answers differ, so the times cannot be compared.")
    return {name: theirs / ours, f"{name}_one_column": theirs / singly}


def run() -> dict[str, float]:
    import pystrata

    # pystrata's change per pass is signed, so it may stop early. Equal convergence counts both directions.
    signed = pystrata.site.IterativeValue.relative_error.fget
    pystrata.site.IterativeValue.relative_error = property(lambda value: abs(signed(value)))
    spectra = [rock_spectrum(SETTINGS, level) for level in LEVELS]
    record = synthetic_motion(spectra[0], seed=1)
    return {
        **_compare("response", [record.scaled(level) for level in LEVELS]),
        **_compare("response_rvt", [RandomMotion.matching("rvt", spectrum, 10) for spectrum in spectra]),
    }


def town(columns: int = 60) -> None:
    """Columns of 25 layers from 5 to 1000 m deep, under seven synthetic records and by RVT, at 0.2 g."""
    edges = np.geomspace(5, 1000, columns)[:, None] * np.linspace(0, 1, 26) ** 1.5
    vs = np.column_stack([170 * (1 + (edges[:, 1:] + edges[:, :-1]) / 2) ** 0.25, np.full(columns, 1500)])
    batch = ModelBatch(np.column_stack([np.diff(edges), np.zeros(columns)]), 5000, vs, 2000)
    target = rock_spectrum(SETTINGS, 0.2)
    sets = {
        "seven accelerograms": [synthetic_motion(target, seed) for seed in range(7)],
        "random vibration": [RandomMotion.matching("rvt", target, 10)],
    }
    for name, motions in sets.items():
        solve(batch.take([0]), motions, SETTINGS)
        seconds, result = _timed(lambda motions=motions: solve(batch, motions, SETTINGS), 1)
        print(
            f"{name}: {1000 * seconds / columns:.1f} ms a column, {result.passes.mean():.1f} passes on "
            f"average and {result.passes.max()} at most; {(~result.converged).sum()} runs did not converge."
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["town"]:
        town()
    else:
        print(run())
