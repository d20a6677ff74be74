"""Settings of the layered-ground steps."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import ClassVar

from ..catalogue.site_codes import CODES
from ..core.errors import InputError
from ..core.settings import Settings, setting

SITE_CODES = tuple(CODES)
_MAX_MAPS = 20
_BAND = re.compile(r"(\d*\.?\d+)[-–](\d*\.?\d+)")


def parse_bands(text: str, name: str, longest: float = 100.0) -> list[tuple[float, float]]:
    """The bands of periods in the setting of this name."""
    bands = []
    for word in re.sub("[,;]", " ", re.sub(r"\s*([-–])\s*", r"\1", text)).split():
        match = _BAND.fullmatch(word)
        if not match or not 0.01 <= float(match[1]) < float(match[2]) <= longest:
            raise InputError(
                f"The setting {name} has {word!r}. Give bands from 0.01 to {longest:g} s with the "
                "shorter period first and decimal points, as in 0.1-0.5, 0.4-0.8."
            )
        bands.append((float(match[1]), float(match[2])))
    return bands


@dataclass(frozen=True)
class DampingSettings(Settings):
    SECTION: ClassVar[str] = "damping"

    sediment_q: float | None = setting(
        None,
        "Q of the sediments",
        "Shear quality factor, 1 / (2 × damping ratio), of layers that state none. "
        "Empty takes Vs/20 with Vs in m/s, at least 5.",
        limits=(1, 1e6),
    )
    bedrock_q: float | None = setting(
        None, "Q of the bedrock", "The same for the half-space.", limits=(1, 1e6)
    )


@dataclass(frozen=True)
class ColumnSettings(Settings):
    """What f0 cannot tell of the ground. Each is uncertain until the user or a profile gives it."""

    SECTION: ClassVar[str] = "column"

    bedrock_vs: float | None = setting(
        None,
        "Vs of the bedrock",
        "Give it only if it is known: it narrows the intervals. Empty takes it from the profiles that reach "
        "bedrock, or else allows about 800 to 2500 m/s.",
        unit="m/s",
        limits=(200, 5000),
        advanced=False,
    )
    sediment_q: float | None = setting(
        None,
        "Q of the sediments",
        "Shear quality factor, 1 / (2 × damping ratio), unless the profiles state it. Empty allows about 12 "
        "to 40.",
        limits=(1, 1e6),
    )
    bedrock_q: float | None = setting(
        None, "Q of the bedrock", "Empty takes Vs/20, with Vs in m/s.", limits=(1, 1e6)
    )
    sediment_density: float | None = setting(
        None,
        "Density of the sediments",
        "Unless the profiles state it. Empty allows about 1720 to 2100 kg/m³.",
        unit="kg/m³",
        limits=(800, 3500),
    )
    bedrock_density: float | None = setting(
        None,
        "Density of the bedrock",
        "Unless the profiles state it. Empty allows about 2080 to 2540 kg/m³.",
        unit="kg/m³",
        limits=(1200, 3500),
    )

    @property
    def are_old_defaults(self) -> bool:
        """Whether these are the three values that version 1.0 wrote into every settings file and model."""
        return (self.bedrock_vs, self.sediment_density, self.bedrock_density) == (2000, 2000, 2500)

    def is_known(self, name: str) -> bool:
        """Whether the user vouches for this value. Version 1.0's defaults are used, but stay uncertain."""
        return getattr(self, name) is not None and (name.endswith("_q") or not self.are_old_defaults)


@dataclass(frozen=True)
class HalfSpaceSettings(Settings):
    SECTION: ClassVar[str] = "profiles"

    half_space: str = setting(
        "auto",
        "What a profile's last layer is",
        "auto: bedrock if it is at least 700 m/s, or 500 m/s under a strong contrast, and if f0 and the "
        "boreholes agree. Soil is continued down to bedrock. A yes/no column reached overrules this for one "
        "profile.",
        choices=("auto", "rock", "soil"),
    )


@dataclass(frozen=True)
class ProfileSettings(HalfSpaceSettings):
    """How the models of a table are used."""

    ensemble: bool = setting(
        True,
        "Models with a misfit are an ensemble",
        "Models of one site that have a misfit are combined as a weighted ensemble. "
        "Turn off to treat each by itself.",
    )
    weight_exponent: float = setting(
        7.0,
        "Exponent of the ensemble's weights",
        "A model's weight is its misfit raised to minus this power (Adly et al. 2017, eq. 3).",
        limits=(0, 50),
    )
    shallow_layer: int | None = setting(
        None,
        "Layer above the shallow interface",
        "The shallow interface is the base of this layer, counted from 1. "
        "Empty takes the largest impedance contrast above the bedrock.",
        limits=(1, 1000),
    )


@dataclass(frozen=True)
class AmplificationSettings(Settings):
    SECTION: ClassVar[str] = "amplification"

    amplification_frequencies: tuple[float, ...] = setting(
        (),
        "Also map amplification at",
        "Frequencies such as 1, 2.5, 5. Amplification at f0 is always given.",
        unit="Hz",
        limits=(0.01, 100),
    )
    amplification_periods: str = setting(
        "",
        "Also average amplification over periods",
        "Bands such as 0.1-0.5, 0.4-0.8, 0.7-1.1. "
        "The mean is of the transfer function, and is not a ratio of response spectra.",
        unit="s",
    )
    highest_resonance: float = setting(
        20.0,
        "Highest resonance of interest",
        "Where the cover is so thin that it resonates above this, amplification is given at this frequency "
        "instead, and so falls to 1 at an outcrop.",
        unit="Hz",
        limits=(1, 1000),
    )

    @property
    def bands(self) -> list[tuple[float, float]]:
        """The shortest and longest period of each band."""
        return parse_bands(self.amplification_periods, "amplification_periods")

    def check(self) -> None:
        if len(self.bands) + len(self.amplification_frequencies) > _MAX_MAPS:
            raise InputError(f"Give at most {_MAX_MAPS} amplification frequencies and period bands in all.")


@dataclass(frozen=True)
class SiteClassSettings(Settings):
    SECTION: ClassVar[str] = "siteclass"

    site_code: str = setting(
        "ec8",
        "Building code of the site class",
        "ec8: Eurocode 8 (2004). nehrp: NEHRP to 2015, and ASCE 7-16. ntc2018: the Italian NTC 2018. "
        "asce7_22: ASCE 7-22, and NEHRP 2020. Points get all four; this one is mapped.",
        choices=SITE_CODES,
        advanced=False,
    )


@dataclass(frozen=True)
class ForwardSettings(DampingSettings):
    SECTION: ClassVar[str] = "forward"

    min_frequency: float = setting(
        0.2, "Lowest frequency", "Of the curves.", unit="Hz", limits=(0.001, 1e4), advanced=False
    )
    max_frequency: float = setting(
        50.0, "Highest frequency", "Of the curves.", unit="Hz", limits=(0.001, 1e4), advanced=False
    )
    samples: int = setting(
        200,
        "Number of frequencies",
        "Spaced logarithmically, both ends included.",
        limits=(1, 20_000),
        advanced=False,
    )
    modes: int = setting(
        3,
        "Number of modes",
        "Of the dispersion curves; 1 is the fundamental mode alone.",
        limits=(1, 100),
        advanced=False,
    )
    group_velocity: bool = setting(
        False, "Add group velocities", "Adds the quantities rayleigh_group and love_group.", advanced=False
    )
    effective_curve: bool = setting(
        False,
        "Add the effective Rayleigh curve",
        "Adds the quantity effective: the velocity that vertical sensors see where modes mix.",
        advanced=False,
    )
    diffuse_field: bool = setting(
        False,
        "Add the diffuse-field H/V",
        "Adds the quantity diffuse: H/V from every Rayleigh and Love mode and from body waves.",
        advanced=False,
    )
    summed_modes: int | None = setting(
        None,
        "Modes summed in H/V and the effective curve",
        "Empty takes the number of modes above.",
        limits=(1, 100),
    )
    load_ratio: float = setting(
        1.0,
        "Load ratio",
        "Horizontal over vertical force of the noise sources. 0 leaves Love waves out of the H/V curve.",
        limits=(0, 100),
    )

    def check(self) -> None:
        if self.min_frequency > self.max_frequency:
            raise InputError("The lowest frequency is above the highest. Swap them.")


@dataclass(frozen=True)
class ModelDepthSettings(Settings):
    SECTION: ClassVar[str] = "modeldepth"

    interfaces: str = setting(
        "both",
        "Interfaces to fit",
        "both: the shallow interface from the high peak f1 where there is one, then bedrock from f0. "
        "bedrock: only the latter, with the model's shallow layers as they are.",
        choices=("both", "bedrock"),
        advanced=False,
    )
    min_depth: float = setting(
        0.5, "Minimum search depth", "For either interface.", unit="m", limits=(0.05, 10_000)
    )
    max_depth: float = setting(
        3000.0, "Maximum search depth", "For the bedrock.", unit="m", limits=(1, 20_000)
    )

    def check(self) -> None:
        if self.min_depth >= self.max_depth:
            raise InputError("The minimum search depth is not less than the maximum. Widen the range.")
