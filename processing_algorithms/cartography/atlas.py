"""A sheet repeated for each zone, or for each tile of a survey that is too large for one page."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsInvertedPolygonRenderer,
    QgsLayoutItemMap,
    QgsLayoutObject,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsPrintLayout,
    QgsProperty,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...engine.catalogue.quantities import ACCENT, INK, MUTED_INK
from ...engine.core.errors import InputError
from .map_frame import MARGIN, add_map
from .page import Box, exact_scale, round_scale
from .styles import STYLE_PROPERTY
from .symbols import Rule, fill, label_settings, set_labels, set_rules, text_format

MAX_PAGES = 500
#: Tiles are this share of the frame, so that neighbouring pages overlap.
_TILE_SHARE = 0.94
_CURRENT = "$id = @atlas_featureid"

Pages = list[tuple[str, QgsGeometry]]


@dataclass(frozen=True)
class Atlas:
    """Three layers of the same polygons, with a `name` field. With no `scale`, each page has its own."""

    coverage: QgsVectorLayer
    outline: QgsVectorLayer
    frames: QgsVectorLayer
    scale: float = 0.0

    @property
    def longest_name(self) -> str:
        return max((str(feature["name"]) for feature in self.coverage.getFeatures()), key=len)

    def boxes(self, has_data: Callable[[QgsRectangle], bool]) -> dict[int, QgsRectangle]:
        """Around each page that has data, by its feature's id."""
        boxes = {feature.id(): feature.geometry().boundingBox() for feature in self.coverage.getFeatures()}
        return {key: box for key, box in boxes.items() if has_data(box)}

    def style(self) -> None:
        """The coverage is for the locator, the frames for the index; the outline veils other ground."""
        others = Rule("Other pages", fill("#f1f3f5", MUTED_INK, 0.1), f"NOT coalesce({_CURRENT}, FALSE)")
        set_rules(self.coverage, [others, Rule("This page", fill(ACCENT, ACCENT, 0.1), _CURRENT)])
        set_rules(self.outline, [Rule("This page", fill("255,255,255,150", INK, 0.45), _CURRENT)])
        self.outline.setRenderer(QgsInvertedPolygonRenderer.convertFromRenderer(self.outline.renderer()))
        set_rules(self.frames, [Rule("Page of each sheet", fill(None, ACCENT, 0.3))])
        self.frames.setCustomProperty(STYLE_PROPERTY, "pages")
        names = label_settings(self.frames, '"name"', text_format(7, ACCENT, bold=True, halo=0.6))
        names.geometryGenerator = "make_point(x(centroid($geometry)), y_max($geometry))"
        names.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
        names.geometryGeneratorEnabled, names.priority = True, 10
        names.placement = QgsPalLayerSettings.Placement.OverPoint
        names.yOffset = -2.0
        set_labels(self.frames, names)


def check_page_count(count: int, remedy: str) -> None:
    if count > MAX_PAGES:
        raise InputError(f"The atlas would have {count:,} pages, over the limit of {MAX_PAGES}. {remedy}")


def tiles(
    extent: QgsRectangle, frame: Box, scale: float, has_data: Callable[[QgsRectangle], bool]
) -> list[tuple[str, QgsGeometry]]:
    """The named tiles that contain data, row by row from the north-west."""
    across, up = (side * _TILE_SHARE * scale / 1000 for side in (frame.width, frame.height))
    columns, rows = max(math.ceil(extent.width() / across), 1), max(math.ceil(extent.height() / up), 1)
    remedy = f"Choose a smaller scale than 1:{scale:,.0f}, or larger paper."
    if columns * rows > 20 * MAX_PAGES:
        check_page_count(columns * rows, remedy)
    west, north = extent.center().x() - columns * across / 2, extent.center().y() + rows * up / 2
    found = []
    for row in range(rows):
        for column in range(columns):
            left, top = west + column * across, north - row * up
            tile = QgsRectangle(left, top - up, left + across, top)
            if has_data(tile):
                found.append((f"Row {row + 1}, column {column + 1}", QgsGeometry.fromRect(tile)))
    check_page_count(len(found), remedy)
    return found


def drive_atlas(
    layout: QgsPrintLayout,
    maps: Sequence[QgsLayoutItemMap],
    atlas: Atlas,
    has_data: Callable[[QgsRectangle], bool],
) -> float:
    """Make the maps follow those pages that have data, each at a round scale. Returns the usual scale."""
    boxes = atlas.boxes(has_data)
    if not boxes:
        raise InputError("no page of the atlas contains any of its data")
    pages = layout.atlas()
    pages.setCoverageLayer(atlas.coverage)
    pages.setPageNameExpression('"name"')
    pages.setFilterFeatures(True)
    pages.setFilterExpression(f"$id IN ({', '.join(map(str, boxes))})")
    pages.setEnabled(True)
    frame = Box(0, 0, maps[0].rect().width(), maps[0].rect().height())
    scales = [round_scale(MARGIN * exact_scale(frame, box.width(), box.height())) for box in boxes.values()]
    if atlas.scale and len(maps) == 1:
        scales = [atlas.scale]
    # Each page's scale is spelled out: QGIS's own choice is either not round or a setting of the project.
    cases = " ".join(f"WHEN @atlas_featureid = {key} THEN {scale:.0f}" for key, scale in zip(boxes, scales))
    usual = float(statistics.median_low(scales))
    for item in maps:
        item.setAtlasDriven(True)
        item.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Fixed)
        item.setScale(usual)
        if len(set(scales)) > 1:
            scale = QgsProperty.fromExpression(f"CASE {cases} END")
            item.dataDefinedProperties().setProperty(QgsLayoutObject.DataDefinedProperty.MapScale, scale)
    return usual


def add_locator(layout: QgsPrintLayout, atlas: Atlas, box: Box) -> None:
    """A small map of all pages, with this one filled."""
    extent = atlas.coverage.extent()
    layers: list[QgsMapLayer] = [atlas.coverage]
    scale = 1.1 * exact_scale(box, extent.width(), extent.height())
    add_map(layout, "Location", layers, box, extent, scale).setFrameStrokeColor(QColor("#c4cad1"))


def coverage_layer(pages: Pages, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    layer = QgsVectorLayer("MultiPolygon?crs=EPSG:4326&field=name:string", "Atlas", "memory")
    layer.setCrs(crs)
    for name, shape in pages:
        feature = QgsFeature(layer.fields())
        shape.convertToMultiType()
        feature.setGeometry(shape)
        feature.setAttributes([name])
        layer.dataProvider().addFeature(feature)
    return layer
