"""Settings of MASW, noise arrays and the merging of their curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting

MASW_METHODS = ("beamforming", "phaseshift", "fk")
ARRAY_METHODS = ("esac", "capon", "fk")


def _frequency(default: float, end: str) -> Any:
    help = f"The {end} frequency searched. The curve is given only where the data resolve it."
    return setting(default, f"{end.capitalize()} frequency", help, unit="Hz", limits=(0.05, 5000))


def _velocity(default: float, end: str) -> Any:
    help = f"The {end} phase velocity searched."
    return setting(default, f"{end.capitalize()} velocity", help, unit="m/s", limits=(10, 10000))


def _wavelength(end: str, rule: str) -> Any:
    help = f"Picks stop at this wavelength. If empty, it is {rule}."
    return setting(None, f"{end} wavelength", help, unit="m", limits=(0.01, 100000))


def _base_uncertainty(default: float, cause: str) -> Any:
    help = f"Systematic error ({cause}), added in quadrature to the measured scatter."
    return setting(default, "Base uncertainty", help, unit="%", limits=(0.1, 50))


def _site() -> Any:
    return setting("", "Site name", "Written in the table and the report. If empty, it is the input's name.")


def _check_ranges(settings: Settings) -> None:
    for quantity in ("frequency", "velocity", "wavelength"):
        low, high = (getattr(settings, f"{end}_{quantity}", None) for end in ("min", "max"))
        if low is not None and high is not None and low >= high:
            raise InputError(f"min_{quantity} ({low:g}) must be below max_{quantity} ({high:g}).")


@dataclass(frozen=True)
class MaswSettings(Settings):
    SECTION: ClassVar[str] = "masw"

    spacing: float | None = setting(
        None,
        "Geophone spacing",
        "Distance between neighbouring channels. If empty, it comes from the files' headers.",
        unit="m",
        limits=(0.01, 1000),
        advanced=False,
    )
    offset: float | None = setting(
        None,
        "Source offset",
        "Distance from the source to the nearest end of the spread, for every shot. "
        "If empty, it comes from the files' headers.",
        unit="m",
        limits=(0, 10000),
        advanced=False,
    )
    method: str = setting(
        "beamforming",
        "Transform",
        "beamforming stacks cross-spectral matrices over the shots (Adly et al. 2017); phaseshift keeps only "
        "each trace's phase; fk is the Fourier transform in time and distance (Panzera et al. 2013).",
        choices=MASW_METHODS,
        advanced=False,
    )
    site: str = _site()
    wave: str = setting(
        "rayleigh",
        "Wave recorded",
        "rayleigh for vertical geophones and impacts; love for horizontal ones across the line.",
        choices=("rayleigh", "love"),
    )
    receiver_positions: tuple[float, ...] = setting(
        (),
        "Geophone positions along the line",
        "One distance for each channel, such as 0 1 2 4 6 10, for an uneven spread. Replaces the spacing.",
        unit="m",
    )
    source_end: str = setting(
        "auto",
        "End of the spread at the source",
        "first: before the first channel; last: beyond the last one (a reverse shot); auto: "
        "from the headers, checked against the way the waves travel.",
        choices=("auto", "first", "last"),
    )
    excluded_channels: tuple[float, ...] = setting(
        (),
        "Channels to leave out",
        "Counted from 1, such as 1 2 24. Dead channels are detected automatically.",
        limits=(1, None),
    )
    sampling_rate: float | None = setting(
        None,
        "Sampling rate of text gathers",
        "Needed only for text files with neither a time column nor the rate in their header.",
        unit="Hz",
        limits=(1, 1e6),
    )
    delay: float | None = setting(
        None,
        "Time of the first sample",
        "Counted from the trigger, so negative with a pre-trigger. If empty, it comes from the headers.",
        unit="s",
        limits=(-60, 60),
    )
    record_length: float | None = setting(
        None,
        "Record length used",
        "Time kept after the trigger. If empty, each trace ends once the slowest wave has passed.",
        unit="s",
        limits=(0.01, 600),
    )
    min_frequency: float = _frequency(3.0, "lowest")
    max_frequency: float = _frequency(100.0, "highest")
    min_velocity: float = _velocity(40.0, "lowest")
    max_velocity: float = _velocity(2500.0, "highest")
    min_wavelength: float | None = _wavelength("Shortest", "1.1 geophone spacings, just short of aliasing")
    max_wavelength: float | None = _wavelength(
        "Longest", "the spread's length, or the mean distance from the source if that is less"
    )
    picking: str = setting(
        "modes",
        "Picking",
        "modes follows the fundamental mode, also where another wave is stronger; "
        "effective takes the strongest wave at each frequency, for sites whose modes cannot be separated.",
        choices=("modes", "effective"),
    )
    higher_modes: int = setting(
        1,
        "Higher modes",
        "How many higher modes to pick where they are clear. 0 gives the fundamental mode alone.",
        limits=(0, 3),
    )
    polynomial_degree: int = setting(
        0,
        "Degree of polynomial smoothing",
        "Replaces the picks by a polynomial in frequency; Panzera et al. (2013) use 4 to 6. 0 leaves them.",
        limits=(0, 10),
    )
    base_uncertainty: float = _base_uncertainty(3.0, "near field, lateral change")
    crs: str = setting(
        "", "CRS of the headers' coordinates", "Locates the curve when the headers contain map coordinates."
    )

    def check(self) -> None:
        _check_ranges(self)
        if self.spacing is not None and self.receiver_positions:
            raise InputError("Give either the geophone spacing or the geophone positions, not both.")
        if any(channel != int(channel) for channel in self.excluded_channels):
            raise InputError("The channels to leave out must be whole numbers, such as 1 2 24.")


@dataclass(frozen=True)
class ArraySettings(Settings):
    SECTION: ClassVar[str] = "array"

    method: str = setting(
        "esac",
        "Method",
        "The curve to output; the report draws all three. esac needs noise from many directions and covers "
        "the widest band; capon (high resolution) and fk (conventional) also suit noise from one direction.",
        choices=ARRAY_METHODS,
        advanced=False,
    )
    site: str = _site()
    crs: str = setting(
        "",
        "CRS of a sensor table without one",
        "If empty, x and y are local coordinates in metres.",
        advanced=False,
    )
    excluded_sensors: str = setting("", "Sensors to leave out", "Their ids, separated by commas.")
    window_length: float | None = setting(
        None,
        "Window length",
        "If empty, it grows with the array's width, from 10 s, and shrinks for a short recording.",
        unit="s",
        limits=(0.5, 3600),
    )
    transient_threshold: float = setting(
        4.0,
        "Transient threshold",
        "A window is rejected when a sensor's peak exceeds its typical peak by this factor. 0 keeps all.",
        limits=(0, 1000),
    )
    min_frequency: float = _frequency(0.5, "lowest")
    max_frequency: float = _frequency(40.0, "highest")
    min_velocity: float = _velocity(50.0, "lowest")
    max_velocity: float = _velocity(3500.0, "highest")
    min_wavelength: float | None = _wavelength("Shortest", "the aliasing limit of the array")
    max_wavelength: float | None = _wavelength("Longest", "the resolution limit of the array")
    base_uncertainty: float = _base_uncertainty(5.0, "uneven noise directions, lateral change")
    sampling_rate: float | None = setting(
        None,
        "Sampling rate of text files",
        "Needed only for text files with neither a time column nor the rate in their header.",
        unit="Hz",
        limits=(1, 100_000),
    )
    component_order: str = setting(
        "named",
        "Order of unnamed components",
        "For three-component files that do not name their columns: z is vertical, n north, e east.",
        choices=("named", "zne", "zen", "nez", "enz", "nze", "ezn"),
    )

    def check(self) -> None:
        _check_ranges(self)
        if 0 < self.transient_threshold <= 1:
            raise InputError("The transient threshold must be above 1, or 0 to keep every window.")


@dataclass(frozen=True)
class MergeSettings(Settings):
    SECTION: ClassVar[str] = "mergedispersion"

    site: str = _site()
    points_per_octave: int = setting(
        8,
        "Points per octave",
        "How densely a mode is resampled where two or more curves are merged. "
        "A single curve keeps its points.",
        limits=(1, 48),
    )
    min_frequency: float | None = setting(
        None, "Lowest frequency", "Points below it are left out.", unit="Hz", limits=(0, None)
    )
    max_frequency: float | None = setting(
        None, "Highest frequency", "Points above it are left out.", unit="Hz", limits=(0, None)
    )
    highest_mode: int | None = setting(
        None, "Highest mode", "Modes above it are left out; 0 keeps the fundamental.", limits=(0, 100)
    )
    default_uncertainty: float = setting(
        5.0,
        "Uncertainty where none is given",
        "Standard deviation given to points that have none.",
        unit="%",
        limits=(0.1, 50),
    )

    def check(self) -> None:
        _check_ranges(self)
