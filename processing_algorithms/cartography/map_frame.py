"""A map on a layout, with its coordinate grid, scale bar and north arrow."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.core import (
    QgsLayout,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutObject,
    QgsLayoutPoint,
    QgsMapLayer,
    QgsProperty,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsUnitTypes,
)
from qgis.PyQt.QtGui import QColor

from ...engine.catalogue.quantities import INK, MUTED_INK, UNMAPPED_COLOUR
from .items import add_picture, place
from .page import Box, exact_scale, round_scale
from .symbols import fill, line, text_format

#: The map is this much larger than the data, so that no symbol touches the frame.
MARGIN = 1.06

_NORTH_ARROW = (
    f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 40" width="20" height="40" stroke="{INK}">'
    '<path d="M6.5 10V1.5l7 8.5V1.5" fill="none" stroke-width="1.4" stroke-linejoin="round"/>'
    f'<path d="M10 14 3 39l7-6z" fill="{INK}" stroke-width=".7" stroke-linejoin="round"/>'
    '<path d="m10 14 7 25-7-6z" fill="#fff" stroke-width=".7" stroke-linejoin="round"/></svg>'
).encode()
# The longest interval of the series 1, 2, 5 that takes no more than so many metres of paper.
_INTERVAL = (
    "with_variable('most', {metres} * @map_scale, with_variable('decade', 10 ^ floor(log10(@most)), @decade "
    "* if(@most >= 5 * @decade, 5, if(@most >= 2 * @decade, 2, 1))))"
)
# A coordinate at a corner would stick out past the frame.
_COORDINATE = (
    "with_variable('room', {share} * (x_max(@map_extent) - x_min(@map_extent)), if(if(@grid_axis = 'x', "
    "min(@grid_number - x_min(@map_extent), x_max(@map_extent) - @grid_number), min(@grid_number - "
    "y_min(@map_extent), y_max(@map_extent) - @grid_number)) < @room, '', to_string(round(@grid_number, 1))))"
)


def _round_down(length: float) -> float:
    decade = 10.0 ** math.floor(math.log10(length))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= length)


def add_map(
    layout: QgsLayout,
    name: str,
    layers: Sequence[QgsMapLayer],
    box: Box,
    data: QgsRectangle,
    scale: float = 0,
) -> QgsLayoutItemMap:
    """A map centred on the data, at this scale or else the largest round one that shows them all."""
    scale = scale or round_scale(MARGIN * exact_scale(box, data.width(), data.height()))
    item = QgsLayoutItemMap(layout)
    place(layout, item, box, name)
    item.setCrs(layout.project().crs())
    item.setLayers(list(layers))
    item.setKeepLayerSet(True)
    x, y = data.center().x(), data.center().y()
    across, up = box.width * scale / 2000, box.height * scale / 2000
    item.zoomToExtent(QgsRectangle(x - across, y - up, x + across, y + up))
    item.setMapFlags(QgsLayoutItemMap.MapItemFlags())  # no labels cut by the frame
    item.setBackgroundColor(QColor(UNMAPPED_COLOUR))
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(QColor(INK))
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.25))
    return item


def add_grid(item: QgsLayoutItemMap, zoom: float) -> None:
    """Its interval follows the scale, so it stays right in an atlas or after the user zooms."""
    grid = QgsLayoutItemMapGrid("Coordinates", item)
    longest = min(56 * zoom, 0.5 * item.rect().width())
    interval = QgsProperty.fromExpression(_INTERVAL.format(metres=f"{longest / 1000:.4f}"))
    grid.setIntervalX(_round_down(longest * item.scale() / 1000))
    grid.setIntervalY(grid.intervalX())
    keys = QgsLayoutObject.DataDefinedProperty
    for key in (keys.MapGridIntervalX, keys.MapGridIntervalY):
        grid.dataDefinedProperties().setProperty(key, interval)
    grid.setStyle(QgsLayoutItemMapGrid.GridStyle.Cross)
    grid.setCrossLength(1.0 * zoom)
    grid.setLineSymbol(line("102,114,127,150", 0.1 * zoom))
    grid.setFrameStyle(QgsLayoutItemMapGrid.FrameStyle.InteriorTicks)
    grid.setFrameWidth(1.3 * zoom)
    grid.setFramePenSize(0.15 * zoom)
    grid.setFramePenColor(QColor(INK))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(text_format(6 * zoom, MUTED_INK))
    grid.setAnnotationFormat(QgsLayoutItemMapGrid.AnnotationFormat.CustomFormat)
    grid.setAnnotationExpression(_COORDINATE.format(share=f"{6 * zoom / item.rect().width():.4f}"))
    grid.setAnnotationFrameDistance(1.1 * zoom)
    sides = QgsLayoutItemMapGrid.BorderSide
    for side in (sides.Top, sides.Right):
        grid.setAnnotationDisplay(QgsLayoutItemMapGrid.DisplayMode.HideAll, side)
    grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, sides.Left)
    item.grids().addGrid(grid)
    item.updateBoundingRect()


def add_scale_and_north(
    layout: QgsLayout, item: QgsLayoutItemMap, box: Box, zoom: float, scale: float
) -> None:
    """`scale` is the usual one of the sheet's pages: it decides between metres and kilometres."""
    arrow = Box(box.right - box.height / 2, box.top, box.height / 2, box.height)
    add_picture(layout, "North arrow", _NORTH_ARROW, True, arrow).setLinkedMap(item)

    segment = _round_down((box.width - arrow.width - 9 * zoom) * scale / 2000)
    longest = 2.02 * segment * 1000 / scale
    kilometres = segment >= 1000
    bar = QgsLayoutItemScaleBar(layout)
    bar.setId("Scale bar")
    bar.setStyle("Single Box")
    bar.setLinkedMap(item)
    units = QgsUnitTypes.DistanceUnit
    bar.setUnits(units.DistanceKilometers if kilometres else units.DistanceMeters)
    bar.setUnitLabel("km" if kilometres else "m")
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(longest / 2.2)
    bar.setMaximumBarWidth(longest)
    bar.setHeight(1.4 * zoom)
    bar.setLabelBarSpace(1.0 * zoom)
    bar.setBoxContentSpace(0)
    bar.setTextFormat(text_format(6.5 * zoom))
    bar.setFillSymbol(fill(INK, INK, 0.1 * zoom))
    bar.setLineSymbol(line(INK, 0.15 * zoom))
    layout.addLayoutItem(bar)
    bar.refresh()
    bar.attemptResize(bar.minimumSize())
    bar.attemptMove(QgsLayoutPoint(box.left, box.bottom - bar.rect().height()))
