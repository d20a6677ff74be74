"""Predicted against recorded surface motion at KiK-net KMMH14, with nothing tuned.

Run as `python -m benchmarks.kiknet FOLDER`. The folder has the profile KMMH14.csv and, in weak/ and strong/,
NIED's records as miniSEED in g: EW1 from the borehole and EW2 from the surface.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from microzone.engine.formats.motions import read_accelerograms
from microzone.engine.ground.model import ModelBatch
from microzone.engine.ground.response.settings import ResponseSettings
from microzone.engine.ground.response.soil import Soil
from microzone.engine.ground.response.solver import solve

PERIODS = np.arange(10, 111) / 100


def compare(folder: Path, method: str = "equivalent_linear") -> pd.DataFrame:
    """A row for each earthquake, with predicted over recorded PGA and spectral intensity in each band."""
    settings = ResponseSettings(input_location="within", motion_unit="g", response_method=method)
    layers = pd.read_csv(folder / "KMMH14.csv")
    batch = ModelBatch(layers["thickness"], 5000, layers["vs"], layers["density"])
    soil = Soil(layers["plasticity"].to_numpy(float), water_table=layers["water_table"][0])
    rows = []
    for path in sorted(folder.glob("*/*.EW1.MSEED")):
        (borehole,) = read_accelerograms(path, settings)
        (surface,) = read_accelerograms(path.with_name(path.name.replace("EW1", "EW2")), settings)
        run = solve(batch, [borehole], settings, soil, periods=PERIODS.tolist())
        row = {"shaking": path.parent.name, "event": path.name[6:16], "recorded_pga": surface.pga}
        row.update(strain=run.peak_strain[0, 0], credible=run.credible[0, 0], pga=run.pga[0, 0] / surface.pga)
        for low, high in settings.bands:
            inside = (low - 1e-9 < PERIODS) & (high + 1e-9 > PERIODS)
            row[f"{low:g}-{high:g} s"] = run.psa[0, 0, inside].sum() / surface.spectrum(PERIODS[inside]).sum()
        rows.append(row)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    for method in ("equivalent_linear", "linear"):
        table = compare(Path(sys.argv[1]), method)
        means = np.exp(np.log(table.iloc[:, -4:]).groupby(table["shaking"]).mean())
        print(f"\n{method}\n{table.round(4).to_string()}\nLog-means\n{means.round(2)}")
