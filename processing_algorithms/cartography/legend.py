"""A sheet's legend: one of QGIS's own legend items for each heading, so that each can have its columns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsLayout,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...engine.catalogue.quantities import INK, MUTED_INK
from .items import text_width, wrap
from .styles import CAPTION_PROPERTY, LISTED_PROPERTY, STYLE_PROPERTY
from .symbols import LEGEND_ONLY, any_feature, font, inert, is_point_layer, text_format

TEXT_SIZE = 7.0
_PATCH_WIDTH, _PATCH_HEIGHT, _LABEL_GAP, _COLUMN_GAP = 5.5, 3.0, 1.8, 3.0
_SYMBOLS_HEADING = "Symbols"


@dataclass
class LegendGroup:
    """A heading, and for each layer the positions of its entries under it; None takes all."""

    heading: str
    entries: list[tuple[QgsMapLayer, list[int] | None]] = field(default_factory=list)
    #: In millimetres. Points that are tiny on the map must still show their colour here.
    least_symbol: float = 0.0


def _on_the_map(layer: QgsVectorLayer) -> list[tuple[str, list[int], float | None]]:
    """Of each rule that draws something: its label, its entries, and if they are a scale their least size."""
    found: list[tuple[str, list[int], float | None]] = []
    position = 0
    for rule in layer.renderer().rootRule().children():
        below, where = (
            list(range(position + 1, position + 1 + len(rule.descendants()))),
            rule.filterExpression(),
        )
        if rule.active() and any_feature(layer, where):
            filters = [child.filterExpression() for child in rule.children()]
            if not below:
                found.append((rule.label(), [position], None))
            elif filters[0] == LEGEND_ONLY or len(filters) != len(below):
                found.append((rule.label(), below, 0))
            else:
                # The classes beyond the lowest and the highest on the map are left out.
                kept = [
                    (at, " AND ".join(f"({part})" for part in (where, own) if part))
                    for at, own in zip(below, filters)
                ]
                for end in (0, -1):
                    while len(kept) > 1 and not any_feature(layer, kept[end][1]):
                        kept.pop(end)
                found.append((rule.label(), [at for at, _ in kept], 2.6 if is_point_layer(layer) else 0))
        position += 1 + len(below)
    return found


def legend_sections(layers: Sequence[QgsMapLayer], known: dict[str, Any]) -> list[LegendGroup]:
    """Scales first, from the bottom layer up, then the single symbols that are on the map.

    `known` keeps what was found out about each layer, for the next sheet.
    """
    scales, symbols = [], LegendGroup(_SYMBOLS_HEADING)
    listed: set[str] = set()
    for layer in layers:
        renderer = layer.renderer()
        if isinstance(layer, QgsRasterLayer):
            scales.append(
                [LegendGroup(layer.customProperty(CAPTION_PROPERTY) or layer.name(), [(layer, None)])]
            )
        elif renderer is None:
            continue
        elif isinstance(renderer, QgsRuleBasedRenderer) and layer.customProperty(STYLE_PROPERTY):
            if layer.id() not in known:
                known[layer.id()] = _on_the_map(layer)
            headed, single = [], []
            for label, positions, least in known[layer.id()]:
                if least is not None:
                    headed.append(LegendGroup(label, [(layer, positions)], least))
                elif label not in listed:
                    listed.add(label)
                    single += positions
            scales.append(headed)
            if single:
                symbols.entries.append((layer, single))
        elif len(renderer.legendSymbolItems()) > 1:
            scales.append([LegendGroup(layer.name(), [(layer, None)])])
        else:
            symbols.entries.append((layer, None))
    # Two layers may share a scale. It is listed once, after what is the layers' own.
    distinct: dict[str, LegendGroup] = {}
    for section in (section for group in reversed(scales) for section in group):
        if all(
            layer.customProperty(STYLE_PROPERTY) in ("frequency", "second_peak")
            for layer, _ in section.entries
        ):
            distinct.pop(section.heading, None)
        distinct[section.heading if section.heading not in distinct else str(len(distinct))] = section
    sections = list(distinct.values())
    return [*sections, symbols] if symbols.entries else sections


def entries_to_list(layer: QgsMapLayer, entries: Sequence[Any]) -> list[int]:
    """All but the entry that only names a raster's band, and those of its classes that are not on the map."""
    banded = isinstance(layer, QgsRasterLayer) and len(entries) > 1
    positions = list(range(banded and entries[0].inherits("QgsSimpleLegendNode"), len(entries)))
    first, last, total = map(int, str(layer.customProperty(LISTED_PROPERTY) or "0 0 0").split())
    return positions[first : last + 1] if total == len(positions) else positions


class Legend:
    """The entries of one section. Its heading is a label apart: as a title it would unbalance the columns."""

    def __init__(self, layout: QgsLayout, map_item: QgsLayoutItemMap, section: LegendGroup) -> None:
        self.heading, self._least_symbol = section.heading, section.least_symbol
        self._fitted = False
        self.item: Any = QgsLayoutItemLegend(layout)
        self.item.setAutoUpdateModel(False)
        self.item.setLinkedMap(map_item)
        self.item.setBackgroundEnabled(False)
        self.item.setBoxSpace(0)
        self.item.setSplitLayer(True)
        self.item.setEqualColumnWidth(True)
        self.item.setRasterStrokeColor(QColor(MUTED_INK))
        self.item.setRasterStrokeWidth(0.1)
        self.item.setWrapString("\n")
        model = self.item.model()
        model.rootGroup().removeAllChildren()
        self._labels: list[tuple[Any, dict[int, str]]] = []
        for layer, positions in section.entries:
            node = model.rootGroup().addLayer(layer)
            entries = model.layerOriginalLegendNodes(node)
            positions = entries_to_list(layer, entries) if positions is None else positions
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, positions)
            QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
            labels = {at: str(entries[at].data(Qt.ItemDataRole.EditRole) or "") for at in positions}
            if len(entries) == 1 and not any(labels.values()):
                labels = dict.fromkeys(labels, layer.name())
            self._labels.append((node, labels))
        layout.addLayoutItem(self.item)

    def fit(self, width: float, zoom: float) -> float:
        """Arrange the entries within this width, with type enlarged by `zoom`, and return the height."""
        item, size, styles, sides = self.item, TEXT_SIZE * zoom, QgsLegendStyle.Style, QgsLegendStyle.Side
        if hasattr(QgsLegendStyle, "setTextFormat"):
            item.rstyle(styles.SymbolLabel).setTextFormat(text_format(size, INK))
        else:
            item.setStyleFont(styles.SymbolLabel, font(size))
            item.setFontColor(QColor(INK))
            item.setLineSpacing(0.7 * zoom)
        item.setStyleMargin(styles.Title, sides.Bottom, 0)
        item.setStyleMargin(styles.SymbolLabel, sides.Left, _LABEL_GAP * zoom)
        item.setMinimumSymbolSize(self._least_symbol * zoom)
        item.setSymbolWidth(_PATCH_WIDTH * zoom)
        item.setSymbolHeight(_PATCH_HEIGHT * zoom)
        item.setColumnSpace(_COLUMN_GAP * zoom)

        beside = (_PATCH_WIDTH + _LABEL_GAP) * zoom
        widths, wrapped = [], False
        for node, labels in self._labels:
            changed = not self._fitted
            for position, label in labels.items():
                lines = wrap(label, width - beside, size) or [""]
                widths.append(max(text_width(each, size) for each in lines))
                wrapped |= len(lines) > 1
                shown = inert("\n".join(lines))
                # An entry with no text of its own keeps following its layer.
                if shown != label or QgsMapLayerLegendUtils.hasLegendNodeUserLabel(node, position):
                    QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, position, shown)
                    changed = True
            if changed:
                item.model().refreshLayerLegend(node)
        self._fitted = True
        item.setStyleMargin(styles.Symbol, sides.Top, (1.3 if wrapped else 0.6) * zoom)
        gap = _COLUMN_GAP * zoom
        room = int((width + gap) / (max(widths, default=width) + beside + gap))
        wanted = math.ceil(len(widths) / 3) if len(widths) > 6 else 1 + (len(widths) > 2)
        item.setColumnCount(max(1, min(room, wanted)))
        return float(QgsLegendRenderer(item.model(), item.legendSettings()).minimumSize().height())
