"""The QGIS side of the main job's folder: stored styles, project.qgz and map.pdf."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import QgsLayerTreeGroup, QgsProject

from ...engine.catalogue.map_settings import MapSettings
from ...engine.core.progress import Progress
from ...engine.layers.notes import warnings_about
from .atlas import coverage_layer
from .base_map import BASE_PROPERTY, BaseLayer, add_base_map
from .copies import LayerCopy
from .export import export
from .layer_warnings import set_warnings
from .look import Look
from .main_thread import on_main_thread
from .relief import BEDROCK_LAYER, GROUND_FILE, add_relief, bedrock_lines, write_ground
from .sheet import Series, Sheet
from .study import StudyFolder, read_study
from .styles import StyleError, layer_path, store_style, style_safely
from .themes import OVERLAYS, WARNED, Themes
from .workspace import Workspace, only_warn, open_vector, workspace, write_layers

PROJECT_FILE = "project.qgz"
SHEETS_FILE = "map.pdf"
SHAPES_FILE = "map_layers.gpkg"
_FOLDER_PROPERTY = "microzone/folder"


def write_project(
    folder: str | Path,
    settings: MapSettings | None = None,
    progress: Progress | None = None,
    base: Sequence[BaseLayer] = (),
    logo: Path | None = None,
) -> list[Path]:
    """Style the folder's layers and write its project and sheets. Returns those of the two that were written.

    Call it from any thread: what Qt allows only on the main one is handed to it, a sheet at a time. A fault
    is a warning, never an exception, so that no computed result is lost to it.
    """
    folder, settings, progress = Path(folder).resolve(), settings or MapSettings(), progress or Progress()
    written = []
    with only_warn(progress.warn, "The QGIS project and the map sheets"), workspace(folder) as space:
        study = read_study(folder, settings, progress.part(0, 0.15))
        series = Series(settings, study.extent, logo=logo)
        with only_warn(progress.warn, GROUND_FILE):
            write_ground(study)
        sheets, series = on_main_thread(partial(_add_layers, space, study, series, base, progress))
        space.add_layouts(sheets, series, progress.part(0.25, 0.45))
        with only_warn(progress.warn, PROJECT_FILE):
            on_main_thread(partial(space.save, folder / PROJECT_FILE, settings.map_title, study.extent, True))
            written.append(folder / PROJECT_FILE)
        with only_warn(progress.warn, SHEETS_FILE):
            export(space.layouts, folder / SHEETS_FILE, settings, progress.part(0.5, 1))
            written.append(folder / SHEETS_FILE)
    return written


def _add_layers(
    space: Workspace, study: StudyFolder, series: Series, base: Sequence[BaseLayer], progress: Progress
) -> tuple[list[Sheet], Series]:
    """Also writes the contours and hatching, and stores each layer's style with its data."""
    path, (pages, scale) = study.folder / SHAPES_FILE, study.pages(series.page)
    layers = {name: shapes.layer() for name, shapes in study.shapes.items()}
    if bedrock := bedrock_lines(study):
        layers[BEDROCK_LAYER] = bedrock.layer()
    if pages:
        layers["atlas"] = coverage_layer(pages, study.crs)
    for copy in base:
        layers |= copy.to_store() if isinstance(copy, LayerCopy) else {}
    if layers:
        write_layers(path, layers)
    layers.clear()
    stored = [(study.survey, "stations", "frequency"), (study.survey, "curves", "table")]
    stored += [(study.survey, name, name) for name in (*OVERLAYS, "microzones", "buildings")]
    stored += [(path, name, shapes.style) for name, shapes in study.shapes.items()]
    for file, name, style in stored:
        layer = open_vector(file, name)
        if layer.isValid():
            set_warnings(layer, warnings_about(WARNED[style], study.subjects) if style in WARNED else ())
            style_safely(layer, style, series.settings, progress.warn)
        del layer

    space.project.setCrs(study.crs)
    look = Look(
        series.settings,
        series.page.symbol_zoom,
        pages=max(len(pages), 1),
        spacing=study.spacing(scale or series.scale),
    )
    themes = Themes(space, study, path, look, progress.warn)
    for name, raster in themes.rasters.items():
        with only_warn(progress.warn, f"The style of {name}.tif"):
            store_style(raster)
    with only_warn(progress.warn, "The layers for the 3-D view"):
        add_relief(space, themes.rasters, path, series.settings)
    if pages:
        series = replace(series, atlas=space.add_atlas(path, scale))
    with only_warn(progress.warn, "The base map"):
        series = replace(series, base_layers=add_base_map(space, base, path))
    return [sheet for sheet in themes.sheets if not sheet.on_request], series


def load_folder(
    folder: str | Path,
    project: QgsProject | None = None,
    settings: MapSettings | None = None,
    *,
    layouts: bool = False,
) -> QgsLayerTreeGroup:
    """Add the layers of the folder's project, as one group, to the open one. Call it on the main thread.

    They replace those that were loaded from this folder before. A folder that was computed without QGIS is
    first given its project, with these settings.
    """
    folder, project = Path(folder).resolve(), project or QgsProject.instance()
    progress = Progress()
    if not (folder / PROJECT_FILE).is_file():
        write_project(folder, settings, progress)
    # First, for QGIS shares open files between layers, and those may since have been replaced.
    unload_folder(folder, project)
    with workspace() as space:
        flags = (
            QgsProject.ReadFlags()
            if layouts
            else QgsProject.ReadFlags(QgsProject.ReadFlag.FlagDontLoadLayouts)
        )
        if not space.project.read(str(folder / PROJECT_FILE), flags):
            raise StyleError(" ".join(progress.warnings) or space.project.error())
        # The user may have opened this very project.
        project.removeMapLayers([name for name in space.project.mapLayers() if project.mapLayer(name)])
        group = space.move_into(project, space.project.title() or folder.name, layouts)
    group.setCustomProperty(_FOLDER_PROPERTY, str(folder))
    return group


def unload_folder(folder: str | Path, project: QgsProject | None = None) -> None:
    """Remove the layers that `load_folder` added, which releases their files."""
    project, marked = project or QgsProject.instance(), str(Path(folder).resolve())
    root = project.layerTreeRoot()
    for group in root.findGroups():
        if group.customProperty(_FOLDER_PROPERTY) == marked:
            ours = [node.layer() for node in group.findLayers() if node.layer()]
            project.removeMapLayers(
                [
                    layer.id()
                    for layer in ours
                    if layer_path(layer).parent == Path(marked) or layer.customProperty(BASE_PROPERTY)
                ]
            )
            if not [node for node in group.findLayers() if project.mapLayer(node.layerId())]:
                root.removeChildNode(group)
