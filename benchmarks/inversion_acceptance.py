"""The inversion against the papers' tests, on more seeds and models than the test suite can afford.

python -m benchmarks.inversion_acceptance [cairo] [malta] [wghs] [recovery] [coverage] [rapolano] [scaling]
python -m benchmarks.inversion_acceptance picture    redraws docs/images/inversion.png
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np

from microzone.engine.core.progress import Progress
from microzone.engine.core.tasks import open_executor
from microzone.engine.formats.dispersion import read_dispersion
from microzone.engine.ground import surface_waves
from microzone.engine.ground.site_class import classify
from microzone.engine.inversion.neighbourhood import Neighbourhood
from microzone.engine.inversion.result import Inversion
from microzone.engine.inversion.settings import InversionSettings
from microzone.engine.inversion.space import ParameterSpace
from microzone.engine.noise.curve import Curve
from microzone.engine.reports.figures import drawing, save_figure
from microzone.engine.reports.inversion_figures import profile_figure
from microzone.engine.steps.surface_waves.invert import invert

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.inversion import (
    CAIRO,
    CAIRO_BOUNDS,
    CAIRO_SETTINGS,
    M7,
    M7_BOUNDS,
    cairo_data,
    curve_of,
    layers,
    random_site,
)
from support.paths import ROOT, SHARED

METHODS, SEEDS = ("neighbourhood", "genetic"), range(5)


def _invert(*data: object, executor: object = None, **settings: object) -> Inversion:
    quiet = Progress(on_info=lambda message: None, on_warning=lambda message: None)
    padded = (*data, None, None)[:3]
    return invert(*padded, InversionSettings(**settings), progress=quiet, executor=executor)


def cairo() -> dict[str, float]:
    """Adly et al. (2017), section 6.2, with their 9,000 models: Vs30 404.7 m/s and bedrock at 187 m."""
    dispersion, flank = cairo_data()
    errors, spans = [], []
    for method in METHODS:
        for seed in SEEDS:
            result = _invert(
                dispersion, CAIRO_BOUNDS, flank, method=method, seed=seed, models=9000, **CAIRO_SETTINGS
            )
            vs30, depth = result.vs30, result.bedrock_depth
            errors.append(100 * abs(vs30.best / 404.7 - 1))
            spans.append(result.fits and depth.minimum < 187 < depth.maximum)
            print(
                f"cairo {method} {seed}: Vs30 {vs30.best:.0f} ({vs30.p05:.0f}-{vs30.p95:.0f}); bedrock "
                f"{depth.best:.0f} m, 90% {depth.p05:.0f}-{depth.p95:.0f}, all "
                f"{depth.minimum:.0f}-{depth.maximum:.0f}"
            )
    return {
        "cairo_worst_vs30_error_percent": max(errors),
        "cairo_share_spanning_187_m": float(np.mean(spans)),
    }


def malta() -> dict[str, float]:
    """Profiles inside the M7 bounds of Panzera et al. (2013), from curves with 2% of noise."""
    space, errors = ParameterSpace(M7_BOUNDS.ordered("auto")), []
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        truth = space.models(space.draw(random, 1)).model(0) if seed else M7
        curve = curve_of(truth, 8, 80)
        curve.velocity[:] *= random.normal(1, 0.02, len(curve))
        for method in METHODS:
            result = _invert(curve, M7_BOUNDS, method=method, seed=seed, models=5000)
            errors.append(100 * abs(result.vs30.best / truth.average_vs() - 1))
            print(f"malta {method} {seed}: Vs30 {result.vs30.best:.0f} of {truth.average_vs():.0f} m/s")
    return {"malta_worst_vs30_error_percent": max(errors)}


def wghs() -> dict[str, float]:
    """The published WGHS curve, with every setting at its default. Needs the reference data."""
    curve, start = read_dispersion(SHARED / "expected/wghs_published_rayleigh.csv"), time.process_time()
    result = _invert(curve)
    worst = float(np.abs(result.problem.residuals(result.ensemble.points[:1])[0]).max())
    print(
        f"wghs: misfit {result.misfit:.2f}, worst point {worst:.2f} σ, Vs30 {result.vs30.best:.0f} "
        f"({result.vs30.p05:.0f}-{result.vs30.p95:.0f}) m/s, {time.process_time() - start:.1f} s of one core"
    )
    return {"wghs_misfit": result.misfit}


def recovery() -> dict[str, float]:
    """Random synthetic profiles, dry or saturated, from curves with 2% of noise and no bounds."""
    random, errors, covered = np.random.default_rng(0), [], []
    for _ in range(16):
        count = random.integers(2, 6)
        depths = np.sort(np.exp(random.uniform(np.log(2), np.log(80), count)))
        vs = random.uniform(100, 300) * np.cumprod([1, *random.uniform(1.1, 1.8, count)])
        poisson = np.where(vs < 500, random.choice([0.25, 0.35, 0.48]), 0.3)
        truth = layers(np.diff(depths, prepend=0), vs, poisson)
        curve = curve_of(truth, truth.average_vs() / 70, 50, error=0.05)
        curve.velocity[:] *= random.normal(1, 0.02, len(curve))
        found = _invert(curve, models=10_000).vs30
        errors.append(100 * abs(found.best / truth.average_vs() - 1))
        covered.append(found.p05 <= truth.average_vs() <= found.p95)
        print(
            f"recovery: Vs30 {found.best:.0f} ({found.p05:.0f}-{found.p95:.0f}) of {truth.average_vs():.0f} "
            "m/s"
        )
    return {
        "recovery_median_vs30_error_percent": float(np.median(errors)),
        "recovery_worst_vs30_error_percent": max(errors),
        "recovery_share_inside_90_percent_range": float(np.mean(covered)),
    }


def coverage() -> dict[str, float]:
    """40 sites whose curves reach 10 to 35 m, half with rock above 30 m, each with and without f0."""
    random, rows = np.random.default_rng(1), {}
    for index in range(40):
        truth, curve, f0 = random_site(random, shallow=index % 2 == 0, gradient=index % 4 > 1)
        for peak in ({}, {"f0": f0, "f0_std": 0.07 * f0}):
            result, vs30 = _invert(curve, models=16_000, **peak), truth.average_vs()
            found = {
                "vs30_inside": result.vs30.p05 <= vs30 <= result.vs30.p95,
                "mean_vs30_error": abs(result.vs30.best / vs30 - 1),
                "class_right": result.site_class == classify(truth),
            }
            if peak:
                found["depth_inside"] = result.bedrock_depth.p05 <= truth.depth <= result.bedrock_depth.p95
            for name, value in found.items():
                kind = ("deep" if index % 2 else "shallow") + ("_with_f0" if peak else "")
                rows.setdefault(f"coverage_{kind}_{name}", []).append(value)
    return {name: float(np.mean(values)) for name, values in rows.items()}


def rapolano() -> dict[str, float]:
    """20 runs of 200 generations of 100 (Del Cos Duthoit 2016), on a synthetic site with derived bounds."""
    dispersion, frequency = curve_of(CAIRO, 4, 30, 20, error=0.05), np.geomspace(0.35, 7, 30)
    hv = Curve(frequency, surface_waves.surface_wave_hv(CAIRO, frequency, 3) / 2**0.5, f0=0.7)
    _invert(dispersion, None, hv, hv_targets="all", models=200, refine=False, centring=0)  # compiles
    figures = {}
    for name, curves, settings in (
        ("dispersion", None, {}),
        ("effective_and_whole_hv", hv, {"effective": True, "hv_targets": "curve"}),
    ):
        wall, processor = time.perf_counter(), time.process_time()
        with open_executor() as executor:
            result = _invert(
                dispersion, None, curves, executor=executor, method="genetic", models=400_000, **settings
            )
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        print(
            f"rapolano {name}: {result.tried:,} models in {wall:.0f} s ({processor:.0f} s of processor "
            f"time), misfit {result.misfit:.3f}"
        )
        figures[f"rapolano_{name}_seconds"] = wall
    return figures


def scaling() -> dict[str, float]:
    """The neighbourhood algorithm's own cost over one run of 400,000 models, with no forward model."""
    space, random = ParameterSpace(CAIRO_BOUNDS.ordered("auto")), np.random.default_rng(0)
    method, marks = Neighbourhood(space, InversionSettings(initial_models=100), 400_000, random), []
    for iteration in range(-10, 4001):
        if iteration >= 0 and iteration % 1000 == 0:
            marks.append(time.process_time())
        points = method.propose(100)
        method.learn(points, np.linalg.norm(space.shares(points) - 0.3, axis=1) + 0.1 * random.random(100))
    costs = np.diff(marks) * 10
    print("scaling: µs a model in each 100,000 models:", *(f"{cost:.1f}" for cost in costs))
    return {"neighbourhood_last_over_first_cost": float(costs[-1] / costs[0])}


def picture() -> None:
    dispersion, flank = cairo_data()
    result = _invert(dispersion, CAIRO_BOUNDS, flank, models=9000, **CAIRO_SETTINGS)
    with drawing():
        save_figure(profile_figure(result), ROOT / "docs/images/inversion.png", dpi=90)


PARTS = {part.__name__: part for part in (cairo, malta, wghs, recovery, coverage, rapolano, scaling)}


def run(names: list[str] | None = None) -> dict[str, float]:
    return {name: value for part in names or PARTS for name, value in PARTS[part]().items()}


if __name__ == "__main__":
    if sys.argv[1:] == ["picture"]:
        picture()
    else:
        for name, value in run(sys.argv[1:]).items():
            print(f"{name:45}{value:10.2f}")
