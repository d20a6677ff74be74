"""Symbols, labels and rule-based renderers, from plain values. Sizes are in millimetres and points."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor, QFont, QFontDatabase, QGuiApplication

from ...engine.catalogue.classes import Classes
from ...engine.catalogue.quantities import INK, MARKS

column = QgsExpression.quotedColumnRef
literal = QgsExpression.quotedValue

#: The filter of a rule that only explains something in the legend.
LEGEND_ONLY = "FALSE"

_SHAPES = {"x": "cross2", "triangle": "equilateral_triangle"}
_FONTS = ("Segoe UI", "Helvetica Neue", "Noto Sans", "Liberation Sans", "Arial", "DejaVu Sans")


@cache
def font_family() -> str:
    """The first installed of some plain faces that have the symbols in our legends."""
    if not isinstance(QGuiApplication.instance(), QGuiApplication):
        return _FONTS[-1]
    try:
        installed = QFontDatabase.families()
    except TypeError:  # Qt 5 needs an instance
        installed = QFontDatabase().families()
    return next((family for family in _FONTS if family in installed), QFont().family())


def font(size: float, bold: bool = False) -> QFont:
    face = QFont(font_family())
    face.setPointSizeF(size)
    face.setBold(bold)
    return face


def text_format(size: float, colour: str = INK, *, bold: bool = False, halo: float = 0.0) -> QgsTextFormat:
    text = QgsTextFormat()
    text.setFont(font(size, bold))
    text.setSize(size)
    text.setColor(QColor(colour))
    if halo:
        buffer = text.buffer()
        buffer.setEnabled(True)
        buffer.setSize(halo)
        buffer.setColor(QColor("#ffffff"))
        text.setBuffer(buffer)
    return text


def inert(text: str) -> str:
    """Text that layouts show as typed: a word joiner breaks up what they would otherwise evaluate."""
    return text.replace("[%", "[\u2060%").replace("$CURRENT_DATE", "$\u2060CURRENT_DATE")


def marker(shape: str, fill: str, outline: str, size: float, width: float = 0.15) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple(
        {
            "name": _SHAPES.get(shape, shape),
            "color": fill,
            "outline_color": outline,
            "outline_width": str(width),
            "size": str(size),
            "joinstyle": "miter",
        }
    )


def mark(name: str, scale: float) -> QgsMarkerSymbol:
    look = MARKS[name]
    width = 0.35 if look.shape == "x" else 0.3 if name == "short_borehole" else 0.16
    return marker(look.shape, look.fill, look.outline, look.size * scale, width * scale)


def line(colour: str, width: float, style: str = "solid") -> QgsLineSymbol:
    return QgsLineSymbol.createSimple(
        {
            "line_color": colour,
            "line_width": str(width),
            "line_style": style,
            "joinstyle": "round",
            "capstyle": "flat",
        }
    )


def cased_line(colour: str, width: float, style: str = "solid") -> QgsLineSymbol:
    """A line on a white one, so that it shows on any colour."""
    symbol, core = line("#ffffff", 1.8 * width), line(colour, width, style)
    symbol.appendSymbolLayer(core.symbolLayer(0).clone())
    return symbol


def fill(colour: str | None, outline: str, width: float, style: str = "solid") -> QgsFillSymbol:
    return QgsFillSymbol.createSimple(
        {
            "color": colour or "#ffffff",
            "style": "solid" if colour else "no",
            "outline_color": outline,
            "outline_width": str(width),
            "outline_style": style,
        }
    )


def hatch(colour: str, angle: float, scale: float) -> QgsFillSymbol:
    """Each dark line has a light one beside it, so that it shows on any colour."""
    symbol = fill(None, colour, 0, "no")
    for ink, offset in ((colour, 0.0), ("255,255,255,150", 0.14)):
        pattern = QgsLinePatternFillSymbolLayer()
        pattern.setLineAngle(angle)
        pattern.setDistance(1.8 * scale)
        pattern.setOffset(offset * scale)
        pattern.setSubSymbol(line(ink, 0.12 * scale))
        symbol.insertSymbolLayer(0, pattern)
    return symbol


def is_point_layer(layer: QgsVectorLayer) -> bool:
    return bool(layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry)


def coloured(layer: QgsVectorLayer, colour: str, scale: float, outline: float = 0.15) -> QgsSymbol:
    """A plain symbol of the kind that suits the layer's geometry."""
    if is_point_layer(layer):
        return marker("circle", colour, INK, 2.8 * scale, 0.15 * scale)
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return line(colour, 0.6 * scale)
    return fill(colour, INK, outline * scale)


def has(layer: QgsVectorLayer, name: str) -> bool:
    return bool(layer.fields().lookupField(name) >= 0)


def field_or(layer: QgsVectorLayer, name: str, otherwise: str = "NULL") -> str:
    """An expression for a field that the layer may lack, and that may be NULL."""
    if not has(layer, name):
        return otherwise
    return column(name) if otherwise == "NULL" else f"coalesce({column(name)}, {otherwise})"


def numbers(layer: QgsVectorLayer, name: str, where: str = "") -> list[float]:
    """The finite values of a field, in the features that match the expression."""
    if not has(layer, name):
        return []
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    request.setSubsetOfAttributes([name], layer.fields())
    if where:
        request.setFilterExpression(where)
    values = (feature[name] for feature in layer.getFeatures(request))
    return [value for value in values if isinstance(value, (int, float)) and math.isfinite(value)]


def any_feature(layer: QgsVectorLayer, where: str) -> bool:
    """Whether a feature with a place on the map matches the expression."""
    request = QgsFeatureRequest().setFilterExpression(where) if where else QgsFeatureRequest()
    return any(feature.hasGeometry() for feature in layer.getFeatures(request))


@dataclass(frozen=True)
class Rule:
    """One legend entry or, with `children` and no symbol, a heading over several."""

    label: str
    symbol: QgsSymbol | None = None
    where: str = ""
    children: Sequence[Rule] = ()


def class_rules(value: str, classes: Classes, symbols: Iterable[QgsSymbol]) -> list[Rule]:
    """A rule for each class of the value of an expression."""
    above = [f"{value} IS NOT NULL", *(f"{value} >= {limit!r}" for limit in classes.breaks)]
    below = [*(f" AND {value} < {limit!r}" for limit in classes.breaks), ""]
    return [
        Rule(label, symbol, low + high)
        for label, symbol, low, high in zip(classes.labels, symbols, above, below)
    ]


def set_rules(layer: QgsVectorLayer, rules: Sequence[Rule], largest_first: str = "") -> None:
    def build(rule: Rule) -> Any:
        built = QgsRuleBasedRenderer.Rule(rule.symbol, 0, 0, rule.where, inert(rule.label))
        for child in rule.children:
            built.appendChild(build(child))
        return built

    renderer = QgsRuleBasedRenderer(build(Rule("", children=rules)))
    if largest_first:
        clause = QgsFeatureRequest.OrderByClause(largest_first, False, False)
        renderer.setOrderBy(QgsFeatureRequest.OrderBy([clause]))
        renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def label_settings(layer: QgsVectorLayer, expression: str, text: QgsTextFormat) -> QgsPalLayerSettings:
    """Labels that give way to each other, placed as suits the layer's geometry."""
    settings = QgsPalLayerSettings()
    settings.fieldName = expression
    settings.isExpression = True
    settings.setFormat(text)
    if is_point_layer(layer):
        settings.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
        settings.offsetType = QgsPalLayerSettings.OffsetType.FromSymbolBounds
        # A label is dropped rather than written over a point.
        obstacle = settings.obstacleSettings()
        obstacle.setFactor(2)
        settings.setObstacleSettings(obstacle)
    elif layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        settings.placement = QgsPalLayerSettings.Placement.Line
    else:
        settings.placement = QgsPalLayerSettings.Placement.Horizontal
    return settings


def set_labels(layer: QgsVectorLayer, settings: QgsPalLayerSettings) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
