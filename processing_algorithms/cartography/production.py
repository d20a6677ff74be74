"""Printing a study or any layers, with the user's base map, logo and atlas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Callable

import numpy as np
from pyproj import CRS
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsMapLayer,
    QgsProject,
    QgsRectangle,
)

from ...engine.catalogue.map_settings import SheetSettings
from ...engine.core.errors import InputError
from ...engine.core.progress import Progress
from ...engine.core.wording import listing
from ...engine.formats.artwork import check_logo
from ...engine.formats.atomic import scratch_folder
from ...engine.formats.positions import metric_crs
from .atlas import Pages, check_page_count, coverage_layer, tiles
from .base_map import add_base_map
from .copies import LayerCopy
from .derived import Shapes
from .export import export
from .layer_themes import LayerTheme, read_layer_themes
from .look import Look
from .main_thread import on_main_thread
from .sheet import Series, Sheet
from .study import StudyFolder, read_study
from .styles import layer_path
from .themes import Themes
from .workspace import Workspace, only_warn, workspace, write_layers

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True)
class Order:
    """What to print. `zones` gives the polygons of an atlas, with a `name` column, in the CRS asked for."""

    settings: SheetSettings
    folder: Path | None = None
    layers: Sequence[LayerCopy] = ()
    overlays: Sequence[LayerCopy] = ()
    base_layers: Sequence[LayerCopy] = ()
    logo: Path | None = None
    zones: Callable[[str], GeoDataFrame] | None = None

    def check(self) -> None:
        if self.folder is None and not self.layers:
            raise InputError("There is nothing to print. Give the folder of a study, some layers, or both.")
        if self.zones and self.settings.tile_scale:
            raise InputError("An atlas is either by zone or by tile. Leave out the zones or the tile scale.")
        if self.logo:
            check_logo(self.logo)


def print_sheets(
    order: Order, output: Path, project_file: Path | None, open_project: QgsProject | None, progress: Progress
) -> int:
    """Returns the number of pages printed. Any thread.

    The layouts are also saved to `project_file` and added to `open_project`, where these are given. The
    contours and temporary layers that they show are then kept in `<name>_layers.gpkg`.
    """
    if output.suffix.lower() not in (".pdf", ".png"):
        raise InputError(
            f"{output} cannot be written: sheets are PDF or PNG. End its name with .pdf or .png."
        )
    if project_file and project_file.suffix.lower() != ".qgz":
        raise InputError(f"{project_file} cannot be written as a project. End its name with .qgz.")
    on_main_thread(order.check)
    settings = order.settings
    study = read_study(order.folder.resolve(), settings, progress.part(0, 0.1)) if order.folder else None
    themes = read_layer_themes(order.layers, settings)
    crs = study.crs if study else _sheet_crs(order.layers[0])
    zones = order.zones(crs.toWkt()) if order.zones else None
    keeper = project_file or (output if open_project else None)
    with scratch_folder() as scratch, workspace(order.folder) as space:
        store = on_main_thread(partial(_store_path, keeper or scratch / "sheets", open_project))
        sheets, series = on_main_thread(
            partial(_assemble, space, order, study, themes, crs, zones, store, progress)
        )
        space.add_layouts(sheets, series, progress.part(0.15, 0.3))
        if not space.layouts:
            raise InputError(f"No sheet could be made. {' '.join(progress.warnings)}")
        pages = export(space.layouts, output, settings, progress.part(0.3, 0.95))
        if project_file:
            on_main_thread(partial(space.save, project_file.resolve(), settings.map_title, series.extent))
        if open_project:
            with only_warn(progress.warn, "The layouts in the open project"):
                on_main_thread(partial(space.move_into, open_project, "Map sheets", True))
    return pages


def _store_path(keeper: Path, open_project: QgsProject | None) -> Path:
    """Beside this file, and not one that earlier layouts in the open project still draw from."""
    layers = (open_project or QgsProject.instance()).mapLayers().values()
    in_use = {layer_path(layer).resolve() for layer in layers}
    endings = chain([""], (f"_{copy}" for copy in count(2)))
    paths = (keeper.resolve().with_name(f"{keeper.stem}_layers{ending}.gpkg") for ending in endings)
    return next(path for path in paths if path not in in_use)


def _sheet_crs(copy: LayerCopy) -> QgsCoordinateReferenceSystem:
    """The layer's own if it is truly metric, else the local UTM zone."""

    def locate() -> tuple[QgsCoordinateReferenceSystem, float, float]:
        layer = copy.open()
        return layer.crs(), layer.extent().center().x(), layer.extent().center().y()

    own, x, y = on_main_thread(locate)
    wkt = own.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
    given = CRS.from_wkt(wkt)
    metric = metric_crs(given, np.array([x]), np.array([y]))
    return own if metric == given else QgsCoordinateReferenceSystem(metric.to_string())


def _assemble(
    space: Workspace,
    order: Order,
    study: StudyFolder | None,
    themes: list[LayerTheme],
    crs: QgsCoordinateReferenceSystem,
    zones: GeoDataFrame | None,
    store: Path,
    progress: Progress,
) -> tuple[list[Sheet], Series]:
    """Put every layer into the workspace."""
    settings = order.settings
    space.project.setCrs(crs)
    boxes = [study.extent] if study else []
    for theme in list(themes):
        if (box := theme.extent(crs)) is None:
            progress.warn(f"The layer {theme.copy.name!r} is empty, so it gets no sheet.")
            themes = [other for other in themes if other is not theme]
        else:
            boxes.append(box)
    if not boxes:
        raise InputError("Every layer is empty, so there is nothing to print.")
    west, south = min(box.xMinimum() for box in boxes), min(box.yMinimum() for box in boxes)
    east, north = max(box.xMaximum() for box in boxes), max(box.yMaximum() for box in boxes)
    series = Series(settings, QgsRectangle(west, south, east, north), logo=order.logo)
    pages = _pages(series, settings, study, themes, crs, zones, progress)
    scale: float = settings.tile_scale or 0
    if study and not pages and not themes:
        pages, scale = study.pages(series.page)

    shapes: dict[str, Shapes] = dict(study.shapes) if study else {}
    for theme in themes:
        shapes |= theme.shapes
    stored = {name: each.layer() for name, each in shapes.items()}
    for copy in (*order.layers, *order.overlays, *order.base_layers):
        stored |= copy.to_store()
    if pages:
        stored["atlas"] = coverage_layer(pages, crs)
    if stored:
        write_layers(store, stored)
    stored.clear()

    overlays = _add_group(space, "Overlays", [copy.open(store) for copy in order.overlays])
    look = Look(settings, series.page.symbol_zoom, pages=max(len(pages), 1))
    if study and zones is None:
        look = replace(look, spacing=study.spacing(scale or series.scale))
    sheets = _chosen(Themes(space, study, store, look, progress.warn).sheets, settings) if study else []
    for theme in themes:
        with only_warn(progress.warn, f"The sheet of {theme.copy.name!r}"):
            sheets.append(theme.add(space, store, look, settings.restyle, not sheets, series.extent))
    series = replace(series, base_layers=add_base_map(space, order.base_layers, store, overlays))
    if pages:
        atlas = space.add_atlas(store, scale)
        total = sum(len(atlas.boxes(sheet.has_data)) for sheet in sheets)
        check_page_count(total, "Choose fewer sheets, fewer zones or a smaller scale.")
        series = replace(series, atlas=atlas)
    return [sheet.under(overlays) for sheet in sheets], series


def _add_group(
    space: Workspace, name: str, layers: list[QgsMapLayer], visible: bool = True
) -> list[QgsMapLayer]:
    group = space.root.addGroup(name) if layers else None
    return [space.add(layer, group, visible) for layer in layers]


def _chosen(sheets: list[Sheet], settings: SheetSettings) -> list[Sheet]:
    by_name = {sheet.name: sheet for sheet in sheets}
    names = dict.fromkeys(settings.sheets.lower().replace(",", " ").replace(";", " ").split())
    for name in names:
        if name not in by_name:
            raise InputError(f"This study has no sheet {name!r}. Choose among: {', '.join(by_name)}.")
    return [by_name[name] for name in names] or [sheet for sheet in sheets if not sheet.on_request]


def _pages(
    series: Series,
    settings: SheetSettings,
    study: StudyFolder | None,
    themes: list[LayerTheme],
    crs: QgsCoordinateReferenceSystem,
    zones: GeoDataFrame | None,
    progress: Progress,
) -> Pages:
    if zones is None and not settings.tile_scale:
        return []
    opened = [(theme, theme.copy.open()) for theme in themes]

    def has_data(box: QgsRectangle) -> bool:
        in_study = study is not None and study.has_data(box)
        return in_study or any(theme.has_data(layer, box, crs) for theme, layer in opened)

    if zones is None:
        return tiles(series.extent, series.page.frame, settings.tile_scale or 0, has_data)
    parts: dict[str, list[QgsGeometry]] = {}
    for name, shape in zip(zones["name"], zones.geometry):
        if shape is not None and not shape.is_empty:
            parts.setdefault(name, []).append(QgsGeometry.fromWkt(shape.wkt))
    check_page_count(len(parts), "Select fewer zones, or name them by a field that joins some.")
    pages = [(name, QgsGeometry.collectGeometry(shapes)) for name, shapes in parts.items()]
    empty = [name for name, shape in pages if not has_data(shape.boundingBox())]
    if len(empty) == len(pages):
        raise InputError("No zone of the atlas lies on the data. Check the zones' CRS, or choose others.")
    if empty:
        progress.warn(f"The atlas leaves out {listing(empty, 'zone')} with no data.")
    return [page for page in pages if page[0] not in empty]
