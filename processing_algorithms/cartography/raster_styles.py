"""The classed colours of a raster."""

from __future__ import annotations

import math

from qgis.core import (
    QgsColorRampShader,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...engine.catalogue.classes import Classes


def raster_breaks(layer: QgsRasterLayer) -> tuple[float, ...]:
    """The limits of the classes in which the layer is drawn now, if it has any."""
    ramp = _ramp(layer)
    if ramp is None or ramp.colorRampType() != QgsColorRampShader.Type.Discrete:
        return ()
    return tuple(round(float(f"{item.value:.6g}"), 6) for item in ramp.colorRampItemList()[:-1])


def _ramp(layer: QgsRasterLayer) -> QgsColorRampShader | None:
    renderer = layer.renderer()
    shader = renderer.shader() if isinstance(renderer, QgsSingleBandPseudoColorRenderer) else None
    return shader.rasterShaderFunction() if shader else None


def set_raster_classes(layer: QgsRasterLayer, classes: Classes, listed: list[int]) -> None:
    """Colour the raster by the listed classes."""
    # QGIS puts a value on a break in the class below; ours start at their break.
    tops = [*(limit - 2e-7 * max(abs(limit), 1) for limit in classes.breaks), math.inf]
    items = [
        QgsColorRampShader.ColorRampItem(tops[index], QColor(classes.colours[index]), classes.labels[index])
        for index in listed
    ]
    low, high = (classes.breaks[0], classes.breaks[-1]) if classes.breaks else (0, 1)
    ramp = QgsColorRampShader(low, high, None, QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(items)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    provider = layer.dataProvider()
    renderer = QgsSingleBandPseudoColorRenderer(provider, 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)

    # Interpolating before classing makes the colour edges meet the contours. Codes must stay whole.
    methods = QgsRasterDataProvider.ResamplingMethod
    provider.setZoomedInResamplingMethod(methods.Nearest if classes.quantity.categories else methods.Bilinear)
    layer.setResamplingStage(QgsRasterPipe.ResamplingStage.Provider)
