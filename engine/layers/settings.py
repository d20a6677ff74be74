"""Which stations go into depths and maps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..core.settings import Settings, setting


@dataclass(frozen=True)
class SelectionSettings(Settings):
    SECTION: ClassVar[str] = "selection"

    use_class_c: bool = setting(
        False, "Use class C stations", "Class C curves are hard to interpret, and are normally left out."
    )
    use_unclear: bool = setting(
        False, "Use unclear peaks", "Stations whose peak is unclear are normally left out of depths and maps."
    )
    flat_is_rock: bool = setting(
        False,
        "Flat curves are outcrop",
        "Count stations with a flat curve as depth 0. "
        "A velocity inversion also flattens a curve, so choose this only where the geology supports it.",
    )
