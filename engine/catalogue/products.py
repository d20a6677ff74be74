"""Every raster that a study makes. Outputs, styles, sheets and the report's maps all derive from here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from . import quantities as palette
from .quantities import Quantity
from .site_codes import CODES

#: The endings of an estimate and of the bounds of its 90% interval, in file and field names.
BOUNDS = ("", "_p05", "_p95")
#: The earthquake response is flagged where more than this share of its runs is not credible.
FLAGGED_SHARE = 0.05
INTERVAL_NOTE = (
    "Nine values in ten are expected between the 5th and 95th percentiles, if the assumptions behind the "
    "estimate are right."
)


@dataclass(frozen=True)
class Product(Quantity):
    #: Patterns of its file stems, if not just its name. The first is an output of the main job.
    files: tuple[str, ...] = ()
    #: Whether _p05 and _p95 rasters go with it.
    interval: bool = False
    #: What hatches its map: the distance from `stations`, the uncertainty of `depth`, a flagged `response`,
    #: or nothing.
    rests_on: str = "depth"
    #: Whether it has a sheet, and a figure in the report.
    sheet: bool = True
    #: Whether the boreholes on its map are labelled with their depths.
    drilled: bool = False
    #: The legend's entry for its contours, if it has any.
    contours: str = ""

    @property
    def stems(self) -> tuple[str, ...]:
        return self.files or (self.name,)

    def bound(self, ending: str) -> Quantity:
        label = f"{self.label}, {int(ending[2:])}th percentile"
        return replace(self, name=self.name + ending, label=label, note=INTERVAL_NOTE, contours="")


_F0 = Product(
    "f0",
    "Resonance frequency f₀",
    "Hz",
    (0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10, 20),
    logarithmic=True,
    note="f₀ is the frequency of the fundamental peak in the horizontal-to-vertical (H/V) spectral ratio of "
    "ambient noise. Lower frequencies mean thicker or softer sediments.",
    symbol="f₀",
    kind="frequency",
    rests_on="stations",
    contours="Equal frequency (Hz)",
)
_A0 = Product(
    "a0",
    "H/V peak amplitude A₀",
    "",
    (2, 3, 4, 5, 6, 8, 12, 16),
    palette.AMPLITUDE_RAMP,
    logarithmic=True,
    main_breaks=(2, 4, 8),
    note="A₀ is the amplitude of the H/V peak. It points to the impedance contrast at depth, and is not the "
    "amplification of earthquake ground motion.",
    symbol="A₀",
    kind="amplitude",
    rests_on="stations",
)
_DEPTH = Product(
    "depth",
    "Depth to bedrock",
    "m",
    (5, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000),
    palette.DEPTH_RAMP,
    note="Depth below ground of the impedance contrast that causes the resonance, estimated from f₀.",
    symbol="Depth",
    kind="depth",
    interval=True,
    drilled=True,
    contours="Depth contour (m)",
)

_CLASS = Product(
    "site_class",
    "Site class",
    ramp=("#4a90c2", "#a8d8c8", "#f6e27a", "#ee9a48", "#b8467e", "#5c4a72"),
    categories=("A", "B", "C", "D", "E", "F"),
    note="The most probable ground type, from the modelled velocities and depth. "
    "Classes that need geotechnical data, such as liquefiable soils, are not identified.",
)

_FA = Product(
    "fa",
    "Amplification factor FA",
    "",
    (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5),
    palette.AMPLIFICATION_RAMP,
    adapts=False,
    note="The response spectrum at the surface over that on rock, each integrated over these periods.",
    symbol="FA",
    files=("fa_*s",),
    interval=True,
    rests_on="response",
)

#: In the order of the sheets.
PRODUCTS = (
    _F0,
    replace(
        _F0,
        name="f1",
        label="Second peak frequency f₁",
        ramp=palette.SECOND_PEAK_RAMP,
        note="A second H/V peak above f₀ points to a shallower contrast within the sediments.",
        symbol="f₁",
        contours="",
    ),
    _A0,
    _DEPTH,
    Product(
        "depth_uncertainty",
        "Depth uncertainty",
        "± %",
        (10, 20, 30, 50, 75, 100, 200, 400),
        palette.UNCERTAINTY_RAMP,
        adapts=False,
        note="Half the width of the 90% interval, as a percentage of the depth (of 10 m where it is less). "
        "It combines the errors of f₀, of the f₀–depth relation, and of interpolation.",
        rests_on="",
        drilled=True,
    ),
    Product(
        "probability",
        "Probability",
        "",
        (0.05, 0.25, 0.5, 0.75, 0.95),
        palette.UNCERTAINTY_RAMP,
        adapts=False,
        files=("depth_probability",),
        rests_on="",
        drilled=True,
    ),
    Product(
        "extrapolation",
        "Range of the depth relation",
        ramp=("#e69f00", "#eeeeee", "#0072b2"),
        categories=("Shallower than its range", "Within its range", "Deeper than its range"),
        first_code=-1,
        note="Outside the range of depths for which a relation was derived, its error is not known.",
        files=("depth_extrapolation",),
        rests_on="",
        sheet=False,
    ),
    Product(
        "bedrock_elevation",
        "Bedrock elevation",
        "m",
        ramp=palette.ELEVATION_RAMP,
        note="Ground elevation minus the depth to bedrock, in the datum of the elevation model.",
        drilled=True,
        contours="Bedrock contour (m)",
    ),
    Product(
        "shallow_depth",
        "Depth of the shallow interface",
        "m",
        _DEPTH.breaks,
        palette.DEPTH_RAMP,
        note="Depth below ground of the contrast that causes the second peak, estimated from f₁.",
        files=("interface_depth",),
        rests_on="stations",
        contours=_DEPTH.contours,
    ),
    Product(
        "amplification",
        "Modelled SH amplification",
        "",
        (1.5, 2, 2.5, 3, 4, 5, 6, 8, 12, 16),
        palette.AMPLIFICATION_RAMP,
        least_step=0.25,
        main_breaks=(2, 4, 8),
        note="A model of how much the sediments amplify weak ground motion. It is not a design value.",
        symbol="Amplification",
        files=("amplification", "amp_*hz", "amp_*s"),
        interval=True,
    ),
    Product(
        "vs30",
        "Vs30",
        "m/s",
        (180, 250, 300, 360, 450, 600, 800, 1500),
        palette.VELOCITY_RAMP,
        main_breaks=(360, 180, 800),
        adapts=False,
        note="Time-averaged shear-wave velocity of the top 30 m, from the velocity model and the depth to "
        "bedrock. Confirm it by measurement before use in design.",
        interval=True,
    ),
    _CLASS,
    Product(
        "class_probability",
        "Probability of the site class",
        "",
        (0.5, 0.7, 0.9),
        palette.UNCERTAINTY_RAMP[::-1],
        adapts=False,
        note="How likely the mapped class is to be the right one. Where it is low, measure Vs before "
        "relying on it.",
        rests_on="",
    ),
    *(
        replace(
            _FA,
            name=f"fa_{short}_{long}s".replace(".", "p"),
            label=f"{_FA.label}, {short}–{long} s",
            files=(),
        )
        for short, long in ((0.1, 0.5), (0.4, 0.8), (0.7, 1.1))
    ),
    _FA,
    Product(
        "pga",
        "Surface PGA",
        "g",
        (0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7),
        palette.AMPLIFICATION_RAMP,
        adapts=False,
        note="Peak ground acceleration at the surface, for the stated shaking on rock.",
        symbol="PGA",
        interval=True,
        rests_on="response",
    ),
    Product(
        "response_warning",
        "Share of runs that are not credible",
        "",
        (FLAGGED_SHARE, 0.25, 0.5),
        palette.UNCERTAINTY_RAMP,
        adapts=False,
        note="Runs that did not converge, or whose strain passes the range of the method.",
        rests_on="",
        sheet=False,
    ),
    Product(
        "kg",
        "Vulnerability index Kg",
        "s",
        (1, 3, 5, 10, 20, 50, 100, 200, 500),
        palette.AMPLIFICATION_RAMP,
        logarithmic=True,
        note="Nakamura's index Kg = A₀² / f₀. "
        "It ranks the sites of one survey and is not a measure of expected damage.",
        symbol="Kg",
        rests_on="stations",
    ),
)

#: The products, their bounds, and what is mapped only at points or from a user's raster.
QUANTITIES: dict[str, Quantity] = {
    entry.name: entry
    for entry in (
        *PRODUCTS,
        *(entry.bound(ending) for entry in PRODUCTS if entry.interval for ending in BOUNDS[1:]),
        replace(
            _CLASS,
            name=CODES["asce7_22"].quantity,
            categories=CODES["asce7_22"].classes,
            ramp=("#2f6aa6", "#4a90c2", "#7dbcc4", "#a8d8c8", "#f6e27a", "#ee9a48", "#d66a5c", "#b8467e"),
        ),
        replace(_A0, name="a1", label="Second peak amplitude A₁", symbol="A₁"),
        Quantity("elevation", "Ground elevation", "m", ramp=palette.ELEVATION_RAMP),
        Quantity(
            "residual",
            "Depth residual",
            "%",
            (-30, -15, -5, 5, 15, 30),
            ("#b35806", "#f1a340", "#f7f7f7", "#67a9cf", "#2166ac"),
            note="Borehole minus predicted depth: positive where bedrock is deeper than predicted.",
        ),
        Quantity("value", "Value"),
    )
}
_FOREIGN = Product("value", "Value", rests_on="")


def quantity(name: str) -> Quantity:
    """The quantity of this name, or the generic one.

    >>> quantity("depth").caption
    'Depth to bedrock (m)'
    """
    return QUANTITIES.get(name, QUANTITIES["value"])


def product(name: str) -> Product:
    """The product of this quantity or file stem. Bounds and users' rasters get one that asks for nothing."""
    for entry in PRODUCTS:
        if name == entry.name or any(fnmatchcase(name, pattern) for pattern in entry.stems):
            return entry
    variant = None if name.endswith(BOUNDS[1:]) else QUANTITIES.get(name)
    return variant if isinstance(variant, Product) else _FOREIGN


def estimate_of(stem: str) -> str:
    """The raster of which this one is a bound, or else itself."""
    return stem.removesuffix(BOUNDS[1]).removesuffix(BOUNDS[2])


def in_order(stems: list[str]) -> list[str]:
    """Those of these file stems that are products, in the order of the sheets, with bounds after estimates.

    >>> in_order(["vs30", "dem", "depth_p95", "depth"])
    ['depth', 'depth_p95', 'vs30']
    """
    patterns = [pattern + ending for entry in PRODUCTS for pattern in entry.stems for ending in BOUNDS]
    return list(
        dict.fromkeys(stem for pattern in patterns for stem in sorted(stems) if fnmatchcase(stem, pattern))
    )
