"""Settings of proposed microzones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting


@dataclass(frozen=True)
class MicrozoneSettings(Settings):
    SECTION: ClassVar[str] = "microzones"

    method: str = setting(
        "breaks",
        "Classification method",
        "breaks: by class limits of the main raster; clusters: by k-means on all the rasters together; "
        "distinct: as in the main job, only as many clusters as differ by more than their uncertainty.",
        choices=("breaks", "clusters", "distinct"),
        advanced=False,
    )
    classes: int = setting(
        5,
        "Number of classes",
        "The number of clusters, or the maximum number for automatic breaks and for distinct.",
        limits=(2, 12),
        advanced=False,
    )
    breaks: tuple[float, ...] = setting(
        (),
        "Class breaks",
        "In the main raster's unit, such as 1, 2.5, 5. If empty, round values that suit the raster.",
        advanced=False,
    )
    min_area: float | None = setting(
        None,
        "Minimum area of a zone",
        "A smaller one is merged with its most similar neighbour. If empty, 0.5% of the mapped area, "
        "or 2% for distinct.",
        unit="ha",
        limits=(0, None),
        advanced=False,
    )
    smooth: bool = setting(
        True, "Smooth the boundaries", "Rounds off the cells' steps, moving no boundary by more than a cell."
    )

    def check(self) -> None:
        if any(low >= high for low, high in zip(self.breaks, self.breaks[1:])):
            raise InputError("The class breaks must be ascending, with decimal points, as in 1, 2.5, 5.")
        if self.breaks and self.method != "breaks":
            raise InputError(
                "Class breaks are given, which clustering would ignore. Clear them, or choose breaks."
            )


@dataclass(frozen=True)
class ZoningSettings(Settings):
    """The main job's microzones."""

    SECTION: ClassVar[str] = "zoning"

    zone_classes: int = setting(
        5,
        "Maximum number of kinds of microzone",
        "Fewer are made where neighbours would differ by less than their uncertainty.",
        limits=(2, 12),
    )
    zone_min_area: float | None = setting(
        None,
        "Minimum area of a microzone",
        "A smaller one is merged with its most similar neighbour. If empty, 2% of the mapped area.",
        unit="ha",
        limits=(0, None),
    )

    @property
    def delineation(self) -> MicrozoneSettings:
        return MicrozoneSettings("distinct", self.zone_classes, min_area=self.zone_min_area)
