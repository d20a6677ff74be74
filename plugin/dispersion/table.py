"""Bringing a run's dispersion table up to date, without losing anything that the user did to it."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject, QgsVectorLayer

from ...engine.arrays.curve import DispersionCurve
from ...engine.core.errors import InputError
from ...engine.formats.in_use import releasing_with
from ...engine.formats.pick_decisions import picks_frame
from ...processing_algorithms.framework.features import build_features, layout_of
from ...processing_algorithms.framework.frames import to_features
from ...processing_algorithms.framework.open_layers import LayerReleaser
from ...processing_algorithms.framework.parameters import tr
from ...processing_algorithms.framework.sinks import Outputs

_REPLACEABLE = (".gpkg", ".csv", ".geojson", ".xlsx", ".ods")


def rewrite_table(algorithm: str, table: str, old: DispersionCurve, new: DispersionCurve) -> bool:
    """Replace a temporary layer or a file, if it still contains `old` and nothing else."""
    project = QgsProject.instance()
    if (layer := project.mapLayer(table)) is not None:
        if layer.providerType() != "memory" or layer.isEditable() or not _contains(layer, old):
            return False
        _fill(layer, new)
        return True
    if not table.lower().endswith(_REPLACEABLE) or not Path(table).is_file():
        return False
    edited = (layer.source().split("|")[0] for layer in project.mapLayers().values() if layer.isEditable())
    if Path(table) in map(Path, edited) or not _is_only(table, old):
        return False
    context = QgsProcessingContext()
    writer = QgsApplication.processingRegistry().algorithmById(f"microzone:{algorithm}")
    outputs = Outputs(writer, {"OUTPUT": table}, context, lambda message: None)
    try:
        with releasing_with(LayerReleaser(project)):
            outputs.write_features("OUTPUT", to_features(picks_frame(new), outputs.is_spreadsheet("OUTPUT")))
    except InputError:  # it is open elsewhere, or protected
        return False
    return True


def add_table(curve: DispersionCurve) -> str:
    """The id of a new temporary layer in the project."""
    layer = QgsVectorLayer("None", tr("Dispersion curve, {} (reviewed)").format(curve.site), "memory")
    layer.dataProvider().addAttributes(layout_of(to_features(picks_frame(curve), False))[0].toList())
    layer.updateFields()
    _fill(layer, curve)
    return QgsProject.instance().addMapLayer(layer).id()


def _fill(layer: QgsVectorLayer, curve: DispersionCurve) -> None:
    features = build_features(to_features(picks_frame(curve), False), layer.fields())
    layer.dataProvider().truncate()
    layer.dataProvider().addFeatures(list(features))
    layer.reload()


def _is_only(path: str, curve: DispersionCurve) -> bool:
    layer = QgsVectorLayer(path, "", "ogr")
    parts = layer.dataProvider().subLayers() if layer.isValid() else []
    return sum("layer_styles" not in part for part in parts) == 1 and _contains(layer, curve)


def _contains(layer: QgsVectorLayer, curve: DispersionCurve) -> bool:
    frame, rows = picks_frame(curve), list(layer.getFeatures())
    if set(layer.fields().names()) - {"fid"} != set(frame.columns) or len(rows) != len(frame):
        return False
    try:
        numbers = [[float(row[name]) for name in ("frequency", "velocity", "std", "mode")] for row in rows]
    except (TypeError, ValueError):
        return False
    return [row["wave"] for row in rows] == curve.wave.tolist() and np.allclose(
        numbers, frame[["frequency", "velocity", "std", "mode"]].to_numpy(dtype=float), rtol=1e-8
    )
