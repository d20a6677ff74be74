"""What a style needs to know besides its layer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...engine.classes import Classes
from ...engine.map_settings import StyleSettings


@dataclass(frozen=True)
class Look:
    settings: StyleSettings = field(default_factory=StyleSettings)
    #: Enlarges symbols and labels, for large paper.
    scale: float = 1.0
    #: Classes to use in place of the layer's own, by quantity, so that two maps can share a legend.
    classes: Mapping[str, Classes] = field(default_factory=dict)
