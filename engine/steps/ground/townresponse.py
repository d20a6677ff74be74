"""The earthquake response of a whole ground model: at its stations, and as rasters."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from geopandas import GeoDataFrame

from ...catalogue.products import BOUNDS, FLAGGED_SHARE
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ...ground.model import LayeredModel
from ...ground.response.settings import ITALIAN_BANDS, ResponseSettings, band_name
from ...layers.fields import add_fields
from ...layers.ground_layout import GroundLayout
from ...layers.ground_places import cell_places
from ...mapping.grid import Raster
from ...site.assumptions import model_note
from ...site.model import GroundModel, Places
from ...site.shaking import Shaken, Shaker, with_soil
from .shaking import Shaking
from .siteresponse import SiteResponseResult, siteresponse
from .values import raster_tags, station_columns, with_depth

# The depths of the example columns, as quantiles of the town's.
_EXAMPLES = (0.1, 0.5, 0.9)


@dataclass(frozen=True, eq=False)
class TownResponse:
    #: The stations with their factors and PGA; None if none were given.
    stations: GeoDataFrame | None
    rasters: dict[str, Raster]
    #: The whole response of a shallow, a typical and a deep column.
    examples: SiteResponseResult
    #: The share of the mapped area, or else of the stations, at which the results are not credible.
    flagged: float


class Spectra(NamedTuple):
    """In g. `surface` holds the log-mean and its bounds: (3, periods, places)."""

    periods: np.ndarray
    rock: np.ndarray
    surface: np.ndarray
    flagged: np.ndarray


def check_for_town(settings: ResponseSettings) -> None:
    if settings.input_location != "outcrop":
        raise InputError(
            "A borehole record belongs to one column, and cannot shake a whole ground model. Set "
            "input_location to outcrop, or give that column as the velocity model."
        )


def spectra_at(
    model: GroundModel,
    places: Places,
    shaking: Shaking,
    settings: ResponseSettings,
    *,
    progress: Progress,
    executor: Executor | None = None,
) -> Spectra:
    """The surface spectrum of a few places, each solved by itself."""
    count, shaker = (
        len(places.depth),
        Shaker(model, shaking.motions, settings, executor, shaking.periods.tolist()),
    )
    found = shaker.at(places, progress, count, count)
    return Spectra(
        shaking.periods,
        shaking.mean,
        found.values[:, len(settings.bands) + 1 :],
        found.flagged > FLAGGED_SHARE,
    )


def layered_models(model: GroundModel, places: Places, names: list[str]) -> list[LayeredModel]:
    """The best columns of these places, with the soil properties that the profiles gave."""
    batch, soil = with_soil(model, model.columns(places))
    models = []
    for row, (name, position) in enumerate(zip(names, places.xy.tolist())):
        kept = np.append(batch.thickness[row, :-1] > 0, True)
        own = {
            "plasticity": soil.plasticity[row, kept],
            "ocr": soil.ocr[row, kept],
            "water_table": model.materials.water_table,
        }
        models.append(batch.model(row, name=str(name), position=tuple(position), crs=model.crs, **own))
    return models


def station_models(model: GroundModel, stations: GeoDataFrame, progress: Progress) -> list[LayeredModel]:
    layout = GroundLayout(progress, model)
    stations = with_depth(stations, layout)
    return [
        column
        for _, rows, _, places, _ in station_columns(stations, layout)
        for column in layered_models(model, places, stations["id"].iloc[rows].tolist())
    ]


def town_response(
    model: GroundModel,
    stations: GeoDataFrame | None,
    shaking: Shaking,
    settings: ResponseSettings,
    *,
    progress: Progress,
    executor: Executor | None = None,
) -> TownResponse:
    """FA and PGA with their 90% bounds, in every cell of the model's maps and at stations with a depth."""
    check_for_town(settings)
    layout, parts, rows = GroundLayout(progress, model), [], np.zeros(0, dtype=int)
    if stations is not None:
        ((_, rows, _, at_stations, _),) = station_columns(stations, layout)
        parts.append(at_stations)
    if model.maps:
        cells = np.isfinite(model.maps["depth"].values)
        parts.append(cell_places(model, model.maps, cells))
    if not parts:
        raise InputError("This ground model has no map. Make it from stations at two places or more.")
    places = Places(*(np.concatenate(values) for values in zip(*parts)))
    size = len(places.depth)
    solved, drawn = int(np.clip(size / 150, 400, 3000)), int(np.clip(size / 6000, 12, 120))
    found = Shaker(model, shaking.motions, settings, executor).at(
        places, progress.part(0, 0.97), solved, drawn, len(rows)
    )

    examples = _examples(model, parts[-1], shaking, settings, progress.part(0.97, 1), executor)
    for assumption in examples.assumptions:
        progress.info(assumption)
    flagged = float(np.mean(found.flagged[-len(parts[-1].depth) :] > FLAGGED_SHARE))
    warning = _warning(flagged, "map" if model.maps else "stations", settings)
    rasters = {}
    if model.maps:
        method = settings.response_method.replace("_", "-").capitalize()
        note = f"{method} 1-D response to {shaking.description}. {model_note(model, ('rock_vs',))} {warning}"
        rasters = _rasters(model.maps["depth"], cells, found, settings, raster_tags(layout, note.strip()))
    if warning:
        progress.warn(warning)
    if stations is not None:
        stations = _with_fields(stations, rows, found, settings, progress)
    return TownResponse(stations, rasters, examples, flagged)


def _names(settings: ResponseSettings) -> list[str]:
    return [*map(band_name, settings.bands), "pga"]


def _warning(flagged: float, where: str, settings: ResponseSettings) -> str:
    share = "Under 1%" if flagged < 0.01 else f"{flagged:.0%}"
    return bool(flagged) * (
        f"{share} of the {where} is flagged: there, the strain passes {settings.maximum_strain:g}% or the "
        "iteration did not converge, so FA and PGA are not credible and a nonlinear analysis is needed."
    )


def _examples(
    model: GroundModel,
    places: Places,
    shaking: Shaking,
    settings: ResponseSettings,
    progress: Progress,
    executor: Executor | None,
) -> SiteResponseResult:
    order = np.argsort(places.depth)
    order = order[min(np.searchsorted(places.depth[order], 1.0), len(order) - 1) :]
    chosen = places.take(order[np.unique((np.array(_EXAMPLES) * len(order)).astype(int))])
    names = [f"Bedrock at {depth:.3g} m" for depth in chosen.depth]
    # The town's own warning covers these columns.
    quiet = replace(progress, on_info=lambda message: None, on_warning=lambda message: None, warnings=[])
    return siteresponse(
        layered_models(model, chosen, names), shaking, settings, progress=quiet, executor=executor
    )


def _rasters(
    depth: Raster, cells: np.ndarray, found: Shaken, settings: ResponseSettings, tags: dict[str, str]
) -> dict[str, Raster]:
    def raster(values: np.ndarray, quantity: str, unit: str = "", **more: str) -> Raster:
        mapped = np.full(cells.shape, np.nan, dtype=np.float32)
        mapped[cells] = values[-int(cells.sum()) :]
        return depth.with_values(mapped, quantity, unit, **tags, **more)

    rasters = {"response_warning": raster(found.flagged, "response_warning")}
    for bound, ending in enumerate(BOUNDS):
        rasters[f"pga{ending}"] = raster(found.values[bound, -1], f"pga{ending}", "g")
        for index, band in enumerate(settings.bands):
            name, values = band_name(band) + ending, found.values[bound, index]
            own = band in ITALIAN_BANDS
            rasters[name] = (
                raster(values, name)
                if own
                else raster(values, f"fa{ending}", band=f"{band[0]:g}–{band[1]:g} s")
            )
    return rasters


def _with_fields(
    stations: GeoDataFrame, rows: np.ndarray, found: Shaken, settings: ResponseSettings, progress: Progress
) -> GeoDataFrame:
    def column(values: np.ndarray) -> np.ndarray:
        whole = np.full(len(stations), np.nan)
        whole[rows] = values[: len(rows)]
        return whole

    fields = {
        name + ending: column(found.values[bound, index])
        for index, name in enumerate(_names(settings))
        for bound, ending in enumerate(BOUNDS)
    }
    fields["peak_strain"], flagged = column(found.peak_strain), column(found.flagged) > FLAGGED_SHARE
    words = f"strain above {settings.maximum_strain:g}% or not converged"
    fields["response_flag"] = np.where(flagged, words, np.array(None))
    if flagged.any():
        progress.warn(
            f"The earthquake response is flagged at {listing(stations['id'][flagged], 'station')}: {words}."
        )
    return add_fields(stations, fields, progress)
