"""What the map of a raster shows besides its cells. The report's figures and QGIS's sheets both draw it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..catalogue.classes import Classes, classify, format_number
from ..catalogue.fields import INFERRED
from ..catalogue.map_settings import MapSettings, StyleSettings
from ..catalogue.products import product, quantity
from ..catalogue.quantities import Quantity
from ..catalogue.site_codes import CODES
from ..core.wording import typeset
from ..mapping.contours import Area, Contour, areas_above, contour_lines, distance_to_points, overview
from ..mapping.grid import Raster, round_up

#: Finer detail than this many cells across a map cannot be seen in its contours.
CELLS_ACROSS = 1000
MAX_CONTOUR_LEVELS = 100
_METHODS = {
    "kriging": "kriging",
    "idw": "inverse distance weighting",
    "tin": "linear triangles",
    "spline": "a thin-plate spline",
}
_BOUNDS = {"p05": "5th percentile", "p95": "95th percentile"}


@dataclass(frozen=True, eq=False)
class Hatching:
    """Areas to be read with caution. The label says why."""

    label: str
    areas: list[Area]


def raster_quantity(raster: Raster) -> Quantity:
    """The raster's quantity, with the label that its tags call for."""
    measure, tags = quantity(raster.quantity), raster.tags
    label = measure.label
    if measure.name == "value":
        measure, label = replace(measure, unit=raster.unit), tags.get("field", label)
    if measure.name == "probability" and "deeper_than" in tags:
        label = f"Probability of bedrock below {tags['deeper_than']} m"
    if "band" in tags:
        label = label.replace("FA", f"FA, {tags['band']}")
    if tags.get("code") in CODES:
        label = f"{label}, {CODES[tags['code']].name}"
    if measure.name.startswith("amplification") and "spectrum" in tags:
        where = tags["spectrum"].replace("f0", "f₀")
        label = label.replace(
            "amplification", "amplification" + (" " if where.startswith("at") else ", ") + where
        )
    if measure.name.startswith(("vs30", "site_class")) and tags.get("source") == INFERRED:
        label += ", inferred from f₀"
    if tags.get("bound") in _BOUNDS and "percentile" not in label:
        label = f"{label}, {_BOUNDS[tags['bound']]}"
    return replace(measure, label=label)


def method_note(raster: Raster) -> str:
    """What the map shows, and what the raster's tags say of how it was made."""
    measure, tags = raster_quantity(raster), raster.tags
    sentences = [measure.note, typeset(tags.get("note", ""))]
    interpolated = measure.name in ("depth", "value") or product(measure.name).rests_on == "stations"
    if interpolated and tags.get("method") in _METHODS:
        sentences.append(
            f"Interpolated by {_METHODS[tags['method']]} from {tags.get('points', 'the')} points."
        )
        error = float(tags.get("cross_validation_rmse", "nan"))
        if math.isfinite(error):
            amount = f"{format_number(float(f'{error:.2g}'))}\u00a0{measure.unit}".strip()
            sentences.append(f"Cross-validation gives a root-mean-square error of {amount}.")
    if measure.name == "depth":
        sentences.append(relation_note(tags.get("relation", "")))
    return " ".join(filter(None, sentences))


def relation_note(description: str) -> str:
    """A calibration's description as a sentence."""
    return f"Relation: {typeset(description).rstrip('.')}." if description else ""


def raster_classes(
    raster: Raster, settings: StyleSettings | None = None, measured: Sequence[float] = ()
) -> Classes:
    """Given the values `measured` at the stations, the raster is classed as those are on their own map."""
    sample = overview(raster, CELLS_ACROSS).values
    known = sample[np.isfinite(sample)]
    classes = classify(raster.quantity, measured or known[:: known.size // 20_000 + 1].tolist(), settings)
    return replace(classes, quantity=raster_quantity(raster))


def classes_present(raster: Raster, classes: Classes) -> list[int]:
    """The classes that a legend lists: all of a scale, but of categories only those on the map."""
    if not classes.quantity.categories:
        return list(range(len(classes.labels)))
    return sorted({classes.index(code) for code in np.unique(raster.values[np.isfinite(raster.values)])})


def map_contours(raster: Raster, classes: Classes, settings: MapSettings) -> list[Contour]:
    """Contours on the class breaks or, for lengths, at the user's interval (widened if far too fine)."""
    if not product(raster.quantity).contours or not np.isfinite(raster.values).any():
        return []
    levels = list(classes.breaks)
    if settings.contour_interval and classes.quantity.unit == "m":
        low, high = float(np.nanmin(raster.values)), float(np.nanmax(raster.values))
        step = settings.contour_interval
        if high - low > step * MAX_CONTOUR_LEVELS:
            step *= round_up((high - low) / step / MAX_CONTOUR_LEVELS)
        levels = [
            round(count * step, 6) for count in range(math.floor(low / step) + 1, math.ceil(high / step))
        ]
    return contour_lines(overview(raster, CELLS_ACROSS), levels)


def uncertain_areas(uncertainty: Raster, settings: MapSettings) -> Hatching:
    limit = settings.hatch_uncertainty
    areas = areas_above(overview(uncertainty, CELLS_ACROSS), limit) if limit else []
    return Hatching(f"Depth uncertain by over ±{format_number(limit)}%", areas)


def remote_areas(raster: Raster, points: NDArray[np.float64], settings: MapSettings) -> Hatching:
    """Mapped ground far from all of the (easting, northing) rows that the map rests on."""
    coarse = overview(raster, CELLS_ACROSS // 2)
    mapped = np.isfinite(coarse.values).sum() * coarse.grid.cell_size**2
    if settings.hatch_distance == 0 or not len(points) or not mapped:
        return Hatching("", [])
    limit = settings.hatch_distance or float(f"{math.sqrt(mapped / len(points)):.2g}")
    words = f"{format_number(limit / 1000)} km" if limit >= 1000 else f"{format_number(limit)} m"
    return Hatching(f"Over {words} from a station", areas_above(distance_to_points(coarse, points), limit))


def extrapolated_areas(extrapolation: Raster) -> Hatching:
    coarse = overview(extrapolation, CELLS_ACROSS)
    outside = coarse.with_values(np.abs(coarse.values), "value")
    return Hatching("Outside the relation's range", areas_above(outside, 0.5))
