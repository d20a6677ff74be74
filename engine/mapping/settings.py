"""Settings of interpolation and of survey design."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting

VARIOGRAM_MODELS = ("exponential", "spherical", "linear", "gaussian")
#: The most points in one kriging system: its matrices then take about 600 MB.
MAX_NEIGHBOURS = 5000


@dataclass(frozen=True)
class VariogramSettings(Settings):
    """How values vary from place to place."""

    SECTION: ClassVar[str] = "variogram"

    transform: str = setting(
        "auto",
        "Transform of the values",
        "Values are interpolated as they are (none), as square roots or as logarithms. auto chooses by "
        "cross-validation; it means none if you give a sill or nugget, or a method other than kriging.",
        choices=("auto", "none", "sqrt", "log"),
    )
    variogram_model: str = setting(
        "auto",
        "Variogram model",
        "auto fits each model and chooses by cross-validation.",
        choices=("auto", *VARIOGRAM_MODELS),
    )
    variogram_nugget: float | None = setting(
        None,
        "Variogram nugget",
        "Semivariance at zero distance, in squared units of the transformed values. Empty: fitted. "
        "Give 0 for none.",
        limits=(0, None),
    )
    variogram_sill: float | None = setting(
        None,
        "Variogram partial sill",
        "Variance above the nugget, in squared units of the transformed values. "
        "For the linear model, the rise over one range. Empty: fitted.",
        limits=(1e-30, None),
    )
    variogram_range: float | None = setting(
        None,
        "Variogram range",
        "Distance at which the sill is reached, or 95% of it for the exponential and Gaussian models. "
        "With anisotropy, the longer range. Empty: fitted.",
        unit="m",
        limits=(0.001, None),
    )
    anisotropy_ratio: float | None = setting(
        None,
        "Anisotropy ratio",
        "The longer range over the shorter; 1 for none. Empty: "
        "fitted where the data clearly show it, unless you give a range.",
        limits=(1, 100),
    )
    anisotropy_azimuth: float | None = setting(
        None,
        "Anisotropy azimuth",
        "Direction of the longer range, such as a valley's axis, clockwise from grid north. Empty: fitted.",
        unit="°",
        limits=(-360, 360),
    )

    @property
    def by_hand(self) -> bool:
        """Whether the user has fixed the size of the variogram, so that it must not be adjusted."""
        return self.variogram_sill is not None

    def check(self) -> None:
        if self.variogram_model == "linear" and self.by_hand and self.variogram_range is None:
            raise InputError(
                "A linear variogram rises by its sill over one range. "
                "Give variogram_range as well as variogram_sill, or leave both empty."
            )


@dataclass(frozen=True)
class _GridSettings(Settings):
    cell_size: float | None = setting(
        None,
        "Cell size",
        "Side of a raster cell. Empty: a round size that gives up to about 500 cells across.",
        unit="m",
        limits=(0.001, None),
        advanced=False,
    )
    method: str = setting(
        "kriging",
        "Interpolation method",
        "Kriging, inverse distance weighting (idw), linear on triangles (tin) or a thin-plate spline. "
        "The bounds of each come from the variogram.",
        choices=("kriging", "idw", "tin", "spline"),
        advanced=False,
    )
    max_distance: float | None = setting(
        None,
        "Maximum distance from data",
        "Cells farther than this from every point stay empty. Empty: "
        "the survey's outline, with a margin of about the points' spacing. 0: no limit.",
        unit="m",
        limits=(0, None),
    )


@dataclass(frozen=True)
class InterpolationSettings(VariogramSettings, _GridSettings):
    SECTION: ClassVar[str] = "interpolation"

    neighbours: int | None = setting(
        None,
        "Neighbouring points",
        f"How many near points each part of the map uses. 0: all, up to {MAX_NEIGHBOURS}, even in "
        "separate clusters. Empty: all of up to 600 points (150 with barriers), otherwise 64.",
        limits=(0, MAX_NEIGHBOURS),
    )
    trend: str = setting(
        "none",
        "Regional trend",
        "none is ordinary kriging; linear adds a plane in easting and northing (universal kriging).",
        choices=("none", "linear"),
    )
    elevation_drift: str = setting(
        "auto",
        "Ground elevation as external drift",
        "With a terrain model, kriging can let values follow the ground elevation between the points. "
        "auto does so where cross-validation improves.",
        choices=("auto", "always", "never"),
    )
    idw_power: float = setting(
        2.0, "Inverse distance power", "The exponent of the idw method.", limits=(0.5, 10)
    )
    allow_negative: bool = setting(
        False,
        "Allow values below zero",
        "Unless this is set, a map of values that are never negative is clipped at zero.",
    )

    def for_another_quantity(self) -> InterpolationSettings:
        """Without what is stated in the unit of one quantity, so that it is fitted afresh."""
        return replace(self, transform="auto", variogram_nugget=None, variogram_sill=None)

    def check(self) -> None:
        super().check()
        if self.neighbours is not None and 0 < self.neighbours < 8:
            raise InputError(
                f"The setting neighbours is {self.neighbours}. Give at least 8, or 0 for all points."
            )


@dataclass(frozen=True)
class ProbabilitySettings(Settings):
    SECTION: ClassVar[str] = "probability"

    deeper_than: float | None = setting(
        None,
        "Map the probability of bedrock deeper than",
        "A depth that matters to the design, such as 30 m or the length of a pile. Empty: no such map.",
        unit="m",
        limits=(0, None),
        advanced=False,
    )


@dataclass(frozen=True)
class NextStationsSettings(Settings):
    SECTION: ClassVar[str] = "next_stations"

    count: int = setting(
        10, "Number of new stations", "How many places to propose.", limits=(1, 500), advanced=False
    )
