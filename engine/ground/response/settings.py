"""Settings of earthquake response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ...core.errors import InputError
from ...core.settings import Settings, setting
from ..settings import parse_bands

GRAVITY = 9.80665
#: The size of each unit of acceleration, in g.
ACCELERATION_UNITS = {
    "g": 1.0,
    "%g": 0.01,
    "mg": 0.001,
    "m/s2": 1 / GRAVITY,
    "cm/s2": 0.01 / GRAVITY,
    "gal": 0.01 / GRAVITY,
    "mm/s2": 0.001 / GRAVITY,
    "nm/s2": 1e-9 / GRAVITY,
    "ft/s2": 0.3048 / GRAVITY,
    "in/s2": 0.0254 / GRAVITY,
}
ITALIAN_BANDS = ((0.1, 0.5), (0.4, 0.8), (0.7, 1.1))
LONGEST_PERIOD = 10.0
CODE_VALUES = {"ntc2018": ("ntc_f0", "ntc_tc"), "asce7": ("asce_ss", "asce_s1")}


def band_name(band: tuple[float, float]) -> str:
    """
    >>> band_name((0.1, 0.5))
    'fa_0p1_0p5s'
    """
    return f"fa_{band[0]:g}_{band[1]:g}s".replace(".", "p")


@dataclass(frozen=True)
class ResponseSettings(Settings):
    SECTION: ClassVar[str] = "response"

    rock_pga: float | None = setting(
        None,
        "Peak acceleration on rock",
        "Anchors the rock spectrum (ag in the codes). With no accelerograms, that spectrum is the input, by "
        "random vibration theory. Accelerograms are scaled to it.",
        unit="g",
        limits=(1e-5, 3),
        advanced=False,
    )
    rock_spectrum: str = setting(
        "ec8_type1",
        "Shape of the rock spectrum",
        "Eurocode 8 (2004) type 1, or type 2 for magnitudes up to 5.5; NTC 2018, with F0 and Tc*; or ASCE 7, "
        "with Ss and S1. A table of your own replaces it.",
        choices=("ec8_type1", "ec8_type2", "ntc2018", "asce7"),
        advanced=False,
    )
    ntc_f0: float | None = setting(
        None, "F0 of NTC 2018", "The plateau of the rock spectrum over ag.", limits=(1, 5)
    )
    ntc_tc: float | None = setting(
        None, "Tc* of NTC 2018", "The end of the plateau on rock.", unit="s", limits=(0.05, 1.2)
    )
    asce_ss: float | None = setting(
        None,
        "Ss of ASCE 7",
        "The plateau of the rock spectrum. It is used as given, with no factor of 2/3.",
        unit="g",
        limits=(1e-4, 8),
    )
    asce_s1: float | None = setting(
        None, "S1 of ASCE 7", "The rock spectrum at 1 s.", unit="g", limits=(1e-4, 5)
    )
    asce_tl: float = setting(
        8.0, "TL of ASCE 7", "The long-period transition period.", unit="s", limits=(2, 20)
    )
    shaking_duration: float = setting(
        10.0,
        "Duration of strong shaking",
        "For random vibration theory. Accelerograms bring their own.",
        unit="s",
        limits=(1, 300),
    )
    scale_motions: bool = setting(
        True,
        "Scale accelerograms to the peak acceleration on rock",
        "Turn off for a set that is already scaled. It is then only compared with the rock spectrum.",
    )
    motion_unit: str = setting(
        "from_file",
        "Unit of the accelerograms",
        "For files that state none, such as miniSEED. A unit is never guessed.",
        choices=("from_file", *ACCELERATION_UNITS),
        advanced=False,
    )
    motion_step: float | None = setting(
        None,
        "Time step of the accelerograms, in seconds",
        "For text files that state none.",
        limits=(1e-4, 0.1),
    )
    input_location: str = setting(
        "outcrop",
        "Where the input motion applies",
        "outcrop: on exposed rock. within: in a borehole, at the top of the model's half-space.",
        choices=("outcrop", "within"),
    )
    response_method: str = setting(
        "equivalent_linear",
        "Method of the response",
        "linear keeps the small-strain modulus and damping, however strong the shaking.",
        choices=("equivalent_linear", "linear"),
        advanced=False,
    )
    water_table: float | None = setting(
        None,
        "Depth of the water table",
        "For models that state none. Empty means dry ground, which softens less.",
        unit="m",
        limits=(0, 10_000),
        advanced=False,
    )
    plasticity: float = setting(
        15.0,
        "Plasticity index",
        "For layers that state none: 0 for sand and gravel, 15 for silt, 30 or more for clay.",
        unit="%",
        limits=(0, 300),
        advanced=False,
    )
    ocr: float = setting(1.0, "Overconsolidation ratio", "For layers that state none.", limits=(1, 50))
    k0: float = setting(0.5, "K0", "Horizontal over vertical effective stress at rest.", limits=(0.1, 3))
    strain_ratio: float = setting(
        0.65,
        "Strain ratio",
        "Effective over peak strain. (M − 1)/10 is a common choice for magnitude M.",
        limits=(0.1, 1),
    )
    bedrock_damping: float = setting(
        1.0, "Damping of the bedrock", "For a half-space that states none.", unit="%", limits=(0, 20)
    )
    fa_bands: str = setting(
        "",
        "More bands of amplification factors",
        "Bands of periods such as 0.5-1.5, 1-2. 0.1-0.5, 0.4-0.8 and 0.7-1.1 are always given.",
        unit="s",
    )
    spectrum_periods: tuple[float, ...] = setting(
        (),
        "More periods of the spectra",
        "Added to the standard periods from 0.01 to 10 s.",
        unit="s",
        limits=(0.001, LONGEST_PERIOD),
    )
    sublayer_frequency: float = setting(
        25.0,
        "Frequency that sublayers resolve",
        "No sublayer is thicker than a fifth of the wavelength at this frequency.",
        unit="Hz",
        limits=(1, 200),
    )
    response_tolerance: float = setting(
        0.1,
        "Tolerance of the iteration",
        "A run has converged when no modulus or damping changes by more than this in a pass.",
        unit="%",
        limits=(1e-4, 10),
    )
    max_passes: int = setting(
        200, "Maximum number of passes", "A run that needs more is flagged.", limits=(1, 2000)
    )
    strain_limit: float | None = setting(
        None,
        "Maximum credible strain",
        "A run whose peak strain is higher is flagged. Empty takes 1%, or 0.1% for the linear method.",
        unit="%",
        limits=(0.001, 10),
    )

    @property
    def bands(self) -> list[tuple[float, float]]:
        """The shortest and longest period of each amplification factor, the Italian three first."""
        return list(dict.fromkeys([*ITALIAN_BANDS, *parse_bands(self.fa_bands, "fa_bands", LONGEST_PERIOD)]))

    @property
    def maximum_strain(self) -> float:
        """The end of the method's range, in per cent."""
        return self.strain_limit or (0.1 if self.response_method == "linear" else 1.0)

    @property
    def states_shaking(self) -> bool:
        """Whether the settings alone define a rock spectrum."""
        return self.rock_pga is not None or self.rock_spectrum == "asce7"

    def check(self) -> None:
        if len(self.bands) > 20:
            raise InputError("The setting fa_bands has too many bands. Give at most 17.")
        for code, names in CODE_VALUES.items():
            given = [name for name in names if getattr(self, name) is not None]
            if code == self.rock_spectrum and len(given) < len(names):
                raise InputError(
                    f"The rock spectrum {code} needs the settings {' and '.join(names)}. Give both."
                )
            if code != self.rock_spectrum and given:
                raise InputError(
                    f"The setting {given[0]} applies to the rock spectrum {code}. Set rock_spectrum to "
                    f"{code}, or leave it empty."
                )
        if self.asce_ss and self.asce_s1 and self.asce_s1 / self.asce_ss >= self.asce_tl:
            raise InputError(
                "asce_s1 over asce_ss puts the end of the plateau beyond asce_tl. Check all three."
            )
