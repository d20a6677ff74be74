"""Settings of the study's report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ...core.settings import Settings, setting


@dataclass(frozen=True)
class ReportSettings(Settings):
    SECTION: ClassVar[str] = "report"

    station_sheets: int = setting(
        100,
        "Maximum number of station sheets",
        "In the report's appendix. Stations that need review are chosen first. 0 leaves the appendix out.",
        limits=(0, 2000),
    )
