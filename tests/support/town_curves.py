"""H/V curves for the stations of a synthetic town."""

import numpy as np
import pandas as pd

from microzone.engine.ground.model import ModelBatch
from microzone.engine.ground.surface_waves import diffuse_hv

FREQUENCIES = np.geomspace(0.2, 40, 100)


def town_curves(town, ideal=True):
    """Diffuse-field curves of the true columns, wet below a water table, smoothed, with 7% of scatter.

    Unless they are `ideal`, the town's noise is no diffuse field: ln H/V is scaled by 0.6 to 1.1 for the
    town, and by 20% more or less at each station.
    """
    random, columns = np.random.default_rng(round(town.rock)), town.columns(town.stations)
    size, count = columns.vs.shape
    vs = 1 / (1 / columns.vs).reshape(size, -1, 2).mean(axis=2)
    thickness = np.tile(2 * columns.depth[:, None] / count, count // 2)
    wet = thickness.cumsum(axis=1) > random.uniform(2, 30)
    vp = np.where(wet, np.maximum(1500, 1.9 * vs), 1.9 * vs)
    batch = ModelBatch(
        np.pad(thickness, ((0, 0), (0, 1))),
        np.column_stack([vp, np.maximum(1.8 * columns.rock, 1800)]),
        np.column_stack([vs, columns.rock]),
        np.append(np.full(count // 2, town.densities[0]), town.densities[1]),
    )
    window = np.exp(-0.5 * (np.log(FREQUENCIES[:, None] / FREQUENCIES) / 0.05) ** 2)
    logs = np.log(diffuse_hv(batch, FREQUENCIES) / 2**0.5) @ (window / window.sum(axis=0))
    logs += 0.07 * random.normal(size=logs.shape) @ (window / np.linalg.norm(window, axis=0))
    if not ideal:
        logs *= random.uniform(0.6, 1.1) * random.lognormal(0, 0.2, (size, 1))
    names = np.repeat([f"S{number}" for number in range(size)], len(FREQUENCIES))
    return pd.DataFrame({"id": names, "frequency": np.tile(FREQUENCIES, size), "hv": np.exp(logs).ravel()})


def with_curves(ideal, fitted):
    """For `score_town`: a folder of curves, whose picks are the town's own f0."""

    def options(town, files):
        folder, stations = files["stations"].parent / "curves", pd.read_csv(files["stations"], index_col="id")
        folder.mkdir(exist_ok=True)
        for name, rows in town_curves(town, ideal).groupby("id"):
            rows[["frequency", "hv"]].to_csv(folder / f"{name}.csv", index=False)
        stations.assign(f0_override=stations["f0"]).to_csv(files["stations"])
        return {"recordings": folder, "settings": {"curve_fit": {"fit_curves": fitted}}, "workers": 1}

    return options
