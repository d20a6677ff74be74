"""Settings of H/V processing and interpretation, and the presets of published studies."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

from ..core.errors import InputError
from ..core.settings import Settings, setting

#: The value of a choice that leaves it to the preset. For a number, None does the same.
FROM_PRESET = "preset"

_STANDARD: dict[str, Any] = {
    "window_length": 0.0,
    "window_overlap": 0.0,
    "taper": "tukey",
    "taper_width": 0.1,
    "highpass": 0.0,
    "filter_phase": "zero",
    "smoothing": "konno_ohmachi",
    "smoothing_bandwidth": 40.0,
    "smoothing_width": 5.0,
    "horizontals": "geometric",
    "curve_min_frequency": 0.0,
    "curve_max_frequency": 0.0,
    "curve_samples": 0,
    "rejection": "transients",
    "picking": "auto",
}

_GEOPSY: dict[str, Any] = {
    "window_length": 25.0,
    "horizontals": "quadratic",
    "curve_min_frequency": 0.5,
    "curve_max_frequency": 15.0,
    "curve_samples": 100,
    "rejection": "none",
    "picking": "highest",
}

#: What each preset changes. Whatever a study does not state keeps the standard value.
PRESETS: dict[str, dict[str, Any]] = {
    "standard": {},
    "geopsy": _GEOPSY,
    "rhine": {"horizontals": "arithmetic"},
    "zafarraya": {"window_length": 20.48, "window_overlap": 87.5, "curve_min_frequency": 0.5},
    "cairo": {
        "window_length": 50.0,
        "highpass": 0.2,
        "filter_phase": "causal",
        "horizontals": "quadratic",
        "curve_min_frequency": 0.2,
        "picking": "plateau_edge",
    },
    "rapolano": {"window_length": 20.0, "taper": "hann", "smoothing": "triangular"},
    "malta": {"window_length": 20.0, "curve_min_frequency": 0.5, "curve_max_frequency": 20.0},
    "geopsy3": {**_GEOPSY, "smoothing": "konno_ohmachi_log"},
}

_LEFT_EMPTY = "If empty, it follows the preset"


@dataclass(frozen=True)
class PickingSettings(Settings):
    """How peaks are chosen on a curve, whether measured here or imported."""

    SECTION: ClassVar[str] = "picking"

    picking: str = setting(
        FROM_PRESET,
        "Peak picking",
        "auto (standard) takes the lowest peak whose evidence score is positive; highest takes "
        "the curve's highest peak, as Geopsy and hvsrpy do; plateau_edge is auto with the right edge of a "
        "flat-topped peak; file keeps the pick stored with an imported curve.",
        choices=(FROM_PRESET, "auto", "highest", "plateau_edge", "file"),
    )
    min_frequency: float | None = setting(
        None,
        "Minimum peak frequency",
        "Empty searches the whole curve. A station's own range in the table takes precedence.",
        unit="Hz",
        limits=(0.001, None),
    )
    max_frequency: float | None = setting(
        None,
        "Maximum peak frequency",
        "Empty searches the whole curve. A station's own range in the table takes precedence.",
        unit="Hz",
        limits=(0.001, None),
    )
    min_amplitude: float = setting(
        2.0,
        "Minimum H/V amplitude of a peak",
        "SESAME requires 2. Lower it to map weak impedance contrasts.",
        limits=(1.0, None),
    )
    repeat_tolerance: float = setting(
        15.0,
        "Tolerance between repeated measurements",
        "Recordings of one station whose f0 differ by more than this are flagged as disagreeing.",
        unit="%",
        limits=(0.0, None),
    )

    def check(self) -> None:
        _check_order(self, "min_frequency", "max_frequency")


@dataclass(frozen=True)
class HvsrSettings(PickingSettings):
    """Everything that decides a station's H/V result. An explicit value takes precedence over the preset.

    >>> HvsrSettings(preset="cairo", horizontals="geometric").resolved().window_length
    50.0
    >>> HvsrSettings(preset="cairo", horizontals="geometric").resolved().horizontals
    'geometric'
    """

    SECTION: ClassVar[str] = "hvsr"

    preset: str = setting(
        "standard",
        "Processing preset",
        "Fills every setting that is left empty or at 'preset': the standard processing, that of Geopsy 2 "
        "(geopsy) or the same with Geopsy 3's smoothing (geopsy3), or that "
        "of Ibs-von Seht & Wohlenberg 1999 (rhine), García-Jerez et al. 2006 (zafarraya), Adly et al. 2017 "
        "(cairo), Del Cos Duthoit 2016 (rapolano) or Panzera et al. 2013 (malta).",
        choices=tuple(PRESETS),
        advanced=False,
    )
    window_length: float | None = setting(
        None,
        "Window length",
        f"At least ten periods of the lowest f0 of interest. {_LEFT_EMPTY}; "
        "0 (standard) chooses it from each recording's length and peak.",
        unit="s",
        limits=(0.0, 3600.0),
        advanced=False,
    )
    rejection: str = setting(
        FROM_PRESET,
        "Window rejection",
        "transients (standard) rejects windows with much more energy than the rest in any octave; sta_lta is "
        "the anti-trigger; frequency rejects windows whose peak frequency is an outlier (Cox et al. 2020); "
        "both is sta_lta, then frequency. Manually rejected windows are always left out.",
        choices=(FROM_PRESET, "none", "transients", "sta_lta", "frequency", "both"),
        advanced=False,
    )
    window_overlap: float | None = setting(
        None, "Window overlap", f"{_LEFT_EMPTY} (standard: 0).", unit="%", limits=(0.0, 95.0)
    )
    taper: str = setting(
        FROM_PRESET,
        "Taper",
        "The taper applied to each window after detrending (standard: tukey).",
        choices=(FROM_PRESET, "tukey", "hann", "none"),
    )
    taper_width: float | None = setting(
        None,
        "Tukey taper width",
        f"The tapered fraction of the window: 0.1 (standard) is 5% at each end. {_LEFT_EMPTY}.",
        limits=(0.0, 1.0),
    )
    highpass: float | None = setting(
        None,
        "High-pass filter",
        f"Corner of a Butterworth filter; 0 (standard) is no filter. {_LEFT_EMPTY}.",
        unit="Hz",
        limits=(0.0, None),
    )
    lowpass: float = setting(
        0.0,
        "Low-pass filter",
        "Corner of a Butterworth filter; 0 is no filter.",
        unit="Hz",
        limits=(0.0, None),
    )
    filter_order: int = setting(5, "Filter order", "Of each Butterworth filter.", limits=(1, 10))
    filter_phase: str = setting(
        FROM_PRESET,
        "Filter phase",
        "zero (standard) filters forwards and backwards; causal filters once.",
        choices=(FROM_PRESET, "zero", "causal"),
    )
    smoothing: str = setting(
        FROM_PRESET,
        "Smoothing",
        "The window that smooths the spectra before they are divided (standard: konno_ohmachi). "
        "konno_ohmachi_log averages the logarithms of the amplitudes, as Geopsy 3 does by default.",
        choices=(FROM_PRESET, "konno_ohmachi", "triangular", "konno_ohmachi_log"),
    )
    smoothing_bandwidth: float | None = setting(
        None,
        "Konno-Ohmachi coefficient b",
        f"Larger values smooth less. {_LEFT_EMPTY} (standard: 40).",
        limits=(5.0, 500.0),
    )
    smoothing_width: float | None = setting(
        None,
        "Triangular smoothing half-width",
        f"As a percentage of the centre frequency. {_LEFT_EMPTY} (standard: 5).",
        unit="%",
        limits=(0.5, 50.0),
    )
    horizontals: str = setting(
        FROM_PRESET,
        "Combination of horizontals",
        "geometric (standard), arithmetic or quadratic mean, total_energy (the vector sum), one azimuth, or "
        "rotd50 (the median over azimuths). It changes A0 by up to 60%, and f0 very little.",
        choices=(FROM_PRESET, "geometric", "arithmetic", "quadratic", "total_energy", "azimuth", "rotd50"),
    )
    azimuth: float = setting(
        0.0,
        "Azimuth of the horizontal",
        "Clockwise from north; used when the combination of horizontals is azimuth.",
        unit="°",
        limits=(-360.0, 360.0),
    )
    curve_min_frequency: float | None = setting(
        None,
        "Lowest frequency of the curve",
        f"{_LEFT_EMPTY}; 0 (standard) is 0.1 Hz, or what the window length allows.",
        unit="Hz",
        limits=(0.0, None),
    )
    curve_max_frequency: float | None = setting(
        None,
        "Highest frequency of the curve",
        f"{_LEFT_EMPTY}; 0 (standard) is 40 Hz. Never above 90% of the Nyquist frequency.",
        unit="Hz",
        limits=(0.0, None),
    )
    curve_samples: int | None = setting(
        None,
        "Frequencies in the curve",
        f"Spaced logarithmically. {_LEFT_EMPTY}; 0 (standard) is 120 per decade.",
        limits=(0, 4096),
    )
    sta_length: float = setting(
        1.0, "STA length", "The short-term average of the anti-trigger.", unit="s", limits=(0.05, None)
    )
    lta_length: float = setting(
        30.0, "LTA length", "The long-term average of the anti-trigger.", unit="s", limits=(1.0, None)
    )
    sta_lta_min: float = setting(
        0.2,
        "Minimum STA/LTA",
        "The anti-trigger rejects a window that falls below it.",
        limits=(0.0, 1.0),
    )
    sta_lta_max: float = setting(
        2.5, "Maximum STA/LTA", "The anti-trigger rejects a window that rises above it.", limits=(1.0, None)
    )
    rejection_deviations: float = setting(
        2.0,
        "Frequency rejection width",
        "Windows are kept whose peak lies within this many standard deviations of the median, in logarithms.",
        limits=(1.0, 10.0),
    )
    diagnostics: bool = setting(
        True,
        "Azimuths, component spectra and industrial peaks",
        "Without them a run is faster, but industrial peaks can be picked and no station reaches class A.",
    )

    def check(self) -> None:
        super().check()
        _check_order(self, "highpass", "lowpass")
        _check_order(self, "curve_min_frequency", "curve_max_frequency")
        _check_order(self, "sta_length", "lta_length")
        if self.window_length and self.window_length < 1:
            raise InputError("The setting window_length is under 1 s. Give at least 1, or 0 for automatic.")
        if self.curve_samples and self.curve_samples < 16:
            raise InputError("The setting curve_samples is under 16. Give at least 16, or 0 for automatic.")

    def resolved(self) -> HvsrSettings:
        """These settings with the preset's values in every place left open."""
        return _resolved(self)


@lru_cache(maxsize=32)
def _resolved(given: HvsrSettings) -> HvsrSettings:
    values = {**_STANDARD, **PRESETS[given.preset]}
    # A width or a search range that is given must take effect, whatever the preset would do.
    if given.taper_width is not None:
        values["taper"] = "tukey"
    if given.smoothing_bandwidth is None and given.smoothing_width is not None:
        values["smoothing"] = "triangular"
    elif given.smoothing_width is None and given.smoothing_bandwidth and values["smoothing"] == "triangular":
        values["smoothing"] = "konno_ohmachi"
    if given.azimuth:
        values["horizontals"] = "azimuth"
    lows = [value for value in (given.min_frequency, given.curve_max_frequency) if value]
    if any(value <= values["curve_min_frequency"] for value in lows):
        values["curve_min_frequency"] = 0.0
    highs = [value for value in (given.max_frequency, given.curve_min_frequency) if value]
    if any(value >= values["curve_max_frequency"] for value in highs):
        values["curve_max_frequency"] = 0.0
    if given.lowpass and given.lowpass <= values["highpass"]:
        values["highpass"] = 0.0
    left_open = {name: value for name, value in values.items() if getattr(given, name) in (None, FROM_PRESET)}
    return dataclasses.replace(given, **left_open) if left_open else given


def complete(settings: PickingSettings | None) -> HvsrSettings:
    """Full, resolved settings from either kind, or from none."""
    if isinstance(settings, HvsrSettings):
        return settings.resolved()
    return HvsrSettings(**(settings.to_dict() if settings else {})).resolved()


def _check_order(settings: Settings, low: str, high: str) -> None:
    first, second = getattr(settings, low), getattr(settings, high)
    if first and second and first >= second:
        raise InputError(
            f"The setting {low} ({first:g}) must be below {high} ({second:g}). Change one of them."
        )
