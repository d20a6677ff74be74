"""Styles of zones, buildings, contours, hatching and the user's own lines."""

from __future__ import annotations

from qgis.core import QgsLabeling, QgsPalLayerSettings, QgsTextBackgroundSettings, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QColor

from ...engine.catalogue.classes import category_colours, classify, ramp_colours
from ...engine.catalogue.quantities import (
    BOREHOLE_INK,
    CONTOUR_COLOUR,
    HATCH_COLOUR,
    INK,
    RESONANCE_CLASSES,
    UNUSED_COLOUR,
    ZONE_RAMP,
)
from .look import Look
from .symbols import (
    Rule,
    cased_line,
    class_rules,
    coloured,
    column,
    field_or,
    fill,
    has,
    hatch,
    label_settings,
    line,
    literal,
    numbers,
    set_labels,
    set_rules,
    text_format,
)


def _label_zones(layer: QgsVectorLayer, look: Look) -> None:
    text = text_format(7 * look.scale, bold=True, halo=0.5 * look.scale)
    settings = label_settings(layer, field_or(layer, "zone"), text)
    settings.autoWrapLength = 18
    settings.priority = 7
    set_labels(layer, settings)


def _number_zones(layer: QgsVectorLayer, look: Look) -> None:
    """Each number stands in a white disc, at the point deepest inside its zone."""
    text = text_format(9 * look.scale, bold=True)
    disc = text.background()
    disc.setEnabled(True)
    disc.setType(QgsTextBackgroundSettings.ShapeType.ShapeCircle)
    disc.setSize(QSizeF(0.7 * look.scale, 0.7 * look.scale))
    disc.setStrokeColor(QColor(INK))
    disc.setStrokeWidth(0.2 * look.scale)
    text.setBackground(disc)
    settings = label_settings(layer, field_or(layer, "zone"), text)
    settings.geometryGenerator = (
        "with_variable('seen', intersection($geometry, @map_extent), "
        "pole_of_inaccessibility(if(area(@seen) > 0, @seen, $geometry), bounds_width($geometry) / 100))"
    )
    settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    settings.geometryGeneratorEnabled = True
    settings.placement = QgsPalLayerSettings.Placement.OverPoint
    settings.priority, settings.displayAll = 10, True
    set_labels(layer, settings)


def style_microzones(layer: QgsVectorLayer, look: Look) -> None:
    names = {}
    members: dict[int, list[str]] = {}
    if has(layer, "class"):
        for feature in layer.getFeatures():
            if isinstance(feature["class"], int):
                label = feature["label"] if has(layer, "label") else None
                names[feature["class"]] = str(label or f"Class {feature['class']}")
                members.setdefault(feature["class"], []).append(
                    str(feature["zone"]) if has(layer, "zone") else ""
                )
    if has(layer, "zone") and all(len(zones) <= 4 for zones in members.values()):
        names = {number: f"{', '.join(members[number])}: {name}" for number, name in names.items()}
    rules = [
        Rule(names[number], coloured(layer, colour, look.scale, 0.25), f"{column('class')} = {number}")
        for number, colour in zip(sorted(names), ramp_colours(ZONE_RAMP, len(names)))
    ]
    rest = Rule("No class", coloured(layer, UNUSED_COLOUR, look.scale), f"{field_or(layer, 'class')} IS NULL")
    set_rules(layer, [Rule("Microzones, numbered on the map", children=rules), rest])
    _number_zones(layer, look)


def style_zones(layer: QgsVectorLayer, look: Look) -> None:
    """By median f0 or, where there is none, a colour for each zone."""
    medians = numbers(layer, "f0_median")
    if medians or not has(layer, "zone"):
        value, classes = field_or(layer, "f0_median"), classify("f0", medians, look.settings)
        symbols = [coloured(layer, colour, look.scale, 0.25) for colour in classes.colours]
        rules = [
            Rule("Median resonance frequency f₀ (Hz)", children=class_rules(value, classes, symbols)),
            Rule("No station with a peak", coloured(layer, "#eeeeee", look.scale, 0.25), f"{value} IS NULL"),
        ]
    else:
        zones = sorted(layer.uniqueValues(layer.fields().lookupField("zone")), key=str)
        children = [
            Rule(str(zone), coloured(layer, colour, look.scale, 0.25), f"{column('zone')} IS {literal(zone)}")
            for zone, colour in zip(zones, category_colours(len(zones)))
        ]
        rules = [Rule("Zones", children=children)]
    set_rules(layer, rules)
    _label_zones(layer, look)


def style_buildings(layer: QgsVectorLayer, look: Look) -> None:
    resonance = field_or(layer, "resonance", "'unknown'")
    rules = []
    for name, (label, colour) in RESONANCE_CLASSES.items():
        symbol = coloured(layer, colour, look.scale * 0.7)
        # A dark outline would swallow small footprints.
        symbol.symbolLayer(0).setStrokeColor(symbol.color().darker(130))
        rules.append(Rule(label, symbol, f"{resonance} = '{name}'"))
    set_rules(layer, [Rule("Resonance with the ground", children=rules)])


def _first_label(layer: QgsVectorLayer, otherwise: str) -> str:
    labels = layer.uniqueValues(layer.fields().lookupField("label"), 1) if has(layer, "label") else ()
    return str(next(iter(labels), None) or otherwise)


def style_contours(layer: QgsVectorLayer, look: Look) -> None:
    set_rules(layer, [Rule(_first_label(layer, "Contour"), line(CONTOUR_COLOUR, 0.14 * look.scale))])
    text = text_format(6 * look.scale, INK, halo=0.55 * look.scale)
    settings = label_settings(layer, f"replace(to_string({field_or(layer, 'level')}), '-', '−')", text)
    settings.repeatDistance = 70 * look.scale
    settings.priority = 3
    on_line = settings.lineSettings()
    on_line.setPlacementFlags(QgsLabeling.LinePlacementFlags(QgsLabeling.LinePlacementFlag.OnLine))
    settings.setLineSettings(on_line)
    thinning = settings.thinningSettings()
    thinning.setMinimumFeatureSize(16 * look.scale)
    settings.setThinningSettings(thinning)
    set_labels(layer, settings)


def style_hatching(layer: QgsVectorLayer, look: Look) -> None:
    set_rules(layer, [Rule(_first_label(layer, "Poorly constrained"), hatch(HATCH_COLOUR, 45, look.scale))])


def style_extrapolated(layer: QgsVectorLayer, look: Look) -> None:
    set_rules(layer, [Rule(_first_label(layer, "Extrapolated"), hatch(BOREHOLE_INK, 135, look.scale))])


def style_flagged(layer: QgsVectorLayer, look: Look) -> None:
    symbol, across = hatch(INK, 45, look.scale), hatch(INK, 135, look.scale)
    symbol.appendSymbolLayer(across.symbolLayer(1).clone())
    set_rules(layer, [Rule(_first_label(layer, "Not credible"), symbol)])


def style_mapped_area(layer: QgsVectorLayer, look: Look) -> None:
    set_rules(layer, [Rule("Mapped area", fill("160,195,225,60", "#7f9db8", 0.2 * look.scale))])


def style_sections(layer: QgsVectorLayer, look: Look) -> None:
    set_rules(layer, [Rule("Cross-section", cased_line(INK, 0.35 * look.scale))])
    text = text_format(6.5 * look.scale, INK, bold=True, halo=0.45 * look.scale)
    settings = label_settings(layer, field_or(layer, "name"), text)
    # Named at its start: a line that joins stations has no straight, free stretch to write along.
    settings.geometryGenerator = "start_point($geometry)"
    settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    settings.geometryGeneratorEnabled = True
    settings.placement = QgsPalLayerSettings.Placement.AroundPoint
    settings.dist = 2.0 * look.scale
    settings.autoWrapLength = 18
    settings.priority = 10
    set_labels(layer, settings)


def style_faults(layer: QgsVectorLayer, look: Look) -> None:
    set_rules(layer, [Rule("Fault or other barrier", cased_line(BOREHOLE_INK, 0.4 * look.scale, "dash"))])


def style_study_area(layer: QgsVectorLayer, look: Look) -> None:
    set_rules(layer, [Rule("Study area", fill(None, INK, 0.35 * look.scale, "dash dot"))])
