"""Settings of the calibration, and of the relation that stands in for one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting

#: Each way of fitting, in words.
METHODS = {
    "robust": "bisquare fit in the logarithm of depth",
    "loglog": "least squares in the logarithm of depth",
    "nonlinear": "least squares in depth",
    "weighted": "least squares in frequency, weighted by its error",
    "traveltime": "Vs(z) through travel time, least squares in depth",
    "traveltime_log": "Vs(z) through travel time, least squares in the logarithm of depth",
    "surfacewave": "Vs(z) through the surface-wave H/V",
}

PUBLISHED_NAMES = ("ibs1999", "parolai2002", "hinzen2004", "delgado2000", "birgoren2009", "vannoten2022")

#: The settings that each of the user's own relations needs.
OWN_RELATIONS = {
    "power": ("relation_a", "relation_b"),
    "velocity": ("relation_v0", "relation_x"),
    "constant": ("relation_vs",),
}

#: No cover gives an exponent outside these: they are x = −1 and x = 0.75 in Vs = v0·z^x.
STEEPEST_B, FLATTEST_B = -4.0, -0.5


@dataclass(frozen=True)
class CalibrationSettings(Settings):
    SECTION: ClassVar[str] = "calibration"

    method: str = setting(
        "robust",
        "Fitting method",
        "; ".join(f"{name}: {words}" for name, words in METHODS.items())
        + ". The report compares their leave-one-out errors on your boreholes. surfacewave needs numba.",
        choices=tuple(METHODS),
        advanced=False,
    )
    pair_distance: float = setting(
        100.0,
        "Maximum distance from a borehole to its station",
        "A borehole with no f0 of its own takes that of the nearest usable station within this distance.",
        unit="m",
        limits=(0, 100_000),
        advanced=False,
    )
    fixed_b: float | None = setting(
        None,
        "Fixed exponent b",
        "Fit a alone, with this b: for boreholes that are too few or too similar to constrain both. "
        "Published values run from -1.15 to -1.68.",
        limits=(STEEPEST_B, FLATTEST_B),
    )
    zone_relations: str = setting(
        "auto",
        "A relation for each zone",
        "auto: where it predicts left-out boreholes clearly better than the pooled relation; always: "
        "wherever a zone has enough boreholes; never: one relation for all.",
        choices=("auto", "always", "never"),
    )
    zone_min_boreholes: int = setting(
        6,
        "Minimum number of boreholes for a zone's own relation",
        "Zones with fewer borehole sites on bedrock take the pooled relation.",
        limits=(4, None),
    )
    outlier_threshold: float = setting(
        3.0,
        "Outlier threshold",
        "A borehole this far from a robust fit is flagged as an outlier.",
        unit="standard deviations",
        limits=(1.5, 10),
    )
    surface_wave_misfit: str = setting(
        "log",
        "Misfit of the surface-wave fit",
        "log compares the logarithms of f0. hertz is that of García-Jerez et al. "
        "2006, in which the shallowest boreholes outweigh the others.",
        choices=("log", "hertz"),
    )
    exclude_outliers: bool = setting(
        False,
        "Leave flagged outliers out of the fit",
        "They are listed either way, and the method robust already gives them less weight. "
        "Leaving them out narrows the intervals, which is right only if they are mistakes and not geology.",
    )
    spectral_ratio: str = setting(
        "hv",
        "Spectral ratio of the frequencies",
        "hv: the H/V peak, from the field f0; sr: the peak of the ratio to reference stations, from the "
        "field f_sr. The two need different relations, so the calibration records which it takes.",
        choices=("hv", "sr"),
    )
    surface_wave_bedrock_vs: float = setting(
        2000.0,
        "Bedrock Vs of the surface-wave fit",
        "Used by the method surfacewave only. The default is that of García-Jerez et al. 2006.",
        unit="m/s",
        limits=(300, 5000),
    )
    surface_wave_load_ratio: float = setting(
        1.0,
        "Load ratio of the surface-wave fit",
        "Horizontal over vertical force of the noise sources; 0 leaves out Love waves. "
        "Used by the method surfacewave only.",
        limits=(0, 10),
    )

    def check(self) -> None:
        if self.method == "surfacewave" and self.fixed_b is not None:
            raise InputError(
                "The method surfacewave fits both v0 and x, so it cannot keep b fixed. "
                "Clear fixed_b, or choose another method."
            )


@dataclass(frozen=True)
class RelationSettings(Settings):
    SECTION: ClassVar[str] = "relation"

    relation: str = setting(
        "none",
        "Relation between f0 and depth, where there is no calibration",
        "Published: ibs1999 and hinzen2004 (Lower Rhine), parolai2002 (Cologne), delgado2000 (Segura), "
        "birgoren2009 (Istanbul), vannoten2022 (Brussels). Your own: power (h = a·f0^b), velocity (Vs = "
        "v0·(1+z)^x), constant (h = Vs/4f0). ranges: the rough table of Albarello et al. 2011.",
        choices=("none", *PUBLISHED_NAMES, *OWN_RELATIONS, "ranges"),
        advanced=False,
    )
    relation_a: float | None = setting(
        None, "Own relation: a", "For power: the depth at 1 Hz.", unit="m", limits=(1, 2000)
    )
    relation_b: float | None = setting(
        None,
        "Own relation: b",
        "For power: the exponent, which is negative.",
        limits=(STEEPEST_B, FLATTEST_B),
    )
    relation_v0: float | None = setting(
        None, "Own relation: v0", "For velocity: Vs at the surface.", unit="m/s", limits=(10, 3000)
    )
    relation_x: float | None = setting(
        None,
        "Own relation: x",
        "For velocity: the exponent of depth, often 0.2 to 0.4.",
        limits=(0, 0.75),
    )
    relation_vs: float | None = setting(
        None,
        "Own relation: Vs",
        "For constant: the mean Vs of the cover.",
        unit="m/s",
        limits=(10, 3000),
    )
    relation_error: float | None = setting(
        None,
        "Assumed error of the relation as a whole",
        "One standard deviation, shared by all stations. If empty: "
        "the spread between the published relations for one of those or for ranges, and 20% for your own.",
        unit="%",
        limits=(0, 200),
    )
    relation_scatter: float = setting(
        15.0,
        "Assumed scatter of sites about the relation",
        "One standard deviation, independent between stations.",
        unit="%",
        limits=(0, 200),
    )

    def check(self) -> None:
        for relation, names in OWN_RELATIONS.items():
            given = [name for name in names if getattr(self, name) is not None]
            if relation == self.relation and len(given) < len(names):
                raise InputError(
                    f"The relation {relation} needs {' and '.join(names)}. Give what is missing."
                )
            if relation != self.relation and given:
                raise InputError(
                    f"{given[0]} is given, but the relation is {self.relation}, which would ignore it. "
                    f"Choose the relation {relation}, or clear {given[0]}."
                )
