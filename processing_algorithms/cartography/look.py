"""What a style needs to know besides its layer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from qgis.core import QgsVectorLayer

from ...engine.catalogue.classes import Classes, symbol_scale
from ...engine.catalogue.map_settings import StyleSettings


@dataclass(frozen=True)
class Look:
    settings: StyleSettings = field(default_factory=StyleSettings)
    #: Enlarges symbols and labels, for large paper.
    scale: float = 1.0
    #: Classes to use in place of the layer's own, by quantity, so that two maps can share a legend.
    classes: Mapping[str, Classes] = field(default_factory=dict)
    #: Over how many pages of an atlas the points are spread.
    pages: int = 1
    #: How far apart on paper neighbouring stations usually are, in millimetres.
    spacing: float = math.inf

    def points(self, layer: QgsVectorLayer) -> int:
        """About how many of the layer's points one map shows."""
        return int(layer.featureCount()) // self.pages

    def symbol_scale(self, layer: QgsVectorLayer) -> float:
        return self.scale * symbol_scale(self.points(layer))

    def circle_scale(self, layer: QgsVectorLayer) -> float:
        """For the large symbols of peaks, which also shrink where stations are crowded."""
        return min(self.symbol_scale(layer), max(round(self.spacing / 3.2, 2), 0.45))
