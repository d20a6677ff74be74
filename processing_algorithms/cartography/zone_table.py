"""What the sheets of microzones and of buildings tabulate."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qgis.core import QgsVectorLayer

from ...engine.catalogue.classes import format_number
from ...engine.catalogue.quantities import RESONANCE_CLASSES
from ...engine.core.wording import count
from ...engine.zones.buildings import ON_ROCK
from .blocks import Shares
from .symbols import has

#: Field, heading and unit, in the order in which they are kept on a narrow sheet.
_COLUMNS = (
    ("zone", "Zone", " "),
    ("f0_median", "f₀", "Hz"),
    ("depth_median", "Depth", "m"),
    ("vs30_median", "Vs30", "m/s"),
    ("site_class", "Class", " "),
    ("storeys_min", "Storeys", "resonant"),
    ("fa_0p1_0p5s_median", "FA", "0.1–0.5 s"),
    ("area_km2", "Area", "km²"),
)


def _cell(zone: Any, name: str) -> str:
    value = zone[name]
    if name == "f0_median" and zone.fields().lookupField("depth_median") >= 0:
        on_rock = isinstance(zone["depth_median"], float) and zone["depth_median"] < ON_ROCK
        value = None if on_rock else value
    if name == "storeys_min" and isinstance(value, (int, float)):
        return "–".join(dict.fromkeys(f"{each:.0f}" for each in (value, zone["storeys_max"])))
    if isinstance(value, float):
        return format_number(float(f"{value:.2g}"))
    return str(value) if isinstance(value, (int, str)) else "–"


def zone_table(layer: QgsVectorLayer) -> tuple[str, list[list[str]]]:
    columns = [column for column in _COLUMNS if has(layer, column[0])]
    rows = [[_cell(zone, name) for name, *_ in columns] for zone in layer.getFeatures()]
    return "Median values", [[column[at] for column in columns] for at in (1, 2)] + rows


def resonance_shares(layer: QgsVectorLayer) -> Shares:
    tally = Counter(str(building["resonance"]) for building in layer.getFeatures())
    total = sum(tally.values())
    bars = [(label, colour, tally[name] / total) for name, (label, colour) in RESONANCE_CLASSES.items()]
    return Shares(f"Share of the {count(total, 'building')}", bars)
