"""What the map of a raster shows besides its cells. The report's figures and QGIS's sheets both draw it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..catalogue.classes import Classes, classify, format_number, merged, own_breaks
from ..catalogue.fields import INFERRED
from ..catalogue.map_settings import MapSettings, StyleSettings
from ..catalogue.products import FLAGGED_SHARE, product, quantity
from ..catalogue.quantities import Quantity
from ..catalogue.site_codes import CODES
from ..core.wording import typeset
from ..layers.notes import raster_margins, raster_warnings
from ..mapping.contours import Area, Contour, areas_above, contour_lines, distance_to_points, overview
from ..mapping.grid import Extent, Raster, round_up
from ..mapping.observations import clusters

#: Finer detail than this many cells across a map cannot be seen in its contours.
CELLS_ACROSS = 1000
MAX_CONTOUR_LEVELS = 100
MERGED_NOTE = "Finer classes would be narrower than the uncertainty."
_MAX_PARTS = 6
#: Clusters get maps of their own if these are so many times larger in scale.
_GAIN_OF_PARTS = 3.0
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


def method_note(raster: Raster, classes: Classes | None = None) -> str:
    """What the map shows, and what the raster's tags say of how it was made."""
    measure, tags = raster_quantity(raster), raster.tags
    note = tags.get("note", "")
    for warning in raster_warnings(raster):  # a sheet lists these apart
        note = note.replace(warning, "").strip()
    sentences = [measure.note, typeset(note)]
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
    if classes and classes.quantity.note.endswith(MERGED_NOTE):
        sentences.append(MERGED_NOTE)
    return " ".join(filter(None, sentences))


def relation_note(description: str) -> str:
    """A calibration's description as a sentence."""
    return f"Based on {typeset(description).rstrip('.')}." if description else ""


def raster_classes(
    raster: Raster, settings: StyleSettings | None = None, measured: Sequence[float] = ()
) -> Classes:
    """No finer than its uncertainty, unless the user chose the breaks or the Italian ones.

    Given the values `measured` at the stations, adaptive classes are those of the stations' own map.
    """
    settings, sample = settings or StyleSettings(), overview(raster, CELLS_ACROSS).values
    known = sample[np.isfinite(sample)]
    classes = classify(raster.quantity, measured or known[:: known.size // 20_000 + 1].tolist(), settings)
    if not own_breaks(classes.quantity, settings):
        fine, classes = classes, merged(classes, raster_margins(raster))
        if classes.breaks != fine.breaks:
            measure = raster_quantity(raster)
            return replace(classes, quantity=replace(measure, note=f"{measure.note} {MERGED_NOTE}".strip()))
    return replace(classes, quantity=raster_quantity(raster))


def class_shares(raster: Raster, classes: Classes) -> NDArray[np.float64]:
    """The share of the mapped cells in each class."""
    known = raster.values[np.isfinite(raster.values)]
    indexes = np.searchsorted(np.array(classes.breaks, known.dtype), known, "right")
    return np.bincount(indexes, minlength=len(classes.labels)) / max(len(known), 1)


def classes_present(raster: Raster, classes: Classes) -> list[int]:
    """The classes that a legend lists: of a scale all from the lowest on the map to the highest."""
    found = np.flatnonzero(class_shares(raster, classes)).tolist()
    return list(range(found[0], found[-1] + 1)) if found and not classes.quantity.categories else found


def without_strays(groups: Sequence[NDArray[np.float64]], core: NDArray[np.float64]) -> Extent:
    """Around the core, the stations and the other sites, but for those that would shrink it to a dot."""
    for sites, margin in zip(groups, (1.0, *[0.15] * len(groups))):
        low, high = core.min(axis=0), core.max(axis=0)
        room = margin * (high - low).max()
        core = np.vstack([core, sites[((sites >= low - room) & (sites <= high + room)).all(axis=1)]])
    return (*core.min(axis=0).tolist(), *core.max(axis=0).tolist())


def data_corners(raster: Raster) -> NDArray[np.float64]:
    """South-west and north-east of the cells that have values; no rows if none has."""
    grid, known = raster.grid, np.isfinite(raster.values)
    if not known.any():
        return np.empty((0, 2))
    x, y, half = grid.eastings[known.any(axis=0)], grid.northings[known.any(axis=1)], grid.cell_size / 2
    return np.array([(x.min() - half, y.min() - half), (x.max() + half, y.max() + half)])


def separate_parts(whole: Extent, sites: NDArray[np.float64], raster: Raster | None) -> list[Extent]:
    """Boxes of one size around clusters so far apart that one map would show them as dots; else none."""
    sites = sites[((sites >= whole[:2]) & (sites <= whole[2:])).all(axis=1)]
    labels = clusters(sites) if len(sites) else np.zeros(1, dtype=int)
    if not 0 < labels.max() < _MAX_PARTS:
        return []
    if raster is not None:
        coarse = overview(raster, CELLS_ACROSS)
        rows, columns = np.nonzero(np.isfinite(coarse.values))
        cells = np.column_stack([coarse.grid.eastings[columns], coarse.grid.northings[rows]])
        labels = np.concatenate([labels, labels[cKDTree(sites).query(cells)[1]]])
        sites = np.vstack([sites, cells])
    groups = [sites[labels == label] for label in range(labels.max() + 1)]
    half = 0.52 * np.max([np.ptp(group, axis=0) for group in groups], axis=0)
    if 2 * half.max() * _GAIN_OF_PARTS > max(whole[2] - whole[0], whole[3] - whole[1]):
        return []
    centres = [(group.min(axis=0) + group.max(axis=0)) / 2 for group in groups]
    return [(*(centre - half).tolist(), *(centre + half).tolist()) for centre in centres]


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


def flagged_areas(warning: Raster) -> Hatching:
    areas = areas_above(overview(warning, CELLS_ACROSS), FLAGGED_SHARE)
    return Hatching(f"Not credible: over {FLAGGED_SHARE:.0%} of runs overstrained or unconverged", areas)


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
