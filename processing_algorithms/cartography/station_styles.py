"""Styles of H/V stations: the frequency map, and plain positions."""

from __future__ import annotations

import math

from qgis.core import (
    QgsFontMarkerSymbolLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...engine.catalogue.classes import MAX_SIZE_CLASSES, Classes, classify
from ...engine.catalogue.quantities import INK, MARKS, MAX_LABELLED_POINTS, QUALITY_CLASSES
from .look import Look
from .symbols import (
    LEGEND_ONLY,
    Rule,
    any_feature,
    class_rules,
    column,
    field_or,
    font_family,
    has,
    label_settings,
    mark,
    marker,
    numbers,
    set_labels,
    set_rules,
    text_format,
)

_OTHER_STATES = ("flat", "unclear", "outcrop", "unused", "failed")
_DIAMETER_WITHOUT_AMPLITUDE = 2.8


def station_state(layer: QgsVectorLayer) -> str:
    """An expression that gives "peak" for a station whose f0 counts, else the name of its mark."""
    f0, status = field_or(layer, "f0", "0"), field_or(layer, "status", "'peak'")
    used = field_or(layer, "used", f"{status} = 'peak'")
    return (
        f"CASE WHEN {field_or(layer, 'exclude', 'FALSE')} THEN 'unused' WHEN {f0} > 0 AND {used} THEN 'peak' "
        f"WHEN {field_or(layer, 'outcrop', 'FALSE')} THEN 'outcrop' WHEN {status} IN ('flat', 'unclear') "
        f"THEN {status} WHEN {f0} > 0 THEN 'unused' ELSE 'failed' END"
    )


def peak_values(layer: QgsVectorLayer, name: str) -> list[float]:
    return numbers(layer, name, f"{station_state(layer)} = 'peak'")


def _mark_rules(layer: QgsVectorLayer, scale: float) -> list[Rule]:
    state = station_state(layer)
    return [Rule(MARKS[name].label, mark(name, scale), f"{state} = '{name}'") for name in _OTHER_STATES]


def style_stations(layer: QgsVectorLayer, look: Look) -> None:
    scale = look.symbol_scale(layer)
    peaks = Rule(MARKS["station"].label, mark("station", scale), f"{station_state(layer)} = 'peak'")
    set_rules(layer, [peaks, *_mark_rules(layer, scale * 0.8)])
    label_points(layer, field_or(layer, "id") if look.settings.station_names else "NULL", look)


def style_frequency(layer: QgsVectorLayer, look: Look) -> None:
    """Colour by f0, size by amplitude and a quality letter, after Del Cos Duthoit (2016, Fig. 37)."""
    _style_peak(layer, look, "f0", "a0")


def style_second_peak(layer: QgsVectorLayer, look: Look) -> None:
    _style_peak(layer, look, "f1", "a1")


def _style_peak(layer: QgsVectorLayer, look: Look, frequency: str, amplitude: str) -> None:
    scale = look.circle_scale(layer)
    is_peak = f"{station_state(layer)} = 'peak'"
    colours = look.classes.get(frequency) or classify(frequency, peak_values(layer, frequency), look.settings)
    amplitudes = peak_values(layer, amplitude)
    sizes = look.classes.get(amplitude) or classify(amplitude, amplitudes, look.settings, MAX_SIZE_CLASSES)

    def circle(colour: str, diameter: float) -> QgsMarkerSymbol:
        return marker("circle", colour, INK, diameter * scale, 0.15 * scale)

    circles = [circle(colour, _DIAMETER_WITHOUT_AMPLITUDE) for colour in colours.colours]
    if amplitudes:
        size = QgsProperty.fromExpression(
            _diameter(field_or(layer, frequency), column(amplitude), sizes, scale)
        )
        for symbol in circles:
            symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertySize, size)
    by_colour = class_rules(field_or(layer, frequency), colours, circles)
    rules = [Rule(colours.quantity.caption, where=is_peak, children=by_colour)]
    if amplitudes:
        samples = [
            Rule(label, circle("#e4e7eb", diameter), LEGEND_ONLY)
            for label, diameter in zip(sizes.labels, sizes.diameters)
        ]
        if any_feature(layer, f"{is_peak} AND {column(frequency)} > 0 AND {column(amplitude)} IS NULL"):
            samples.append(Rule("Not known", circle("#e4e7eb", MARKS["single"].size), LEGEND_ONLY))
        rules.append(Rule(sizes.quantity.caption, children=samples))
    if frequency == "f1":
        lacking = f"{is_peak} AND {field_or(layer, 'f1')} IS NULL"
        rules.append(Rule(MARKS["single"].label, mark("single", scale), lacking))

    texts = [column("id")] if look.settings.station_names and has(layer, "id") else []
    letters = _quality_rules(layer, look) if look.settings.quality_letters else []
    if letters:
        texts.append(f"if({column('quality')} IN ('A', 'B', 'C'), {column('quality')}, NULL)")
        if look.points(layer) <= MAX_LABELLED_POINTS:
            rules.append(Rule("Quality of the measurement", children=letters))
    set_rules(layer, [*rules, *_mark_rules(layer, scale)], column(amplitude) if amplitudes else "")
    both = f"concat({texts[0]}, ' (' || {texts[1]} || ')')" if len(texts) == 2 else ""
    label_points(layer, both or next(iter(texts), "NULL"), look)


def _diameter(frequency: str, value: str, sizes: Classes, scale: float) -> str:
    """NULL, for the symbol's own size, in a legend: there the feature is none, or an atlas page."""
    unknown = MARKS["single"].size * scale
    diameters = [f"{diameter * scale:.3g}" for diameter in sizes.diameters]
    steps = "".join(f"WHEN {value} < {limit!r} THEN {size} " for limit, size in zip(sizes.breaks, diameters))
    missing = f"WHEN {frequency} IS NULL THEN NULL WHEN {value} IS NULL THEN {unknown:.3g}"
    return f"CASE {missing} {steps}ELSE {diameters[-1]} END"


def _quality_rules(layer: QgsVectorLayer, look: Look) -> list[Rule]:
    rules = []
    for letter, meaning in QUALITY_CLASSES.items():
        if has(layer, "quality") and any_feature(layer, f"{column('quality')} = '{letter}'"):
            glyph = QgsFontMarkerSymbolLayer(font_family(), letter, 2.2 * look.scale, QColor(INK))
            # The symbol's constructor would not take ownership of the glyph.
            symbol = QgsMarkerSymbol()
            symbol.changeSymbolLayer(0, glyph)
            rules.append(Rule(meaning, symbol, LEGEND_ONLY))
    return rules


def label_points(
    layer: QgsVectorLayer, expression: str, look: Look, text: QgsTextFormat | None = None, priority: int = 4
) -> None:
    """Label a point layer. A large one is labelled only when zoomed in far enough for labels to fit.

    With the expression NULL nothing is written, and other layers' labels keep off the points.
    """
    count = look.points(layer)
    if expression == "NULL" and count > MAX_LABELLED_POINTS:
        return
    text = text or text_format(5.5 * look.scale, halo=0.45 * look.scale)
    # Thin spaces keep two neighbouring numbers from reading as one.
    settings = label_settings(layer, f"'\u2009' || ({expression}) || '\u2009'", text)
    settings.drawLabels = expression != "NULL"
    settings.priority = priority
    if count > MAX_LABELLED_POINTS:
        extent = layer.extent()
        span = max(extent.width(), extent.height()) * (111_000 if layer.crs().isGeographic() else 1)
        settings.scaleVisibility = True
        settings.minimumScale = round(span / math.sqrt(layer.featureCount()) / 0.012) + 1
    set_labels(layer, settings)
