"""Terrain and bedrock, ready for QGIS's 3-D view and elevation profile."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from qgis import core
from qgis.core import Qgis, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...engine.catalogue.map_settings import MapSettings
from ...engine.catalogue.quantities import ACCENT, OUTCROP_COLOUR
from ...engine.formats.rasters import read_raster, write_raster
from .derived import Shapes
from .study import StudyFolder
from .styles import apply_style, store_style
from .symbols import line
from .workspace import Workspace, open_vector

GROUND_FILE = "ground_surface.tif"
BEDROCK_LAYER = "bedrock_3d"


def write_ground(study: StudyFolder) -> None:
    """The terrain on the study's own grid, so that the project needs no file outside its folder."""
    if {"depth", "bedrock_elevation"} <= set(study.rasters):
        depth, bedrock = (read_raster(study.rasters[name].path) for name in ("depth", "bedrock_elevation"))
        ground = depth.with_values(bedrock.values + depth.values, "elevation", "m")
        write_raster(study.folder / GROUND_FILE, ground)


def bedrock_lines(study: StudyFolder) -> Shapes | None:
    """The contours of the bedrock at their heights. With no terrain model, the ground is level at 0."""
    if contours := study.shapes.get("bedrock_elevation_contours"):
        return replace(contours, height=1)
    contours = study.shapes.get("depth_contours")
    return replace(contours, height=-1) if contours else None


def add_relief(
    space: Workspace, rasters: dict[str, QgsRasterLayer], store: Path, settings: MapSettings
) -> None:
    path, lines = store.with_name(GROUND_FILE), open_vector(store, BEDROCK_LAYER, "Bedrock contours in 3-D")
    if "depth" not in rasters:
        return
    group, ground = space.root.addGroup("3-D view and profile"), None
    group.setExpanded(False)
    if lines.isValid():
        space.add(lines, group, visible=False).renderer().setSymbol(line(ACCENT, 0.2))
        _draw_in_3d(lines)
    if "bedrock_elevation" in rasters and path.is_file():
        ground = QgsRasterLayer(str(path), "Ground elevation (m)", "gdal", QgsRasterLayer.LayerOptions(False))
        apply_style(ground, "elevation", settings)
        store_style(space.add(ground, group, visible=False))
    if not group.children():
        space.root.removeChildNode(group)
    # From QGIS 3.26, a project has a terrain, and a raster can stand for a surface.
    if hasattr(core, "QgsRasterDemTerrainProvider"):
        _as_surface(rasters["bedrock_elevation" if ground else "depth"], 1 if ground else -1, ACCENT)
        if ground:
            _as_surface(ground, 1, OUTCROP_COLOUR)
            terrain = core.QgsRasterDemTerrainProvider()
            terrain.setLayer(ground)
            space.project.elevationProperties().setTerrainProvider(terrain)


def _as_surface(layer: QgsRasterLayer, scale: float, colour: str) -> None:
    properties = layer.elevationProperties()
    properties.setEnabled(True)
    properties.setZScale(scale)
    properties.setProfileLineSymbol(line(colour, 0.5))


def _draw_in_3d(layer: QgsVectorLayer) -> None:
    with suppress(ImportError):  # QGIS may be built without 3-D
        from qgis import _3d

        symbol, material = _3d.QgsLine3DSymbol(), _3d.QgsPhongMaterialSettings()
        clamping = getattr(Qgis, "AltitudeClamping", None)
        symbol.setAltitudeClamping(clamping.Absolute if clamping else _3d.Qgs3DTypes.AltClampAbsolute)
        symbol.setRenderAsSimpleLines(True)
        symbol.setWidth(2)
        material.setAmbient(QColor(ACCENT))
        (getattr(symbol, "setMaterialSettings", None) or symbol.setMaterial)(material)
        renderer = _3d.QgsVectorLayer3DRenderer(symbol)
        renderer.setLayer(layer)
        layer.setRenderer3D(renderer)
