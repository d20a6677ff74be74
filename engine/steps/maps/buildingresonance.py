"""How near each building's own frequency is to the resonance of the ground beneath it."""

from __future__ import annotations

import numpy as np
from geopandas import GeoDataFrame

from ...catalogue.fields import BUILDINGS
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import count, listing
from ...depth.laws import positive
from ...formats.buildings import BuildingFields
from ...formats.positions import coordinates
from ...formats.tables import Table
from ...formats.tables.account import ColumnReading
from ...layers.fields import add_fields, without_fields
from ...layers.sampling import expect_quantity, values_at
from ...mapping.grid import Raster
from ...zones.buildings import (
    EUROCODE_HEIGHT_LIMIT,
    ON_ROCK,
    detuning,
    law_periods,
    resonance_classes,
    structure_of,
)
from ...zones.buildings_settings import BuildingSettings


def check_buildings(
    buildings: GeoDataFrame, fields: BuildingFields, settings: BuildingSettings
) -> dict[str, ColumnReading]:
    """Refuse, before any long work, a layer from which no period can be had. Returns how it is read."""
    table = fields.table(without_fields(buildings, BUILDINGS))
    _periods(table, fields, settings, Progress(on_warning=lambda _: None, on_info=lambda _: None))
    return table.readings


class OffTheMap(InputError):
    """No building has a ground frequency."""


def building_resonance(
    buildings: GeoDataFrame,
    frequency: Raster,
    settings: BuildingSettings | None = None,
    *,
    fields: BuildingFields | None = None,
    lower: Raster | None = None,
    upper: Raster | None = None,
    depth: Raster | None = None,
    deepest: Raster | None = None,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """A copy with each building's period and resonance. `lower` and `upper` bound the ground's frequency.

    Where `depth` puts a building on rock, the frequency map is only its neighbours', and resonance is low.
    Its worst case is unknown if `deepest`, the upper bound of depth, allows sediments.
    """
    settings, fields, progress = (
        settings or BuildingSettings(),
        fields or BuildingFields(),
        progress or Progress(),
    )
    for raster in (frequency, lower, upper):
        expect_quantity(raster, ("f0", "f1"), "the ground's frequency")
    if (lower is None) != (upper is None):
        raise InputError("Only one bound of the ground's frequency is given. Give both, or neither.")
    buildings = without_fields(buildings, BUILDINGS)
    period, source, extrapolated = _periods(fields.table(buildings), fields, settings, progress)
    progress.update(0.4)
    easting, northing = coordinates(buildings)
    ground, low, high = (
        positive(values_at(raster, easting, northing, buildings.crs.to_wkt()))
        for raster in (frequency, lower, upper)
    )
    on_rock = values_at(depth, easting, northing, buildings.crs.to_wkt()) < ON_ROCK
    if np.isnan(ground).all() and not on_rock.any():
        raise OffTheMap("No building lies on the frequency map. Check that both have the right CRS.")

    own, ground = 1 / period, np.where(on_rock, np.nan, ground)
    apart = detuning(own, ground)
    likely, worst = (
        resonance_classes(np.where(on_rock, np.inf, percent), settings)
        for percent in (apart, detuning(own, np.minimum(low, high), np.maximum(low, high)))
    )
    worst[on_rock & (values_at(deepest, easting, northing, buildings.crs.to_wkt()) >= ON_ROCK)] = "unknown"
    results = {
        "building_period": period,
        "building_f": own,
        "period_source": source,
        "period_extrapolated": extrapolated,
        "ground_f0": ground,
        "frequency_ratio": own / ground,
        "detuning": apart,
        "resonance": likely,
        "resonance_worst": None if lower is None else worst,
    }
    result = add_fields(buildings, results, progress)
    if missing := int((np.isnan(period) & ~on_rock).sum()):
        progress.warn(
            f"Resonance is unknown for {count(missing, 'building')} with no height, storeys or period."
        )
    if outside := int((np.isnan(ground) & ~on_rock).sum()):
        progress.warn(f"Resonance is unknown for {count(outside, 'building')} outside the frequency map.")
    if extrapolated.any():
        progress.warn(
            f"The Eurocode 8 formula applies up to {EUROCODE_HEIGHT_LIMIT:g} m, and is extrapolated for "
            f"{count(int(extrapolated.sum()), 'taller building')}."
        )
    progress.update(1.0)
    return result


def _periods(
    table: Table, fields: BuildingFields, settings: BuildingSettings, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each building's period, what it was found from, and whether the law was stretched for it."""
    given, height, storeys = fields.sizes(table, progress)
    from_height = np.isnan(storeys) if settings.period_law == "storeys" else np.isfinite(height)
    height = np.where(from_height, height, storeys * settings.storey_height)
    storeys = np.where(from_height, np.maximum(np.round(height / settings.storey_height), 1), storeys)
    by_law = law_periods(height, storeys, _structures(table, fields.structure, settings, progress), settings)
    period = np.where(np.isfinite(given), given, by_law)
    source = np.select([np.isfinite(given), from_height], ["period", "height"], "storeys").astype(object)
    source[np.isnan(period)] = None
    return period, source, np.isnan(given) & (height > EUROCODE_HEIGHT_LIMIT) & (settings.period_law == "ec8")


def _structures(table: Table, field: str | None, settings: BuildingSettings, progress: Progress) -> list[str]:
    texts = table.texts(table.require(field)) if field else [""] * len(table)
    kinds = {text: structure_of(text) for text in set(texts)}
    if field and settings.period_law != "ec8":
        progress.warn(f"The field {field} is not used: only the period law ec8 depends on the structure.")
    elif unknown := sorted(text for text, kind in kinds.items() if text and kind is None):
        progress.warn(
            f"The structures {listing(unknown)} are not known, and count as {settings.structure}. "
            "Write concrete_frame, steel_frame or other."
        )
    return [kinds[text] or settings.structure for text in texts]
