"""The settings of an inversion."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting
from ..ground.settings import SITE_CODES


def _weight(default: float, name: str, help: str) -> float:
    return setting(default, f"Weight of {name}", f"{help} 0 leaves it out.", limits=(0, 1000))


@dataclass(frozen=True)
class InversionSettings(Settings):
    SECTION: ClassVar[str] = "inversion"

    f0: float | None = setting(
        None,
        "H/V peak frequency",
        "Fitted as the peak of the Rayleigh ellipticity, which constrains the depth of the bedrock. "
        "If empty, the peak of the H/V curve is used when there is one.",
        unit="Hz",
        limits=(0.02, 100),
        advanced=False,
    )
    f0_std: float | None = setting(
        None,
        "Uncertainty of the peak frequency",
        "One standard deviation. If empty, that of the H/V curve's peak, or else 10% of the frequency.",
        unit="Hz",
        limits=(0.0001, 100),
    )
    hv_targets: str = setting(
        "flank",
        "Part of the H/V curve to fit",
        "peak: its frequency alone. flank: the peak and the right flank, as Rayleigh ellipticity. curve: "
        "the whole curve by the surface-wave model, which is much slower. all: all three. diffuse: the whole "
        "curve by the diffuse-field theory, with body waves, which also explains the peak's height.",
        choices=("peak", "flank", "curve", "all", "diffuse"),
        advanced=False,
    )
    method: str = setting(
        "neighbourhood",
        "Search",
        "The neighbourhood algorithm (Sambridge 1999; Wathelet 2008) or a genetic algorithm.",
        choices=("neighbourhood", "genetic"),
        advanced=False,
    )
    models: int = setting(
        50_000,
        "Number of models",
        "Divided among the runs. Refining the best models and sampling the ensemble are additional.",
        limits=(200, 20_000_000),
        advanced=False,
    )
    seed: int = setting(
        0,
        "Random seed",
        "The same seed gives the same result, for any number of workers.",
        limits=(0, 2**31 - 1),
    )
    runs: int | None = setting(
        None,
        "Independent runs",
        "Searches from different random starts. "
        "If empty, one for each 20,000 models, and at least 4 where that leaves each 2,000.",
        limits=(1, 1000),
    )

    layers: int | None = setting(
        None,
        "Layers, with no bounds table",
        "How many uniform layers lie above the half-space. "
        "If empty, about one for each octave of wavelength in the dispersion curve.",
        limits=(1, 15),
    )
    velocity_order: str = setting(
        "auto",
        "Vs with depth",
        "For layers whose bounds do not say. increasing: no layer is slower than the one above. free: any "
        "order. auto: increasing, unless the bounds describe a slower layer or the data clearly need one.",
        choices=("auto", "increasing", "free"),
    )
    borehole_depth: float | None = setting(
        None,
        "Bedrock depth from a borehole",
        "Fixes the top of the layer that the bounds mark as bedrock, or else of the half-space.",
        unit="m",
        limits=(0.5, 10_000),
    )

    dispersion_weight: float = _weight(2.0, "the dispersion curve", "Shared among its waves and modes.")
    love_weight: float = _weight(1.0, "Love waves", "Relative to Rayleigh waves.")
    higher_mode_weight: float = _weight(1.0, "each higher mode", "Relative to the fundamental mode.")
    peak_weight: float = _weight(1.0, "the H/V peak", "Relative to the other targets.")
    flank_weight: float = _weight(1.0, "the H/V flank", "Relative to the other targets.")
    curve_weight: float = _weight(1.0, "the whole H/V curve", "Relative to the other targets.")
    effective: bool = setting(
        False,
        "Fit the Rayleigh curve as an effective curve",
        "Compares the points of Rayleigh mode 0 with the apparent velocity of all modes together, as an "
        "array measures it. Points whose mode is 'effective' are always fitted so.",
    )
    modes: int = setting(
        3,
        "Modes in effective and H/V curves",
        "How many modes are summed, the fundamental included.",
        limits=(1, 20),
    )
    velocity_error: float = setting(
        5.0,
        "Uncertainty of velocities with no std",
        "One standard deviation, for dispersion points that give none.",
        unit="%",
        limits=(0.01, 100),
    )
    hv_error: float = setting(
        1.2,
        "Minimum uncertainty factor of H/V",
        "Used where the curve has no standard deviation, or a smaller one.",
        limits=(1.01, 10),
    )
    min_peak_ellipticity: float = setting(
        1.0,
        "Minimum ellipticity at the peak",
        "A lower maximum of a model's ellipticity is not taken to explain the H/V peak.",
        limits=(0, 20),
    )
    hv_horizontals: str = setting(
        "auto",
        "Horizontals of the H/V curve",
        "mean: any average of north and east, which already stands for the Rayleigh half of the horizontal "
        "energy. total: their vector sum, which is √2 higher. auto: as the curve's table says, else mean.",
        choices=("auto", "mean", "total"),
    )
    hv_min_frequency: float | None = setting(
        None,
        "Lowest H/V frequency to fit",
        "If empty, the flank starts at 1.1 times the peak frequency and the whole curve at half of it.",
        unit="Hz",
        limits=(0.01, 200),
    )
    hv_max_frequency: float | None = setting(
        None,
        "Highest H/V frequency to fit",
        "If empty, the flank ends at the trough, at a ratio of 1 or at 1.7 times the peak frequency, and the "
        "whole curve at 10 times the peak frequency.",
        unit="Hz",
        limits=(0.01, 200),
    )
    samples: int = setting(
        40,
        "Maximum points per curve",
        "A denser curve is averaged in this many logarithmically spaced bands.",
        limits=(5, 500),
    )

    population: int = setting(
        100,
        "Models in each iteration or generation",
        "How many new models a search draws at a time.",
        limits=(10, 2000),
    )
    initial_models: int | None = setting(
        None,
        "Neighbourhood: initial random models",
        "How many models each run draws at random before it resamples cells. If empty, a tenth of the run.",
        limits=(10, 200_000),
    )
    cells: int = setting(
        10,
        "Neighbourhood: cells resampled",
        "The number of best models whose Voronoi cells are resampled. More explores; fewer converges.",
        limits=(1, 500),
    )
    crossover: float = setting(
        0.9,
        "Genetic: crossover probability",
        "The probability that an offspring combines two parents rather than copies one.",
        limits=(0, 1),
    )
    mutation: float = setting(
        0.03,
        "Genetic: mutation probability",
        "The probability that each parameter of an offspring mutates.",
        limits=(0, 1),
    )
    elite: int = setting(
        10,
        "Genetic: elite",
        "How many of the best models pass unchanged into the next generation.",
        limits=(0, 1000),
    )
    refine: bool = setting(
        True,
        "Refine each run's best model",
        "Ends each run with damped least-squares steps, inside the bounds and conditions.",
    )

    acceptable_misfit: float = setting(
        1.0,
        "Maximum acceptable misfit",
        "A model is acceptable if it fits every target this well. 1 means within one standard deviation.",
        limits=(0.001, 100),
    )
    centring: float = setting(
        0.1,
        "Centring of the best model",
        "What the data do not resolve is drawn towards the ensemble's median, at a cost in misfit of about "
        "this fraction of the acceptable misfit at most. 0 gives the model of lowest misfit, however "
        "extreme.",
        limits=(0, 1),
    )
    ensemble_size: int = setting(
        500,
        "Models in the ensemble",
        "How many acceptable models are kept, the best included. Ranges and percentiles come from them.",
        limits=(20, 10_000),
    )
    bedrock_velocity: float = setting(
        800.0,
        "Minimum Vs of bedrock",
        "Defines the bedrock where no borehole, bounds table or H/V peak does.",
        unit="m/s",
        limits=(100, 5000),
    )
    weight_exponent: float = setting(
        7.0,
        "Exponent of the amplification weights",
        "A model's weight is its misfit raised to minus this power (Adly et al. 2017, eq. 3).",
        limits=(0, 50),
    )
    site_code: str = setting(
        "ec8",
        "Building code of the site class",
        "Eurocode 8 (2004), NEHRP or the Italian NTC 2018.",
        choices=SITE_CODES,
    )

    def check(self) -> None:
        if self.method == "genetic" and self.elite >= self.population:
            raise InputError(
                f"The elite ({self.elite}) leaves no room in a population of {self.population}. Lower it."
            )
        if self.models // self.run_count < 2 * self.population:
            raise InputError(
                f"{self.models} models in {self.run_count} runs give each run fewer than two populations of "
                f"{self.population}. Try more models, or lower the runs or the population."
            )
        if self.method == "neighbourhood" and (self.initial_models or 0) > self.models // self.run_count:
            raise InputError(
                f"Each of {self.run_count} runs has {self.models // self.run_count} models, fewer than the "
                f"{self.initial_models} to draw at random first. Lower those or the runs, or try more models."
            )
        if (self.hv_min_frequency or 0) >= (self.hv_max_frequency or float("inf")):
            raise InputError("The lowest H/V frequency to fit must be below the highest.")

    @property
    def run_count(self) -> int:
        return self.runs or max(self.models // 20_000, min(4, self.models // 2000), 1)


@dataclass(frozen=True)
class CurveFitSettings(Settings):
    SECTION: ClassVar[str] = "curve_fit"

    fit_curves: bool = setting(
        False,
        "Fit the whole H/V curves",
        "Fits the stations' curves with the diffuse-field theory, starting from the ground model, which then "
        "takes the results as profiles. It relies on H/V amplitudes, which real noise often biases.",
    )
