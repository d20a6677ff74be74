"""Settings of cross-sections."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..core.settings import Settings, setting


@dataclass(frozen=True)
class SectionSettings(Settings):
    SECTION: ClassVar[str] = "sections"

    shading: str = setting(
        "auto",
        "Shading of sections",
        "velocity: Vs of the ground model or calibration; hv: the stations' H/V curves migrated from "
        "frequency to depth; none: one colour; auto: hv if the stations along the line follow its bedrock, "
        "else velocity.",
        choices=("auto", "velocity", "hv", "none"),
        advanced=False,
    )
    projection_distance: float | None = setting(
        None,
        "Show boreholes and stations within",
        "Their maximum distance from the line. If empty, 3% of the line's length.",
        unit="m",
        limits=(0, None),
        advanced=False,
    )
    section_spacing: float | None = setting(
        None,
        "Spacing along sections",
        "If empty, a round length that gives 200 to 500 points.",
        unit="m",
        limits=(0.01, None),
    )
    vertical_exaggeration: float | None = setting(
        None,
        "Vertical exaggeration",
        "If empty, the section fills its frame. The figure states the value either way.",
        limits=(0.1, 1000),
    )
