"""Closing the files of loaded layers while they are replaced, which Windows does not allow otherwise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Callable

from qgis import utils
from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry
from qgis.PyQt.QtXml import QDomDocument

from ..cartography.main_thread import MainThreadBusy, close_unused_files, on_main_thread

_PATIENCE_SECONDS = 30.0


class LayerReleaser:
    """An `in_use.Releaser` for one run. The layers stay in their project, and then show the new files."""

    def __init__(self, project: QgsProject | None) -> None:
        self._project, self._reachable = project, True

    def __call__(self, paths: Sequence[Path], action: Callable[[], None]) -> None:
        if self._reachable:
            try:
                # In one call, so that nothing draws or saves the project while its layers are closed.
                return on_main_thread(partial(self._release, paths, action), _PATIENCE_SECONDS)
            except MainThreadBusy:  # a script is waiting there for this very run
                self._reachable = False
        return action()

    def _release(self, paths: Sequence[Path], action: Callable[[], None]) -> None:
        files, projects = {path.resolve() for path in paths}, {QgsProject.instance(), self._project}
        layers = [
            layer
            for project in filter(None, projects)
            for layer in project.mapLayers().values()
            if layer.isValid() and not layer.isEditable() and _file_of(layer) in files
        ]
        for canvas in utils.iface.mapCanvases() if layers and utils.iface else ():
            canvas.waitWhileRendering()  # drawing opens the files again
        with ExitStack() as stack:
            # Nothing of a project changes, so it must not ask to be saved.
            for project in filter(None, projects):
                stack.callback(project.setDirty, project.isDirty())
            for layer in layers:
                stack.enter_context(_closed(layer))
            close_unused_files()
            action()


def _file_of(layer: QgsMapLayer) -> Path | None:
    if layer.providerType() not in ("gdal", "ogr", "delimitedtext"):
        return None
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).resolve() if path else None


@contextmanager
def _closed(layer: QgsMapLayer) -> Iterator[None]:
    source, provider, style = layer.source(), layer.providerType(), QDomDocument()
    layer.exportNamedStyle(style)
    layer.setDataSource("", layer.name(), provider, QgsDataProvider.ProviderOptions())
    try:
        yield
    finally:
        layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())
        if layer.isValid():
            layer.importNamedStyle(style)
        layer.triggerRepaint()
