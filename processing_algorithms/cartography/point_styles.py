"""Styles of boreholes, of results at stations, and of proposed stations."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...engine.catalogue.classes import classify, symbol_scale
from ...engine.catalogue.products import quantity
from ...engine.catalogue.quantities import BOREHOLE_INK, INK, MARKS
from .look import Look
from .station_styles import label_points
from .symbols import (
    Rule,
    class_rules,
    coloured,
    field_or,
    is_point_layer,
    mark,
    marker,
    numbers,
    set_rules,
    text_format,
)


def _rounded(value: str) -> str:
    return f"round({value}, if(abs({value}) < 10, 1, 0))"


def style_values(layer: QgsVectorLayer, look: Look, name: str) -> None:
    """Colour and label the features by the field that is named as this quantity."""
    scale = look.symbol_scale(layer)
    value = field_or(layer, name)
    classes = look.classes.get(name) or classify(name, numbers(layer, name), look.settings)
    symbols = [coloured(layer, colour, scale) for colour in classes.colours]
    rules = [Rule(classes.quantity.caption, children=class_rules(value, classes, symbols))]
    if is_point_layer(layer):
        ring = marker("circle", "0,0,0,0", INK, 4.0 * scale, 0.2 * scale)
        rules.append(Rule("Outside the relation's range", ring, field_or(layer, "extrapolated", "FALSE")))
        rules.append(Rule("No value", mark("unused", scale), f"{value} IS NULL"))
        label_points(layer, _rounded(value), look)
    else:
        rules.append(Rule("No value", coloured(layer, MARKS["unused"].fill, scale), f"{value} IS NULL"))
    set_rules(layer, rules)


def style_boreholes(layer: QgsVectorLayer, look: Look) -> None:
    scale = look.scale * symbol_scale(4 * look.points(layer))
    reached, excluded = field_or(layer, "reached", "TRUE"), field_or(layer, "exclude", "FALSE")
    conditions = {
        "borehole": f"NOT {excluded} AND {reached}",
        "short_borehole": f"NOT {excluded} AND NOT {reached}",
        "unused_borehole": excluded,
    }
    set_rules(
        layer, [Rule(MARKS[name].label, mark(name, scale), where) for name, where in conditions.items()]
    )
    text = text_format(5.5 * look.scale, BOREHOLE_INK, bold=True, halo=0.5 * look.scale)
    depth = f"if({reached}, '', '> ') || {_rounded(field_or(layer, 'depth'))}"
    label_points(layer, f"if({excluded}, NULL, {depth})", look, text, priority=6)


def style_profiles(layer: QgsVectorLayer, look: Look) -> None:
    scale = look.scale * symbol_scale(4 * look.points(layer))
    set_rules(layer, [Rule(MARKS["profile"].label, mark("profile", scale))])


def style_pairs(layer: QgsVectorLayer, look: Look) -> None:
    """Where the relation is too shallow or too deep, so that a pattern in its errors shows."""
    scale = look.symbol_scale(layer)
    residual, use = field_or(layer, "residual_pct"), field_or(layer, "use", "'fitted'")
    classes = classify("residual", [], look.settings)
    diamonds = [marker("diamond", colour, INK, 3.6 * scale, 0.15 * scale) for colour in classes.colours]
    fitted = f"{use} = 'fitted' AND {residual} IS NOT NULL"
    ring = marker("circle", "0,0,0,0", INK, 4.8 * scale, 0.25 * scale)
    rules = [
        Rule(quantity("residual").caption, where=fitted, children=class_rules(residual, classes, diamonds)),
        Rule("Outlier", ring, field_or(layer, "outlier", "FALSE")),
        Rule(MARKS["short_borehole"].label, mark("short_borehole", scale), f"{use} = 'minimum'"),
        Rule("Not in the fit", mark("unused_borehole", scale), f"NOT ({fitted}) AND {use} <> 'minimum'"),
    ]
    set_rules(layer, rules)
    label_points(layer, field_or(layer, "id"), look)


def style_next_stations(layer: QgsVectorLayer, look: Look) -> None:
    star = marker("star", "#f0e442", INK, 4.2 * look.scale, 0.2 * look.scale)
    set_rules(layer, [Rule("Proposed station, by rank", star)])
    text = text_format(7 * look.scale, bold=True, halo=0.5 * look.scale)
    label_points(layer, field_or(layer, "rank"), look, text, priority=8)
