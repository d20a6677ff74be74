"""The main job's maps against the truth of synthetic towns and of real logs."""

from unittest.mock import patch

import geopandas as gpd
import numpy as np
import pandas as pd

from microzone import api
from microzone.engine.formats.ground_model import read_ground_model
from microzone.engine.layers.ground_places import cell_places
from microzone.engine.steps.ground.shaking import input_motions
from microzone.engine.steps.ground.siteresponse import siteresponse
from microzone.engine.steps.ground.townresponse import layered_models

from .studies import values_at, values_of
from .towns import CRS, ORIGIN, SIZE, Town

QUANTITIES = ("depth", "amplification", "vs30")


def run_quietly(out, **options):
    """Without the report, which takes longer than the maps. Returns the warnings."""
    progress = api.Progress(on_info=lambda message: None, on_warning=lambda message: None)
    with patch("microzone.engine.workflow.study_report", return_value=""):
        api.run(out=out, maps=False, progress=progress, **options)
    return progress.warnings


def _scores(name, truth, estimate, lower, upper):
    return {
        f"{name}_error": np.abs(estimate / truth - 1),
        f"{name}_inside": (lower <= truth * (1 + 1e-6)) & (truth <= upper * (1 + 1e-6)),
        f"{name}_width": (upper - lower) / (2 * estimate),
    }


def score_town(kind, seed, folder, with_profiles, cell_size=60, more=lambda town, files: {}):
    """A row for each of 300 cells. `more` gives further options of the run."""
    town = Town(kind, seed)
    files = town.write(folder)
    if not with_profiles:
        del files["profiles"]
    out = folder / f"with_{with_profiles}"
    warnings = run_quietly(out, **files, **more(town, files), crs=CRS, cell_size=cell_size)
    xy = ORIGIN + np.random.default_rng(seed).uniform(0.04, 0.96, (300, 2)) * SIZE
    xy = (xy // cell_size + 0.5) * cell_size
    truth, scores = town.columns(xy - ORIGIN).truth(), {}
    for name in QUANTITIES:
        mapped = (values_at(out / f"{name}{ending}.tif", *xy.T) for ending in ("", "_p05", "_p95"))
        scores |= _scores(name, truth[name], *mapped)
    scores["class_right"] = values_at(out / "site_class.tif", *xy.T) == truth["site_class"]
    scores["class_probability"] = values_at(out / "class_probability.tif", *xy.T)
    scores["lateral_warning"] = any("than on the other side" in warning for warning in warnings)
    return pd.DataFrame(scores).assign(kind=kind, profiles=with_profiles).dropna()


def summary(scores, by):
    """Medians of errors and widths, and means of the rest."""
    how = {
        name: "median" if name.endswith(("_error", "_width")) else "mean"
        for name in scores
        if name not in ("kind", "profiles")
    }
    return scores.groupby(by).agg(how)


def score_bay_area(shared, folder, cut=None):
    """Vs30 at each real log from its f0 and depth; with `cut`, also from the log down to that depth."""
    sites = pd.read_csv(shared / "tables/bay_area/sites.csv")
    folder.mkdir(parents=True, exist_ok=True)
    sites[["id", "x", "y", "f0"]].to_csv(folder / "stations.csv", index=False)
    sites[["id", "x", "y", "depth"]].to_csv(folder / "boreholes.csv", index=False)
    files = {name: folder / f"{name}.csv" for name in ("stations", "boreholes")}
    if cut:
        logs = pd.read_csv(shared / "tables/bay_area/profiles.csv")
        top = logs.groupby("model")["thickness"].cumsum() - logs["thickness"]
        logs = logs.assign(thickness=np.minimum(logs["thickness"], cut - top))[top < cut]
        last = logs.groupby("model").tail(1)
        logs = pd.concat([logs, last[last["thickness"] > 0].assign(thickness=0.0)]).sort_index(kind="stable")
        logs.to_csv(files.setdefault("profiles", folder / "profiles.csv"), index=False)
    run_quietly(folder / "out", **files, crs="EPSG:32610", cell_size=4000)
    stations = gpd.read_file(folder / "out/survey.gpkg", layer="stations")
    found = (stations[f"vs30{ending}"] for ending in ("", "_p05", "_p95"))
    scores = _scores("vs30", sites["true_vs30"], *found)
    return stations.assign(
        **scores, bias=stations["vs30"] / sites["true_vs30"] - 1, true_depth=sites["depth"]
    )


def response_errors(out, motions, settings, cells=200):
    """The mapped FA and PGA over those of each cell's own column, less 1, at random cells."""
    model = read_ground_model(out / "ground_model.json")
    mapped = np.isfinite(model.maps["depth"].values)
    chosen = np.zeros(mapped.shape, dtype=bool)
    chosen.flat[np.random.default_rng(1).choice(np.flatnonzero(mapped), cells, replace=False)] = True
    columns = layered_models(model, cell_places(model, model.maps, chosen), list(range(cells)))
    direct = siteresponse(columns, input_motions(motions, settings), settings).means
    names = ("fa_0p1_0p5s", "fa_0p4_0p8s", "fa_0p7_1p1s", "pga")
    errors = pd.DataFrame({name: values_of(out / f"{name}.tif")[chosen] / direct[name] - 1 for name in names})
    return errors, direct["flag"].notna(), values_of(out / "response_warning.tif")[chosen] > 0.05
