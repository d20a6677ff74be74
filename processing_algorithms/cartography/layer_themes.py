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
from ...engine.reports import map_content
from .copies import LayerCopy
from .derived import MappedRaster, Shapes, contours_of, hatching_of
from .look import Look
from .sheet import Panel, Sheet
from .styles import VECTOR_STYLES, apply_look, style_raster
from .themes import VECTOR_SHEETS
from .workspace import Workspace, open_vector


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

    def add(self, space: Workspace, store: Path, look: Look, restyle: bool, shown: bool) -> Sheet:
        layer = self.copy.open(store)
        title, note = VECTOR_SHEETS.get(self.copy.style, (self.copy.name, ""))
        if self.raster:
            title, note = self.raster.classes.quantity.label, map_content.method_note(self.raster.coarse)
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
        return Sheet(self.copy.name, title, [panel], note, (), self.extent(crs), has_data)


def transformed(
    box: QgsRectangle, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsRectangle:
    if source == target:
        return QgsRectangle(box)
    return QgsCoordinateTransform(source, target, QgsCoordinateTransformContext()).transformBoundingBox(box)


def read_layer_themes(copies: Sequence[LayerCopy], settings: SheetSettings) -> list[LayerTheme]:
    """Any thread. An uncertainty raster among the layers hatches those that derive from depth."""
    rasters = [_own_raster(copy, settings) for copy in copies]
    uncertainty = next(
        (each for each in rasters if each and each.coarse.quantity == "depth_uncertainty"), None
    )
    themes = []
    for number, (copy, raster) in enumerate(zip(copies, rasters), start=1):
        shapes = {}
        if raster:
            shapes[f"contours_{number}"] = contours_of(raster, settings)
            if uncertainty and product(raster.coarse.quantity).rests_on == "depth":
                areas = map_content.uncertain_areas(uncertainty.coarse, settings)
                shapes[f"hatching_{number}"] = hatching_of(uncertainty, areas)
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
