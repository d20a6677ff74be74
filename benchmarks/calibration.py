"""Leave-one-out error and interval coverage of each way of fitting: the evidence for the default."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from microzone.engine.depth.calibration import Calibration
from microzone.engine.depth.comparison import compare_methods, compare_published
from microzone.engine.depth.fitting import TooFewBoreholes, fit_relation
from microzone.engine.depth.regression import SCHEMES, scheme_of
from microzone.engine.depth.sample import Sample
from microzone.engine.formats.settings import TableSettings
from microzone.engine.steps.depth.calibrate import calibrate
from tests.support.reading import read_boreholes, read_stations

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SURVEYS, STATIONS = 200, 100


def real_samples() -> dict[str, Sample]:
    rhine = TableSettings(crs="EPSG:31466")
    brussels = TableSettings(crs="EPSG:31370", columns="f0=f0_ip; depth=h; f0_std=error")
    stations = read_stations(DATA / "published/rhine_stations.csv", rhine)
    return {
        "Rhine": calibrate(stations, read_boreholes(DATA / "published/rhine_boreholes.csv", rhine)).sample,
        "Brussels": calibrate(None, read_boreholes(DATA / "tables/brussels/boreholes.csv", brussels)).sample,
    }


def synthetic_score(method: str, boreholes: int, wrong_share: float) -> tuple[float, float, int]:
    """Error of ln(depth) at new stations, coverage and refusals, with some boreholes mispicked."""
    generator = np.random.default_rng(0)
    errors, inside, refused = [], [], 0
    for _ in range(SURVEYS):
        size, a, b = boreholes + STATIONS, generator.uniform(55, 150), generator.uniform(-1.7, -1.15)
        f0 = np.exp(generator.uniform(np.log(0.5), np.log(6), size))
        depth = a * f0**b * np.exp(generator.normal(0, 0.12, size))
        error = generator.uniform(0.01, 0.07, size)
        f0 *= np.exp(generator.normal(0, error))
        f0[:boreholes] *= np.where(
            generator.random(boreholes) < wrong_share, generator.choice([0.4, 3], boreholes), 1
        )
        has_borehole = np.arange(size) < boreholes
        try:
            relation = fit_relation(Sample.of(f0, depth, f0 * error).select(has_borehole), scheme_of(method))
        except TooFewBoreholes:
            refused += 1
            continue
        estimate = Calibration(relation, method).estimate(f0, f0 * error)
        errors.append(np.sqrt(np.mean(np.log(estimate.depth / depth)[~has_borehole] ** 2)))
        inside.append(((estimate.lower < depth) & (depth < estimate.upper))[~has_borehole])
    return float(np.mean(errors)), float(np.mean(inside)), refused


def run() -> dict[str, float]:
    """Prints the tables. Nothing here is timed against a peer, so there is no ratio to return."""
    for name, sample in real_samples().items():
        print(f"{name}, each position left out: error (m), of ln depth, in the shallowest quarter; coverage")
        for method, (_, score) in {**compare_methods(sample), **compare_published(sample)}.items():
            print(
                f"  {method:15} {score.rmse:6.1f} {score.log_rmse:6.3f} {score.shallow_log_rmse:6.3f} "
                f"{score.coverage:6.1%}"
            )
    for boreholes, wrong_share in ((6, 0), (12, 0), (30, 0), (12, 0.08)):
        print(
            f"{SURVEYS} synthetic surveys, {boreholes} boreholes, {wrong_share:.0%} mispicked: error; inside"
        )
        for method in SCHEMES:
            print(
                "  {:15} {:6.3f} {:6.1%}  {} refused".format(
                    method, *synthetic_score(method, boreholes, wrong_share)
                )
            )
    return {}


if __name__ == "__main__":
    run()
