"""A sheet for each of the layers that the user has chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import rasterio
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from ...engine.catalogue.map_settings import SheetSettings
from ...engine.catalogue.products import product
from ...engine.layers.notes import raster_warnings
from ...engine.reports import map_content
from .copies import LayerCopy
from .derived import MappedRaster, Shapes, contours_of, hatching_of
from .layer_warnings import set_warnings
from .look import Look
from .sheet import Panel, Sheet
from .styles import VECTOR_STYLES, apply_look, style_raster
from .themes import VECTOR_SHEETS
from .workspace import Workspace, open_vector

_LEAST_SHARE = 0.25


@dataclass(frozen=True)
class LayerTheme:
    """`raster` is given for Microzone's own rasters, which get contours and hatching as in a study."""

    copy: LayerCopy
    raster: MappedRaster | None = None
    shapes: dict[str, Shapes] = field(default_factory=dict)

    def extent(self, crs: QgsCoordinateReferenceSystem) -> QgsRectangle | None:
        """None if the layer is empty."""
        if self.raster:
            box = self.raster.data_extent()
            return (
                None
                if box is None
                else transformed(box, QgsCoordinateReferenceSystem(self.raster.coarse.crs), crs)
            )
        layer = self.copy.open()
        if isinstance(layer, QgsVectorLayer) and not any(each.hasGeometry() for each in layer.getFeatures()):
            return None
        return transformed(layer.extent(), layer.crs(), crs)

    def has_data(self, layer: QgsMapLayer, box: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> bool:
        """`layer` is the opened copy, and `box` is in `crs`."""
        if self.raster:
            return self.raster.has_data(
                transformed(box, crs, QgsCoordinateReferenceSystem(self.raster.coarse.crs))
            )
        box = transformed(box, crs, layer.crs())
        if isinstance(layer, QgsVectorLayer):
            request = QgsFeatureRequest(box).setFlags(QgsFeatureRequest.Flag.ExactIntersect).setLimit(1)
            return bool(list(layer.getFeatures(request)))
        return bool(layer.extent().intersects(box))

    def add(
        self, space: Workspace, store: Path, look: Look, restyle: bool, shown: bool, whole: QgsRectangle
    ) -> Sheet:
        """The sheet shows the `whole` series' ground, unless its layer would be lost in that."""
        layer = self.copy.open(store)
        title, note = VECTOR_SHEETS.get(self.copy.style, (self.copy.name, ""))
        if self.raster:
            title = self.raster.classes.quantity.label
            note = map_content.method_note(self.raster.coarse, self.raster.classes)
            set_warnings(layer, raster_warnings(self.raster.coarse))
            if restyle or not self.copy.style:
                style_raster(layer, self.raster.coarse, self.raster.classes)
        elif restyle and self.copy.style in VECTOR_STYLES:
            apply_look(layer, self.copy.style, look)
        group = space.root.addGroup(title)
        group.setItemVisibilityChecked(shown)
        layers = [open_vector(store, name, shapes.label) for name, shapes in self.shapes.items()]
        for drawn, shapes in zip(layers, self.shapes.values()):
            apply_look(drawn, shapes.style, look)
        panel = Panel([space.add(each, group) for each in (*layers, layer)])
        crs = space.project.crs()
        has_data = partial(self.has_data, layer, crs=crs)
        own = self.extent(crs) or whole
        lost = _LEAST_SHARE * max(whole.width(), whole.height()) > max(own.width(), own.height())
        shares = self.raster.shares() if self.raster and (restyle or not self.copy.style) else None
        return Sheet(self.copy.name, title, [panel], note, (), own if lost else None, has_data, shares=shares)


def transformed(
    box: QgsRectangle, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsRectangle:
    if source == target:
        return QgsRectangle(box)
    return QgsCoordinateTransform(source, target, QgsCoordinateTransformContext()).transformBoundingBox(box)


def read_layer_themes(copies: Sequence[LayerCopy], settings: SheetSettings) -> list[LayerTheme]:
    """Any thread. The depth's uncertainty or the response's warning, if among the layers, hatches others."""
    rasters = [_own_raster(copy, settings) for copy in copies]
    uncertainty = next(
        (each for each in rasters if each and each.coarse.quantity == "depth_uncertainty"), None
    )
    flagged = next((each for each in rasters if each and each.coarse.quantity == "response_warning"), None)
    themes = []
    for number, (copy, raster) in enumerate(zip(copies, rasters), start=1):
        shapes = {}
        if raster:
            shapes[f"contours_{number}"] = contours_of(raster, settings)
            if uncertainty and product(raster.coarse.quantity).rests_on == "depth":
                areas = map_content.uncertain_areas(uncertainty.coarse, settings)
                shapes[f"hatching_{number}"] = hatching_of(uncertainty, areas)
            if flagged and product(raster.coarse.quantity).rests_on == "response":
                shapes[f"hatching_{number}"] = hatching_of(
                    flagged, map_content.flagged_areas(flagged.coarse), "flagged"
                )
        themes.append(LayerTheme(copy, raster, {name: found for name, found in shapes.items() if found}))
    return themes


def _own_raster(copy: LayerCopy, settings: SheetSettings) -> MappedRaster | None:
    if copy.raster is None or copy.raster.suffix.lower() not in (".tif", ".tiff"):
        return None
    with rasterio.open(copy.raster) as dataset:
        if "quantity" not in dataset.tags():
            return None
    raster = MappedRaster.read(copy.raster, settings)
    if copy.style and copy.breaks and not settings.restyle:
        # The layer keeps its own classes, so the contours must follow those.
        return replace(raster, classes=replace(raster.classes, breaks=copy.breaks))
    return raster
