"""What a layer carries for any later map of it: its warnings, and how uncertain its values are."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..catalogue.products import BOUNDS, estimate_of, product
from ..mapping.grid import Raster

#: Half the 90% interval at each of some values, in ascending order of these.
Margins = Sequence[tuple[float, float]]

_GROUPS = 8
_CELLS = 20_000
#: The subjects of a study's warnings that apply to a layer, if not just its own and those of depth.
_SUBJECTS = {
    "kg": ("a0", "f0"),
    "interface_depth": ("f1",),
    "site_class": ("vs30", "depth"),
    "class_probability": ("vs30", "depth"),
    "microzones": ("response", "vs30", "depth", "f0", "microzones"),
    "buildings": ("buildings", "f0"),
}


def warnings_about(stem: str, subjects: Mapping[str, Iterable[str]]) -> list[str]:
    """Of `Progress.subjects`, the warnings about this layer of a study and about its sources."""
    stem = estimate_of(stem)
    entry = product(stem)
    own = "response" if "response" in (entry.rests_on, stem.split("_")[0]) else entry.name
    names = _SUBJECTS.get(stem, (own,) if entry.rests_on == "stations" else (own, "depth"))
    return list(dict.fromkeys(message for name in names for message in subjects.get(name, ())))


def raster_warnings(raster: Raster) -> list[str]:
    return raster.tags.get("warnings", "").splitlines()


def with_warnings(raster: Raster, warnings: Iterable[str]) -> Raster:
    lines = dict.fromkeys(" ".join(text.split()) for text in (*raster_warnings(raster), *warnings))
    return replace(raster, tags={**raster.tags, "warnings": "\n".join(lines)}) if lines else raster


def raster_margins(raster: Raster) -> Margins:
    pairs = (pair.partition("±") for pair in raster.tags.get("margins", "").split())
    try:
        return [(float(value), float(half)) for value, _, half in pairs]
    except ValueError:  # another program's tag of the same name
        return []


def with_margins(raster: Raster, lower: Raster, upper: Raster) -> Raster:
    """Records the median half-width of the interval among the lowest cells, the next lowest, and so on."""
    if not raster.values.shape == lower.values.shape == upper.values.shape:
        return raster
    # An odd stride seldom keeps to the same columns.
    some = slice(None, None, raster.values.size // _CELLS | 1)
    values, low, high = (each.values.ravel()[some] for each in (raster, lower, upper))
    known = np.flatnonzero(np.isfinite(values) & np.isfinite(low) & np.isfinite(high))
    groups = np.array_split(known[np.argsort(values[known])], _GROUPS)
    pairs = [(np.median(values[at]), np.median(high[at] - low[at]) / 2) for at in groups if len(at)]
    text = " ".join(f"{value:.3g}±{half:.2g}" for value, half in pairs)
    return replace(raster, tags={**raster.tags, "margins": text}) if text else raster


def annotated(rasters: Mapping[str, Raster], subjects: Mapping[str, Iterable[str]]) -> dict[str, Raster]:
    """A study's rasters, by file stem, with their warnings and margins."""
    result = {}
    for stem, raster in rasters.items():
        names = [estimate_of(stem) + ending for ending in BOUNDS]
        if all(name in rasters for name in names):
            margins = with_margins(*(rasters[name] for name in names)).tags.get("margins")
            raster = replace(raster, tags={**raster.tags, "margins": margins}) if margins else raster
        result[stem] = with_warnings(raster, warnings_about(stem, subjects))
    return result
