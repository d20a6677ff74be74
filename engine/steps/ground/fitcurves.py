"""The stations' H/V curves, fitted from the ground model and offered back to it as profiles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

from ...core.dependencies import require
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.tasks import map_tasks
from ...core.wording import count, listing
from ...formats.models import model_frame
from ...ground.model import LayeredModel, ModelBatch
from ...inversion.observations import curve_target
from ...inversion.settings import InversionSettings
from ...inversion.targets import Target
from ...layers.ground_places import station_places
from ...noise.curve import Curve
from ...site.curve_fit import CurvePrior, fit_curve
from .groundmodel import Town

# As many profiles as a ground model takes.
_MAX_STATIONS = 300
# Above 1, since a fit need not follow the curve's level and relief exactly.
_WORST_MISFIT = 1.5
_TARGET = InversionSettings(hv_targets="diffuse", samples=50)
_LABELS = {"reached": True, "inferred": True, "assumed": ("vp", "density")}


def fit_curves(
    town: Town, curves: Mapping[str, Curve], *, progress: Progress, executor: Executor | None = None
) -> list[LayeredModel]:
    """A profile for each used station whose curve the diffuse field explains.

    A station that stands on a measured profile is not fitted.
    """
    require("numba")
    model, stations = town.model, town.stations
    places, on_profile = station_places(model, stations, progress)
    depths = (stations[name].to_numpy(dtype=float) for name in ("depth", "depth_p05", "depth_p95"))
    places = places._replace(**dict(zip(("depth", "lower", "upper"), depths)))
    names = stations["id"].tolist()
    usable = (places.f0 > 0) & (places.depth > 0) & np.isfinite(places.xy[:, 0]) & (on_profile < 0)
    rows = np.flatnonzero(usable & [name in curves for name in names])
    if not len(rows):
        raise InputError(
            "The H/V curves are to be fitted, but no usable station without a profile has one. Give "
            "recordings or curves with the stations' ids, or turn fit_curves off."
        )
    if len(rows) > _MAX_STATIONS:
        progress.info(
            f"{_MAX_STATIONS} of the {len(rows):,} curves are fitted, spread evenly over the survey."
        )
        rows = rows[_spread_out(places.xy[rows], _MAX_STATIONS)]
    progress.info(f"Fitting {count(len(rows), 'H/V curve')} with the diffuse-field theory.")
    tasks, poor = {}, []
    for row in rows:
        progress.check()
        try:
            target = curve_target(curves[names[row]], float(places.f0[row]), _TARGET)
        except InputError:
            poor.append(f"{names[row]} (too few points)")
        else:
            tasks[row] = CurvePrior.at(model, places.take(slice(row, row + 1))), target
    fitted = []
    for row, (column, misfit) in zip(tasks, map_tasks(_fit, list(tasks.values()), executor, progress)):
        if misfit > _WORST_MISFIT:
            poor.append(f"{names[row]} (misfit {misfit:.1f})")
            continue
        place = {"name": names[row], "position": tuple(places.xy[row].tolist()), "crs": model.crs}
        fitted.append(column.model(0, **place, misfit=misfit, **_LABELS))
    if poor:
        progress.warn(
            f"No column explains the H/V curve of {listing(poor, 'station')}, so only f0 is used there. "
            "Wind, industrial peaks or ground that is not flat-layered can cause this."
        )
    return fitted


def _fit(task: tuple[CurvePrior, Target]) -> tuple[ModelBatch, float]:
    return fit_curve(*task)


def _spread_out(xy: np.ndarray, wanted: int) -> list[int]:
    """Rows that are each as far as can be from those before."""
    rows, distance = [0], np.hypot(*(xy - xy[0]).T)
    while len(rows) < wanted:
        distance[rows[-1]] = -1
        rows.append(int(np.argmax(distance)))
        distance = np.minimum(distance, np.hypot(*(xy - xy[rows[-1]]).T))
    return sorted(rows)


def fitted_layer(models: Sequence[LayeredModel]) -> GeoDataFrame:
    """The profiles as a table that can be read back, without Vp and density, which were not measured."""
    places = np.repeat(np.array([model.position for model in models]), [len(m.vs) for m in models], axis=0)
    frame = model_frame(models).drop(columns=["vp", "density", "q"])
    return GeoDataFrame(frame, geometry=points_from_xy(*places.T), crs=models[0].crs)
