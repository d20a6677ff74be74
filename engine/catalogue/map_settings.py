"""Settings of styles and map sheets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting

#: Short and long side, in millimetres (ISO 216).
PAPER_SIZES = {"a4": (210, 297), "a3": (297, 420), "a2": (420, 594), "a1": (594, 841), "a0": (841, 1189)}
MAX_BREAKS = 15


@dataclass(frozen=True)
class StyleSettings(Settings):
    """How stations and rasters are classed and marked."""

    SECTION: ClassVar[str] = "style"

    map_preset: str = setting(
        "standard",
        "Classes and colours",
        "standard: the same breaks and colour-blind-safe colours for every survey. adaptive: round breaks "
        "that fit the survey's range. italian: the breaks and the violet-to-red "
        "frequency colours of Italian microzonation maps.",
        choices=("adaptive", "standard", "italian"),
        advanced=False,
    )
    frequency_breaks: tuple[float, ...] = setting(
        (),
        "Frequency class breaks",
        "Your own breaks, in place of the preset's.",
        unit="Hz",
        limits=(0, None),
    )
    amplitude_breaks: tuple[float, ...] = setting(
        (), "H/V amplitude class breaks", "Your own breaks, in place of the preset's.", limits=(0, None)
    )
    quality_letters: bool = setting(
        True, "Show quality letters", "Write the quality class, A, B or C, beside each station that has one."
    )
    station_names: bool = setting(False, "Show station names", "Write each station's name beside it.")

    def check(self) -> None:
        for description in self.describe():
            breaks = getattr(self, description.name)
            if description.kind == "numbers" and (
                len(breaks) > MAX_BREAKS or list(breaks) != sorted(set(breaks))
            ):
                raise InputError(
                    f"The setting {description.name} ({description.caption}) is {list(breaks)}. Give up to "
                    f"{MAX_BREAKS} numbers in ascending order, with decimal points, such as 0.5 1 2 4."
                )


@dataclass(frozen=True)
class FrequencyMapSettings(StyleSettings):
    SECTION: ClassVar[str] = "frequency_map"

    peak: str = setting(
        "f0",
        "Peak to map",
        "f0 is the fundamental peak, and f1 the second, of a shallower contrast.",
        choices=("f0", "f1"),
        advanced=False,
    )


@dataclass(frozen=True)
class MapSettings(StyleSettings):
    """The styles, and the sheets on which they are printed."""

    SECTION: ClassVar[str] = "maps"

    depth_breaks: tuple[float, ...] = setting(
        (), "Depth class breaks", "Your own breaks, in place of the preset's.", unit="m", limits=(0, None)
    )
    contour_interval: float | None = setting(
        None,
        "Depth contour interval",
        "For depth and bedrock elevation. If empty, contours follow the class breaks.",
        unit="m",
        limits=(0.01, None),
    )
    hatch_uncertainty: float = setting(
        75.0,
        "Hatch depths less certain than",
        "Depth, and what derives from it, is hatched where half its 90% interval exceeds this percentage of "
        "the depth. 75% is an interval from half the depth to twice it. 0 turns this off.",
        unit="%",
        limits=(0, None),
    )
    hatch_distance: float | None = setting(
        None,
        "Hatch areas farther from data than",
        "For maps with no interval, such as frequency. If empty, it is the spacing that the stations would "
        "have if spread evenly over the mapped area. 0 turns this off.",
        unit="m",
        limits=(0, None),
    )
    map_title: str = setting(
        "Seismic microzonation", "Study title", "The first line of every sheet's title block.", advanced=False
    )
    map_author: str = setting("", "Prepared by", "A person or firm, for the title block.")
    map_client: str = setting("", "Client", "For the title block.")
    map_date: str = setting("", "Date on the sheets", "If empty, it is today's date.")
    map_note: str = setting("", "Note on the sheets", "Your own text, after the method note.")
    paper_size: str = setting(
        "a4",
        "Paper size",
        "Text and symbols grow with the paper.",
        choices=tuple(PAPER_SIZES),
        advanced=False,
    )
    paper_orientation: str = setting(
        "auto",
        "Paper orientation",
        "auto takes whichever shows the survey larger.",
        choices=("auto", "landscape", "portrait"),
    )
    coordinate_grid: bool = setting(True, "Draw a coordinate grid", "Crosses, with coordinates on the frame.")
    map_resolution: int = setting(
        200,
        "Resolution of the sheets",
        "Of PNG files and of rasters in a PDF. It is lowered where a page would pass 40 million pixels.",
        unit="dpi",
        limits=(30, 1200),
    )


@dataclass(frozen=True)
class SheetSettings(MapSettings):
    """What the map sheets algorithm adds to the main job's sheets."""

    SECTION: ClassVar[str] = "sheets"

    sheets: str = setting(
        "",
        "Sheets of the study",
        "Names separated by commas, such as frequency, depth, amplification. If empty, those of map.pdf.",
    )
    tile_scale: int | None = setting(
        None,
        "Atlas of tiles at a scale of 1 to",
        "Cuts each sheet into pages at this scale, such as 10000. Tiles with no data are left out.",
        limits=(10, 100_000_000),
        advanced=False,
    )
    restyle: bool = setting(
        False,
        "Restyle the layers",
        "Style Microzone's own layers again with these settings, on the sheets only. "
        "Otherwise layers are printed as they look now. A study folder is always restyled.",
    )
    add_to_project: bool = setting(
        False,
        "Add the layouts to the open project",
        "They appear in the layout manager, with a group of the layers that they show.",
        advanced=False,
    )
