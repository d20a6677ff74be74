"""Models per second beside evodcinv, on the same problem and one core, with the misfit that each reaches.

Both get the same bounds, data and number of models to search. Our time is that of the whole inversion,
with refinement and ensemble, over all the models it computed. evodcinv judges both final models with its
own misfit function. A ratio counts only if our misfit is equal or lower, and is 0 otherwise.

`inversion_time` compares the time to a result instead: evodcinv's until it finds its final best model, and
ours for whole inversions of 400, 800, ... models until one is as good, the failed ones included.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from microzone.engine.arrays.curve import DispersionCurve
from microzone.engine.core.progress import Progress
from microzone.engine.ground import surface_waves
from microzone.engine.ground.model import LayeredModel, vp_from_poisson
from microzone.engine.inversion.bounds import Bounds, LayerBounds
from microzone.engine.inversion.settings import InversionSettings
from microzone.engine.noise.curve import Curve
from microzone.engine.steps.surface_waves.invert import invert

MODELS, PEER_POPULATION, SEEDS = 5000, 50, (0, 1, 2)
DENSITY, POISSON = 2000.0, (0.2, 0.45)
VS = np.array([160.0, 260, 380, 520, 1400])
TRUTH = LayeredModel([3, 8, 18, 35, 0], vp_from_poisson(VS, 0.33), VS, DENSITY)
THICKNESS_BOUNDS = ((1, 8), (2, 20), (5, 40), (10, 80))
VS_BOUNDS = ((80, 400), (100, 600), (150, 800), (200, 1000), (800, 2500))
VELOCITY_ERROR, RATIO_ERROR = 0.02, 0.1
FLANK = (3.1, 4.2, 12)
QUIET = Progress(on_info=lambda message: None, on_warning=lambda message: None)


def synthetic_data() -> tuple[DispersionCurve, Curve]:
    random = np.random.default_rng(0)
    frequency = np.geomspace(3, 50, 30)
    velocity = surface_waves.phase_velocity(TRUTH, frequency)[0] * random.normal(1, VELOCITY_ERROR, 30)
    flank = np.geomspace(*FLANK)
    ratio = np.abs(surface_waves.ellipticity(TRUTH, flank)) * random.lognormal(0, RATIO_ERROR, len(flank))
    return (
        DispersionCurve.of(frequency, velocity, VELOCITY_ERROR * velocity),
        Curve(flank, ratio, np.full(len(flank), RATIO_ERROR), f0=FLANK[0]),
    )


def ours(dispersion: DispersionCurve, hv: Curve | None, seed: int, models: int) -> tuple[float, LayeredModel]:
    """Models per second, and the best model."""
    layers = tuple(
        LayerBounds(vs, thickness, poisson=POISSON, density=(DENSITY, DENSITY), increasing=False)
        for vs, thickness in zip(VS_BOUNDS, (*THICKNESS_BOUNDS, None))
    )
    # evodcinv has no target for the peak, and its best model is the one of lowest misfit.
    settings = InversionSettings(
        models=models,
        seed=seed,
        peak_weight=0,
        centring=0,
        hv_error=1.01,
        hv_min_frequency=FLANK[0],
        hv_max_frequency=FLANK[1],
    )
    start = time.process_time()
    result = invert(dispersion, Bounds(layers), hv, settings, progress=QUIET)
    return result.tried / (time.process_time() - start), result.best


class Peer:
    """evodcinv with its default optimiser and root step, in its units: km, km/s, g/cm³ and periods."""

    def __init__(self, dispersion: DispersionCurve, hv: Curve | None) -> None:
        # evodcinv was written for numpy 1. These two names are all that it misses in later versions.
        for old, new in (("Inf", np.inf), ("row_stack", np.vstack)):
            if old not in vars(np):
                setattr(np, old, new)
        import evodcinv

        evodcinv._progress.ProgressBar.file = None  # silent

        self._evodcinv, self._hv = evodcinv, hv
        velocity, std = dispersion.velocity[::-1] / 1000, dispersion.std[::-1] / 1000
        period = 1 / dispersion.frequency[::-1]
        self._curves = [evodcinv.Curve(period, velocity, weight=2.0, uncertainties=std)]
        if hv is not None:
            ratio = hv.hv[::-1]
            flank = evodcinv.Curve(1 / hv.frequency[::-1], ratio, type="ellipticity", uncertainties=ratio)
            self._curves.append(flank)

    def _rms(self, errors: np.ndarray) -> float:
        """Ellipticity, told by its number of points, is compared in logarithms as ours is."""
        if self._hv is not None and len(errors) == len(self._hv.hv):
            errors = np.log1p(errors) / RATIO_ERROR
        return float(np.sqrt(errors @ errors / len(errors)))

    def _earth(self, seed: int, models: int) -> Any:
        earth = self._evodcinv.EarthModel()
        for thickness, vs in zip((*THICKNESS_BOUNDS, (1, 1)), VS_BOUNDS):
            earth.add(self._evodcinv.Layer(np.divide(thickness, 1000), np.divide(vs, 1000), POISSON))
        options = {
            "popsize": PEER_POPULATION,
            "maxiter": models // PEER_POPULATION,
            "workers": 1,
            "seed": seed,
        }
        earth.configure(misfit=self._rms, density=lambda vp: DENSITY / 1000, optimizer_args=options)
        return earth

    def invert(self, seed: int, models: int) -> tuple[float, float]:
        """Models per second, and the lowest misfit."""
        earth, start = self._earth(seed, models), time.process_time()
        result = earth.invert(self._curves)
        return len(result.misfits) / (time.process_time() - start), float(result.misfit)

    def time_to_best(self, seed: int, models: int) -> tuple[float, float]:
        """The seconds until the best model was found, and its misfit."""
        earth, start = self._earth(seed, models), time.process_time()
        misfits = earth.invert(self._curves).misfits
        share = (np.argmin(misfits) + 1) / len(misfits)
        return float(share * (time.process_time() - start)), float(misfits.min())

    def misfit(self, model: LayeredModel) -> float:
        point = np.concatenate([model.thickness[:-1] / 1000, model.vs / 1000, model.poisson])
        return float(self._earth(0, MODELS)._misfit_function(point, self._curves))


def compare(name: str, dispersion: DispersionCurve, hv: Curve | None) -> float:
    peer = Peer(dispersion, hv)
    peer.invert(0, 2 * PEER_POPULATION), ours(dispersion, hv, 0, 400)  # both compile on first use
    rows = []
    for seed in SEEDS:
        rate, best = ours(dispersion, hv, seed, MODELS)
        rows.append((rate, peer.misfit(best), *peer.invert(seed, MODELS)))
        text = "ours {:7,.0f} models/s, misfit {:.4f}; evodcinv {:5,.0f} models/s, misfit {:.4f}"
        print(f"{name}, seed {seed}: {text.format(*rows[-1])}", flush=True)
    rate, misfit, peer_rate, peer_misfit = np.median(rows, axis=0)
    print(
        f"{name}: {rate / peer_rate:.1f} times the rate, at a median misfit of {misfit:.4f} to "
        f"{peer_misfit:.4f}"
    )
    return float(rate / peer_rate) if misfit <= peer_misfit else 0.0


def time_to_misfit(dispersion: DispersionCurve) -> float:
    peer, rows = Peer(dispersion, None), []
    for seed in SEEDS:
        peer_time, target = peer.time_to_best(seed, MODELS)
        spent, models, misfit = 0.0, 200, np.inf
        while misfit > target and models < 100 * MODELS:
            models, start = 2 * models, time.process_time()
            best = ours(dispersion, None, seed, models)[1]
            spent, misfit = spent + time.process_time() - start, peer.misfit(best)
        rows.append(peer_time / spent if misfit <= target else 0.0)
        print(
            f"inversion_time, seed {seed}: evodcinv {target:.4f} in {peer_time:.2f} s; ours {misfit:.4f} in "
            f"{spent:.3f} s, with {models:,} models"
        )
    return float(np.median(rows))


def run() -> dict[str, float]:
    dispersion, hv = synthetic_data()
    return {
        "inversion": compare("inversion", dispersion, None),
        "inversion_time": time_to_misfit(dispersion),
        "joint_inversion": compare("joint_inversion", dispersion, hv),
    }


if __name__ == "__main__":
    print(run())
