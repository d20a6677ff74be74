"""A QGIS project of our own, in which sheets are built without touching the user's."""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable
from xml.sax.saxutils import escape

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...engine.core.errors import Cancelled
from ...engine.core.progress import Progress
from ...engine.formats.atomic import atomic_path, partial_name
from .atlas import Atlas
from .legend import entries_to_list
from .main_thread import close_unused_files, on_main_thread
from .sheet import Series, Sheet, build_layout
from .styles import STYLE_PROPERTY, StyleError
from .symbols import has

_STATISTICS = "*.tif.aux.xml"


@contextmanager
def only_warn(warn: Callable[[str], None], what: str) -> Iterator[None]:
    """Turn any fault in the block into a warning: the data matter more than their pictures."""
    try:
        yield
    except Cancelled:
        raise
    except Exception as error:
        warn(
            f"{what} could not be made: {str(error).rstrip('.') or type(error).__name__}. No result is lost."
        )


def open_vector(path: Path, table: str, title: str = "") -> QgsVectorLayer:
    """A layer of a GeoPackage, without its stored style. It is not valid if there is no such layer."""
    options = QgsVectorLayer.LayerOptions(False, False)
    options.skipCrsValidation = True
    return QgsVectorLayer(f"{path}|layername={table}", title or table, "ogr", options)


def write_layers(path: Path, layers: Mapping[str, QgsVectorLayer]) -> None:
    """Write a GeoPackage of just these layers."""
    with atomic_path(path) as scratch:
        for name, layer in layers.items():
            options = QgsVectorFileWriter.SaveVectorOptions()
            options.driverName, options.layerName = "GPKG", name
            if has(layer, "fid"):
                options.layerOptions = ["FID=row_number"]
            if scratch.exists():
                options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
            context = QgsCoordinateTransformContext()
            error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
                layer, str(scratch), context, options
            )
            if error != QgsVectorFileWriter.WriterError.NoError:
                raise OSError(message)


class Workspace:
    """Every method but `add_layouts` must be called on the main thread."""

    def __init__(self) -> None:
        self.project: Any = QgsProject()
        self.layouts: list[QgsPrintLayout] = []
        #: It joins the project last: each legend begins as a copy of the project's tree, which is slow.
        self.root: QgsLayerTreeGroup = QgsLayerTree()

    def add(self, layer: QgsMapLayer, group: QgsLayerTreeGroup, visible: bool = True) -> QgsMapLayer:
        """Put the layer at the bottom of the group."""
        if not layer.isValid():
            raise StyleError(f"QGIS cannot open {layer.source()}")
        self.project.addMapLayer(layer, False)
        node = group.addLayer(layer)
        node.setItemVisibilityChecked(visible)
        node.setExpanded(visible)
        if isinstance(layer, QgsRasterLayer) and layer.customProperty(STYLE_PROPERTY):
            entries = layer.legend().createLayerTreeModelLegendNodes(node)
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, entries_to_list(layer, entries))
        return layer

    def add_atlas(self, store: Path, scale: float) -> Atlas:
        """Of the pages in this GeoPackage's layer `atlas`."""
        group, titles = (
            self.root.addGroup("Atlas"),
            ("Atlas pages", "Outside the page's zone", "Index of pages"),
        )
        coverage, outline, frames = (
            self.add(open_vector(store, "atlas", name), group, False) for name in titles
        )
        atlas = Atlas(coverage, outline, frames, scale)
        atlas.style()
        return atlas

    def _attach_tree(self) -> None:
        if nodes := [node.clone() for node in self.root.children()]:
            self.project.layerTreeRoot().insertChildNodes(-1, nodes)
            self.root.removeAllChildren()

    def add_layouts(self, sheets: Sequence[Sheet], series: Series, progress: Progress) -> None:
        """A sheet that fails is left out, with a warning."""

        def add(sheet: Sheet, number: int) -> None:
            layout = build_layout(self.project, sheet, series, f"{number} of {len(sheets)}", progress.warn)
            layout.setName(f"{number:02} {sheet.title}")
            self.project.layoutManager().addLayout(layout)
            self.layouts.append(layout)

        series = replace(series, sheets=sheets)
        for number, sheet in enumerate(sheets, start=1):
            progress.update((number - 1) / len(sheets))
            with only_warn(progress.warn, f'The sheet "{sheet.title}"'):
                on_main_thread(partial(add, sheet, number))

    def save(self, path: Path, title: str, extent: QgsRectangle, will_move: bool = False) -> None:
        """Write a .qgz that opens on this extent. Its paths are relative, so its folder can be moved.

        If it `will_move` alone, paths that lead out of the folder are absolute.
        """
        project = self.project
        self._attach_tree()
        project.setTitle(title)
        project.writeEntryBool("Paths", "/Absolute", False)
        view = QgsRectangle(extent)
        view.grow(0.04 * max(view.width(), view.height()) or 100)
        project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(view, project.crs()))
        # QGIS makes paths relative to the file that it writes, so the draft must lie beside the real one.
        with atomic_path(path) as scratch, _draft_beside(path) as draft:
            if not project.write(str(draft)):
                raise OSError(project.error())
            with zipfile.ZipFile(draft) as old, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as new:
                for name in old.namelist():
                    content = old.read(name)
                    if will_move and name.endswith(".qgs"):
                        content = _anchored(content.decode(), path.parent).encode()
                    new.writestr(name.replace(draft.stem, path.stem), content)

    def move_into(self, target: QgsProject, name: str, with_layouts: bool) -> QgsLayerTreeGroup:
        """Hand the layers, as one group, and the layouts to another project. Nothing there is replaced."""
        documents = []
        for layout in self.project.layoutManager().printLayouts() if with_layouts else ():
            document = QDomDocument()
            document.appendChild(layout.writeXml(document, QgsReadWriteContext()))
            documents.append(document)
        self._drop_layouts()
        if not target.crs().isValid() or not target.count():
            target.setCrs(self.project.crs())
        self._attach_tree()
        nodes = [node.clone() for node in self.project.layerTreeRoot().children()]
        for layer in list(self.project.mapLayers().values()):
            target.addMapLayer(self.project.takeMapLayer(layer), False)
        group = target.layerTreeRoot().insertGroup(0, name)
        group.insertChildNodes(0, nodes)
        for document in documents:
            layout = QgsPrintLayout(target)
            layout.readXml(document.documentElement(), document, QgsReadWriteContext())
            title, copy = layout.name(), 1
            while target.layoutManager().layoutByName(layout.name()):
                copy += 1
                layout.setName(f"{title} ({copy})")
            target.layoutManager().addLayout(layout)
        return group

    def _drop_layouts(self) -> None:
        self.layouts.clear()
        self.project.layoutManager().clear()

    def close(self) -> None:
        """Release every file now, not whenever Python collects the project."""
        self._drop_layouts()
        self.root.removeAllChildren()
        self.project.clear()
        sip.delete(self.project)
        close_unused_files()


def _anchored(project: str, folder: Path) -> str:
    """The project's XML, with the steps up from its folder written out in the sources of its layers."""

    def absolute(found: re.Match[str]) -> str:
        above = Path(os.path.normpath(folder / found[2])).as_posix().rstrip("/")
        return found[1] + escape(above, {'"': "&quot;"}) + "/"

    return re.sub(r'((?:<datasource>|\bsource=")(?:file:)?)((?:\.\./)+)', absolute, project)


@contextmanager
def _draft_beside(path: Path) -> Iterator[Path]:
    draft = path.with_name(f"{partial_name()[1:]}.qgz")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def workspace(folder: Path | None = None) -> Iterator[Workspace]:
    """The statistics that QGIS leaves beside the rasters of `folder` are cleared away at the end."""
    before = set(folder.glob(_STATISTICS)) if folder else set()
    space = on_main_thread(Workspace)
    try:
        yield space
    finally:
        on_main_thread(space.close)
        for path in set(folder.glob(_STATISTICS) if folder else ()) - before:
            with suppress(OSError):
                path.unlink()
