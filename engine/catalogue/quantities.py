"""Colours, symbols and the description of a mapped quantity, for QGIS and the report alike."""

from __future__ import annotations

from dataclasses import dataclass

# Lightness changes one way along each ramp, so the order survives colour blindness and grey print.
FREQUENCY_RAMP = ("#5b3591", "#4a66ad", "#3591a8", "#40b68e", "#9bd565", "#f8e94f")
SECOND_PEAK_RAMP = ("#6b2a6e", "#b03a6e", "#e2645a", "#f6a45c", "#fbe3a0")
DEPTH_RAMP = ("#fdf3bd", "#cfe8b0", "#8dd0ba", "#58b0cb", "#4484c0", "#3c559e")
AMPLIFICATION_RAMP = ("#fff4c4", "#fdd07a", "#f79a4c", "#e25c3c", "#b8304a", "#84215a")
AMPLITUDE_RAMP = ("#fde9d9", "#f8c6bd", "#ec8fae", "#c9559f", "#9a3794", "#652f86")
UNCERTAINTY_RAMP = ("#e6e2f4", "#cbc6e6", "#aaa5d1", "#8273b7", "#5b3f93")
VELOCITY_RAMP = ("#963f30", "#cc6c38", "#dba53f", "#b9d37a", "#b0e6c9", "#dcedfb")
ELEVATION_RAMP = ("#2c5a6b", "#4c8a7f", "#8fb07c", "#d2c98c", "#f7ecd0")
ZONE_RAMP = ("#6f5aa0", "#5f8fc0", "#62bdb0", "#a9dc8c", "#f8ef9a")
#: The violet-to-red scale of Italian microzonation maps. It is not safe for colour-blind readers.
ITALIAN_RAMP = ("#7b2fa8", "#2b50dc", "#22b0d8", "#2db24a", "#f5ec26", "#f7941e", "#d7191c")
ITALIAN_BREAKS = {
    "frequency": (0.1, 0.5, 0.9, 1.5, 2, 3, 4, 5, 6, 8, 10, 20),
    "amplitude": (2, 3, 4, 5, 6, 8),
}

#: Okabe and Ito's set and further hues, for things with no order.
CATEGORY_COLOURS = (
    *("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#d55e00"),
    *("#cc79a7", "#999999", "#6b4c9a", "#8c6d31", "#b5dfc9", "#882255"),
)

INK = "#1f2933"
MUTED_INK = "#66727f"
ACCENT = "#1d4e79"
CONTOUR_COLOUR = "#33302b"
HATCH_COLOUR = "#555555"
BOREHOLE_COLOUR = "#d7301f"
OUTCROP_COLOUR = "#a9825a"
BOREHOLE_INK = "#9c1c10"
#: Behind a map, so that its palest class and white symbols stand out.
UNMAPPED_COLOUR = "#f6f7f8"
UNUSED_COLOUR = "#b4b9bf"
#: Of a base map that has no style of its own.
BASE_INK, BASE_FILL = "#59636e", "#d9dde1"
OPACITY_OVER_BASE = 0.7

#: With more points than this, a whole survey's labels would hide its symbols.
MAX_LABELLED_POINTS = 600
QUALITY_CLASSES = {"A": "Trustworthy", "B": "Use with caution", "C": "Hard to interpret"}
RESONANCE_CLASSES = {
    "high": ("High", "#b2182b"),
    "moderate": ("Moderate", "#f4a73b"),
    "low": ("Low", "#8fbfdc"),
    "unknown": ("Not known", "#d5d8dc"),
}


@dataclass(frozen=True)
class Mark:
    """A point symbol of fixed colour. `shape` is circle, triangle, square, diamond, star or x."""

    label: str
    shape: str
    fill: str
    outline: str
    #: In millimetres.
    size: float


# Flat curves are white (Del Cos Duthoit 2016, Fig. 37) triangles and unclear ones crosses (García-Jerez
# et al. 2006, Fig. 5).
MARKS = {
    "station": Mark("H/V station", "circle", INK, "#ffffff", 1.3),
    "flat": Mark("Flat curve, no peak", "triangle", "#ffffff", INK, 2.8),
    "unclear": Mark("Unclear peak", "x", INK, INK, 1.9),
    "unused": Mark("Peak not used", "circle", UNUSED_COLOUR, MUTED_INK, 1.5),
    "failed": Mark("No result", "square", "#ffffff", MUTED_INK, 1.5),
    "outcrop": Mark("Bedrock outcrop", "square", OUTCROP_COLOUR, INK, 1.8),
    "single": Mark("No second peak", "circle", "#ffffff", MUTED_INK, 1.2),
    "profile": Mark("Vs profile", "star", "#ffffff", INK, 3.4),
    "borehole": Mark("Borehole to bedrock", "diamond", BOREHOLE_COLOUR, "#ffffff", 2.6),
    "short_borehole": Mark("Borehole ending in cover", "diamond", "#ffffff", BOREHOLE_COLOUR, 2.3),
    "unused_borehole": Mark("Borehole not used", "diamond", UNUSED_COLOUR, "#ffffff", 2.3),
}


@dataclass(frozen=True)
class Quantity:
    """Something that is mapped.

    `breaks` are its standard class limits, with an open class at each end; with none, classes always follow
    the data. `categories` name the whole-number codes, from `first_code` up, of one that has no scale.
    """

    name: str
    label: str
    unit: str = ""
    breaks: tuple[float, ...] = ()
    ramp: tuple[str, ...] = FREQUENCY_RAMP
    #: Whether ratios matter more than differences.
    logarithmic: bool = False
    #: False where the standard breaks mean the same in every survey.
    adapts: bool = True
    #: Adapted classes are no narrower: a model's finer differences mean nothing.
    least_step: float = 0.0
    #: The breaks that are kept first where the uncertainty allows only a few, such as a code's limits.
    main_breaks: tuple[float, ...] = ()
    categories: tuple[str, ...] = ()
    first_code: int = 1
    #: What a reader of the map must know.
    note: str = ""
    #: Its short name in a formula or a label.
    symbol: str = ""
    #: The style setting, `<kind>_breaks`, that contains the user's own class limits.
    kind: str = ""

    @property
    def caption(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label
