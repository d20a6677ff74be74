"""The name, unit, class breaks and colours of each mapped quantity, for QGIS and the report alike."""

from __future__ import annotations

from dataclasses import dataclass, replace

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

#: With more points than this, a whole survey's labels would hide its symbols.
MOST_LABELLED_POINTS = 600
QUALITY_CLASSES = {"A": "Trustworthy", "B": "Use with caution", "C": "Hard to interpret"}
RESONANCE_CLASSES = {
    "high": ("High", "#b2182b"),
    "moderate": ("Moderate", "#f4a73b"),
    "low": ("Low", "#8fbfdc"),
    "unknown": ("Not known", "#d5d8dc"),
}


@dataclass(frozen=True)
class Mark:
    """A point symbol of fixed colour. `shape` is circle, triangle, square, diamond or x."""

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
    categories: tuple[str, ...] = ()
    first_code: int = 1
    #: What a reader of the map must know.
    note: str = ""

    @property
    def caption(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


_F0 = Quantity(
    "f0",
    "Resonance frequency f₀",
    "Hz",
    (0.1, 0.5, 0.9, 1.5, 2, 3, 4, 5, 6, 8, 10, 20),
    logarithmic=True,
    note="f₀ is the frequency of the fundamental peak in the horizontal-to-vertical (H/V) spectral ratio "
    "of ambient noise. Lower frequencies mean thicker or softer cover.",
)
_A0 = Quantity(
    "a0",
    "H/V peak amplitude A₀",
    "",
    (2, 3, 4, 5, 6, 8),
    AMPLITUDE_RAMP,
    logarithmic=True,
    note="A₀ is the height of the H/V peak. It points to the impedance contrast at depth, and is not "
    "the amplification of earthquake ground motion.",
)
_DEPTH = Quantity(
    "depth",
    "Depth to bedrock",
    "m",
    (5, 10, 20, 30, 50, 100, 200, 300, 500, 1000),
    DEPTH_RAMP,
    note="Depth below ground of the contrast that causes the resonance, estimated from f₀.",
)
_AMPLIFICATION = Quantity(
    "amplification",
    "Modelled SH amplification",
    "",
    (1.5, 2, 2.5, 3, 4, 5, 6, 8),
    AMPLIFICATION_RAMP,
    least_step=0.25,
    note="A model of how much the cover amplifies weak ground motion. It is not a design value.",
)
_INTERVAL_NOTE = (
    "Nine values in ten are expected between the 5th and 95th percentiles, if the assumptions behind the "
    "estimate hold."
)

QUANTITIES = {
    entry.name: entry
    for entry in (
        _F0,
        replace(
            _F0,
            name="f1",
            label="Second peak frequency f₁",
            ramp=SECOND_PEAK_RAMP,
            note="A second H/V peak above f₀ points to a shallower contrast within the cover.",
        ),
        _A0,
        replace(_A0, name="a1", label="Second peak amplitude A₁"),
        Quantity(
            "kg",
            "Vulnerability index Kg",
            "s",
            (1, 3, 5, 10, 20, 50, 100),
            AMPLIFICATION_RAMP,
            logarithmic=True,
            note="Nakamura's index Kg = A₀² / f₀. It ranks the sites of one survey and is not a measure "
            "of expected damage.",
        ),
        _DEPTH,
        replace(
            _DEPTH,
            name="shallow_depth",
            label="Depth of the shallow interface",
            note="Depth below ground of the contrast that causes the second peak, estimated from f₁.",
        ),
        replace(_DEPTH, name="depth_p05", label="Depth, 5th percentile", note=_INTERVAL_NOTE),
        replace(_DEPTH, name="depth_p95", label="Depth, 95th percentile", note=_INTERVAL_NOTE),
        Quantity(
            "depth_uncertainty",
            "Depth uncertainty",
            "± %",
            (10, 20, 30, 50, 75, 100, 200, 400),
            UNCERTAINTY_RAMP,
            adapts=False,
            note="Half the width of the 90% interval, as a share of the depth (of 10 m where it is less). It "
            "joins the errors of f₀, of the relation between f₀ and depth, and of interpolation.",
        ),
        Quantity(
            "extrapolation",
            "Range of the depth relation",
            ramp=("#e69f00", "#eeeeee", "#0072b2"),
            categories=("Shallower than its range", "Within its range", "Deeper than its range"),
            first_code=-1,
            note="Outside the range of depths for which a relation was derived, its error is not known.",
        ),
        Quantity(
            "bedrock_elevation",
            "Bedrock elevation",
            "m",
            ramp=ELEVATION_RAMP,
            note="Ground elevation less the depth to bedrock, in the datum of the elevation model.",
        ),
        Quantity("elevation", "Ground elevation", "m", ramp=ELEVATION_RAMP),
        Quantity(
            "probability", "Probability", "", (0.05, 0.25, 0.5, 0.75, 0.95), UNCERTAINTY_RAMP, adapts=False
        ),
        _AMPLIFICATION,
        replace(_AMPLIFICATION, name="amplification_p05", label="SH amplification, 5th percentile"),
        replace(_AMPLIFICATION, name="amplification_p95", label="SH amplification, 95th percentile"),
        Quantity(
            "vs30",
            "Vs30",
            "m/s",
            (180, 250, 300, 360, 450, 600, 800, 1500),
            VELOCITY_RAMP,
            adapts=False,
            note="Time-averaged shear-wave velocity of the top 30 m, from the velocity model and the depth "
            "to bedrock. Confirm it by measurement before use in design.",
        ),
        Quantity(
            "site_class",
            "Site class",
            ramp=("#4a90c2", "#a8d8c8", "#f6e27a", "#ee9a48", "#b8467e", "#5c4a72"),
            categories=("A", "B", "C", "D", "E", "F"),
            note="Ground type from the modelled velocities and depth. Classes that need geotechnical "
            "data, such as liquefiable soils, are not identified.",
        ),
        Quantity(
            "residual",
            "Drilled less predicted depth",
            "%",
            (-30, -15, -5, 5, 15, 30),
            ("#b35806", "#f1a340", "#f7f7f7", "#67a9cf", "#2166ac"),
            note="Positive where the borehole met bedrock deeper than the relation predicts.",
        ),
        Quantity("value", "Value"),
    )
}


def quantity(name: str) -> Quantity:
    """The quantity of this name, or the generic one.

    >>> quantity("depth").caption
    'Depth to bedrock (m)'
    """
    return QUANTITIES.get(name, QUANTITIES["value"])
