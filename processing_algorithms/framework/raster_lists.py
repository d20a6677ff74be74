"""A parameter that takes any number of rasters."""

from __future__ import annotations

from pathlib import Path

from qgis import core

from ...engine.core.errors import InputError
from .job import Job
from .parameters import Parameter, tr


def rasters(name: str, label: str, help: str) -> Parameter:
    kind = core.QgsProcessing.SourceType.TypeRaster
    parameter = core.QgsProcessingParameterMultipleLayers(name, tr(label), kind, optional=True)
    parameter.setHelp(tr(help))
    return parameter


def raster_paths(job: Job, name: str) -> list[Path]:
    if not job.given(name):
        return []

    def sources() -> list[str]:
        return [
            layer.source() for layer in job.algorithm.parameterAsLayerList(job.parameters, name, job.context)
        ]

    paths, stated = [Path(source) for source in job.in_qgis(sources)], job.parameters[name]
    # QGIS leaves a layer that it cannot open out of the list, and says nothing.
    if len(paths) < (len(stated) if isinstance(stated, list) else 1) or not all(
        path.exists() for path in paths
    ):
        raise InputError(
            f"Not every raster of {name} is a file that can be opened. Check the paths: {stated}."
        )
    return paths
