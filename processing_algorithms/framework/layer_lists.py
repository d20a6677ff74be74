"""A parameter that takes any layers, to be drawn as they look."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import QgsMapLayer, QgsProcessing, QgsProcessingParameterMultipleLayers
from qgis.PyQt.QtCore import QCoreApplication

from ...engine.core.errors import InputError
from ..cartography.main_thread import on_main_thread
from .job import Job
from .parameters import Parameter, tr

if TYPE_CHECKING:
    from ..cartography.copies import LayerCopy


def layer_list(name: str, label: str, help: str) -> Parameter:
    kind = QgsProcessing.SourceType.TypeMapLayer
    parameter = QgsProcessingParameterMultipleLayers(name, tr(label), kind, optional=True)
    parameter.setHelp(tr(help))
    return parameter


def layer_copies(job: Job, scratch: Path, name: str) -> list[LayerCopy]:
    """The features of temporary layers are put into the folder `scratch`."""
    from ..cartography.copies import LayerCopy

    copies = []
    layers = job.in_qgis(_layers, job, name) if job.given(name) else ()
    for number, layer in enumerate(layers, start=1):
        # A project's layers belong to the main thread, and a model's temporary ones to its own.
        call = on_main_thread if layer.thread() == QCoreApplication.instance().thread() else job.in_qgis
        copies.append(call(partial(LayerCopy.of, layer, scratch / f"{name.lower()}_{number}.gpkg")))
    return copies


def _layers(job: Job, name: str) -> list[QgsMapLayer]:
    from ..cartography.base_map import default_look

    layers, stated = (
        job.algorithm.parameterAsLayerList(job.parameters, name, job.context),
        job.parameters[name],
    )
    # QGIS leaves a layer that it cannot open out of the list, and says nothing.
    if len(layers) < (len(stated) if isinstance(stated, list) else 1):
        raise InputError(f"Not every layer of {name} can be opened. Check the paths: {stated}.")
    for layer in layers:
        # Processing opens a file without the style that is stored with it, and names it by the file.
        if job.context.temporaryLayerStore().mapLayer(layer.id()) and layer.providerType() != "memory":
            if not layer.loadDefaultStyle()[1] and name.startswith("BASE"):
                default_look(layer)
            table = layer.source().partition("|layername=")[2].split("|")[0]
            layer.setName(table or layer.name())
    return layers
